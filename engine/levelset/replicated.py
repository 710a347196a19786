"""Running means of replicated plans, and intervals that allow for skew and rare events."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from engine.estimates import Moments, Ranges
from engine.estimates.bounds import gaffke, reach_of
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
#: The extremes are trusted only at a look with at most this risk.
_SURE = 0.005
#: A rare event may be this many times the typical jump.
_JUMPS = 3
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
        """From plans' [n, outputs] figures, of which `jumps` are squares."""
        variance, jump = np.zeros((2, len(limits)))
        for output, limit in enumerate(limits):
            distances = abs(means[:, output] - min(limit, means[:, output].max()))
            variance[output] = variances[smallest(distances, len(means) // 8 + 1), output].mean()
            if len(varied := np.flatnonzero(jumps[:, output] > 0)):
                nearest = varied[smallest(distances[varied], 50)]
                jump[output] = np.median(jumps[nearest, output])
        return cls(variance, jump)

    def event(self, ranges: Ranges) -> Array:
        """How far a rare event may move one run of a plan near the limit."""
        return np.where(self.jump > 0, np.minimum(_JUMPS * np.sqrt(self.jump), ranges.event), ranges.event)

    def raised_by(self, local: Array) -> "Noise":
        """The same for each of many plans, whose own neighbours can raise the deviation up to twofold."""
        return Noise(np.clip(local, self.variance, 4 * self.variance), self.jump)


class Replicated:
    """Plans, and the moments of their independent replications."""

    def __init__(self, evaluator: Evaluator, plans: Array) -> None:
        self._evaluator = evaluator
        self.plans = plans
        self.moments = Moments.empty(len(plans), evaluator.width, evaluator.problem.noisy)

    def replicate(self, rows: Array, more: Array | int) -> None:
        """Give each of the distinct `rows` so many more replications."""
        extra = np.broadcast_to(more, len(rows))
        rows, extra = rows[extra > 0], extra[extra > 0]
        batches = np.cumsum(extra) * (self.plans.shape[1] + self._evaluator.width) // _NUMBERS_A_BATCH
        for batch in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(batches)) + 1):
            if len(batch):
                plans = np.repeat(self.plans[rows[batch]], extra[batch], axis=0)
                self.moments.add(rows[batch], extra[batch], self._evaluator.evaluate(plans))

    def extend(self, plans: Array) -> Array:
        """Add plans that have no replications yet, and return their rows."""
        rows = len(self.plans) + np.arange(len(plans))
        self.plans = np.concatenate([self.plans, plans])
        self.moments += Moments.empty(len(plans), self._evaluator.width, self._evaluator.problem.noisy)
        return rows

    def keep(self, rows: Array) -> None:
        """Forget all other plans."""
        self.plans, self.moments = self.plans[rows], self.moments[rows]

    def intervals(self, noise: Noise | None, miss: Array | float) -> tuple[Array, Array]:
        """The lower and upper ends for each mean. `miss` is the risk of this look, for all plans or by count.

        With a declared range or normal noise, any output passes a given end with at most that chance.
        Trusting the extremes adds `_EXTREMES` times as much, once.
        """
        moments, means, ranges = self.moments, self.moments.means, self._evaluator.ranges
        if noise is None:
            return means, means
        miss = miss / max(1, int(np.sum(~ranges.exact & ~ranges.steady)))
        counts = np.maximum(moments.counts, 2)[:, None]
        student = moments.student(miss)
        # Room for two jumps that have not been seen, so that equal replications never look exact.
        unseen = student * np.sqrt(2 * noise.jump) / counts
        own = np.sqrt(student**2 * moments.variances / counts + unseen**2)
        # A very noisy plan is still clear of the level when all its replications are.
        extremes = abs(moments.extremes - means) + unseen
        margins = np.where(0.5**counts <= _EXTREMES * np.minimum(miss, _SURE), np.minimum(own, extremes), own)
        margins = np.maximum(margins, -ndtri(miss) * np.sqrt(noise.variance / counts)) * ranges.assumed
        if (rough := ranges.eventful | (ranges.bounded & ~ranges.exact)).any():
            reach = reach_of(moments, ranges, noise.event(ranges)) * rough
            margins = np.maximum(margins, gaffke(moments, reach, ranges.bounded, miss))
        return means - margins[0], means + margins[1]

    def look_again(self, unclear: Array, worth: Array, allowance: int) -> bool:
        """Double the replications of the unclear plans that repay it best. False if none can be."""
        remaining, counts = self._evaluator.remaining, self.moments.counts
        rows = np.flatnonzero(unclear & (counts < LAST_LOOK) & (counts <= remaining))
        rows = rows[np.argsort(-worth[rows] / counts[rows] ** 1.5, kind="stable")]
        affordable = np.count_nonzero(np.cumsum(counts[rows]) <= min(allowance, remaining))
        rows = rows[: max(1, int(affordable))]
        self.replicate(rows, counts[rows])
        return len(rows) > 0
