"""Every search method in one table, and the one way to start them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from engine import levelset, pareto
from engine.best import auto, cma_es, course, ipaphr, lookahead, mod_pbnb, np_pbnb, pso, qnp, saphr, uniform
from engine.best.course import Plans
from engine.best.trials import Steps
from engine.errors import BudgetError, InputError
from engine.evaluator import Evaluator, whole_number
from engine.options import Check, Option, chance, flag, number, optional
from engine.shortlist import methods as shortlist
from engine.shortlist.bootcomp import Rules


@dataclass(frozen=True)
class Method:
    """One way to answer a question: `best`, `good_enough`, `trade_off` or `shortlist`."""

    name: str
    title: str
    question: str
    options: tuple[Option, ...]
    #: Takes an evaluator and every option. Yields valid answers, of which the last is the finished one.
    run: Callable[..., Iterator[Any]]
    #: Takes the same. Gives the fewest runs that it can work with, or refuses a problem that does not suit.
    least_budget: Callable[..., int] = lambda evaluator, **options: 1
    #: True for a published method that is here to be compared with, and is not advised for a decision.
    for_comparison: bool = False

    def takes(self, name: str) -> bool:
        """Whether it has an option of this name."""
        return any(option.name == name for option in self.options)

    def settings(self, given: dict[str, Any]) -> dict[str, Any]:
        """Every option's checked value, or its default."""
        for name in given:
            if not self.takes(name):
                known = ", ".join(option.name for option in self.options) or "none"
                takers = ", ".join(it.name for it in methods_of(self.question).values() if it.takes(name))
                mend = f"Remove it, or choose one of {takers}." if takers else "Remove it."
                raise InputError(f"{name}: {self.name} has no such option (it takes {known}). {mend}")
        return {it.name: it.check(it.name, given.get(it.name, it.default)) for it in self.options}


def _whole(least: int) -> Check:
    return partial(whole_number, least=least)


def _above(least: float) -> Check:
    return optional(number(lambda value: value > least, f"a number above {least:g}"))


_BALL = "With 1, each plan is estimated from its neighbours too, in a shrinking ball."
_REPEATS = Option("replications", 1, _whole(1), "Runs for each plan", _BALL, needs_noise=True)
_HEAT = Option("temperature", None, _above(0), "Constant temperature", "Cooling")
_HANDLING = Option("noise_handling", False, flag, "CMA-ES's own noise handling", needs_noise=True)
_SURROGATE = Option("surrogate", True, flag, "Let a prediction guide a small study")
_RISKS = (Option("delta", 0.1, chance), Option("alpha", 0.05, chance))
_TARGET = Option("threshold", None, optional(number(math.isfinite, "a finite number")))
_GOAL = (*_RISKS, Option("epsilon", 0.025, chance), _TARGET)
_TIE = Option("indifference", 0.0, number(lambda value: value >= 0, "a number of at least 0"))
_PBNB = (*_GOAL, _TIE, Option("max_replications", 40, _whole(2)))
_AUDITED = (*_GOAL, Option("paired", True, flag), _SURROGATE)
_2016 = (*_PBNB, Option("resolution", 1 / 32, chance), Option("density", 100, _above(1)))
_2013 = (*_PBNB, Option("resolution", 0.01, chance))
_CAP = Option("max_replications", None, optional(_whole(2)))
_SHARE = number(lambda value: 1e-9 <= value < 1, "a number above 0 and below 1")
_2014 = (*(replace(risk, check=_SHARE) for risk in _RISKS), _TIE, Option("replications", 5, _whole(2)), _CAP)
_LIST = (
    Option("candidates", (), lambda name, plans: plans),
    Option("top", 10, _whole(1), "Longest shortlist"),
    Option("first_stage", None, optional(_whole(shortlist.LEAST_FIRST_STAGE))),
)
_QNP_OCBA = partial(qnp.search, ocba=True)
_RULES = tuple(Option(rule.name, rule.default, Rules.check) for rule in fields(Rules))


def _best(name: str, title: str, steps: Callable[..., Steps], plans: Plans, *extra: Option) -> Method:
    """`plans` is the fewest with which the method does more than sample at random."""
    run, least = partial(course.run, name, steps), partial(course.least_budget, plans)
    return Method(name, title, "best", (_REPEATS, *extra), run, least)


def _for_comparison(method: Method) -> Method:
    return replace(method, for_comparison=True)


