"""An audit for few runs: many fresh plans, each run only until it is cleared.

docs/methods/few-runs.md gives the argument.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr, pdtr

from engine.levelset.partition import Partition
from engine.space import Array
from engine.surrogate.clearing import MISS, Test, clearing_test
from engine.surrogate.model import Surrogate
from engine.surrogate.noise import Noise
from engine.surrogate.response import Curved

#: The designs that are rehearsed: how many plans may fail, and how many runs one plan may take.
_FAILURES = np.array([0, 1, 2, 3, 5, 8, 12, 20, 30])
_PATIENCES = (4, 10, 25, 60, 150)
_REHEARSED = 300
#: Runs come in batches, so a plan gets a few more than it needs.
_OVERRUN = 1.15
_LEAST_BATCH, _ROUNDS = 8, 25
#: It takes this many runs to tell a rare event from a plan that the model misjudged.
_RUNS_TO_TELL = 3


class Claim(NamedTuple):
    """That boxes are good at `level` (`side` 1) or are not (-1), but for `error` of the space's volume."""

    level: float
    side: int
    error: float
    #: The chance that the claim is confirmed and false.
    alpha: float


class Audit:
    """Finds how many of `boxes`, taken in their order, a claim holds for."""

    def __init__(
        self, surrogate: Surrogate, partition: Partition, boxes: Array, claim: Claim, allowance: int
    ) -> None:
        self._surrogate, self._evaluator, self._claim = surrogate, surrogate.evaluator, claim
        self._boxes, self._allowance = boxes, allowance
        self._end = self._evaluator.evaluations + allowance
        self._levels = [claim.level, *[0.0] * (self._evaluator.width - 1)]
        self._noises = {
            output: Noise(surrogate, output, response, level)
            for output, (response, level) in enumerate(zip(surrogate.responses, self._levels, strict=True))
            if isinstance(response, Curved)
            and math.isfinite(level)
            and not self._evaluator.ranges.exact[output]
        }
        # Plans fall as a Poisson process, so densely that more wrong volume would give too many failures.
        densities = gammaincinv(_FAILURES + 1, 1 - claim.alpha) / (claim.error * (1 - MISS * surrogate.noisy))
        design, self._most, self.tests = self._rehearse(partition, densities)
        self._allowed, expected = _FAILURES[design], densities[design] * partition.shares[boxes]
        # No audit gets further than a plan for each run.
        self._reach = int(np.searchsorted(np.cumsum(expected), 2 * allowance, side="right"))
        self._places = np.repeat(np.arange(self._reach), surrogate.rng.poisson(expected[: self._reach]))
        self._plans = partition.sample(surrogate.rng, boxes[self._places])
        means, deviations = surrogate.predict(self._plans)
        self._predicted = surrogate.outputs(means)
        #: The outputs that each plan has yet to clear.
        self._open = self._deciding(means, deviations)
        #: The plans that have had a run far from what is usual for them.
        self._strayed = np.zeros(len(self._plans), dtype=bool)
        self._runs = [np.empty((0, self._evaluator.width))] * len(self._plans)
        #: Whether every output that matters has a test.
        self.possible = claim.side < 0 or len(self.tests) == self._evaluator.width

    def rounds(self) -> Iterator[None]:
        """Run the first plans that are still open, a batch at a time."""
        while self.possible and (left := self._end - self._evaluator.evaluations) > 0:
            counts, waiting = np.array([len(runs) for runs in self._runs]), self._open.any(axis=1)
            failures = np.cumsum(waiting & (counts >= self._most))
            wanted = waiting & (counts < self._most) & (failures <= self._allowed)
            rows = np.flatnonzero(wanted | (self._strayed & (counts < _RUNS_TO_TELL)))
            if len(rows) == 0:
                return
            more = np.minimum(
                np.maximum(counts[rows] // 2, max(1, _LEAST_BATCH // len(rows))), self._most - counts[rows]
            )
            batch = np.repeat(rows, more)[: min(max(_LEAST_BATCH, self._allowance // _ROUNDS), left)]
            outputs = self._evaluator.evaluate(self._plans[batch])
            for row in np.unique(batch):
                runs = self._runs[row] = np.vstack([self._runs[row], outputs[batch == row]])
                for output, test in self.tests.items():
                    self._open[row, output] &= test.evidence(runs[:, output]).cumsum().max() <= test.needed
                self._strayed[row] = self._strays(runs, self._predicted[row])
            yield

    def confirmed(self) -> Array:
        """The boxes before the one that holds a failure too many. An unreached plan is a failure."""
        if not self.possible:
            return self._boxes[:0]
        failures = self._places[self._open.any(axis=1)]
        return self._boxes[: failures[self._allowed] if len(failures) > self._allowed else self._reach]

    def shocked(self) -> bool:
        """Whether a plan, ordinary on most runs, met an event far beyond what the tests allow for."""
        return any(len(self._runs[row]) >= _RUNS_TO_TELL for row in np.flatnonzero(self._strayed))

    def _strays(self, runs: Array, predicted: Array) -> bool:
        usual = np.median(runs, axis=0) if len(runs) >= _RUNS_TO_TELL else predicted
        bounded = self._evaluator.ranges.bounded
        return any(it.shocks(runs[:, at], usual[at]) for at, it in self._noises.items() if not bounded[at])

    def _deciding(self, means: Array, deviations: Array) -> Array:
        """A good plan must clear every output. To rule one out, the likeliest is chosen in advance."""
        scores = (means - self._surrogate.edges(self._claim.level)) / deviations
        return (np.arange(means.shape[1]) == scores.argmax(axis=1)[:, None]) | (self._claim.side > 0)

    def _rehearse(self, partition: Partition, densities: Array) -> tuple[int, int, dict[int, Test]]:
        """The design that gets furthest on runs imagined by the model: its density, patience and tests."""
        surrogate, rng, claim = self._surrogate, self._surrogate.rng, self._claim
        volumes = np.append(0, np.cumsum(partition.shares[self._boxes]))
        slice_volume = volumes[-1] / _REHEARSED
        places = (
            np.searchsorted(volumes, (np.arange(_REHEARSED * (slice_volume > 0)) + 0.5) * slice_volume) - 1
        )
        means, deviations = surrogate.predict(partition.sample(rng, self._boxes[places]))
        guesses, deciding = (
            means + deviations * rng.normal(size=means.shape),
            self._deciding(means, deviations),
        )
        designs = []
        for most in _PATIENCES if surrogate.noisy else (1,):
            tests, taken = {}, np.where(deciding, math.inf, 0)
            for output, level in enumerate(self._levels):
                noise = self._noises.get(output)
                if test := clearing_test(surrogate, output, level, claim.side, noise, most):
                    runs = (
                        noise.imagine(guesses[:, output], most)
                        if noise
                        else surrogate.outputs(guesses)[:, [output] * most]
                    )
                    cleared = test.evidence(runs).cumsum(axis=1) > test.needed
                    taken[:, output] = np.minimum(
                        taken[:, output], np.where(cleared.any(axis=1), cleared.argmax(axis=1) + 1, math.inf)
                    )
                    tests[output] = test
            plans = densities[:, None] * slice_volume
            failures = plans * np.cumsum(np.isinf(taken).any(axis=1))
            costs = plans * np.cumsum(np.minimum(_OVERRUN * taken.max(axis=1), most))
            reached = (
                pdtr(_FAILURES[:, None], failures) * ndtr((1 - costs / max(self._allowance, 1)) * 5)
            ).sum(axis=1)
            designs += [(furthest, design, most, tests) for design, furthest in enumerate(reached)]
        return max(designs, key=lambda it: it[0])[1:]
