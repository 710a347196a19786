"""A scenario's simulation in the form that the evaluator calls and sends to workers."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from carebound.catalogue import add_file, own_file, scenario_type
from engine.space import Array
from models.scenario import AnyScenario


class Simulator:
    """Travels as its scenario's name and inputs, because a worker cannot import an analyst's file by name."""

    def __init__(self, scenario: AnyScenario) -> None:
        self.scenario = scenario

    def __call__(self, plans: Array, seeds: Array) -> Array:
        return self.scenario.simulate_many(plans, seeds)

    def __reduce__(self) -> tuple[Any, ...]:
        name = self.scenario.name
        inputs, today = self.scenario.inputs.model_dump_json(), self.scenario.todays_plan
        return _rebuild, (name, own_file(name), inputs, tuple(self.scenario.space.encode(today)))


@lru_cache(maxsize=4)
def _rebuild(name: str, file: Path | None, inputs: str, today: tuple[float, ...]) -> Simulator:
    kind = scenario_type(add_file(file) if file else name)
    scenario = kind(kind.inputs_type.model_validate_json(inputs))
    scenario.todays_plan = scenario.space.decode(np.array(today))
    return Simulator(scenario)
