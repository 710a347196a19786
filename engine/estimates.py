"""Means with intervals, and the order of plans under constraints."""

import numpy as np
from scipy.special import stdtrit

from engine.space import Array


def mean_and_margin(replications: Array, axis: int = 0, confidence: float = 0.95) -> tuple[Array, Array]:
    """Means, and half the width of their t intervals. One replication has an infinite margin."""
    count = replications.shape[axis]
    means = replications.mean(axis=axis)
    if count < 2:
        return means, np.full_like(means, np.inf)
    spread = replications.std(axis=axis, ddof=1)
    return means, stdtrit(count - 1, (1 + confidence) / 2) * spread / np.sqrt(count)


def violation(values: Array, objectives: int) -> Array:
    """How far each row of outputs is from meeting its constraints: zero when it meets them all."""
    return np.maximum(values[..., objectives:], 0).sum(axis=-1)


def best_first(values: Array) -> Array:
    """Row order for one objective: feasible rows by value, then the others by violation."""
    return np.lexsort((values[:, 0], violation(values, 1)))
