"""Slides a winner to just inside its limits, along the line to the safest plan."""

import numpy as np

from engine.best.trials import Trials
from engine.estimates import Moments
from engine.space import Array

#: Each round's half-width, as a share of the way to the safest plan, and its share of the runs.
_ROUNDS = ((0.4, 0.2), (0.16, 0.3), (0.07, 0.5))
_POINTS = 7
#: The plan is placed this many standard errors inside, of a test on as many runs as this takes.
_SAFETY = 2.2


def at_the_edge(trials: Trials, plan: Array, runs: int) -> Array:
    """The plan, moved along its real axes. Straight lines fitted to each round's runs show where to."""
    evaluator, space = trials.evaluator, trials.space
    way = np.zeros_like(plan) if trials.safest is None else (trials.safest - plan) * ~space.discrete
    if not way.any():
        return plan
    for width, share in _ROUNDS:
        steps = np.linspace(-width, width, _POINTS)
        line = np.clip(plan + steps[:, None] * way, space.lower, space.upper)
        found = Moments.of(evaluator.replicate(line, evaluator.fresh(int(share * runs / _POINTS))))
        spare = evaluator.ranges.spare(_SAFETY * np.sqrt(found.variances.mean(axis=0) / runs))
        goal, excess = found.means[:, 0], (found.means + spare)[:, 1:]
        slopes, middles = np.polyfit(steps, excess, 1)
        fine = np.linspace(-width, width, 81)
        if not len(inside := fine[(middles + fine[:, None] * slopes <= 0).all(axis=1)]):
            inside = fine[-1:] * ((slopes < 0) | (middles <= 0)).all()
        # Where the limits do not bind, the goal is no better towards them.
        if inside[0] == -width and not (np.diff(goal[: _POINTS // 2 + 1]) > 0).all() and inside[-1] >= 0:
            break
        step = inside[np.lexsort((abs(inside), np.interp(inside, steps, goal)))[0]]
        plan = np.clip(plan + step * way, space.lower, space.upper)
    return plan
