"""What the kinds of question have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from carebound.study.answer import Assessed, sign
from carebound.study.assessment import Assessor, Entry
from carebound.study.framing import Framing
from engine.errors import BudgetError, InputError
from engine.evaluator import Evaluator, Execution
from engine.space import Array

_SET_ELSEWHERE = {"variant", "method", "threshold", "evaluator", "candidates"}


class Search(ABC):
    #: Method names with their titles. The first is the default.
    methods: ClassVar[dict[str, str]]
    whole_plans: ClassVar[bool] = False

    def __init__(self, framing: Framing, execution: Execution) -> None:
        self.framing = framing
        self.execution = execution
        self.method = framing.study.method.name or next(iter(self.methods))
        if self.method not in self.methods:
            offered = ", ".join(self.methods)
            raise InputError(f"Method: {self.method!r} does not answer this question. Choose from {offered}.")
        if taken := _SET_ELSEWHERE & set(framing.study.method.options):
            raise InputError(
                f"Method: {min(taken)} is not an option. Use the method's name, or the question."
            )
        problem = framing.problem(self.whole_plans)
        self.evaluator = Evaluator(
            problem, framing.budget - framing.check_budget, framing.study.seed, execution
        )
        try:
            self.results = self.start(dict(framing.study.method.options))
        except BudgetError as error:
            least = framing.budget_leaving(error.least)
            raise BudgetError(framing.budget, least, error.method, error.mends) from None
        self.latest: Any = None

    @abstractmethod
    def start(self, options: dict[str, Any]) -> Iterator[Any]: ...

    @abstractmethod
    def picture(self) -> dict[str, Any]:
        """The fields of the answer that the latest result gives."""

    @abstractmethod
    def entries(self, assessor: Assessor) -> list[Entry]:
        """The plans to report from the latest result."""

    def take(self, result: Any) -> None:
        self.latest = result

    def progress(self) -> float:
        return self.evaluator.evaluations / self.evaluator.budget

    def message(self) -> str:
        return f"{self.evaluator.evaluations:,} simulation runs so far"

    def suggest(self, found: list[Assessed]) -> int:
        """The place among the reported plans of the one to read first."""
        return self.nearest(found)[0]

    def nearest(self, plans: list[Assessed]) -> list[int]:
        """Places of the plans that meet every limit or, if none does, of the one that misses by least."""
        excess = [
            sum(max(bound.excess(plan.outputs[bound.output.name].mean), 0) for bound in self.framing.bounds)
            for plan in plans
        ]
        return [place for place, plan in enumerate(plans) if not plan.broken] or [int(np.argmin(excess))]

    def goal_scores(self, plans: list[Assessed]) -> Array:
        goals = self.framing.goals
        return np.array([[sign(goal) * plan.outputs[goal.name].mean for goal in goals] for plan in plans])


def numbered(rows: Array, first: int = 1) -> list[Entry]:
    return [Entry(f"Plan {number}", "found", row) for number, row in enumerate(rows, start=first)]


def distinct(rows: Array) -> Array:
    """The rows without repeats, in their order."""
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
