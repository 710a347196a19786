"""Simulates chosen plans side by side, on replications that no search uses.

A search's winners look better than they are, so every figure a user reads comes from here.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from carebound.study.answer import Assessed, Estimate, Role
from carebound.study.bounds import Bound
from carebound.study.cases import Resolved
from carebound.study.definition import blaming_the_model
from carebound.study.setting import Setting
from carebound.study.simulator import Simulator
from engine.estimates import mean_and_margin
from engine.evaluator import Evaluator, Execution
from engine.problem import Problem
from engine.seeds import FIRST_HELD_OUT
from engine.space import Array

LEAST_REPLICATIONS = 2
_BLOCK = 1 << 20
#: Choosing among plans and reporting on them take separate replications, or the report would flatter.
_BLOCKS = {"report": 0, "choose": 1, "vary": 3, "certify": 4}
_UNLIMITED = 1 << 40


@dataclass(frozen=True)
class Entry:
    label: str
    role: Role
    row: Array
    gap: float | None = None
    #: For a "what if?", whose cases may each have inputs of their own.
    case: Resolved | None = None


def means_of(plans: Sequence[Assessed]) -> Array:
    return np.array([[estimate.mean for estimate in plan.outputs.values()] for plan in plans])


class Assessor:
    def __init__(self, setting: Setting, seed: int, execution: Execution | None = None) -> None:
        self.setting, self._seed, self._execution = setting, seed, execution
        self._evaluators: dict[Setting, Evaluator] = {}

    @property
    def evaluations(self) -> int:
        return sum(evaluator.evaluations for evaluator in self._evaluators.values())

    def simulate(
        self, rows: Array, replications: int, purpose: str, offset: int = 0, setting: Setting | None = None
    ) -> Array:
        """Outputs [plans, replications, outputs], paired across plans."""
        count = replications if self.setting.scenario.noisy else 1
        numbers = FIRST_HELD_OUT + _BLOCKS[purpose] * _BLOCK + offset + np.arange(count)
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        return self._evaluator(setting or self.setting).replicate(distinct, numbers)[places.ravel()]

    def summary(self, rows: Array, replications: int, purpose: str) -> tuple[Array, Array]:
        """Means and margins [plans, outputs]."""
        means, margins = mean_and_margin(self.simulate(rows, replications, purpose), axis=1)
        return means, margins if self.setting.scenario.noisy else np.zeros_like(means)

    def assess(self, entries: Sequence[Entry], replications: int, bounds: Sequence[Bound]) -> list[Assessed]:
        """Each plan's outputs, and their differences from the first plan's."""
        settings = [entry.case.setting if entry.case else self.setting for entry in entries]
        runs: dict[int, Array] = {}
        for setting in dict.fromkeys(settings):
            places = [place for place, its in enumerate(settings) if its is setting]
            rows = np.array([entries[place].row for place in places])
            runs.update(zip(places, self.simulate(rows, replications, "report", 0, setting), strict=True))
        estimates = self._estimates(np.array([runs[place] for place in range(len(entries))]))
        return [
            self._assessed(entry, setting, own, bounds)
            for entry, setting, own in zip(entries, settings, estimates, strict=True)
        ]

    def _estimates(self, runs: Array) -> list[dict[str, Estimate]]:
        figures = np.stack(
            [*mean_and_margin(runs, axis=1), *mean_and_margin(runs - runs[0], axis=1)], axis=-1
        )
        if not self.setting.scenario.noisy:
            figures[..., [1, 3]] = 0
        return [
            {
                output.name: Estimate(
                    mean=mean, margin=margin, difference=difference, difference_margin=paired
                )
                for output, (mean, margin, difference, paired) in zip(self.setting.outputs, own, strict=True)
            }
            for own in figures.tolist()
        ]

    def _assessed(
        self, entry: Entry, setting: Setting, outputs: dict[str, Estimate], bounds: Sequence[Bound]
    ) -> Assessed:
        plan = setting.plan(entry.row)
        with blaming_the_model("remark on a plan"):
            remarks = setting.scenario.remarks(plan, {name: it.mean for name, it in outputs.items()})
        other_inputs = entry.case.changes if entry.case else []
        description = setting.describe(entry.row)
        return Assessed(
            label=entry.label,
            role=entry.role,
            decisions=plan,
            description="; ".join([description, *other_inputs]),
            changes=[*setting.changes(entry.row), *(f"suppose {change}" for change in other_inputs)],
            outputs=outputs,
            broken=[bound.phrase for bound in bounds if bound.breaks(outputs[bound.output.name].mean)],
            doubtful=[bound.phrase for bound in bounds if bound.within(outputs[bound.output.name].interval)],
            remarks=remarks,
            gap=entry.gap,
            inputs=entry.case.inputs if entry.case else {},
        )

    def _evaluator(self, setting: Setting) -> Evaluator:
        if setting not in self._evaluators:
            problem = Problem(
                setting.labelled.variables,
                [output.label for output in setting.outputs],
                Simulator(setting.scenario),
                noisy=setting.scenario.noisy,
                vectorized=True,
            )
            self._evaluators[setting] = Evaluator(problem, _UNLIMITED, self._seed, self._execution)
        return self._evaluators[setting]
