"""Taking back one change to a draft, while keeping what has been typed since."""

from typing import Any

from pydantic import BaseModel

_ABSENT: Any = object()


class Change(BaseModel):
    """Something that changed more than the planner typed."""

    #: As in "Undo the upload".
    title: str
    #: What it changed, in sentences.
    said: list[str]
    #: The parts of the draft that it changed.
    before: dict[str, Any]
    after: dict[str, Any]


def taken_back(before: Any, after: Any, now: Any) -> Any:
    """`now`, with whatever differs between `before` and `after` put back as it was before."""
    if before == after:
        return now
    if not all(isinstance(it, dict) for it in (before, after, now)):
        return before
    parts = {
        name: taken_back(*(it.get(name, _ABSENT) for it in (before, after, now))) for name in before | now
    }
    return {name: part for name, part in parts.items() if part is not _ABSENT}
