"""The three searches, as plain functions."""

from collections.abc import Iterator
from typing import Any, TypeVar

from engine.errors import SimulationError
from engine.evaluator import Evaluator, Execution
from engine.problem import Problem
from engine.results import Best, Front, LevelSet

Result = TypeVar("Result")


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
    from engine.levelset import search

    evaluator = Evaluator(problem, budget, seed, Execution(workers))
    settings = {"delta": delta, "alpha": alpha, "epsilon": epsilon, "threshold": threshold, **options}
    return _last(search(evaluator, variant=variant, **settings))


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
    from engine.pareto import search

    return _last(search(Evaluator(problem, budget, seed, Execution(workers)), variant=variant, **options))


def minimize(
    problem: Problem,
    method: str = "auto",
    budget: int = 5_000,
    seed: int = 0,
    workers: int = 1,
    **options: Any,
) -> Best:
    """Find the one plan with the lowest mean."""
    from engine.best import search

    return _last(search(Evaluator(problem, budget, seed, Execution(workers)), method=method, **options))


def _last(results: Iterator[Result]) -> Result:
    latest: Any = None
    try:
        for latest in results:  # noqa: B007
            pass
    except SimulationError as error:
        error.partial = latest
        raise
    return latest
