"""Matrices of results, each for one output, and how they are put together by their designs' names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from carebound.shortlisting.names import are_only_numbers, same_names
from carebound.shortlisting.replications import (
    BLANKS_NAMED,
    Replications,
    blanks_note,
    lengths_of,
    shared_length,
)
from carebound.words import counted
from engine.errors import InputError
from engine.space import Array


@dataclass(frozen=True, eq=False)
class Matrix:
    """One output's results, for some or all of the designs."""

    #: Where it came from, for messages.
    name: str
    output: str
    #: [designs, replications]
    values: Array
    #: Distinct names for the designs, if the matrix has them.
    labels: list[str] | None
    notes: list[str]
    #: Where a design's replication is in the file. None if the notes already name the blanks.
    place: Callable[[int, int], str] | None = None
    details: dict[str, list[str]] = field(default_factory=dict)

    def reordered(self, order: list[int]) -> "Matrix":
        """With its designs in this order."""
        place = self.place
        return replace(
            self,
            values=self.values[order],
            labels=self.labels and [self.labels[at] for at in order],
            place=place and (lambda design, run: place(order[design], run)),
            details={name: [cells[at] for at in order] for name, cells in self.details.items()},
        )


def from_array(source: Any, name: str) -> Matrix:
    """Anything that makes an array of replications by designs."""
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
    return Matrix(
        name, name, values.T, None, [], lambda design, run: f"{name}, row {run + 1}, column {design + 1}"
    )


def stacked(parts: Sequence[Matrix]) -> Matrix:
    """One output's matrix, from parts that each hold some of the designs."""
    if len(parts) == 1:
        return parts[0]
    origins: dict[str, tuple[Matrix, int]] = {}
    for part in parts:
        for at, label in enumerate(part.labels or map(str, range(1, len(part.values) + 1))):
            if label in origins:
                raise InputError(
                    f"{origins[label][0].name} and {part.name} both hold “{part.output}” for the design "
                    f"“{label}”. Remove one, or give the designs or the outputs different names."
                )
            origins[label] = part, at
    sources = list(origins.values())
    length = max(part.values.shape[1] for part in parts)

    def place(design: int, run: int) -> str:
        part, at = sources[design]
        return (
            part.place(at, run)
            if part.place and run < part.values.shape[1]
            else f"{part.name}, run {run + 1}"
        )

    shared = [name for name in parts[0].details if all(name in part.details for part in parts)]
    return Matrix(
        f"“{parts[0].output}”",
        parts[0].output,
        np.concatenate([padded(part, length).values for part in parts]),
        list(origins),
        [note for part in parts for note in part.notes],
        place if any(part.place for part in parts) else None,
        {name: [cell for part in parts for cell in part.details[name]] for name in shared},
    )


def padded(matrix: Matrix, length: int) -> Matrix:
    """With blanks for the replications that it lacks."""
    lacking = length - matrix.values.shape[1]
    return replace(matrix, values=np.pad(matrix.values, ((0, 0), (0, lacking)), constant_values=np.nan))


def together(matrices: Sequence[Matrix]) -> Replications:
    """The outputs side by side, with their designs in one order."""
    labelled = [matrix for matrix in matrices if matrix.labels]
    named = min(labelled, key=lambda it: are_only_numbers(it.labels or []), default=matrices[0])
    for matrix in matrices:
        _check_shape(matrix, matrices[0])
    matrices = [_in_order_of(named, matrix) for matrix in matrices]
    notes = [note for matrix in matrices for note in matrix.notes]
    return Replications(
        designs=named.labels or [str(number + 1) for number in range(len(named.values))],
        outputs={matrix.output: matrix.values for matrix in matrices},
        origins={matrix.output: matrix.name for matrix in matrices},
        notes=list(dict.fromkeys([*notes, *_blanks(matrices)])),
        details=named.details,
    )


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
    places = same_names(named.labels, matrix.labels)
    if None not in places:
        return matrix.reordered([place for place in places if place is not None])
    if are_only_numbers(matrix.labels) and (are_only_numbers(named.labels) or set(places) == {None}):
        note = f"{matrix.name} only numbers its designs. They were matched to {named.name} by position."
        return replace(matrix, notes=[*matrix.notes, note])
    raise InputError(
        f"{matrix.name} has no column for the design “{named.labels[places.index(None)]}”, which "
        f"{named.name} has. Give every file the same header."
    )


def _blanks(matrices: Sequence[Matrix]) -> list[str]:
    """Cells under a design's last replication are runs not yet made. Any other empty cell is a blank."""
    lengths = lengths_of(np.logical_or.reduce([~np.isnan(matrix.values) for matrix in matrices]))
    expected = np.arange(matrices[0].values.shape[1]) < np.maximum(lengths, shared_length(lengths))[:, None]
    notes = []
    for matrix in matrices:
        cells = np.argwhere(np.isnan(matrix.values) & expected)
        if len(cells) and matrix.place:
            notes.append(blanks_note([matrix.place(*cell) for cell in cells[:BLANKS_NAMED]], len(cells)))
    return notes
