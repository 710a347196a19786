"""What an analyst asks of the lab. Each is a job's whole specification."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from carebound import words
from engine.errors import InputError
from engine.functions import FUNCTIONS
from engine.problem import Problem

#: The test functions with one objective.
TITLES = {name: function.title for name, function in FUNCTIONS.items() if function.objectives == 1}
MOST_DIMENSIONS = 300
MOST_SEEDS = 30
MOST_BUDGET = 200_000
_MOST_NOISE = 1e6


class Specification(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Landscape(Specification):
    """A test function with its options."""

    function: str = "rosenbrock"
    dimension: int = 2
    integers: int = 0
    noise: float = 0.0
    #: Whether `noise` is a percentage of the true value, and not a standard deviation.
    relative: bool = False

    def problem(self) -> Problem:
        if self.function not in TITLES:
            raise InputError(f"Function: {self.function!r} is not one of {', '.join(TITLES)}.")
        check_range("Dimensions", self.dimension, 2, MOST_DIMENSIONS)
        check_range("Whole-number axes", self.integers, 0, self.dimension)
        check_range("Noise", self.noise, 0, _MOST_NOISE)
        noise = self.noise / 100 if self.relative else self.noise
        return FUNCTIONS[self.function].problem(self.dimension, noise, self.relative, self.integers)

    @property
    def title(self) -> str:
        parts = [f"{TITLES[self.function]} in {self.dimension} dimensions"]
        if self.integers:
            parts.append(f"{self.integers} whole")
        if self.noise:
            parts.append(f"noise {words.number(self.noise)}{'%' * self.relative}")
        return ", ".join(parts)


class Race(Specification):
    """Best-plan methods on a test function, or else on a scenario's preset."""

    kind: Literal["race"] = "race"
    landscape: Landscape | None = None
    scenario: str = ""
    preset: str = ""
    methods: tuple[str, ...] = ("auto", "cma-es", "pso", "np-pbnb", "random")
    #: For the methods that take it. One means the shrinking ball.
    replications: int = 1
    budget: int = 2_000
    seeds: int = 5

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.landscape is None) == (self.scenario == ""):
            raise ValueError("A race needs either a function or a scenario.")
        return self


class Replay(Specification):
    """PBnB on a test function of two dimensions."""

    kind: Literal["replay"] = "replay"
    landscape: Landscape = Landscape()
    variant: str = "audited"
    delta: float = 0.1
    budget: int = 5_000
    seed: int = 1


def experiment_of(spec: dict[str, Any]) -> Race | Replay:
    return (Race if spec.get("kind") == "race" else Replay).model_validate(spec)


def check_range(label: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        ends = f"{words.number(low, 7)} to {words.number(high, 7)}"
        raise InputError(f"{label}: {words.number(value, 7)} is out of range. Give a number from {ends}.")
