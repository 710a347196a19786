"""Searching further: a study that goes on from a finished one.

It lists the earlier budgets. Running it runs those studies first, which costs next to nothing where their
journal is at hand, and gives their searches' runs to its own. So it repeats like any other study.
"""

from itertools import pairwise

from carebound.study.budgets import LEAST_BUDGET
from carebound.study.definition import Study, revised
from carebound.study.framing import Framing
from carebound.study.questions import search_for
from engine.errors import InputError
from engine.evaluator import MOST_REMEMBERED

_MOST_STAGES = 20


def further(study: Study, runs: int) -> Study:
    """The study with so many more runs. If its search cannot reuse any, it starts again with all."""
    if runs < LEAST_BUDGET:
        raise InputError(f"More runs: {runs:,} is too few. Give at least {LEAST_BUDGET}.")
    study = Framing(study).pinned()
    spent = study.method.budget or 0
    longer = _with_budgets(study, [*study.method.earlier, spent], spent + runs)
    if (
        spent <= MOST_REMEMBERED
        and len(study.method.earlier) < _MOST_STAGES
        and search_for(Framing(last_stage(longer))).guided
    ):
        return longer
    return _with_budgets(study, [], spent + runs)


def stage_before(study: Study) -> Study | None:
    """The study that this one goes on from, if any."""
    earlier = study.method.earlier
    return _with_budgets(study, earlier[:-1], earlier[-1]) if earlier else None


def last_stage(study: Study) -> Study:
    """The new work alone, on seeds of its own, so that no check reuses a run that chose a plan."""
    earlier, budget = study.method.earlier, study.method.budget or 0
    if not earlier:
        return study
    if len(earlier) > _MOST_STAGES or any(
        later - it < LEAST_BUDGET for it, later in pairwise([0, *earlier, budget])
    ):
        raise InputError(
            f"method.earlier: give up to {_MOST_STAGES} budgets, each at least {LEAST_BUDGET} below the next "
            "and the last below method.budget. Or remove it, to search from the start."
        )
    return revised(_with_budgets(study, [], budget - earlier[-1]), seed=study.seed ^ len(earlier) << 41)


def _with_budgets(study: Study, earlier: list[int], budget: int) -> Study:
    return revised(study, method=study.method.model_dump() | {"earlier": earlier, "budget": budget})
