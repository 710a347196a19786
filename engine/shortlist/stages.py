"""Runs BootComp on a simulation, fitting its two stages to the budget."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.evaluator import Evaluator
from engine.shortlist.bootcomp import BootComp, Rules, padded
from engine.shortlist.candidates import Candidates
from engine.shortlist.result import Shortlist, leaders
from engine.space import Array

#: Stage 2 adds at least this many replications to a plan, and at most so many: more for close calls.
LEAST_ADDED, _MOST_ADDED, _MOST_FOR_CLOSE_CALLS = 10, 1_000, 3_000
#: The most challengers of the best in each round, from the last round to the first.
_CHALLENGERS = (2, 4, 10)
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
        shown = feasible and procedure.shown() == len(procedure.final)
        return replace(result, gap=procedure.gap(), shown=shown) if finished else result

    challenges = len(_CHALLENGERS)
    while True:
        if len(procedure.final) and not len(procedure.waiting) and challenges:
            challenges -= 1
            procedure.call_challengers(_CHALLENGERS[challenges])
        procedure.keep_waiting(evaluator.remaining // LEAST_ADDED)
        batch = procedure.waiting
        if not len(batch):
            break
        yield so_far(False)
        # With limits, other plans may have to come back, so most is held back for them.
        spendable = evaluator.remaining // (1 + min(challenges, 2) * bool(evaluator.problem.constraints))
        most = (
            _MOST_FOR_CLOSE_CALLS
            if challenges < len(_CHALLENGERS) or evaluator.ranges.eventful.any()
            else _MOST_ADDED
        )
        added = max(LEAST_ADDED, min(spendable // len(batch), most))
        parts = [[procedure.runs_of(design)] for design in batch]
        for numbers in np.array_split(np.arange(added), min(added, _UPDATES)):
            outputs = field.replicate(batch, len(numbers)).reshape(len(batch), len(numbers), -1)
            for part, more in zip(parts, outputs, strict=True):
                part.append(more)
            yield so_far(False)
        procedure.judge(padded([np.concatenate(part) for part in parts]))
    yield so_far(True)
