"""Picks the best of a list of noisy plans by successive halving on common random numbers."""

import math

import numpy as np

from engine.best.trials import PAUSES, Measured, Trials
from engine.estimates import Moments, Ranges, best_first
from engine.space import Array

#: How many standard errors of the last check a winner should stay inside each constraint.
_SAFETY = 1.5
#: A favourite has other evidence behind it, so a rival must beat it by this many standard errors.
_HEAD_START = 1.5
#: Near a constraint the order can still turn over late, so this many plans stay in to the end.
_LEAST_CONSTRAINED = 4


def distinct(plans: Array) -> Array:
    """Each plan once, in the order of first appearance."""
    return plans[np.sort(np.unique(plans + 0, axis=0, return_index=True)[1])]


def halve(trials: Trials, plans: Array, budget: int, survivors: int, favoured: bool = False) -> Measured:
    """The `survivors` best plans, best first, which are also nominated. Needs a replication for each plan.

    Plans that would probably pass the last check of the constraints go first.
    With `favoured`, the first plan has a head start.
    """
    evaluator = trials.evaluator
    end = evaluator.evaluations + budget
    # A last column holds the objective less its median over the plans.
    moments = Moments.empty(len(plans), evaluator.width + 1)
    favourite = (np.arange(len(plans)) == 0) & favoured
    safety = _SAFETY / math.sqrt(trials.reserve.check)
    least = max(survivors, 2 if evaluator.width == 1 else _LEAST_CONSTRAINED)
    for rounds_left in range(1 + max(0, math.ceil(math.log2(len(plans) / least))), 0, -1):
        affordable = (end - evaluator.evaluations) // len(plans)
        more = max(affordable // rounds_left, min(affordable, 1))
        at_once = max(1, evaluator.budget // PAUSES // len(plans))
        for first in range(0, more, at_once):
            outputs = evaluator.replicate(plans, evaluator.fresh(min(at_once, more - first)))
            paired = outputs[..., :1] - np.median(outputs[..., :1], axis=0)
            moments.add(np.arange(len(plans)), outputs.shape[1], np.dstack([outputs, paired]))
            leading = _order(moments, favourite, safety, evaluator.ranges)[:survivors]
            trials.nominate(plans[leading], moments.means[leading, :-1])
            yield
        # The constraints' means are still rough, so the plans that lead if they are off either way stay in.
        cautions = safety + np.array([0, 2, -2]) / math.sqrt(moments.counts[0])
        orders = np.column_stack(
            [_order(moments, favourite, caution, evaluator.ranges) for caution in cautions]
        )
        kept = distinct(orders.reshape(-1, 1))[: max(least, math.ceil(len(plans) / 2)), 0]
        plans, moments, favourite = plans[kept], moments[kept], favourite[kept]
    return np.array([nominee.plan for nominee in trials.nominees])


def _order(moments: Moments, favourite: Array, caution: float, ranges: Ranges) -> Array:
    """Best first, with each constraint raised by `caution` standard deviations of one replication."""
    means = moments.means[:, :-1]
    # A plan that has met no rare event is no surer than if it had met one.
    variances = np.maximum(moments.variances[:, :-1], ranges.rare_jump**2 / moments.counts[0])
    means[:, 1:] += ranges.spare(caution * np.sqrt(variances))[:, 1:]
    means[favourite, 0] -= _HEAD_START * math.sqrt(2) * np.median(moments.errors[:, -1])
    return best_first(means)
