"""Probabilistic branch and bound (PBnB): maps the plans that are good enough."""

from collections.abc import Iterator
from typing import Any

from engine.errors import InputError
from engine.evaluator import Evaluator
from engine.levelset.audited import audited
from engine.levelset.census import can_try_all, census
from engine.levelset.goal import Goal, number
from engine.levelset.pairing import paired
from engine.levelset.published import Published
from engine.levelset.rules import OPTIONS, Rules
from engine.results import LevelSet

VARIANTS = {
    "audited": "Audited (recommended)",
    "2016": "As published in 2016",
    "2013": "As published in 2013",
}


def search(
    evaluator: Evaluator,
    *,
    variant: str = "audited",
    delta: float = 0.1,
    alpha: float = 0.05,
    epsilon: float = 0.025,
    threshold: float | None = None,
    **options: Any,
) -> Iterator[LevelSet]:
    """Check the settings now, and return a search that yields a valid answer after each iteration."""
    if not isinstance(variant, str) or variant not in VARIANTS:
        raise InputError(f"variant: {variant!r} is not one of {', '.join(map(repr, VARIANTS))}.")
    if (count := len(evaluator.problem.objectives)) != 1:
        raise InputError(
            f"objectives: a map needs one goal, not {count}. Keep one, or ask for the trade-off."
        )
    goal = Goal(
        number("delta", delta, 0, 1),
        number("alpha", alpha, 0, 1),
        number("epsilon", epsilon, 0, 1),
        None if threshold is None else number("threshold", threshold),
    )
    known = OPTIONS.get(variant, ["paired"])
    if unknown := [name for name in options if name not in known]:
        mend = f"It takes {', '.join(known)}."
        raise InputError(f"{', '.join(unknown)}: the {variant} variant has no such setting. {mend}")
    if variant != "audited":
        return Published(evaluator, goal, Rules.of(variant, options)).run()
    if not isinstance(pair := options.get("paired", True), bool):
        raise InputError(f"paired: {pair!r} is neither true nor false.")
    return paired(_default, evaluator, goal) if pair else _default(evaluator, goal)


def _default(evaluator: Evaluator, goal: Goal) -> Iterator[LevelSet]:
    return census(evaluator, goal) if can_try_all(evaluator) else audited(evaluator, goal)
