"""Finds a declared table inside a grid: its header, its columns, and the rows that hold data."""

import difflib
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from carebound.tables.grid import Cell, Grid, quoted, text_of
from carebound.tables.numbers import is_number
from carebound.tables.totals import without_totals
from engine.errors import InputError
from models.inputs import Declared

#: Titles, remarks and totals that a file may have around its table.
SPARE_ROWS = 50
_REMARK = re.compile(
    r"[#*†‡¹²³]|\[\w+ ?\d*\]|\(\w\)|(sources?|notes?|generated|exported|printed|end of)\b|\(?\d+ rows?\b",
    re.IGNORECASE,
)
_FOOTNOTE_MARK = re.compile(
    r"(?:\s*(?:\[(?:notes? ?)?\w{1,2}\]|\((?:note ?)?\d\)|[*†‡¹²³⁴]))+$", re.IGNORECASE
)
_NAMED_IN_A_NOTE = 5
_WORDS_IN_A_SENTENCE = 5


@dataclass(frozen=True)
class Layout:
    #: Where each declared column that the file has is, in the grid.
    columns: dict[str, int]
    rows: list[int]
    notes: list[str]


@dataclass(frozen=True)
class Header:
    """The rows of a grid that head a table."""

    first: int
    last: int
    cells: list[Cell]
    #: How many declared columns it names.
    named: int


def key(cell: Cell) -> str:
    """Text without its letter case, spacing and punctuation."""
    return re.sub(r"[^\w%+<>]|_", "", unicodedata.normalize("NFKC", text_of(cell)).casefold())


def unmarked(cell: Cell) -> str:
    """A heading or a name without its footnote mark, such as * or [note 1]."""
    text = text_of(cell)
    return text[:-40] + _FOOTNOTE_MARK.sub("", text[-40:]) or text


def find_header(grid: Grid, columns: dict[str, Declared]) -> Header:
    """The row, or the two rows, that name most columns."""
    names = _names(columns)

    def header(first: int, last: int) -> Header:
        cells = grid.rows[last] if first == last else _joined(grid.rows[first], grid.rows[last], names)
        return Header(first, last, cells, len({_name(cell, names) for cell in cells} - {None}))

    singles = [header(row, row) for row in range(min(len(grid.rows), SPARE_ROWS))]
    best = max(singles, key=lambda it: it.named)
    above = [header(best.first - 1, best.first)] if best.first else []
    below = [header(best.first, best.first + 1)] if _continues_header(grid, best, names) else []
    return max([*below, best, *above], key=lambda it: it.named)


def lay_out(grid: Grid, columns: dict[str, Declared]) -> Layout:
    """Where the declared columns and the rows of data are, with notes on all that was left out."""
    header = find_header(grid, columns)
    if not header.named:
        raise InputError(
            f"{grid.name} has no header row that names its columns. "
            f"Add one with {', '.join(column.heading for column in columns.values())}, or use the template."
        )
    notes = []
    if header.first:
        notes.append(f"The header is on {grid.line(header.first)}. What is above it was skipped.")
    if header.last > header.first:
        notes.append(f"The header goes on to {grid.line(header.last)}.")
    places = _place_columns(grid, header, columns, notes)
    numeric = [index for name, index in places.items() if columns[name].kind in (int, float)]
    needs_number = any(columns[name].required and index in numeric for name, index in places.items())
    rows = _without_remarks(grid, header, needs_number, notes)
    names = [index for name, index in places.items() if columns[name].kind is str and columns[name].required]
    rows = without_totals(grid, rows, numeric, names[0] if names else None, notes)
    _refuse_spilled_cells(grid, header, rows, columns, places)
    return Layout(places, rows, notes)


def _name(cell: Cell, names: dict[str, str]) -> str | None:
    return names.get(key(cell)) or names.get(key(unmarked(cell)))


def _continues_header(grid: Grid, header: Header, names: dict[str, str]) -> bool:
    """Whether the next row holds more headings or their units, and no data."""
    if header.last + 1 == len(grid.rows) or any(map(is_number, below := grid.rows[header.last + 1])):
        return False
    joined = _joined(header.cells, below, names)
    return any(
        _name(whole, names) and lower is not None and whole != upper
        for upper, lower, whole in zip(header.cells, below, joined, strict=True)
    )


