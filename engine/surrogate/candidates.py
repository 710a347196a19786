"""Plans for the surrogate to choose among."""

import numpy as np

from engine.space import Array, Space


def around(space: Space, rng: np.random.Generator, parents: Array, count: int) -> Array:
    """Plans that differ from a parent in a few decisions, by steps of all sizes. Many land on a bound."""
    plans = parents[rng.integers(len(parents), size=count)]
    moving = rng.random(plans.shape) < rng.uniform(0, min(1, 4 / space.dimension), (count, 1))
    moving[np.arange(count), rng.integers(space.dimension, size=count)] = True
    steps = rng.normal(size=plans.shape) * space.extent * 10 ** rng.uniform(-2.2, -0.5, (count, 1))
    moved = plans + np.where(space.discrete, np.sign(steps) * np.ceil(np.abs(steps)), steps)
    moved = np.where(space.unordered, space.sample(rng, count), np.clip(moved, space.lower, space.upper))
    return np.where(moving, moved, plans)
