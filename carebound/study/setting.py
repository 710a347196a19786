"""A study's hospital: its scenario with inputs set, its decisions by label, and today's plan."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from carebound import words
from carebound.own.model import OwnModel
from carebound.own.runs import takes_batches
from carebound.study.definition import Study, blaming_the_model
from engine.errors import InputError
from engine.evaluator import Evaluator, Execution, OnFailure
from engine.history import Failures, plan_key
from engine.problem import Problem
from engine.seeds import Seeds
from engine.space import Array, Plan, Space
from models.scenario import Decision, Output
from models.views import View

MOST_DECISIONS = 2_000
Part = TypeVar("Part", Decision, Output)


def full_labels(decisions: list[Decision]) -> dict[str, str]:
    """A label for each decision that can stand alone: its group is added where two share a label."""
    uses = Counter(decision.label for decision in decisions)
    labels = {d.name: f"{d.group}: {d.label}" if uses[d.label] > 1 else d.label for d in decisions}
    uses = Counter(labels.values())
    return {name: f"{label} ({name})" if uses[label] > 1 else label for name, label in labels.items()}


def plain_changes(decisions: list[tuple[str, str, str]], today: Plan, plan: Plan) -> list[str]:
    """An order for each decision that differs, from its label, unit and name."""
    orders = []
    for label, unit, name in decisions:
        if (old := today[name]) != (new := plan[name]):
            numbers = not isinstance(new, str | bool)
            verb = ("raise" if new > old else "lower") if numbers else "change"
            before = words.setting(old, unit if unit.startswith("%") else words.currency_sign(unit))
            orders.append(f"{verb} {words.in_sentence(label)} from {before} to {words.setting(new, unit)}")
    return orders


class Setting:
    def __init__(self, study: Study) -> None:
        self.scenario = study.model()
        self._study = study
        self.run_seconds = study.method.run_seconds
        #: Where a study goes on after failures: each ruled-out plan's row, and the seed that it failed on.
        self.failures: Failures = {}
        with blaming_the_model("give its decisions, outputs and today's plan"):
            self.decisions = self._in_currency(self.scenario.decisions())
            self.outputs = self._in_currency(self.scenario.outputs())
            self.space, today = self.scenario.space, self.scenario.today() | study.today
        if len(self.decisions) > MOST_DECISIONS:
            raise InputError(
                f"These tables give {len(self.decisions):,} decisions, and a study can have "
                f"{MOST_DECISIONS:,}. Merge some rows, or plan one region at a time."
            )
        self.labels = full_labels(self.decisions)
        #: The same space under its labels, so that errors name what the form shows.
        self.labelled = Space([replace(d.variable, name=self.labels[d.name]) for d in self.decisions])
        try:
            self.today = self.row(today)
        except InputError as error:
            raise InputError(f"Today's plan: {error}") from None
        self.scenario.todays_plan = self.plan(self.today)

    def _in_currency(self, parts: list[Part]) -> list[Part]:
        return [replace(part, unit=part.unit.replace("$", self.scenario.currency)) for part in parts]

    def evaluator(self, problem: Problem, budget: int, seed: int, execution: Execution | None) -> Evaluator:
        """For a problem over whole plans and every output. Only goals and limits may not be missing."""
        question = self._study.question or self._study.base().asks(self.scenario)
        needed = {*question.goals, *question.worth, *(limit.output for limit in question.limits)}
        optional = [place for place, output in enumerate(self.outputs) if output.name not in needed]
        on_failure: OnFailure = "skip" if self._study.method.on_failure == "rule_out" else "raise"
        execution = self.sharing(execution)
        return Evaluator(problem, budget, seed, execution, on_failure=on_failure, optional=optional)

    def sharing(self, execution: Execution | None) -> Execution:
        """A shipped scenario's kernel can be shared among threads. An own model runs in processes apart."""
        compiled = takes_batches(self.scenario) and OwnModel.of(self.scenario) is None
        return replace(execution or Execution(), threads=compiled)

    def ruled_out(self, row: Array) -> bool:
        return plan_key(row) in self.failures

    def encode(self, plan: Mapping[str, Any]) -> Array:
        """A plan's row, with each decision in range."""
        self.check_names(plan)
        return self.labelled.encode({self.labels[name]: value for name, value in plan.items()})

    def row(self, plan: Mapping[str, Any]) -> Array:
        """A typed plan's row, if the plan also makes sense as a whole."""
        row = self.encode(plan)
        with blaming_the_model("check a plan"):
            self.scenario.check_plan(self.plan(row))
        return row

    def tidied(self, plan: Plan) -> Plan:
        """The plan with short numbers, for editing, unless rounding would make it invalid."""
        for digits in (3, 4, 6):
            short = {
                name: words.rounded(v, digits) if isinstance(v, float) else v for name, v in plan.items()
            }
            with suppress(InputError):
                return self.plan(self.row(short))
        return plan

    def plan(self, row: Array) -> Plan:
        return self.space.decode(row)

    def check_names(self, names: Any) -> None:
        if unknown := [name for name in names if name not in self.labels]:
            offered = words.listing(list(self.labels), most=12)
            raise InputError(f"There is no decision called {unknown[0]!r}. The decisions are {offered}.")

    def output(self, name: str) -> Output:
        for output in self.outputs:
            if output.name == name:
                return output
        offered = ", ".join(output.name for output in self.outputs)
        raise InputError(f"There is no output called {name!r}. Choose from {offered}.")

    def views(self, plan: Plan, seed: int) -> list[View]:
        with blaming_the_model("draw this plan"):
            return self.scenario.views(self.plan(self.row(plan)), int(Seeds(seed)(np.zeros(1))[0]))

    def preview(self) -> list[View]:
        with blaming_the_model("draw its inputs"):
            return self.scenario.preview(self.plan(self.today))

    def changes(self, row: Array) -> list[str]:
        """What to do to get from today's plan to this one."""
        if (row == self.today).all():
            return []
        plan = self.plan(row)
        with blaming_the_model("say what a plan changes"):
            if own := self.scenario.changes(plan):
                return list(own)
        labelled = [(self.labels[d.name], d.unit, d.name) for d in self.decisions]
        return plain_changes(labelled, self.plan(self.today), plan)

    def describe(self, row: Array) -> str:
        plan = self.plan(row)
        with blaming_the_model("describe a plan"):
            if phrase := self.scenario.describe(plan):
                return phrase
        changed = np.flatnonzero(row != self.today) if len(row) > 6 else range(len(row))
        parts = [
            f"{words.in_sentence(self.labels[d.name])} {words.setting(plan[d.name], d.unit)}"
            for d in (self.decisions[place] for place in changed)
        ]
        return words.listing(parts) or "as today"
