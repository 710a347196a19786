"""A scenario's simulation in the form that the evaluator calls and sends to workers."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from carebound.catalogue import code_version, scenario_type
from carebound.own.model import OwnModel, Snapshot, loaded_from
from carebound.own.runs import Runs, takes_batches
from engine.failures import ModelChanged
from engine.parallel.isolation import Isolated
from engine.space import Array
from models.scenario import AnyScenario


@dataclass(frozen=True)
class _Recipe:
    """Builds the same scenario in another process, which cannot import an analyst's file by name."""

    name: str
    #: An own model's files, or the version of a shipped scenario's code.
    source: Snapshot | str
    inputs: str
    today: tuple[float, ...]

    def scenario(self) -> AnyScenario:
        if isinstance(self.source, Snapshot):
            kind = loaded_from(self.source).scenario
        elif code_version(self.name) == self.source:
            kind = scenario_type(self.name)
        else:
            raise ModelChanged(f"Carebound's code for {self.name} is not the same as when the run began.")
        scenario = kind(kind.inputs_type.model_validate_json(self.inputs))
        scenario.todays_plan = scenario.space.decode(np.array(self.today))
        return scenario


class Simulator:
    """An own model runs in a process apart, with `run_seconds` as the time limit of each run."""

    def __init__(self, scenario: AnyScenario, run_seconds: float | None = None) -> None:
        self.scenario = scenario
        self._run_seconds = run_seconds
        self._own = OwnModel.of(scenario)

    def __call__(self, plans: Array, seeds: Array) -> Array:
        return self.isolated(plans, seeds) if self._own else self.scenario.simulate_many(plans, seeds)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._recipe(), self._run_seconds)

    @cached_property
    def isolated(self) -> Isolated:
        scenario = self.scenario
        runs = _RunsToBe(self._recipe())
        return Isolated(
            runs, not takes_batches(scenario), self._run_seconds, scenario.seconds_per_replication()
        )

    def _recipe(self) -> _Recipe:
        scenario = self.scenario
        source = self._own.snapshot if self._own else code_version(scenario.name)
        today = tuple(scenario.space.encode(scenario.todays_plan).tolist())
        return _Recipe(scenario.name, source, scenario.inputs.model_dump_json(), today)


@dataclass(frozen=True)
class _RunsToBe:
    """Arrives in the process apart as the model's `Runs`."""

    recipe: _Recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return _runs, (self.recipe,)


@lru_cache(maxsize=4)
def _rebuild(recipe: _Recipe, run_seconds: float | None) -> Simulator:
    return Simulator(recipe.scenario(), run_seconds)


def _runs(recipe: _Recipe) -> Runs:
    assert isinstance(recipe.source, Snapshot)
    model = loaded_from(recipe.source)
    model.check_is(recipe.source)
    return Runs(recipe.scenario(), model)
