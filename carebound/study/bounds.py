"""What a question requires of a plan, one side of a limit at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from carebound import words
from models.question import Limit, Question
from models.scenario import Output


@dataclass(frozen=True)
class Bound:
    """One side of a limit. Its excess is above zero when it is broken, in shares of the bound."""

    output: Output
    value: float
    upper: bool

    @property
    def factor(self) -> float:
        return (1 if self.upper else -1) / (abs(self.value) or 1)

    @property
    def phrase(self) -> str:
        side = "at most" if self.upper else "at least"
        return f"{self.output.label} {side} {words.amount(self.value, self.output.unit, 6)}"

    @property
    def kept(self) -> str:
        """As in "keeps the wait at 12 hours or less"."""
        level = words.amount(self.value, self.output.unit, 6)
        return f"{words.in_sentence(self.output.label)} at {level} or {'less' if self.upper else 'more'}"

    def breaks(self, mean: float) -> bool:
        return (mean - self.value) * self.factor > 1e-9

    def within(self, interval: tuple[float, float]) -> bool:
        return self.breaks(interval[0]) != self.breaks(interval[1])


def bounds_of(limits: Iterable[Limit], output: Callable[[str], Output]) -> list[Bound]:
    return [
        Bound(output(limit.output), value, upper)
        for limit in limits
        for value, upper in ((limit.at_least, False), (limit.at_most, True))
        if value is not None
    ]


def no_worse(goal: Output, level: float) -> Limit:
    return Limit(output=goal.name, **{"at_most" if goal.better == "lower" else "at_least": level})


def as_asked(question: Question, outputs: list[Output]) -> list[Output]:
    """Where a question only caps an output, as with occupancy, less of it is not called worse."""
    ceilings = {it.output for it in question.limits if it.at_least is None} - set(question.goals)
    ceilings -= {it.output for it in question.limits if it.at_least is not None}
    return [replace(output, better="lower") if output.name in ceilings else output for output in outputs]


def targets_of(question: Question, output: Callable[[str], Output]) -> list[Bound]:
    """What the suggestion must reach, though the search also looks at plans that do not."""
    target = [] if question.target is None else [no_worse(output(question.goals[0]), question.target)]
    return bounds_of([*target, *question.aims], output)


def requirements_of(question: Question, output: Callable[[str], Output]) -> list[Bound]:
    return [*bounds_of(question.limits, output), *targets_of(question, output)]