def _listing(name: str, title: str, options: tuple[Option, ...], run: Callable[..., Iterator[Any]]) -> Method:
    return Method(name, title, "shortlist", options, run, shortlist.least_budget)


#: The first method of each question is its default.
METHODS = (
    Method(
        "auto", "Automatic (recommended)", "best", (_SURROGATE,), auto.run, partial(course.least_budget, 5)
    ),
    _for_comparison(_best("mod-pbnb", "Modified PBnB", mod_pbnb.search, 100)),
    _best("np-pbnb", "Nested-partition PBnB", np_pbnb.search, 40),
    _for_comparison(_best("qnp", "Quantile nested partitions", qnp.search, 40)),
    _for_comparison(_best("qnp-ocba", "Quantile nested partitions with OCBA", _QNP_OCBA, 40)),
    _best("ocba-lookahead", "OCBA with look-ahead", lookahead.search, lambda space: 20 + 6 * space.dimension),
    _best("saphr", "Simulated annealing", saphr.search, 10, _HEAT),
    _best("ipaphr", "Interacting particles", ipaphr.search, 4 * ipaphr.PARTICLES, _HEAT),
    _best("pso", "Particle swarm", pso.search, 4 * pso.PARTICLES),
    replace(_best("cma-es", "CMA-ES", cma_es.search, 0, _HANDLING), least_budget=cma_es.least_budget),
    _best("random", "Random search", uniform.search, 5),
    Method("audited", "Audited (recommended)", "good_enough", _AUDITED, levelset.run_audited),
    Method("2016", "As published in 2016", "good_enough", _2016, partial(levelset.run_published, True)),
    Method("2013", "As published in 2013", "good_enough", _2013, partial(levelset.run_published, False)),
    Method("improved", "Improved MOPBnB", "trade_off", (_SURROGATE,), pareto.run_improved),
    Method("2014", "MOPBnB as published in 2014", "trade_off", _2014, pareto.run_published),
    _listing(
        "bootcomp",
        "BootComp: the plans that meet the limits and are close to the best",
        (*_LIST, *_RULES),
        shortlist.run_bootcomp,
    ),
    _listing("ocba-m", "OCBA-m: a fixed number of the best plans", _LIST, shortlist.run_ocba),
)


def methods_of(question: str) -> dict[str, Method]:
    """The methods that answer a question, by name. The first is the default."""
    return {method.name: method for method in METHODS if method.question == question}


def titles_of(question: str) -> dict[str, str]:
    """What a form calls each of them."""
    return {
        name: it.title + " (for comparison)" * it.for_comparison for name, it in methods_of(question).items()
    }


def search(question: str, evaluator: Evaluator, name: str | None = None, /, **options: Any) -> Iterator[Any]:
    """Start a method, by default the question's first. What cannot be run is refused at once."""
    offered = methods_of(question)
    name = next(iter(offered)) if name is None else name
    if not isinstance(name, str) or name not in offered:
        called = "variant" if question in ("good_enough", "trade_off") else "method"
        raise InputError(f"{called}: {name!r} is not one of {', '.join(offered)}.")
    count = len(evaluator.problem.objectives)
    if question == "trade_off" and count < 2:
        raise InputError("objectives: a trade-off needs at least two. For one, ask for the best plan.")
    if question != "trade_off" and count > 1:
        mend = "Turn the others into limits, or ask for the trade-off (mopbnb)."
        raise InputError(f"objectives: this question needs one goal, not {count}. {mend}")
    method = offered[name]
    settings = method.settings(options)
    if evaluator.remaining < (least := method.least_budget(evaluator, **settings)):
        raise BudgetError(evaluator.remaining, least, name, _other_mends(method, evaluator, settings))
    return method.run(evaluator, **settings)


def _other_mends(method: Method, evaluator: Evaluator, settings: dict[str, Any]) -> tuple[str, ...]:
    """What else would make the budget enough."""
    if "candidates" in settings:
        return ("choose among fewer plans",)

    def affordable(other: Method) -> bool:
        try:
            return other.least_budget(evaluator, **other.settings({})) <= evaluator.remaining
        except InputError:
            return False

    others = ", ".join(
        name for name, it in methods_of(method.question).items() if it != method and affordable(it)
    )
    return ("use fewer replications",) * affordable(method) + (f"use another method ({others})",) * bool(
        others
    )
