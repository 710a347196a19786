"""What a hospital's records say, and how a scenario takes it in. A scenario never sees a patient's row."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from engine.space import Array


@dataclass(frozen=True)
class Arrivals:
    """How many come, and when. Levels are multiples of `a_day`, and None means that all are alike."""

    #: None where the records cannot tell.
    a_day: float | None
    #: From Monday, and from January.
    weekdays: list[float] | None = None
    months: list[float] | None = None
    #: The share of a day's arrivals in each hour, on weekdays and at weekends.
    hours: tuple[list[float], list[float]] | None = None
    #: They are far more regular than chance would make them.
    booked: bool = False


@dataclass(frozen=True)
class Stay:
    """A length of time, allowing for the stays that had not ended."""

    hours: float
    #: The standard deviation, as a % of the mean.
    variation: float
    #: Hours, by percentile. Empty if there were too few stays.
    percentiles: dict[float, float]


@dataclass(frozen=True)
class Group:
    """At least ten patients whom the records put together."""

    name: str
    #: Its part of all arrivals, from 0 to 1, as every share here is.
    share: float
    arrivals: Arrivals
    #: The share that starts at each step.
    first_steps: dict[str, float]
    #: By step, where the group has enough stays of its own.
    stays: dict[str, Stay]


@dataclass(frozen=True)
class Step:
    """A ward, a clinician or an activity. Records that name none have one."""

    name: str
    #: Its part of all visits.
    share: float
    stay: Stay | None
    #: The patients there when the records end, and the most that ever were. None where they cannot tell.
    present: int | None
    peak: int | None


class Route(NamedTuple):
    """The share of a group that goes from one step to another."""

    group: str
    step: str
    to: str
    share: float


class Band(NamedTuple):
    """The patients on a list who have waited about as long."""

    weeks_from: float
    weeks_to: float
    patients: int


@dataclass(frozen=True)
class Learnt:
    """Everything that was learnt from an extract."""

    #: The first day after the records, if their dates are real.
    next_day: datetime.date | None
    arrivals: Arrivals
    stay: Stay | None
    groups: list[Group]
    steps: list[Step]
    routes: list[Route] = field(default_factory=list)
    #: Standard deviations of the level of unbooked demand, in %: one that lasts, and one new each day.
    busy_spells: float = 0.0
    spell_days: float = 14.0
    daily_variation: float = 0.0
    #: The times are gaps between events, so they include waiting.
    gaps: bool = False
    no_shows: float | None = None
    admitted: float | None = None
    women: float | None = None
    #: For a waiting list: who is on it, and how many have lately left it.
    waiting: list[Band] = field(default_factory=list)
    seen_a_week: float | None = None

    def share_named(self, pattern: str) -> float | None:
        """The share of arrivals in the groups whose names match, if any do."""
        shares = [group.share for group in self.groups if re.search(pattern, group.name, re.IGNORECASE)]
        return min(sum(shares), 1.0) if shares else None


@dataclass(frozen=True)
class Filled:
    """A scenario's inputs, filled in."""

    #: Those that the records gave.
    inputs: dict[str, Any]
    #: Those that the records cannot tell, with values that let the study run.
    stand_ins: dict[str, Any] = field(default_factory=dict)
    #: What the planner should now check or type, each as a sentence.
    asks: list[str] = field(default_factory=list)
    #: Today's plan, where the records suggest one.
    today: dict[str, Any] = field(default_factory=dict)
    #: The decisions to raise for a safer plan. None means all of them.
    capacity: list[str] | None = None


class Visits(NamedTuple):
    """One simulated run, in days from the start of the period. Those who came before it are included."""

    start: Array
    end: Array
    #: Marks each patient's first visit.
    first: Array


@dataclass(frozen=True)
class Fitting:
    """How a scenario is fitted to records."""

    #: The extract that suits it, in a sentence.
    takes: str
    #: From what was learnt and the inputs as they stand.
    fill: Callable[[Learnt, Any], Filled]
    #: From fitted inputs, a first day and a number of days: a simulation with no shortage, by seed.
    #: Without it, the back-test covers arrivals alone.
    replay: Callable[[Any, datetime.date, int], Callable[[int], Visits]] | None = None
    #: What a case's several rows become: a route, an arrival at each step, one stay, or one wait on a list.
    rows: Literal["routes", "arrivals", "stay", "wait"] = "stay"
    #: Smaller steps are merged.
    most_steps: int = 30
    #: A made-up extract to try it with: a path under data/, or a whole one.
    example: str = ""


def short(value: float) -> float:
    """Four significant digits, which is more than records can tell."""
    return float(f"{value:.4g}")
