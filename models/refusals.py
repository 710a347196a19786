"""Why a value was refused, in our own words. Pydantic's are written for programmers."""

from collections.abc import Mapping
from typing import Any

#: What was wanted, by the beginning of pydantic's name for the fault.
_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "bool": "true or false",
    "string": "text",
    "date": "a date, such as 2027-01-31",
    "list": "a list",
    "tuple": "a list",
    "dict": "a table of names and values",
    "model": "a table of names and values",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_LENGTHS = {"min_length": "at least", "max_length": "at most"}


def reason_for(problem: Mapping[str, Any]) -> str:
    """For one entry of `ValidationError.errors()`. It follows the name of the field."""
    kind, given, details = problem["type"], problem["input"], problem.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        return str(details["error"])
    if kind == "missing" or given is None:
        return "a value is needed"
    for name, words in _BOUNDS.items():
        if name in details:
            return f"{given} is out of range. It must be {words} {details[name]}"
    for name, words in _LENGTHS.items():
        if name in details:
            return f"its length is {len(given):,}, and must be {words} {details[name]:,}"
    wanted = details["expected"] if kind == "literal_error" else _WANTED.get(kind.partition("_")[0])
    return f"{str(given)[:60]!r} cannot be used" + (f". Give {wanted}" if wanted else "")
