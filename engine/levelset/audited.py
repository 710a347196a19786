"""The default variant: search freely, then check the map once on fresh plans."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from engine.evaluator import Evaluator
from engine.levelset import notes
from engine.levelset.audit import MISS_A_LOOK, Audit
from engine.levelset.goal import Goal
from engine.levelset.partition import MAINTAINED, UNDECIDED
from engine.levelset.replicated import FIRST_LOOK, Noise
from engine.levelset.samples import thinned
from engine.levelset.survey import POINTS_A_BOX, Survey
from engine.results import LevelSet, Samples

_SEARCH_STEPS, _AUDIT_STEPS = 25, 10
#: Repeats in a discrete space are free, so the budget alone would not end the search.
_MOST_ROUNDS = 150
_FEWEST_POINTS = 20
_MOST_NUMBERS = 1_000_000


def audited(evaluator: Evaluator, goal: Goal) -> Iterator[LevelSet]:
    budget, noisy = evaluator.budget, evaluator.problem.noisy
    reserve = int(0.7 * budget if noisy else min(0.4 * budget, 30 / goal.grain + 0.05 * budget))
    survey = Survey(evaluator, goal)
    partition, iteration = survey.partition, 1
    step = max((budget - reserve) // _SEARCH_STEPS, 8 * POINTS_A_BOX)

    def unaudited(*said: str) -> LevelSet:
        return partition.level_set(survey.interval, evaluator.evaluations, iteration, None, samples, said)

    while True:
        samples = survey.samples()
        yield unaudited(notes.UNAUDITED)
        iteration += 1
        if iteration > _MOST_ROUNDS or not survey.refine(min(step, evaluator.remaining - reserve), iteration):
            break

    noise = survey.noise() if noisy else None
    if noise is None:
        near = far = min(evaluator.remaining, 3 * reserve) // 2
    else:
        near, far = _noisy_sizes(evaluator.remaining, goal, survey, noise)
        if partition.share(MAINTAINED) < goal.grain:
            survey.maintain_likeliest(iteration)
    if near + far < _FEWEST_POINTS:
        yield unaudited(notes.TOO_SMALL, *notes.on_scarcity(samples, goal, survey.interval))
        return

    most = max(_FEWEST_POINTS, _MOST_NUMBERS // evaluator.space.dimension)
    audit = Audit(evaluator, goal, survey, noise, min(near, most), min(far, most))
    step, shown = evaluator.remaining // _AUDIT_STEPS + 1, 0
    while audit.sharpen(step):
        if evaluator.evaluations - shown >= step // 2:
            shown = evaluator.evaluations
            yield unaudited(notes.UNAUDITED)
            iteration += 1

    undecided = partition.share(UNDECIDED)
    guarantee = audit.conclude(iteration)
    samples = _joined(samples, audit, evaluator.rng)
    said = notes.on_scarcity(samples, goal, audit.interval) + notes.on_doubt(partition, goal, guarantee)
    if partition.share(UNDECIDED) > undecided + goal.grain:
        said += (notes.WITHDRAWN,)
    yield partition.level_set(audit.interval, evaluator.evaluations, iteration, guarantee, samples, said)


def _noisy_sizes(budget: int, goal: Goal, survey: Survey, noise: Noise) -> tuple[int, int]:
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


def _joined(samples: Samples, audit: Audit, rng: np.random.Generator) -> Samples:
    """The search's samples, with any better plans that the audit came across."""
    plans = np.concatenate([samples.plans, audit.tried.plans])
    values = np.concatenate([samples.values, audit.tried.moments.means])
    return thinned(plans, values, rng.random(len(plans)) + (np.arange(len(plans)) >= len(samples.plans)))
