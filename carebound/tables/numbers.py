"""Numbers as people write them. The decimal mark is decided from all the cells together."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn, cast

import numpy as np

from carebound.tables.durations import minutes_in
from carebound.tables.grid import Ambiguous, Cell, Grid, Percent, quoted
from engine.errors import InputError
from engine.space import Array

#: Names the cell at an index, for a message.
Place = Callable[[int], str]

_CURRENCY = r"(?:US|AU?|CA?|NZ|HK|R)?\$|[£€¥₹₩₪₺]|USD|GBP|EUR|CAD|AUD|NZD|CHF|SEK|NOK|DKK|INR|JPY|kr\.?|zł"
_WRITTEN = re.compile(
    rf"'?(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+]?) ?(?P<open>\(?)"
    r"(?P<digits>[.,]?[0-9][0-9.,' ]*?)(?P<power>[eE][-+]?[0-9]+)?"
    rf" ?(?P<percent>%?) ?(?P<after>{_CURRENCY})?(?P<close>\)?)(?P<trailing>-?)"
)
_SPELLINGS = str.maketrans("−–’％．，－０１２３４５６７８９", "--'%.,-0123456789")
# Most cells are like 12 or 83.1499, and need no more than float().
_PLAIN = re.compile(
    r"-?(?:[0-9]+(?:\.(?:[0-9]{4,}|[0-9]{1,2}))?|(?:0|[0-9]{4,})\.[0-9]+|[0-9]\.[0-9]+[eE][-+]?[0-9]{1,2})"
)
# And most of the rest are like 10.031 or 10,5.
_ONE_MARK = re.compile(r"(-?[1-9][0-9]{0,2})([.,])([0-9]+)")
_DIGITS_AND_POINTS = str.maketrans("", "", "0123456789.-\n")
#: A point that cannot part thousands.
_DECIMAL_POINT = re.compile(
    r"\.(?:(?![0-9]{3}\b)|(?<![0-9]\.)|(?<=\b0\.)|(?<=\b0[0-9]\.)|(?<=\b0[0-9]{2}\.)|(?<=[0-9]{4}\.))"
)
#: How R, pandas, SAS, databases and people write that there is no value.
_MISSING = frozenset(
    {"na", "n/a", "#n/a", "n.a.", "<na>", "nan", "nat", "null", "none", ".", "-", "--", "–", "—"}
)
_LONGEST = 100


def _layout(mark: str, groups: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}([{groups}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    return re.compile(rf"(?:[0-9]*|{thousands}{lakhs})(?:[{mark}][0-9]*)?")


_LAYOUTS = {".": _layout(".", ",' "), ",": _layout(",", ".' ")}
_NOT_DIGITS = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


class _Reading(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. None where it cannot be."""

    point: float | None
    comma: float | None
    percent: bool = False
    currency: str = ""
    #: A length of time, in minutes.
    duration: bool = False


@dataclass(frozen=True)
class Numbers:
    #: NaN where a cell is blank.
    values: Array
    notes: list[str]


def is_number(cell: Cell) -> bool:
    """Whether the cell can be read as a number or a length of time."""
    return (isinstance(cell, str) and len(cell) < _LONGEST and bool(_PLAIN.fullmatch(cell))) or _read(
        cell
    ) is not None


def is_missing(cell: Cell) -> bool:
    """Whether the cell is blank, or says that it has no value, as NA does."""
    return cell is None or (isinstance(cell, str) and cell.casefold() in _MISSING)


def is_text(cell: Cell) -> bool:
    """Whether the cell holds something other than a number."""
    return not is_missing(cell) and not is_number(cell)


def rough_number(cell: Cell, mark: str = ".") -> float:
    """The cell's number or else NaN, for judging a table's shape. It refuses nothing."""
    if isinstance(cell, str) and len(cell) < _LONGEST and _PLAIN.fullmatch(cell):
        return float(cell)
    reading = _read(cell) or _Reading(None, None)
    values = (reading.point, reading.comma) if mark == "." else (reading.comma, reading.point)
    return next((value for value in values if value is not None), math.nan)


