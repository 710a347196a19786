"""How far demand strays from its weekly pattern: by season, in spells that last, and from day to day.

Weekly totals are taken as Gaussian about the pattern, with a covariance for each cause. The sizes with the
highest likelihood are kept, and a cause must earn its place, so chance is not mistaken for a busy spell.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import solve_triangular

from carebound.fitting.records import month_of
from engine.space import Array

_SIZES = (0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4)
_SPELL_DAYS = (4, 8, 15, 30)
_SEASONS = (0.03, 0.06, 0.12, 0.25)
_YEAR_DAYS = 350
_LEAST_WEEKS, _MOST_BINS = 6, 110
#: What each cause must add to twice the log-likelihood.
_SPELL_PRICE, _SEASON_PRICE, _SHIFT_PRICE = 2, 2, 13
_LEAST_SHIFT = 0.08


@dataclass(frozen=True)
class Variation:
    """Sizes are standard deviations, as shares of the level."""

    months: Array | None = None
    spells: float = 0.0
    spell_days: float = 14.0
    daily: float = 0.0
    #: A lasting change of level: its day, and its size.
    shift: tuple[int, float] | None = None


def ordinary(counts: Array, expected: Array) -> Array:
    """Marks the days that are not holidays or closures, whose dips would be modelled as peaks too."""
    return (expected > 0) & ~(counts < np.minimum(0.35 * expected, expected - 5 * np.sqrt(expected)))


def variation_of(days: Array, counts: Array, expected: Array) -> Variation:
    """From the arrivals on each day, and those that its weekday leads one to expect."""
    kept = ordinary(counts, expected)
    days, counts, expected = (
        days[kept],
        counts[kept],
        expected[kept] * counts[kept].sum() / expected[kept].sum(),
    )
    if len(days) < 14:
        return Variation()
    rough = _day_to_day(counts, expected)
    span = np.ptp(days) + 1
    if span < 7 * _LEAST_WEEKS:
        return Variation(daily=np.sqrt(rough))
    width = 7 * int(np.ceil(span / 7 / _MOST_BINS))
    bins = np.unique((days - days[0]) // width, return_inverse=True)[1]
    totals = np.bincount(bins, expected)
    excess, middles = np.bincount(bins, counts) / totals - 1, np.bincount(bins, expected * days) / totals
    by_month = (
        np.bincount(12 * bins + month_of(days), expected, 12 * len(totals)).reshape(-1, 12) / totals[:, None]
    )
    apart = np.abs((np.arange(12)[:, None] - np.arange(12) + 6) % 12 - 6)
    alike = np.exp(-apart / 2.5)
    seasonal = by_month @ alike @ by_month.T
    each_day = np.bincount(bins, expected**2) / totals**2
    # A level that changes near either end cannot be told from a spell.
    changes = np.arange(len(totals) // 4, len(totals) - max(len(totals) // 7, 3))
    columns = np.column_stack([np.ones(len(totals)), excess, np.arange(len(totals))[:, None] >= changes])

    best, found = np.inf, Variation()
    lasting = {length: _lasting(middles, length, width) for length in _SPELL_DAYS}
    for (size, length), season in product(
        [(0.0, 15), *product(_SIZES, _SPELL_DAYS)], (0.0, *_SEASONS * int(span >= _YEAR_DAYS))
    ):
        daily = max(rough - size**2 * -np.expm1(-1 / length), 0)
        noise = np.diag(1 / totals + daily * each_day)
        root = np.linalg.cholesky(noise + size**2 * lasting[length] + season**2 * seasonal)
        white = solve_triangular(root, columns, lower=True, check_finite=False)
        level = white[:, 0] / np.linalg.norm(white[:, 0])
        white -= np.outer(level, level @ white)
        rest, steps = white[:, 1], white[:, 2:]
        shifts = rest @ steps / (steps**2).sum(axis=0)
        gains = shifts * (rest @ steps) * (np.abs(shifts) > _LEAST_SHIFT) - _SHIFT_PRICE
        at = int(gains.argmax())
        cost = rest @ rest - max(gains[at], 0) + 2 * np.log(np.diag(root)).sum() + np.log(_precision(root))
        if (cost := cost + _SPELL_PRICE * bool(size) + _SEASON_PRICE * bool(season)) < best:
            shift = None
            if gains[at] > 0:
                rest = rest - shifts[at] * steps[:, at]
                before = 1 - shifts[at] * totals[changes[at] :].sum() / totals.sum()
                shift = int(days[bins == changes[at]][0]), float(shifts[at] / max(before, 0.01))
            months = None
            if season:
                months = _months(season**2 * alike, solve_triangular(root, by_month, lower=True), level, rest)
            best, found = cost, Variation(months, size, length, float(np.sqrt(daily)), shift)
    return found


def _months(prior: Array, design: Array, level: Array, rest: Array) -> Array:
    """Each month's level, from whitened data.

    The best guess of each is drawn towards the average, which would flatten the winter and advise too few
    beds. So they are spread out again, to the variance that the true levels are expected to have.
    """
    centre = np.eye(12) - 1 / 12
    gain = centre @ prior @ (design - np.outer(level, level @ design)).T
    effects, doubt = gain @ rest, np.trace(centre @ prior @ centre - gain @ gain.T)
    return np.maximum(1 + effects * np.sqrt(1 + min(doubt / (effects @ effects), 1)), 0.05)


def _precision(root: Array) -> float:
    """Of the overall level. Counting it corrects for the variation that fitting that level takes up."""
    return float((solve_triangular(root, np.ones(len(root)), lower=True, check_finite=False) ** 2).sum())


def _day_to_day(counts: Array, expected: Array) -> float:
    """The variance of the level that shows between one day and the next, or 0 if chance explains it."""
    chance = 1 / expected[1:] + 1 / expected[:-1]
    squares, weights = np.diff(counts / expected) ** 2, chance**-2
    variance = np.average(squares - chance, weights=weights) / 2
    return float(variance) if variance > 1.5 * np.sqrt(0.75 / weights.sum()) else 0.0


def _lasting(middles: Array, length: float, width: int) -> Array:
    """The covariance of the bins' averages of an autoregression with a variance of 1."""
    ratio = width / length
    between = np.exp(-np.abs(middles[:, None] - middles) / length) * (np.sinh(ratio / 2) / (ratio / 2)) ** 2
    within = 2 * (ratio + np.expm1(-ratio)) / ratio**2
    # Bins cut short by a hole lie closer than their width, where the formula does not hold.
    between = np.minimum(between, within * np.exp(-ratio / 2))
    np.fill_diagonal(between, within)
    values, vectors = np.linalg.eigh(between)
    return vectors * np.maximum(values, 0) @ vectors.T
