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
#: Trusting a plan's extreme replications adds the risk of less than this many looks, and one more.
_EXTREMES = 4
MISSES = LOOKS + _EXTREMES + 1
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

    def raised_by(self, local: Array) -> "Noise":
        """The same for each of many plans, whose own neighbours can raise the deviation up to twofold."""
        return Noise(np.clip(local, self.variance, 4 * self.variance), self.jump)


class Tally:
    """Plans, and the sums of their independent replications."""

    def __init__(self, evaluator: Evaluator, plans: Array) -> None:
        self._evaluator = evaluator
        self.plans = plans
        self.counts = np.zeros(len(plans), dtype=int)
        # The first replication, then the sum, sum of squares, least and greatest of the deviations from it.
        # Deviations let an output without noise keep its exact ties.
        self._table = np.zeros((5 if evaluator.problem.noisy else 1, len(plans), evaluator.width))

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
        starts, new = np.cumsum(extra) - extra, self.counts[rows] == 0
        self._table[0, rows[new]] = values[starts[new]]
        self.counts[rows] += extra
        if self._evaluator.problem.noisy:
            first, sums, squares, least, greatest = self._table
            deviations = values - np.repeat(first[rows], extra, axis=0)
            sums[rows] += np.add.reduceat(deviations, starts)
            squares[rows] += np.add.reduceat(deviations**2, starts)
            least[rows] = np.minimum(least[rows], np.minimum.reduceat(deviations, starts))
            greatest[rows] = np.maximum(greatest[rows], np.maximum.reduceat(deviations, starts))

    def extend(self, plans: Array) -> Array:
        """Add plans that have no replications yet, and return their rows."""
        rows = len(self.plans) + np.arange(len(plans))
        self.plans = np.concatenate([self.plans, plans])
        self.counts = np.pad(self.counts, (0, len(plans)))
        self._table = np.pad(self._table, ((0, 0), (0, len(plans)), (0, 0)))
        return rows

    def keep(self, rows: Array) -> None:
        self.plans, self.counts, self._table = self.plans[rows], self.counts[rows], self._table[:, rows]

    @property
    def means(self) -> Array:
        if not self._evaluator.problem.noisy:
            return self._table[0]
        return self._table[0] + self._table[1] / np.maximum(self.counts, 1)[:, None]

    @property
    def variances(self) -> Array:
        counts = np.maximum(self.counts, 2)[:, None]
        return np.maximum(self._table[2] - self._table[1] ** 2 / counts, 0) / (counts - 1)

    @property
    def jumps(self) -> Array:
        """The square of the furthest that each output has been from its first replication."""
        return (self._table[3:] ** 2).max(axis=0)

    def intervals(self, noise: Noise | None, miss: float) -> tuple[Array, Array]:
        """The lower and upper ends for each mean.

        With normal noise, the chance that any output ever passes a given end is at most `MISSES` × `miss`.
        """
        means = self.means
        if noise is None:
            return means, means
        miss /= max(1, int(((noise.jump > 0) | self._table[2].any(axis=0)).sum()))
        counts = np.maximum(self.counts, 2)[:, None]
        distinct, places = np.unique(counts.ravel(), return_inverse=True)
        student = -stdtrit(distinct - 1, miss)[places, None]
        # Room for two jumps that have not been seen, so that equal replications never look exact.
        unseen = student * np.sqrt(2 * noise.jump) / counts
        own = np.sqrt(student**2 * self.variances / counts + unseen**2)
        # A very noisy plan is still clear of the level when all its replications are.
        extremes = abs(self._table[0] + self._table[3:] - means) + unseen
        margins = np.where(0.5**counts <= _EXTREMES * miss, np.minimum(own, extremes), own)
        margins = np.maximum(margins, -ndtri(miss) * np.sqrt(noise.variance / counts))
        return means - margins[0], means + margins[1]

    def look_again(self, unclear: Array, worth: Array, allowance: int) -> bool:
        """Double the replications of the unclear plans that repay it best. False if none can be."""
        remaining = self._evaluator.remaining
        rows = np.flatnonzero(unclear & (self.counts < LAST_LOOK) & (self.counts <= remaining))
        rows = rows[np.argsort(-worth[rows] / self.counts[rows] ** 1.5, kind="stable")]
        affordable = np.count_nonzero(np.cumsum(self.counts[rows]) <= min(allowance, remaining))
        rows = rows[: max(1, int(affordable))]
        self.replicate(rows, self.counts[rows])
        return len(rows) > 0
