"""The one interface between a healthcare model and the rest of the product."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from engine.estimates import Range
from engine.outputs import OutputReader
from engine.space import Array, Plan, Space
from engine.variables import Variable
from models.inputs import Inputs
from models.question import Kind, Question
from models.records import Fitting
from models.views import View

#: Standard effort spends about this much processor time on simulation.
_STANDARD_SECONDS = 16
_USEFUL_BUDGET = {
    "good_enough": 200_000,
    "trade_off": 200_000,
    "best": 40_000,
    "shortlist": 100_000,
    "what_if": 4_000,
}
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
    #: A search tries only multiples of this, such as whole plates or 5% of a budget. Typed plans may differ.
    step: float | None = None
    #: The input that holds today's value, if one does: "appointments", or a cell such as "wards.0.beds".
    today_in: str = ""
    #: What one unit of the decision is in that input.
    today_scale: float = 1

    @property
    def name(self) -> str:
        return self.variable.name


@dataclass(frozen=True)
class Output:
    """A figure that each replication gives."""

    name: str
    label: str
    #: "$" stands for the study's currency, before a number. Other units follow it. "%" runs from 0 to 100.
    unit: str = ""
    better: Literal["lower", "higher"] = "lower"
    help: str = ""
    #: Outputs with the roles "cost" and "qalys" give the cost of a QALY gained between two plans.
    role: Literal["cost", "qalys"] | None = None
    #: The least and most that one replication can give. With both, intervals hold for any distribution.
    range: tuple[float | None, float | None] = (None, None)
    #: Each replication gives one end of `range` or the other: 0 or 1, unless a range is given.
    yes_no: bool = False
    #: The plan alone fixes it, with no chance involved, as with the cost of a roster.
    exact: bool = False
    #: A smaller difference is "about the same". None takes 1% of the figure, if chance enters it.
    matters: float | None = None
    #: It counts people or things, so it is written as a whole number.
    whole: bool = False
    #: The advice says what happens to it, even where it is neither a goal nor a limit.
    main: bool = False

    @property
    def declared(self) -> Range:
        """What it says of one replication's value, as the engine takes it."""
        return Range(*self.range, self.yes_no, self.exact)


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
    #: How the model works and what it leaves out, in a paragraph, for the board paper.
    logic: ClassVar[str] = ""
    inputs_type: ClassVar[type[Inputs]]
    noisy: ClassVar[bool] = True
    #: Cards are grouped under this heading.
    topic: ClassVar[str] = "Any other service"
    #: Cards are shown in this order.
    order: ClassVar[int] = 100
    #: Raise it whenever the same inputs, plan and seed would give other figures.
    revision: ClassVar[int] = 1
    #: How its inputs are filled in from a hospital's records, if they can be.
    fitting: ClassVar[Fitting | None] = None
    #: The sign of the study's currency, for the scenario's own sentences and pictures.
    currency: str = "$"

    def __init__(self, inputs: Given) -> None:
        self.inputs = inputs

    @abstractmethod
    def decisions(self) -> list[Decision]:
        """What a plan sets."""

    @abstractmethod
    def outputs(self) -> list[Output]:
        """What each replication gives."""

    @abstractmethod
    def today(self) -> Plan:
        """The plan in use now, unless the planner gives another."""

    @abstractmethod
    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        """One replication: a number for each output. All randomness must come from the seed."""

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        """Outputs [n, outputs] of plans [n, decisions], a Choice as its index. A kernel overrides this."""
        runs = zip(map(self.space.decode, plans), seeds.tolist(), strict=True)
        return np.array([self._output_reader.one(self.simulate(plan, seed)) for plan, seed in runs])

    def questions(self) -> list[Question]:
        """A starting point for each kind of question that deserves one. The first is the default study."""
        return [Question(kind="best", goals=[self.outputs()[0].name])]

    def original_question(self) -> Question:
        """What presets with `question = "original"` ask: their question when they were released."""
        return self.questions()[0]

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

    def room_for(self, plan: Plan) -> dict[str, Any]:
        """Changes to the inputs that bring a "what if?" plan within range, where inputs set the ranges."""
        return {}

    def describe(self, plan: Plan) -> str:
        """The plan in a short phrase of the scenario's own words. Empty lists its decisions instead."""
        return ""

    def changes(self, plan: Plan) -> list[str]:
        """What to do to get from `todays_plan` to this one, as orders: "run 4 plates a day, not 3".

        Empty lists the decisions that differ instead.
        """
        return []

    def gist(self, plan: Plan) -> list[str]:
        """Fewer, broader orders, where `changes` are too many to read aloud. They are still given in full."""
        return []

    def cautions(self, question: Question) -> list[str]:
        """What this question leaves out that a planner would care about, each with its mend."""
        return []

    def notes(self) -> list[str]:
        """How the model was run, such as the warm-up that it chose."""
        return []

    def unused_inputs(self) -> dict[str, str]:
        """Inputs that change no figure while the others are as they are, each with the reason.

        A table's column is named as "table.column".
        """
        return {}

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        """Warnings that must go with a plan's figures, such as work left unfinished."""
        return []

    def objection(self, plan: Plan, means: Mapping[str, float]) -> str:
        """Why nobody should adopt this plan, whatever the question: "the queue would grow without end"."""
        return ""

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
    def todays_plan(self) -> Plan:
        """The planner's own today, in every process. A study sets it after `today` and `decisions`."""
        return self.today()

    @cached_property
    def _output_reader(self) -> OutputReader:
        """Takes the outputs from what `simulate` returns."""
        return OutputReader([output.name for output in self.outputs()])

    @cached_property
    def space(self) -> Space:
        """Turns plans into rows of numbers, and back."""
        return Space([decision.variable for decision in self.decisions()])


AnyScenario = Scenario[Any]
