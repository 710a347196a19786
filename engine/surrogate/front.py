"""A trade-off from few runs: batches of the plans that would add most to the front if the model is lucky."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.best.contest import distinct
from engine.estimates import violation
from engine.evaluator import Evaluator
from engine.pareto.answer import Reporter
from engine.pareto.dominance import front_rows, leading_rows
from engine.pareto.improved import improved
from engine.pareto.partition import Partition
from engine.results import Front
from engine.space import Array
from engine.surrogate.candidates import around
from engine.surrogate.model import Surrogate

PREDICTED = (
    "These figures are a prediction from the runs so far. They have not yet been checked on fresh runs."
)

#: A front is only as good as the number of plans that can be checked, so the check gets a large share.
_OPENING, _FRESH_SHARE = 0.25, 0.35
_LEAST_FRESH, _MOST_FINALISTS, _HANDED_OVER = 4, 80, 40
_CANDIDATES, _PARENTS = 400, 150
#: Volumes are measured along this many directions, to a point this share of the front's extent beyond it.
_DIRECTIONS, _BEYOND = 512, 0.1
#: In the model's deviations: how lucky a proposal may be, and how far inside a limit a finalist must be.
_OPTIMISM, _CAUTION = 1.5, 1.5


def guided(evaluator: Evaluator, share: float) -> Iterator[Front]:
    """The surrogate does this share of the search. MOPBnB does the rest, or takes over if it gives up."""
    noisy, reporter, partition = evaluator.problem.noisy, Reporter(evaluator), Partition(evaluator.space)
    search = FrontSearch(evaluator, int(share * (1 - _FRESH_SHARE * noisy) * evaluator.remaining))
    surrogate, recorded = search.surrogate, 0
    for _ in search.rounds():
        reporter.record(surrogate.plans[recorded:], surrogate.averages[recorded:])
        recorded, (plans, values) = len(surrogate.plans), search.estimates()
        partition.update(plans[front_rows(values, len(evaluator.problem.objectives))], reporter.iteration + 1)
        margins = np.full_like(values, np.inf if noisy else 0)
        yield (latest := reporter.front(plans, values, margins, partition.retained(), (PREDICTED,) * noisy))
    if share < 1 or surrogate.gave_up:
        known = search.finalists(_HANDED_OVER) if noisy and not surrogate.gave_up else latest.plans
        yield from (
            replace(it, iteration=it.iteration + latest.iteration) for it in improved(evaluator, known)
        )
    elif noisy:
        plans = search.finalists(min(evaluator.remaining // _LEAST_FRESH, _MOST_FINALISTS))
        partition.update(plans, reporter.iteration + 1)
        yield reporter.confirmed(plans, evaluator.remaining // len(plans), partition.retained())


class FrontSearch:
    """Finds plans worth simulating afresh. It makes no claim about them."""

    def __init__(self, evaluator: Evaluator, allowance: int) -> None:
        self.surrogate = Surrogate(evaluator, allowance, sharing=1 if evaluator.problem.constraints else 4)
        self._goals = len(evaluator.problem.objectives)
        directions = np.abs(evaluator.rng.normal(size=(_DIRECTIONS, self._goals))) + 1e-9
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def rounds(self) -> Iterator[None]:
        """Pauses after each batch. Ends early if the model predicts badly."""
        return self.surrogate.rounds(_OPENING, self._proposals)

    def estimates(self) -> tuple[Array, Array]:
        """The plans tried, and their outputs: as the model has them, unless they are exact."""
        plans, means = self.surrogate.pooled()
        return plans, self._shifted(plans, 0, 0) if self.surrogate.noisy else means

    def finalists(self, count: int) -> Array:
        """Up to `count` plans that cover the front, on a cautious view of each."""
        pool, values = self._evolved(*self.estimates(), 0.5, _CAUTION, untried=False)
        front = front_rows(values, self._goals)
        ends = front[values[front, : self._goals].argmin(axis=0)]
        rows = np.append(ends, self._most_volume(values, count, values[ends]))
        return distinct(pool[rows])[:count]

    def _proposals(self, size: int) -> Array:
        tried, known = self.estimates()
        pool, hoped = self._evolved(tried, known, -_OPTIMISM, -0.5, untried=not self.surrogate.noisy)
        return pool[self._most_volume(hoped, size, known)] if len(pool) else pool

    def _shifted(self, plans: Array, goals: float, limits: float) -> Array:
        """Predicted outputs, moved by so many deviations."""
        means, deviations = self.surrogate.predict(plans)
        shifts = np.where(np.arange(means.shape[1]) < self._goals, goals, limits)
        return self.surrogate.outputs(means + shifts * deviations)

    def _evolved(
        self, tried: Array, known: Array, goals: float, limits: float, untried: bool
    ) -> tuple[Array, Array]:
        """Plans on and near the front of the shifted predictions, with those predictions."""
        surrogate, space, rng = self.surrogate, self.surrogate.space, self.surrogate.rng
        parents = tried[leading_rows(known, self._goals, _PARENTS // 3)]
        pool = np.vstack([parents, space.sample(rng, _CANDIDATES // 2)])
        for _ in range(3):
            pool = distinct(np.vstack([pool, around(space, rng, parents, _CANDIDATES)]))
            if untried and len(pool := surrogate.untried(pool)) == 0:
                return pool, known[:0]
            values = self._shifted(pool, goals, limits)
            rows = self._leading(values)
            pool = parents = pool[rows]
        return pool, values[rows]

    def _leading(self, values: Array) -> Array:
        front = front_rows(values, self._goals)
        if len(front) <= _PARENTS:
            return leading_rows(values, self._goals, max(len(front), _PARENTS // 5))
        ends = front[values[front, : self._goals].argmin(axis=0)]
        return np.union1d(ends, self.surrogate.rng.choice(front, _PARENTS, replace=False))

    def _most_volume(self, values: Array, count: int, known: Array) -> Array:
        """Rows that, one after another, add most hypervolume to `known`. When none adds any, start anew."""
        goals = self._goals
        missed = violation(values, goals)
        if missed.min() > 0:
            return np.argsort(missed, kind="stable")[:count]
        rows, known = np.flatnonzero(missed == 0), known[violation(known, goals) == 0, :goals]
        both = np.vstack([values[rows, :goals], known])
        front = both[front_rows(both, goals)]
        extent = np.ptp(front, axis=0)
        extent = np.where(extent > 0, extent, np.ptp(both, axis=0) + 1e-12)
        room = np.maximum(1 + _BEYOND - (both - front.min(axis=0)) / extent, 0)
        # A set's volume is in proportion to the mean over directions of its reach ** goals.
        reaches = (
            np.minimum.reduce([np.outer(room[:, at], 1 / self._directions[:, at]) for at in range(goals)])
            ** goals
        )
        reached, reaches = reaches[len(rows) :].max(axis=0, initial=0), reaches[: len(rows)]
        taken: list[int] = []
        for _ in range(min(count, len(rows))):
            gains = np.maximum(reaches - reached, 0).sum(axis=1)
            if gains.max() == 0:
                reached, gains = 0 * reached, reaches.sum(axis=1)
            gains[taken] = -1
            taken.append(int(gains.argmax()))
            reached = np.maximum(reached, reaches[taken[-1]])
            reaches[taken[-1]] = 0
        return rows[taken]
