"""The one interface between a healthcare model and the rest of the product."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from engine.space import Array, Plan, Space
from engine.variables import Variable
from models.inputs import Inputs
from models.question import Kind, Question
from models.views import View

#: Standard effort spends about this much processor time on simulation.
_STANDARD_SECONDS = 16
_USEFUL_BUDGET = {"good_enough": 200_000, "trade_off": 200_000, "best": 40_000, "shortlist": 100_000}
_USEFUL_EXACT_BUDGET = 30_000
_LEAST_BUDGET = 2_000


@dataclass(frozen=True)
class Decision:
    """A variable as people read it. With the unit "%", it runs from 0 to 100, not 0 to 1."""

    variable: Variable
    label: str
    unit: str = ""
    #: Decisions of one group are freed, fixed and edited together.
    group: str = ""
    help: str = ""

    @property
    def name(self) -> str:
        return self.variable.name


@dataclass(frozen=True)
class Output:
    name: str
    label: str
    #: "$" goes before a number, and any other unit after it. "%" runs from 0 to 100.
    unit: str = ""
    better: Literal["lower", "higher"] = "lower"
    help: str = ""
    #: Outputs with the roles "cost" and "qalys" give the cost of a QALY gained between two plans.
    role: Literal["cost", "qalys"] | None = None


@dataclass(frozen=True)
class Solved:
    """A frontier so far, from a scenario's own solver."""

    plans: list[Plan]
    #: Each plan's optimality gap, as a share.
    gaps: list[float]
    progress: float
    notes: tuple[str, ...] = ()


Given = TypeVar("Given", bound=Inputs)


class Scenario(ABC, Generic[Given]):
    """A model with its inputs set. Keep `__init__` cheap, since every page builds one."""

    name: ClassVar[str]
    title: ClassVar[str]
    #: The decision, in one sentence.
    summary: ClassVar[str]
    inputs_type: ClassVar[type[Inputs]]
    noisy: ClassVar[bool] = True
    #: Cards are shown in this order.
    order: ClassVar[int] = 100

    def __init__(self, inputs: Given) -> None:
        self.inputs = inputs

    @abstractmethod
    def decisions(self) -> list[Decision]: ...

    @abstractmethod
    def outputs(self) -> list[Output]: ...

    @abstractmethod
    def today(self) -> Plan:
        """The plan in use now, unless the planner gives another."""

    @abstractmethod
    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        """One replication: a number for each output. All randomness must come from the seed."""

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        """Outputs [n, outputs] of plans [n, decisions], a Choice as its index. A kernel overrides this."""
        names = [output.name for output in self.outputs()]
        runs = (
            self.simulate(self.space.decode(row), int(seed)) for row, seed in zip(plans, seeds, strict=True)
        )
        return np.array([[run[name] for name in names] for run in runs], dtype=float)

    def questions(self) -> list[Question]:
        """A starting point for each kind of question that deserves one. The first is the default study."""
        return [Question(kind="best", goals=[self.outputs()[0].name])]

    def baselines(self) -> dict[str, Plan]:
        """A few named plans, besides today's, to mark on the pictures."""
        return {}

    def candidates(self) -> list[Plan]:
        """A standard list of plans for a shortlist, where the whole space is too large or not discrete."""
        return []

    def settle(self, plans: Array, free: Array) -> Array:
        """The valid plans that search points stand for, such as shares scaled to sum to 100.

        `free` marks the decisions being searched. Settling a valid plan must leave it as it is.
        """
        return plans

    def check_plan(self, plan: Plan) -> None:
        """Raise `InputError` if a typed plan, though each decision is in range, makes no sense."""
        return

    def describe(self, plan: Plan) -> str:
        """The plan in a short phrase of the scenario's own words. Empty lists its decisions instead."""
        return ""

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        """Warnings that must go with a plan's figures, such as work left unfinished."""
        return []

    def views(self, plan: Plan, seed: int) -> list[View]:
        """Pictures of one plan. They are drawn while a person waits, so about a second at most."""
        return []

    def preview(self, today: Plan) -> list[View]:
        """Pictures of the inputs themselves, such as a forecast beside the counts so far."""
        return []

    def seconds_per_replication(self) -> float:
        """A nominal cost, which sets budgets and time estimates. Not measured, so that studies repeat."""
        return 0.005

    def budget(self, kind: Kind) -> int:
        """Replications for a search at standard effort."""
        useful = _USEFUL_BUDGET[kind] if self.noisy else _USEFUL_EXACT_BUDGET
        affordable = _STANDARD_SECONDS / self.seconds_per_replication()
        return int(round(min(max(affordable, _LEAST_BUDGET), useful), -2))

    def solver(self, question: Question, fixed: Plan) -> Callable[[int, int], Iterator[Solved]] | None:
        """An exact method for this question with these decisions fixed, if the scenario has one.

        It is called with the number of frontier points wanted and a seed.
        """
        return None

    @cached_property
    def space(self) -> Space:
        return Space([decision.variable for decision in self.decisions()])


AnyScenario = Scenario[Any]
