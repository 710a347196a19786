"""The stored answer to a study. It carries its own labels, so it can be read without its scenario.

Stored answers must open in every later release: add fields with defaults, and never rename one.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from carebound import words
from engine.boxes import Boxes
from engine.estimates import Basis
from engine.results import Guarantee
from engine.space import Array, Plan, Space
from engine.variables import Choice, Integer, Real, Stepped, Variable
from models.question import Question
from models.scenario import Output

Numbers = Annotated[
    Array,
    PlainValidator(lambda values: np.asarray(values, dtype=float)),
    PlainSerializer(lambda values: values.tolist(), return_type=list),
]
#: Why a plan is suggested: it is best on the goal; the cheapest that reaches the target; the best value at a
#: stated worth; the cheapest that meets the aims; or the best within today's spend.
Rule = Literal["goal", "target", "worth", "aims", "spend"]
Standing = Literal["met", "unsure", "missed"]
Role = Literal["today", "baseline", "found", "alternative"]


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
    #: With a step, `low`, `high` and every box count steps, as they count the options of a choice.
    step: int | float | None = None

    @property
    def heading(self) -> str:
        return words.heading(self.label, self.unit)

    def variable(self) -> Variable:
        if self.kind == "choice":
            return Choice(self.name, self.options)
        if self.step:
            return Stepped(self.name, int(self.low), int(self.high), self.step)
        if self.kind == "integer":
            return Integer(self.name, int(self.low), int(self.high))
        return Real(self.name, self.low, self.high)

    def position(self, value: Any) -> float:
        """Where a value lies along this axis, even outside its range or between its steps."""
        return self.options.index(value) if self.kind == "choice" else round(value / (self.step or 1), 9)

    def span(self, low: float, high: float) -> str:
        if self.kind == "choice":
            return words.listing([str(option) for option in self.options[int(low) : int(high) + 1]])
        low, high = (round(float(end) * (self.step or 1), 6) for end in (low, high))
        if self.kind == "real":
            low, high = (words.rounded(end, words.digits_to_tell_apart(low, high)) for end in (low, high))
        top = words.setting(high, self.unit)
        return top if low == high else f"{words.setting(low, words.currency_sign(self.unit))} to {top}"


class Estimate(Stored):
    """A mean and its paired difference from the reference plan, each with half its 95% interval."""

    mean: float
    margin: float
    difference: float
    difference_margin: float
    #: The intervals themselves, which need not be even. The margins then reach their further ends.
    ends: tuple[float, float] | None = None
    difference_ends: tuple[float, float] | None = None
    #: What the interval rests on, the runs behind it, and how many of them departed from the usual value.
    basis: Basis | None = None
    runs: int = 0
    events: int = 0

    @property
    def interval(self) -> tuple[float, float]:
        return self.ends or (self.mean - self.margin, self.mean + self.margin)

    @property
    def difference_interval(self) -> tuple[float, float]:
        reach = self.difference_margin
        return self.difference_ends or (self.difference - reach, self.difference + reach)


class Assessed(Stored):
    """A plan, simulated on replications that no search has seen."""

    label: str
    role: Role
    decisions: Plan
    description: str
    outputs: dict[str, Estimate]
    #: The question's limits and targets that its means break, in words.
    broken: list[str] = []
    #: The limits that lie within its means' intervals, whether broken or not.
    doubtful: list[str] = []
    remarks: list[str] = []
    #: The optimality gap, for a plan from an exact solver.
    gap: float | None = None
    #: What to do to get here from today. None in an answer that was stored without it.
    changes: list[str] | None = None
    #: The same in fewer orders, where the scenario finds them too many.
    gist: list[str] = []
    #: The scenario's reason against adopting it, whatever the question.
    objection: str = ""
    #: One of the handful of plans that are shown first.
    named: bool = False
    #: How many plans that are not named are about the same as this one.
    ties: int = 0
    #: For a case of a "what if?": the inputs that differ from the study's.
    inputs: dict[str, Any] = {}

    @property
    def missed(self) -> list[str]:
        return [limit for limit in self.broken if limit not in self.doubtful]

    @property
    def limits(self) -> Standing:
        return "missed" if self.missed else "unsure" if self.doubtful else "met"


class Flip(Stored):
    """Another plan that the same reason would pick: at another worth, with more money, or but for a limit."""

    kind: Literal["lower_worth", "higher_worth", "more_spend", "further", "unsure", "missed"]
    #: Its place in the answer's plans.
    plan: int
    #: The worth at which the advice changes, or the share of extra spend.
    at: float = 0.0


class Certificate(Stored):
    """The test of the suggested plan against its limits and target."""

    runs: int
    #: While it is unsure: about how many runs of this plan would settle it, if that can be told.
    runs_to_settle: int | None = None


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
    #: What the search or its surrogate took for good, where the audit could confirm much less.
    likely: Region | None = None
    #: Whether the rest of the undecided plans were judged too, and look bad.
    rest_unlikely: bool = False
    steps: list[Step]
    delta: float
    guarantee: Guarantee | None
    #: Plans tried, over the free decisions, and the estimate of the goal at each.
    tried: Numbers
    tried_goal: Numbers


class Room(Stored):
    """The map that ends a best-plan study: two decisions around its plan."""

    question: Question
    axes: list[Axis]
    base: Plan
    adjusts: bool
    good_enough: GoodEnough
    notes: list[str]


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


class Leader(Stored):
    """The plan that led when a search ended early. Its figures are the search's own, and unchecked."""

    decisions: Plan
    #: Of the goals and the limited outputs, by name.
    means: dict[str, float]
    meets_limits: bool
    sentences: list[str]