def _joined(upper: list[Cell], lower: list[Cell], names: dict[str, str]) -> list[Cell]:
    """One heading for each column of two rows. An upper cell also stands over the blanks to its right."""
    cells: list[Cell] = []
    group = None
    for above, below in zip(upper, lower, strict=True):
        group = group if above is None else above
        whole = f"{text_of(group)} {text_of(below)}"
        known = [cell for cell in (whole, below) if below is not None and _name(cell, names)]
        # "Cost" over "thousands" must not pass for the column Cost.
        unknown = above if below in (None, above) else below if above is None else f"{above} ({below})"
        cells.append(known[0] if known else unknown)
    return cells


def _names(columns: dict[str, Declared]) -> dict[str, str]:
    """The column that each accepted header stands for. Templates use headings, so those win a clash."""
    shared = Counter(key(column.label) for column in columns.values())
    names = {key(column.label): name for name, column in columns.items() if shared[key(column.label)] == 1}
    names |= {key(name): name for name in columns}
    names |= {key(column.heading): name for name, column in columns.items()}
    return names


def _place_columns(
    grid: Grid, header: Header, columns: dict[str, Declared], notes: list[str]
) -> dict[str, int]:
    names = _names(columns)
    places: dict[str, int] = {}
    others = []
    for index, cell in enumerate(header.cells):
        name = _name(cell, names)
        if name in places:
            raise InputError(
                f"{grid.place(header.first, index)}: {quoted(cell)} is a second column for "
                f"{columns[name].label}. Remove or rename one of them."
            )
        if name:
            places[name] = index
        elif cell is not None:
            others.append(text_of(cell))
    missing = [column for name, column in columns.items() if name not in places]
    for column in missing:
        # A misspelt heading, or one in other units, must not quietly give way to the default.
        if alike := next((other for other in others if _resembles(other, column)), None):
            raise InputError(
                f"{grid.place(header.first)}: there is no column “{column.heading}”. If {quoted(alike)} is "
                "that column, check its units and give it that heading. If not, remove it."
            )
    if needed := [f"“{column.heading}”" for column in missing if column.required]:
        raise InputError(
            f"{grid.place(header.first)}: the header has no column {' or '.join(needed)}. "
            f"Add {'it' if len(needed) == 1 else 'them'}, or use the template."
        )
    if others:
        more = f" and {len(others) - _NAMED_IN_A_NOTE:,} more" if len(others) > _NAMED_IN_A_NOTE else ""
        notes.append(f"Columns not used: {', '.join(map(quoted, others[:_NAMED_IN_A_NOTE]))}{more}.")
    return places


def _resembles(heading: str, column: Declared) -> bool:
    spellings = [key(column.name), key(column.label), key(column.heading)]
    return bool(difflib.get_close_matches(key(heading.split("(")[0][:100]), spellings, cutoff=0.85))


def _without_remarks(grid: Grid, header: Header, needs_number: bool, notes: list[str]) -> list[int]:
    """The rows under the header, without its repeats and without footnotes."""
    heading = grid.rows[header.first : header.last + 1]
    rows = [row for row in range(header.last + 1, len(grid.rows)) if grid.rows[row] not in heading]
    if sum(cell is not None for cell in header.cells) < 2:
        return rows
    # A lone name may be a row whose figures were forgotten. A sentence is not, nor is what follows a remark.
    end = len(rows)
    for at in reversed(range(len(rows))):
        first, *rest = (cell for cell in grid.rows[rows[at]] if cell is not None)
        text = text_of(first)
        if any(map(is_number, rest)) or len(rest) > 1 or (rest and not text.endswith((":", "]"))):
            break
        if _REMARK.match(text) or (needs_number and len(text.split()) >= _WORDS_IN_A_SENTENCE):
            end = at
    for row in rows[end:]:
        first = next(cell for cell in grid.rows[row] if cell is not None)
        notes.append(f"{quoted(first)} on {grid.line(row)} was skipped, as a remark.")
    return rows[:end]


def _refuse_spilled_cells(
    grid: Grid, header: Header, rows: list[int], columns: dict[str, Declared], places: dict[str, int]
) -> None:
    """An unquoted 1,234 or "Smith, North" shifts the rest of its row one column to the right."""
    if not grid.delimiter or not rows:
        return
    last = max(index for index, cell in enumerate(header.cells) if cell is not None)
    may_end_blank = not any(columns[name].required and index == last for name, index in places.items())
    usual_width = max(grid.widths[header.last], min(grid.widths[row] for row in rows))
    for row in rows:
        if any(grid.rows[row][last + 1 :]) or (may_end_blank and grid.widths[row] > usual_width):
            raise InputError(
                f"{grid.place(row)}: there are more cells than the header has columns. If a number or a name "
                f"contains {grid.delimiter!r}, put it in quotation marks. Give every column a heading."
            )
