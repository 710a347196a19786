"""HAS-E and QAS (Linz 2018, chapter 4) on the sphere function, beside their bounds.

Both need exact uniform samples from a level set. So they run only here, where the domain is a ball about
the optimum and every level set is a smaller ball.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from engine.errors import InputError
from engine.evaluator import whole_number
from engine.functions import sphere
from engine.space import Array

RADIUS = 10.0
#: A run ends when it samples a true value this low.
TARGET = 1.0
#: HAS-E's noise deviation, the risk in each upper estimate, and the least ratio of level-set volumes.
SIGMA, ALPHA, Q = 1.0, 0.05, 0.5
#: The chance that an iteration samples its level set.
GAMMA = 0.8
#: QAS aims at this many times the record's quantile.
WIDENING = 2.0

_HIGHEST = RADIUS**2
#: The Lipschitz constant times the diameter.
_STEEPEST_RISE = (2 * RADIUS) ** 2
_Z = float(ndtri(1 - ALPHA / 2))


@dataclass(frozen=True)
class Scaling:
    """Iterations to reach the target in one dimension: measured, and bounded in expectation."""

    dimension: int
    mean: float
    standard_error: float
    #: By the ratio of volumes: (4.10) or (4.13).
    bound: float
    #: By the Lipschitz constant: (4.11) or (4.14).
    lipschitz_bound: float


def replications(dimension: int) -> int:
    """The fewest that keep the ratio (4.9) above Q at every level down to the target."""
    return math.ceil((2 * _Z * SIGMA / (TARGET * (Q ** (-2 / dimension) - 1))) ** 2)


def has_e(dimension: int, runs: int, rng: np.random.Generator) -> Array:
    """Each run's iterations. It samples below the upper estimate of its best point, or else hesitates."""
    error = SIGMA / math.sqrt(replications(dimension))
    best, level, counts = np.full(runs, np.inf), np.full(runs, _HIGHEST), np.zeros(runs)
    while (going := best > TARGET).any():
        moves = (counts == 0) | (rng.random(runs) < GAMMA)
        values = _sample_below(level, dimension, rng)
        upper = values + error * (rng.standard_normal(runs) + _Z)  # (4.5)
        better = moves & (values < best)
        best, level = np.where(better, values, best), np.where(better, upper.clip(0, _HIGHEST), level)
        counts += going
    return counts


def qas(
    dimension: int, runs: int, rng: np.random.Generator, widening: float = WIDENING, gamma: float = GAMMA
) -> Array:
    """Each run's iterations. It samples a quantile's level set with chance `gamma`, or else anywhere."""
    best, counts = np.full(runs, np.inf), np.zeros(runs)
    while (going := best > TARGET).any():
        level = np.minimum(best * widening ** (2 / dimension), _HIGHEST)
        best = np.minimum(
            best, _sample_below(np.where(rng.random(runs) < gamma, level, _HIGHEST), dimension, rng)
        )
        counts += going
    return counts


#: Each search, and its bound's iterations for each factor of e by which the level set shrinks.
FRAMEWORKS: dict[str, tuple[Callable[[int, int, np.random.Generator], Array], float]] = {
    "HAS-E": (has_e, 1 / ((1 - ALPHA) * Q * GAMMA)),
    "QAS": (qas, WIDENING / GAMMA),
}


def scaling(framework: str, dimension: int, runs: int, seed: int) -> Scaling:
    if framework not in FRAMEWORKS:
        raise InputError(f"framework: {framework!r} is not one of {', '.join(FRAMEWORKS)}.")
    search, rate = FRAMEWORKS[framework]
    dimension, runs = whole_number("dimension", dimension, 1), whole_number("runs", runs, 2)
    counts = search(dimension, runs, np.random.default_rng([seed, dimension]))
    return Scaling(
        dimension,
        mean=float(counts.mean()),
        standard_error=float(counts.std(ddof=1)) / math.sqrt(runs),
        bound=1 + rate * log_volume_ratio(dimension),
        lipschitz_bound=1 + rate * dimension * math.log(_STEEPEST_RISE / TARGET),
    )


def log_volume_ratio(dimension: int) -> float:
    """Of the domain to the target's level set. Its exponential is what random search needs on average."""
    return dimension / 2 * math.log(_HIGHEST / TARGET)


def _sample_below(levels: Array, dimension: int, rng: np.random.Generator) -> Array:
    """The sphere's value at a uniform point of each level set."""
    directions = rng.standard_normal((len(levels), dimension))
    radii = np.sqrt(levels) * rng.random(len(levels)) ** (1 / dimension)
    return sphere(directions * (radii / np.linalg.norm(directions, axis=1))[:, None])
