"""Dates as people write them. Whether the day or the month comes first is decided from the whole column."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

from carebound.tables.grid import Ambiguous, Cell, quoted, text_of
from carebound.tables.numbers import Place
from engine.errors import InputError

_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"(?:t|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?\d\d)?$")
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\bof\b|[年月日]")
_SHAPE = re.compile(r"[ ,.']*(\d+|[a-z]+)[-/., ]+(\d+|[a-z]+)[-/., ']+(\d+)[ .]*")
_EXCEL_EPOCH = date(1899, 12, 30)
#: Excel's day numbers from 1982 to 2091. Any other number is more likely a count in the wrong column.
EXCEL_DAYS = range(30_000, 70_000)
_LONGEST = 60


def read_dates(
    cells: Sequence[Cell], place: Place, day_first: bool | None
) -> tuple[list[date | None], list[str]]:
    """The dates, with notes. `day_first` matters only if no cell settles it."""
    readings = {index: readings_of(cell) for index, cell in enumerate(cells) if cell is not None}
    proof: dict[bool, int] = {}
    for index, (by_day, by_month) in readings.items():
        if by_day is None and by_month is None:
            raise InputError(
                f"{place(index)}: {quoted(cells[index])} is not a date with a clear day, month and year. "
                "Write it like 2011-10-31 or 31 October 2011."
            )
        if by_day is None or by_month is None:
            proof.setdefault(by_month is None, index)
    if len(proof) == 2:
        first, second = sorted(proof.values())
        raise InputError(
            f"{place(second)}: {quoted(cells[second])} and the earlier {quoted(cells[first])} put the day "
            "and the month in different orders. Write all the dates alike, such as 2011-10-31."
        )
    day_first = next(iter(proof), day_first)
    doubtful = next(
        (index for index, (one, other) in readings.items() if one and other and one != other), None
    )
    if doubtful is not None and day_first is None:
        cell, (one, other) = quoted(cells[doubtful]), map(_in_words, readings[doubtful])
        raise Ambiguous(
            f"{place(doubtful)}: {cell} is ambiguous: it could be {one} or {other}. "
            "Say whether the day or the month comes first, or write dates like 2011-10-31.",
            "day_first",
            {f"Day first: {cell} is {one}": True, f"Month first: {cell} is {other}": False},
        )
    dates = [readings[at][0 if day_first else 1] if at in readings else None for at in range(len(cells))]
    # One example of how anything but a plain date was understood.
    unusual = [at for at in readings if text_of(cells[at]) != str(dates[at])]
    examples = unusual[:1] if doubtful is None else [doubtful]
    return dates, [
        f"Dates such as {quoted(cells[at])} were read as {_in_words(dates[at])}." for at in examples
    ]


def _in_words(day: date | None) -> str:
    return f"{day.day} {day:%B %Y}" if day else ""


def readings_of(cell: Cell) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does."""
    if isinstance(cell, date):
        return cell, cell
    text = _FILLER.sub(" ", _TIME.sub("", text_of(cell)[:_LONGEST].lower())).strip()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in EXCEL_DAYS:
        day = _EXCEL_EPOCH + timedelta(int(text[:5]))
        return day, day
    found = (
        re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text)
        or re.fullmatch(r"(\d\d?)([a-z]{3})(\d{4})", text)
        or _SHAPE.fullmatch(text)
    )
    if not found:
        return None, None
    first, second, third = found.groups()
    if first.isalpha():
        only = _date(third, first, second)
    elif len(first) == 4:
        only = _date(first, second, third)
    elif second.isalpha():
        only = _date(third, second, first)
    elif len(third) == 2 and "-" in text:  # In 11-10-12 even the year could be at either end.
        only = None
    else:
        return _date(third, second, first), _date(third, first, second)
    return only, only


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4):
        return None
    if month.isalpha() and len(month) >= 3:
        month = next((str(at) for at, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)), "")
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        return date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
