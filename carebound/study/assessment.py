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
from carebound.study.gaps import filled, gap_remarks
from carebound.study.setting import Setting
from carebound.study.simulator import Simulator
from engine.errors import InputError
from engine.estimates import Basis, Intervals, Range, Ranges, differences, intervals
from engine.evaluator import Evaluator, Execution
from engine.problem import Problem
from engine.seeds import FIRST_HELD_OUT
from engine.space import Array
from models.scenario import Output

LEAST_REPLICATIONS = 2
_BLOCK = 1 << 20
#: Choosing among plans and reporting on them take separate replications, or the report would flatter.
_BLOCKS = {"report": 0, "choose": 1, "screen": 2, "vary": 3, "certify": 8}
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
        self._reported: dict[bytes, Array] = {}

    @property
    def ranges(self) -> Ranges:
        return self._evaluator(self.setting).ranges

    @property
    def evaluations(self) -> int:
        return sum(evaluator.evaluations for evaluator in self._evaluators.values())

    def simulate(
        self, rows: Array, replications: int, purpose: str, offset: int = 0, setting: Setting | None = None
    ) -> Array:
        """Outputs [plans, replications, outputs], paired across plans, with any gaps filled."""
        runs = self._runs(rows, replications, purpose, offset, setting or self.setting)
        if purpose == "vary" and self.setting.failures and np.isnan(runs[:, 0]).all(axis=1).any():
            raise InputError("The model failed on these inputs.")
        return filled(runs, self.setting.outputs)

    def _runs(self, rows: Array, replications: int, purpose: str, offset: int, setting: Setting) -> Array:
        count = replications if self.setting.scenario.noisy else 1
        numbers = FIRST_HELD_OUT + _BLOCKS[purpose] * _BLOCK + offset + np.arange(count)
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        evaluator = self._evaluator(setting)
        # A plan that has failed is not tried again, but for today's, with which all are compared.
        evaluator.history.failures = {
            key: it for key, it in setting.failures.items() if (it[0] != setting.today).any()
        }
        runs = evaluator.replicate(distinct, numbers)[places.ravel()]
        for key, failure in evaluator.history.failures.items():
            setting.failures.setdefault(key, failure)
        if np.isnan(runs).any():
            evaluator.ranges.observe_runs(filled(runs, setting.outputs))
        return runs

    def summary(self, rows: Array, replications: int, purpose: str) -> tuple[Array, Array]:
        """Means, and their standard errors doubled, [plans, outputs]: a rough guide for choosing."""
        runs = self.simulate(rows, replications, purpose)
        return runs.mean(axis=1), 2 * runs.std(axis=1) / max(runs.shape[1] - 1, 1) ** 0.5

    def assess(self, entries: Sequence[Entry], replications: int, bounds: Sequence[Bound]) -> list[Assessed]:
        """Each plan's outputs, and their differences from the first plan's."""
        settings = [entry.case.setting if entry.case else self.setting for entry in entries]
        runs: dict[int, Array] = {}
        for setting in dict.fromkeys(settings):
            places = [place for place, its in enumerate(settings) if its is setting]
            rows = np.array([entries[place].row for place in places])
            runs.update(zip(places, self._runs(rows, replications, "report", 0, setting), strict=True))
        given = np.array([runs[place] for place in range(len(entries))])
        stacked, ranges = filled(given, self.setting.outputs), self.ranges
        if any(setting is not self.setting for setting in settings):
            ranges = _widest([setting.outputs for setting in settings], self.setting.scenario.noisy)
            ranges.observe_runs(stacked)
        own, gaps = intervals(stacked, ranges), differences(stacked, stacked[0], ranges)
        assessed = []
        for place, (entry, setting) in enumerate(zip(entries, settings, strict=True)):
            self._reported[entry.row.tobytes()] = stacked[place]
            same = setting is settings[0] and (entry.row == entries[0].row).all()
            outputs = {
                output.name: _estimate(own[place, at], None if same else gaps[place, at])
                for at, output in enumerate(self.setting.outputs)
            }
            for at in np.flatnonzero(np.isnan(given[place] - given[0]).any(axis=0)):
                name = self.setting.outputs[at].name
                outputs[name] = _despite_gaps(given[place, :, at], None if same else given[0, :, at])
            assessed.append(self._assessed(entry, setting, outputs, bounds))
            assessed[-1].remarks += gap_remarks(setting, given[place])
        return assessed

    def with_more_runs(self, plan: Assessed, row: Array, more: Array, names: set[str]) -> Assessed:
        """A plan that was assessed, with these outputs taken from its further runs too."""
        pooled = intervals([np.vstack([self._reported[row.tobytes()], more])], self.ranges)
        outputs = dict(plan.outputs)
        for at, (name, before) in enumerate(plan.outputs.items()):
            if name in names:
                outputs[name] = after = _estimate(pooled[0, at], None)
                if before.difference_interval != (0, 0):
                    # The further runs are not paired with today's, so they narrow no difference.
                    after.difference = before.difference + after.mean - before.mean
                    ends = [*before.difference_interval, after.difference]
                    after.difference_ends = min(ends), max(ends)
                    after.difference_margin = max(abs(end - after.difference) for end in ends)
        return plan.model_copy(update={"outputs": outputs})

    def _assessed(
        self, entry: Entry, setting: Setting, outputs: dict[str, Estimate], bounds: Sequence[Bound]
    ) -> Assessed:
        plan = setting.plan(entry.row)
        with blaming_the_model("remark on a plan"):
            scenario, means = setting.scenario, {name: it.mean for name, it in outputs.items()}
            remarks, objection = scenario.remarks(plan, means), scenario.objection(plan, means)
            gist = scenario.gist(plan)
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
            gist=gist,
            objection=objection,
            gap=entry.gap,
            inputs=entry.case.inputs if entry.case else {},
        )

    def _evaluator(self, setting: Setting) -> Evaluator:
        if setting not in self._evaluators:
            labels = [output.label for output in setting.outputs]
            problem = Problem(
                setting.labelled.variables,
                labels,
                Simulator(setting.scenario, setting.run_seconds),
                noisy=setting.scenario.noisy,
                vectorized=True,
                ranges={
                    output.label: output.declared
                    for output in setting.outputs
                    if labels.count(output.label) == 1
                },
            )
            self._evaluators[setting] = setting.evaluator(problem, _UNLIMITED, self._seed, self._execution)
        return self._evaluators[setting]


