"""What the improved variant remembers of a noisy problem, and where it spends replications."""

import math

import numpy as np

from engine.evaluator import Evaluator
from engine.pareto.archive import RUNNERS_UP, places_on
from engine.pareto.dominance import beaten, front_rows, leading_rows
from engine.pareto.neighbours import sharpened
from engine.pareto.proposals import Parents
from engine.pareto.tally import Tally, margins_of
from engine.space import Array

#: A plan is clearly beaten if it still would be when moved this many standard errors in its favour.
_CLEAR = 1.5
#: Replications stop doubling when the noise between plans is this share of the front's extent.
_FINE_ENOUGH = 0.003
#: Bringing the field up to the current replications may cost this share of the search.
_FIELD_SHARE = 0.15
#: Dropped plans still inform their neighbours' estimates.
_MOST_DROPPED = 2_000
#: A larger field means slight noise, which is not worth the time that neighbours take.
_MOST_SHARPENED = 1_000


class Race:
    """The field: plans near the front, all on the same replications. The first `size` are the front."""

    def __init__(self, evaluator: Evaluator, allowance: int) -> None:
        self._evaluator, self._allowance = evaluator, allowance
        self._objectives = len(evaluator.problem.objectives)
        self.replications = min(2, allowance)
        self._field = self._dropped = Tally.of(evaluator, np.empty((0, evaluator.space.dimension)), 1)
        self.values = self._field.means
        self.size = 0
        self._open = np.empty(0, dtype=bool)

    @property
    def plans(self) -> Array:
        return self._field.plans

    def add(self, plans: Array) -> tuple[Array, Array]:
        """Replicate new plans: a quarter as often as the field, and fully unless clearly beaten by then.

        Returns their first estimates, and each one's row on the front or -1.
        """
        if self.replications < 8 or len(self._field) == 0:
            entrants = Tally.of(self._evaluator, plans, self.replications)
            return entrants.means, places_on(self._rank(entrants + self._field), len(plans))
        entrants = Tally.of(self._evaluator, plans, self.replications // 4)
        passed = self._in_contention(
            entrants.means, entrants.errors, self._field.quarter, 1 * 2 * self._noise()
        )
        self._dropped = entrants[~passed] + self._dropped
        front = self._rank(entrants[passed].doubled(self._evaluator, times=2) + self._field)
        places = np.full(len(plans), -1)
        places[passed] = places_on(front, passed.sum())
        return entrants.means, places

    def wants_more(self, progress: float) -> bool:
        """Whether to double the replications. Early on, trying many plans matters more than precision."""
        most = 1.0 * math.sqrt(self._allowance / self._evaluator.space.dimension)
        extent = np.ptp(self.values[: max(self.size, 2), : self._objectives], axis=0)
        blurred = (self._noise() > _FINE_ENOUGH * extent).any()
        limits = slice(self._objectives, None)
        in_doubt = (np.abs(self.values[:, limits]) < _CLEAR * self._field.errors[:, limits]).mean(
            axis=0
        ) > 0.1
        return 2 * self.replications <= most * progress**1.0 and bool(blurred or in_doubt.any())

    def double(self, affordable: int) -> bool:
        """Double the replications of the field, if so many more are enough for at least its front."""
        count = min(affordable // self.replications, self._capacity(2 * self.replications))
        if affordable // self.replications < min(self.size, self._capacity(2 * self.replications)):
            return False
        rows = leading_rows(self._cautious(self.values, self._field), self._objectives, count)
        self._dropped = self._field[np.delete(np.arange(len(self._field)), rows)] + self._dropped
        self.replications *= 2
        self._rank(self._field[rows].doubled(self._evaluator))
        return True

    def finalists(self, count: int) -> Array:
        """At most `count` plans to simulate afresh: the front, and a few close behind it."""
        rows = np.flatnonzero(self._open)
        count = min(count, int(1.5 * self.size) + 3)
        return self.plans[
            rows[leading_rows(self._cautious(self.values, self._field)[rows], self._objectives, count)]
        ]

    def parents(self) -> Parents:
        return Parents(self.plans, self.values[: self.size, : self._objectives])

    def contenders(self) -> Array:
        return self.plans[self._open]

    def margins(self) -> Array:
        return margins_of(self._field.squares, self._field.counts)

    def _capacity(self, replications: int) -> int:
        return max(8, int(_FIELD_SHARE * self._allowance / replications))

    def _noise(self) -> Array:
        """The standard error of each objective, less what all plans share, which cannot change their order."""
        return self._field.wobble[:, : self._objectives].std(axis=0)

    def _cautious(self, values: Array, tally: Tally) -> Array:
        """Limits count as met only with a standard error to spare, or fresh replications would undo half."""
        return values + tally.errors * (np.arange(values.shape[1]) >= self._objectives)

    def _in_contention(self, values: Array, errors: Array, rivals: Array, noise: Array) -> Array:
        goals, limits = slice(self._objectives), slice(self._objectives, None)
        front = rivals[front_rows(rivals, self._objectives)]
        missed = np.maximum(values[:, limits] - _CLEAR * errors[:, limits], 0).sum(axis=1)
        if (least := np.maximum(front[0, limits], 0).sum()) > 0:
            return missed <= least
        return (missed == 0) & ~beaten(values[:, goals] - _CLEAR * noise, front[:, goals])

    def _rank(self, field: Tally) -> Array:
        """Make these plans the field, best first, less those out of contention. Returns the front's rows."""
        self._field, self._dropped = field, self._dropped[:_MOST_DROPPED]
        values = field.means.copy()
        if len(field) <= _MOST_SHARPENED:
            goals = slice(self._objectives)
            values[:, goals] = sharpened(self._evaluator.space, field, self._dropped)[:, goals]
        cautious = self._cautious(values, field)
        front = front_rows(cautious, self._objectives)
        still_open = self._in_contention(values, field.errors, cautious, self._noise())
        still_open[front] = True
        count = min(self._capacity(self.replications), still_open.sum() + RUNNERS_UP)
        rest = np.delete(np.arange(len(field)), front)
        behind = leading_rows(
            cautious[rest], self._objectives, max(count - len(front), min(count // 4, RUNNERS_UP))
        )
        kept = np.append(front, rest[behind])
        self._dropped = field[np.delete(rest, behind)] + self._dropped
        self._field, self.values, self._open, self.size = (
            field[kept],
            values[kept],
            still_open[kept],
            len(front),
        )
        return front
