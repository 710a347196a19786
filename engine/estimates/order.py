"""The order of plans under constraints."""

import numpy as np

from engine.space import Array


def violation(values: Array, objectives: int) -> Array:
    """How far each row of outputs is from meeting its constraints: zero when it meets them all."""
    return np.maximum(values[..., objectives:], 0).sum(axis=-1)


def best_first(values: Array) -> Array:
    """Row order for one objective: feasible rows by value, then the others by violation."""
    return np.lexsort((values[:, 0], violation(values, 1)))


def standard_scores(gaps: Array, scales: Array) -> Array:
    """Gaps above a limit in units of `scales`. With no scale, a tie is safely within the limit."""
    return np.divide(gaps, scales, out=np.where(gaps > 0, 1e9, -1e9), where=scales > 0).clip(-1e9, 1e9)
