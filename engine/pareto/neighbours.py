"""Sharpens noisy means with those of nearby plans, as far as the data show that this helps."""

import numpy as np

from engine.pareto.dominance import nearest
from engine.pareto.entrants import Entrants
from engine.space import Array, Space

_NEIGHBOURHOODS = (12, 40)
#: Keeps a plane steady when its neighbours are few or lie on a line.
_RIDGE = 0.05
#: No mean moves by more than this many standard errors, so a real spike or cliff survives.
_MOST_SHIFT = 2.0


def sharpened(space: Space, judged: Entrants, others: Entrants) -> tuple[Array, Array]:
    """Estimates [len(judged), outputs] that lean on a plane fitted through each plan's neighbours,
    and the share of each output's noise variance that this removes.

    The weight on the plane is the share of the gap between plane and mean that is the plan's own noise.
    That share is measured, by fitting the same planes to pure noise. It falls to zero where the surface
    is rough, and where common random numbers give neighbours the same error.
    """
    everyone = judged + others
    if len(everyone) <= min(_NEIGHBOURHOODS):
        return judged.means, np.zeros(judged.means.shape[1])
    points = space.to_unit(everyone.plans)
    around = nearest(points, points[: len(judged)], max(_NEIGHBOURHOODS) + 1)[:, 1:]
    wobble = judged.wobble - judged.wobble.mean(axis=0)
    most = _MOST_SHIFT * wobble.std(axis=0)
    best_shift, best_saving = np.zeros_like(wobble), np.zeros(wobble.shape[1])
    for size in _NEIGHBOURHOODS:
        rows = around[:, :size]
        offsets = points[rows] - points[: len(judged), None]
        offsets = np.where(space.unordered, np.abs(np.sign(offsets)) / 2, offsets)
        weights = _plane_weights(offsets, everyone.moments.counts[rows])[:, :, None]
        gaps = judged.means - (weights * everyone.means[rows]).sum(axis=1)
        noise = (wobble * (judged.wobble - (weights * everyone.wobble[rows]).sum(axis=1))).mean(axis=0)
        # A few wild gaps, at a cliff or a lonely plan, should not decide for all the rest.
        spread = np.minimum(gaps**2, (2 * most) ** 2).mean(axis=0)
        share = np.clip(noise / np.where(spread > 0, spread, np.inf), 0, 1)
        saving = 2 * share * noise - share**2 * spread
        best_shift = np.where(saving > best_saving, np.clip(share * gaps, -most, most), best_shift)
        best_saving = np.maximum(saving, best_saving)
    return judged.means - best_shift, best_saving / np.where(most > 0, wobble.var(axis=0), np.inf)


def _plane_weights(offsets: Array, counts: Array) -> Array:
    """Weights [n, k] that turn the means at `offsets` [n, k, d] into a least-squares plane's value at 0."""
    weights = counts / counts.sum(axis=1, keepdims=True)
    centre = weights[:, None] @ offsets
    roots = np.sqrt(weights)[:, :, None]
    design = roots * (offsets - centre)
    across = design.transpose(0, 2, 1)
    size, dimension = offsets.shape[1:]
    ridge = _RIDGE * (design**2).sum(axis=(1, 2), keepdims=True) / min(size, dimension) + 1e-18
    towards = centre.transpose(0, 2, 1)
    if dimension <= size:  # The two forms are equal. Solve the smaller system.
        tilt = design @ np.linalg.solve(across @ design + ridge * np.eye(dimension), towards)
    else:
        tilt = np.linalg.solve(design @ across + ridge * np.eye(size), design @ towards)
    return weights - (roots * tilt)[:, :, 0]
