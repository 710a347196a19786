"""The geometry of a decision space: plans as rows, boxes as pairs of corners.

On integer and choice axes both corners are included, and volume counts points.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.variables import Choice, Real, Variable

Array = NDArray[Any]
Plan = dict[str, Any]


class Space:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = tuple(variables)
        if not self.variables or not all(isinstance(v, Variable) for v in self.variables):
            raise InputError("variables: give a list of at least one Real, Integer or Choice.")
        self.names = [v.name for v in self.variables]
        if len(set(self.names)) < len(self.names):
            repeated = next(name for name in self.names if self.names.count(name) > 1)
            raise InputError(f"{repeated}: two variables have this name.")
        self.dimension = len(self.variables)
        self.lower = np.array([v.low for v in self.variables], dtype=float)
        self.upper = np.array([v.high for v in self.variables], dtype=float)
        self.discrete = np.array([not isinstance(v, Real) for v in self.variables])
        self.unordered = np.array([isinstance(v, Choice) for v in self.variables])
        #: Length of each real axis, or the number of points on each discrete one.
        self.extent = self.upper - self.lower + self.discrete
        #: How many plans there are: infinite if any axis is real.
        self.size = math.prod(self.extent.tolist()) if self.discrete.all() else math.inf

    def decode(self, row: Array) -> Plan:
        return {v.name: v.decode(number) for v, number in zip(self.variables, row.tolist(), strict=True)}

    def encode(self, plan: Mapping[str, Any]) -> Array:
        if missing := [name for name in self.names if name not in plan]:
            raise InputError(f"The plan gives no value for {', '.join(missing)}.")
        return np.array([v.encode(plan[v.name]) for v in self.variables])

    def sides(self, lower: Array, upper: Array) -> Array:
        """Each side of each box as a share of its axis, since real units differ."""
        return (upper - lower + self.discrete) / self.extent

    def shares(self, lower: Array, upper: Array) -> Array:
        """Each box's share of the whole space."""
        return self.sides(lower, upper).prod(axis=-1)

    def from_unit(self, unit: Array, lower: Array | None = None, upper: Array | None = None) -> Array:
        """Map points of the unit cube into boxes (by default the whole space), keeping them uniform."""
        lower = self.lower if lower is None else lower
        upper = self.upper if upper is None else upper
        plans = lower + unit * (upper - lower + self.discrete)
        return np.clip(np.where(self.discrete, np.floor(plans), plans), lower, upper)

    def to_unit(self, plans: Array) -> Array:
        """The inverse of `from_unit`: a discrete value goes to the middle of its cell."""
        return (plans - self.lower + 0.5 * self.discrete) / self.extent

    def sample(
        self, rng: np.random.Generator, count: int, lower: Array | None = None, upper: Array | None = None
    ) -> Array:
        """Uniform plans: from one box, or one from each of `count` boxes."""
        return self.from_unit(rng.random((count, self.dimension)), lower, upper)

    def halve(self, lower: Array, upper: Array, axes: Array) -> tuple[Array, Array]:
        """Split boxes [k, d] along `axes` [k]: the first halves' upper and second halves' lower corners."""
        rows = np.arange(len(lower))
        discrete = self.discrete[axes]
        middle = (lower[rows, axes] + upper[rows, axes] + discrete) / 2
        cut = np.where(discrete, np.floor(middle), middle)
        first_upper, second_lower = upper.copy(), lower.copy()
        first_upper[rows, axes] = cut - discrete
        second_lower[rows, axes] = cut
        return first_upper, second_lower

    def enumerate(self, lower: Array | None = None, upper: Array | None = None) -> Array:
        """Every plan of one box of a wholly discrete space."""
        lower = self.lower if lower is None else lower
        upper = self.upper if upper is None else upper
        counts = (upper - lower + 1).astype(np.int64)
        strides = np.append(np.cumprod(counts[:0:-1])[::-1], 1)
        return lower + np.arange(counts.prod())[:, None] // strides % counts
