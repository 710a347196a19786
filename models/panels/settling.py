"""Turns any point of a search into a plan whose shares sum to 100 and whose panels fit their clinics."""

import numpy as np

from engine.space import Array

_ROUNDING = 1e-9


def settle_shares(shares: Array, free: Array, most: float, step: float) -> Array:
    """One group's shares [n, panel], summing to 100 with none above `most`.

    Several free shares are scaled to what the fixed ones leave. A lone free share would then have only one
    value, so it keeps its own and the rest give way in proportion: its axis on a picture is the true share.
    Shares that come as multiples of `step` leave as such.
    """
    if not free.any():
        return shares
    wanted = shares[:, free].sum(axis=1) if free.sum() == 1 else 100 - shares[:, ~free].sum(axis=1)
    free_total = np.clip(wanted, max(0, 100 - most * (~free).sum()), min(100, most * free.sum()))
    settled = shares.copy()
    settled[:, free] = _scale(shares[:, free], free_total, most)
    settled[:, ~free] = _scale(shares[:, ~free], 100 - free_total, most)
    stepped = (np.abs(shares / step - np.rint(shares / step)) < _ROUNDING).all(axis=1)
    stepped &= (settled != shares).any(axis=1)
    settled[stepped] = np.round(_whole(settled[stepped] / step) * step, 6)
    return settled


def _whole(amounts: Array) -> Array:
    """Whole numbers with each row's total: the largest remainders are rounded up."""
    floors = np.floor(amounts + _ROUNDING)
    ranks = np.argsort(np.argsort(floors - amounts, axis=1, kind="stable"), axis=1)
    return floors + (ranks < np.rint((amounts - floors).sum(axis=1, keepdims=True)))


def _scale(shares: Array, totals: Array, most: float) -> Array:
    """Each row in proportion to its total. What passes `most` is spread over the others."""
    weights = shares + 1e-12  # Shares that are all zero split their total evenly.
    full = np.zeros(shares.shape, bool)
    while True:
        left = totals - most * full.sum(axis=1)
        weight = np.where(full, 0, weights).sum(axis=1)
        scaled = np.where(full, most, weights * (left / np.where(weight > 0, weight, 1))[:, None])
        if not (scaled > most).any():
            break
        full |= scaled > most
    as_given = np.abs(shares.sum(axis=1) - totals) < _ROUNDING
    return np.where(as_given[:, None], shares, np.maximum(scaled, 0))


def settle_clinics(clinics: Array, free: Array, rooms: Array, travel: Array) -> Array:
    """Clinics [n, panel]. A free panel that finds its clinic full moves to the nearest with room."""
    settled = np.rint(clinics).astype(np.int64)
    left = rooms - (settled[:, :, None] == np.arange(len(rooms))).sum(axis=1)
    for panel in np.flatnonzero(free)[::-1] if (left < 0).any() else []:
        rows = np.flatnonzero(left[np.arange(len(settled)), settled[:, panel]] < 0)
        full = settled[rows, panel]
        nearest = np.where(left[rows] > 0, travel[full], np.inf).argmin(axis=1)
        left[rows, full] += 1
        left[rows, nearest] -= 1
        settled[rows, panel] = nearest
    return settled
