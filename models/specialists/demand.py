"""The three patterns of demand, each with a given mean and standard deviation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gamma, gammaincinv, gammaln, ndtr, ndtri

from engine.space import Array


@dataclass(frozen=True, eq=False)
class Demand:
    """Hours of demand, as `scale` times a standard variable with a `shape`. Both are [specialty, clinic].

    For "Normal", that variable is `shape` plus a standard normal, and never below zero.
    """

    pattern: str
    shape: Array
    scale: Array

    @classmethod
    def matching(cls, pattern: str, mean: Array, spread: Array) -> Self:
        """The demand with these means and standard deviations."""
        variation = np.maximum(spread / np.where(mean > 0, mean, 1), 1e-6)
        if pattern == "Gamma":
            shape = variation**-2.0
        elif pattern == "Weibull":
            shapes = np.geomspace(1e6, 0.2, 4000)
            squares = np.expm1(gammaln(1 + 2 / shapes) - 2 * gammaln(1 + 1 / shapes))
            shape = np.interp(variation, np.sqrt(np.maximum(squares, 0)), shapes)
        else:
            # From eight deviations above zero, the cut changes nothing.
            shapes = np.linspace(8, -3, 4000)
            means = _standard_mean(pattern, shapes)
            variations = np.sqrt((shapes * means + ndtr(shapes)) / means**2 - 1)
            shape = np.where(variation < 1 / 8, 1 / variation, np.interp(variation, variations, shapes))
        return cls(pattern, shape, mean / _standard_mean(pattern, shape))

    @property
    def mean(self) -> Array:
        """Expected hours."""
        return self.scale * _standard_mean(self.pattern, self.shape)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Hours [specialty, clinic, draw]."""
        shape, size = self.shape[..., None], (*self.shape.shape, count)
        if self.pattern == "Gamma":
            standard = rng.standard_gamma(shape, size)
        elif self.pattern == "Weibull":
            standard = rng.standard_exponential(size) ** (1 / shape)
        else:
            standard = np.maximum(shape + rng.standard_normal(size), 0)
        return self.scale[..., None] * standard

    def quantiles(self, chances: Array) -> Array:
        """The hours that demand stays below, with `chances` [specialty, clinic, draw]."""
        shape = self.shape[..., None]
        if self.pattern == "Gamma":
            standard = gammaincinv(shape, chances)
        elif self.pattern == "Weibull":
            standard = (-np.log1p(-chances)) ** (1 / shape)
        else:
            standard = np.maximum(shape + ndtri(chances), 0)
        return self.scale[..., None] * standard


def _standard_mean(pattern: str, shape: Array) -> Array:
    if pattern == "Gamma":
        return shape
    if pattern == "Weibull":
        return gamma(1 + 1 / shape)
    return shape * ndtr(shape) + np.exp(-shape * shape / 2) / np.sqrt(2 * np.pi)
