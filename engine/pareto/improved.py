"""MOPBnB as Carebound runs it by default. docs/methods/mopbnb.md describes each step."""

from collections.abc import Iterator

import numpy as np

from engine.evaluator import Evaluator
from engine.pareto.answer import LEAST_FRESH, UNCONFIRMED, Reporter, kept_back
from engine.pareto.archive import Archive
from engine.pareto.novelty import Novelty
from engine.pareto.partition import Partition
from engine.pareto.proposals import Proposer
from engine.pareto.race import Race
from engine.results import Front
from engine.space import Array

_RESULTS = 50
#: Rounds of proposals in a whole run. More would learn faster, and fewer would suit a pool better.
_ROUNDS = 200
_NOISY_ROUNDS = 66
_LEAST_BATCH = 12
#: A larger budget buys more rounds, not larger ones, so that memory stays level.
_MOST_BATCH = 5_000
#: The share of the search that samples the whole space before any move is made.
_OPENING = 0.02


def improved(evaluator: Evaluator, known: Array | None = None) -> Iterator[Front]:
    """Starts from the `known` plans, or else from today's."""
    search = _Search(evaluator, known)
    due = 0.0
    while search.advance():
        if search.progress >= due and search.left > 0:
            due = search.progress + 1 / _RESULTS
            yield search.so_far()
    yield search.final()


class _Search:
    def __init__(self, evaluator: Evaluator, known: Array | None) -> None:
        self._evaluator, self._space = evaluator, evaluator.space
        start = evaluator.problem.start
        self._first = self._space.encode(start)[None] if known is None and start is not None else known
        self._reserve = kept_back(evaluator)
        self._allowance = self.left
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
        if race and race.size and race.wants_more(self.progress):
            self._double(race, self.left // 2, thin=True)
        each, rounds = (race.replications, _NOISY_ROUNDS) if race else (1, _ROUNDS)
        batch = min(max(_LEAST_BATCH, self._allowance // (rounds * each)), _MOST_BATCH)
        plans, moves = self._new_plans(min(batch, self.left // each))
        if len(plans) == 0:
            return race is not None and self._double(race, self.left, thin=False)
        values, places = self._known.add(plans)
        self._reporter.record(plans, values)
        if len(moves):
            self._proposer.reward(moves, self._known.parents().front, places[: len(moves)])
        return True

    def _double(self, race: Race, affordable: int, thin: bool) -> bool:
        if doubled := race.double(affordable, thin):
            # A plan dropped on fewer replications may be proposed again.
            self._novelty.restart(race.plans)
        return doubled

    def _new_plans(self, count: int) -> tuple[Array, Array]:
        """Up to `count` untried plans: first those made by the moves returned, then uniform ones."""
        plans, moves = np.empty((0, self._space.dimension)), np.empty(0, dtype=int)
        if self._known.size == 0 and self._first is not None:
            plans = self._first[: max(count, self.left // 4)] + 0.0
            self._novelty.restart(plans)
        elif count and self.progress >= _OPENING:
            plans, moves = self._proposer.propose(self._known.parents(), 2 * count)
            rows = self._novelty.claim(plans, count)
            plans, moves = plans[rows], moves[rows]
        return np.vstack([plans, self._novelty.uniform(max(count - len(plans), 0))]), moves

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
        plans = self._race.finalists(max(1, remaining // max(LEAST_FRESH, self._race.replications)))
        return self._reporter.confirmed(plans, remaining // len(plans), self._partition.retained())
