"""What the kinds of question have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from carebound.study.assessment import Entry
from carebound.study.budgets import budget_leaving
from carebound.study.framing import Framing
from carebound.study.preference import Preference
from engine.errors import BudgetError, InputError
from engine.evaluator import Evaluator, Execution
from engine.methods import methods_of
from engine.space import Array
from engine.surrogate import share_of_search

_SET_ELSEWHERE = {"variant", "method", "threshold", "evaluator", "candidates"}
_SETTLED_SHARE, _SETTLED_RUNS = 0.5, 10_000


class Search(ABC):
    #: Method names with their titles. The first is the default.
    methods: ClassVar[dict[str, str]]
    whole_plans: ClassVar[bool] = False
    #: Whether the suggestion may be a neighbour of a plan that was found.
    moves: ClassVar[bool] = True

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
        on_failure, execution = framing.study.method.on_failure, framing.setting.sharing(execution)
        self.evaluator = Evaluator(
            problem, framing.shares.search, framing.study.seed, execution, on_failure=on_failure
        )
        try:
            self.results = self.start(dict(framing.study.method.options))
        except BudgetError as error:
            least = budget_leaving(
                error.least, framing.question.kind, framing.scenario.noisy, framing.refitted, framing.tested
            )
            raise BudgetError(framing.budget, least, error.method, error.mends) from None
        self.latest: Any = None
        self._standing: object = None
        self._changed = 0

    @abstractmethod
    def start(self, options: dict[str, Any]) -> Iterator[Any]: ...

    @abstractmethod
    def picture(self) -> dict[str, Any]:
        """The fields of the answer that the latest result gives."""

    @abstractmethod
    def contenders(self, preference: Preference) -> Array:
        """The plans of the latest result that might be suggested, its own favourite first."""

    def listed(self) -> list[Entry]:
        """The plans to report from the latest result, whichever is suggested."""
        return []

    def notes(self) -> list[str]:
        return list(self.latest.notes)

    @property
    def guided(self) -> bool:
        """Whether a surrogate takes part, which can start from an earlier search's runs."""
        kind, options = self.framing.question.kind, self.framing.study.method.options
        method = methods_of(kind).get(self.method)
        wanted = method is not None and method.takes("surrogate") and options.get("surrogate", True)
        return bool(wanted and share_of_search(self.evaluator, kind))

    def rows_of(self, points: Array) -> Array:
        """The whole plans that points of its evaluator stand for."""
        return points if self.whole_plans else self.framing.translation.expand(points)

    def take(self, result: Any) -> None:
        self.latest = result
        if (standing := self.standing()) != self._standing:
            self._standing, self._changed = standing, self.evaluator.evaluations

    def standing(self) -> object:
        """What would have to change for the answer to. None if the search knows by itself when to stop."""
        return None

    def settled(self) -> bool:
        """Whether an answer has stood unbeaten for long. Under noise it may stand by luck, so never then."""
        evaluator = self.evaluator
        if self._standing is None or evaluator.problem.noisy or not self.latest.feasible:
            return False
        # Where every plan can be tried, the answer is certain only once they all have been.
        stood = evaluator.evaluations - self._changed
        return evaluator.space.size > evaluator.budget and stood > max(
            _SETTLED_SHARE * evaluator.budget, _SETTLED_RUNS
        )

    def progress(self) -> float:
        return self.evaluator.evaluations / self.evaluator.budget

    def message(self) -> str:
        return f"{self.evaluator.evaluations:,} simulation runs so far"

    def preferred(self, preference: Preference, rows: Array, scores: Array, most: int) -> Array:
        """The first few plans, going by the search's own estimates of some of their outputs."""
        translation, known = self.framing.translation, scores.shape[1]
        means = np.full((len(rows), len(preference.outputs)), np.nan)
        means[:, translation.columns[:known]] = (
            scores / translation.factors[:known] + translation.origins[:known]
        )
        return rows[preference.order(rows, means)[:most]]


def numbered(rows: Array, first: int = 1) -> list[Entry]:
    return [Entry(f"Plan {number}", "found", row) for number, row in enumerate(rows, start=first)]


def distinct(rows: Array) -> Array:
    """The rows without repeats, in their order."""
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
