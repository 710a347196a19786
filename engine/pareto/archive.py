"""What the improved variant remembers of an exact problem: the front, and a few plans behind it."""

import numpy as np

from engine.evaluator import Evaluator
from engine.pareto.dominance import front_rows, leading_rows, spread_rows
from engine.pareto.proposals import Parents
from engine.space import Array

RUNNERS_UP = 40
#: A front is thinned to this many plans, so that memory stays level.
MOST_KEPT = 20_000


class Archive:
    """The first `size` rows are the front. `Race` has the same shape, for noisy problems."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._objectives = len(evaluator.problem.objectives)
        self.plans = np.empty((0, evaluator.space.dimension))
        self.values = np.empty((0, evaluator.width))
        self.size = 0

    def add(self, plans: Array) -> tuple[Array, Array]:
        """Evaluate new plans. Returns their outputs, and each one's row on the front or -1."""
        outputs = self._evaluator.evaluate(plans)
        # The newest go first and so win ties, which lets the search drift across a plateau.
        everyone, values = np.vstack([plans, self.plans]), np.vstack([outputs, self.values])
        front = front_rows(values, self._objectives)
        rest = np.delete(np.arange(len(values)), front)
        front = front[spread_rows(values[front, : self._objectives], MOST_KEPT)]
        kept = np.append(front, rest[leading_rows(values[rest], self._objectives, RUNNERS_UP)])
        self.plans, self.values, self.size = everyone[kept], values[kept], len(front)
        return outputs, places_on(front, len(plans))

    def parents(self) -> Parents:
        return Parents(self.plans, self.values[: self.size, : self._objectives])

    def contenders(self) -> Array:
        return self.plans[: self.size]

    def margins(self) -> Array:
        return np.zeros_like(self.values)


def places_on(front: Array, newcomers: int) -> Array:
    """Where each of the first `newcomers` rows stands in `front`, or -1."""
    places = np.full(newcomers, -1)
    places[front[front < newcomers]] = np.flatnonzero(front < newcomers)
    return places
