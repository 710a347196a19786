"""Turns a question about a scenario into a problem for the engine, and the engine's numbers back."""

from dataclasses import dataclass, replace

import numpy as np

from carebound.study import axes
from carebound.study.answer import Axis, goals_of, sign
from carebound.study.bounds import bounds_of, targets_of
from carebound.study.budgets import EFFORT, LEAST_BUDGET, REFITS_SHARE, shares_of
from carebound.study.definition import FORMAT, Effort, Study
from carebound.study.setting import Setting
from carebound.study.simulator import Simulator
from carebound.study.trial import seconds_per_run
from engine.errors import InputError
from engine.problem import Problem
from engine.space import Array, Plan, Space
from engine.variables import Choice, Integer, Stepped

#: What a replication costs the search itself, whatever the simulation.
_OVERHEAD_SECONDS = 3e-5


@dataclass(frozen=True)
class Translation:
    """The engine's view of a scenario: free decisions in; minimised goals and limits' excesses out."""

    simulator: Simulator
    base: Array
    free: Array
    #: For each free decision: what one unit of the search's axis is worth, the power of ten that it is
    #: rounded by, and its lowest and highest values. None takes points as they are.
    grid: Array | None
    columns: list[int]
    origins: Array
    factors: Array

    def unsettled(self, points: Array) -> Array:
        if self.grid is not None:
            step, scale, low, high = self.grid
            points = np.clip(np.rint(points * step * scale) / scale, low, high) + 0.0
        rows = np.tile(self.base, (len(points), 1))
        rows[:, self.free] = points
        return rows

    def expand(self, points: Array) -> Array:
        return self.simulator.scenario.settle(self.unsettled(points), self.free)

    def scores(self, outputs: Array) -> Array:
        return (outputs[..., self.columns] - self.origins) * self.factors

    def outputs(self, scores: Array) -> Array:
        return scores / self.factors + self.origins

    def __call__(self, points: Array, seeds: Array) -> Array:
        return self.scores(np.asarray(self.simulator(self.expand(points), seeds)))


