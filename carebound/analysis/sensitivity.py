"""How a plan fares against today's when the inputs are wrong: one at a time, then all together."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from carebound.jobs import Update
from carebound.study.answer import Numbers, Stored, sign
from carebound.study.assessment import Assessor
from carebound.study.definition import Study
from carebound.study.follow_ups import check_edition
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.evaluator import Execution
from engine.space import Array, Plan
from models.inputs import Declared, declared
from models.scenario import Output

JOINT_DRAWS = 200
_LARGE_COUNT = 500
_SECONDS = 12
_MOST_REPLICATIONS = 100


@dataclass(frozen=True)
class Uncertain:
    """An input that can be scaled: a number, or a whole column of a table."""

    label: str
    about: Declared
    table: str = ""

    def scaled(self, inputs: Mapping[str, Any], factor: float) -> dict[str, Any]:
        name = self.about.name
        if not self.table:
            return {**inputs, name: self._within_range(inputs[name], factor)}
        rows = [{**row, name: self._within_range(row[name], factor)} for row in inputs[self.table]]
        return {**inputs, self.table: rows}

    def _within_range(self, value: float | None, factor: float) -> float | None:
        if value is None:
            return None
        moved = float(np.clip(value * factor, self.about.low, self.about.high))
        return round(moved) if self.about.kind is int else moved


def _is_uncertain(about: Declared, values: list[Any]) -> bool:
    """Real numbers, and large counts such as a population. Small counts are known."""
    given = [value for value in values if value is not None]
    if about.options or not any(given):
        return False
    return about.kind is float or (about.kind is int and min(given) >= _LARGE_COUNT)


def uncertain_inputs(setting: Setting) -> list[Uncertain]:
    inputs, found = setting.scenario.inputs.model_dump(mode="json"), []
    for name, about in declared(setting.scenario.inputs_type).items():
        if _is_uncertain(about, [inputs[name]]):
            found.append(Uncertain(about.label, about))
        for column in declared(about.row).values() if about.row else []:
            is_position = column.low is None or column.low < 0
            if not is_position and _is_uncertain(column, [row[column.name] for row in inputs[name]]):
                found.append(Uncertain(f"{about.label}: {column.label}", column, name))
    return found


class Request(BaseModel):
    study: Study
    #: The edition of the model behind the study's answer, whose figures these must match.
    edition: str | None = None
    label: str
    plan: Plan
    #: Each input may be this share too high or too low.
    spread: float = Field(default=0.2, gt=0, lt=1)
    #: Labels of the inputs to vary. None varies all that can be.
    inputs: list[str] | None = None


class Swing(Stored):
    """The plan's difference from today in each output, with one input low and then high."""

    label: str
    low: Numbers
    high: Numbers


class Sensitivity(Stored):
    label: str
    plan: Plan
    description: str
    spread: float
    replications: int
    usual: Numbers
    swings: list[Swing] = Field(default_factory=list)
    #: The differences [draws, outputs] when all inputs vary together.
    joint: Numbers = np.empty(0)
    #: Inputs that could not be varied, and joint draws that gave an impossible hospital.
    skipped: list[str] = Field(default_factory=list)
    refused_draws: int = 0

    def moving(self, place: int) -> list[Swing]:
        """The inputs that move this output at all, the strongest first."""

        def width(swing: Swing) -> float:
            return float(np.ptp([swing.low[place], swing.high[place], self.usual[place]]))

        noticeable = 1e-9 * max(1.0, abs(self.usual[place]))
        return sorted((swing for swing in self.swings if width(swing) > noticeable), key=width, reverse=True)

    def wins(self, place: int, output: Output) -> tuple[float, float, float]:
        """The share of joint draws in which the plan beats today's, and its 95% Wilson interval."""
        count, z = len(self.joint), 1.96
        share = float((sign(output) * self.joint[:, place] < -1e-9).mean())
        centre = (share + z**2 / (2 * count)) / (1 + z**2 / count)
        half = z * math.sqrt(share * (1 - share) / count + z**2 / (4 * count**2)) / (1 + z**2 / count)
        return share, max(0.0, centre - half), min(1.0, centre + half)


def run(spec: dict[str, Any], execution: Execution) -> Iterator[Update]:
    request = Request.model_validate(spec)
    check_edition(request.study, request.edition)
    setting = Setting(request.study)
    inputs = setting.scenario.inputs.model_dump(mode="json")
    varied = [it for it in uncertain_inputs(setting) if request.inputs is None or it.label in request.inputs]
    if not varied:
        raise InputError("There is no input to vary. Choose at least one.")
    cases = 1 + 2 * len(varied) + JOINT_DRAWS
    affordable = _SECONDS / (2 * cases * setting.scenario.seconds_per_replication())
    replications = int(np.clip(affordable, 2, _MOST_REPLICATIONS)) if setting.scenario.noisy else 1
    pinned = request.study.model_copy(update={"today": setting.plan(setting.today)})
    # A worker process would have to load each set of inputs anew. Threads need not.
    workers = execution.workers if setting.sharing(execution).threads else 1

    def difference(changed: dict[str, Any], draw: int = 0) -> Array:
        other = Setting(pinned.model_copy(update={"inputs": changed}))
        assessor = Assessor(other, pinned.seed, replace(execution, workers=workers, journal=None))
        rows = np.array([other.today, other.row(request.plan)])
        today, plan = assessor.simulate(rows, replications, "vary", draw * replications).mean(axis=1)
        return plan - today

    result = Sensitivity(
        label=request.label,
        plan=request.plan,
        description=setting.describe(setting.row(request.plan)),
        spread=request.spread,
        replications=replications,
        usual=difference(inputs),
    )
    for done, uncertain in enumerate(varied):
        try:
            low, high = (difference(uncertain.scaled(inputs, 1 + side * request.spread)) for side in (-1, 1))
            result.swings.append(Swing(label=uncertain.label, low=low, high=high))
        except InputError:
            result.skipped.append(uncertain.label)
        yield Update((2 * done + 3) / cases, "Varying one input at a time", result.model_dump_json)

    rng = np.random.default_rng(pinned.seed)
    joint = []
    for draw in range(1, JOINT_DRAWS + 1):
        changed = inputs
        for uncertain in varied:
            if uncertain.label not in result.skipped:
                changed = uncertain.scaled(changed, 1 + rng.uniform(-request.spread, request.spread))
        try:
            joint.append(difference(changed, draw))
        except InputError:
            result.refused_draws += 1
        if draw % 10 == 0:
            yield Update((cases - JOINT_DRAWS + draw) / cases, "Varying all inputs together")
    result.joint = np.array(joint)
    yield Update(1.0, "Tested", result.model_dump_json)
