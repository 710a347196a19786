"""What the improved variant remembers of a noisy problem, and where it spends replications."""

import math

import numpy as np

from engine.evaluator import Evaluator
from engine.pareto.archive import MOST_KEPT, RUNNERS_UP, places_on
from engine.pareto.dominance import beaten, front_rows, leading_rows, nearest, scaled, spread_rows, untied
from engine.pareto.entrants import Entrants
from engine.pareto.neighbours import sharpened
from engine.pareto.proposals import Parents
from engine.space import Array

#: A plan is clearly beaten if it still would be when moved this many standard errors in its favour.
_CLEAR = 1.5
#: Replications stop doubling when the noise between plans is this share of the spacing that the field allows.
_FINE_ENOUGH = 0.7
#: Bringing the field up to the current replications may cost this share of the search.
_FIELD_SHARE = 0.15
#: Replications reach at most this times the root of the search's budget, over the number of decisions.
_PACE = 1.5
#: Rare events need so many times more.
_PACE_FOR_EVENTS = 3
#: Replications also double while this share of the field is too near a limit to call.
_DOUBTFUL = 0.1
_LEAST_SCREENED = 8
_LEAST_FIELD = 8
#: Dropped plans still inform their neighbours' estimates.
_MOST_DROPPED = 2_000
#: A larger field means slight noise, which is not worth the time that neighbours take.
_MOST_SHARPENED = 1_000
#: Neighbours must remove this share of the noise's variance, or they rest for some rounds.
_WORTH_SHARPENING = 0.25
_REST_ROUNDS = 8
_NOISE_SAMPLE = 500


