"""Turns what a search knows into a `Front`, for both variants."""

import numpy as np

from engine.boxes import Boxes
from engine.estimates import intervals, violation
from engine.evaluator import Evaluator
from engine.pareto.dominance import front_rows, untied
from engine.pareto.entrants import RUNS_AT_ONCE
from engine.results import Front, Samples
from engine.space import Array

_MOST_SAMPLES = 2_000
#: Under noise, this share of the budget is kept to simulate the final plans afresh.
_FRESH_SHARE = 0.2
#: The fresh replications of each final plan, where the budget allows. More than the most add nothing.
LEAST_FRESH, _MOST_FRESH = 5, 10_000

NONE_FEASIBLE = "No plan that was tried met all the limits. These came nearest."
UNCONFIRMED = "These figures come from the search itself, so they may look a little better than they are."
RARE_EVENTS = (
    "Some figures count rare events, which these runs measure only roughly. "
    "A plan that met none stays on the trade-off, since it may be safer than a cheaper one that met none."
)


def kept_back(evaluator: Evaluator) -> int:
    """The replications that the search must leave for `Reporter.confirmed`."""
    if not evaluator.problem.noisy:
        return 0
    return max(int(_FRESH_SHARE * evaluator.budget), min(evaluator.budget // 2, 20))


class Reporter:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._objectives = len(evaluator.problem.objectives)
        self._samples = Samples(np.empty((0, evaluator.space.dimension)), np.empty((0, evaluator.width)))
        self._seen = 0
        self._stride = 1
        self.iteration = 0

    def record(self, plans: Array, values: Array) -> None:
        """Keep every so-manyth plan tried, doubling the stride whenever there are too many."""
        rows = slice(-self._seen % self._stride, None, self._stride)
        self._seen += len(plans)
        plans = np.vstack([self._samples.plans, plans[rows]])
        values = np.vstack([self._samples.values, values[rows]])
        while len(plans) > _MOST_SAMPLES:
            plans, values, self._stride = plans[::2], values[::2], 2 * self._stride
        self._samples = Samples(plans, values)

    def front(
        self,
        plans: Array,
        values: Array,
        margins: Array,
        retained: Boxes,
        notes: tuple[str, ...] = (),
        ranking: Array | None = None,
    ) -> Front:
        """The next result: the plans that no other beats, by `ranking` if given, in order of one goal."""
        rows = front_rows(values if ranking is None else ranking, self._objectives)
        rows = rows[np.argsort(values[rows, 0], stable=True)]
        feasible = bool(violation(values[rows[0]], self._objectives) == 0)
        self.iteration += 1
        return Front(
            plans=plans[rows],
            values=values[rows, : self._objectives],
            margins=margins[rows, : self._objectives],
            retained=retained,
            evaluations=self._evaluator.evaluations,
            iteration=self.iteration,
            samples=self._samples,
            feasible=feasible,
            notes=notes if feasible else (NONE_FEASIBLE, *notes),
        )

    def confirmed(self, plans: Array, each: int, retained: Boxes, notes: tuple[str, ...] = ()) -> Front:
        """The last result under noise: winners look better than they are, so simulate them afresh.

        All get the same fresh replications, which keeps their differences sharp.
        """
        fresh = self._evaluator.fresh(min(each, _MOST_FRESH))
        parts = np.array_split(plans, 1 + len(plans) * len(fresh) // RUNS_AT_ONCE)
        ranges = self._evaluator.ranges
        found = [intervals(self._evaluator.replicate(part, fresh), ranges) for part in parts]
        means, margins = np.concatenate([(it.means, it.margins) for it in found], axis=1)
        if (unmet := ranges.unmet(len(fresh))).any():
            notes = (*notes, RARE_EVENTS)
        return self.front(plans, means, margins, retained, notes, untied(means, self._objectives, unmet))
