"""The order of plans under constraints."""

import numpy as np

from engine.space import Array


def violation(values: Array, objectives: int) -> Array:
    """How far each row of outputs is from meeting its constraints: zero when it meets them all."""
    return np.maximum(values[..., objectives:], 0).sum(axis=-1)


def best_first(values: Array) -> Array:
    """Row order for one objective: feasible rows by value, then the others by violation."""
    return np.lexsort((values[:, 0], violation(values, 1)))
