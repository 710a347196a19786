"""What a method searches."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.errors import InputError
from engine.estimates.ranges import Range, Ranges
from engine.space import Space
from engine.variables import Variable


@dataclass(frozen=True, eq=False)
class Problem:
    """Decisions, and a simulation whose mean outputs are to be minimised.

    `simulate(plan: dict, seed: int)` returns one number for each objective, then one for each constraint.
    With `vectorized`, `simulate(x[n, d], seeds[n])` returns [n] or [n, outputs], and a Choice is its index.
    A plan is feasible when the mean of every constraint is at most zero. `start` is a known plan, such
    as today's, which methods try and start from where they can.

    `ranges` says what one run can give, for any of the outputs by name: `(low, high)`, "yes-no" for 0 or 1,
    "exact" if the plan alone fixes it, or a `Range`. Statements about an output with both ends then hold
    for any distribution, rare events included.
    """

    variables: Sequence[Variable]
    objectives: Sequence[str]
    simulate: Callable[..., Any]
    noisy: bool = True
    vectorized: bool = False
    constraints: Sequence[str] = field(default=(), kw_only=True)
    start: Mapping[str, Any] | None = field(default=None, kw_only=True)
    ranges: Mapping[str, Range | tuple[float | None, float | None] | str] | None = field(
        default=None, kw_only=True
    )

    def __post_init__(self) -> None:
        if isinstance(self.objectives, str) or len(self.objectives) == 0:
            raise InputError("objectives: give a list of at least one name.")
        if isinstance(self.constraints, str):
            raise InputError("constraints: give a list of names.")
        if not callable(self.simulate):
            raise InputError("simulate: give a function of a plan and a seed.")
        space = Space(self.variables)
        if self.start is not None:
            space.encode(self.start)
        self.declared()

    def declared(self) -> Ranges:
        """The declared range of each objective, then of each constraint."""
        given, outputs = {} if self.ranges is None else self.ranges, [*self.objectives, *self.constraints]
        if not isinstance(given, Mapping):
            raise InputError('ranges: give a dict by output, such as {"overflow": (0, 100)}.')
        if unknown := [name for name in given if name not in outputs]:
            raise InputError(f"ranges: {unknown[0]!r} is not one of the outputs: {', '.join(outputs)}.")
        return Ranges([Range.of(name, given.get(name, Range())) for name in outputs], self.noisy)
