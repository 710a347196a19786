"""Finds a declared table inside a grid: its header, its columns, and the rows that hold data."""

import difflib
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from carebound.tables.grid import Cell, Grid, quoted, text_of
from engine.errors import InputError
from models.inputs import Declared

#: Titles, remarks and totals that a file may have around its table.
SPARE_ROWS = 50
_TOTALS = {"total", "totals", "grandtotal", "sum"}
_REMARK = re.compile(
    r"#|\*|(sources?|notes?|generated|exported|printed|end of)\b|\(?\d+ rows?\b", re.IGNORECASE
)
_NAMED_IN_A_NOTE = 5


@dataclass(frozen=True)
class Layout:
    #: Where each declared column that the file has is, in the grid.
    columns: dict[str, int]
    rows: list[int]
    notes: list[str]


def key(cell: Cell) -> str:
    """Text without its letter case, spacing and punctuation."""
    return re.sub(r"[^\w%+<>]|_", "", unicodedata.normalize("NFKC", text_of(cell)).casefold())


def find_header(grid: Grid, columns: dict[str, Declared]) -> tuple[int, int]:
    """The row that names most columns, and how many it names."""
    names = _names(columns)
    counts = [len({names.get(key(cell)) for cell in row} - {None}) for row in grid.rows[:SPARE_ROWS]]
    return counts.index(max(counts)), max(counts)


def lay_out(grid: Grid, columns: dict[str, Declared]) -> Layout:
    header, named = find_header(grid, columns)
    if not named:
        raise InputError(
            f"{grid.name} has no header row that names its columns. "
            f"Add one with {', '.join(column.heading for column in columns.values())}, or use the template."
        )
    notes = [f"The header is on {grid.line(header)}. What is above it was skipped."] if header else []
    places = _place_columns(grid, header, columns, notes)
    rows = _data_rows(grid, header, notes)
    _refuse_spilled_cells(grid, header, rows, columns, places)
    return Layout(places, rows, notes)


def _names(columns: dict[str, Declared]) -> dict[str, str]:
    """The column that each accepted header stands for. Templates use headings, so those win a clash."""
    shared = Counter(key(column.label) for column in columns.values())
    names = {key(column.label): name for name, column in columns.items() if shared[key(column.label)] == 1}
    names |= {key(name): name for name in columns}
    names |= {key(column.heading): name for name, column in columns.items()}
    return names


def _place_columns(grid: Grid, header: int, columns: dict[str, Declared], notes: list[str]) -> dict[str, int]:
    names = _names(columns)
    places: dict[str, int] = {}
    others = []
    for index, cell in enumerate(grid.rows[header]):
        name = names.get(key(cell))
        if name in places:
            raise InputError(
                f"{grid.place(header, index)}: {quoted(cell)} is a second column for {columns[name].label}. "
                "Remove or rename one of them."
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
                f"{grid.place(header)}: there is no column “{column.heading}”. If {quoted(alike)} is "
                "that column, check its units and give it that heading. If not, remove it."
            )
    if needed := [f"“{column.heading}”" for column in missing if column.required]:
        raise InputError(
            f"{grid.place(header)}: the header has no column {' or '.join(needed)}. "
            f"Add {'it' if len(needed) == 1 else 'them'}, or use the template."
        )
    if others:
        more = f" and {len(others) - _NAMED_IN_A_NOTE:,} more" if len(others) > _NAMED_IN_A_NOTE else ""
        notes.append(f"Columns not used: {', '.join(map(quoted, others[:_NAMED_IN_A_NOTE]))}{more}.")
    return places


def _resembles(heading: str, column: Declared) -> bool:
    spellings = [key(column.name), key(column.label), key(column.heading)]
    return bool(difflib.get_close_matches(key(heading.split("(")[0][:100]), spellings, cutoff=0.85))


def _data_rows(grid: Grid, header: int, notes: list[str]) -> list[int]:
    rows = [row for row in range(header + 1, len(grid.rows)) if grid.rows[row] != grid.rows[header]]
    several_columns = sum(cell is not None for cell in grid.rows[header]) > 1
    skipped = []
    while rows:
        first, *rest = (cell for cell in grid.rows[rows[-1]] if cell is not None)
        is_total = key(first) in _TOTALS and len(rows) > 1
        if not is_total and not (several_columns and not rest and _REMARK.match(text_of(first))):
            break
        skipped.append(f"{quoted(first)} on {grid.line(rows.pop())} was skipped, as a total or a remark.")
    notes.extend(reversed(skipped))
    return rows


def _refuse_spilled_cells(
    grid: Grid, header: int, rows: list[int], columns: dict[str, Declared], places: dict[str, int]
) -> None:
    """An unquoted 1,234 or "Smith, North" shifts the rest of its row one column to the right."""
    if not grid.delimiter or not rows:
        return
    last = max(index for index, cell in enumerate(grid.rows[header]) if cell is not None)
    may_end_blank = not any(columns[name].required and index == last for name, index in places.items())
    usual_width = max(grid.widths[header], min(grid.widths[row] for row in rows))
    for row in rows:
        if any(grid.rows[row][last + 1 :]) or (may_end_blank and grid.widths[row] > usual_width):
            raise InputError(
                f"{grid.place(row)}: there are more cells than the header has columns. If a number or a name "
                f"contains {grid.delimiter!r}, put it in quotation marks. Give every column a heading."
            )
