"""Replications as they were read, whatever the form of their files."""

import itertools
import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from carebound.tables import Cell, Grid, is_number, read_grid, text_of
from carebound.tables.layout import key
from carebound.words import counted
from engine.errors import InputError
from engine.space import Array

BLANKS_NAMED = 5
_SUFFIX = "(id|no|nr|num|number|name|index)?"
_DESIGN = re.compile(
    f"(design|scenario|system|config|configuration|plan|option|alternative|experiment)s?{_SUFFIX}"
)
_REPLICATION = re.compile(f"(replication|replicate|rep|run|trial)s?{_SUFFIX}")
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "median", "min", "max", "sd", "stdev", "stddev"}


@dataclass(frozen=True)
class File:
    """A user's file. The options settle only what the file itself leaves open."""

    name: str
    data: bytes
    decimal: str | None = None
    encoding: str | None = None
    #: Whether a first row of whole numbers names the designs.
    header: bool | None = None

    def grid(self) -> Grid:
        return read_grid(self.data, self.name, encoding=self.encoding)


@dataclass(frozen=True, eq=False)
class Replications:
    #: What the files call each design, or else its number from 1.
    designs: list[str]
    #: [designs, replications] for each output. NaN is a blank.
    outputs: dict[str, Array]
    #: Where each output came from, for messages.
    origins: dict[str, str]
    #: How the files were read, in plain sentences.
    notes: list[str]
    #: The columns of the table of designs, if there is one.
    details: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def lengths(self) -> Array:
        """Each design's last replication that has any value."""
        return lengths_of(np.logical_or.reduce([~np.isnan(values) for values in self.outputs.values()]))

    @property
    def shared_length(self) -> int:
        return shared_length(self.lengths)


def lengths_of(present: Array) -> Array:
    return (present * np.arange(1, present.shape[1] + 1)).max(axis=1, initial=0)


def shared_length(lengths: Array) -> int:
    """How many replications every design has had. A design that is one short has a blank."""
    return int(lengths.min() + (lengths == lengths.min() + 1).any())


def blanks_note(places: list[str], count: int) -> str:
    """`places` are the first few of `count` blank cells."""
    more = f"; and {count - len(places):,} more" if count > len(places) else ""
    subject = "A blank cell was" if count == 1 else f"{count:,} blank cells were"
    return f"{subject} left out of the averages, not read as zero: {'; '.join(places)}{more}."


def names_designs(cell: Cell) -> bool:
    return bool(_DESIGN.fullmatch(key(cell)))


def names_replications(cell: Cell) -> bool:
    return bool(_REPLICATION.fullmatch(key(cell)))


def is_text(cell: Cell) -> bool:
    return cell is not None and not is_number(cell)


def table_rows(grid: Grid, notes: list[str]) -> list[int]:
    """The grid's rows, without titles above the table, repeats of its header, or totals and remarks below."""

    def is_remark(row: int) -> bool:
        first, *rest = grid.rows[row]
        alone = bool(rest) and rest.count(None) == len(rest)
        return is_text(first) and (alone or (row > 0 and key(first) in _SUMMARIES))

    top, bottom = 0, len(grid.rows) - 1
    while top < bottom and is_remark(top):
        top += 1
    while top < bottom and is_remark(bottom):
        bottom -= 1
    for row in (*range(top), *range(bottom + 1, len(grid.rows)))[:10]:
        notes.append(
            f"{grid.place(row)} was skipped as a title, total or remark: “{text_of(grid.rows[row][0])[:40]}”."
        )
    header = grid.rows[top] if any(map(is_text, grid.rows[top])) else None
    return [top, *(row for row in range(top + 1, bottom + 1) if grid.rows[row] != header)]


def refuse_uneven_rows(grid: Grid, rows: list[int]) -> None:
    """A lost or extra separator would give the rest of its row to the wrong columns."""
    edge = len(grid.rows[0]) + grid.first_column - 1
    widths = [min(grid.widths[row], edge) for row in rows]
    usual = Counter(widths).most_common(1)[0][0]
    for row, width in zip(rows, widths, strict=True):
        if grid.delimiter and width != usual:
            raise InputError(
                f"{grid.place(row)} has {counted(width, 'cell')}, where most lines have {usual:,}. "
                "Give every line the same number, keeping the separators of empty cells."
            )


def unused(name: str, taken: Container[str]) -> str:
    """The name, with a number after it if it is taken."""
    return next(
        it
        for number in itertools.count(1)
        if (it := f"{name} ({number})" if number > 1 else name) not in taken
    )
