"""One matrix for each output: a row for each replication, and a column for each design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from string import digits
from typing import Any

import numpy as np

from carebound.shortlisting.replications import (
    BLANKS_NAMED,
    File,
    Replications,
    blanks_note,
    is_text,
    lengths_of,
    names_designs,
    names_replications,
    refuse_uneven_rows,
    shared_length,
    table_rows,
)
from carebound.tables import Ambiguous, Cell, Grid, read_numbers, text_of
from carebound.tables.layout import key
from carebound.words import counted
from engine.errors import InputError
from engine.space import Array

#: This many cells that count upwards in ones are labels, not results.
_SURELY_COUNTING = 5


@dataclass(frozen=True, eq=False)
class Matrix:
    name: str
    #: [designs, replications]
    values: Array
    #: Distinct names for the designs, if the matrix has them.
    labels: list[str] | None
    notes: list[str]
    #: Where each replication and each design is in the file.
    lines: list[str]
    columns: list[int]


def read_matrices(sources: Mapping[str, Any]) -> Replications:
    """Each output's source is a `File`, or anything that makes a two-dimensional array."""
    matrices: dict[str, Matrix] = {}
    named: Matrix | None = None
    for output, source in sources.items():
        known = named.labels if named else None
        matrix = _from_file(source, known) if isinstance(source, File) else _from_array(source, output)
        _check_shape(matrix, next(iter(matrices.values()), matrix))
        matrices[output] = _in_order_of(named, matrix) if named else matrix
        named = named or (matrix if matrix.labels else None)
    first = next(iter(matrices.values()))
    return Replications(
        designs=(named and named.labels) or [str(number + 1) for number in range(len(first.values))],
        outputs={output: matrix.values for output, matrix in matrices.items()},
        origins={output: matrix.name for output, matrix in matrices.items()},
        notes=[*(note for it in matrices.values() for note in it.notes), *_blanks(list(matrices.values()))],
    )


def _from_array(source: Any, name: str) -> Matrix:
    try:
        values = np.array(source, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: give a file's path or a matrix of numbers ({error}).") from None
    if values.ndim != 2 or not values.size:
        raise InputError(
            f"{name}: give a matrix with a row for each replication and a column for each design."
        )
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0] + 1
        raise InputError(f"{name}, row {row}, column {column}: the value is infinite. Use NaN for a blank.")
    labels = _distinct([str(label) for label in getattr(source, "columns", [None]) if isinstance(label, str)])
    lines = [f"row {row + 1}" for row in range(len(values))]
    columns = list(range(1, values.shape[1] + 1))
    return Matrix(name, values.T, labels if len(labels or []) == len(columns) else None, [], lines, columns)


def _from_file(file: File, known: list[str] | None) -> Matrix:
    grid = file.grid()
    notes = [f"{grid.name}: {note}" for note in grid.notes]
    rows = table_rows(grid, notes)
    refuse_uneven_rows(grid, rows)
    top = grid.rows[rows[0]]
    _refuse_designs_in_rows(grid, rows)
    has_header = _has_header(grid, rows, file.header, known)
    if has_header:
        notes.append(f"{grid.place(rows[0])} was read as the names of the designs.")
        rows = rows[1:]
    if not rows:
        raise InputError(f"{grid.name} has a header and no replications. Add a row for each replication.")
    columns = _design_columns(grid, rows, top if has_header else None, notes)
    numbers = read_numbers(grid, rows, columns, decimal=file.decimal)
    return Matrix(
        name=grid.name,
        values=numbers.values.T,
        labels=_distinct([text_of(top[column]) for column in columns]) if has_header else None,
        notes=[*notes, *(f"{grid.name}: {note}" for note in numbers.notes)],
        lines=[grid.line(row) for row in rows],
        columns=[column + grid.first_column for column in columns],
    )


def _refuse_designs_in_rows(grid: Grid, rows: list[int]) -> None:
    def unnumbered(cell: Cell) -> str:
        return key(cell).rstrip(digits)

    top, last = grid.rows[rows[0]], grid.rows[rows[-1]]
    runs_across = sum(names_replications(unnumbered(cell)) for cell in top[:3]) > 1
    if (
        runs_across
        or sum(map(names_designs, top)) == 1
        or (len(rows) > 1 and names_designs(unnumbered(last[0])))
    ):
        raise InputError(
            f"{grid.place(rows[0])}: this file lists designs down its rows. A matrix needs a column for each "
            "design and a row for each replication. Turn it round, or give it as the one long table, or as "
            "the table of what each design is."
        )


