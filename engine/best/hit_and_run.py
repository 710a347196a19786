"""What both annealing methods share: pattern hit-and-run, and the temperature (Linz 2018, appendix A.2)."""

from collections.abc import Callable

import numpy as np

from engine.best.trials import Trials
from engine.space import Array

#: Cooling ends at this share of the first temperature.
_COLDEST = 1e-4


def schedule(trials: Trials, temperature: float | None) -> Callable[[], float]:
    """A constant temperature, or geometric cooling from the spread of the first plans' values."""
    if temperature is not None:
        return lambda: temperature
    plans = max(1, trials.plans_left)
    return lambda: trials.spread * _COLDEST ** (1 - trials.plans_left / plans)


def propose(rng: np.random.Generator, points: Array, unordered: Array) -> Array:
    """For each point of the unit cube, a uniform point of a random zigzag path through it.

    The path steps along one axis at a time, in a random order, both ways until it leaves the cube.
    """
    count, dimension = points.shape
    pattern, order, redrawn = rng.random((3, count, dimension))
    pattern, turn = 2 * pattern - 1 + 1e-12, order.argsort(axis=1)
    ahead = np.where(pattern > 0, 1 - points, points)
    length = np.abs(pattern)
    forward = (ahead // length * dimension + turn).min(axis=1)
    backward = ((1 - ahead) // length * dimension + dimension - 1 - turn).min(axis=1)
    place = np.floor(rng.random(count) * (forward + backward)) - backward
    place = (place + (place >= 0))[:, None]
    steps = place // dimension + (turn < place % dimension)
    # A step along a choice leads to any option. So does the one step of a path with nowhere to go.
    anywhere = (steps != 0) & (unordered | (forward + backward == 0)[:, None])
    return np.where(anywhere, redrawn, points + steps * pattern).clip(0, 1)
