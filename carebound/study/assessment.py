"""Simulates chosen plans side by side, on replications that no search uses.

A search's winners look better than they are, so every figure a user reads comes from here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from carebound.study.answer import Assessed, Estimate
from carebound.study.definition import blaming_the_model
from carebound.study.framing import Bound
from carebound.study.setting import Setting
from carebound.study.simulator import Simulator
from engine.estimates import mean_and_margin
from engine.evaluator import Evaluator, Execution
from engine.problem import Problem
from engine.seeds import FIRST_HELD_OUT
from engine.space import Array

MOST_REPLICATIONS = 200
LEAST_REPLICATIONS = 2
_BLOCK = 1 << 20
#: Choosing among plans and reporting on them take separate replications, or the report would flatter.
_BLOCKS = {"report": 0, "choose": 1, "compare": 2, "vary": 3}
_UNLIMITED = 1 << 40


@dataclass(frozen=True)
class Entry:
    label: str
    role: Literal["today", "baseline", "found"]
    row: Array
    gap: float | None = None


def replications_within(runs: float, plans: int, least: int = LEAST_REPLICATIONS) -> int:
    return int(np.clip(runs // plans, least, MOST_REPLICATIONS))


class Assessor:
    def __init__(self, setting: Setting, seed: int, execution: Execution | None = None) -> None:
        self.setting = setting
        problem = Problem(
            setting.labelled.variables,
            [output.label for output in setting.outputs],
            Simulator(setting.scenario),
            noisy=setting.scenario.noisy,
            vectorized=True,
        )
        # The journal belongs to the search alone, so that a stop, which assesses early, cannot disturb it.
        self.evaluator = Evaluator(problem, _UNLIMITED, seed, replace(execution or Execution(), journal=None))

    def simulate(self, rows: Array, replications: int, purpose: str, offset: int = 0) -> Array:
        """Outputs [plans, replications, outputs], paired across plans."""
        count = replications if self.setting.scenario.noisy else 1
        first = FIRST_HELD_OUT + _BLOCKS[purpose] * _BLOCK + offset
        return self.evaluator.replicate(rows, first + np.arange(count))

    def assess(
        self, entries: Sequence[Entry], replications: int, bounds: Sequence[Bound], purpose: str = "report"
    ) -> list[Assessed]:
        """Each plan's outputs, and their differences from the first plan's."""
        runs = self.simulate(np.array([entry.row for entry in entries]), replications, purpose)
        figures = np.stack(
            [*mean_and_margin(runs, axis=1), *mean_and_margin(runs - runs[0], axis=1)], axis=-1
        )
        if not self.setting.scenario.noisy:
            figures[..., [1, 3]] = 0
        return [
            self._assessed(entry, own, bounds) for entry, own in zip(entries, figures.tolist(), strict=True)
        ]

    def _assessed(self, entry: Entry, figures: list[list[float]], bounds: Sequence[Bound]) -> Assessed:
        outputs = {
            output.name: Estimate(mean=mean, margin=margin, difference=difference, difference_margin=paired)
            for output, (mean, margin, difference, paired) in zip(self.setting.outputs, figures, strict=True)
        }
        means = {name: estimate.mean for name, estimate in outputs.items()}
        plan = self.setting.plan(entry.row)
        with blaming_the_model("remark on a plan"):
            remarks = self.setting.scenario.remarks(plan, means)
        return Assessed(
            label=entry.label,
            role=entry.role,
            decisions=plan,
            description=self.setting.describe(entry.row),
            outputs=outputs,
            broken=[bound.phrase for bound in bounds if bound.excess(means[bound.output.name]) > 1e-9],
            doubtful=[
                bound.phrase
                for bound in bounds
                if abs(means[bound.output.name] - bound.value) < outputs[bound.output.name].margin
            ],
            remarks=remarks,
            gap=entry.gap,
        )
