"""MOPBnB as Carebound runs it by default. docs/methods/mopbnb.md describes each step."""

from collections.abc import Iterator

import numpy as np

from engine.evaluator import Evaluator
from engine.pareto.answer import UNCONFIRMED, Reporter, kept_back
from engine.pareto.archive import Archive
from engine.pareto.dominance import room
from engine.pareto.novelty import Novelty
from engine.pareto.partition import Partition
from engine.pareto.proposals import Proposer
from engine.pareto.race import Race
from engine.results import Front
from engine.space import Array

_RESULTS = 50
#: Rounds of proposals in a whole run. More would learn faster, and fewer would suit a pool better.
_ROUNDS = 200
_LEAST_BATCH = 12
#: The share of the search that samples the whole space before any move is made.
_OPENING = 0.02
_LEAST_FRESH = 5


def improved(evaluator: Evaluator) -> Iterator[Front]:
    search = _Search(evaluator)
    due = 0.0
    while search.advance():
        if search.progress >= due and search.left > 0:
            due = search.progress + 1 / _RESULTS
            yield search.so_far()
    yield search.final()


class _Search:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._space = evaluator, evaluator.space
        self._allowance = evaluator.remaining - kept_back(evaluator)
        self._reserve = kept_back(evaluator)
        self._race = Race(evaluator, self._allowance) if evaluator.problem.noisy else None
        self._known: Archive | Race = self._race or Archive(evaluator)
        self._partition = Partition(self._space)
        self._proposer = Proposer(self._space, self._partition, evaluator.rng)
        self._novelty = Novelty(self._space, evaluator.rng)
        self._reporter = Reporter(evaluator)

    @property
    def left(self) -> int:
        return self._evaluator.remaining - self._reserve

    @property
    def progress(self) -> float:
        return 1 - self.left / self._allowance

    def advance(self) -> bool:
        """One round. False when nothing more can be learnt within the budget."""
        race = self._race
        if race and race.size and race.wants_more(self.progress) and race.double(self.left // 2):
            # A plan dropped on fewer replications may be proposed again.
            self._novelty.restart(race.plans)
        each = race.replications if race else 1
        batch = max(_LEAST_BATCH, self._allowance // (_ROUNDS * each) * (3 if race else 1))
        plans, moves = self._new_plans(min(batch, self.left // each))
        if len(plans) == 0:
            return bool(race and race.double(self.left))
        values, places = self._known.add(plans)
        self._reporter.record(plans, values)
        if len(moves):
            gains = np.append(room(self._known.parents().front) ** 1, 0)
            self._proposer.reward(moves, gains[places[: len(moves)]])
        return True

    def _new_plans(self, count: int) -> tuple[Array, Array]:
        """Up to `count` untried plans. The first were made by the moves returned, and the rest are uniform."""
        moves = np.empty(0, dtype=int)
        if self._known.size == 0:
            plans = self._landmarks()
            plans = plans[self._novelty.claim(plans, count)]
        elif self.progress < _OPENING or count == 0:
            plans = np.empty((0, self._space.dimension))
        else:
            plans, moves = self._proposer.propose(self._known.parents(), 2 * count)
            rows = self._novelty.claim(plans, count)
            plans, moves = plans[rows], moves[rows]
        return np.vstack([plans, self._novelty.uniform(count - len(plans))]), moves

    def _landmarks(self) -> Array:
        """Today's plan, if there is one."""
        start = self._evaluator.problem.start
        return (
            np.array([] if start is None else [self._space.encode(start)]).reshape(-1, self._space.dimension)
            + 0.0
        )

    def so_far(self) -> Front:
        known = self._known
        self._partition.update(known.contenders(), self._reporter.iteration + 1)
        notes = (UNCONFIRMED,) if self._race else ()
        front = slice(known.size)
        return self._reporter.front(
            known.plans[front], known.values[front], known.margins()[front], self._partition.retained(), notes
        )

    def final(self) -> Front:
        remaining = self._evaluator.remaining
        if self._race is None or remaining == 0:
            return self.so_far()
        self._partition.update(self._race.contenders(), self._reporter.iteration + 1)
        plans = self._race.finalists(max(1, int(remaining // max(_LEAST_FRESH, 1 * self._race.replications))))
        return self._reporter.confirmed(plans, remaining // len(plans), self._partition.retained())
