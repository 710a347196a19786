"""The hours of one specialty's hubs: the linear program for the least risk, and the bounds its dual gives."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from engine.space import Array
from models.specialists.network import tail_weights

#: Prices of a staffed hour, in hours of risk. One more hour can remove at most one hour of risk.
PRICES = np.union1d(np.linspace(0, 1, 51), np.linspace(0, 0.3, 16) ** 2)
_ROUNDS = 40
_TOLERANCE = 1e-4
_SETUP_ROWS = 300


class Allotment(NamedTuple):
    hours: Array
    risk: float
    #: The program's dual: a weight for each draw, which bounds the risk of any plan from below.
    weights: Array
    #: Rows solved, with an allowance for setting up each solve. This measures work without a clock.
    work: int


def allot(loads: Array, total: float, low: Array, high: Array, worst_share: float) -> Allotment:
    """Share `total` hours among hubs with `loads` [hub, draw], for the least conditional value at risk.

    The variables are the hours, the value at risk, and each draw's excess over it. A row says that a draw's
    excess covers the shortfall of some set of hubs. Only the rows that turn out to bind are ever written.
    """
    if worst_share == 1:
        return _allot_for_the_mean(loads, total, low, high)
    unit = loads.mean() or 1.0
    loads, bounds = loads / unit, np.column_stack([low, high]) / unit
    hubs, draws = loads.shape
    tail = worst_share * draws
    hours = np.minimum(loads.mean(axis=1) * total / unit / hubs, bounds[:, 1])
    covered, row_draws, row_hubs = np.full(draws, -1.0), np.empty(0, int), np.empty((0, hubs), bool)
    best, least_risk, weights, work = hours, np.inf, np.zeros(draws), 0
    for _ in range(_ROUNDS):
        unstaffed = np.maximum(loads - hours[:, None], 0).sum(axis=0)
        worst = np.argsort(-unstaffed, kind="stable")[: int(2 * tail) + 2]
        new = worst[unstaffed[worst] > covered[worst] + 1e-9]
        row_draws = np.append(row_draws, new)
        row_hubs = np.vstack([row_hubs, hours < loads[:, new].T])
        used, column = np.unique(row_draws, return_inverse=True)
        rows = len(row_draws)
        excesses = sparse.csr_array((np.ones(rows), (np.arange(rows), column)))
        result = linprog(
            np.concatenate([np.zeros(hubs), [1], np.full(len(used), 1 / tail)]),
            A_ub=-sparse.hstack([sparse.csr_array(np.column_stack([row_hubs, np.ones(rows)])), excesses]),
            b_ub=-(row_hubs * loads[:, row_draws].T).sum(axis=1),
            A_eq=(np.arange(hubs + 1 + len(used)) < hubs)[None].astype(float),
            b_eq=[np.clip(total / unit, *bounds.sum(axis=0))],
            bounds=np.vstack([bounds, np.tile([0, np.inf], (1 + len(used), 1))]),
            options={"presolve": False},
        )
        if not result.success:
            raise RuntimeError(f"The linear program for the hours failed: {result.message}")
        work += rows + _SETUP_ROWS
        hours = result.x[:hubs]
        covered = result.x[hubs] + np.bincount(used, result.x[hubs + 1 :], draws)
        weights = np.clip(np.bincount(row_draws, -result.ineqlin.marginals, draws), 0, 1 / tail)
        unstaffed = np.maximum(loads - hours[:, None], 0).sum(axis=0)
        if (risk := float(tail_weights(unstaffed, worst_share) @ unstaffed)) < least_risk:
            best, least_risk = hours, risk
        if least_risk - result.fun <= _TOLERANCE * least_risk + 1e-7:
            break
    return Allotment(
        np.clip(np.round(best * unit, 9), low, high), least_risk * unit, weights / max(weights.sum(), 1), work
    )


def _allot_for_the_mean(loads: Array, total: float, low: Array, high: Array) -> Allotment:
    """The least mean shortfall needs no program: every hub is left the same chance of falling short."""
    levels = np.column_stack([low, np.clip(np.sort(loads, axis=1), low[:, None], high[:, None]), high])
    hours = np.array([np.interp(total, levels.sum(axis=0), own) for own in levels])
    risk = float(np.maximum(loads - hours[:, None], 0).sum(axis=0).mean())
    return Allotment(np.clip(hours, low, high), risk, tail_weights(loads[0], 1), 5 * _SETUP_ROWS)


def priced_shortfall(loads: Array, weights: Array, low: Array, high: Array) -> Array:
    """[cluster, price]: the least weighted shortfall plus price × hours, for `loads` [cluster, draw].

    Each is a newsvendor problem: staff up to the load that is exceeded with a weight equal to the price.
    """
    rows = np.arange(len(loads))[:, None]
    order = np.argsort(-loads, axis=1)
    # A last load of zero takes any price that the weights do not reach.
    falling = np.pad(loads[rows, order], ((0, 0), (0, 1)))
    mass = np.pad(weights[order], ((0, 0), (0, 1)), constant_values=2)
    above, worth = mass.cumsum(axis=1), (mass * falling).cumsum(axis=1)
    place = np.searchsorted((above + 4 * rows).ravel(), PRICES + 4 * rows)
    hours = falling.ravel()[place]
    value = worth.ravel()[place] + (PRICES - above.ravel()[place]) * hours
    for end, beyond in ((low[:, None], hours < low[:, None]), (high[:, None], hours > high[:, None])):
        value = np.where(beyond, (np.maximum(loads - end, 0) @ weights)[:, None] + PRICES * end, value)
    return value
