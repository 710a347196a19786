"""What is known of each output's values: what was declared, and what the runs have shown."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from engine.errors import InputError
from engine.space import Array

#: A value this near an end, as a share of the figures involved, is at it.
ROUNDING = 1e-9
#: An output may be taken as exact once so many repeats of a plan have changed nothing.
_LEAST_REPEATS = 20
_LEAST_SWITCHES = 5
#: Jumps are counted by their power of two, up to this either way.
_POWERS = 128
#: Rare jumps are at most this share of all, and stand above a valley that is so many powers of two wide.
_RARE, _GAP = 0.25, 3


@dataclass(frozen=True)
class Range:
    """The values that one run can give. With both ends, intervals hold for any distribution.

    With `yes_no`, every run gives one end or the other: 0 or 1, unless ends are given.
    With `exact`, the plan alone fixes the value, as with the cost of a roster.
    """

    low: float | None = None
    high: float | None = None
    yes_no: bool = False
    exact: bool = False

    def __post_init__(self) -> None:
        for end in (self.low, self.high):
            if end is not None and (isinstance(end, bool) or not isinstance(end, Real) or math.isnan(end)):
                raise InputError(f"{end!r} cannot be an end of a range. Give a number, or None for no end.")
        low, high = self.ends
        if low > high or (self.yes_no and not math.isfinite(high - low)):
            raise InputError(f"{low:g} to {high:g} is not a range. Give the least value, then the most.")

    @classmethod
    def of(cls, name: str, declared: Any) -> "Range":
        """From a `Range`, a pair of ends, "yes-no" or "exact"."""
        if isinstance(declared, Range):
            return declared
        if isinstance(declared, str) and declared in ("yes-no", "exact"):
            return cls(yes_no=declared == "yes-no", exact=declared == "exact")
        if not isinstance(declared, tuple | list) or len(declared) != 2:
            raise InputError(f'ranges: {name} has {declared!r}. Give (low, high), "yes-no" or "exact".')
        try:
            return cls(*declared)
        except InputError as error:
            raise InputError(f"ranges: {name}: {error}") from None

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the most, infinite where there is no end."""
        low, high = (0.0, 1.0) if self.yes_no else (-math.inf, math.inf)
        return low if self.low is None else self.low, high if self.high is None else self.high

    def scaled(self, origin: float, factor: float) -> Self:
        """The range of (value - origin) × factor."""
        low, high = sorted((end - origin) * factor for end in self.ends)
        return replace(self, low=low, high=high)