def _design_columns(grid: Grid, rows: list[int], header: list[Cell] | None, notes: list[str]) -> list[int]:
    """All but a column that names the replications, and remarks at the right."""
    columns = list(range(len(grid.rows[0])))
    side = [grid.rows[row][0] for row in rows]
    naming = [column for column, cell in enumerate(header or []) if names_replications(cell)]
    unheaded = header is not None and header[0] is None
    if not naming and (unheaded or all(map(is_text, side)) or _counts_up(side) >= _SURELY_COUNTING):
        naming = [0]
    if naming and len(columns) > 1:
        columns.remove(naming[0])
        notes.append(
            f"{grid.name}, column {naming[0] + grid.first_column} was read as the replications' names."
        )
    while header and len(columns) > 1:
        cells = [cell for row in rows if (cell := grid.rows[row][columns[-1]]) is not None]
        if not cells or not all(map(is_text, cells)):
            break
        notes.append(
            f"{grid.name}, column {columns.pop() + grid.first_column} has no numbers, and was not used."
        )
    if not header and grid.first_column > 1:
        notes.append(f"{grid.name}: design 1 is in column {columns[0] + grid.first_column}.")
    return columns


def _has_header(grid: Grid, rows: list[int], told: bool | None, known: list[str] | None) -> bool:
    top = grid.rows[rows[0]]
    # One word among numbers is a slip in the first replication, which must be reported as one.
    if 2 * sum(map(is_text, top)) > len(top) or any(map(names_replications, top)):
        return True
    cornered = len(top) > 1 and (top[0] is None or is_text(top[0]))
    labels = top[cornered:]
    if not all(map(_is_whole, labels)) or not _distinct(list(map(text_of, labels))):
        return False
    if told is not None:
        return told
    if sorted(map(text_of, labels)) == sorted(known or []):
        return True
    below = [[cell for cell in grid.rows[row][cornered:] if cell is not None] for row in rows[1:]]
    counting = _counts_up(labels) if labels not in below else 0
    unlike_the_rest = bool(below) and not any(all(map(_is_whole, cells)) for cells in below)
    if counting >= _SURELY_COUNTING or (unlike_the_rest and (counting > 1 or len(labels) > 2)):
        return True
    if counting > 1 and text_of(labels[0]) in ("0", "1"):
        raise Ambiguous(
            f"{grid.place(rows[0])}: {', '.join(map(text_of, labels))} could be the designs' numbers, "
            "or the first replication. Say which, or add a header in words.",
            "header",
            {"It numbers the designs": True, "It is the first replication": False},
        )
    return False


def _is_whole(cell: Cell) -> bool:
    text = text_of(cell)
    return text.isascii() and text.isdigit() and len(text) < 16


def _counts_up(cells: Sequence[Cell]) -> int:
    """How many cells there are, if each is one more than the last. Otherwise zero."""
    whole = all(map(_is_whole, cells))
    return len(cells) if whole and (np.diff([int(text_of(cell)) for cell in cells]) == 1).all() else 0


def _distinct(labels: list[str]) -> list[str] | None:
    return labels if all(labels) and len(set(labels)) == len(labels) else None


def _check_shape(matrix: Matrix, first: Matrix) -> None:
    def size(it: Matrix) -> str:
        designs, replications = it.values.shape
        return f"{counted(replications, 'replication')} (rows) of {counted(designs, 'design')} (columns)"

    if matrix.values.shape != first.values.shape:
        raise InputError(
            f"{matrix.name} has {size(matrix)}, but {first.name} has {size(first)}. "
            "Give every output for the same designs and replications, so that all have the same shape."
        )


def _in_order_of(named: Matrix, matrix: Matrix) -> Matrix:
    if not matrix.labels or not named.labels or matrix.labels == named.labels:
        return matrix
    wanted, given = named.labels, matrix.labels
    if len(set(map(key, wanted))) == len(wanted):
        wanted, given = list(map(key, wanted)), list(map(key, given))
    places = {label: place for place, label in enumerate(given)}
    if not any(label in places for label in wanted):
        note = (
            f"{matrix.name} names its designs differently from {named.name}. They were matched by position."
        )
        return replace(matrix, notes=[*matrix.notes, note])
    for place, label in enumerate(wanted):
        if label not in places:
            raise InputError(
                f"{matrix.name} has no column for the design “{named.labels[place]}”, which "
                f"{named.name} has. Give every file the same header."
            )
    order = [places[label] for label in wanted]
    return replace(matrix, values=matrix.values[order], columns=[matrix.columns[place] for place in order])


def _blanks(matrices: list[Matrix]) -> list[str]:
    """Cells under a design's last replication are runs not yet made. Any other empty cell is a blank."""
    lengths = lengths_of(np.logical_or.reduce([~np.isnan(matrix.values) for matrix in matrices]))
    expected = np.arange(matrices[0].values.shape[1]) < np.maximum(lengths, shared_length(lengths))[:, None]
    found = [(matrix, np.argwhere(np.isnan(matrix.values) & expected)) for matrix in matrices]
    return [
        blanks_note(
            [
                f"{it.name}, {it.lines[row]}, column {it.columns[design]}"
                for design, row in cells[:BLANKS_NAMED]
            ],
            len(cells),
        )
        for it, cells in found
        if len(cells)
    ]
