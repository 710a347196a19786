"""How many plans a noisy audit draws. The guarantee holds for any number; these make the most of it."""

import numpy as np
from scipy.special import ndtri

from engine.evaluator import Evaluator
from engine.levelset.audit import MISS_A_LOOK
from engine.levelset.goal import Goal
from engine.levelset.partition import MAINTAINED, PRUNED, UNDECIDED
from engine.levelset.replicated import FIRST_LOOK, LAST_LOOK, Noise
from engine.levelset.survey import Survey
from engine.space import Array

#: Plans for each epsilon of volume. The least allows for two suspects, and the most is plenty.
_SPARSEST, _DENSEST = 10.5, 60
#: The share of a class, from its safest box, that the audit is sized to confirm.
_AIM = 0.85
#: A plan is settled after about this many variances over its squared gap, and so many reaches over its gap.
_VARIANCES, _REACHES = 4.5, 4.5
#: The first look at every plan may take this share of the runs.
_FIRST_LOOKS = 0.7


def sizes_for_a_share(budget: int, goal: Goal, survey: Survey, noise: Noise) -> tuple[int, int]:
    """How many plans to audit near the level, and far from it.

    The sampling error of n plans falls as 1 / √n. Settling them to match, when a share q of the space is
    unclear at the first look, takes replications in proportion to q² n^1.5. Far plans are settled at once.
    """
    unclear = survey.share_within(-ndtri(MISS_A_LOOK) * np.sqrt(noise.variance / FIRST_LOOK))
    balanced = (budget / (500 * max(unclear, 1e-3) ** 2)) ** (2 / 3)
    # However clear its plans are, a stratum needs enough of them for a bound below epsilon.
    maintained = survey.partition.share(MAINTAINED)
    most, near_part = 0.6 * budget / FIRST_LOOK, 0.35 + 0.6 * maintained
    near = min(near_part * most, max(balanced, 200, 30 * maintained / goal.epsilon))
    return int(near), int(min((1 - near_part) * most, max(4 * near, 25 / goal.grain)))


def sizes_for_a_target(
    evaluator: Evaluator, goal: Goal, survey: Survey, noise: Noise, iteration: int
) -> tuple[int, int]:
    """How many maintained plans to audit, and how many pruned: as many as the runs can settle.

    If even the fewest would be too many, the least safe boxes are given up now, so that the rest can pass.
    """
    partition, left = survey.partition, evaluator.remaining
    boxes, needs = survey.safest_first(noise), _runs_to_settle(evaluator, survey, noise)
    volumes, costs, aimed = {}, {}, {}
    for kind, order in boxes.items():
        shares = partition.shares[order]
        volumes[kind], costs[kind] = (np.append(0, np.cumsum(shares * it)) for it in (1, needs[order]))
        confirmed = _AIM * volumes[kind][-1]
        aimed[kind] = np.interp(confirmed, volumes[kind], costs[kind]) + FIRST_LOOK * confirmed * (
            1 / _AIM - 1
        )
    density = np.clip(left / (sum(aimed.values()) or 1), _SPARSEST / goal.epsilon, _DENSEST / goal.epsilon)
    # What is good matters more than what is not.
    runs = {PRUNED: min(density * aimed[PRUNED], max(left - density * aimed[MAINTAINED], left / 5))}
    runs[MAINTAINED] = left - runs[PRUNED]
    sizes = []
    for kind in (MAINTAINED, PRUNED):
        most = _FIRST_LOOKS * runs[kind] / FIRST_LOOK
        if density * goal.epsilon < 1.001 * _SPARSEST:
            # The forecast of costs is rough, so only boxes far beyond it are given up.
            kept = (density * volumes[kind][1:] <= most) & (density * costs[kind][:-1] <= 4 * runs[kind])
            partition.mark(boxes[kind][max(1, kept.sum()) :], UNDECIDED, iteration)
        sizes.append(int(min(density * partition.share(kind), most)))
    return sizes[0], sizes[1]


def _runs_to_settle(evaluator: Evaluator, survey: Survey, noise: Noise) -> Array:
    """A forecast for a plan of each box: all outputs must be shown within their limits, or one beyond."""
    ranges, gaps = evaluator.ranges, survey.box_gaps()
    means, local = gaps + survey.limits, survey.box_variances()
    guessed = np.maximum(noise.event(ranges), ranges.surprise) * ranges.eventful
    reach = np.where(ranges.bounded, np.where(gaps > 0, means - ranges.low, ranges.high - means), guessed)
    variances = np.where(ranges.bounded, local, noise.raised_by(local).variance)
    room = np.maximum(abs(gaps), 1e-100)
    needs = (_VARIANCES * variances / room + _REACHES * reach * ~ranges.exact) / room
    beyond = np.where(gaps > 0, needs, np.inf).min(axis=1)
    return np.clip(np.where((gaps > 0).any(axis=1), beyond, needs.max(axis=1)), FIRST_LOOK, LAST_LOOK)
