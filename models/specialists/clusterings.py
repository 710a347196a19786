"""Ways to group clinics for one specialty.

A clustering gives each clinic's serving clinic. A clinic that serves others is a hub, and serves itself too.
`allowed[from, to]` says where each clinic may send its patients.
"""

import numpy as np

from engine.space import Array


def every_clustering(allowed: Array, most: int) -> Array | None:
    """All clusterings [n, clinic], or None if there are more than about `most`."""
    partial = np.empty((1, 0), np.int16)
    for clinic, targets in enumerate(allowed):
        is_hub = (partial == clinic).any(axis=1)
        grown = []
        for target in np.flatnonzero(targets):
            if target < clinic:
                fits = ~is_hub & (partial[:, target] == target)
            else:
                fits = np.ones_like(is_hub) if target == clinic else ~is_hub
            grown.append(np.column_stack([partial[fits], np.full(fits.sum(), target, np.int16)]))
        partial = np.vstack(grown)
        if len(partial) > most:
            return None
    return partial


def neighbours(served_by: Array, allowed: Array) -> Array:
    """Clusterings one move away: a clinic changes hub, taking along those it serves where they may follow."""
    own = np.arange(len(served_by))
    clinic, target = (ends[:, None] for ends in np.nonzero(allowed))
    moved = np.where(served_by == clinic, np.where(allowed[own, target], target, own), served_by)
    return _valid(np.where((own == clinic) | (own == target), target, moved), allowed)


def gatherings(served_by: Array, allowed: Array) -> Array:
    """For each clinic, the clustering in which every clinic that may join it does."""
    return _valid(np.where(allowed.T, np.arange(len(served_by))[:, None], served_by), allowed)


def relieved(served_by: Array, allowed: Array, needs: Array, most: Array, distance: Array) -> Array:
    """Send each lone clinic that `needs` more than its `most` to the nearest hub with room."""
    own, served_by = np.arange(len(served_by)), served_by.copy()
    for clinic in np.flatnonzero((needs > most) & (np.bincount(served_by, minlength=len(own)) == 1)):
        spare = most - np.bincount(served_by, needs, len(own))
        open_to = allowed[clinic] & (served_by == own) & (spare >= needs[clinic])
        if open_to.any():
            served_by[clinic] = np.where(open_to, distance[clinic], np.inf).argmin()
    return served_by


def _valid(clusterings: Array, allowed: Array) -> Array:
    closed = np.take_along_axis(clusterings, clusterings, axis=1) == clusterings
    return clusterings[(closed & allowed[np.arange(len(allowed)), clusterings]).all(axis=1)].astype(np.int16)


def settle_clustering(wanted: Array, free: Array, routes: Array, distance: Array) -> Array:
    """The clusterings [n, clinic] that free choices stand for.

    A clinic whose chosen hub is no hub keeps its own patients. If it cannot, that hub is opened for it.
    """
    own, rows = np.arange(len(routes)), np.arange(len(wanted))[:, None]
    can_stay = free & routes.diagonal()
    can_host = can_stay | (wanted == own)
    served_by = wanted.copy()
    for clinic in np.flatnonzero(free & ~can_stay):
        nearest = np.where(can_host & routes[clinic], distance[clinic], np.inf)
        stranded = ~can_host[rows[:, 0], wanted[:, clinic]] & np.isfinite(nearest).any(axis=1)
        served_by[stranded, clinic] = nearest[stranded].argmin(axis=1)
    relied_on = np.zeros(wanted.shape, bool)
    relied_on[rows, served_by[:, ~can_stay]] = True
    served_by = np.where(relied_on & can_stay, own, served_by)
    return np.where(can_stay & (served_by[rows, served_by] != served_by), own, served_by)
