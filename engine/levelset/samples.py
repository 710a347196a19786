"""Thins the plans that a search tried to the few thousand that a result carries."""

import numpy as np

from engine.estimates import best_first, violation
from engine.levelset.goal import ranked
from engine.results import Samples
from engine.space import Array

_KEPT = 3_000
_BEST = 100


def smallest(keys: Array, count: int) -> Array:
    """The rows of the `count` smallest keys, in no order."""
    return np.argpartition(keys, count)[:count] if count < len(keys) else np.arange(len(keys))


def thin(plans: Array, values: Array, lottery: Array) -> Array:
    """Rows of distinct plans, best first: the best, the nearest to feasible, and the lowest in `lottery`."""
    chosen = [smallest(ranked(values), _BEST), smallest(lottery, _KEPT - _BEST)]
    if values.shape[1] > 1:
        chosen.append(smallest(violation(values, 1), _BEST))
    rows = np.unique(np.concatenate(chosen))
    rows = rows[best_first(values[rows])]
    whole_plans = np.ascontiguousarray(plans[rows]).view(f"V{plans.itemsize * plans.shape[1]}")
    return rows[np.sort(np.unique(whole_plans.ravel(), return_index=True)[1])]


def thinned(plans: Array, values: Array, lottery: Array) -> Samples:
    rows = thin(plans, values, lottery)
    return Samples(plans[rows], values[rows])
