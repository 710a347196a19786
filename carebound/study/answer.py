"""The stored answer to a study. It carries its own labels, so it can be read without its scenario.

Stored answers must open in every later release: add fields with defaults, and never rename one.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from carebound import words
from engine.boxes import Boxes
from engine.results import Guarantee
from engine.space import Array, Plan, Space
from engine.variables import Choice, Integer, Real, Variable
from models.question import Question
from models.scenario import Output

Numbers = Annotated[
    Array,
    PlainValidator(lambda values: np.asarray(values, dtype=float)),
    PlainSerializer(lambda values: values.tolist(), return_type=list),
]


class Stored(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")


class Axis(Stored):
    """A decision, with the range it had in this study."""

    name: str
    label: str
    unit: str
    kind: Literal["real", "integer", "choice"]
    low: float
    high: float
    options: list[Any]
    free: bool

    @property
    def heading(self) -> str:
        return words.heading(self.label, self.unit)

    def variable(self) -> Variable:
        if self.kind == "choice":
            return Choice(self.name, self.options)
        if self.kind == "integer":
            return Integer(self.name, int(self.low), int(self.high))
        return Real(self.name, self.low, self.high)

    def span(self, low: float, high: float) -> str:
        if self.kind == "choice":
            return words.listing([str(option) for option in self.options[int(low) : int(high) + 1]])
        if low == high:
            return words.amount(low, self.unit)
        return f"{words.number(low)} to {words.amount(high, self.unit)}"


class Estimate(Stored):
    """A mean and its paired difference from the reference plan, each with half its 95% interval."""

    mean: float
    margin: float
    difference: float
    difference_margin: float


class Assessed(Stored):
    """A plan, simulated on replications that no search has seen."""

    label: str
    role: Literal["today", "baseline", "found"]
    decisions: Plan
    description: str
    outputs: dict[str, Estimate]
    #: The question's limits that its means break, in words.
    broken: list[str] = []
    #: The limits that lie within its means' intervals, whether broken or not.
    doubtful: list[str] = []
    remarks: list[str] = []
    #: The optimality gap, for a plan from an exact solver.
    gap: float | None = None


class Region(Stored):
    """Boxes over the free decisions."""

    lower: Numbers
    upper: Numbers
    iterations: Numbers
    share: float

    @classmethod
    def of(cls, boxes: Boxes) -> "Region":
        return cls(lower=boxes.lower, upper=boxes.upper, iterations=boxes.iterations, share=boxes.share)


class Step(Stored):
    """One iteration of a level-set search. The threshold is in the goal's own units."""

    iteration: int
    maintained: float
    pruned: float
    threshold: tuple[float, float]


class GoodEnough(Stored):
    maintained: Region
    undecided: Region
    pruned: Region
    #: What the search took for good before the audit, where the audit could confirm much less.
    likely: Region | None = None
    steps: list[Step]
    delta: float
    guarantee: Guarantee | None
    #: Plans tried, over the free decisions, and the estimate of the goal at each.
    tried: Numbers
    tried_goal: Numbers


class TradeOff(Stored):
    #: The search's own estimates [n, goals] of its front, and of other plans it tried.
    front: Numbers
    tried: Numbers
    retained: Region | None = None


class Shortlisting(Stored):
    steps: list[tuple[str, int]]
    candidates: Numbers
    #: Means of the goal and of each limited output, by output name.
    means: dict[str, Numbers]
    replications: Numbers
    reasons: list[str]
    statement: str
    feasible: bool


class Assumption(Stored):
    label: str
    value: str
    basis: str
    source: str
    #: A table's header, then its rows.
    table: list[list[Any]] = []


class Answer(Stored):
    version: str
    scenario_title: str
    noisy: bool
    question: Question
    method: str
    method_title: str
    seed: int
    axes: list[Axis]
    outputs: list[Output]
    assumptions: list[Assumption]
    #: For an own model, a fingerprint of its file.
    edition: str = ""
    #: Whether the scenario moves some points of the search, to make valid plans of them.
    adjusts: bool = False
    #: Values of all decisions, from which the free ones depart.
    base: Plan
    #: Today's plan first, then baselines, then what the search found.
    plans: list[Assessed] = []
    #: The place in `plans` of the plan to read first.
    suggested: int | None = None
    #: Replications behind each plan's figures.
    replications: int = 0
    #: Every replication: the search's, and those that checked its plans.
    evaluations: int = 0
    finished: bool = False
    notes: list[str] = []
    good_enough: GoodEnough | None = None
    trade_off: TradeOff | None = None
    shortlist: Shortlisting | None = None
    #: For the best plan: the search's own estimate of its goal, against evaluations.
    descent: list[tuple[float, float]] = []

    @property
    def free(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.free]

    @property
    def space(self) -> Space:
        return Space([axis.variable() for axis in self.free])

    @property
    def goals(self) -> list[Output]:
        return [self.output(name) for name in self.question.goals]

    @property
    def found(self) -> list[Assessed]:
        return [plan for plan in self.plans if plan.role == "found"]

    def output(self, name: str) -> Output:
        return next(output for output in self.outputs if output.name == name)


def sign(output: Output) -> int:
    """The factor that makes lower better."""
    return 1 if output.better == "lower" else -1
