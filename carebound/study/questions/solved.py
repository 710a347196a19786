"""A trade-off or best plan from a scenario's own exact solver."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from carebound import words
from carebound.study.answer import TradeOff
from carebound.study.assessment import Assessor, Entry
from carebound.study.framing import Framing
from carebound.study.preference import Preference
from carebound.study.questions.search import Search
from engine.space import Array
from models.scenario import Solved

_POINTS = {"quick": 5, "standard": 10, "thorough": 20}
#: Replications behind the picture that is shown while the solver works.
_GLANCE = 5


class SolvedPlans(Search):
    methods: ClassVar[dict[str, str]] = {"integer-program": "Integer program"}
    moves = False
    latest: Solved

    @staticmethod
    def solver_for(framing: Framing) -> Callable[[int, int], Iterator[Solved]] | None:
        if framing.question.kind == "what_if":
            return None
        base = framing.setting.plan(framing.base)
        fixed = {
            name: value for (name, value), free in zip(base.items(), framing.free, strict=True) if not free
        }
        return framing.scenario.solver(framing.question, fixed)

    def start(self, options: dict[str, Any]) -> Iterator[Solved]:
        solve = self.solver_for(self.framing)
        assert solve is not None
        for solved in solve(_POINTS[self.framing.study.method.effort], self.framing.study.seed):
            yield solved
            if self.execution.watch and solved.progress < 1:
                self.execution.watch(0)

    def progress(self) -> float:
        return self.latest.progress

    def message(self) -> str:
        gap = words.percent(max(self.latest.gaps, default=0))
        return f"{words.counted(len(self.latest.plans), 'plan')} solved; largest optimality gap {gap}"

    def picture(self) -> dict[str, Any]:
        framing = self.framing
        if framing.question.kind != "trade_off" or not self.latest.plans:
            return {}
        runs = Assessor(framing.setting, framing.study.seed).simulate(self._rows(), _GLANCE, "choose")
        front = runs.mean(axis=1)[:, framing.translation.columns[: len(framing.goals)]]
        return {"trade_off": TradeOff(front=front, tried=np.empty((0, len(framing.goals))))}

    def listed(self) -> list[Entry]:
        solved = zip(self._rows(), self.latest.gaps, strict=True)
        return [
            Entry(f"Plan {number}", "found", row, gap) for number, (row, gap) in enumerate(solved, start=1)
        ]

    def contenders(self, preference: Preference) -> Array:
        return self._rows()[:0]

    def _rows(self) -> Array:
        setting = self.framing.setting
        return np.reshape([setting.encode(plan) for plan in self.latest.plans], (-1, setting.space.dimension))
