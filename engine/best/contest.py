"""Picks the best of a list of noisy plans by successive halving on common random numbers."""

import math

import numpy as np

from engine.best.trials import PAUSES, Measured, Trials
from engine.estimates import best_first
from engine.space import Array

#: How many standard errors of the last check a winner should stay inside each constraint.
_SAFETY = 1.5
#: A favourite has other evidence behind it, so a rival must beat it by this many standard errors.
_HEAD_START = 1.5
#: Near a constraint the order can still turn over late, so this many plans stay in to the end.
_LEAST_CONSTRAINED = 4


def distinct(plans: Array) -> Array:
    """Each plan once, in the order of first appearance."""
    return plans[np.sort(np.unique(plans + 0, axis=0, return_index=True)[1])]


def halve(trials: Trials, plans: Array, budget: int, survivors: int, favoured: bool = False) -> Measured:
    """The `survivors` best plans, best first, which are also nominated. Needs a replication for each plan.

    Plans that would probably pass the last check of the constraints go first.
    With `favoured`, the first plan has a head start.
    """
    evaluator = trials.evaluator
    end = evaluator.evaluations + budget
    tally = _Tally(len(plans), evaluator.width, favoured)
    safety = _SAFETY / math.sqrt(trials.reserve.check)
    least = max(survivors, 2 if evaluator.width == 1 else _LEAST_CONSTRAINED)
    for rounds_left in range(1 + max(0, math.ceil(math.log2(len(plans) / least))), 0, -1):
        affordable = (end - evaluator.evaluations) // len(plans)
        more = max(affordable // rounds_left, min(affordable, 1))
        at_once = max(1, evaluator.budget // PAUSES // len(plans))
        for first in range(0, more, at_once):
            tally.add(evaluator.replicate(plans, evaluator.fresh(min(at_once, more - first))))
            leading = tally.order(safety)[:survivors]
            trials.nominate(plans[leading], tally.means[leading])
            yield
        # The constraints' means are still rough, so the plans that lead if they are off either way stay in.
        orders = np.column_stack([tally.order(safety + off / math.sqrt(tally.count)) for off in (0, 2, -2)])
        kept = distinct(orders.reshape(-1, 1))[: max(least, math.ceil(len(plans) / 2)), 0]
        plans = plans[kept]
        tally.keep(kept)
    return np.array([nominee.plan for nominee in trials.nominees])


class _Tally:
    def __init__(self, plans: int, width: int, favoured: bool) -> None:
        self.count = 0
        #: Of the outputs, and in a last column of the objective less its median over the plans.
        self._sums, self._squares = np.zeros((2, plans, width + 1))
        self._favourite = (np.arange(plans) == 0) & favoured

    @property
    def means(self) -> Array:
        return self._sums[:, :-1] / self.count

    def add(self, outputs: Array) -> None:
        paired = outputs[..., :1] - np.median(outputs[..., :1], axis=0)
        columns = np.concatenate([outputs, paired], axis=2)
        self._sums += columns.sum(axis=1)
        self._squares += (columns**2).sum(axis=1)
        self.count += outputs.shape[1]

    def keep(self, places: Array) -> None:
        self._sums, self._squares, self._favourite = (
            self._sums[places],
            self._squares[places],
            self._favourite[places],
        )

    def order(self, caution: float) -> Array:
        """Best first, with each constraint raised by `caution` standard deviations of one replication."""
        deviations = np.sqrt(
            np.maximum(self._squares - self._sums**2 / self.count, 0) / max(self.count - 1, 1)
        )
        means = self.means
        means[:, 1:] += caution * deviations[:, 1:-1]
        means[self._favourite, 0] -= _HEAD_START * np.median(deviations[:, -1]) * math.sqrt(2 / self.count)
        return best_first(means)
