"""The two bootstraps of Currie and Monks, §3.1 and §3.2.

Both resample whole replications, so common random numbers survive. NaN is a missing value: it is
left out of its design's means.
"""

from collections.abc import Iterator

import numpy as np

from engine.space import Array

#: Resampled means are made in blocks of about this many, so memory does not grow with the job.
_BLOCK = 500_000
#: Thousands of replications are resampled as this many random batches, whose mean has the same spread.
_BATCHES = 1_000
#: A mean exactly on a limit meets it, whatever rounding did to the sum.
_ROUNDING = 1e-12


def chances_of_meeting(excess: Array, resamples: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """How often each design's means are at most zero: all together [k], as in (2), and singly [k, limits].

    `excess` is [k, replications, limits].
    """
    designs, count, limits = excess.shape
    columns = _without_rounding(excess.transpose(1, 2, 0).reshape(count, limits * designs))
    together, singly = np.zeros(designs), np.zeros((limits, designs))
    for means in _resampled_means(columns, resamples, rng):
        met = (means <= 0).reshape(len(means), limits, designs)
        together += met.all(axis=1).sum(axis=0)
        singly += met.sum(axis=0)
    return together / resamples, singly.T / resamples


def chances_of_closeness(
    goals: Array, tolerance: float, resamples: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """For goals [k, replications], best first: how often a design and all before it are within
    `tolerance` of the best, as in (3), and how often it is at least as good as the best."""
    gaps = _without_rounding((goals - goals[0]).T)
    allowed = tolerance * abs(np.nanmean(goals[0]))
    together, rivalling = np.zeros(len(goals)), np.zeros(len(goals))
    for means in _resampled_means(gaps, resamples, rng):
        close = means <= allowed
        close[:, 0] = True
        together += np.logical_and.accumulate(close, axis=1).sum(axis=0)
        rivalling += (means <= 0).sum(axis=0)
    return together / resamples, rivalling / resamples


def _without_rounding(columns: Array) -> Array:
    return columns - _ROUNDING * np.abs(columns)


def _resampled_means(columns: Array, resamples: int, rng: np.random.Generator) -> Iterator[Array]:
    """Blocks [resamples, columns]. A resample that holds none of a column's values gives NaN."""
    count, width = columns.shape
    missing = np.isnan(columns)
    gappy = np.flatnonzero(missing.any(axis=0))
    filled, present = np.where(missing, 0.0, columns / count), ~missing[:, gappy] / count
    if count > 2 * _BATCHES:
        starts = np.linspace(0, count, _BATCHES, endpoint=False, dtype=int)
        order = rng.permutation(count)
        filled, present = (np.add.reduceat(it[order], starts) for it in (filled, ~missing / count))
        count, gappy = _BATCHES, np.arange(width)
    block = max(1, _BLOCK // max(count, width))
    for start in range(0, resamples, block):
        size = min(block, resamples - start)
        picks = rng.integers(count, size=(size, count)) + count * np.arange(size)[:, None]
        weights = np.bincount(picks.ravel(), minlength=size * count).reshape(size, count).astype(float)
        means = weights @ filled
        with np.errstate(invalid="ignore"):
            means[:, gappy] /= weights @ present
        yield means
