"""A user's file as the rows of a scenario's table."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from carebound.tables.cells import as_amount, numbers_for
from carebound.tables.dates import read_dates
from carebound.tables.grid import Cell, Grid, quoted, text_of
from carebound.tables.layout import SPARE_ROWS, find_header, key, lay_out
from carebound.tables.limits import MAX_ROWS, TooMany
from carebound.tables.numbers import NumberCells, Place
from carebound.tables.reading import chosen, empty, read_sheets
from engine.errors import InputError
from models.inputs import Declared, Row, declared, validate

_FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "x", "on", "✓", "ja", "oui", "wahr", "vrai"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "0.0", "off", "nein", "non", "falsch", "faux"), False),
}
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}
#: Reading stops here, however long the file. Below it, the refusal can say how many rows there are.
_ROWS_COUNTED = 5_000


@dataclass(frozen=True)
class ReadTable:
    #: Valid rows, each with every declared column.
    rows: list[dict[str, Any]]
    #: How the file was read, in plain sentences that may quote it.
    notes: list[str]


def read_table(
    data: bytes,
    name: str,
    about: Declared,
    *,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
) -> ReadTable:
    """The options settle only what the file leaves open: see `Ambiguous`."""
    try:
        grid = _best_sheet(data, name, about, encoding)
    except TooMany as error:
        raise TooMany(name, "rows", int(about.high or MAX_ROWS)) if error.what == "rows" else error from None
    return rows_in(grid, about, decimal=decimal, day_first=day_first)


def rows_in(
    grid: Grid, about: Declared, *, decimal: str | None = None, day_first: bool | None = None
) -> ReadTable:
    """The table on one sheet."""
    model = row_type(about)
    columns = declared(model)
    layout = lay_out(grid, columns)
    _check_length(grid.name, len(layout.rows), about)

    def place(column: str) -> Place:
        return lambda index: f"{grid.place(layout.rows[index])}, column “{columns[column].label}”"

    cells = {column: [grid.rows[row][at] for row in layout.rows] for column, at in layout.columns.items()}
    numbers = {
        column: NumberCells(
            [as_amount(cell, columns[column]) for cell in cells[column]],
            place(column),
            needed=columns[column].required,
        )
        for column in cells
        if columns[column].kind in (int, float)
    }
    proven = {it.mark for it in numbers.values() if it.mark}
    files_mark = proven.pop() if len(proven) == 1 else None
    notes = grid.notes + layout.notes
    values: dict[str, list[Any]] = {}
    for column, given in cells.items():
        kind = columns[column].kind
        if written := numbers.get(column):
            mark = written.mark or decimal or files_mark
            mark = mark or written.presumed_mark(grid.delimiter, whole=kind is int)
            values[column] = numbers_for(written, mark, columns[column], place(column), notes)
        elif kind is date:
            values[column], remarks = read_dates(given, place(column), day_first)
            notes += remarks
        else:
            values[column] = [
                _word(cell, columns[column], place(column)(at)) for at, cell in enumerate(given)
            ]
    rows = [
        _valid_row(model, {column: values[column][index] for column in values}, grid.place(row))
        for index, row in enumerate(layout.rows)
    ]
    return ReadTable(rows, list(dict.fromkeys(notes + _defaults_used(columns, values, rows))))


def row_type(about: Declared) -> type[Row]:
    if about.row is None:
        raise InputError(f"{about.label} is a single value, not a table.")
    return about.row


def most_rows(about: Declared) -> int:
    """How far down a sheet is read for this table."""
    return min(max(_ROWS_COUNTED, int(about.high or MAX_ROWS) + SPARE_ROWS), MAX_ROWS)


def _best_sheet(data: bytes, name: str, about: Declared, encoding: str | None) -> Grid:
    columns = declared(row_type(about))
    best, most_named = None, -1
    try:
        for grid in read_sheets(data, name, encoding, most_rows(about), about.label):
            if grid.rows and (named := find_header(grid, columns).named) > most_named:
                best, most_named = grid, named
            if most_named == len(columns):
                break
    except TooMany:  # Long raw data on another sheet is no fault of the table.
        if most_named < max(1, sum(column.required for column in columns.values())):
            raise
    if best is None:
        raise empty(name)
    return chosen(best)


def _check_length(name: str, count: int, about: Declared) -> None:
    has = f"{name} has {count:,} {'row' if count == 1 else 'rows'} under its header"
    if about.high is not None and count > about.high:
        raise InputError(f"{has}, and {about.label} can have at most {about.high:,.0f}. Remove some.")
    if about.low is not None and count < about.low:
        raise InputError(f"{has}, and {about.label} needs at least {about.low:,.0f}. Add more.")


def _word(cell: Cell, column: Declared, place: str) -> Any:
    text = text_of(cell)
    # R writes NA for an empty cell. "None" or "-" could be meant, and so could NA as a row's name.
    if cell is None or (text == "NA" and not column.required and text not in (column.options or ())):
        return None
    if column.kind is bool:
        value, mend = _FLAGS.get(text.casefold()), "Write yes or no."
    elif column.options and text not in column.options:
        value = next((option for option in column.options if key(option) == key(text)), None)
        mend = f"Write one of {', '.join(map(quoted, column.options))}."
    elif text in _SPREADSHEET_ERRORS:
        value, mend = None, "It is a spreadsheet's error: mend the formula."
    else:
        return text
    if value is None:
        raise InputError(f"{place}: {quoted(cell)} cannot be used. {mend}")
    return value


def _valid_row(model: type[Row], values: dict[str, Any], place: str) -> dict[str, Any]:
    # A blank takes the column's default. Without one it stays None, which only some columns allow.
    fields = model.model_fields
    given = {name: value for name, value in values.items() if value is not None or fields[name].is_required()}
    try:
        return validate(model, given).model_dump()
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _defaults_used(
    columns: dict[str, Declared], values: dict[str, list[Any]], rows: list[dict[str, Any]]
) -> list[str]:
    notes = []
    for name, column in columns.items():
        blanks = [index for index in range(len(rows)) if name not in values or values[name][index] is None]
        if not blanks:
            continue
        shown = text_of(rows[blanks[0]][name])
        if name not in values:
            outcome = f"every row has {shown}" if shown else "it is left blank"
            notes.append(f"There is no column “{column.heading}”, so {outcome}.")
        elif shown:
            count = "1 blank cell" if len(blanks) == 1 else f"{len(blanks):,} blank cells"
            notes.append(f"{count} under “{column.label}” took the usual value, {shown}.")
    return notes
