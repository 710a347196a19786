"""Every run: the obvious plans, the method's search, a final, and a fresh check of the winner."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from engine.best.check import LEAST_TO_SLIDE, checked, limits_vary, towards
from engine.best.contest import distinct, halve
from engine.best.edge import LEAST_RUNS, at_steep_limits, at_the_edge, can_slide
from engine.best.trials import PAUSES, Reserve, Spent, Steps, Trials
from engine.errors import InputError
from engine.evaluator import Evaluator
from engine.results import Best
from engine.space import Array, Space

#: A number of plans, or how it follows from the space.
Plans = int | Callable[[Space], int]

_MOST_FINALISTS = 16
#: A leader's decisions that lie within these shares of an end of their range are also tried at that end.
_NEAR_AN_END = (0.01, 0.05, 0.2)
#: Shares of the way from the leader to the plan with most room within the constraints.
_STEPS_BACK = (0.03, 0.1, 1.0, 0.01, 0.3, 0.003, 0.18, 0.5)
#: Above this budget, more is kept back to show that limits with chance in them are met.
_AMPLE = 3_000
#: Below it, this share of the final slides the winner to so many standard errors inside its limits.
#: No ladder follows, so the plan must pass its check as it stands.
_SLIDING, _SAFETY = 0.7, 5.0
#: Enough that one is neither today's plan nor the safest.
_SURVIVORS = 3

UNCHECKED = "This plan has not yet been checked on fresh runs, so it may look better than it is."


class Winner(Best):
    """The plan that a search under noise has chosen, just before its check."""


def _reserve(evaluator: Evaluator, budget: int) -> Reserve:
    if not evaluator.problem.noisy:
        return Reserve(0 if evaluator.space.size <= budget else len(_NEAR_AN_END), 0)
    final, check = (0.1, 0.05) if evaluator.problem.constraints else (0.05, 0.02)
    if budget > _AMPLE and not evaluator.ranges.exact[1:].all():
        final, check = 0.08, 0.22
    return Reserve(max(6, int(final * budget)), max(4, int(check * budget), min(30, budget // 10)))


def least_budget(plans: Plans, evaluator: Evaluator, replications: int = 1, **_: Any) -> int:
    """The smallest budget that lets the search try so many plans."""
    if replications > 1 and not evaluator.problem.noisy:
        raise InputError("replications: this problem has no noise, so repeats add nothing. Leave it at 1.")
    wanted = plans(evaluator.space) if callable(plans) else plans
    budget = searching = int(min(wanted, evaluator.space.size)) * replications
    while (short := searching + sum(_reserve(evaluator, budget)) - budget) > 0:
        budget += 1 if budget < 100 else short
    return budget


def run(
    name: str, method: Callable[..., Steps], evaluator: Evaluator, replications: int = 1, **options: Any
) -> Iterator[Best]:
    """The answers of a method with these options. The last is the finished one."""
    return follow(name, partial(stages, partial(method, **options)), evaluator, replications)


def follow(
    name: str, steps: Callable[[Trials], Steps], evaluator: Evaluator, replications: int = 1
) -> Iterator[Best]:
    """The leader now and then while `steps` choose a winner, and then that winner checked."""
    kept = _reserve(evaluator, evaluator.budget)
    trials = Trials(evaluator, kept, replications)
    due = 0.0
    for _ in steps(trials):
        if evaluator.evaluations >= due:
            due = evaluator.evaluations + evaluator.budget / PAUSES
            yield _leader(trials, name)
    if trials.noisy:
        yield Winner(**vars(_leader(trials, name)))
    yield checked(trials, name, kept.check) if trials.noisy else _leader(trials, name)


def stages(method: Callable[[Trials], Steps], trials: Trials) -> Steps:
    """The obvious plans, the method's search, and a final."""
    kept = trials.reserve
    with contextlib.suppress(Spent):
        trials.calibrate((yield from trials.estimate(_obvious_plans(trials))))
        if trials.space.size > 1:
            yield from method(trials)
    leaders = np.array([tried.plan for tried in trials.leaders()])
    at_ends = _at_ends(trials.space, leaders[0])
    if not trials.noisy:
        trials.finish(at_ends[: kept.final])
        return
    today = [] if trials.start is None else [trials.start]
    safer = towards(trials.space, leaders[0], trials.safest, _STEPS_BACK)
    end = trials.evaluator.evaluations + kept.final
    sliding = _runs_to_slide(trials, leaders[0])
    contest = end - sliding - trials.evaluator.evaluations
    room = min(_MOST_FINALISTS, max(2, contest // 12))
    # Nominees are the method's considered answer, and leaders mostly lucky draws.
    first = max(len(trials.nominees), 3)
    finalists = distinct(np.vstack([leaders[0], *today, leaders[:first], safer, at_ends, leaders]))[:room]
    if len(finalists) > 1:
        yield from halve(
            trials, finalists, contest, _SURVIVORS if sliding else 1, favoured=bool(trials.nominees)
        )
    if sliding:
        _slide(trials, leaders[0], sliding)


def _slide(trials: Trials, leader: Array, runs: int) -> None:
    """Today's plan, or the safest, may win only because the search's plans are a little past a limit.

    So the best of those slides, and the winner must be better than where it ends.
    """
    ranked = trials.leaders()
    found = (it.plan for it in ranked[:_SURVIVORS] if trials.start is None or (it.plan != trials.start).any())
    if not can_slide(trials, plan := next((it for it in found if can_slide(trials, it)), leader)):
        return
    edge = at_the_edge(trials, plan, runs, _SAFETY)
    trials.nominate(edge.plan[None], edge.means[None])
    if (plan != ranked[0].plan).any() and ranked[0][:2] < trials.nominees[0][:2]:
        trials.nominees = ranked[:1]


def _runs_to_slide(trials: Trials, leader: Array) -> int:
    """At a steep limit the steps back are too far apart. A large check slides the winner itself."""
    kept, runs = trials.reserve, int(_SLIDING * trials.reserve.final)
    if runs < LEAST_RUNS or kept.check >= LEAST_TO_SLIDE or not limits_vary(trials):
        return 0
    steep = can_slide(trials, leader) and at_steep_limits(trials, leader)
    # So few runs would meet too few rare events to place a limit on them.
    return runs * (steep and not trials.evaluator.ranges.eventful[1:].any())


def _obvious_plans(trials: Trials) -> Array:
    """Today's plan, the corners (which sampling never reaches), and a few random plans to set the scale."""
    space = trials.space
    if 2**space.dimension <= trials.plans_left // 30:
        high = np.arange(2**space.dimension)[:, None] >> np.arange(space.dimension) & 1
    else:
        high = np.array([[0], [1]])
    corners = np.where(high, space.upper, space.lower)
    today = [] if trials.start is None else [trials.start]
    return distinct(np.vstack([*today, corners, space.sample(trials.rng, min(8, trials.plans_left // 10))]))


def _at_ends(space: Space, plan: Array) -> Array:
    unit = space.to_unit(plan)
    near = np.minimum(unit, 1 - unit) <= np.array(_NEAR_AN_END)[:, None]
    moved = np.where(near & ~space.unordered, np.where(unit < 0.5, space.lower, space.upper), plan)
    return distinct(np.vstack([plan, moved]))[1:]


def _leader(trials: Trials, name: str) -> Best:
    breach, value, plan = trials.leaders()[0]
    return Best(
        plan=trials.space.decode(plan),
        value=value,
        margin=math.inf if trials.noisy else 0.0,
        evaluations=trials.evaluator.evaluations,
        method=name,
        feasible=breach == 0,
        notes=(UNCHECKED,) if trials.noisy else (),
        verdict="unsure" if trials.noisy else "missed" if breach else "met",
    )
