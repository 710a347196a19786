"""Cells as the numbers of a declared column, whether they come from a file or are typed on a form."""

import math
import re
from typing import Any

from carebound import words
from carebound.tables.dates import read_dates
from carebound.tables.durations import MINUTES
from carebound.tables.grid import Ambiguous, Cell
from carebound.tables.numbers import NumberCells, Place, is_number
from engine.errors import InputError
from models.inputs import Declared

_TWELVE_HOUR = re.compile(r"(1[0-2]|0?[1-9])(?:[:.]([0-5]\d))? ?([ap])\.?m\.?", re.IGNORECASE)
_SCALES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}
_SCALED = re.compile(rf"(.*\d) ?({'|'.join(_SCALES)})", re.IGNORECASE)
_NO_COLON = re.compile(r"([01]\d|2[0-4]|[1-9])([0-5]\d)")
_POINT_FOR_COLON = re.compile(r"(\d\d?)[.,](?!00)([0-5]\d)")
_OPEN_BAND = re.compile(r"([\d.,]+) ?\+")


def as_amount(cell: Cell, column: Declared) -> Cell:
    """5pm and 1700 as 17:00, and 52+ as 52, in the columns where people write them."""
    if not isinstance(cell, str):
        return cell
    if column.written == "time of day" and (clock := _TWELVE_HOUR.fullmatch(cell)):
        hour, minute, half = clock.groups("00")
        return f"{int(hour) % 12 + 12 * (half in 'pP')}:{minute}"
    if column.written == "time of day" and (clock := _NO_COLON.fullmatch(cell)):
        return ":".join(clock.groups())
    if column.written == "band" and (band := _OPEN_BAND.fullmatch(cell)):
        return band[1]
    return cell


def numbers_for(
    written: NumberCells, mark: str, column: Declared, place: Place, notes: list[str]
) -> list[Any]:
    """The cells in the column's own unit. How they were read is added to the notes."""
    values = written.values(mark)
    notes += written.notes(mark)
    if written.percentages and "%" in column.unit:
        written.refuse_mixed_percentages(mark)
    elif written.percentages and column.high is not None and column.high <= 1:
        notes.append(f"Percentages under “{column.label}” were read as shares of one: 80% is 0.8.")
        for index in written.percentages:
            values[index] = float(f"{values[index] / 100:.15g}")
    elif written.percentages:
        raise InputError(
            f"{place(written.percentages[0])}: this is a percentage, which the column does not hold. "
            f"Give a plain number{f' ({column.unit})' if column.unit else ''}."
        )
    if column.written == "time of day":
        for index in written.durations:
            values[index] = float(f"{values[index] / MINUTES['hour']:.12g}")
    elif written.durations:
        unit = column.unit.removesuffix("s")
        if unit not in MINUTES:
            raise InputError(
                f"{place(written.durations[0])}: this is a length of time. "
                f"Give a plain number{f' ({column.unit})' if column.unit else ''}. {column.help}".strip()
            )
        notes.append(written.durations_note(column.unit, MINUTES[unit]))
        values = [float(f"{value / MINUTES[unit]:.12g}") for value in values]
    if column.kind is int:
        for index, value in enumerate(values):
            if value % 1 > 0:
                raise InputError(f"{place(index)}: {value:.15g} is not a whole number. Round it to one.")
    return [None if math.isnan(value) else column.kind(value) for value in values]


def amount_of(label: str, unit: str = "", whole: bool = False, help: str = "") -> Declared:
    """Describes a number that is no input, such as a limit, so that it can be read like one."""
    kind = int if whole else float
    return Declared(label, label, kind, unit, help, "assumed", "", False, "", False, None, None, (), None)


def typed_number(typed: Any, about: Declared, place: str) -> Any:
    """The number that was typed, or None for nothing. 1,000 is a thousand, as the pages write it."""
    if not isinstance(typed, str):
        return typed
    if not (text := " ".join(typed.split())):
        return None
    if about.written == "time of day" and (clock := _POINT_FOR_COLON.fullmatch(text)):
        hours = number_as_typed(round(60 * float(".".join(clock.groups()))) / 60, about)
        raise InputError(
            f"{place}: “{text}” could be {':'.join(clock.groups())} or {hours}. Type it with a colon."
        )
    text, scale = _without_scale(text, about.unit)
    written = NumberCells([as_amount(text, about)], lambda _: place, needed=True)
    # Nobody writes a whole number with three decimals, so there 1.000 is a thousand too.
    mark = written.mark or ("," if about.kind is int and "." in text and scale == 1 else ".")
    if scale != 1:
        written = NumberCells([float(f"{written.values(mark)[0] * scale:.15g}")], lambda _: place)
    return numbers_for(written, mark, about, lambda _: place, [])[0]


def _without_scale(text: str, unit: str) -> tuple[str, float]:
    """18.5k as 18.5 and 1,000. In a unit of millions, 12 million is 12."""
    found = _SCALED.fullmatch(text)
    if not found or not is_number(found[1]):
        return text, 1
    if found[2].lower() == "m" and not words.currency_sign(unit):  # It could be minutes.
        return text, 1
    own_scale = next((_SCALES[word] for word in unit.split() if word in _SCALES), 1)
    return found[1], _SCALES[found[2].lower()] / own_scale


def number_or_text(text: str, about: Declared) -> Any:
    """Text that is no number is kept as it is, for a later check to name."""
    try:
        return typed_number(text, about, about.label)
    except InputError:
        return text


def typed_dates(cells: list[Any], place: Place) -> list[str | None]:
    """A column of dates as ISO text. One such as 25/10/2027 shows how to read the others."""
    try:
        return [day.isoformat() if day else None for day in read_dates(cells, place, None)[0]]
    except Ambiguous as doubt:
        raise InputError(f"{str(doubt).partition(' Say whether')[0]} Type its month as a word.") from None


def number_as_typed(value: Any, about: Declared | None = None) -> str:
    """Text that `typed_number` reads back as the same value."""
    if value is None or isinstance(value, str):
        return value or ""
    if about and about.written == "time of day" and math.isclose(minutes := round(60 * value), 60 * value):
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return str(value) if isinstance(value, int) else f"{value:.15g}"
