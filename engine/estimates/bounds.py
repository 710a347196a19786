"""Confidence bounds on means and chances. docs/methods/certainty.md says what they assume."""

import numpy as np
from scipy.special import betaincinv

from engine.estimates.moments import Moments
from engine.estimates.ranges import Ranges
from engine.space import Array

#: Without a range, a run may pass the furthest seen by its distance × this × the mean's skewness.
_STRETCH = 5.0
_SIDES = np.array([-1.0, 1.0])[:, None, None]


def binomial_bound(hits: int, trials: int, alpha: float) -> float:
    """Clopper and Pearson's exact upper bound on a chance."""
    return 1.0 if hits >= trials else float(betaincinv(hits + 1, trials - hits, 1 - alpha))


def margins(moments: Moments, reach: Array, ranges: Ranges, miss: Array | float) -> Array:
    """How far below and above [2, plans, outputs] each mean its true value may be, but for a chance `miss`.

    Where no range is declared they are at least Student's, since few runs can understate any spread.
    """
    student = np.where(moments.counts[:, None] > 1, moments.student(miss) * moments.errors, np.inf)
    found = np.maximum(gaffke(moments, reach, ranges.bounded, miss), np.where(ranges.bounded, 0, student))
    return np.where(ranges.exact, 0, found)


def gaffke(moments: Moments, reach: Array, worst_case: Array, miss: Array | float) -> Array:
    """One more run is imagined, `reach` away. The bound is a quantile of the mean under random weights.

    For runs of two values that quantile is a beta distribution's, and the bound is Clopper and Pearson's.
    Others are replaced by two values with the same mean, variance and skewness, or in the `worst_case`
    with the greatest skewness that the reach allows.
    """
    count = np.maximum(moments.counts, 1)[:, None]
    size, known = count + 1, np.isfinite(reach)
    reach = np.where(known, reach, 0)
    shift, squares = reach / size, moments.variances * (count - 1)
    furthest = reach - shift
    variance = (squares + count * shift**2 + furthest**2) / size
    cubes = _SIDES * moments.skewness * count * (squares / count) ** 1.5
    third = (cubes - 3 * shift * squares - count * shift**3 + furthest**3) / size
    with np.errstate(divide="ignore", invalid="ignore"):
        third = np.where(worst_case, variance * (furthest - variance / furthest), third)
        skewness = np.nan_to_num(third / variance**1.5, posinf=0, neginf=0)
    # The two values lie `width` apart, and the further one has this chance.
    root = np.sqrt(4 + skewness**2)
    chance, width = (1 - skewness / root) / 2, np.sqrt(variance) * root
    # The quantile is slow, and outputs without spread need none.
    wanted, quantile = width > 0, np.zeros_like(width)
    shapes = np.broadcast_arrays(size * chance, size * (1 - chance), 1 - miss)
    quantile[wanted] = betaincinv(*(it[wanted] for it in shapes))
    return np.where(known, np.fmax(shift + width * (quantile - chance), 0), np.inf)


def reach_of(moments: Moments, ranges: Ranges, borrowed: Array | float = 0.0) -> Array:
    """How far below and above [2, plans, outputs] its mean one run of each plan may fall.

    That is the declared range, if there is one. Otherwise it is a little beyond the plan's own extremes,
    and at least a jump `borrowed` from other plans, as far as any run has gone that way.
    """
    means = moments.means
    declared = np.maximum(_SIDES * (np.array([ranges.low, ranges.high])[:, None] - means), 0)
    furthest = _SIDES * (np.array([ranges.least, ranges.greatest])[:, None] - means)
    guessed = np.maximum(own_reach(moments), np.minimum(np.maximum(borrowed, ranges.surprise), furthest))
    guessed = np.where(ranges.two_valued, np.maximum(furthest, 0), guessed)
    reach = np.where(ranges.bounded | ranges.unseen, declared, np.minimum(guessed, declared))
    return np.where(ranges.exact, 0, reach)


def own_reach(moments: Moments) -> Array:
    """The distances to each plan's extremes, stretched on the side of a long tail, which few runs miss."""
    stretch = (
        1
        + _STRETCH
        * np.maximum(_SIDES * moments.skewness, 0)
        / np.sqrt(np.maximum(moments.counts, 1))[:, None]
    )
    return stretch * abs(moments.extremes - moments.means)