class Framing:
    """A study made ready to run. Building one refuses whatever is wrong with its inputs or question."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.setting = setting = Setting(study)
        self.scenario = setting.scenario
        self.question = question = study.question or study.base().asks(self.scenario)
        self._check_question()
        self.goals = goals_of(question, setting.outputs, setting.output)
        #: The limits bind the search. The targets bind only the suggestion.
        self.bounds = bounds_of(question.limits, setting.output)
        self.targets = targets_of(question, setting.output)
        setting.check_names([*(question.free or []), *question.ranges])
        self.free = np.array([question.free is None or name in question.free for name in setting.space.names])
        if not self.free.any():
            raise InputError(
                "Every decision is fixed. Free at least one, so that there is something to search."
            )
        self.base = setting.encode(setting.plan(setting.today) | question.fixed)
        self._lay_out_axes()
        self.start = self.points_of(self.base)
        self.scored = [*self.goals, *(bound.output for bound in self.bounds)]
        self.translation = Translation(
            Simulator(self.scenario, setting.run_seconds),
            self.base,
            self.free,
            self._grid,
            columns=[setting.outputs.index(output) for output in self.scored],
            origins=np.array([0.0] * len(self.goals) + [bound.value for bound in self.bounds]),
            factors=np.array([*map(sign, self.goals), *(bound.factor for bound in self.bounds)], dtype=float),
        )
        self._check_fixed()
        records, required = study.records, bool(self.bounds or self.targets) and question.kind != "what_if"
        #: Whether the suggestion is also tried on refits to resampled records.
        self.refitted = required and bool(
            records and records.refits(self.scenario.inputs.model_dump(mode="json"))
        )
        self.budget = study.method.budget or self.budget_for(study.method.effort)
        if self.budget < LEAST_BUDGET:
            raise InputError(f"Simulation runs: {self.budget} is too few. Give at least {LEAST_BUDGET}.")
        #: Whether a limit or a target is left to chance.
        self.tested = self.scenario.noisy and any(not it.output.exact for it in (*self.bounds, *self.targets))
        self.shares = shares_of(self.budget, question.kind, self.scenario.noisy, self.refitted, self.tested)

    def _lay_out_axes(self) -> None:
        self.variables, grid = list(self.setting.labelled.variables), []
        for place in np.flatnonzero(self.free):
            decision = self.setting.decisions[place]
            within = axes.narrowed(self.variables[place], self.question.ranges.get(decision.name))
            self.variables[place] = searched = axes.on_steps(within, decision.step)
            step = searched.step if isinstance(searched, Stepped) else 1
            grid.append([step, 10.0 ** axes.decimals(searched), within.low, within.high])
        self._grid = np.array(grid, dtype=float).T
        self.space = Space([self.variables[place] for place in np.flatnonzero(self.free)])

    def points_of(self, rows: Array) -> Array:
        """The points of the search's space that are nearest to whole plans."""
        points = rows[..., self.free] / self._grid[0]
        points = np.where(self.space.discrete, np.rint(points), points)
        return np.clip(points, self.space.lower, self.space.upper)

    def allows(self, row: Array) -> bool:
        """Whether a plan keeps to the question's fixed decisions and ranges, if not to the steps."""
        _, _, low, high = self._grid
        within = (low <= row[self.free]) & (row[self.free] <= high)
        return bool(within.all() and (row[~self.free] == self.base[~self.free]).all())

    def problem(self, whole_plans: bool = False) -> Problem:
        """The problem over the free decisions, or, for a list of ready plans, over all of them."""
        space, translation, start = self.space, self.translation, self.start
        if whole_plans:
            space, start = self.setting.labelled, self.setting.today
            translation = replace(translation, free=np.ones_like(self.free), grid=None)
        names = [*(goal.label for goal in self.goals), *(bound.phrase for bound in self.bounds)]
        return Problem(
            space.variables,
            names[: len(self.goals)],
            translation,
            noisy=self.scenario.noisy,
            vectorized=True,
            constraints=names[len(self.goals) :],
            start=space.decode(start),
            ranges={
                name: output.declared.scaled(origin, factor)
                for name, output, origin, factor in zip(
                    names, self.scored, translation.origins, translation.factors, strict=True
                )
            },
        )

    def settled(self, plan: Plan) -> Plan:
        """The valid plan that a point of the search's space stands for."""
        return self.setting.plan(self.translation.expand(self.points_of(self.setting.encode(plan))[None])[0])

    def adjusts(self) -> bool:
        points = self.space.sample(np.random.default_rng(0), 20)
        return not np.allclose(self.translation.unsettled(points), self.translation.expand(points))

    def budget_for(self, effort: Effort) -> int:
        preset = self.study.base()
        own = preset.budget if preset.asks(self.scenario).kind == self.question.kind else None
        usual = (own or self.scenario.budget(self.question.kind)) * EFFORT[effort]
        return max(LEAST_BUDGET, round(usual / (1 - REFITS_SHARE * self.refitted)))

    def seconds(self, budget: int, workers: int, seconds_a_run: float | None = None) -> float:
        """A rough forecast of the run's time, with the check of its plans."""
        simulating = (seconds_a_run or seconds_per_run(self.setting)) / workers**0.7
        return 3 + budget * (simulating + _OVERHEAD_SECONDS)

    def pinned(self) -> Study:
        """The study with nothing left to defaults, so that it repeats whatever they become."""
        return self.study.model_copy(
            update={
                "inputs": self.scenario.inputs.model_dump(mode="json"),
                "format": FORMAT,
                "preset": self.study.preset_name,
                "question": self.question,
                "today": self.setting.plan(self.setting.today),
                "method": self.study.method.model_copy(update={"budget": self.budget}),
            }
        )

    def unpinned(self) -> Study:
        """The study for editing: a budget that only restates the effort follows the effort again."""
        method = self.study.method
        if method.budget == self.budget_for(method.effort):
            method = method.model_copy(update={"budget": None})
        return self.study.model_copy(update={"method": method})

    def axes(self) -> list[Axis]:
        return [
            Axis(
                name=decision.name,
                label=variable.name,
                unit=decision.unit,
                kind="integer" if isinstance(variable, Integer) else type(variable).__name__.lower(),  # type: ignore[arg-type]
                low=variable.low,
                high=variable.high,
                step=variable.step if isinstance(variable, Stepped) else None,
                options=list(variable.options) if isinstance(variable, Choice) else [],
                free=bool(free),
            )
            for decision, variable, free in zip(
                self.setting.decisions, self.variables, self.free, strict=True
            )
        ]

    def _check_question(self) -> None:
        asked = self.question
        kind, count = asked.kind, len(asked.goals)
        if len(set(asked.goals)) < count:
            raise InputError("Goals: the same goal is listed twice.")
        if kind == "trade_off" and count < 2:
            raise InputError("Goals: a trade-off needs at least two.")
        if kind not in ("trade_off", "what_if") and count != 1:
            raise InputError("Goals: this question takes exactly one. Turn any others into limits.")
        if kind != "good_enough" and asked.target is not None:
            raise InputError(
                "Target: only the question of which plans are good enough takes one. Use a limit."
            )
        if kind != "what_if" and asked.cases:
            raise InputError('Cases: only a question of the kind "what_if" takes them.')
        if kind != "trade_off" and (asked.worth or asked.aims):
            raise InputError("Worth and aims pick a plan on a frontier, so only a trade-off takes them.")
        for name, worth in asked.worth.items():
            if worth < 0:
                label = self.setting.output(name).label
                raise InputError(
                    f"Worth of {label}: give the money that one unit better is worth, from 0 up."
                )
            self.setting.output(name)

    def _check_fixed(self) -> None:
        if self.question.fixed:
            start = self.translation.expand(self.start[None])[0]
            try:
                self.scenario.check_plan(self.setting.plan(start))
            except InputError as error:
                raise InputError(f"Fixed decisions: {error}") from None
