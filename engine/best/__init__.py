"""The search for the one best plan: the methods, what each needs, and the entry point."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

from engine.best import auto, cma_es, course, ipaphr, lookahead, mod_pbnb, np_pbnb, pso, qnp, saphr, uniform
from engine.best.trials import Steps
from engine.errors import InputError
from engine.evaluator import Evaluator, whole_number
from engine.results import Best
from engine.space import Space

#: Beyond this, learning a full covariance takes the library longer than most simulations.
_MOST_FOR_CMA_ES = 300


@dataclass(frozen=True)
class _Method:
    title: str
    search: Callable[..., Steps]
    #: The fewest plans with which it does more than sample at random.
    least_plans: Callable[[Space], int]
    options: tuple[str, ...] = ("replications",)


_ANNEALING = ("replications", "temperature")
_METHODS = {
    "auto": _Method("Automatic (recommended)", auto.search, lambda space: 5, ()),
    "mod-pbnb": _Method("Modified PBnB", mod_pbnb.search, lambda space: 100),
    "np-pbnb": _Method("Nested-partition PBnB", np_pbnb.search, lambda space: 40),
    "qnp": _Method("Quantile nested partitions", qnp.search, lambda space: 40),
    "qnp-ocba": _Method(
        "Quantile nested partitions with OCBA", partial(qnp.search, ocba=True), lambda space: 40
    ),
    "ocba-lookahead": _Method(
        "OCBA with look-ahead", lookahead.search, lambda space: 20 + 6 * space.dimension
    ),
    "saphr": _Method("Simulated annealing", saphr.search, lambda space: 10, _ANNEALING),
    "ipaphr": _Method("Interacting particles", ipaphr.search, lambda space: 4 * ipaphr.PARTICLES, _ANNEALING),
    "pso": _Method("Particle swarm", pso.search, lambda space: 4 * pso.PARTICLES),
    "cma-es": _Method(
        "CMA-ES",
        cma_es.search,
        lambda space: 4 * cma_es.population(space),
        ("replications", "noise_handling"),
    ),
    "random": _Method("Random search", uniform.search, lambda space: 5),
}
METHODS = {name: method.title for name, method in _METHODS.items()}
#: The options that each method takes.
OPTIONS = {name: method.options for name, method in _METHODS.items()}


def search(evaluator: Evaluator, *, method: str = "auto", **options: Any) -> Iterator[Best]:
    """Refuses at once what cannot be run. The last answer is the finished one."""
    if not isinstance(method, str) or method not in _METHODS:
        raise InputError(f"method: {method!r} is not one of {', '.join(METHODS)}.")
    if (count := len(evaluator.problem.objectives)) > 1:
        raise InputError(
            f"objectives: the best plan needs one objective, not {count}. "
            "Turn the others into limits, or ask for the trade-off (mopbnb)."
        )
    _check_options(method, options)
    replications = whole_number("replications", options.pop("replications", 1), 1)
    _check_suits(evaluator, method, replications, options)
    _check_budget(evaluator, method, replications)
    steps = partial(_METHODS[method].search, **options)
    return course.run(evaluator, method, steps, replications)


def _check_options(method: str, options: dict[str, Any]) -> None:
    for name in options:
        if name not in OPTIONS[method]:
            takers = [other for other, taken in OPTIONS.items() if name in taken]
            mend = f"Remove it, or choose one of {', '.join(takers)}." if takers else "Remove it."
            known = ", ".join(OPTIONS[method]) or "none"
            raise InputError(f"{name}: {method} has no such option (it takes {known}). {mend}")
    heat = options.get("temperature")
    if heat is not None and (
        isinstance(heat, bool) or not isinstance(heat, Real) or not 0 < float(heat) < math.inf
    ):
        raise InputError(f"temperature: {heat!r} is not a number above 0. Leave it out to cool gradually.")
    if not isinstance(handling := options.get("noise_handling", False), bool):
        raise InputError(f"noise_handling: {handling!r} is neither true nor false.")


def _check_suits(evaluator: Evaluator, method: str, replications: int, options: dict[str, Any]) -> None:
    space = evaluator.space
    if replications > 1 and not evaluator.problem.noisy:
        raise InputError("replications: this problem has no noise, so repeats add nothing. Leave it at 1.")
    if options.get("noise_handling") and space.unordered.any():
        raise InputError(
            f"noise_handling: it cannot search a choice such as {space.names[space.unordered.argmax()]}. "
            "Turn it off, or use the method auto."
        )
    if method == "cma-es" and space.dimension > _MOST_FOR_CMA_ES:
        raise InputError(
            f"method: cma-es is too slow for {space.dimension} decisions. "
            f"Free at most {_MOST_FOR_CMA_ES}, or use the method auto."
        )


def _check_budget(evaluator: Evaluator, method: str, replications: int) -> None:
    least = _least_budget(evaluator, method, replications)
    if evaluator.budget >= least:
        return
    mends = [f"Raise it to at least {least:,}"]
    if replications > 1 and _least_budget(evaluator, method, 1) <= evaluator.budget:
        mends.append("use fewer replications")
    if others := [
        name for name in METHODS if name != method and _least_budget(evaluator, name, 1) <= evaluator.budget
    ]:
        mends.append(f"use another method ({', '.join(others)})")
    raise InputError(f"budget: {evaluator.budget:,} is too small for {method}. {', or '.join(mends)}.")


def _least_budget(evaluator: Evaluator, method: str, replications: int) -> int:
    needed = int(min(_METHODS[method].least_plans(evaluator.space), evaluator.space.size)) * replications
    return course.least_budget(evaluator, needed)
