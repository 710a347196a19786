"""Which plans beat which, and where a front is thin. Rows hold objectives, then constraints."""

import moocore
import numpy as np

from engine.estimates import violation
from engine.space import Array

#: Exact hypervolume contributions are quick up to this many objectives.
MOST_FOR_VOLUME = 3
#: The ends of a front are valued against a point this share of its extent beyond them.
_BEYOND = 0.1
_CELLS_AT_ONCE = 2_000_000


def front_rows(values: Array, objectives: int) -> Array:
    """The feasible rows that no other beats, one for each outcome. If none is feasible, the nearest."""
    missed = violation(values, objectives)
    rows = np.flatnonzero(missed == missed.min())
    return rows[moocore.is_nondominated(values[rows, :objectives])]


def untied(values: Array, objectives: int, unmet: Array) -> Array:
    """The values for ranking, where an objective may hide a rare event that would add `unmet` to its mean.

    Plans that met no event tie, and the cheapest would beat all the safer ones. So each is charged a share
    of one event: the better it is on the other objectives, the larger.
    """
    if len(values) == 0 or not unmet[:objectives].any():
        return values
    points, charged = scaled(values[:, :objectives]), values.copy()
    others = (points.sum(axis=1, keepdims=True) - points) / (objectives - 1)
    charged[:, :objectives] += unmet[:objectives] * (1 - others)
    return charged


def leading_rows(values: Array, objectives: int, count: int) -> Array:
    """Up to `count` rows: the front, then the front of the rest, and so on. The last is thinned to fit."""
    missed = violation(values, objectives)
    order = np.argsort(missed, kind="stable")
    taken = [order[:0]]
    # Rows that miss the limits by the same amount, or not at all, are peeled together.
    for left in np.split(order, np.flatnonzero(missed[order][1:] != missed[order][:-1]) + 1):
        while count > 0 and len(left) > 1:
            layer = np.flatnonzero(moocore.is_nondominated(values[left, :objectives]))
            taken.append(left[layer[spread_rows(values[left[layer], :objectives], count)]])
            count -= len(layer)
            left = np.delete(left, layer)
        if count <= 0:
            break
        taken.append(left)
        count -= len(left)
    return np.concatenate(taken)


def scaled(points: Array) -> Array:
    """Each column from 0 to 1, since objectives have different units."""
    extent = np.ptp(points, axis=0)
    return (points - points.min(axis=0)) / np.where(extent > 0, extent, 1)


def room(front: Array, rows: Array) -> Array:
    """How much empty space surrounds these points of a front, as a length on scaled objectives."""
    points = scaled(front)
    count, objectives = points.shape
    if objectives <= MOST_FOR_VOLUME:
        return np.maximum(moocore.hv_contributions(points, ref=1 + _BEYOND)[rows], 0) ** (1 / objectives)
    if count == 1:
        return np.ones(len(rows))
    # How far each point is from being beaten. Unlike plain distance, this is small for a laggard.
    rivals = nearest(points, points[rows], 4 * objectives)[:, 1:]
    return np.linalg.norm(np.maximum(points[rivals] - points[rows, None], 0), axis=2).min(axis=1)


def spread_rows(front: Array, count: int) -> Array:
    """At most `count` rows that cover a front well: the most crowded go, a few at a time."""
    rows = np.arange(len(front))
    while (excess := len(rows) - count) > 0:
        points = scaled(front[rows])
        space = room(points, np.arange(len(rows)))
        space[points.argmin(axis=0)] = np.inf
        order = np.argsort(space, stable=True)
        # Two close points both look crowded, but only one of them should go.
        place = np.argsort(order)
        twin = nearest(points, points, 2)[:, -1]
        crowded = order[: min(excess // 2 + 1, len(rows) // 4 + 1)]
        rows = np.delete(rows, crowded[place[crowded] <= place[twin[crowded]]])
    return rows


def nearest(points: Array, to: Array, count: int) -> Array:
    """Rows [len(to), at most count] of the points nearest to each of `to`, nearest first."""
    from scipy.spatial import KDTree

    count = min(count, len(points))
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    return tree.query(to, count)[1].reshape(len(to), count)


def beaten(points: Array, front: Array) -> Array:
    """Whether some point of the front is at least as good as each point on every objective."""
    if points.shape[1] == 2:
        front = front[np.argsort(front[:, 0])]
        best_so_far = np.append(np.inf, np.minimum.accumulate(front[:, 1]))
        return best_so_far[np.searchsorted(front[:, 0], points[:, 0], side="right")] <= points[:, 1]
    parts = np.array_split(points, 1 + len(points) * front.size // _CELLS_AT_ONCE)
    return np.concatenate([np.any(np.all(front <= part[:, None], axis=2), axis=1) for part in parts])
