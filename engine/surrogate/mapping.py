"""A map from few runs: the surrogate draws the boxes, and an audit on fresh runs says which of them stand."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.boxes import Boxes
from engine.evaluator import Evaluator
from engine.levelset import notes
from engine.levelset.audited import audited
from engine.levelset.goal import Goal
from engine.levelset.partition import MAINTAINED, PRUNED, UNDECIDED, Partition
from engine.levelset.samples import thinned
from engine.results import Guarantee, LevelSet
from engine.space import Array
from engine.surrogate.audit import Audit, Claim
from engine.surrogate.level import LevelSearch

_SEARCH_SHARE = 0.45
#: The allowed error is at most this share of the likely set, and must end below half of the confirmed one.
_ERROR_SHARE, _MOST_WRONG = 0.1, 0.5
#: The maintained boxes matter more: they get this share of alpha, and the first call on a small budget.
_ALPHA_SHARE = 0.8
_PRUNES_FROM, _PRUNING_SHARE = 800, 0.3
_SKETCHED_BOXES, _BOXES_A_DECISION, _MOST_BOXES = 80, 200, 1_500

TOO_FEW = (
    "The runs were too few to confirm any plans as good enough. "
    "Those shown as likely are a prediction from the runs so far. More runs would check them."
)
MUCH_LIKELY = "Plans shown as likely are a prediction that the runs were too few to check."
NEVER_VARIED = (
    "An output was the same in every run, so a rare event cannot be ruled out, and no plan is confirmed. "
    "Declare the output's range, or allow more runs."
)
SHOCKED = "The check met a rare event far larger than any in the search, so no plan is confirmed."
ASSUMED = "The check assumes that plans vary as in the search, with nothing rarer than 1 run in {runs:,}."
LEVEL_ESTIMATED = (
    "With so few runs, the level that marks off the best plans is an estimate. "
    "The guarantee is that plans lie on the right side of that estimate."
)


def mapped(evaluator: Evaluator, goal: Goal) -> Iterator[LevelSet]:
    """Maps, of which the last is audited. If the model predicts badly, the usual search takes over."""
    drawing = _Map(evaluator, goal)
    for done, _ in enumerate(drawing.search.rounds()):
        if done % 3 == 0:
            drawing.draw(_SKETCHED_BOXES)
        yield drawing.result(None, notes.UNAUDITED)
    if drawing.search.surrogate.gave_up:
        yield from (
            replace(it, iteration=it.iteration + drawing.iteration) for it in audited(evaluator, goal)
        )
        return
    drawing.draw(min(_BOXES_A_DECISION * evaluator.space.dimension, _MOST_BOXES))
    yield from drawing.audited()


class _Map:
    def __init__(self, evaluator: Evaluator, goal: Goal) -> None:
        self._evaluator, self._goal = evaluator, goal
        self.search = LevelSearch(evaluator, int(_SEARCH_SHARE * evaluator.remaining), goal)
        self.iteration = 0

    def draw(self, boxes: int) -> None:
        """Cut the space afresh, as the model sees it."""
        surrogate, level = self.search.surrogate, self.search.level()
        self._interval = self.search.interval()
        self._partition = self.search.boxes(level, boxes)
        self._good, self._clearances = self.search.beliefs(self._partition, level)
        plans, means = surrogate.pooled()
        values = surrogate.outputs(surrogate.means(plans)) if surrogate.noisy else means
        self._samples = thinned(plans, values, np.zeros(len(plans)))

    def audited(self) -> Iterator[LevelSet]:
        """Audit the likely boxes and then the unlikely ones."""
        evaluator, goal, partition = self._evaluator, self._goal, self._partition
        likely = float(partition.shares[self._good > 0.5].sum())
        low, high = self._interval
        expected = float(partition.shares @ self._good)
        reserve = int(_PRUNING_SHARE * min(2 * (1 - likely), 1) * evaluator.remaining) * (
            evaluator.budget >= _PRUNES_FROM
        )
        alpha, errors = (
            goal.alpha,
            {MAINTAINED: max(_ERROR_SHARE * likely, 1e-4), PRUNED: max(expected / 4, 0.005)},
        )
        claims = {
            MAINTAINED: Claim(low, 1, min(goal.epsilon, errors[MAINTAINED]), _ALPHA_SHARE * alpha),
            PRUNED: Claim(high, -1, min(goal.epsilon, errors[PRUNED]), (1 - _ALPHA_SHARE) * alpha),
        }
        audits = []
        for kind, claim in claims.items():
            safety = claim.side * self._clearances
            boxes = np.argsort(-safety, kind="stable")[: np.count_nonzero(safety > 0)]
            allowance = evaluator.remaining - reserve * (kind == MAINTAINED)
            audits.append(audit := Audit(self.search.surrogate, partition, boxes, claim, allowance))
            for done, _ in enumerate(audit.rounds()):
                if done % 4 == 0:
                    yield self.result(None, notes.UNAUDITED)
        shocked = any(audit.shocked() for audit in audits)
        for (kind, claim), audit in zip(claims.items(), audits, strict=True):
            stands = not shocked and partition.shares[audit.confirmed()].sum() * _MOST_WRONG > claim.error
            errors[kind] = claim.error if stands else 0.0
            if stands:
                partition.mark(audit.confirmed(), kind, self.iteration + 1)
        guarantee = (
            Guarantee(1 - goal.alpha, errors[MAINTAINED], errors[PRUNED]) if any(errors.values()) else None
        )
        yield self.result(guarantee, *self._notes(audits, likely, guarantee is not None))

    def result(self, guarantee: Guarantee | None, *said: str) -> LevelSet:
        """The map as it stands, as the next iteration."""
        self.iteration += 1
        partition, evaluations = self._partition, self._evaluator.evaluations
        rows = np.flatnonzero((self._good > 0.5) & (partition.classes == UNDECIDED))
        result = partition.level_set(
            self._interval, evaluations, self.iteration, guarantee, self._samples, said
        )
        return replace(result, likely=_boxes(partition, rows))

    def _notes(self, audits: list[Audit], likely: float, guaranteed: bool) -> Iterator[str]:
        yield from notes.on_scarcity(self._samples, self._goal, self._interval)
        maintained = self._partition.share(MAINTAINED)
        if not audits[0].possible:
            yield NEVER_VARIED
        elif any(audit.shocked() for audit in audits):
            yield SHOCKED
        elif maintained < likely / 2:
            yield MUCH_LIKELY if maintained else TOO_FEW
        if guaranteed and not all(test.distribution_free for it in audits for test in it.tests.values()):
            yield ASSUMED.format(runs=len(self.search.surrogate.runs))
        if guaranteed and self._goal.threshold is None:
            yield LEVEL_ESTIMATED


def _boxes(partition: Partition, rows: Array) -> Boxes:
    return Boxes(partition.lower[rows], partition.upper[rows], partition.shares[rows], partition.since[rows])
