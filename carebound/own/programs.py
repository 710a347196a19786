"""Wrapping a model that is not written in Python: an R script, or a vendor's command line."""

import csv
import json
import math
import re
import subprocess
from contextlib import suppress

from engine.errors import InputError

SMALL_SEEDS = 2**31
_NAMED = re.compile(r'^(?:\[1\]\s+)?"?([^"=:,]+?)"?\s*[=:,\s]\s*([^\s"]+)"?\s*$', re.MULTILINE)
_MISSING = ("NA", "", "None", "null")


def small_seed(seed: int) -> int:
    """The seed as a signed 32-bit number that is not negative, which R and most other programs take."""
    return seed % SMALL_SEEDS


def run_program(*words: object, stdin: str = "") -> str:
    """Run a command in the model's folder, without a shell, and return what it prints.

    If it fails, so does the replication, and the error shows the program's own message.
    """
    command = [str(word) for word in words]
    try:
        done = subprocess.run(
            command, input=stdin, capture_output=True, text=True, errors="replace", check=True
        )
    except FileNotFoundError:
        raise InputError(f"the program {command[0]} is not installed, or is not on the path") from None
    return done.stdout


def read_figures(text: str) -> dict[str, float]:
    """The named numbers in a program's output. Other lines are passed over, and R's NA is NaN.

    It reads a JSON object, a CSV header with one row, or lines such as `wait = 4.2` or `wait: 4.2`.
    """
    with suppress(ValueError):
        return _numbers(list(json.loads(text[text.index("{") : text.rindex("}") + 1]).items()))
    rows = [*csv.reader(line for line in text.splitlines() if line.strip())][-2:]
    is_table = (
        len(rows) == 2
        and len(rows[0]) == len(rows[1])
        and all(_number(name) is None for name in rows[0] if name)
    )
    in_table = _numbers([pair for pair in zip(*rows, strict=True) if pair[0]]) if is_table else {}
    return in_table or _numbers(_NAMED.findall(text))


def _numbers(pairs: list[tuple[str, object]]) -> dict[str, float]:
    return {name.strip(): number for name, value in pairs if (number := _number(value)) is not None}


def _number(value: object) -> float | None:
    text = str(value).strip("[] ")  # R writes a lone number to JSON as a list.
    try:
        return math.nan if text in _MISSING else float(text)
    except ValueError:
        return None
