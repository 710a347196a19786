"""Replications as they were read, whatever the form of their files."""

import itertools
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from carebound.tables import MAX_ROWS, Ambiguous, Grid
from carebound.tables.layout import key
from carebound.tables.reading import read_sheets
from engine.space import Array

BLANKS_NAMED = 5


@dataclass(frozen=True)
class File:
    """A user's file. The options settle only what the file itself leaves open."""

    name: str
    data: bytes
    decimal: str | None = None
    encoding: str | None = None
    #: Whether a first row of whole numbers names the designs.
    header: bool | None = None
    #: Which way the replications go.
    runs: Literal["down", "across"] | None = None
    #: Whether to use a row or column, by its heading or its place, such as "line 12".
    keep: Mapping[str, bool] = field(default_factory=dict)
    #: Outputs that it is known to hold, which shows where the outputs' names are.
    outputs: tuple[str, ...] = ()

    def sheets(self) -> Iterator[Grid]:
        """The cells of each sheet that has any."""
        return (grid for grid in read_sheets(self.data, self.name, self.encoding, MAX_ROWS) if grid.rows)

    def holds(self, name: str) -> bool:
        """Whether this is one of the known `outputs`."""
        return not {key(name), key(without_unit(name))}.isdisjoint(map(key, self.outputs))

    def told_to_keep(self, name: str) -> bool | None:
        """What the user said about a row or column, if anything."""
        return next((kept for it, kept in self.keep.items() if key(it) == key(name)), None)

    def keeps(self, name: str, doubt: str, kept_as: str) -> bool:
        """Whether to use a doubtful row or column. Raises `Ambiguous` until the user has said."""
        if (kept := self.told_to_keep(name)) is None:
            raise Ambiguous(doubt, "keep", {kept_as: {name: True}, "Leave it out": {name: False}})
        return kept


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
    #: What each design is: its factors, or the columns of the table of designs.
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


def without_unit(name: str) -> str:
    """Wait, of Wait (hours)."""
    return name.rpartition("(")[0] or name if name.endswith(")") else name


def unused(name: str, taken: Container[str]) -> str:
    """The name, with a number after it if it is taken."""
    return next(
        it
        for number in itertools.count(1)
        if (it := f"{name} ({number})" if number > 1 else name) not in taken
    )
