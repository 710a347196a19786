"""Running means of replicated plans, and intervals that allow for skew and rare events."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from engine.evaluator import Evaluator
from engine.levelset.samples import smallest
from engine.space import Array

#: A plan's interval is looked at after 8, 16, 32, ... replications, and at most `LOOKS` times.
FIRST_LOOK = 8
LOOKS = 12
LAST_LOOK = FIRST_LOOK << (LOOKS - 1)
_NUMBERS_A_BATCH = 4_000_000


@dataclass(frozen=True, eq=False)
class Noise:
    """What other plans say about each output's noise, which a few replications of one plan can hide."""

    #: The variance of plans near the output's limit.
    variance: Array
    #: The square of a typical jump, among the nearest plans that varied at all.
    jump: Array

    @classmethod
    def near(cls, limits: Array, means: Array, variances: Array, jumps: Array) -> "Noise":
        variance, jump = np.zeros((2, len(limits)))
        for output, limit in enumerate(limits):
            distances = abs(means[:, output] - min(limit, means[:, output].max()))
            variance[output] = variances[smallest(distances, len(means) // 8 + 1), output].mean()
            if len(varied := np.flatnonzero(jumps[:, output] > 0)):
                nearest = varied[smallest(distances[varied], 50)]
                jump[output] = np.median(jumps[nearest, output])
        return cls(variance, jump)


class Tally:
    """Plans, and the sums of their independent replications."""

    def __init__(self, evaluator: Evaluator, plans: Array) -> None:
        self._evaluator = evaluator
        self.plans = plans
        self.counts = np.zeros(len(plans), dtype=int)
        # Sums are taken about the first replication, so that an output without noise keeps its exact ties.
        self._first, self._sums, self._squares = np.zeros((3, len(plans), evaluator.width))
        #: The square of the furthest that each output has been from its first replication.
        self.jumps = np.zeros_like(self._first)

    def replicate(self, rows: Array, more: Array | int) -> None:
        """Give each of the distinct `rows` so many more replications."""
        extra = np.broadcast_to(more, len(rows))
        rows, extra = rows[extra > 0], extra[extra > 0]
        batches = np.cumsum(extra) * (self.plans.shape[1] + self._evaluator.width) // _NUMBERS_A_BATCH
        for batch in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(batches)) + 1):
            if len(batch):
                self._add(rows[batch], extra[batch])

    def _add(self, rows: Array, extra: Array) -> None:
        values = self._evaluator.evaluate(np.repeat(self.plans[rows], extra, axis=0))
        starts = np.cumsum(extra) - extra
        new = self.counts[rows] == 0
        self._first[rows[new]] = values[starts[new]]
        deviations = values - np.repeat(self._first[rows], extra, axis=0)
        self._sums[rows] += np.add.reduceat(deviations, starts)
        self._squares[rows] += np.add.reduceat(deviations**2, starts)
        self.jumps[rows] = np.maximum(self.jumps[rows], np.maximum.reduceat(deviations**2, starts))
        self.counts[rows] += extra

    def extend(self, plans: Array) -> Array:
        """Add plans that have no replications yet, and return their rows."""
        rows = len(self.plans) + np.arange(len(plans))
        self.plans = np.concatenate([self.plans, plans])
        self.counts = np.pad(self.counts, (0, len(plans)))
        self._first, self._sums, self._squares, self.jumps = (
            np.pad(sums, ((0, len(plans)), (0, 0)))
            for sums in (self._first, self._sums, self._squares, self.jumps)
        )
        return rows

    def keep(self, rows: Array) -> None:
        self.plans, self.counts, self.jumps = self.plans[rows], self.counts[rows], self.jumps[rows]
        self._first, self._sums, self._squares = self._first[rows], self._sums[rows], self._squares[rows]

    @property
    def means(self) -> Array:
        return self._first + self._sums / np.maximum(self.counts, 1)[:, None]

    @property
    def variances(self) -> Array:
        counts = np.maximum(self.counts, 2)[:, None]
        return np.maximum(self._squares - self._sums**2 / counts, 0) / (counts - 1)

    def margins(self, noise: Noise, miss: float) -> Array:
        """Margins that normal noise exceeds, on a given side and in any output, with chance at most `miss`.

        Each is a t margin with room for two unseen jumps, and at least that of a plan near the limit.
        """
        miss /= max(1, np.count_nonzero((noise.jump > 0) | self._squares.any(axis=0)))
        counts = np.maximum(self.counts, 2)
        distinct, places = np.unique(counts, return_inverse=True)
        student = -stdtrit(distinct - 1, miss)[places, None]
        own = student * np.sqrt(self.variances + 2 * noise.jump / counts[:, None])
        return np.maximum(own, -ndtri(miss) * np.sqrt(noise.variance)) / np.sqrt(counts)[:, None]

    def look_again(self, unclear: Array, worth: Array, allowance: int) -> bool:
        """Double the replications of the unclear plans that repay it best. False if none can be."""
        remaining = self._evaluator.remaining
        rows = np.flatnonzero(unclear & (self.counts < LAST_LOOK) & (self.counts <= remaining))
        rows = rows[np.argsort(-worth[rows] / self.counts[rows] ** 1.5, kind="stable")]
        affordable = np.count_nonzero(np.cumsum(self.counts[rows]) <= min(allowance, remaining))
        rows = rows[: max(1, int(affordable))]
        self.replicate(rows, self.counts[rows])
        return len(rows) > 0
