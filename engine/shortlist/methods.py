"""The entry point: checks the settings, and starts the method."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.evaluator import Evaluator, whole_number
from engine.shortlist import ocba, stages
from engine.shortlist.bootcomp import Rules
from engine.shortlist.result import Shortlist
from engine.space import Array
from engine.wording import counted

METHODS = {
    "bootcomp": "BootComp: the plans that meet the limits and are close to the best",
    "ocba-m": "OCBA-m: a fixed number of the best plans",
}

LEAST_FIRST_STAGE = 5
_MOST_FIRST_STAGE = 30
#: The smallest budget pays for a second stage for this many plans.
_LEAST_FINALISTS = 10


def least_budget(candidates: int, first_stage: int = LEAST_FIRST_STAGE) -> int:
    return candidates * first_stage + stages.LEAST_ADDED * min(candidates, _LEAST_FINALISTS)


def search(
    evaluator: Evaluator,
    candidates: Array,
    *,
    method: str = "bootcomp",
    top: int = 10,
    first_stage: int | None = None,
    **options: Any,
) -> Iterator[Shortlist]:
    """Shortlist up to `top` of the candidates [k, d]. BootComp's options are the fields of `Rules`.

    `first_stage` replications of every candidate come first: by default, half the budget's worth.
    """
    if method not in METHODS:
        raise InputError(f"method: {method!r} cannot make a shortlist. Use {' or '.join(METHODS)}.")
    known = ["top", "first_stage", *(field.name for field in fields(Rules) if method == "bootcomp")]
    if unknown := sorted(set(options) - set(known)):
        raise InputError(f"{unknown[0]}: {method} has no such setting. It takes {', '.join(known)}.")
    top = whole_number("top", top, 1)
    candidates = _checked(evaluator, candidates)
    if first_stage is None:
        held_back = max(evaluator.remaining // 2, least_budget(len(candidates), first_stage=0))
        affordable = (evaluator.remaining - held_back) // len(candidates)
        first_stage = min(max(affordable, LEAST_FIRST_STAGE), _MOST_FIRST_STAGE)
    first_stage = whole_number("first_stage", first_stage, LEAST_FIRST_STAGE)
    if evaluator.remaining < (needed := least_budget(len(candidates), first_stage)):
        raise InputError(
            f"budget: {evaluator.remaining:,} replications are too few to shortlist "
            f"{counted(len(candidates), 'plan')}. Allow at least {needed:,}, or choose among fewer plans."
        )
    if method == "ocba-m":
        return ocba.run(evaluator, candidates, top, first_stage)
    return stages.run(evaluator, candidates, top, first_stage, Rules(**options))


def _checked(evaluator: Evaluator, candidates: Array) -> Array:
    space = evaluator.space
    if len(evaluator.problem.objectives) != 1:
        raise InputError("A shortlist needs exactly one goal. Turn the others into limits.")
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