class Safer(Stored):
    """A plan that meets its targets in at least nine refits out of ten."""

    decisions: Plan
    description: str
    met: int


class InputErrors(Stored):
    """In how many refits to resampled records the suggested plan meets its limits and targets."""

    refits: int
    #: Simulation runs for each refit.
    runs: int
    met: int
    safer: Safer | None = None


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
    #: A shipped scenario's revision, or a fingerprint of an own model's files.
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
    currency: str = "$"
    #: How the model works, in the scenario's words.
    logic: str = ""
    #: None in an answer whose suggestion was the frontier's knee, or simply its leader.
    rule: Rule | None = None
    flips: list[Flip] = []
    certificate: Certificate | None = None
    room: Room | None = None
    #: What the question leaves out, in the scenario's words.
    cautions: list[str] = []
    #: Stands in for a suggestion, where there was no time to check any plan.
    leader: Leader | None = None
    #: For a study that was fitted to records: the back-test's verdict, and the effect of error in the fit.
    backtest: str = ""
    input_errors: InputErrors | None = None

    @property
    def mapped(self) -> "Answer | None":
        """This answer as its map sees it, if it has one."""
        if self.room:
            return self.model_copy(update=dict(self.room) | {"room": None})
        return self if self.good_enough else None

    @property
    def free(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.free]

    @property
    def space(self) -> Space:
        return Space([axis.variable() for axis in self.free])

    @property
    def goals(self) -> list[Output]:
        return goals_of(self.question, self.outputs, self.output)

    @property
    def found(self) -> list[Assessed]:
        return [plan for plan in self.plans if plan.role == "found"]

    def output(self, name: str) -> Output:
        return next(output for output in self.outputs if output.name == name)


def sign(output: Output) -> int:
    """The factor that makes lower better."""
    return 1 if output.better == "lower" else -1


def goals_of(question: Question, outputs: list[Output], named: Callable[[str], Output]) -> list[Output]:
    """A "what if?" needs no goals. It then leads with the scenario's main outputs, or its first few."""
    return [*map(named, question.goals)] or [output for output in outputs if output.main] or outputs[:4]


def spend_of(goals: list[Output]) -> Output:
    """The goal of a trade-off that pays for the others."""
    return next((goal for goal in goals if goal.role == "cost"), goals[0])


def tolerance(output: Output, level: float, by_chance: bool) -> float:
    """The largest difference from this level that is about the same."""
    usual = 0.01 * abs(level) * by_chance
    return max(usual if output.matters is None else output.matters, 1e-9 * max(1.0, abs(level)))
