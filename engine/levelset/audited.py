"""The default variant: search freely, then check the map once on fresh plans."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.evaluator import Evaluator
from engine.levelset import notes
from engine.levelset.audit import Audit
from engine.levelset.goal import Goal
from engine.levelset.partition import MAINTAINED, UNDECIDED
from engine.levelset.samples import thinned
from engine.levelset.sizes import sizes_for_a_share, sizes_for_a_target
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
        near, far = sizes_for_a_share(evaluator.remaining, goal, survey, noise)
        if partition.share(MAINTAINED) < goal.grain:
            survey.maintain_likeliest(iteration)
    if near + far < _FEWEST_POINTS:
        yield unaudited(notes.TOO_SMALL, *notes.on_scarcity(samples, goal, survey.interval))
        return
    if evaluator.ranges.unseen.any():
        yield unaudited(*notes.on_assumptions(evaluator), *notes.on_scarcity(samples, goal, survey.interval))
        return

    found = unaudited(notes.UNAUDITED)
    if noise is not None and goal.threshold is not None:
        near, far = sizes_for_a_target(evaluator, goal, survey, noise, iteration)

    most = max(_FEWEST_POINTS, _MOST_NUMBERS // evaluator.space.dimension)
    audit = Audit(evaluator, goal, survey, noise, min(near, most), min(far, most))
    step, shown = evaluator.remaining // _AUDIT_STEPS + 1, 0
    while audit.sharpen(step):
        if evaluator.evaluations - shown >= step // 2:
            shown = evaluator.evaluations
            yield replace(found, evaluations=shown, iteration=iteration)
            iteration += 1

    guarantee = audit.conclude(iteration)
    samples = _joined(samples, audit, evaluator.rng)
    said = notes.on_scarcity(samples, goal, audit.interval) + notes.on_doubt(partition, goal, guarantee)
    if partition.share(UNDECIDED) > found.undecided.share + goal.grain:
        said += (notes.WITHDRAWN,)
    said += notes.on_assumptions(evaluator)
    yield partition.level_set(audit.interval, evaluator.evaluations, iteration, guarantee, samples, said)


def _joined(samples: Samples, audit: Audit, rng: np.random.Generator) -> Samples:
    """The search's samples, with any better plans that the audit came across."""
    plans = np.concatenate([samples.plans, audit.tried.plans])
    values = np.concatenate([samples.values, audit.tried.moments.means])
    return thinned(plans, values, rng.random(len(plans)) + (np.arange(len(plans)) >= len(samples.plans)))
