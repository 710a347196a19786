"""Running means and spreads of many plans' replications."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from engine.space import Array


@dataclass(frozen=True, eq=False)
class Moments:
    """What is kept of each plan's replications. Index it to take plans, and add two to join theirs."""

    counts: Array
    #: [6, plans, outputs]: the first replication; then, of the deviations from it, the sums of three powers,
    #: the least and the greatest. Deviations keep exact ties, and a large mean cannot swamp a small spread.
    _table: Array

    @classmethod
    def empty(cls, plans: int, outputs: int, noisy: bool = True) -> Self:
        """Plans without replications. If not `noisy`, only their means are kept."""
        return cls(np.zeros(plans, dtype=int), np.zeros((6 if noisy else 1, plans, outputs)))

    @classmethod
    def of(cls, runs: Array) -> Self:
        """From outputs [plans, replications, outputs]."""
        moments = cls.empty(len(runs), runs.shape[2])
        moments.add(np.arange(len(runs)), runs.shape[1], runs)
        return moments

    def add(self, rows: Array, counts: Array | int, values: Array) -> None:
        """Take in `values`: `counts` replications, at least one, of each of the distinct `rows` in turn."""
        counts, values = np.broadcast_to(counts, len(rows)), values.reshape(-1, self._table.shape[2])
        starts, new = np.cumsum(counts) - counts, self.counts[rows] == 0
        self._table[0, rows[new]] = values[starts[new]]
        self.counts[rows] += counts
        if len(self._table) > 1 and len(rows):
            first, sums, squares, cubes, least, greatest = self._table
            deviations = values - np.repeat(first[rows], counts, axis=0)
            sums[rows] += np.add.reduceat(deviations, starts)
            squares[rows] += np.add.reduceat(deviations**2, starts)
            cubes[rows] += np.add.reduceat(deviations**2 * deviations, starts)
            least[rows] = np.minimum(least[rows], np.minimum.reduceat(deviations, starts))
            greatest[rows] = np.maximum(greatest[rows], np.maximum.reduceat(deviations, starts))

    @property
    def means(self) -> Array:
        """[plans, outputs], like all that follow."""
        if len(self._table) == 1:
            return self._table[0]
        return self._table[0] + self._table[1] / np.maximum(self.counts, 1)[:, None]

    @property
    def variances(self) -> Array:
        """Of one replication."""
        counts = np.maximum(self.counts, 2)[:, None]
        return np.maximum(self._table[2] - self._table[1] ** 2 / counts, 0) / (counts - 1)

    @property
    def errors(self) -> Array:
        """The standard errors of the means."""
        return np.sqrt(self.variances / np.maximum(self.counts, 1)[:, None])

    @property
    def skewness(self) -> Array:
        """Above zero when the long tail is on the high side."""
        mean, square, cube = self._table[1:4] / np.maximum(self.counts, 1)[:, None]
        scale = np.maximum(square - mean**2, 0) ** 1.5
        return np.divide(
            cube - 3 * mean * square + 2 * mean**3, scale, out=np.zeros_like(mean), where=scale > 0
        )

    @property
    def extremes(self) -> Array:
        """The least and the greatest replications."""
        return self._table[0] + self._table[4:]

    @property
    def jumps(self) -> Array:
        """The furthest that each output has been from its first replication."""
        return abs(self._table[4:]).max(axis=0)

    def student(self, miss: Array | float) -> Array:
        """Student's t, as a column, that is exceeded with chance `miss`: one for all, or one a count."""
        distinct, first, places = np.unique(self.counts, return_index=True, return_inverse=True)
        chances = np.broadcast_to(miss, (len(self), 1))[first]
        return -stdtrit(np.maximum(distinct - 1, 1)[:, None], chances)[places]

    def margins(self, confidence: float = 0.95) -> Array:
        """Half the width of the t intervals. One replication has an infinite margin."""
        return np.where(self.counts[:, None] > 1, self.student((1 - confidence) / 2) * self.errors, np.inf)

    def resized(self, counts: Array) -> Self:
        """As if each plan had so many replications, just like those it has."""
        table = self._table.copy()
        table[1:4] *= (counts / self.counts)[:, None]
        return type(self)(counts, table)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)(self.counts[rows], self._table[:, rows])

    def __add__(self, other: Self) -> Self:
        return type(self)(np.append(self.counts, other.counts), np.hstack([self._table, other._table]))


def mean_and_margin(replications: Array, axis: int = 0, confidence: float = 0.95) -> tuple[Array, Array]:
    """Means along an axis, and half the width of their t intervals."""
    runs = np.moveaxis(replications, axis, 0)
    margins = Moments.of(runs.reshape(1, len(runs), -1)).margins(confidence)
    return runs.mean(axis=0), margins.reshape(runs.shape[1:])
