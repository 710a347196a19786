"""Common random numbers for a search whose plans must stay independent.

Each replication of a plan is run beside one of a fixed reference plan, on the same fresh seed. The difference
has the same level sets as the objective, and loses the noise that the two share. No two plans share a seed.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from engine.estimates import Range, best_first, intervals
from engine.evaluator import Evaluator
from engine.levelset.goal import Goal
from engine.results import LevelSet, Samples
from engine.space import Array

_PILOT_PLANS, _PILOT_REPLICATIONS, _NEIGHBOURS = 40, 6, 8
_LEAST_BUDGET = 8 * _PILOT_PLANS * _PILOT_REPLICATIONS
#: A pair costs two replications, so it must cut the variance to well under half.
_WORTH_PAIRING = 0.35
#: This share of alpha goes to the reference's own mean, which moves the level back to the objective's scale.
_REFERENCE_ALPHA = 0.1

Variant = Callable[[Evaluator, Goal], Iterator[LevelSet]]


class _Differences(Evaluator):
    """Gives the objective less the reference's, and the constraints as they are."""

    def __init__(self, inner: Evaluator, reference: Array) -> None:
        declared = {**(inner.problem.ranges or {}), inner.problem.objectives[0]: Range()}
        super().__init__(replace(inner.problem, ranges=declared), inner.remaining // 2, inner.seed)
        self.rng = inner.rng
        self._inner, self._reference = inner, reference
        self.references = [np.empty(0)]

    def _simulate(self, plans: Array, numbers: Array) -> Array:
        if len(plans) == 0:
            return np.empty((0, self.width))
        both = np.vstack([plans, np.broadcast_to(self._reference, plans.shape)])
        values, beside = np.split(self._inner.evaluate(both, np.tile(numbers, 2)), 2)
        values[:, 0] -= beside[:, 0]
        self.references.append(beside[:, 0])
        self.ranges.observe(values, (plans[1:] == plans[:-1]).all(axis=1))
        # A rare event that struck both runs of a pair could have struck one alone.
        self.ranges.expect(self._inner.ranges.surprise)
        self.evaluations += len(plans)
        return values


def paired(variant: Variant, evaluator: Evaluator, goal: Goal) -> Iterator[LevelSet]:
    """The variant on paired differences, where a pilot shows that they pay. Otherwise as it is."""
    suits = evaluator.problem.noisy and goal.threshold is None and evaluator.budget >= _LEAST_BUDGET
    # A difference has twice the range, which costs more than pairing saves.
    reference = _reference(evaluator, goal.delta) if suits and evaluator.ranges.assumed[0] else None
    if reference is None:
        yield from variant(evaluator, goal)
        return
    differences = _Differences(evaluator, reference)
    for result in variant(differences, replace(goal, alpha=(1 - _REFERENCE_ALPHA) * goal.alpha)):
        confidence = 1 - _REFERENCE_ALPHA * goal.alpha
        level = intervals(np.concatenate(differences.references)[None, :, None], None, confidence)[0, 0]
        low, high = result.threshold_interval
        values = result.samples.values.copy()
        values[:, 0] += level.means
        yield replace(
            result,
            threshold_interval=(low + float(level.lower), high + float(level.upper)),
            evaluations=evaluator.evaluations,
            guarantee=result.guarantee and replace(result.guarantee, confidence=1 - goal.alpha),
            samples=Samples(result.samples.plans, values),
        )


def _reference(evaluator: Evaluator, delta: float) -> Array | None:
    """A plan near the level, if it shares most of its noise with the others there."""
    plans = evaluator.space.sample(evaluator.rng, _PILOT_PLANS)
    outputs = evaluator.replicate(plans, np.arange(_PILOT_REPLICATIONS))
    order = best_first(outputs.mean(axis=1))
    middle, *near = order[np.argsort(abs(np.arange(_PILOT_PLANS) - delta * _PILOT_PLANS))[: _NEIGHBOURS + 1]]
    alone, beside = (
        runs.var(axis=1).mean() for runs in (outputs[near, :, 0], (outputs[near] - outputs[middle])[..., 0])
    )
    # Pairing cancels everyday noise. If the rest comes in rare jumps, a few pairs would look exact.
    everyday = evaluator.ranges.jump[0] > 0 and not evaluator.ranges.eventful[0]
    return plans[middle] if everyday and beside < _WORTH_PAIRING * alone else None
