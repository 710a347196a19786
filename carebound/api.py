"""The three searches, as plain functions."""

import math
from dataclasses import replace
from typing import Any, Literal

from engine.errors import SimulationError
from engine.evaluator import Evaluator, Execution
from engine.problem import Problem
from engine.results import Best, Front, LevelSet

_UNCHECKED = "This is only the leader so far. It is unchecked, and its figure flatters it."


def pbnb(
    problem: Problem,
    delta: float = 0.1,
    alpha: float = 0.05,
    epsilon: float = 0.025,
    budget: int = 50_000,
    seed: int = 0,
    workers: int = 1,
    *,
    threshold: float | None = None,
    variant: str = "audited",
    on_failure: Literal["raise", "rule_out"] = "raise",
    run_seconds: float | None = None,
    **options: Any,
) -> LevelSet:
    """Map the best `delta` share of all plans, or the plans whose mean is at most `threshold`.

    The aim is that, with confidence 1 - `alpha`, no more than `epsilon` of the whole space is wrongly
    maintained or wrongly pruned. The result's `guarantee` says what this run established.
    """
    settings = {"delta": delta, "alpha": alpha, "epsilon": epsilon, "threshold": threshold, **options}
    evaluator = Evaluator(
        problem, budget, seed, Execution(workers), on_failure=on_failure, run_seconds=run_seconds
    )
    return _answer("good_enough", variant, evaluator, settings)


def mopbnb(
    problem: Problem,
    budget: int = 50_000,
    seed: int = 0,
    workers: int = 1,
    *,
    variant: str = "improved",
    on_failure: Literal["raise", "rule_out"] = "raise",
    run_seconds: float | None = None,
    **options: Any,
) -> Front:
    """Find the plans that no other plan beats on every objective."""
    evaluator = Evaluator(
        problem, budget, seed, Execution(workers), on_failure=on_failure, run_seconds=run_seconds
    )
    return _answer("trade_off", variant, evaluator, options)


def minimize(
    problem: Problem,
    method: str = "auto",
    budget: int = 5_000,
    seed: int = 0,
    workers: int = 1,
    *,
    on_failure: Literal["raise", "rule_out"] = "raise",
    run_seconds: float | None = None,
    **options: Any,
) -> Best:
    """Find the one plan with the lowest mean."""
    evaluator = Evaluator(
        problem, budget, seed, Execution(workers), on_failure=on_failure, run_seconds=run_seconds
    )
    return _answer("best", method, evaluator, options)


def _answer(question: str, method: str, evaluator: Evaluator, options: dict[str, Any]) -> Any:
    from engine.methods import search  # On demand, so that every worker process does not load the methods.

    latest: Any = None
    try:
        for latest in search(question, evaluator, method, **options):  # noqa: B007
            pass
    except SimulationError as error:
        if question == "best" and latest is None:
            latest = _leader(evaluator, method)
        error.partial = latest
        raise
    latest = _without_ruled_out(latest, evaluator)
    return replace(latest, notes=(*latest.notes, *evaluator.notes()))


def _leader(evaluator: Evaluator, method: str) -> Best | None:
    if (leader := evaluator.history.leader()) is None:
        return None
    plan, notes = evaluator.space.decode(leader.plan), (_UNCHECKED,)
    return Best(plan, float(leader.means[0]), math.inf, evaluator.evaluations, method, leader.feasible, notes)


def _without_ruled_out(result: Any, evaluator: Evaluator) -> Any:
    """A plan may fail after many good runs, too late for its method to turn away from it."""
    history = evaluator.history
    if history.failures and history.leader() is None:
        raise SimulationError(f"No plan could be simulated. {evaluator.notes()[-1]}")
    if isinstance(result, Best) and history.ruled_out(evaluator.space.encode(result.plan)[None])[0]:
        return _leader(evaluator, result.method)
    if isinstance(result, Front):
        kept = ~history.ruled_out(result.plans)
        return replace(
            result, plans=result.plans[kept], values=result.values[kept], margins=result.margins[kept]
        )
    return result
