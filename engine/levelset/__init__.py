"""Probabilistic branch and bound (PBnB): maps the plans that are good enough."""

from collections.abc import Iterator
from typing import Any

from engine.evaluator import Evaluator
from engine.levelset import pairing
from engine.levelset.audited import audited
from engine.levelset.census import can_try_all, census
from engine.levelset.goal import Goal
from engine.levelset.published import Published
from engine.levelset.rules import Rules
from engine.results import LevelSet
from engine.surrogate import share_of_search


def run_audited(evaluator: Evaluator, paired: bool, surrogate: bool, **wanted: Any) -> Iterator[LevelSet]:
    """The default variant. `wanted` are the fields of a `Goal`."""
    goal = Goal(**wanted)
    if surrogate and share_of_search(evaluator, "good_enough") and not can_try_all(evaluator):
        from engine.surrogate.mapping import mapped

        return mapped(evaluator, goal)
    return pairing.paired(_default, evaluator, goal) if paired else _default(evaluator, goal)


def run_published(
    thesis: bool,
    evaluator: Evaluator,
    delta: float,
    alpha: float,
    epsilon: float,
    threshold: float | None,
    **rules: Any,
) -> Iterator[LevelSet]:
    """A published variant, with the fields of its `Rules`."""
    return Published(evaluator, Goal(delta, alpha, epsilon, threshold), Rules(thesis, **rules)).run()


def _default(evaluator: Evaluator, goal: Goal) -> Iterator[LevelSet]:
    return census(evaluator, goal) if can_try_all(evaluator) else audited(evaluator, goal)
