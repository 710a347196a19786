"""Picks the best of a list of noisy plans by successive halving on common random numbers."""

import math

import numpy as np

from engine.best.trials import Measured, Trials
from engine.estimates import best_first
from engine.space import Array

#: How many standard errors of the last check a winner should stay inside each constraint.
SAFETY = 2.0


def distinct(plans: Array) -> Array:
    """Each plan once, in the order of first appearance."""
    return plans[np.sort(np.unique(plans + 0.0, axis=0, return_index=True)[1])]


def halve(trials: Trials, plans: Array, budget: int, survivors: int, checks: int) -> Measured:
    """The `survivors` best plans, best first, which are also nominated. Needs a replication for each plan.

    Plans that would probably pass a check of the constraints on `checks` replications go first.
    """
    evaluator = trials.evaluator
    end = evaluator.evaluations + budget
    sums = np.zeros((len(plans), evaluator.width))
    squares = np.zeros_like(sums)
    count = 0
    for rounds_left in range(max(1, math.ceil(math.log2(len(plans) / survivors))), 0, -1):
        affordable = (end - evaluator.evaluations) // len(plans)
        more = max(affordable // rounds_left, min(affordable, 1))
        at_once = max(1, evaluator.budget // 50 // len(plans))
        for first in range(0, more, at_once):
            outputs = evaluator.replicate(plans, evaluator.fresh(min(at_once, more - first)))
            sums += outputs.sum(axis=1)
            squares += (outputs**2).sum(axis=1)
            count += outputs.shape[1]
            cautious = _cautious(sums, squares, count, checks)
            leading = best_first(cautious)[:survivors]
            trials.nominate(plans[leading], sums[leading] / count)
            yield
        kept = _better_half(_cautious(sums, squares, count, checks), survivors)
        plans, sums, squares = plans[kept], sums[kept], squares[kept]
    return plans[:survivors]


def _cautious(sums: Array, squares: Array, count: int, checks: int) -> Array:
    means = sums / count
    variances = np.maximum(squares / count - means**2, 0) * count / max(count - 1, 1)
    means[:, 1:] += SAFETY * np.sqrt(variances[:, 1:] / checks)
    return means


def _better_half(outputs: Array, least: int) -> Array:
    order = best_first(outputs)
    kept = order[: max(least, math.ceil(len(order) / 2))]
    if outputs.shape[1] == 1:
        return kept
    # The leaders may only seem to meet the constraints, so the plan with most room stays in reserve.
    safest = outputs[:, 1:].max(axis=1).argmin()
    return kept if safest in kept else np.append(kept, safest)
