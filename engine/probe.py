"""Tells whether a simulation is still the one that gave some earlier outputs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.errors import SimulationError
from engine.failures import RunFailed
from engine.space import Array

#: Another processor may round the last digits differently.
_TOLERANCE = 1e-7


class Probe(NamedTuple):
    """A few runs, with the outputs that they gave."""

    plans: Array
    seeds: Array
    values: Array

    @classmethod
    def among(cls, plans: Array, seeds: Array, values: Array, count: int) -> "Probe":
        """At most `count` runs that succeeded, evenly spaced, and the last among them."""
        good = np.flatnonzero(~np.isinf(values).any(axis=1))
        rows = good[np.linspace(len(good) - 1, 0, min(count, len(good))).astype(int)]
        return cls(plans[rows], seeds[rows], values[rows])

    def refutes(self, simulate: Callable[[Array, Array], Array]) -> bool:
        """A simulation that does not even repeat itself cannot be told from another, so it passes."""
        if not len(self.plans):
            return False
        try:
            again = simulate(self.plans, self.seeds)
            return bool(
                not alike(again, self.values).all() and alike(again, simulate(self.plans, self.seeds)).all()
            )
        except (SimulationError, RunFailed):
            return True


def alike(first: Array, second: Array) -> Array:
    return np.isclose(first, second, rtol=_TOLERANCE, atol=1e-12, equal_nan=True)
