"""What every best-plan method works through: estimates, the search's share of the budget, and the leaders."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from engine.best.ball import ShrinkingBall
from engine.estimates import violation
from engine.evaluator import Evaluator
from engine.space import Array

#: A piece of a search. It pauses wherever an answer so far may be shown: call it with `yield from`.
Steps = Generator[None, None, None]
Measured = Generator[None, None, Array]

_LEADERS = 24
#: A run can show an answer about this many times.
PAUSES = 50


class Spent(Exception):
    """The search's share of the budget is used, or it finds nothing new to try."""


class Reserve(NamedTuple):
    """Evaluations kept back from the search."""

    final: int
    check: int


class Tried(NamedTuple):
    violation: float
    value: float
    plan: Array


class Trials:
    def __init__(self, evaluator: Evaluator, reserve: Reserve, replications: int) -> None:
        self.evaluator = evaluator
        self.space = evaluator.space
        self.rng = evaluator.rng
        self.noisy = evaluator.problem.noisy
        start = evaluator.problem.start
        self.start = None if start is None else self.space.encode(start)
        #: The evaluations that the search may reach. The rest are kept for choosing the winner.
        self.limit = evaluator.budget - sum(reserve)
        self.reserve = reserve
        #: Plans that the method itself puts forward, best first. They go before the lowest estimates.
        self.nominees: list[Tried] = []
        #: A typical difference between the values of two random plans.
        self.spread = 1.0
        #: The plan tried that has most room within the constraints, if there are any.
        self.safest: Array | None = None
        self._most_room = (np.inf, np.inf)
        self._ceiling = 0.0
        self._replications = replications
        self._ball = ShrinkingBall(self.space, evaluator.width) if self.noisy and replications == 1 else None
        self._leaders: dict[bytes, Tried] = {}
        self._bar = (np.inf, np.inf)
        self._free_repeats = 0

    @property
    def plans_left(self) -> int:
        return (self.limit - self.evaluator.evaluations) // self._replications

    def starting_points(self, count: int) -> Array:
        """Random points of the unit cube, the first at today's plan if there is one."""
        points = self.rng.random((count, self.space.dimension))
        if self.start is not None:
            points[0] = self.space.to_unit(self.start)
        return points

    def calibrate(self, outputs: Array) -> None:
        """Fix the scale of scores from the first plans tried."""
        self.spread = float(outputs[:, 0].std()) or 1.0
        self._ceiling = float(outputs[:, 0].max()) + self.spread

    def score(self, plans: Array) -> Measured:
        """One number a plan: its estimate, or if it breaks a constraint, a high one that grows with that."""
        outputs = yield from self.estimate(plans)
        if outputs.shape[1] == 1:
            return outputs[:, 0]
        breach = violation(outputs, 1)
        return np.where(
            breach > 0, np.maximum(outputs[:, 0], self._ceiling) + self.spread * breach, outputs[:, 0]
        )

    def estimate(self, plans: Array, common: Array | None = None) -> Measured:
        """Mean outputs on the `common` replications, or else by the run's own way of estimating."""
        each = self._replications if common is None else len(common)
        most = max(1, self.evaluator.budget // PAUSES // each)
        outputs = np.empty((len(plans), self.evaluator.width))
        done = 0
        while done < len(plans):
            before = self.evaluator.evaluations
            part = plans[done : done + min(most, (self.limit - before) // each)]
            if len(part) == 0 or self._exhausted():
                raise Spent
            outputs[done : done + len(part)] = found = self._means(part, common)
            self._free_repeats += len(part) * each - (self.evaluator.evaluations - before)
            self.remember(part, found)
            done += len(part)
            yield
        return outputs

    def finish(self, plans: Array) -> None:
        """Try the last few plans of an exact problem, beyond the search's limit."""
        self.remember(plans, self.evaluator.evaluate(plans))

    def nominate(self, plans: Array, outputs: Array) -> None:
        self.nominees = _as_tried(plans, outputs)

    def leaders(self) -> list[Tried]:
        """The most promising plans, best first. Exact values need no method's opinion."""
        lowest = sorted(self._leaders.values(), key=lambda tried: tried[:2])
        return [*self.nominees, *lowest] if self.noisy else lowest

    def _exhausted(self) -> bool:
        seen_all = not self.noisy and self.evaluator.evaluations >= self.space.size
        return seen_all or self._free_repeats > 2 * self.limit

    def _means(self, plans: Array, common: Array | None) -> Array:
        if not self.noisy:
            return self.evaluator.evaluate(plans)
        if common is None and self._ball:
            return self._ball.estimate(plans, self.evaluator.evaluate(plans))
        numbers = np.arange(self._replications) if common is None else common
        return self.evaluator.replicate(plans, numbers).mean(axis=1)

    def remember(self, plans: Array, outputs: Array) -> None:
        """Count these estimates among those that the leaders are drawn from."""
        for tried in _as_tried(plans, outputs):
            key = tried.plan.tobytes()
            if tried[:2] < self._bar or key in self._leaders:
                self._leaders[key] = tried._replace(plan=tried.plan.copy())
        if outputs.shape[1] > 1 and len(plans):
            # Of plans that met no event, the dearest is likeliest to be the safest.
            excess = outputs[:, 1:].max(axis=1)
            row = np.lexsort((-outputs[:, 0], excess))[0]
            if (room := (excess[row], -outputs[row, 0])) < self._most_room:
                self.safest, self._most_room = plans[row].copy(), room
        if len(self._leaders) > 2 * _LEADERS:
            kept = sorted(self._leaders.items(), key=lambda item: item[1][:2])[:_LEADERS]
            self._leaders, self._bar = dict(kept), kept[-1][1][:2]


def _as_tried(plans: Array, outputs: Array) -> list[Tried]:
    return list(map(Tried, violation(outputs, 1).tolist(), outputs[:, 0].tolist(), plans))
