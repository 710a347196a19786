"""Checks a frozen partition on fresh uniform plans. docs/methods/pbnb.md gives the argument."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from engine.estimates.bounds import binomial_bound
from engine.evaluator import Evaluator
from engine.levelset.goal import Goal, meets, ranked
from engine.levelset.partition import MAINTAINED, PRUNED, UNDECIDED
from engine.levelset.replicated import FIRST_LOOK, Noise, Replicated
from engine.levelset.survey import Survey
from engine.results import Guarantee
from engine.space import Array

#: The chance that normal noise falls outside a plan's interval, on one side, at one look.
MISS_A_LOOK = 0.005
#: The chance that the bounds allow for over all looks. For normal noise it is provably under 0.085.
MISS_ALLOWED = 0.1
#: A fixed target needs no interval for the level, so it can allow more. Each look spends a share of the rest.
MISS_AT_A_TARGET, _SPENT_A_LOOK = 0.3, 0.25
#: Set aside from that for trusting a plan's extreme replications.
_FOR_EXTREMES = 0.025
_CORE, _BAND, _OUTER = range(3)


class Audit:
    """A fixed number of independent uniform plans from each of three strata, each with an interval."""

    def __init__(
        self, evaluator: Evaluator, goal: Goal, survey: Survey, noise: Noise | None, near: int, far: int
    ) -> None:
        """Draws `near` plans from the two strata near the level, and `far` from the third."""
        partition = survey.partition
        self._goal, self._partition, self._noise = goal, partition, noise
        self._at_a_target = noise is not None and goal.threshold is not None
        self._miss = 0.0 if noise is None else MISS_AT_A_TARGET if self._at_a_target else MISS_ALLOWED
        # One bound for the maintained boxes, two for the pruned, and three for each end of the interval.
        self._alpha = goal.alpha / (9 if goal.threshold is None else 2 if self._at_a_target else 3)
        # The order in which boxes would be given up is fixed before any plan is drawn.
        self._safest_first = survey.safest_first(noise)

        strata = self._strata()
        self._volumes = np.array([partition.shares[boxes].sum() for boxes in strata])
        effort = np.sqrt(self._volumes[:_OUTER]) * [1, 2 if goal.threshold is None else 1]
        sizes = np.append(near * effort / (effort.sum() or 1), far) * (self._volumes > 0)
        # An empty stratum hands its plans to the others.
        self._sizes = (sizes * (near + far) / (sizes.sum() or 1)).astype(int)
        self._stratum = np.repeat(np.arange(3), self._sizes)
        self._owners = np.empty(len(self._stratum), dtype=int)
        for s in np.flatnonzero(self._sizes):
            self._owners[self._stratum == s] = partition.by_volume(evaluator.rng, strata[s], self._sizes[s])
        if noise is not None:
            self._noise = noise.raised_by(survey.box_variances()[self._owners])
        self.tried = Replicated(evaluator, partition.sample(evaluator.rng, self._owners))
        self.tried.replicate(np.arange(len(self._owners)), 1 if noise is None else FIRST_LOOK)
        self._update()

    def sharpen(self, allowance: int) -> bool:
        """Replicate plans that could still lie either side of an end of the interval. False when done."""
        unclear = np.zeros(len(self._owners), dtype=bool)
        for end in self.interval:
            unclear |= meets(self._lower, end) & ~meets(self._upper, end)
        worth = (self._volumes / np.maximum(self._sizes, 1))[self._stratum]
        if self._at_a_target:
            worth = self._urgency(unclear)
        if self._noise is None or not self.tried.look_again(unclear, worth, allowance):
            return False
        self._update()
        return True

    def conclude(self, iteration: int) -> Guarantee:
        """Return the least safe boxes to undecided until both bounds are at most epsilon."""
        low, high = self.interval
        maintained = self._trim(MAINTAINED, ~meets(self._upper, low), (_CORE,), iteration)
        pruned = self._trim(PRUNED, meets(self._lower, high), (_BAND, _OUTER), iteration)
        return Guarantee(1 - self._goal.alpha, maintained, pruned)

    def _urgency(self, unclear: Array) -> Array:
        """Boxes are given up from the first few suspects on, so those in the safest boxes matter most."""
        urgency = np.zeros(len(unclear))
        for stratum, kind, weight in ((_CORE, MAINTAINED, 2), (_OUTER, PRUNED, 1)):
            rows = np.flatnonzero(unclear & (self._stratum == stratum))
            rows = rows[np.argsort(self._places(kind)[self._owners[rows]], kind="stable")]
            tolerated = 1 + self._goal.epsilon * self._sizes[stratum] / max(self._volumes[stratum], 1e-9) / 2
            urgency[rows] = (weight / np.maximum(np.arange(len(rows)), tolerated)) ** 1.5
        return urgency

    def _places(self, kind: int) -> Array:
        """Each box's place among those of this kind, safest first. Others come after them all."""
        boxes = self._safest_first[kind]
        places = np.full(len(self._partition), len(boxes))
        places[boxes] = np.arange(len(boxes))
        return places

    def _strata(self) -> list[Array]:
        """The maintained boxes; a band around the level; the safely pruned boxes."""
        partition, delta = self._partition, self._goal.delta
        weakest = self._safest_first[PRUNED][::-1]
        if self._goal.threshold is None:
            undecided = np.flatnonzero(partition.classes == UNDECIDED)
            # The first two strata must hold well over delta between them, to fix the interval's top.
            padding = (
                delta
                + (0.4 if self._noise is None else 0.8) * min(delta, 1 - delta)
                - (1 - partition.share(PRUNED))
            )
        else:
            undecided, padding = np.empty(0, dtype=int), 0 if self._at_a_target else 2 * self._goal.epsilon
        cut = np.searchsorted(np.cumsum(partition.shares[weakest]), padding)
        return [self._safest_first[MAINTAINED], np.append(undecided, weakest[:cut]), weakest[cut:]]

    def _at_most(self, suspects: Array, strata: tuple[int, ...] = (_CORE, _BAND, _OUTER)) -> float:
        """Bounds the volume of a set, given the drawn plans whose intervals allow them to be in it."""
        hits = np.bincount(self._stratum[suspects], minlength=3)
        return sum(
            float(self._volumes[s])
            * min(1, binomial_bound(hits[s], self._sizes[s], self._alpha) / (1 - self._miss))
            for s in strata
        )

    def _update(self) -> None:
        miss: Array | float = MISS_A_LOOK
        if self._at_a_target:
            looks = np.log2(self.tried.moments.counts / FIRST_LOOK)[:, None]
            miss = (MISS_AT_A_TARGET - _FOR_EXTREMES) * _SPENT_A_LOOK * (1 - _SPENT_A_LOOK) ** looks
        self._lower, self._upper = map(ranked, self.tried.intervals(self._noise, miss))
        if (threshold := self._goal.threshold) is not None:
            self.interval = (threshold, threshold)
            return
        delta = self._goal.delta
        low = _first(self._lower, lambda level: self._at_most(meets(self._lower, level)) >= delta)
        high = _first(
            self._upper, lambda level: self._at_most(~meets(self._upper, level)) < 1 - delta - 1e-12
        )
        self.interval = (low, high)

    def _trim(self, kind: int, suspects: Array, strata: tuple[int, ...], iteration: int) -> float:
        partition, epsilon, boxes = self._partition, self._goal.epsilon, self._safest_first[kind]
        places = self._places(kind)
        volumes = np.append(0, np.cumsum(partition.shares[boxes]))

        def bound(kept: int) -> float:
            return min(float(volumes[kept]), self._at_most(suspects & (places[self._owners] < kept), strata))

        if (whole := bound(len(boxes))) <= epsilon:
            return whole
        kept = bisect_left(range(len(boxes)), True, key=lambda count: bound(count) > epsilon) - 1
        partition.mark(boxes[kept:], UNDECIDED, iteration)
        if kept == 0 and kind == MAINTAINED:
            return self._maintain_part(boxes[:1], iteration)
        # The cut was chosen by looking at the bounds, so only epsilon itself is established.
        return min(epsilon, float(volumes[kept]))

    def _maintain_part(self, box: Array, iteration: int) -> float:
        """Noisy ties can never be confirmed, and must not empty the level set. Keep epsilon, or one plan."""
        partition = self._partition
        while partition.shares[box[0]] > self._goal.epsilon and (sides := partition.sides(box)).any():
            partition.split(box, sides.argmax(axis=1), self.tried.plans, self._owners)
        partition.mark(box, MAINTAINED, iteration)
        return float(partition.shares[box[0]])


def _first(ranks: Array, holds: Callable[[float], bool]) -> float:
    """The lowest level at which a condition that only switches on, at one of `ranks`, holds."""
    levels = np.concatenate([[-math.inf], np.sort(ranks), [math.inf]])
    return float(levels[bisect_left(levels, True, hi=len(levels) - 1, key=holds)])
