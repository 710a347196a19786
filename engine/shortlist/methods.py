"""Starts a shortlist: checks the candidates, and sizes the first stage."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.evaluator import Evaluator
from engine.shortlist import ocba, stages
from engine.shortlist.bootcomp import Rules
from engine.shortlist.result import Shortlist
from engine.space import Array
from engine.wording import counted

LEAST_FIRST_STAGE = 5
_MOST_FIRST_STAGE = 30
#: The smallest budget pays for a second stage for this many plans.
_LEAST_FINALISTS = 10


def least_budget(evaluator: Evaluator, candidates: Array, first_stage: int | None, **_: Any) -> int:
    """The fewest runs that can shortlist these candidates [k, d]."""
    count = len(_checked(evaluator, candidates))
    return count * (first_stage or LEAST_FIRST_STAGE) + _least_second_stage(count)


def run_bootcomp(
    evaluator: Evaluator, candidates: Array, top: int, first_stage: int | None, **rules: float
) -> Iterator[Shortlist]:
    """Shortlist up to `top` of the candidates, after `first_stage` replications of each."""
    plans = _checked(evaluator, candidates)
    return stages.run(
        evaluator, plans, top, first_stage or _usual_first_stage(evaluator, plans), Rules(**rules)
    )


def run_ocba(
    evaluator: Evaluator, candidates: Array, top: int, first_stage: int | None
) -> Iterator[Shortlist]:
    """Pick the `top` best of the candidates, after `first_stage` replications of each."""
    plans = _checked(evaluator, candidates)
    return ocba.run(evaluator, plans, top, first_stage or _usual_first_stage(evaluator, plans))


def _least_second_stage(candidates: int) -> int:
    return stages.LEAST_ADDED * min(candidates, _LEAST_FINALISTS)


def _usual_first_stage(evaluator: Evaluator, plans: Array) -> int:
    """About half the budget's worth."""
    held_back = max(evaluator.remaining // 2, _least_second_stage(len(plans)))
    return min(max((evaluator.remaining - held_back) // len(plans), LEAST_FIRST_STAGE), _MOST_FIRST_STAGE)


def _checked(evaluator: Evaluator, candidates: Array) -> Array:
    space = evaluator.space
    if not evaluator.problem.noisy:
        raise InputError("A shortlist is for models with chance in them. Ask for the best plan instead.")
    candidates = np.array(candidates, dtype=float)
    if candidates.ndim != 2 or candidates.shape[1] != space.dimension or not len(candidates):
        raise InputError(
            f"candidates: give at least one plan, each with {counted(space.dimension, 'decision')}."
        )
    if not np.isfinite(candidates).all():
        raise InputError("candidates: every decision of every plan needs a finite value.")
    return candidates
