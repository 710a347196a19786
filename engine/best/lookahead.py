"""OCBA partition search with look-ahead: settle one axis at a time, the clearest first (Linz 2018, §5.1)."""

from collections.abc import Generator

import numpy as np
from scipy.special import log_ndtr

from engine.best.partition import Region, ocba_shares, sample_each, top_up
from engine.best.trials import Steps, Trials
from engine.space import Array

_PARTS = 3
#: A sweep cuts every axis once, and takes this share of the plans that are left.
_SWEEP_SHARE = 0.4
#: An axis may take this many times its even share of a sweep, in steps of a third of that share.
_MOST_SHARES = 2
_STEPS_A_SHARE = 3
_LEAST_STEP = 2 * _PARTS
#: Looking ahead costs time for each axis, so in a large space it covers a random few.
_AXES_AHEAD = 20


def search(trials: Trials) -> Steps:
    region = Region.whole(trials.space)
    while True:
        if not region.sides().any():
            region = Region.whole(trials.space)
        axes = trials.rng.permutation(np.flatnonzero(region.sides())).tolist()
        end = trials.plans_left * (1 - _SWEEP_SHARE)
        while axes:
            share = max(0.0, trials.plans_left - end) / len(axes)
            region = yield from _settle_one(trials, region, axes, share)


def _settle_one(
    trials: Trials, region: Region, axes: list[int], share: float
) -> Generator[None, None, Region]:
    """Take the clearest axis out of `axes`, and return the part along it that has the lowest mean."""
    step = max(_LEAST_STEP, int(share / _STEPS_A_SHARE))
    [region] = yield from sample_each(trials, [region], np.array([step]))
    ahead = {axis: _Parts(region, axis) for axis in axes[:_AXES_AHEAD]}
    axis = max(ahead, key=lambda axis: ahead[axis].log_chance_correct(share))
    axes.remove(axis)
    now = ahead.pop(axis)
    for _ in range(_MOST_SHARES * _STEPS_A_SHARE - 1):
        # (5.3): stay while a step here adds more to the chance of choosing well than it would on later axes.
        here = now.log_chance_correct(step) - now.log_chance_correct(0)
        less = max(0.0, share - step / max(1, len(ahead)))
        later = sum(
            parts.log_chance_correct(share) - parts.log_chance_correct(less) for parts in ahead.values()
        )
        if now.counts.min() >= 2 and here <= max(later, 1e-4):
            break
        counts = np.maximum(top_up(ocba_shares(now.means, now.deviations), now.counts, step), 2 - now.counts)
        parts = yield from sample_each(trials, region.split(axis, _PARTS), counts)
        plans, scores = (
            np.vstack([part.plans for part in parts]),
            np.concatenate([part.scores for part in parts]),
        )
        region = Region(region.space, region.lower, region.upper, plans, scores)
        now = _Parts(region, axis)
    return region.split(axis, _PARTS)[int(now.means.argmin())]


class _Parts:
    """The scores so far in each part of a region along one axis."""

    def __init__(self, region: Region, axis: int) -> None:
        edges, places = region.cuts(axis, _PARTS)
        size, overall = len(edges) - 1, region.scores.mean()
        self.counts = np.bincount(places, minlength=size)
        self._held = np.maximum(self.counts, 1)
        self.means: Array = np.bincount(places, region.scores - overall, size) / self._held
        squares = np.bincount(places, (region.scores - overall - self.means[places]) ** 2, size)
        self.deviations = np.sqrt((squares + region.scores.var()) / self._held) + 1e-150

    def log_chance_correct(self, more: float) -> float:
        """The approximate chance that the lowest mean is truly the lowest, after so many more samples."""
        variances = self.deviations**2 / (self._held + more / len(self._held))
        best = self.means.argmin()
        gaps = (self.means - self.means[best]) / np.sqrt(variances + variances[best])
        return float(log_ndtr(gaps).sum() - np.log(0.5))
