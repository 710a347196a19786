"""Turns a question about a scenario into a problem for the engine, and the engine's numbers back."""

from dataclasses import dataclass, replace

import numpy as np

from carebound import words
from carebound.study.answer import Axis, sign
from carebound.study.definition import FORMAT, Effort, Study
from carebound.study.setting import Setting
from carebound.study.simulator import Simulator
from engine.errors import InputError
from engine.problem import Problem
from engine.space import Array, Plan, Space
from engine.variables import Choice, Integer, Variable
from models.question import Limit
from models.scenario import Output

EFFORT: dict[Effort, float] = {"quick": 0.25, "standard": 1, "thorough": 5}
#: This share of a study's budget is kept from the search, to check its plans on fresh replications.
_CHECK_SHARE = 1 / 6
_LEAST_CHECK, _EXACT_CHECK = 100, 300
#: What a replication costs the search itself, whatever the simulation.
_OVERHEAD_SECONDS = 3e-5


@dataclass(frozen=True)
class Bound:
    """One side of a limit. Its excess is above zero when it is broken, in shares of the bound."""

    output: Output
    value: float
    upper: bool

    @property
    def factor(self) -> float:
        return (1 if self.upper else -1) / (abs(self.value) or 1)

    @property
    def phrase(self) -> str:
        side = "at most" if self.upper else "at least"
        return f"{self.output.label} {side} {words.amount(self.value, self.output.unit, 6)}"

    def excess(self, mean: float) -> float:
        return (mean - self.value) * self.factor


def bounds_of(limit: Limit, output: Output) -> list[Bound]:
    sides = ((limit.at_least, False), (limit.at_most, True))
    return [Bound(output, value, upper) for value, upper in sides if value is not None]


@dataclass(frozen=True)
class Translation:
    """The engine's view of a scenario: free decisions in; minimised goals and limits' excesses out."""

    simulator: Simulator
    base: Array
    free: Array
    columns: list[int]
    origins: Array
    factors: Array

    def expand(self, points: Array) -> Array:
        rows = np.tile(self.base, (len(points), 1))
        rows[:, self.free] = points
        return self.simulator.scenario.settle(rows, self.free)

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
        self.goals = [setting.output(name) for name in question.goals]
        self.bounds = [b for limit in question.limits for b in bounds_of(limit, setting.output(limit.output))]
        self._check_goals()
        setting.check_names([*(question.free or []), *question.ranges])
        self.free = np.array([question.free is None or name in question.free for name in setting.space.names])
        if not self.free.any():
            raise InputError(
                "Every decision is fixed. Free at least one, so that there is something to search."
            )
        self.base = setting.encode(setting.plan(setting.today) | question.fixed)
        self.variables = [self._narrowed(place) for place in range(len(self.free))]
        self.space = Space([v for v, free in zip(self.variables, self.free, strict=True) if free])
        self.start = np.clip(self.base[self.free], self.space.lower, self.space.upper)
        self.scored = [*self.goals, *(bound.output for bound in self.bounds)]
        self.translation = Translation(
            Simulator(self.scenario),
            self.base,
            self.free,
            columns=[setting.outputs.index(output) for output in self.scored],
            origins=np.array([0.0] * len(self.goals) + [bound.value for bound in self.bounds]),
            factors=np.array([*map(sign, self.goals), *(bound.factor for bound in self.bounds)], dtype=float),
        )
        self._check_fixed()
        self.budget = study.method.budget or self.budget_for(study.method.effort)
        if self.budget < 2 * _LEAST_CHECK:
            raise InputError(f"Simulation runs: {self.budget} is too few. Give at least {2 * _LEAST_CHECK}.")
        self.check_budget = self._kept_for_check(self.budget)

    def problem(self, whole_plans: bool = False) -> Problem:
        """The problem over the free decisions, or, for a list of ready plans, over all of them."""
        space, translation, start = self.space, self.translation, self.start
        if whole_plans:
            space, start = self.setting.labelled, self.setting.today
            translation = replace(translation, free=np.ones_like(self.free))
        return Problem(
            space.variables,
            [goal.label for goal in self.goals],
            translation,
            noisy=self.scenario.noisy,
            vectorized=True,
            constraints=[bound.phrase for bound in self.bounds],
            start=space.decode(start),
        )

    def settled(self, plan: Plan) -> Plan:
        """The valid plan that a point of the search's space stands for."""
        return self.setting.plan(self.translation.expand(self.setting.encode(plan)[None, self.free])[0])

    def adjusts(self) -> bool:
        points = self.space.sample(np.random.default_rng(0), 20)
        rows = np.tile(self.base, (len(points), 1))
        rows[:, self.free] = points
        return not np.allclose(rows, self.translation.expand(points))

    def budget_for(self, effort: Effort) -> int:
        preset = self.study.base()
        usual = preset.asks(self.scenario)
        own = preset.budget if usual.kind == self.question.kind else None
        search = (own or self.scenario.budget(self.question.kind)) * EFFORT[effort]
        return round(search / (1 - _CHECK_SHARE))

    def budget_leaving(self, runs: int) -> int:
        """The least budget of a study that leaves its search so many runs."""
        budget = runs
        while (short := runs + self._kept_for_check(budget) - budget) > 0:
            budget += short
        return budget

    def _kept_for_check(self, budget: int) -> int:
        check = max(_LEAST_CHECK, round(_CHECK_SHARE * budget))
        return check if self.scenario.noisy else min(check, _EXACT_CHECK)

    def seconds(self, budget: int, workers: int) -> float:
        """A rough forecast of the run's time, with the check of its plans."""
        simulating = self.scenario.seconds_per_replication() / workers**0.7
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
                kind=type(variable).__name__.lower(),  # type: ignore[arg-type]
                low=variable.low,
                high=variable.high,
                options=list(variable.options) if isinstance(variable, Choice) else [],
                free=bool(free),
            )
            for decision, variable, free in zip(
                self.setting.decisions, self.variables, self.free, strict=True
            )
        ]

    def _check_goals(self) -> None:
        kind, count = self.question.kind, len(self.goals)
        if len(set(self.question.goals)) < count:
            raise InputError("Goals: the same goal is listed twice.")
        if kind == "trade_off" and count < 2:
            raise InputError("Goals: a trade-off needs at least two.")
        if kind != "trade_off" and count != 1:
            raise InputError("Goals: this question takes exactly one. Turn the others into limits.")
        if kind != "good_enough" and self.question.target is not None:
            raise InputError(
                "Target: only the question of which plans are good enough takes one. Use a limit."
            )

    def _check_fixed(self) -> None:
        if self.question.fixed:
            start = self.translation.expand(self.start[None])[0]
            try:
                self.scenario.check_plan(self.setting.plan(start))
            except InputError as error:
                raise InputError(f"Fixed decisions: {error}") from None

    def _narrowed(self, place: int) -> Variable:
        variable = self.setting.labelled.variables[place]
        wanted = self.question.ranges.get(self.setting.space.names[place])
        if wanted is None or not self.free[place]:
            return variable
        if isinstance(variable, Choice):
            raise InputError(f"{variable.name}: a choice has no range to narrow. Fix it or leave it free.")
        for end in wanted:
            variable.encode(end)
        if isinstance(variable, Integer):
            return Integer(variable.name, int(wanted[0]), int(wanted[1]))
        return replace(variable, low=wanted[0], high=wanted[1])
