"""Multiple-objective probabilistic branch and bound (MOPBnB): the plans that no other plan beats."""

from collections.abc import Iterator

from engine.evaluator import Evaluator, whole_number
from engine.pareto.improved import improved
from engine.pareto.published import Settings, published
from engine.results import Front
from engine.surrogate import share_of_search

_USUAL_CAP = 20


def run_improved(evaluator: Evaluator, surrogate: bool) -> Iterator[Front]:
    """The default variant."""
    if surrogate and (share := share_of_search(evaluator, "trade_off")):
        from engine.surrogate.front import guided

        return guided(evaluator, share)
    return improved(evaluator)


def run_published(
    evaluator: Evaluator, replications: int, max_replications: int | None, **rules: float
) -> Iterator[Front]:
    """The 2014 variant, with the fields of its `Settings`."""
    cap = whole_number("max_replications", max_replications or max(replications, _USUAL_CAP), replications)
    return published(evaluator, Settings(replications=replications, max_replications=cap, **rules))
