"""CMA-ES from the cmaes library, restarted with twice the population whenever it converges."""

import math
from typing import Any

import numpy as np

from engine.best import course
from engine.best.trials import Steps, Trials
from engine.errors import InputError
from engine.evaluator import Evaluator
from engine.space import Array, Space

_FIRST_STEP = 0.25
#: The library lists every value of an integer axis, so a longer one is searched as real and rounded.
_MOST_LISTED = 2_000
_MOST_DOUBLINGS = 5
#: Beyond this, learning a full covariance takes the library longer than most simulations.
_MOST_DECISIONS = 300


def population(space: Space) -> int:
    return 4 + int(3 * math.log(space.dimension))


def least_budget(evaluator: Evaluator, replications: int, noise_handling: bool) -> int:
    """The budget for four generations. Refuses a space that the library cannot search."""
    space = evaluator.space
    if noise_handling and space.unordered.any():
        raise InputError(
            f"noise_handling: it cannot search a choice such as {space.names[space.unordered.argmax()]}. "
            "Turn it off, or use the method auto."
        )
    if space.dimension > _MOST_DECISIONS:
        raise InputError(
            f"method: cma-es is too slow for {space.dimension} decisions. "
            f"Free at most {_MOST_DECISIONS}, or use the method auto."
        )
    return course.least_budget(4 * population(space), evaluator, replications)


def search(trials: Trials, *, noise_handling: bool = False) -> Steps:
    size, mean = population(trials.space), trials.starting_points(1)[0]
    while True:
        optimiser = (_AdaptiveRate if noise_handling else _WithMargin)(trials, mean, size)
        while not optimiser.converged():
            asked = [optimiser.library.ask() for _ in range(size)]
            scores = yield from trials.score(trials.space.from_unit(optimiser.points(asked)))
            # Ranks, since the library scales its boundary penalty by a spread that a plateau lacks.
            ranks = scores.argsort(kind="stable").argsort().astype(float)
            with np.errstate(all="ignore"):
                optimiser.library.tell(list(zip(asked, ranks, strict=True)))
        size = min(2 * size, population(trials.space) << _MOST_DOUBLINGS)
        mean = trials.rng.random(trials.space.dimension)


class _AdaptiveRate:
    """The library's answer to noise: learning rates that fall with the signal. Integers are rounded."""

    def __init__(self, trials: Trials, mean: Array, size: int) -> None:
        from cmaes import CMA

        bounds = np.tile([0.0, 1.0], (len(mean), 1))
        seed = int(trials.rng.integers(2**32))
        self.library = CMA(mean, _FIRST_STEP, bounds, 3, seed, size, lr_adapt=True)

    def points(self, asked: list[Any]) -> Array:
        return np.array(asked)

    def converged(self) -> bool:
        return self.library.should_stop()


class _WithMargin:
    """CatCMA with margin: integers keep a least chance of changing, and choices have a distribution each."""

    def __init__(self, trials: Trials, mean: Array, size: int) -> None:
        from cmaes import CatCMAwM

        space = self._space = trials.space
        varies = space.upper > space.lower
        listed = space.discrete & ~space.unordered & (space.extent <= _MOST_LISTED)
        self._choice = np.flatnonzero(varies & space.unordered)
        self._whole = np.flatnonzero(varies & listed)
        self._real = np.flatnonzero(varies & ~listed & ~space.unordered)
        ordered = np.concatenate([self._real, self._whole])
        self._has_steps = len(ordered) > 0
        self.library = CatCMAwM(
            x_space=[[0.0, 1.0]] * len(self._real) or None,
            z_space=[(np.arange(count) + 0.5) / count for count in space.extent[self._whole]] or None,
            c_space=space.extent[self._choice].astype(int).tolist() or None,
            population_size=size,
            mean=mean[ordered],
            sigma=_FIRST_STEP,
            cov=np.eye(len(ordered)),
            seed=int(trials.rng.integers(2**32)),
        )

    def points(self, asked: list[Any]) -> Array:
        points = np.zeros((len(asked), self._space.dimension))
        if len(self._real):
            points[:, self._real] = [solution.x for solution in asked]
        if len(self._whole):
            points[:, self._whole] = [solution.z for solution in asked]
        if len(self._choice):
            options = np.array([solution.c for solution in asked]).argmax(axis=2)
            points[:, self._choice] = (options + 0.5) / self._space.extent[self._choice]
        return points

    def converged(self) -> bool:
        return self._has_steps and self.library.should_stop()
