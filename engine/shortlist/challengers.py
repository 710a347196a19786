"""Which designs deserve more replications, once some have had many and the rest few.

On common random numbers, a few lucky seeds flatter every design alike. Differences from a well-replicated
design take that luck out.
"""

from collections.abc import Sequence

import numpy as np

from engine.estimates import Moments
from engine.estimates.order import standard_scores
from engine.space import Array

#: With no leader yet, so many more designs are taken for their room to spare.
_SAFE = 3
#: A challenger may seem this many standard errors beyond a limit. A safe one has so many deviations of room.
_BEYOND, _ROOM = 1.0, 0.7
#: But it never needs more than this share of the most room that any design has.
_MOST_ROOM = 0.7


def levelled(runs: Sequence[Array]) -> tuple[Array, Array, Array]:
    """Means as if on the seeds of the most replicated design, their errors, and that design's deviations."""
    anchor = max(runs, key=len)
    gaps = [own - anchor[: len(own)] for own in runs]
    moments = Moments.empty(len(gaps), anchor.shape[1])
    moments.add(np.arange(len(gaps)), np.array(list(map(len, gaps))), np.concatenate(gaps))
    return anchor.mean(axis=0) + moments.means, moments.errors, anchor.std(axis=0)


def challengers(
    runs: Sequence[Array], judged: Array, passed: list[int], leader: int | None, tolerance: float, most: int
) -> Array:
    """At `most` so many that may meet the limits and beat the leader, or else be close behind it."""
    means, errors, deviations = levelled(runs)
    goals, excess = means[:, 0], means[:, 1:]
    scores = standard_scores(excess, errors[:, 1:] * ~judged[:, None]).max(axis=1, initial=-np.inf)
    possible = scores <= _BEYOND
    possible[passed] = False
    order = np.lexsort((goals, scores > 0))
    if leader is None:
        room = np.minimum(_ROOM * deviations[1:], _MOST_ROOM * np.maximum(-excess.min(axis=0), 0))
        safe = possible & (excess + room <= 0).all(axis=1)
        return np.union1d(order[possible[order]][:most], order[safe[order]][:_SAFE])
    better = possible & (goals < goals[leader])
    close = possible & ~better & ~judged & (goals <= goals[leader] + tolerance * abs(goals[leader]))
    return np.append(order[better[order]], order[close[order]])[:most]
