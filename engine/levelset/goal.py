"""What is asked for, and what makes a plan good."""

import math
from dataclasses import dataclass

import numpy as np

from engine.space import Array


@dataclass(frozen=True)
class Goal:
    """The best `delta` share of the space or, given a `threshold`, every plan that meets it."""

    delta: float
    alpha: float
    epsilon: float
    threshold: float | None

    @property
    def grain(self) -> float:
        """The smallest share of the space that matters to the answer."""
        return min(self.epsilon, self.delta / 4) if self.threshold is None else self.epsilon


def ranked(values: Array) -> Array:
    """Each row's objective, or infinity where it breaks a constraint."""
    if values.shape[1] == 1:
        return values[:, 0]
    return np.where((values[:, 1:] <= 0).all(axis=1), values[:, 0], np.inf)


def meets(ranks: Array, level: float) -> Array:
    """Which plans are in the level set. An infinite level takes in every feasible plan, and no other."""
    return ranks <= min(level, np.finfo(float).max)


def limits(level: float, width: int) -> Array:
    """The most that each output of a good plan may be."""
    return np.append(level, np.zeros(width - 1))


def order_statistic(ranks: Array, place: int) -> float:
    """The `place`th smallest, from 1. Past either end it is infinite."""
    if not 1 <= place <= len(ranks):
        return -math.inf if place < 1 else math.inf
    return float(np.partition(ranks, place - 1)[place - 1])


def quantile_place(share: float, count: int) -> int:
    """How many of `count` plans make up `share`. The nudge keeps 0.1 × 30 from rounding up to 4."""
    return math.ceil(share * count * (1 - 1e-12))
