"""The papers' test functions, as problems with optional noise and integer axes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from engine.errors import InputError
from engine.problem import Problem
from engine.space import Array
from engine.variables import Integer, Real, Variable


def sphere(x: Array) -> Array:
    return (x**2).sum(axis=1)


def rosenbrock(x: Array) -> Array:
    return ((1 - x[:, :-1]) ** 2 + 100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2).sum(axis=1)


def centred_sinusoidal(x: Array) -> Array:
    return -2.5 * np.sin(np.pi * x / 180).prod(axis=1) - np.sin(np.pi * x / 36).prod(axis=1)


def shifted_sinusoidal(x: Array) -> Array:
    return centred_sinusoidal(x + 60)


def ackley(x: Array) -> Array:
    ripple = np.exp(np.cos(2 * np.pi * x).mean(axis=1))
    return 20 + math.e - 20 * np.exp(-0.2 * np.sqrt((x**2).mean(axis=1))) - ripple


def griewank(x: Array) -> Array:
    return 1 + sphere(x) / 4000 - np.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(axis=1)


def rastrigin(x: Array) -> Array:
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def fonseca_fleming(x: Array) -> Array:
    shift = 1 / math.sqrt(x.shape[1])
    return 1 - np.exp(-np.column_stack([sphere(x - shift), sphere(x + shift)]))


def kursawe(x: Array) -> Array:
    first = (-10 * np.exp(-0.2 * np.hypot(x[:, :-1], x[:, 1:]))).sum(axis=1)
    return np.column_stack([first, (np.abs(x) ** 0.8 + 5 * np.sin(x**3)).sum(axis=1)])


def _mix(bits: Array) -> Array:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def uniform_noise(x: Array, seeds: Array, columns: int = 1) -> Array:
    """Uniform draws [n, columns] from the plan and the seed together.

    Noise from the seed alone would cancel under common random numbers, and flatter a method.
    """
    step = np.uint64(0x9E3779B97F4A7C15)
    axes = np.arange(1, x.shape[1] + 1, dtype=np.uint64) * step
    plan_bits = _mix((x + 0.0).view(np.uint64) + axes).sum(axis=1, dtype=np.uint64)
    bits = _mix(plan_bits + seeds * step)[:, None] + np.arange(1, columns + 1, dtype=np.uint64) * step
    return ((_mix(bits) >> np.uint64(12)) + 0.5) / 2.0**52


@dataclass(frozen=True)
class Function:
    title: str
    true_value: Callable[[Array], Array]
    low: float
    high: float
    objectives: int = 1

    def problem(
        self, dimension: int, noise: float = 0.0, relative: bool = False, integers: int = 0
    ) -> Problem:
        """Normal noise has deviation `noise`, or that share of the true value if `relative`.
        The first `integers` axes take whole numbers only."""
        if dimension < 1 or not 0 <= integers <= dimension or noise < 0:
            raise InputError(
                f"{self.title}: needs a dimension, no more integer axes than that, and noise ≥ 0."
            )
        variables: list[Variable] = [
            Integer(f"x{axis + 1}", math.ceil(self.low), math.floor(self.high))
            if axis < integers
            else Real(f"x{axis + 1}", self.low, self.high)
            for axis in range(dimension)
        ]

        def simulate(x: Array, seeds: Array) -> Array:
            values = self.true_value(x).reshape(len(x), self.objectives)
            if noise == 0:
                return values
            deviation = noise * np.abs(values) if relative else noise
            return values + deviation * ndtri(uniform_noise(x, seeds, self.objectives))

        names = [f"f{number + 1}" for number in range(self.objectives)]
        return Problem(variables, names, simulate, noisy=noise > 0, vectorized=True)


FUNCTIONS = {
    "sphere": Function("Sphere", sphere, -10, 10),
    "rosenbrock": Function("Rosenbrock", rosenbrock, -2, 2),
    "centred-sinusoidal": Function("Centred sinusoidal", centred_sinusoidal, 0, 180),
    "shifted-sinusoidal": Function("Shifted sinusoidal", shifted_sinusoidal, 0, 180),
    "ackley": Function("Ackley", ackley, -30, 30),
    "griewank": Function("Griewank", griewank, -600, 600),
    "rastrigin": Function("Rastrigin", rastrigin, -5.12, 5.12),
    "fonseca-fleming": Function("Fonseca-Fleming", fonseca_fleming, -4, 4, objectives=2),
    "kursawe": Function("Kursawe", kursawe, -5, 5, objectives=2),
}
