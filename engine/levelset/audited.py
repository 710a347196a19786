"""The default variant: search freely, then check the map once on fresh plans."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from engine.evaluator import Evaluator
from engine.levelset import notes
from engine.levelset.audit import MISS_A_LOOK, Audit
from engine.levelset.goal import Goal
from engine.levelset.partition import UNDECIDED
from engine.levelset.samples import thinned
from engine.levelset.survey import POINTS_A_BOX, Survey
from engine.levelset.tally import FIRST_LOOK, Noise
from engine.results import LevelSet, Samples

_SEARCH_STEPS, _AUDIT_STEPS = 25, 16
#: Repeats in a discrete space are free, so the budget alone would not end the search.
_MOST_ROUNDS = 150
_FEWEST_POINTS = 20
_MOST_NUMBERS = 2_000_000
_NOISY = 0.6
_K = 160


def audited(evaluator: Evaluator, goal: Goal) -> Iterator[LevelSet]:
    budget, noisy = evaluator.budget, evaluator.problem.noisy
    reserve = int(_NOISY * budget if noisy else min(0.4 * budget, 30 / goal.epsilon + 0.05 * budget))
    survey = Survey(evaluator, goal)
    partition, iteration = survey.partition, 1
    step = max((budget - reserve) // _SEARCH_STEPS, 8 * POINTS_A_BOX)
    while True:
        samples = survey.samples()
        yield partition.level_set(
            survey.interval, evaluator.evaluations, iteration, None, samples, (notes.UNAUDITED,)
        )
        iteration += 1
        if iteration > _MOST_ROUNDS or not survey.refine(min(step, evaluator.remaining - reserve), iteration):
            break

    noise = survey.noise() if noisy else None
    points = (
        _noisy_points(evaluator.remaining, survey, noise) if noise else min(evaluator.remaining, 3 * reserve)
    )
    points = min(points, _MOST_NUMBERS // evaluator.space.dimension)
    if points < _FEWEST_POINTS:
        said = (notes.TOO_SMALL, *notes.on_scarcity(samples, goal, survey.interval))
        yield partition.level_set(survey.interval, evaluator.evaluations, iteration, None, samples, said)
        return

    audit = Audit(evaluator, goal, partition, survey.safety, points, noise)
    step, shown = evaluator.remaining // _AUDIT_STEPS + 1, 0
    while audit.sharpen(step):
        if evaluator.evaluations - shown >= step // 2:
            shown = evaluator.evaluations
            yield partition.level_set(survey.interval, shown, iteration, None, samples, (notes.UNAUDITED,))
            iteration += 1

    before = partition.share(UNDECIDED)
    guarantee = audit.conclude(iteration)
    samples = _joined(samples, audit, evaluator.rng)
    said = notes.on_scarcity(samples, goal, audit.interval)
    if partition.share(UNDECIDED) > before + goal.epsilon / 5:
        said += (notes.WITHDRAWN,)
    if noisy and partition.share(UNDECIDED) > 0.25:
        said += (notes.TOO_CLOSE,)
    yield partition.level_set(audit.interval, evaluator.evaluations, iteration, guarantee, samples, said)


def _noisy_points(budget: int, survey: Survey, noise: Noise) -> int:
    """More plans shrink the sampling error, and leave fewer replications to settle each. This balances the two."""
    unclear = survey.share_within(-ndtri(MISS_A_LOOK) * np.sqrt(noise.variance / FIRST_LOOK))
    balanced = (budget / (_K * max(unclear, 1e-3) ** 2)) ** (2 / 3)
    return int(min(budget / (2 * FIRST_LOOK), max(balanced, 400)))


def _joined(samples: Samples, audit: Audit, rng: np.random.Generator) -> Samples:
    """The search's samples, with any better plans that the audit came across."""
    plans = np.concatenate([samples.plans, audit.tally.plans])
    values = np.concatenate([samples.values, audit.tally.means])
    return thinned(plans, values, rng.random(len(plans)) + (np.arange(len(plans)) >= len(samples.plans)))
