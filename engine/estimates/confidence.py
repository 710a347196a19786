"""Intervals for means and for paired differences, each with what it rests on."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, Self

import numpy as np

from engine.estimates.bounds import binomial_bound, margins, own_reach, reach_of
from engine.estimates.moments import Moments
from engine.estimates.ranges import Range, Ranges
from engine.space import Array
from engine.wording import counted

#: Fewer events than the first are too few to trust, and fewer than the second say nothing of their size.
_FEW_EVENTS, _FEWEST_EVENTS = 10, 3
#: A run this many standard deviations from the mean was a rare event.
_OUTLYING = 5


class Basis(IntEnum):
    """What an interval rests on, from the firmest."""

    #: The output has no chance in it.
    EXACT = 0
    #: A declared range, so the interval holds for any distribution.
    RANGE = 1
    #: Plans differ, but no plan's runs ever did, so the output is taken as exact.
    STEADY = 2
    #: The runs' own spread and skew.
    SPREAD = 3
    #: Nearly all runs gave one value, so the size of the other kind is a guess.
    FEW_EVENTS = 4
    #: No run of any plan differed, so the interval has no end but a declared one.
    UNSEEN = 5


@dataclass(frozen=True, eq=False)
class Intervals:
    """Means and the ends of their intervals, [plans, outputs]. Index it to take some of them."""

    means: Array
    lower: Array
    upper: Array
    basis: Array
    runs: Array
    #: The runs that differ from the plan's least value or from its greatest, whichever are fewer.
    events: Array

    @property
    def margins(self) -> Array:
        """The distance to the further end, for a plain "give or take"."""
        return np.maximum(self.upper - self.means, self.means - self.lower)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(getattr(self, it.name)[index] for it in fields(self)))

    def caveat(self, name: str) -> str:
        """What a single interval assumes, in a sentence about the output `name`. Empty if nothing."""
        return caveat(name, Basis(int(self.basis)), int(self.runs), int(self.events))


def caveat(name: str, basis: Basis, runs: int, events: int = 0) -> str:
    """What a statement about an output assumes, after so many runs. Empty if nothing."""
    rare, tried = overlooked(runs), counted(runs, "run")
    return {
        Basis.STEADY: f"{name} never changed from run to run, so it is taken as exact. "
        f"{tried} could miss {rare}.",
        Basis.SPREAD: f"This assumes that {name} has no rare, large values: {tried} could miss {rare}.",
        Basis.FEW_EVENTS: f"{name} departed from its usual value in {events or 'none'} of {tried}, which is "
        "too few to be sure of its average. This assumes no events much larger than those seen.",
        Basis.UNSEEN: f"{name} was the same in all {tried}, which could miss {rare}. "
        "Without a declared range, its average cannot be bounded.",
    }.get(basis, "")


def overlooked(runs: int) -> str:
    """The events that so many runs could well have missed, in words."""
    one_in = int(float(f"{1 / binomial_bound(0, runs, 0.05):.2g}"))
    return f"anything rarer than about 1 run in {one_in:,}" if one_in > 1 else "even a common event"


def intervals(
    runs: Array | Sequence[Array], ranges: Ranges | None = None, confidence: float = 0.95
) -> Intervals:
    """Two-sided intervals from each plan's [replications, outputs]. Their number must not depend on them.

    `ranges` must have observed these runs, as an evaluator's have. Without them, nothing is declared.
    """
    ranges = ranges or undeclared(runs)
    moments, reach, events = summarised(runs, ranges)
    below, above = margins(moments, reach, ranges, (1 - confidence) / 2)
    return finished(moments, below, above, events, ranges)


def differences(
    runs: Array, reference: Array, ranges: Ranges | None = None, confidence: float = 0.95
) -> Intervals:
    """The same for [plans, replications, outputs] less the `reference` plan's, on the same seeds."""
    ranges = ranges or undeclared([*runs, reference])
    gaps = runs - reference
    moments, events = Moments.of(gaps), np.array([_events(plan) for plan in gaps])
    # Shared seeds cancel rare events along with the everyday noise, until one strikes a single plan.
    alone, reach, _ = summarised([*runs, reference], ranges)
    furthest = abs(alone.extremes - alone.means).max(axis=0)
    outlying = furthest > _OUTLYING * np.sqrt(alone.variances)
    hidden = (events < _FEW_EVENTS) | outlying[:-1] | outlying[-1]
    either = np.where(ranges.unseen, np.inf, np.maximum(furthest, reach.max(axis=0) * (furthest == 0)))
    borrowed = np.maximum(np.where(hidden, np.maximum(either[:-1], either[-1]), 0), ranges.surprise)
    width = np.where(ranges.bounded, ranges.high - ranges.low, ranges.jump)
    declared = np.maximum([width + moments.means, width - moments.means], 0)
    reach = np.where(ranges.bounded | ranges.two_valued, declared, np.maximum(own_reach(moments), borrowed))
    below, above = margins(moments, reach, ranges, (1 - confidence) / 2)
    return finished(moments, below, above, events, ranges, clipped=False)


def undeclared(runs: Array | Sequence[Array]) -> Ranges:
    """What each plan's [replications, outputs] show by themselves."""
    ranges = Ranges([Range()] * runs[0].shape[1])
    for plan in runs:
        ranges.observe_runs(plan[None])
    return ranges


def summarised(runs: Array | Sequence[Array], ranges: Ranges) -> tuple[Moments, Array, Array]:
    """The plans' moments, the reach of one more run, and the counts of events."""
    moments = Moments.empty(len(runs), len(ranges.low))
    moments.add(np.arange(len(runs)), np.array([len(plan) for plan in runs]), np.concatenate(list(runs)))
    events = np.array([_events(plan) for plan in runs])
    # A plan that met hardly any events borrows their size from the mildest plan that did.
    telling = events >= _FEWEST_EVENTS
    mildest = np.where(telling, np.ptp(moments.extremes, axis=0), np.inf).min(axis=0)
    borrowed = np.where(telling, 0, np.minimum(mildest, ranges.event))
    return moments, reach_of(moments, ranges, borrowed), events


def _events(runs: Array) -> Array:
    return np.minimum((runs > runs.min(axis=0)).sum(axis=0), (runs < runs.max(axis=0)).sum(axis=0))


def finished(
    moments: Moments, below: Array, above: Array, events: Array, ranges: Ranges, clipped: bool = True
) -> Intervals:
    """The intervals with these margins, `clipped` to the declared ranges."""
    ends = np.array([moments.means - below, moments.means + above])
    lower, upper = ends.clip(ranges.low, ranges.high) if clipped else ends
    runs = np.broadcast_to(moments.counts[:, None], events.shape)
    few = (events < _FEW_EVENTS) & (2 * events < runs)
    basis = np.select(
        np.broadcast_arrays(ranges.exact, ranges.bounded, ranges.steady, ranges.unseen, few),
        [Basis.EXACT, Basis.RANGE, Basis.STEADY, Basis.UNSEEN, Basis.FEW_EVENTS],
        Basis.SPREAD,
    )
    return Intervals(moments.means, lower, upper, basis, runs, events)
