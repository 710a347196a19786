"""The runs of a search, and a model of each output that follows them."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from scipy.special import log_ndtr
from threadpoolctl import ThreadpoolController

from engine.evaluator import Evaluator
from engine.space import Array
from engine.surrogate.process import Features
from engine.surrogate.response import Curved, Linear

#: With more runs than this, each plan is replicated, so that the model's cost stops growing.
_MOST_ROWS = 280
#: A batch is as large whatever the number of workers, or they would change the result.
_LEAST_BATCH, _ROUNDS = 8, 16
_RETUNED_AFTER = 1.3
#: The model is judged once it has this many rows, and a third of all that it will get.
_JUDGED_FROM = 40


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """For the model's algebra. Threads only slow such small matrices, and alter the rounding."""
    return _libraries().limit(limits=1, user_api="blas")


class Surrogate:
    """Spends `allowance` runs in batches. A row is one plan in one batch."""

    def __init__(self, evaluator: Evaluator, allowance: int, sharing: int = 1) -> None:
        """Up to `sharing` plans are run on the same seeds, which sharpens differences and blurs levels."""
        self.evaluator, self.space, self.rng = evaluator, evaluator.space, evaluator.rng
        self.noisy = evaluator.problem.noisy
        self._each = math.ceil(allowance / _MOST_ROWS) if self.noisy else 1
        #: `left` is how many more rows it may run.
        self._rows = self.left = min(allowance // self._each, _MOST_ROWS)
        self._sharing = sharing
        #: Each row's plan, and the mean of its runs.
        self.plans, self.averages = np.empty((0, self.space.dimension)), np.empty((0, evaluator.width))
        #: The outputs of every run, and the row that it belongs to.
        self.runs, self.owners = np.empty((0, evaluator.width)), np.empty(0, dtype=int)
        self._seeds = np.empty(0, dtype=int)
        self._features = Features(self.space)
        self._curves = [Curved(self._features, not exact) for exact in evaluator.ranges.exact]
        self._tuned_at = np.zeros(evaluator.width)
        #: Whether it stopped because it predicts badly.
        self.gave_up = False
        self.responses: list[Linear | Curved] = []
        if evaluator.batches:
            self._inherit(*map(np.concatenate, zip(*evaluator.batches, strict=True)))

    @property
    def progress(self) -> float:
        """The share of the allowance that is spent."""
        return 1 - self.left / self._rows

    def rounds(self, opening: float, propose: Callable[[int], Array], until: float = 1) -> Iterator[None]:
        """Spend this share of the allowance on a spread of plans, and then go on with those proposed.

        Pauses after each batch. Ends once the share `until` is spent, or if the model predicts badly.
        """
        least = math.ceil(_LEAST_BATCH / self._each)
        usual, kept = max(least, self._rows // _ROUNDS), self._rows - int(until * self._rows)
        if len(self.plans) < _JUDGED_FROM:
            plans, first = (
                self._spread(min(self.left - kept, max(_LEAST_BATCH, int(opening * self._rows)))),
                max(least, 4),
            )
            # A small first batch gives a slow model an early answer.
            for batch in np.split(plans, [first] if len(plans) >= 2 * first else []):
                self.run(batch)
                yield
        else:
            yield
        while (left := self.left - kept) > 0:
            self.gave_up = self._predicts_badly()
            if self.gave_up or len(batch := propose(usual if left >= 1.5 * usual else left)) == 0:
                return
            self.run(batch)
            yield

    def run(self, plans: Array, sharing: int | None = None) -> None:
        """Simulate plans as one batch, and learn from them."""
        if not self.noisy:
            plans = self.untried(plans)
        if len(plans) == 0:
            return
        groups = self._groups(plans, sharing or self._sharing)
        numbers = self.evaluator.fresh((groups.max() + 1) * self._each).reshape(-1, self._each)[groups]
        outputs = self.evaluator.evaluate(np.repeat(plans, self._each, axis=0), numbers.ravel())
        self.left -= len(plans)
        self._learn(plans, outputs, np.repeat(np.arange(len(plans)), self._each), numbers[:, 0])

    def untried(self, plans: Array) -> Array:
        """Those of these plans that have not been run, each once and in their order."""
        both = np.vstack([self.plans, plans]) + 0.0
        firsts = np.sort(np.unique(both, axis=0, return_index=True)[1])
        return both[firsts[firsts >= len(self.plans)]]

    def pooled(self) -> tuple[Array, Array]:
        """Each plan that has been run, and the plain mean of its runs."""
        plans, places = np.unique(self.plans + 0.0, axis=0, return_inverse=True)
        return plans, _averages(self.runs, places[self.owners])

    def means(self, plans: Array) -> Array:
        """Latent means [n, outputs]."""
        points = self._features(plans)
        with one_thread():
            return np.column_stack([response.mean(points) for response in self.responses])

    def predict(self, plans: Array) -> tuple[Array, Array]:
        """Latent means [n, outputs], and their deviations."""
        points = self._features(plans)
        with one_thread():
            means, deviations = np.stack([response.predict(points) for response in self.responses], axis=2)
        return means, deviations

    def draw(self, plans: Array, count: int) -> Array:
        """So many guesses [count, n, outputs] at the latent means, from the joint posterior."""
        points, normals = (
            self._features(plans),
            self.rng.normal(size=(len(self.responses), len(plans), count)),
        )
        with one_thread():
            return np.array([it.draw(points, own) for it, own in zip(self.responses, normals, strict=True)]).T

    def outputs(self, latent: Array) -> Array:
        """The mean outputs that latent values [n, outputs] stand for."""
        return np.column_stack([it.output(own) for it, own in zip(self.responses, latent.T, strict=True)])

    def edges(self, level: float = 0.0) -> Array:
        """The latent values at which the first output is at `level` and the others are at zero."""
        return np.array([it.latent(0.0 if at else level) for at, it in enumerate(self.responses)])

    def log_chance_feasible(self, means: Array, deviations: Array) -> Array:
        """Of meeting every constraint, from the latent values that `predict` gives."""
        goals = len(self.evaluator.problem.objectives)
        return log_ndtr(((self.edges() - means) / deviations)[:, goals:]).sum(axis=1)

    def _predicts_badly(self) -> bool:
        """Whether some output differs between plans by more than noise, in a way that the model misses."""
        if len(self.plans) < _JUDGED_FROM or not 1 / 3 <= self.progress <= 2 / 3:
            return False
        places = np.unique(self.plans, axis=0, return_inverse=True)[1]
        repeats = len(places) - places.max() - 1
        for curve in self.responses:
            if isinstance(curve, Curved) and not curve.sparse:
                pooled = (np.bincount(places, curve.values) / np.bincount(places))[places]
                noise = ((curve.values - pooled) ** 2).sum() / max(repeats, 1)
                once = np.bincount(places)[places] == 1
                with one_thread():
                    missed = ((curve.values - curve.left_out())[once] ** 2).sum() / max(once.sum(), 1)
                if missed > 5 * noise and missed - noise > 0.7 * (curve.values.var() - noise):
                    return True
        return False

    def _spread(self, count: int) -> Array:
        """Today's plan, the two extremes and a Latin hypercube. A few come twice, to show the noise."""
        space, start = self.space, self.evaluator.problem.start
        cells = self.rng.permuted(np.tile(np.arange(count), (space.dimension, 1)), axis=1).T
        spread = space.from_unit((cells + self.rng.random(cells.shape)) / count)
        plans = np.vstack(
            [*([] if start is None else [space.encode(start)]), space.lower, space.upper, spread]
        )
        twice = count // 8 * self.noisy
        return np.vstack([plans[: count - twice], plans[3 : 3 + twice]])

    @staticmethod
    def _groups(plans: Array, sharing: int) -> Array:
        """Which plans share seeds. A plan that is there twice is in two groups."""
        groups, held = np.zeros(len(plans), dtype=int), [set[bytes]()]
        for row, plan in enumerate(plans + 0.0):
            if len(held[-1]) == sharing or plan.tobytes() in held[-1]:
                held.append(set())
            held[-1].add(plan.tobytes())
            groups[row] = len(held) - 1
        return groups

    def _inherit(self, plans: Array, outputs: Array) -> None:
        """Start from an earlier search's runs, a row to a plan. Of too many, keep the most replicated."""
        plans, owners, counts = np.unique(plans + 0.0, axis=0, return_inverse=True, return_counts=True)
        kept = np.lexsort((self.rng.random(len(plans)), -counts))[:_MOST_ROWS]
        places = np.full(len(plans), -1)
        places[kept] = np.arange(len(kept))
        rows = places[owners]
        self._learn(plans[kept], outputs[rows >= 0], rows[rows >= 0], -1 - np.arange(len(kept)))

    def _learn(self, plans: Array, outputs: Array, owners: Array, seeds: Array) -> None:
        self.runs, self.owners = (
            np.vstack([self.runs, outputs]),
            np.append(self.owners, len(self.plans) + owners),
        )
        self.plans, self._seeds = np.vstack([self.plans, plans]), np.append(self._seeds, seeds)
        self.averages = np.vstack([self.averages, _averages(outputs, owners)])
        points = self._features(self.plans)
        with one_thread():
            self.responses = [self._fitted(output, points) for output in range(self.evaluator.width)]

    def _fitted(self, output: int, points: Array) -> Linear | Curved:
        means = self.averages[:, output]
        if (line := Linear(points, means)).fits:
            return line
        if tune := len(means) >= _RETUNED_AFTER * self._tuned_at[output] or self.left == 0:
            self._tuned_at[output] = len(means)
        sizes = np.bincount(self.owners) / self._each
        self._curves[output].fit(points, means, sizes, self.runs[:, output], self._seeds, tune)
        return self._curves[output]


def _averages(runs: Array, owners: Array) -> Array:
    return np.column_stack([np.bincount(owners, column) for column in runs.T]) / np.bincount(owners)[:, None]
