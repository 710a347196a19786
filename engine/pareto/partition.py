"""The boxes of the improved variant: a tree of halvings, whose leaves always partition the space."""

import numpy as np

from engine.boxes import Boxes
from engine.space import Array, Space

#: More retained boxes than this cannot be read in a picture.
_MOST_RETAINED = 400
#: A real side is not halved below this share of its axis.
_LEAST_SIDE = 1 / 128
#: Lets a long side be split even where the good plans are spread along it.
_LEAST_AGREEMENT = 0.2


class Partition:
    """A leaf is retained while it holds a plan that is not clearly beaten, and pruned otherwise.

    Pruning is not final: a pruned leaf comes back if a neighbour of the front does well in it.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._lower, self._upper = space.lower[None].copy(), space.upper[None].copy()
        #: Each node's first child, with the second next to it. Zero marks a leaf.
        self._child = np.zeros(1, dtype=int)
        self._axis = np.zeros(1, dtype=int)
        self._since = np.zeros(1, dtype=int)
        self._retained = np.zeros(1, dtype=int)

    def locate(self, plans: Array) -> Array:
        nodes = np.zeros(len(plans), dtype=int)
        rows = np.flatnonzero(self._child[nodes])
        while len(rows):
            first, axes = self._child[nodes[rows]], self._axis[nodes[rows]]
            nodes[rows] = first + (plans[rows, axes] >= self._lower[first + 1, axes])
            rows = rows[self._child[nodes[rows]] > 0]
        return nodes

    def sample_beside(self, rng: np.random.Generator, plans: Array) -> Array:
        """A uniform plan from the box of each of these."""
        leaves = self.locate(plans)
        return self._space.sample(rng, len(plans), self._lower[leaves], self._upper[leaves])

    def update(self, contenders: Array, iteration: int) -> None:
        """Halve the boxes that hold contenders, largest first, and retain the halves that still do."""
        self._branch(contenders)
        retained = np.unique(self.locate(contenders))
        self._since[np.setdiff1d(retained, self._retained)] = iteration
        self._retained = retained

    def retained(self) -> Boxes:
        lower, upper = self._lower[self._retained], self._upper[self._retained]
        return Boxes(lower, upper, self._space.shares(lower, upper), self._since[self._retained])

    def _branch(self, contenders: Array) -> None:
        leaves, homes, counts = np.unique(self.locate(contenders), return_inverse=True, return_counts=True)
        lower, upper = self._lower[leaves], self._upper[leaves]
        sides = self._space.sides(lower, upper)
        can_halve = np.where(self._space.discrete, upper > lower, sides > 1.5 * _LEAST_SIDE)
        # A variable matters where the good plans agree on one half of it: the other half can then go.
        votes = np.zeros_like(lower)
        np.add.at(votes, homes, np.sign(contenders - (lower + upper)[homes] / 2))
        agreement = np.abs(votes) / (counts[:, None] + 2)
        worth = can_halve * sides * (_LEAST_AGREEMENT + agreement + counts @ agreement / counts.sum())
        largest_first = np.argsort(-np.log(sides).sum(axis=1), stable=True)
        chosen = largest_first[can_halve[largest_first].any(axis=1)][: max(0, _MOST_RETAINED - len(leaves))]
        lower, upper, axes = lower[chosen], upper[chosen], worth[chosen].argmax(axis=1)
        first_upper, second_lower = self._space.halve(lower, upper, axes)
        self._child[leaves[chosen]] = len(self._child) + 2 * np.arange(len(chosen))
        self._axis[leaves[chosen]] = axes
        shape = (-1, self._space.dimension)
        self._lower = np.vstack([self._lower, np.hstack([lower, second_lower]).reshape(shape)])
        self._upper = np.vstack([self._upper, np.hstack([first_upper, upper]).reshape(shape)])
        self._child, self._axis, self._since = (
            np.pad(column, (0, 2 * len(chosen))) for column in (self._child, self._axis, self._since)
        )
