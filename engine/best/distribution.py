"""The sampling distribution of `auto`: a normal over the ordered axes, and chances for each choice's options.

The normal adapts as in CMA-ES, with each axis's deviation learnt apart from the correlations. The cmaes
library is not used here: it has no mirrored pairs, and is too slow for hundreds of mixed decisions.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.space import Array, Space

#: Correlations take about the square of the dimension in samples to learn, so larger spaces go without.
_MOST_CORRELATED = 40
_WIDEST = 0.4
_NARROWEST = 1e-9
#: However settled, about this many integers, and this many choices, still change in each plan.
_INTEGERS_CHANGING = 1.0
_CHOICES_CHANGING = 0.1
#: Near a known plan, about this many choices start out different from it.
_CHOICES_REDRAWN = 3.0


class Pace(NamedTuple):
    """Factors on the usual learning rates."""

    step: float = 1.0
    deviations: float = 1.0
    correlations: float = 1.0


class Distribution:
    """Works in the unit cube."""

    def __init__(self, space: Space, centre: Array, step: float, near: bool, pace: Pace) -> None:
        varies = space.upper > space.lower
        discrete = max(1, int((varies & space.discrete).sum()))
        self._ordered = np.flatnonzero(varies & ~space.unordered)
        self._choices = np.flatnonzero(varies & space.unordered)
        self._template = centre
        changing = min(0.3, _INTEGERS_CHANGING / discrete)
        least = np.where(space.discrete, 0.5 / ndtri(1 - changing / 2) / space.extent, _NARROWEST)
        self._normal = _Normal(centre[self._ordered], step, least[self._ordered], pace)
        counts = space.extent[self._choices].astype(int)
        redrawn = min(0.5, _CHOICES_REDRAWN / max(1, len(counts))) if near else 1.0
        self._options = _Options(counts, centre[self._choices], redrawn, _CHOICES_CHANGING / discrete)

    def centre(self) -> Array:
        return self._points(self._normal.mean[None], self._options.likeliest()[None])[0]

    def settled(self) -> bool:
        return self._normal.settled() and self._options.settled()

    def ask(self, rng: np.random.Generator, pairs: int) -> Array:
        """Mirrored pairs that share their choices, so that each pair measures a slope and little else."""
        return self._points(self._normal.ask(rng, pairs), self._options.ask(rng, pairs))

    def scale(self, logarithm: float) -> None:
        self._normal.scale(logarithm)

    def tell(self, merits: Array) -> None:
        """Move towards the lowest merits of the last points asked."""
        size = len(merits)
        ranks = _ranks(_ranks(merits) / size + self._normal.overshoot())
        preference = np.log((size + 1) / 2 / (ranks + 1))
        good, bad = np.maximum(preference, 0), np.minimum(preference, 0)
        self._options.tell(good / good.sum())
        if len(self._ordered):
            self._normal.tell(good / good.sum(), bad / -bad.sum())

    def _points(self, ordered: Array, choices: Array) -> Array:
        points = np.tile(self._template, (len(ordered), 1))
        points[:, self._ordered], points[:, self._choices] = ordered.clip(0, 1), choices
        return points


def _ranks(values: Array) -> Array:
    return values.argsort(kind="stable").argsort()


class _Options:
    def __init__(self, counts: Array, centre: Array, redrawn: float, changing: float) -> None:
        self._counts = counts
        self._places = np.arange(counts.max(initial=1))
        self._exists = self._places < counts[:, None]
        self._least = changing / (counts[:, None] - 1)
        known = self._places == (centre * counts).astype(int)[:, None]
        self._chances = redrawn * self._exists / counts[:, None] + (1 - redrawn) * known
        self._drawn = np.empty((0, len(counts)), int)

    def likeliest(self) -> Array:
        return (self._chances.argmax(axis=1) + 0.5) / self._counts

    def settled(self) -> bool:
        return bool((self._chances.max(axis=1) > 0.85).all())

    def ask(self, rng: np.random.Generator, pairs: int) -> Array:
        drawn = (rng.random((pairs, len(self._counts), 1)) > self._chances.cumsum(axis=1)).sum(axis=2)
        self._drawn = np.tile(np.minimum(drawn, self._counts - 1), (2, 1))
        return (self._drawn + 0.5) / self._counts

    def tell(self, weights: Array) -> None:
        parents = 1 / (weights @ weights)
        rate = min(0.5, parents / (parents + 10 * math.sqrt((self._counts - 1).sum())))
        favour = np.tensordot(weights - 1 / len(weights), self._drawn[:, :, None] == self._places, 1)
        chances = np.maximum(self._chances + rate * favour, self._least) * self._exists
        self._chances = chances / chances.sum(axis=1, keepdims=True)


class _Normal:
    def __init__(self, mean: Array, step: float, least: Array, pace: Pace) -> None:
        self.mean = mean
        self._size = size = len(mean)
        self._least, self._pace = least, pace
        self._deviations = np.maximum(step, least)
        self._correlated = 1 < size <= _MOST_CORRELATED
        #: The square root of the correlation matrix, and its inverse.
        self._root = self._inverse = np.eye(size if self._correlated else 0)
        self._step_path, self._shape_path = np.zeros(size), np.zeros(size)
        self._draws = self._steps = np.empty((0, size))

    def settled(self) -> bool:
        return bool((self._deviations <= np.maximum(1.5 * self._least, 1e-6)).all())

    def ask(self, rng: np.random.Generator, pairs: int) -> Array:
        half = rng.standard_normal((pairs, self._size))
        self._draws = np.vstack([half, -half])
        self._steps = self._draws @ self._root if self._correlated else self._draws
        return self.mean + self._deviations * self._steps

    def overshoot(self) -> Array:
        """How far each point lay outside the cube. Unpunished, the mean would settle out there."""
        points = self.mean + self._deviations * self._steps
        return (((points - points.clip(0, 1)) / self._deviations) ** 2).sum(axis=1) / max(1, self._size)

    def tell(self, good: Array, bad: Array) -> None:
        parents, step = 1 / (good @ good), good @ self._steps
        moved = self.mean + self._deviations * step
        self.mean = moved.clip(-self._deviations, 1 + self._deviations)
        # Scaled to a standard normal when the ranking is random, allowing for the mirrored pairs.
        step = step * (self.mean == moved) / math.sqrt(1 / parents - (1 - 1 / parents) / (len(good) - 1))
        growth, steady = self._adapt_step(step, parents)
        stretch = self._adapt_shape(step * steady, good, bad, parents)
        self.scale(self._pace.step * growth + stretch)

    def scale(self, logarithms: Array | float) -> None:
        deviations = self._deviations * np.exp(logarithms)
        self._deviations = np.maximum(np.minimum(deviations, _WIDEST), self._least)

    def _whiten(self, step: Array) -> Array:
        return step @ self._inverse if self._correlated else step

    def _adapt_step(self, step: Array, parents: float) -> tuple[float, bool]:
        """Cumulative step-size adaptation: grow while successive steps agree, shrink while they cancel."""
        rate = (parents + 2) / (self._size + parents + 5)
        damping = 1 + rate + 2 * max(0, math.sqrt((parents - 1) / (self._size + 1)) - 1)
        self._step_path = (1 - rate) * self._step_path + math.sqrt(rate * (2 - rate)) * self._whiten(step)
        # Integers held at their least deviation say nothing about the others.
        free = self._deviations > 1.001 * self._least
        path = self._step_path[free] if free.any() else self._step_path
        length = math.sqrt(path @ path / len(path)) / (1 - 1 / (4 * len(path)) + 1 / (21 * len(path) ** 2))
        return min(1.0, rate / damping * (length - 1)), length < 1.4 + 2 / (self._size + 1)

    def _adapt_shape(self, step: Array, good: Array, bad: Array, parents: float) -> Array:
        """The rank-one and active rank-μ updates. Returns the change in each deviation's logarithm."""
        size, draws = self._size, self._draws
        own_path, own_sample = self._rates(1, parents, self._pace.deviations)
        joint_path, joint_sample = self._rates((size + 1) / 2, parents, self._pace.correlations)
        memory = math.sqrt(parents * (joint_path if self._correlated else own_path)) / 2
        self._shape_path = (1 - memory) * self._shape_path + math.sqrt(memory * (2 - memory)) * step
        path = self._whiten(self._shape_path)
        weights = good + bad * size / (draws**2).sum(axis=1)
        stretch = (own_path * (path**2 - 1) + own_sample * (weights @ draws**2)) / 2
        if not self._correlated:
            return stretch
        change = (
            joint_path * (np.outer(path, path) - np.eye(size)) + joint_sample * (draws.T * weights) @ draws
        )
        change *= 0.75 / max(0.75, -np.linalg.eigvalsh(change)[0])  # Stays positive definite.
        covariance = self._root @ (np.eye(size) + change) @ self._root
        scales = np.sqrt(np.diag(covariance))
        variances, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
        lengths = np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))
        self._root, self._inverse = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T
        self._shape_path /= scales
        # Stretching single axes would tear a narrow diagonal valley, so it slows as correlations grow.
        return stretch / max(1, lengths[-1] / lengths[0] - 1) + np.log(scales)

    def _rates(self, parameters_an_axis: float, parents: float, pace: float) -> tuple[float, float]:
        path = pace / (2 * (parameters_an_axis + 1) * (self._size + 1) ** 0.75 + parents / 2)
        return path, min((parents + 1 / parents - 1.5) * path, 1 - path)
