"""Multiple-objective probabilistic branch and bound (MOPBnB): the plans that no other plan beats."""

import math
from collections.abc import Iterator
from dataclasses import fields
from numbers import Real
from typing import Any

from engine.errors import InputError
from engine.evaluator import Evaluator, whole_number
from engine.pareto.improved import improved
from engine.pareto.published import Settings, published
from engine.results import Front

VARIANTS = {"improved": "Improved MOPBnB", "2014": "MOPBnB as published in 2014"}
#: The settings that each variant uses. Any other is refused.
OPTIONS = {"improved": (), "2014": tuple(setting.name for setting in fields(Settings))}


def search(evaluator: Evaluator, *, variant: str = "improved", **options: Any) -> Iterator[Front]:
    """Check the settings, and return the search: a front after each iteration, the last being the answer."""
    if not isinstance(variant, str) or variant not in VARIANTS:
        raise InputError(f"variant: {variant!r} is not one of {', '.join(map(repr, VARIANTS))}.")
    if len(evaluator.problem.objectives) < 2:
        raise InputError("objectives: a trade-off needs at least two. For one, ask for the best plan.")
    if unknown := [name for name in options if name not in OPTIONS[variant]]:
        takes = f"It takes {', '.join(OPTIONS[variant])}." if OPTIONS[variant] else "It needs no settings."
        raise InputError(f"{', '.join(unknown)}: the {variant} variant has no such setting. {takes}")
    return improved(evaluator) if variant == "improved" else published(evaluator, _checked(options))


def _checked(options: dict[str, Any]) -> Settings:
    given = Settings(**options)
    for name, share in (("delta", given.delta), ("alpha", given.alpha)):
        if not isinstance(share, Real) or not 1e-9 <= share < 1:
            raise InputError(f"{name}: {share!r} is not a number above 0 and below 1.")
    if not isinstance(given.indifference, Real) or not 0 <= given.indifference < math.inf:
        raise InputError(f"indifference: {given.indifference!r} is not a number of at least 0.")
    first = whole_number("replications", given.replications, 2)
    cap = options.get("max_replications", max(first, given.max_replications))
    return Settings(
        given.delta, given.alpha, first, whole_number("max_replications", cap, first), given.indifference
    )
