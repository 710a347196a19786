"""What a scenario shows of a plan, as plain data. The product draws these, so a model needs no plotting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.space import Array

Values = Sequence[Any] | Array


@dataclass(frozen=True)
class Series:
    """One named line, or set of bars."""

    name: str
    y: Values
    #: A band around the line.
    low: Values | None = None
    high: Values | None = None
    #: Draw markers and no line, as for observed counts. NaN leaves a gap.
    points: bool = False
    #: Draw a dashed line that holds each value until the next, as for a number on duty.
    stepped: bool = False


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
    #: Words in place of the numbers along the bottom, such as weekdays.
    ticks: Mapping[float, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Bars:
    """Series over categories, side by side or stacked."""

    title: str
    y_label: str
    categories: Sequence[str]
    series: Sequence[Series]
    stacked: bool = False
    caption: str = ""


@dataclass(frozen=True)
class Place:
    """A point on a `Map`."""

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
    """An amount that moves between two places, given by their names."""

    origin: str
    destination: str
    amount: float
    kind: str


@dataclass(frozen=True)
class Map:
    """Places, and the flows between them."""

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


@dataclass(frozen=True)
class Box:
    """A step in a diagram."""

    name: str
    #: Short lines under the name.
    lines: Sequence[str] = ()
    #: Draws the eye, as to a bottleneck. Say why in a line too.
    marked: bool = False
    #: Drawn without a fill, as for arrivals or a plain delay.
    plain: bool = False


@dataclass(frozen=True)
class Arrow:
    """A flow from one box to another, each given by its place in the diagram's list."""

    origin: int
    destination: int
    amount: float
    label: str = ""


@dataclass(frozen=True)
class Moment:
    """Where people are at one time: for each, a number that stays theirs, a box, and whether they wait."""

    label: str
    people: Values
    boxes: Values
    waiting: Values


@dataclass(frozen=True)
class Diagram:
    """Boxes and arrows, laid out from the first box. With `moments`, a play button moves people through."""

    title: str
    boxes: Sequence[Box]
    arrows: Sequence[Arrow]
    moments: Sequence[Moment] = ()
    caption: str = ""


#: A moment of a diagram has room for this many people in a box, and as many waiting for it.
SEATS = 40

View = Lines | Bars | Map | Table | Diagram