def read_numbers(
    grid: Grid,
    rows: Iterable[int] | None = None,
    columns: Iterable[int] | None = None,
    *,
    decimal: str | None = None,
) -> Numbers:
    """The [rows, columns] part of a grid, by default all of it. 83% is read as 83, and 0:10:30 as 10.5."""
    down = list(range(len(grid.rows)) if rows is None else rows)
    across = list(range(len(grid.rows[0])) if columns is None else columns)
    cells = NumberCells(
        [grid.rows[row][column] for row in down for column in across],
        lambda index: grid.place(down[index // len(across)], across[index % len(across)]),
    )
    mark = cells.mark or decimal or cells.presumed_mark(grid.delimiter)
    notes = cells.notes(mark)
    if cells.percentages:
        cells.refuse_mixed_percentages(mark)
        notes.append("Percentages were read as they are shown: 80% is 80.")
    if cells.durations:
        notes.append(cells.durations_note("minutes", 1))
    return Numbers(np.array(cells.values(mark), dtype=float).reshape(len(down), len(across)), notes)


class NumberCells:
    """Cells that share one way of writing numbers."""

    def __init__(self, cells: Sequence[Cell], place: Place, *, needed: bool = False) -> None:
        """NA and its like are blanks, unless a value is `needed`."""
        self._cells, self._place = cells, place
        self._others: dict[int, _Reading] = {}
        proof: dict[str, int] = {}
        at_once = _read_at_once(cells)
        self._plain, telling = at_once or ([math.nan] * len(cells), range(len(cells)))
        self._was_read_at_once = at_once is not None
        for index in telling:
            cell = cells[index]
            if isinstance(cell, str) and len(cell) < _LONGEST and _PLAIN.fullmatch(cell):
                self._plain[index] = float(cell)
                if "." in cell:
                    proof.setdefault(".", index)
            elif type(cell) is float and math.isfinite(cell):
                self._plain[index] = cell
            elif cell is not None and (needed or not is_missing(cell)):
                self._others[index] = reading = _read(cell) or self._refuse(index)
                if reading.point is None or reading.comma is None:
                    proof.setdefault("," if reading.point is None else ".", index)
        if len(proof) == 2:
            first, second = sorted(proof.values())
            raise InputError(
                f"{place(second)}: {quoted(cells[second])} and the earlier {quoted(cells[first])} use points "
                "and commas differently. Write all the numbers with the same decimal mark."
            )
        #: The decimal mark, if some cell can be read in only one way.
        self.mark = next(iter(proof), None)
        #: The cells that are written as percentages.
        self.percentages = [index for index, reading in self._others.items() if reading.percent]
        #: The cells that are written as lengths of time. Their values are in minutes.
        self.durations = [index for index, reading in self._others.items() if reading.duration]
        self._currency = self._one_currency()

    def presumed_mark(self, delimiter: str, *, whole: bool = False) -> str:
        """The mark when no cell proves it. Raises `Ambiguous` if it matters and nothing else tells."""
        doubtful = {index: it for index, it in self._others.items() if it.point != it.comma}
        # Commas between cells go with decimal points: otherwise no file of measurements could be read.
        if not doubtful or (delimiter == "," and not any("," in str(self._cells[at]) for at in doubtful)):
            return "."
        if whole:
            fitting = [mark for mark in ".," if not any(value % 1 > 0 for value in self.values(mark))]
            if len(fitting) == 1:
                return fitting[0]
        index, reading = next(iter(doubtful.items()))
        cell = quoted(self._cells[index])
        raise Ambiguous(
            f"{self._place(index)}: {cell} is ambiguous: {reading.point:.12g} with a decimal point, "
            f"or {reading.comma:.12g} with a decimal comma. Say which mark the file uses.",
            "decimal",
            {
                f"Decimal point: {cell} means {reading.point:.12g}": ".",
                f"Decimal comma: {cell} means {reading.comma:.12g}": ",",
            },
        )

    def values(self, mark: str) -> list[float]:
        if mark not in _LAYOUTS:
            raise InputError(f"The decimal mark must be '.' or ',', not {mark!r}.")
        values = self._plain.copy()
        if mark == "," and self._was_read_at_once and self._others and self.mark is None:
            # Every point parts thousands.
            return [math.nan if cell is None else float(str(cell).replace(".", "")) for cell in self._cells]
        for index, reading in self._others.items():
            value = reading.point if mark == "." else reading.comma
            values[index] = self._refuse(index) if value is None else value
        return values

    def notes(self, mark: str) -> list[str]:
        notes = []
        differing = [reading for reading in self._others.values() if reading.point != reading.comma]
        if mark == "," and differing:
            notes.append("Commas in numbers were read as decimal marks, and points as thousands separators.")
        elif differing and any("," in str(self._cells[index]) for index in self._others):
            notes.append("Commas in numbers were read as thousands separators.")
        if self._currency:
            notes.append(f"The currency sign {self._currency} was left out. Amounts are not converted.")
        return notes

    def refuse_mixed_percentages(self, mark: str) -> None:
        """Beside 40%, a bare 0.4 could mean either 40% or 0.4%."""
        signed = set(self.percentages)
        for index, value in enumerate(self.values(mark)):
            if index not in signed and 0 < abs(value) < 1:
                raise InputError(
                    f"{self._place(index)}: {quoted(self._cells[index])} lacks the others' percent sign, "
                    f"so it could be {value:.12g}% or {value * 100:.12g}%. Give it one."
                )

    def durations_note(self, unit: str, minutes: float) -> str:
        """Says how lengths of time were read. Beside 0:10:30 a bare 12 has no unit, and is refused."""
        timed, values = set(self.durations), self.values(self.mark or ".")
        first = self.durations[0]
        for index, value in enumerate(values):
            if index not in timed and abs(value) > 0:
                raise InputError(
                    f"{self._place(index)}: {quoted(self._cells[index])} has no unit, and "
                    f"{quoted(self._cells[first])} is a length of time. Write them all alike."
                )
        example = f"{quoted(self._cells[first])} is {values[first] / minutes:.4g}"
        return f"Lengths of time were read in {unit}: {example}."

    def _one_currency(self) -> str:
        first = ""
        for index, reading in self._others.items():
            first = first or reading.currency
            if reading.currency not in ("", first):
                raise InputError(
                    f"{self._place(index)}: {quoted(self._cells[index])} is in another currency than the "
                    f"{first} before it. Give every amount in the same currency."
                )
        return first

    def _refuse(self, index: int) -> NoReturn:
        cell = self._cells[index]
        mend = "Replace it with one, such as 12 or 3.5."
        if isinstance(cell, str) and cell.startswith("="):
            mend = "It is a formula without a result: open the file in a spreadsheet and save it again."
        raise InputError(f"{self._place(index)}: {quoted(cell)} is not a number. {mend}")


def _read_at_once(cells: Sequence[Cell]) -> tuple[list[float], Sequence[int]] | None:
    """The values of cells that are all like 12 or 83.149, and the one that tells most about their mark.

    None if any cell needs a closer look. Large files spend most of their time here.
    """
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {float}:  # As in a workbook.
        given = np.array(cells, dtype=float)
        return (given.tolist(), []) if np.isfinite(given).sum() == len(cells) - cells.count(None) else None
    if kinds != {str}:
        return None
    text = "\n".join(cell or "" for cell in cast(Sequence[str | None], cells))
    if text.translate(_DIGITS_AND_POINTS) or text.count("\n") >= len(cells):
        return None
    try:
        values = [float(line) if line else math.nan for line in text.split("\n")]
    except ValueError:
        return None
    if np.isinf(values).any():
        return None
    found = _DECIMAL_POINT.search(text)
    telling = found.start() if found else text.find(".")
    return values, [text.count("\n", 0, telling)] if telling >= 0 else []


def _read(cell: Cell) -> _Reading | None:
    if isinstance(cell, float):
        return _Reading(float(cell), float(cell), isinstance(cell, Percent)) if math.isfinite(cell) else None
    if not isinstance(cell, str) or len(cell) >= _LONGEST:
        return None
    if simple := _ONE_MARK.fullmatch(cell):
        whole, mark, rest = simple.groups()
        decimal, grouped = float(f"{whole}.{rest}"), float(whole + rest) if len(rest) == 3 else None
        return _Reading(decimal, grouped) if mark == "." else _Reading(grouped, decimal)
    text = cell.translate(_SPELLINGS)
    if text.startswith("(") and text.endswith(")"):  # An accountant's minus.
        text = f"-{text[1:-1]}"
    found = _WRITTEN.fullmatch(text)
    if not found:
        minutes = minutes_in(text)
        return None if minutes is None else _Reading(minutes, minutes, duration=True)
    if bool(found["open"]) != bool(found["close"]):
        return None
    signs = found["sign"] + found["inner"] + found["open"] + found["trailing"]
    if len(signs) > 1:
        return None

    def value(mark: str) -> float | None:
        if not _LAYOUTS[mark].fullmatch(found["digits"]):
            return None
        size = float(found["digits"].translate(_NOT_DIGITS[mark]) + (found["power"] or ""))
        return None if math.isinf(size) else size if signs in ("", "+") else -size

    point, comma = value("."), value(",")
    if found["power"] and point is not None and comma is not None:  # No thousands before an exponent.
        point, comma = (None, comma) if "," in text else (point, None) if "." in text else (point, comma)
    if point is None and comma is None:
        return None
    return _Reading(point, comma, bool(found["percent"]), found["before"] or found["after"] or "")
