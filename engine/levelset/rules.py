"""The settings and formulas of the published variants. Equation numbers are those of Huang (2016)."""

import math
from bisect import bisect_left
from dataclasses import dataclass

from scipy.special import bdtr

from engine.levelset.goal import Goal, order_statistic
from engine.results import Guarantee
from engine.space import Array

#: R⁰, c and k_b, as in the thesis's experiments. Both papers branch in two.
FIRST_REPLICATIONS, INCREMENT, PATIENCE = 20, 1_000, 2


@dataclass(frozen=True)
class Rules:
    #: True for the 2016 rules, false for those of 2013.
    thesis: bool
    #: A box is not branched once its diagonal is at most this share of the whole space's.
    resolution: float
    max_replications: int
    #: Differences between means below this need not be ordered correctly.
    indifference: float
    #: A box is confirmed on no more points than a grid of this many an axis would put in it.
    density: float | None = None

    def guarantee(self, goal: Goal, noisy: bool) -> Guarantee | None:
        """The papers bound each wrong volume alone, so the two chances of failing are added."""
        each = (1 - goal.alpha) ** ((4 if self.thesis else 2) + noisy)
        return Guarantee(2 * each - 1, goal.epsilon, goal.epsilon) if each > 0.5 else None


def quantile_interval(ranks: Array, low: float, high: float, alpha: float) -> tuple[float, float]:
    """(4.8) and (4.9), from a uniform sample. An end that no rank satisfies is infinite."""
    count = len(ranks)
    low, high = min(max(low, 0), 1), min(max(high, 0), 1)
    r = bisect_left(range(count), True, key=lambda below: bool(bdtr(below, count, low) > alpha / 2))
    s = bisect_left(range(count), True, key=lambda below: bool(bdtr(below, count, high) >= 1 - alpha / 2)) + 1
    return order_statistic(ranks, r), order_statistic(ranks, s)


def points_to_confirm(alpha: float, tolerance: float) -> int:
    """(4.12): enough uniform points to hit, with chance 1 - alpha, any part this large a share of a box."""
    return 1 if tolerance >= 1 else math.ceil(math.log(alpha) / math.log1p(-tolerance))
