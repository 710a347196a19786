"""Quantile nested partitions, with equal samples or OCBA's (Linz 2018, §5.2)."""

import math

import numpy as np

from engine.best.partition import BRANCHES, DELTA, Region, ocba_shares, sample_each, top_up
from engine.best.trials import Steps, Trials
from engine.space import Array


def search(trials: Trials, *, ocba: bool = False) -> Steps:
    # Every region gets a new point at each iteration. This sample leaves about as many again to allocate.
    count = int(2.5 * math.sqrt(trials.plans_left))
    regions, best = [Region.whole(trials.space)], 0
    while True:
        if (axis := regions[best].longest_axis(trials.rng)) is not None:
            regions[best : best + 1] = regions[best].split(axis, BRANCHES)
        held = np.array([len(region.scores) for region in regions])
        counts = np.maximum(1, 2 - held)
        shares = np.full(len(regions), 1 / len(regions))
        if ocba:
            regions = yield from sample_each(trials, regions, counts)
            shares = ocba_shares(_quantiles(regions), np.array([region.scores.std() for region in regions]))
            more = top_up(shares, held + counts, max(BRANCHES, count - counts.sum()))
        else:
            more = counts + top_up(shares, held + counts, max(BRANCHES, count - counts.sum()))
        regions = yield from sample_each(trials, regions, more)
        sizes = np.array([region.log_share for region in regions])
        best = int(np.lexsort((-sizes, _quantiles(regions)))[0])


def _quantiles(regions: list[Region]) -> Array:
    """A larger region is judged by a lower quantile, so that each stands for the same volume."""
    log_shares = np.array([region.log_share for region in regions])
    levels = DELTA * np.exp(log_shares.min() - log_shares)
    return np.array(
        [
            np.sort(region.scores)[max(0, math.ceil(len(region.scores) * level) - 1)]
            for region, level in zip(regions, levels, strict=True)
        ]
    )
