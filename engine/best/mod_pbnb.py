"""mod-PBnB: PBnB at a falling quantile (Linz 2018, §5.3)."""

import itertools
import math
from collections.abc import Generator

import numpy as np

from engine.best.partition import ALPHA, BRANCHES, DELTA, EPSILON, Region, quantile_bounds, sample_each
from engine.best.trials import Steps, Trials

_ITERATIONS = 24
_ITERATIONS_A_LEVEL = 2
#: Each quantile is this share of the last: 15%, 5%, and so on.
_LEVEL_RATIO = 1 / 3
#: A box is cut once it holds this many plans, which keeps the boxes fewer than the samples.
_PLANS_TO_BRANCH = 2 * BRANCHES


def search(trials: Trials) -> Steps:
    count = max(10, trials.plans_left // _ITERATIONS)
    regions, delta = [Region.whole(trials.space)], DELTA
    for iteration in itertools.count(1):
        shares = np.exp([region.log_share for region in regions])
        counts = trials.rng.multinomial(count, shares / shares.sum())
        regions = yield from sample_each(trials, regions, counts)
        # Regions hold only the uniform sample, never the points that confirm a pruning.
        uniform = np.concatenate([region.scores for region in regions])
        lower_level = delta * _LEVEL_RATIO
        estimable = np.isfinite(quantile_bounds(uniform, lower_level / shares.sum())[0])
        if iteration % _ITERATIONS_A_LEVEL == 0 and estimable:
            delta = lower_level
        low, high = quantile_bounds(uniform, delta / shares.sum())
        regions = yield from _prune(trials, regions, high, count)
        regions = [part for region in regions for part in _branch(trials, region, low, high)]


def _prune(
    trials: Trials, regions: list[Region], high: float, most: int
) -> Generator[None, None, list[Region]]:
    """Drop the worst boxes that stay above the quantile when sampled further, the largest first."""
    worst = [region for region in regions if len(region.scores) and region.scores.min() > high]
    pruned = set()
    for region in sorted(worst, key=lambda region: (-region.log_share, -region.scores.min())):
        needed = math.ceil((math.log(ALPHA) + region.log_share) / math.log(1 - EPSILON))  # (A.7)
        size = math.exp(region.log_share) * trials.space.size
        if size <= needed:
            plans = trials.space.enumerate(region.lower, region.upper)
        else:
            plans = region.sample(trials.rng, max(1, needed - len(region.scores)))
        if (yield from trials.score(plans)).min() > high:
            pruned.add(region)
        if (most := most - len(plans)) <= 0:
            break
    return [region for region in regions if region not in pruned]


def _branch(trials: Trials, region: Region, low: float, high: float) -> list[Region]:
    """Only a box that straddles the quantile is cut (A.3, step 5).

    One wholly below it is maintained until the quantile falls, and one wholly above waits to be pruned.
    """
    if len(region.scores) < _PLANS_TO_BRANCH or region.scores.max() < low or region.scores.min() > high:
        return [region]
    axis = region.longest_axis(trials.rng)
    return [region] if axis is None else region.split(axis, BRANCHES)
