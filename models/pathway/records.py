"""The records that the draws, the two simulations and the tally pass to each other. Times are in minutes."""

from typing import Any, NamedTuple

import numpy as np

from engine.space import Array

#: In place of a resource's number: none is needed; and there is none to overflow to.
NOTHING, NOWHERE = -1, -2
WAIT, BLOCK, LEAVE = range(3)
FIXED, EXPONENTIAL, LOGNORMAL, GAMMA, OBSERVED = range(5)
ALL_WAITS, FIRST_WAIT, WHOLE_STAY = range(3)
UNREACHED, WAITING, SERVED, TURNED_AWAY, GAVE_UP = range(5)
#: A step has a queue for those who hold nothing that it needs, its first resource, and its second.
QUEUES = 3


def record(**fields: Any) -> np.dtype[Any]:
    """A structured type with these fields."""
    return np.dtype(list(fields.items()), align=True)


STEP = record(
    resource="i4", also="i4", overflow="i4", when_full="i4", priority="i4", keeps="?", slots="?",
    patience_varies="?", patience="f8", no_shows="f8", rebooked="f8", target="f8", least_stretch="f8",
)  # fmt: skip
#: `rank` is the group's priority, counted from 0 with no gaps.
GROUP = record(first_step="i4", rank="i4", booked="?", target="f8")
#: A lognormal's or a gamma's two parameters are `a` and `b`. An observed curve runs from `first` to `last`.
LAW = record(shape="i4", first="i4", last="i4", mean="f8", a="f8", b="f8")
#: A patient's visits run from `first` up to `last`. One who has `started` is part-way through the first.
PATIENT = record(arrival="f8", key="u8", first="i4", last="i4", group="i2", step="i2", started="?")
#: `misses` counts the slots that the patient wastes before the one that ends the wait.
VISIT = record(duration="f8", patience="f8", step="i4", misses="i4")
#: What became of a visit. The wait ends at `started`, however it ends. `held` is the place that the patient
#: brought along, and `kept` says that it outlasted the wait. `used` and `also` were taken at the start.
LOG = record(joined="f8", started="f8", ended="f8", held="i1", used="i1", also="i1", kept="?", outcome="i1")


class Scratch:
    """Working arrays, by name. Kept between runs, they spare a large run the cost of fresh pages of memory.

    Whatever is made in them lasts only until their next use.
    """

    def __init__(self) -> None:
        self._arrays: dict[str, Array] = {}

    def array(self, name: str, count: int, kind: np.dtype[Any]) -> Array:
        """At least so many rows, holding anything."""
        if name not in self._arrays or len(self._arrays[name]) < count:
            self._arrays[name] = np.empty(count + count // 20, kind)
        return self._arrays[name]


class Span(NamedTuple):
    """A run, in minutes from the start of a Monday: the warm-up, the days measured, and the days after."""

    begin: float
    start: float
    end: float
    stop: float


class Cohort(NamedTuple):
    """Everyone in one run, in order of arrival, and all that chance holds for them under any plan."""

    patients: Array
    visits: Array