def _estimate(own: Intervals, gap: Intervals | None) -> Estimate:
    """Without a `gap`, the plan is the reference itself."""
    return Estimate(
        mean=float(own.means),
        margin=float(own.margins),
        ends=(float(own.lower), float(own.upper)),
        difference=0 if gap is None else float(gap.means),
        difference_margin=0 if gap is None else float(gap.margins),
        difference_ends=(0, 0) if gap is None else (float(gap.lower), float(gap.upper)),
        basis=Basis(int(own.basis)),
        runs=int(own.runs),
        events=int(own.events),
    )


def _despite_gaps(runs: Array, reference: Array | None) -> Estimate:
    """One output's estimate, from the runs that gave it a figure."""
    present = ~np.isnan(runs)
    if not present.any():
        return Estimate(mean=np.nan, margin=np.inf, difference=0, difference_margin=np.inf)
    own = intervals([runs[present, None]])[0, 0]
    if reference is None:
        return _estimate(own, None)
    if (both := present & ~np.isnan(reference)).any():
        return _estimate(own, differences(runs[None, both, None], reference[both, None])[0, 0])
    return _estimate(own, None).model_copy(update={"difference_margin": np.inf, "difference_ends": None})


def _widest(outputs: list[list[Output]], noisy: bool) -> Ranges:
    """Ranges that hold in every case, since a case's inputs may move them."""
    declared = []
    for versions in zip(*outputs, strict=True):
        lows, highs = zip(*(output.declared.ends for output in versions), strict=True)
        two_valued = versions[0].yes_no and len({*lows, *highs}) == 2
        declared.append(Range(min(lows), max(highs), two_valued, all(output.exact for output in versions)))
    return Ranges(declared, noisy)
