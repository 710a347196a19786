"""One table with a row for each design and replication, and a column for each output.

Outputs may instead be stacked, under columns that name the output and one that holds its value.
"""

from dataclasses import dataclass, replace
from itertools import compress, islice

import numpy as np

from carebound.shortlisting.headings import by_factors, run_number
from carebound.shortlisting.long_layout import LongLayout, lay_out_long
from carebound.shortlisting.replications import BLANKS_NAMED, File, Replications, blanks_note
from carebound.tables import MAX_CELLS, Ambiguous, Grid, is_missing, is_number, read_numbers
from carebound.tables.numbers import NumberCells
from carebound.tables.summaries import label_of, match
from carebound.words import listing
from engine.errors import InputError
from engine.space import Array

_CELLS_SAMPLED = 25


@dataclass(frozen=True)
class _Part:
    """The cells that hold one output."""

    rows: list[int]
    column: int


def read_long_table(grid: Grid, file: File, title: str) -> Replications:
    """A table that names no design holds the one called `title`."""
    notes = [f"{grid.name}: {note}" for note in grid.notes]
    layout = lay_out_long(grid, file, notes)
    rows = layout.rows
    parts = _parts(grid, layout, file, notes)
    if not parts:
        raise InputError(f"{grid.name} has no column of numbers under its header. Add one for each output.")

    names, designs = _numbered(grid, rows, _design_names(layout) or [title] * len(rows))
    runs = None if layout.run is None else _numbered(grid, rows, _run_names(layout.labels(layout.run)))[1]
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
        try:
            values = _numbers(grid, part, parts, file.decimal, notes)
        except InputError as error:
            if file.holds(name) or len(parts) == 1 or (isinstance(error, Ambiguous) and not file.outputs):
                raise
            notes.append(f"The output “{name}” was not used. {error}")
            continue
        outputs[name] = np.full(shape, np.nan)
        outputs[name][designs[part.rows], runs[part.rows]] = values
    if not outputs:
        raise InputError(notes[-1])
    origins = {name: f"{grid.name}, “{name}”" for name in outputs}
    read = Replications(names, outputs, origins, list(dict.fromkeys(notes)))
    expected = runs < np.maximum(read.lengths, read.shared_length)[designs]
    blanks = [
        (row, it.column)
        for name, it in parts.items()
        if name in outputs and (file.holds(name) or not file.outputs)
        for row in compress(it.rows, np.isnan(outputs[name][designs[it.rows], runs[it.rows]]))
        if expected[row]
    ]
    if blanks:
        read.notes.append(blanks_note([grid.place(*cell) for cell in blanks[:BLANKS_NAMED]], len(blanks)))
    firsts = np.unique(designs[rows], return_index=True)[1]
    details = {layout.heading(it): [layout.labels(it)[at] for at in firsts] for it in layout.factors}
    return _without_summaries(replace(read, details=details), grid, file)


def _without_summaries(read: Replications, grid: Grid, file: File) -> Replications:
    """A design such as All or Average, whose every run is the total or mean of the others', is no design."""
    plain = [at for at, name in enumerate(read.designs) if not label_of(name)]
    kept = []
    for at, name in enumerate(read.designs):
        suspect = label_of(name) and len(plain) > 1 and not file.told_to_keep(name)
        matches = (match(values[at], values[plain]) for values in read.outputs.values()) if suspect else ()
        if found := next((it for it in matches if it and it.statistic in ("total", "mean")), None):
            read.notes.append(
                f"{grid.name}: “{name}” is the {found.statistic} of the designs, and was left out."
            )
        elif file.told_to_keep(name) is not False:
            kept.append(at)
    return replace(
        read,
        designs=[read.designs[at] for at in kept],
        outputs={name: values[kept] for name, values in read.outputs.items()},
        details={name: [cells[at] for at in kept] for name, cells in read.details.items()},
    )


def _design_names(layout: LongLayout) -> list[str]:
    """Each row's design: its names, then its factors."""
    columns = [layout.labels(column) for column in layout.designs]
    if layout.factors:
        columns.append(by_factors({layout.heading(it): layout.labels(it) for it in layout.factors}))
    return [", ".join(labels) for labels in zip(*columns, strict=True)]


def _run_names(labels: list[str]) -> list[str]:
    """Run 2 and Run 10 as their numbers, so that they sort rightly."""
    if "".join(labels).isdecimal():
        return labels
    numbered = {label: run_number(label) for label in set(labels)}
    if len({it and it[0] for it in numbered.values()}) > 1:
        return labels
    return [str(it[1]) if (it := numbered[label]) else label for label in labels]


def _parts(grid: Grid, layout: LongLayout, file: File, notes: list[str]) -> dict[str, _Part]:
    columns: dict[str, int] = {}
    unused = []
    for column in layout.values:
        heading = layout.heading(column)
        given = (cell for row in layout.rows if not is_missing(cell := grid.rows[row][column]))
        if not file.holds(heading) and not any(map(is_number, islice(given, _CELLS_SAMPLED))):
            unused.append(f"“{heading}”")
        elif columns.setdefault(heading, column) != column:
            raise InputError(
                f"{grid.place(layout.header, column)}: two columns have this heading. Rename one."
            )
    if unused:
        notes.append(f"{grid.name}: columns without numbers were not used: {listing(unused)}.")
    if not layout.stacks:
        return {heading: _Part(layout.rows, column) for heading, column in columns.items()}
    parts: dict[str, _Part] = {}
    stacked = [" ".join(labels) for labels in zip(*map(layout.labels, layout.stacks), strict=True)]
    for heading, column in columns.items():
        suffix = "" if column == layout.value or len(columns) == 1 else f" {heading}"
        for row, name in zip(layout.rows, stacked, strict=True):
            parts.setdefault(name + suffix, _Part([], column)).rows.append(row)
    return parts


def _numbered(grid: Grid, rows: list[int], labels: list[str]) -> tuple[list[str], Array]:
    """The distinct labels, and each row's place among them. Numbers are sorted, and names are not."""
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
    if len(np.unique(slots[rows])) == len(rows):
        return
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
    try:
        return NumberCells(cells, lambda index: grid.place(part.rows[index], part.column)).mark
    except InputError:  # That output's own turn reports it.
        return None