class Race:
    """The field: plans near the front, all on the same replications. The first `size` are the front."""

    def __init__(self, evaluator: Evaluator, allowance: int) -> None:
        self._evaluator, self._allowance = evaluator, allowance
        self._objectives = len(evaluator.problem.objectives)
        self.replications = min(2, allowance)
        self._field = self._dropped = Entrants.of(evaluator, np.empty((0, evaluator.space.dimension)), 1)
        self.values = self._field.means
        self.size = self._rest = 0
        self._noise = np.zeros(self._objectives)
        self._open = np.empty(0, dtype=bool)

    @property
    def plans(self) -> Array:
        return self._field.plans

    def add(self, plans: Array) -> tuple[Array, Array]:
        """Replicate new plans: a quarter as often as the field, and fully unless clearly beaten by then.

        Returns their first estimates, and each one's row on the front or -1.
        """
        if self.replications < _LEAST_SCREENED or len(self._field) == 0:
            entrants = Entrants.of(self._evaluator, plans, self.replications)
            return entrants.means, places_on(self._rank(entrants + self._field), len(plans))
        entrants = Entrants.of(self._evaluator, plans, self.replications // 4)
        # On a quarter of the replications, the noise is twice as large.
        passed = self._in_contention(entrants.means, entrants.errors, self._field.quarter, 2 * self._noise)
        self._dropped = entrants[~passed] + self._dropped
        front = self._rank(entrants[passed].doubled(self._evaluator, times=2) + self._field)
        places = np.full(len(plans), -1)
        places[passed] = places_on(front, passed.sum())
        return entrants.means, places

    def wants_more(self, progress: float) -> bool:
        """Whether to double the replications: only while noise blurs the front, or who meets a limit.

        Early on, and with many decisions, trying many plans matters more than precision.
        """
        most = _PACE * progress * math.sqrt(self._allowance) / self._evaluator.space.dimension
        if self._evaluator.ranges.eventful.any():
            return 2 * self.replications <= _PACE_FOR_EVENTS * most
        if 2 * self.replications > most:
            return False
        goals, limits = slice(self._objectives), slice(self._objectives, None)
        extent = np.ptp(self.values[: max(self.size, 2), goals], axis=0)
        spacing = extent * self._capacity(2 * self.replications) ** (-1 / (self._objectives - 1))
        in_doubt = np.abs(self.values[:, limits]) < _CLEAR * self._field.errors[:, limits]
        return bool((self._noise > _FINE_ENOUGH * spacing).any() or (in_doubt.mean(axis=0) > _DOUBTFUL).any())

    def double(self, affordable: int, thin: bool) -> bool:
        """Double the field's replications, if `affordable` more are enough. `thin` may shrink the front."""
        capacity = self._capacity(2 * self.replications)
        count = min(affordable // self.replications, capacity)
        if count < (min(self.size, capacity) if thin else self.size):
            return False
        rows = leading_rows(self._cautious(self.values, self._field), self._objectives, count)
        self._dropped = self._field[np.delete(np.arange(len(self._field)), rows)] + self._dropped
        self.replications *= 2
        self._rank(self._field[rows].doubled(self._evaluator))
        return True

    def finalists(self, count: int) -> Array:
        """At most `count` plans to simulate afresh: the front, and about as many close behind it."""
        values = self._cautious(self.values, self._field)[self._open]
        return self.contenders()[leading_rows(values, self._objectives, min(count, 2 * self.size + 2))]

    def parents(self) -> Parents:
        return Parents(self.plans, self.values[: self.size, : self._objectives])

    def contenders(self) -> Array:
        return self.plans[self._open]

    def margins(self) -> Array:
        return self._field.moments.margins()

    @property
    def _unmet(self) -> Array:
        return self._evaluator.ranges.unmet(self.replications)

    def _capacity(self, replications: int) -> int:
        return min(max(_LEAST_FIELD, int(_FIELD_SHARE * self._allowance / replications)), MOST_KEPT)

    def _noise_between(self, field: Entrants) -> Array:
        """Each objective's standard error, less what close rivals share, which cannot change their order."""
        points, wobble = scaled(field.means[:, : self._objectives]), field.wobble[:, : self._objectives]
        rivals = nearest(points, points[:_NOISE_SAMPLE], 4)[:, -1]
        return np.sqrt(((wobble[:_NOISE_SAMPLE] - wobble[rivals]) ** 2).mean(axis=0) / 2)

    def _estimates(self, field: Entrants) -> Array:
        """The means, sharpened by neighbours while that pays. Otherwise it is only tried now and then."""
        values = field.means.copy()
        self._rest -= 1
        if len(field) <= _MOST_SHARPENED and self._rest <= 0:
            goals = slice(self._objectives)
            estimates, saved = sharpened(self._evaluator.space, field, self._dropped)
            if saved[goals].mean() >= _WORTH_SHARPENING:
                values[:, goals] = estimates[:, goals]
            else:
                self._rest = _REST_ROUNDS
        return values

    def _cautious(self, values: Array, entrants: Entrants) -> Array:
        """Limits count as met only with a standard error to spare, or fresh replications would undo half."""
        spare = np.maximum(entrants.errors, self._unmet) * (np.arange(values.shape[1]) >= self._objectives)
        return untied(values + spare, self._objectives, self._unmet)

    def _in_contention(self, values: Array, errors: Array, rivals: Array, noise: Array) -> Array:
        goals, limits = slice(self._objectives), slice(self._objectives, None)
        front = rivals[front_rows(rivals, self._objectives)]
        missed = np.maximum(values[:, limits] - _CLEAR * errors[:, limits], 0).sum(axis=1)
        if (least := np.maximum(front[0, limits], 0).sum()) > 0:
            return missed <= least
        return (missed == 0) & ~beaten(values[:, goals] - _CLEAR * noise, front[:, goals])

    def _rank(self, field: Entrants) -> Array:
        """Make these plans the field, best first, less those out of contention. Returns the front's rows."""
        self._field, self._dropped = field, self._dropped[:_MOST_DROPPED]
        self._noise = self._noise_between(field)
        values = self._estimates(field)
        cautious = self._cautious(values, field)
        front = front_rows(cautious, self._objectives)
        still_open = self._in_contention(values, field.errors, cautious, self._noise)
        still_open[front] = True
        capacity = self._capacity(self.replications)
        wanted = min(capacity, still_open.sum() + RUNNERS_UP) - len(front)
        rest = np.delete(np.arange(len(field)), front)
        front = front[spread_rows(cautious[front, : self._objectives], MOST_KEPT)]
        behind = leading_rows(cautious[rest], self._objectives, max(wanted, min(capacity // 4, RUNNERS_UP)))
        kept = np.append(front, rest[behind])
        self._dropped = field[np.delete(rest, behind)] + self._dropped
        self._field, self.values, self._open = field[kept], values[kept], still_open[kept]
        self.size = len(front)
        return front
