"""What a planner asks of a scenario."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

Kind = Literal["good_enough", "trade_off", "best", "shortlist", "what_if"]


class Limit(BaseModel):
    """A bound on the mean of an output."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    output: str
    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError(f"The limit on {self.output} needs at_least or at_most.")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(f"The limit on {self.output} is empty: its lowest value is above its highest.")
        return self


class Case(BaseModel):
    """One row of a "what if?": changes from today's plan, from the study's inputs, or from both."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str
    plan: dict[str, Any] = {}
    inputs: dict[str, Any] = {}


class Question(BaseModel):
    """What to find, by which outputs, and within what limits."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    kind: Kind
    #: Output names: two or more for a trade-off, none needed for "what_if", otherwise one.
    goals: list[str] = []
    limits: list[Limit] = []
    #: For "good_enough": the value a plan must reach. Without it, the best share of all plans is mapped.
    target: float | None = None
    #: The decisions to search. None frees them all.
    free: list[str] | None = None
    #: Values of the other decisions, where they differ from today's.
    fixed: dict[str, Any] = {}
    #: Narrower ranges for free numeric decisions.
    ranges: dict[str, tuple[float, float]] = {}
    #: For "shortlist": the plans to choose among. Without them, every plan is a candidate.
    candidates: list[dict[str, Any]] = []
    #: The money that one unit of an output is worth, by output name. It picks the suggestion on a frontier.
    worth: dict[str, float] = {}
    #: Targets that pick the suggestion on a frontier without cutting it short: the plan that meets them
    #: and is best on the first goal. With neither these nor a worth, the first goal is held to today's.
    aims: list[Limit] = []
    #: For "what_if": the cases to set side by side.
    cases: list[Case] = []