class Ranges:
    """The declared ranges of a model's outputs, and what all its runs so far add. Arrays are [outputs]."""

    def __init__(self, declared: Sequence[Range], noisy: bool = True) -> None:
        self.low, self.high = np.array([it.ends for it in declared], dtype=float).reshape(-1, 2).T
        self.yes_no = np.array([it.yes_no for it in declared], dtype=bool)
        self.exact = np.array([it.exact or not noisy for it in declared], dtype=bool)
        #: Both ends are known.
        self.bounded = np.isfinite(self.high - self.low)
        #: The extremes of all runs, and the furthest apart that two successive runs of one plan have been.
        self.least, self.greatest = np.full(len(declared), np.inf), np.full(len(declared), -np.inf)
        self.jump = np.zeros(len(declared))
        self._jumps = np.zeros((len(declared), 2 * _POWERS + 1), dtype=int)
        #: The same count of the lesser of two nearby jumps, which is large only under everyday noise.
        self._lasting = np.zeros_like(self._jumps)
        self._graded = np.zeros(len(declared), dtype=bool)
        self._expected = np.zeros(len(declared))
        self._repeats = 0

    def outside(self, values: Array) -> Array:
        """Which of these [runs, outputs] the declarations rule out."""
        ends = np.array([self.low, self.high])
        slack = ROUNDING * np.where(np.isfinite(ends), abs(ends), 0).max(axis=0, initial=1)
        between = (values > self.low + slack) & (values < self.high - slack)
        return (values < self.low - slack) | (values > self.high + slack) | (self.yes_no & between)

    def observe(self, values: Array, repeats: Array) -> None:
        """Learn from [runs, outputs]. `repeats` [runs - 1] marks those of the same plan as the one before."""
        if self.exact.all() or len(values) == 0:
            return
        known = np.isfinite(self.least)
        seen = np.vstack([values, *(np.where(known, end, values[0]) for end in (self.least, self.greatest))])
        self.least, self.greatest = seen.min(axis=0), seen.max(axis=0)
        self._graded |= ((seen > self.least) & (seen < self.greatest)).any(axis=0)
        steps = abs(np.diff(values, axis=0))
        jumps = steps[repeats]
        self._repeats += len(jumps)
        self.jump = np.maximum(self.jump, jumps.max(axis=0, initial=0))
        _count_by_power(self._jumps, jumps)
        _count_by_power(
            self._lasting, np.minimum(steps[2:], steps[:-2])[repeats[2:] & repeats[1:-1] & repeats[:-2]]
        )

    def observe_runs(self, runs: Array) -> None:
        """Learn from [plans, replications, outputs]."""
        values = runs.reshape(-1, runs.shape[2])
        self.observe(values, np.arange(1, len(values)) % runs.shape[1] > 0)

    def learn(
        self, other: Self, own: Iterable[int], theirs: Iterable[int], origins: Array, factors: Array
    ) -> None:
        """Take in what other runs have shown. Each output of `own` is (theirs - origin) × factor."""
        for mine, its, origin, factor in zip(own, theirs, origins, factors, strict=True):
            if other.least[its] <= other.greatest[its]:
                ends = (np.array([other.least[its], other.greatest[its]]) - origin) * factor
                self.least[mine] = min(self.least[mine], ends.min())
                self.greatest[mine] = max(self.greatest[mine], ends.max())
                self.jump[mine] = max(self.jump[mine], other.jump[its] * abs(factor))
                self._jumps[mine] += np.roll(other._jumps[its], round(math.log2(abs(factor))))
                self._lasting[mine] += np.roll(other._lasting[its], round(math.log2(abs(factor))))
                self._graded[mine] |= other._graded[its]
        self._repeats += other._repeats

    def trusting(self) -> Self:
        """The same, but taking the runs as typical wherever they have shown ordinary noise, or none."""
        trusting = copy.copy(self)
        trusting.bounded, trusting.exact = self.bounded & self.eventful, self.exact | self.unseen
        return trusting

    def expect(self, jumps: Array) -> None:
        """Allow for rare jumps either way that were met elsewhere, once some runs have been observed."""
        more = np.maximum(jumps - self._expected, 0)
        self._expected, self.jump = self._expected + more, np.maximum(self.jump, jumps)
        self.least, self.greatest = self.least - more, self.greatest + more

    @property
    def assumed(self) -> Array:
        """Nothing declared bounds them, so any statement assumes that the runs were typical."""
        return ~self.exact & ~self.bounded

    @property
    def steady(self) -> Array:
        """Not declared, but plans give many different values and none has ever changed its own.

        An event that no run has met looks otherwise: it leaves all plans with one value, or two.
        """
        return self.assumed & self._graded & (self.jump == 0) & (self._repeats >= _LEAST_REPEATS)

    @property
    def two_valued(self) -> Array:
        """Yes-or-no by the look of it: the runs have switched often, and only ever between two values."""
        return ~self._graded & (self._jumps.sum(axis=1) >= _LEAST_SWITCHES)

    @property
    def unseen(self) -> Array:
        """Every run of every plan gave one value, and nothing declared says how far another could be."""
        return self.assumed & ~(self.greatest > self.least)

    @property
    def surprise(self) -> Array:
        """The size of rare jumps that stand far apart from the everyday noise, or zero if none was seen."""
        above, lasting = (it[:, ::-1].cumsum(axis=1)[:, ::-1] for it in (self._jumps, self._lasting))
        rare, valley = above[:, _GAP:], above[:, :-_GAP] - above[:, _GAP:]
        apart = (rare > 0) & (valley <= np.where(rare > 2 * _GAP, rare / 2, 0))
        found = (apart & (rare + valley <= _RARE * above[:, :1]) & (lasting[:, _GAP:] <= rare / 4)).any(
            axis=1
        )
        return np.maximum(self.jump * found, self._expected)

    @property
    def rare_jump(self) -> Array:
        """The size of a rare event, where the runs have shown one clearly. Otherwise zero."""
        return np.where(self.two_valued, self.jump, self.surprise)

    @property
    def eventful(self) -> Array:
        """The noise comes in rare jumps, so that a few calm runs say little."""
        seldom = self._jumps.sum(axis=1) <= _RARE * self._repeats
        return ~self.exact & ~self.steady & (seldom | ~self._graded | (self.surprise > 0))

    def spare(self, wanted: Array) -> Array:
        """The room to keep inside limits of zero: as `wanted`, but at most half of the most that any run had.

        More would send a search to its safest, dearest plan, only for lack of runs.
        """
        return np.minimum(wanted, np.where(self.least < 0, -self.least / 2, np.inf))

    def unmet(self, runs: int) -> Array:
        """What one more rare event would add to a mean of so many runs. Zero for ordinary noise."""
        return self.event * self.eventful / (runs + 1)

    @property
    def event(self) -> Array:
        """How far to expect a run to stray, for a plan whose own runs have hardly varied."""
        between_plans = np.where(self.steady, 0, np.maximum(self.greatest - self.least, 0))
        return np.where(self.jump > 0, self.jump, between_plans)


def _count_by_power(counts: Array, jumps: Array) -> None:
    for own, column in zip(counts, jumps.T, strict=True):
        powers = np.frexp(column[column > 0])[1].clip(-_POWERS, _POWERS)
        own += np.bincount(powers + _POWERS, minlength=len(own))
