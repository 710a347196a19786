"""Runs BootComp on a simulation, fitting its two stages to the budget."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.evaluator import Evaluator
from engine.shortlist.bootcomp import BootComp, Rules
from engine.shortlist.candidates import Candidates
from engine.shortlist.result import Shortlist, leaders
from engine.space import Array

#: Stage 2 adds at least this many replications to a plan, and stops at this many in all.
LEAST_ADDED = 10
_MOST_REPLICATIONS = 1_000
_MOST_FOR_EVENTS = 3_000
_UPDATES = 20


def run(
    evaluator: Evaluator, candidates: Array, top: int, first_stage: int, rules: Rules
) -> Iterator[Shortlist]:
    field = Candidates(evaluator, candidates)
    first = yield from field.first_stage(first_stage, top)
    procedure = BootComp(first, evaluator.problem.constraints, rules, evaluator.rng, ranges=evaluator.ranges)

    def so_far(finished: bool) -> Shortlist:
        if len(procedure.final):
            chosen, feasible = procedure.final[:top], True
        elif finished:
            chosen, feasible = procedure.nearest()[:top], False
        else:
            chosen, feasible = leaders(field.means, procedure.waiting, top)
        statement = procedure.statement() if finished else ""
        result = field.result(
            procedure.steps(), procedure.reasons, chosen, feasible, statement, procedure.notes()
        )
        return replace(result, gap=procedure.gap()) if finished else result

    last_round = False
    while True:
        if len(procedure.final) and not len(procedure.waiting) and not last_round:
            procedure.call_challengers()
            last_round = True
        procedure.keep_waiting(evaluator.remaining // LEAST_ADDED)
        batch = procedure.waiting
        if not len(batch):
            break
        yield so_far(False)
        # With limits, other plans may have to come back, so half is held back for them.
        spendable = evaluator.remaining // (2 if evaluator.problem.constraints and not last_round else 1)
        most = _MOST_FOR_EVENTS if evaluator.ranges.eventful.any() else _MOST_REPLICATIONS
        added = max(LEAST_ADDED, min(spendable // len(batch), most - first_stage))
        parts = [first[batch]]
        for numbers in np.array_split(np.arange(added), min(added, _UPDATES)):
            parts.append(field.replicate(batch, len(numbers)).reshape(len(batch), len(numbers), -1))
            yield so_far(False)
        procedure.judge(np.concatenate(parts, axis=1))
    yield so_far(True)
