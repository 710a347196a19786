"""A file's cells, before any meaning is given to them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from carebound.tables.limits import MAX_CELLS, MAX_COLUMNS, TooMany
from engine.errors import InputError

#: Trimmed text, or None for a blank. Only a workbook gives the other types.
Cell = str | float | bool | date | None

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\u2060\ufeff]")
_SHOWN_CHARACTERS = 40


class Percent(float):
    """A workbook's cell that is shown as a percentage, as it is shown: 63.5, not 0.635."""


class Ambiguous(InputError):
    """The file can be read in more than one way. Read it again with `option` set to one of `choices`."""

    def __init__(self, message: str, option: str, choices: dict[str, Any]) -> None:
        super().__init__(message)
        self.option = option
        #: A plain label for each value.
        self.choices = choices


@dataclass(frozen=True)
class Grid:
    """Rows of equal length. Blank rows are left out, and so are blank columns at either side."""

    name: str
    rows: list[list[Cell]]
    #: Each row's line in the file, from 1.
    lines: list[int]
    #: How many cells each row had in the file, blank ones included.
    widths: list[int]
    #: The file's column, from 1, that `rows` start at.
    first_column: int
    #: What separates the cells. Empty for a workbook.
    delimiter: str
    notes: list[str]
    #: The sheet's title, in a workbook that has several.
    sheet: str = ""
    #: Whether `rows` are the file's columns.
    is_turned: bool = False

    def place(self, row: int, column: int | None = None) -> str:
        """Where `rows[row][column]` is, for a message."""
        parts = [self.line(row)] if column is None else [self.line(row), self.column(column)]
        return ", ".join([self.name, *(reversed(parts) if self.is_turned else parts)])

    def line(self, row: int) -> str:
        """What the file calls `rows[row]`."""
        return self._files_column(row) if self.is_turned else self._files_line(row)

    def column(self, column: int) -> str:
        """What the file calls this column of `rows`."""
        return self._files_line(column) if self.is_turned else self._files_column(column)

    def part(self, rows: list[int]) -> "Grid":
        """Only these rows of a grid that is not turned."""
        lines, widths = [self.lines[row] for row in rows], [self.widths[row] for row in rows]
        return replace(self, rows=[self.rows[row] for row in rows], lines=lines, widths=widths)

    def turned(self) -> "Grid":
        """The grid with its columns as rows. Places are still those of the file."""
        return replace(self, rows=list(map(list, zip(*self.rows, strict=True))), is_turned=not self.is_turned)

    def _files_line(self, index: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {self.lines[index]}"

    def _files_column(self, index: int) -> str:
        return f"column {index + self.first_column}"


def gather(
    name: str, records: Iterable[tuple[int, list[Cell]]], delimiter: str, notes: list[str], most_rows: int
) -> Grid:
    """A grid from (line, cells) pairs. It stops as soon as a limit is passed."""
    rows, lines, widths = [], [], []
    left, right = MAX_COLUMNS, 0
    for line, cells in records:
        if cells.count(None) == len(cells):
            continue
        widths.append(len(cells))
        while cells[-1] is None:
            cells.pop()
        rows.append(cells)
        lines.append(line)
        right = max(right, len(cells))
        if left:
            left = min(left, next(index for index, cell in enumerate(cells) if cell is not None))
        if len(rows) > most_rows:
            raise TooMany(name, "rows", most_rows)
        if right > MAX_COLUMNS:
            raise TooMany(name, "columns", MAX_COLUMNS)
        if len(rows) * right > MAX_CELLS:
            raise TooMany(name, "cells", MAX_CELLS)
    for cells in rows:
        cells.extend([None] * (right - len(cells)))
        del cells[:left]
    return Grid(name, rows, lines, widths, left + 1, delimiter, notes)


def tidy(text: str) -> str | None:
    if not (text.isascii() and text.isprintable()):
        text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    return text.strip() or None


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.15g}{'%' if isinstance(cell, Percent) else ''}"
    return "" if cell is None else str(cell)


def quoted(cell: Cell) -> str:
    text = text_of(cell)
    return f"“{text[:_SHOWN_CHARACTERS]}{'…' if len(text) > _SHOWN_CHARACTERS else ''}”"
