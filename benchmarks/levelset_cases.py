"""Level-set problems whose truth is known, shared by the benchmarks and the tests."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import expit, ndtri

from carebound.api import pbnb
from engine.boxes import Boxes
from engine.functions import centred_sinusoidal, rastrigin, rosenbrock, sphere, uniform_noise
from engine.problem import Problem
from engine.results import LevelSet
from engine.space import Array, Space
from engine.variables import Choice, Integer, Real, Variable

DELTA, EPSILON = 0.1, 0.025


class Truth:
    """The level set on a dense grid: every value of a discrete axis, and cell centres on a real one."""

    def __init__(
        self,
        problem: Problem,
        mean: Callable[[Array], Array],
        threshold: float | None = None,
        cells: int = 1024,
    ) -> None:
        self._space = space = Space(problem.variables)
        self._shape = np.where(space.discrete, space.extent, cells).astype(int)
        unit = (np.indices(self._shape).reshape(space.dimension, -1).T + 0.5) / self._shape
        values = mean(space.from_unit(unit)).reshape(len(unit), -1)
        ranks = np.where((values[:, 1:] <= 0).all(axis=1), values[:, 0], np.inf)
        self.level = (
            np.sort(ranks)[math.ceil(DELTA * len(ranks) - 1e-9) - 1] if threshold is None else threshold
        )
        table = (np.isfinite(ranks) & (ranks <= self.level)).reshape(self._shape)
        for axis in range(space.dimension):
            table = table.cumsum(axis=axis)
        self._table = np.pad(table, (1, 0)) / len(ranks)
        #: The share of the space that is good.
        self.share = float(self._table.max())

    def good_share(self, boxes: Boxes) -> float:
        """The share of the space that is both in `boxes` and good, from a summed-area table."""
        space = self._space
        ends = (
            (np.array([boxes.lower, boxes.upper + space.discrete]) - space.lower) / space.extent * self._shape
        )
        total = 0.0
        for corner in itertools.product((0, 1), repeat=space.dimension):
            at = [ends[end, :, axis] for axis, end in enumerate(corner)]
            total += (-1) ** corner.count(0) * map_coordinates(self._table, at, order=1, mode="nearest").sum()
        return float(total)

    def wrong(self, result: LevelSet) -> tuple[float, float]:
        """The shares truly misclassed: maintained, then pruned."""
        shares = result.maintained.share - self.good_share(result.maintained), self.good_share(result.pruned)
        return max(0.0, round(shares[0], 10)), max(0.0, round(shares[1], 10))

    def within_bounds(self, result: LevelSet) -> bool:
        (maintained, pruned), bounds = self.wrong(result), result.guarantee
        return (
            bounds is not None
            and maintained <= bounds.wrongly_maintained + 1e-9
            and pruned <= bounds.wrongly_pruned + 1e-9
        )


def sphere_level(dimension: int) -> float:
    """The squared radius of the ball that fills delta of the cube from -10 to 10."""
    unit_ball = math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)
    return (DELTA * 20**dimension / unit_ball) ** (2 / dimension)


def covers(result: LevelSet, level: float) -> bool:
    return bool(result.threshold_interval[0] <= level <= result.threshold_interval[1])


@dataclass(frozen=True)
class Case:
    variables: list[Variable]
    mean: Callable[[Array], Array]
    #: One replication from plans, their means and uniform draws. None for an exact problem.
    draw: Callable[[Array, Array, Array], Array] | None = None
    constraints: int = 0
    threshold: float | None = None
    #: The size of skewed noise that plans with the same seed share.
    shared: float = 0.0

    @property
    def budget(self) -> int:
        return {None: 3_000, event: 100_000}.get(self.draw, 20_000)

    def simulate(self, x: Array, seeds: Array) -> Array:
        means = self.mean(x).reshape(len(x), -1)
        if self.draw is None:
            return means
        common = self.shared * lognormal(uniform_noise(np.zeros_like(x), seeds)) if self.shared else 0
        return self.draw(x, means, uniform_noise(x, seeds, means.shape[1])) + common

    def search(self, seed: int) -> LevelSet:
        return pbnb(self.problem, budget=self.budget, seed=seed, threshold=self.threshold)

    @cached_property
    def problem(self) -> Problem:
        limits = [f"limit {number + 1}" for number in range(self.constraints)]
        return Problem(self.variables, ["f"], self.simulate, self.draw is not None, True, constraints=limits)

    @cached_property
    def truth(self) -> Truth:
        return Truth(self.problem, self.mean, self.threshold)


def square(low: float, high: float) -> list[Variable]:
    return [Real("x", low, high), Real("y", low, high)]


def normal(_: Array, means: Array, uniform: Array) -> Array:
    return means + 2 * ndtri(uniform)


def lognormal(uniform: Array) -> Array:
    """Mean 0, deviation 2.2, skewness 6.2."""
    return np.exp(ndtri(uniform)) - math.exp(0.5)


def right_skewed(_: Array, means: Array, uniform: Array) -> Array:
    return means + lognormal(uniform)


def event(_: Array, means: Array, uniform: Array) -> Array:
    return (uniform < means).astype(float)


def steps(x: Array) -> Array:
    return np.floor(sphere(x) / 20)


def with_limit(x: Array) -> Array:
    return np.column_stack([sphere(x), 1 - x[:, 0]])


def by_site(x: Array) -> Array:
    return x[:, 0] ** 2 + np.array([9.0, 0.0, 30.0, 2.0, 14.0])[x[:, 1].astype(int)]


def tilted(x: Array) -> Array:
    return sphere(x - [0.37, 1.21])


PLANE = square(-10, 10)
MIXED: list[Variable] = [Integer("x", -10, 10), Real("y", -10, 10)]
GRID: list[Variable] = [Integer("x", -7, 7), Integer("y", -7, 8)]
CASES = {
    "Rosenbrock": Case(square(-2, 2), rosenbrock),
    "Rastrigin": Case(square(-5.12, 5.12), rastrigin),
    "Plateaus": Case(PLANE, steps),
    "Integer and real": Case([Integer("x", 0, 180), Real("y", 0, 180)], centred_sinusoidal),
    "Under 10% feasible": Case(PLANE, lambda x: np.column_stack([x[:, 0], sphere(x) - 6]), constraints=1),
    "Normal noise": Case(PLANE, sphere, normal),
    "Noise skewed right": Case(PLANE, sphere, right_skewed),
    "Large shared noise, paired": Case(PLANE, sphere, lambda _, means, u: means + ndtri(u), shared=20),
    "Noise skewed left": Case(PLANE, sphere, lambda _, means, u: means - lognormal(u)),
    "Noise that varies 400-fold": Case(
        PLANE, sphere, lambda x, means, u: means + np.exp(0.3 * x[:, :1]) * lognormal(u)
    ),
    "Noise as large as the mean": Case(square(-2, 2), rosenbrock, lambda _, means, u: -means * np.log(u)),
    "Plateaus with noise": Case(PLANE, steps, lambda _, means, u: means + 0.2 * ndtri(u)),
    "Integer and real, with noise": Case(MIXED, tilted, right_skewed),
    "Choice and real, with noise": Case([Real("x", -10, 10), Choice("site", list("abcde"))], by_site, normal),
    "Events, 5% at the level": Case(PLANE, lambda x: sphere(x) / 250, event),
    "Events, 0.04% at the level": Case(PLANE, lambda x: expit((sphere(x) - 60) / 6), event),
    "Noisy limit": Case(PLANE, with_limit, lambda _, means, u: means + 0.5 * lognormal(u), constraints=1),
    "Fixed target, skewed noise": Case(PLANE, sphere, right_skewed, threshold=30.0),
    "240 plans, skewed noise": Case(GRID, tilted, right_skewed),
    "240 plans, events": Case(GRID, lambda x: tilted(x) / 150, event),
}
