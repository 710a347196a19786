"""Slides a winner to just inside its limits, along the line to the safest plan."""

from functools import partial
from typing import NamedTuple

import numpy as np

from engine.best.trials import Trials
from engine.estimates import violation
from engine.space import Array, Space

#: Each round's widest reach either way, as a share of the way to the safest plan, and its share of the runs.
_ROUNDS = ((0.4, 0.15), (0.16, 0.2), (0.07, 0.65))
#: A round narrows until its limits move by so many deviations of one run, but at most so many times.
_SPAN, _MOST_NARROWING = 1.5, 8
_POINTS, _BETWEEN = 7, 40
#: Whole numbers that change so often between two points are as good as real.
_MANY_STEPS = 6
#: With no more than this on the whole way, they leave nothing to slide along.
_FEW_STEPS = 10
_LEAST_EACH = 2
LEAST_RUNS = 4 * _POINTS * _LEAST_EACH
#: A plan within its limits stays unless the goal's slope is so many standard errors.
_CLEAR_SLOPE = 2.0
#: Bends from a straight line count once their squares are this many times what chance would give.
_CLEAR_BENDS = 2.0
#: A limit is steep if this share of the way moves it by so many deviations of one run.
_PROBED, _STEEP = 0.3, 2.5
#: A plan is at a limit unless it is so many deviations inside.
_WELL_INSIDE = 2.0
_PROBE_RUNS = 8


class Edge(NamedTuple):
    plan: Array
    #: Its outputs, as the last round estimates them.
    means: Array
    #: The scale of any further step back: 1, or less where the limits are steep beside their noise.
    reach: float


def way_to_safety(trials: Trials, plan: Array) -> Array:
    """From the plan to the safest one, on the axes that have a direction."""
    return np.zeros_like(plan) if trials.safest is None else (trials.safest - plan) * ~trials.space.unordered


def can_slide(trials: Trials, plan: Array) -> bool:
    """Whether the line holds more plans than a few steps back would try."""
    return bool((abs(way_to_safety(trials, plan)) > _FEW_STEPS * trials.space.discrete).any())


def at_steep_limits(trials: Trials, plan: Array) -> bool:
    """Whether the plan is at its limits, and a few runs can tell where on the line they are crossed."""
    ends = _along(trials.space, plan, way_to_safety(trials, plan), np.array([0, _PROBED]))
    excess = trials.evaluator.replicate(ends, trials.evaluator.fresh(_PROBE_RUNS))[..., 1:]
    (here, safer), deviations = excess.mean(axis=1), np.sqrt(excess.var(axis=1, ddof=1).mean(axis=0))
    at_it = here > -_WELL_INSIDE * deviations
    return bool(at_it.any() and (here - safer >= _STEEP * deviations)[at_it].all())


def at_the_edge(trials: Trials, plan: Array, runs: int, safety: float) -> Edge:
    """A plan that `can_slide`, moved to `safety` standard errors of so many runs inside its limits."""
    evaluator, space, way = trials.evaluator, trials.space, way_to_safety(trials, plan)
    # Among whole numbers alone, a narrower round would hold only one plan.
    narrowest = 0 if way[~space.discrete].any() else 1 / abs(way).max()
    centre, felt, end = 0.0, np.inf, evaluator.evaluations + runs
    for widest, share in _ROUNDS:
        width, last = max(min(widest, felt), narrowest), widest == _ROUNDS[-1][0]
        steps = centre + np.linspace(-width, width, _POINTS)
        each = min(max(_LEAST_EACH, int(share * runs / _POINTS)), (end - evaluator.evaluations) // _POINTS)
        # Common random numbers show the shape best, but would shift a whole last round by the same error.
        replications = each if last else evaluator.fresh(each)
        outputs = evaluator.replicate(_along(space, plan, way, steps), replications)
        deviations = np.sqrt(outputs[..., 1:].var(axis=1, ddof=1).mean(axis=0))
        means, slope_is_clear = _smoothed(outputs)
        if not last:
            goal = partial(np.interp, xp=steps, fp=means[:, 0] * slope_is_clear)
        room = evaluator.ranges.spare(np.append(0, safety * deviations / np.sqrt(runs)))
        excess, offered = (means + room)[:, 1:], _offered(space, plan, way, steps, last)
        expected = np.column_stack([np.interp(offered, steps, column) for column in excess.T])
        breach = violation(expected, 0)
        chosen = np.lexsort((abs(offered - centre), goal(offered), breach))[0]
        if (centre := offered[chosen]) == steps[_POINTS // 2] and not breach.any():
            break  # The limits do not bind.
        if steps[0] < centre < steps[-1]:
            slopes = abs(np.gradient(excess, steps, axis=0))[abs(steps - centre).argmin()] + 1e-100
            at_it = expected[chosen] > -_WELL_INSIDE * deviations
            at_it[(expected[chosen] / slopes).argmax()] = True
            felt = max(_SPAN * (deviations / slopes)[at_it].max(), width / _MOST_NARROWING)
    there = np.array([np.interp(centre, steps, column) for column in means.T])
    return Edge(_along(space, plan, way, np.array([centre]))[0], there, min(1.0, felt / _ROUNDS[-1][0]))


def _along(space: Space, plan: Array, way: Array, steps: Array) -> Array:
    """Plans on the line. Whole numbers are rounded at staggered places, so that they change one at a time."""
    points = plan + steps[:, None] * way
    stagger = (np.arange(len(plan)) + 0.5) / len(plan)
    return np.where(space.discrete, np.floor(points + stagger), points).clip(space.lower, space.upper)


def _offered(space: Space, plan: Array, way: Array, steps: Array, last: bool) -> Array:
    """The steps that were run, and those between. At the last, none that rounding could put past a limit."""
    moves = abs(np.diff(_along(space, plan, way, steps)[:, space.discrete], axis=0)).sum(axis=1)
    smooth = np.flatnonzero((moves == 0) | (moves >= _MANY_STEPS) | (not last))
    return np.concatenate([steps, *(np.linspace(steps[at], steps[at + 1], _BETWEEN)[1:-1] for at in smooth)])


def _smoothed(outputs: Array) -> tuple[Array, bool]:
    """Means of [points, runs, outputs], pulled to a straight line as far as chance explains their bends.

    Also whether the goal clearly changes along the line.
    """
    points, runs, _ = outputs.shape
    steps = np.linspace(-1, 1, points)[:, None, None]
    slopes = (steps * outputs).sum(axis=0) / (steps**2).sum()
    lines = outputs.mean(axis=0) + steps * slopes
    bends = (outputs - lines).mean(axis=1)
    chance = (outputs - lines).var(axis=1, ddof=1).sum(axis=0) / runs
    real = np.maximum(1 - _CLEAR_BENDS * chance / ((bends**2).sum(axis=0) + 1e-100), 0)
    slope_error = np.sqrt(chance[0] / (points - 2) / (steps**2).sum())
    return lines.mean(axis=1) + real * bends, abs(slopes[:, 0].mean()) > _CLEAR_SLOPE * slope_error
