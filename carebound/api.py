"""The three searches, as plain functions."""

from typing import Any

from engine.errors import SimulationError
from engine.evaluator import Evaluator, Execution
from engine.problem import Problem
from engine.results import Best, Front, LevelSet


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
    **options: Any,
) -> LevelSet:
    """Map the best `delta` share of all plans, or the plans whose mean is at most `threshold`.

    The aim is that, with confidence 1 - `alpha`, no more than `epsilon` of the whole space is wrongly
    maintained or wrongly pruned. The result's `guarantee` says what this run established.
    """
    settings = {"delta": delta, "alpha": alpha, "epsilon": epsilon, "threshold": threshold, **options}
    return _answer("good_enough", variant, Evaluator(problem, budget, seed, Execution(workers)), settings)


def mopbnb(
    problem: Problem,
    budget: int = 50_000,
    seed: int = 0,
    workers: int = 1,
    *,
    variant: str = "improved",
    **options: Any,
) -> Front:
    """Find the plans that no other plan beats on every objective."""
    return _answer("trade_off", variant, Evaluator(problem, budget, seed, Execution(workers)), options)


def minimize(
    problem: Problem,
    method: str = "auto",
    budget: int = 5_000,
    seed: int = 0,
    workers: int = 1,
    **options: Any,
) -> Best:
    """Find the one plan with the lowest mean."""
    return _answer("best", method, Evaluator(problem, budget, seed, Execution(workers)), options)


def _answer(question: str, method: str, evaluator: Evaluator, options: dict[str, Any]) -> Any:
    from engine.methods import search  # On demand, so that every worker process does not load the methods.

    latest: Any = None
    try:
        for latest in search(question, evaluator, method, **options):  # noqa: B007
            pass
    except SimulationError as error:
        error.partial = latest
        raise
    return latest
