"""One table with a row for each design and replication, and a column for each output.

Outputs may instead be stacked, under a column that names the output and one that holds its value.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from carebound.shortlisting.replications import (
    BLANKS_NAMED,
    File,
    Replications,
    blanks_note,
    names_designs,
    names_replications,
    refuse_uneven_rows,
    table_rows,
)
from carebound.tables import MAX_CELLS, Ambiguous, Cell, Grid, is_number, read_numbers, text_of
from carebound.tables.layout import key
from carebound.tables.numbers import NumberCells
from carebound.words import listing
from engine.errors import InputError
from engine.space import Array

_OUTPUT_HEADINGS = {"output", "measure", "metric", "kpi", "response", "statistic", "variable"}
_VALUE_HEADINGS = {"value", "result"}
_CELLS_SAMPLED = 25


@dataclass(frozen=True)
class _Part:
    """The cells that hold one output."""

    rows: list[int]
    column: int


def read_long_table(file: File) -> Replications:
    grid = file.grid()
    notes = [f"{grid.name}: {note}" for note in grid.notes]
    header, *rows = table_rows(grid, notes)
    refuse_uneven_rows(grid, [header, *rows])

    def column_that(fits: Callable[[Cell], bool]) -> int | None:
        return next((column for column, cell in enumerate(grid.rows[header]) if fits(cell)), None)

    design, replication = column_that(names_designs), column_that(names_replications)
    if design is None:
        raise InputError(
            f"{grid.place(header)}: no column is headed Design or Scenario. A long table needs one, "
            "beside Replication and a column for each output."
        )
    stack = column_that(lambda cell: key(cell) in _OUTPUT_HEADINGS)
    value = column_that(lambda cell: key(cell) in _VALUE_HEADINGS)
    if stack is None or value is None:
        parts = _output_columns(grid, header, rows, {design, replication}, notes)
    else:
        parts = {}
        for row, name in zip(rows, _labels(grid, rows, stack, "output"), strict=True):
            parts.setdefault(name, _Part([], value)).rows.append(row)
    if not parts:
        raise InputError(f"{grid.name} has no column of numbers under its header. Add one for each output.")

    names, designs = _numbered(grid, rows, design, "design")
    runs = None if replication is None else _numbered(grid, rows, replication, "replication")[1]
    if runs is not None and len(names) > 1 and _is_never_shared(runs[rows], designs[rows]):
        runs = None
    if runs is None:
        notes.append(
            f"{grid.name}: designs share no replication numbers, so their rows were paired in order."
        )
        runs = _turns(designs, list(parts.values()))
    shape = (len(names), int(runs.max()) + 1)
    if shape[0] * shape[1] * len(parts) > MAX_CELLS:
        raise InputError(
            f"{grid.name}: {shape[0]:,} designs with up to {shape[1]:,} replications pass the limit of "
            f"{MAX_CELLS:,} values. Number each design's replications from 1, and remove unused outputs."
        )

    outputs = {}
    for name, part in parts.items():
        _refuse_repeats(grid, part.rows, designs * shape[1] + runs)
        outputs[name] = np.full(shape, np.nan)
        outputs[name][designs[part.rows], runs[part.rows]] = _numbers(grid, part, parts, file.decimal, notes)
    origins = {name: f"{grid.name}, “{name}”" for name in outputs}
    read = Replications(names, outputs, origins, list(dict.fromkeys(notes)))
    expected = runs < np.maximum(read.lengths, read.shared_length)[designs]
    blanks = [
        (row, it.column)
        for it in parts.values()
        for row in it.rows
        if grid.rows[row][it.column] is None and expected[row]
    ]
    if blanks:
        read.notes.append(blanks_note([grid.place(*cell) for cell in blanks[:BLANKS_NAMED]], len(blanks)))
    return read


def _output_columns(
    grid: Grid, header: int, rows: list[int], taken: set[int | None], notes: list[str]
) -> dict[str, _Part]:
    parts: dict[str, _Part] = {}
    unused = []
    for column, heading in enumerate(grid.rows[header]):
        sample = [cell for row in rows if (cell := grid.rows[row][column]) is not None][:_CELLS_SAMPLED]
        if column in taken or heading is None:
            continue
        if not any(map(is_number, sample)):
            unused.append(f"“{text_of(heading)}”")
        elif parts.setdefault(text_of(heading), _Part(rows, column)).column != column:
            raise InputError(f"{grid.place(header, column)}: two columns have this heading. Rename one.")
    if unused:
        notes.append(f"{grid.name}: columns without numbers were not used: {listing(unused)}.")
    return parts


def _labels(grid: Grid, rows: list[int], column: int, what: str) -> list[str]:
    labels = [text_of(grid.rows[row][column]) for row in rows]
    if "" in labels:
        raise InputError(f"{grid.place(rows[labels.index('')], column)}: the {what} is blank. Fill it in.")
    return labels


def _numbered(grid: Grid, rows: list[int], column: int, what: str) -> tuple[list[str], Array]:
    """A column's distinct labels, and each row's place among them. Numbers are sorted, and names are not."""
    labels = _labels(grid, rows, column, what)
    spellings: dict[str, str] = {}
    same = {label: spellings.setdefault(_plainly(label), label) for label in dict.fromkeys(labels)}
    distinct = list(spellings.values())
    if all(plain.isdecimal() for plain in spellings):
        distinct = [spellings[plain] for plain in sorted(spellings, key=lambda plain: (len(plain), plain))]
    places = {label: place for place, label in enumerate(distinct)}
    indices = np.zeros(len(grid.rows), dtype=np.int64)
    indices[rows] = [places[same[label]] for label in labels]
    return distinct, indices


def _plainly(label: str) -> str:
    """01 and 1.0 are the same label as 1, and NORTH is North."""
    whole = label.removesuffix(".0")
    return whole.lstrip("0") or "0" if whole.isdecimal() else label.casefold()


def _is_never_shared(runs: Array, designs: Array) -> bool:
    return len(np.unique(runs * (designs.max() + 1) + designs)) == len(np.unique(runs))


def _turns(designs: Array, parts: list[_Part]) -> Array:
    """How many rows of the same design and output come before each row."""
    turns = np.zeros_like(designs)
    for part in parts:
        seen = [0] * (designs.max() + 1)
        for row, design in zip(part.rows, designs[part.rows].tolist(), strict=True):
            turns[row] = seen[design]
            seen[design] += 1
    return turns


def _refuse_repeats(grid: Grid, rows: list[int], slots: Array) -> None:
    first: dict[int, int] = {}
    for row, slot in zip(rows, slots[rows].tolist(), strict=True):
        if first.setdefault(slot, row) != row:
            raise InputError(
                f"{grid.place(row)} has the same design and replication as {grid.line(first[slot])}. "
                "Remove one, or give further replications new numbers."
            )


def _numbers(
    grid: Grid, part: _Part, parts: dict[str, _Part], decimal: str | None, notes: list[str]
) -> Array:
    try:
        numbers = read_numbers(grid, part.rows, [part.column], decimal=decimal)
    except Ambiguous:
        # Another output may show which decimal mark the file uses.
        marks = {_proven_mark(grid, other) for other in parts.values()} - {None}
        if len(marks) != 1:
            raise
        numbers = read_numbers(grid, part.rows, [part.column], decimal=marks.pop())
    notes.extend(f"{grid.name}: {note}" for note in numbers.notes)
    return numbers.values[:, 0]


def _proven_mark(grid: Grid, part: _Part) -> str | None:
    cells = [grid.rows[row][part.column] for row in part.rows]
    return NumberCells(cells, lambda index: grid.place(part.rows[index], part.column)).mark
