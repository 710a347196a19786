"""What a scenario shows of a plan, as plain data. The product draws these, so a model needs no plotting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.space import Array

Values = Sequence[Any] | Array


@dataclass(frozen=True)
class Series:
    name: str
    y: Values
    #: A band around the line.
    low: Values | None = None
    high: Values | None = None
    #: Draw markers and no line, as for observed counts. NaN leaves a gap.
    points: bool = False


@dataclass(frozen=True)
class Lines:
    """Series over numbers or dates. With `replay`, a play button reveals them through time."""

    title: str
    x_label: str
    y_label: str
    x: Values
    series: Sequence[Series]
    stacked: bool = False
    replay: bool = False
    caption: str = ""


@dataclass(frozen=True)
class Bars:
    title: str
    y_label: str
    categories: Sequence[str]
    series: Sequence[Series]
    stacked: bool = False
    caption: str = ""


@dataclass(frozen=True)
class Place:
    name: str
    #: Longitude and latitude on a geographic map, otherwise any plane coordinates.
    x: float
    y: float
    #: Places of one kind share a colour and a legend entry.
    kind: str
    size: float = 1.0
    note: str = ""


@dataclass(frozen=True)
class Flow:
    origin: str
    destination: str
    amount: float
    kind: str


@dataclass(frozen=True)
class Map:
    title: str
    places: Sequence[Place]
    flows: Sequence[Flow] = field(default_factory=list)
    geographic: bool = True
    caption: str = ""
    #: Every kind there could be, so that maps side by side give each the same colour.
    kinds: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """Rows of text, already rounded for reading."""

    title: str
    rows: Sequence[Mapping[str, str]]
    caption: str = ""


View = Lines | Bars | Map | Table
