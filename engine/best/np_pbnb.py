"""NP-PBnB: PBnB's tests choose the next region of a nested partition (Linz 2018, §5.4)."""

import math

import numpy as np

from engine.best.partition import ALPHA, BRANCHES, DELTA, EPSILON, Region, quantile_bounds
from engine.best.trials import Steps, Trials

#: The sample is sized so that the budget lasts for about this many cuts of each axis.
_CUTS_AN_AXIS = 2
_BACKTRACK_SHARE = 0.1
_PLANS_TO_CLASSIFY = math.log(ALPHA) / math.log(1 - EPSILON)


def search(trials: Trials) -> Steps:
    space, rng = trials.space, trials.rng
    count = max(2 * BRANCHES, trials.plans_left // (_CUTS_AN_AXIS * space.dimension + 4))
    whole = Region.whole(space)
    path = [whole]
    if trials.start is not None:
        path = [whole.adding(trials.start[None], (yield from trials.score(trials.start[None])))]
    everywhere = np.empty(0)
    while True:
        plans = np.vstack(
            [path[-1].sample(rng, count), whole.sample(rng, math.ceil(_BACKTRACK_SHARE * count))]
        )
        scores = yield from trials.score(plans)
        region = path[-1] = path[-1].adding(plans[:count], scores[:count])
        everywhere = np.append(everywhere, scores[count:])
        level = DELTA / BRANCHES ** min(len(path) - 1, 20)
        if len(path) > 1 and region.scores.min() > quantile_bounds(everywhere, level)[1]:
            path.pop()
        elif region.sides().any():
            path.append(_most_promising(trials, region, *quantile_bounds(scores[:count], DELTA)))
        else:
            path = [whole]


def _most_promising(trials: Trials, region: Region, low: float, high: float) -> Region:
    """Look ahead along each axis. Cut one that prunes a part, else one that maintains, else the longest."""
    sides = region.sides()
    axes = trials.rng.permutation(np.flatnonzero(sides))
    verdicts = {axis: _verdicts(region, axis, low, high) for axis in axes}
    axis = max(axes, key=lambda axis: (verdicts[axis][0], verdicts[axis][1], sides[axis].round(9)))
    parts = region.split(axis, BRANCHES)

    def rank(part: Region) -> tuple[bool, float]:
        maintained = len(part.scores) > _PLANS_TO_CLASSIFY and part.scores.max() < low
        return not maintained, part.scores.min(initial=np.inf)

    return min(parts, key=rank)


def _verdicts(region: Region, axis: int, low: float, high: float) -> tuple[bool, bool]:
    """Whether a cut along this axis would prune any part, and whether it would maintain any."""
    if len(region.scores) <= _PLANS_TO_CLASSIFY:
        return False, False
    places = region.cuts(axis, BRANCHES)[1]
    enough = np.bincount(places) > _PLANS_TO_CLASSIFY
    none_low = np.bincount(places, region.scores <= high) == 0
    none_high = np.bincount(places, region.scores >= low) == 0
    return bool((enough & none_low).any()), bool((enough & none_high).any())
