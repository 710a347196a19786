"""Boxes that tile the space, each maintained, pruned or undecided."""

import numpy as np

from engine.boxes import Boxes
from engine.results import Guarantee, LevelSet, Samples
from engine.space import Array, Space

MAINTAINED, UNDECIDED, PRUNED = -1, 0, 1


class Partition:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.lower = space.lower[None].copy()
        self.upper = space.upper[None].copy()
        self.shares = np.ones(1)
        self.classes = np.full(1, UNDECIDED)
        #: The iteration at which each box got its class.
        self.since = np.zeros(1, dtype=int)

    def __len__(self) -> int:
        return len(self.shares)

    def share(self, kind: int) -> float:
        return float(self.shares[self.classes == kind].sum())

    def sides(self, boxes: Array) -> Array:
        """Sides as shares of their axes, and zero where a side is too short to halve."""
        lower, upper = self.lower[boxes], self.upper[boxes]
        room = np.where(self.space.discrete, 0, 4 * np.spacing(np.maximum(abs(lower), abs(upper))))
        return self.space.sides(lower, upper) * (upper - lower > room)

    def sizes(self, boxes: Array) -> Array:
        """How many plans each box holds."""
        if not self.space.discrete.all():
            return np.full(len(boxes), np.inf)
        with np.errstate(over="ignore"):
            return (self.upper[boxes] - self.lower[boxes] + 1).prod(axis=1)

    def sample(self, rng: np.random.Generator, owners: Array) -> Array:
        """One uniform plan from each box named."""
        return self.space.sample(rng, len(owners), self.lower[owners], self.upper[owners])

    def by_volume(self, rng: np.random.Generator, boxes: Array, count: int) -> Array:
        """The boxes of `count` independent uniform plans from the union of `boxes`."""
        shares = self.shares[boxes]
        return rng.choice(boxes, count, p=shares / shares.sum())

    def split(self, boxes: Array, axes: Array, plans: Array, owners: Array) -> Array:
        """Halve `boxes`, and move `plans` to their new `owners` in place.

        First halves keep their numbers. Returns the numbers of the second halves.
        """
        first_upper, second_lower = self.space.halve(self.lower[boxes], self.upper[boxes], axes)
        seconds = len(self) + np.arange(len(boxes))
        rows, places = members(boxes, owners, len(self))
        beyond = plans[rows, axes[places]] >= second_lower[places, axes[places]]
        owners[rows[beyond]] = seconds[places[beyond]]

        self.lower = np.concatenate([self.lower, second_lower])
        self.upper = np.concatenate([self.upper, self.upper[boxes]])
        self.upper[boxes] = first_upper
        self.shares = np.append(self.shares, self.space.shares(second_lower, self.upper[seconds]))
        self.shares[boxes] = self.space.shares(self.lower[boxes], first_upper)
        self.classes = np.append(self.classes, self.classes[boxes])
        self.since = np.append(self.since, self.since[boxes])
        return seconds

    def mark(self, boxes: Array, classes: Array | int, iteration: int) -> None:
        self.since[boxes[self.classes[boxes] != classes]] = iteration
        self.classes[boxes] = classes

    def level_set(
        self,
        interval: tuple[float, float],
        evaluations: int,
        iteration: int,
        guarantee: Guarantee | None,
        samples: Samples,
        notes: tuple[str, ...],
    ) -> LevelSet:
        maintained, pruned, undecided = (
            Boxes(self.lower[rows], self.upper[rows], self.shares[rows], self.since[rows])
            for rows in (np.flatnonzero(self.classes == kind) for kind in (MAINTAINED, PRUNED, UNDECIDED))
        )
        return LevelSet(
            maintained, pruned, undecided, interval, evaluations, iteration, guarantee, samples, notes
        )


def members(boxes: Array, owners: Array, total: int) -> tuple[Array, Array]:
    """The rows of the points that lie in `boxes`, and for each its box's place in `boxes`."""
    places = np.full(total, -1)
    places[boxes] = np.arange(len(boxes))
    rows = np.flatnonzero((places >= 0)[owners])
    return rows, places[owners[rows]]
