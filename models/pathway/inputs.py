"""What a planner says about a pathway."""

import datetime
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, Protocol, Self, TypeVar

from pydantic import model_validator

from models.inputs import Inputs, field, table
from models.pathway import tables
from models.pathway.week import MINUTES, TimeUnit

MOST_STEPS, MOST_RESOURCES, MOST_GROUPS = 100, 60, 40
#: A Monday.
FIRST_DAY = datetime.date(2027, 1, 4)
PATTERNS = "Patterns of arrival"
_EXAMPLE = "An illustration"


def optional_table(label: str, group: str, help: str, most: int = 500, opened: bool = False) -> Any:
    """A table that starts with no rows."""
    return table(None, label, least=0, most=most, group=group, help=help, main=opened, opened=opened)


def _hours_table(opened: bool) -> Any:
    help = (
        "With no rows, patients come around the clock. A level holds until the next row's hour: for a clinic "
        "open from 9 to 5, give hour 9 the level 1 and hour 17 the level 0."
    )
    return optional_table("Arrivals by hour", PATTERNS, help, 7_000, opened)


class Patterns(Inputs):
    """How arrivals vary through time. The pathway and each of its cards have these inputs."""

    hours: list[tables.HourLevel] = _hours_table(opened=False)
    weekdays: list[tables.WeekdayLevel] = optional_table(
        "Arrivals by weekday", PATTERNS, "Days that are left out have 100%. Give closed days 0%."
    )
    months: list[tables.MonthLevel] = optional_table(
        "Arrivals by month", PATTERNS, "Months that are left out have 100%."
    )
    busy_spells: float = field(
        0.0,
        "Busy and quiet spells",
        unit="%",
        low=0,
        high=100,
        help="The standard deviation of the level of unbooked demand, which drifts for all groups together.",
        group=PATTERNS,
    )
    spell_days: float = field(
        14.0,
        "Length of a spell",
        unit="days",
        low=0.1,
        high=1_000,
        help="After this long, about a third of a spell's rise or fall is left.",
        group=PATTERNS,
    )
    daily_variation: float = field(
        0.0,
        "Extra variation from day to day",
        unit="%",
        low=0,
        high=100,
        help="The standard deviation of each day's level of unbooked demand, beyond chance and spells.",
        group=PATTERNS,
    )

    def unused(self) -> dict[str, str]:
        """Inputs that change no figure as things stand, each with the reason."""
        return {} if self.busy_spells else {"spell_days": "There are no busy spells."}

    @abstractmethod
    def as_pathway(self) -> "PathwayInputs":
        """The pathway that these inputs describe."""

    def patterns(self) -> dict[str, Any]:
        """These inputs alone, for the pathway that a card builds."""
        return {name: getattr(self, name) for name in Patterns.model_fields}


class PathwayInputs(Patterns):
    """An open network of steps that share resources."""

    time_unit: TimeUnit = field(
        "hours", "Unit of time", help="Every duration, in the tables and in the answer, is in it.", main=True
    )
    target: float = field(
        4.0, "Target wait", low=0, high=1e6, help="The longest acceptable wait, in that unit.", main=True
    )
    share: float = field(
        90.0,
        "Share to be within the target",
        unit="%",
        low=1,
        high=100,
        main=True,
        sets_limits_on=("within_target",),
    )
    days: int = field(365, "Days measured in one run", low=1, high=1_000_000, main=True)
    resources: list[tables.Resource] = table(
        [{"name": "Beds", "count": 30, "cost": 400}],
        "Resources",
        most=MOST_RESOURCES,
        help="What is scarce: beds, rooms, staff or appointments.",
        source=_EXAMPLE,
        main=True,
        opened=True,
    )
    steps: list[tables.Step] = table(
        [{"name": "Ward", "resource": "Beds", "mean": 110, "variation": 100}],
        "Steps",
        most=MOST_STEPS,
        help="What happens to patients. Only the first three columns are needed. Times are in the unit of "
        "time above, and are not converted when you change it.",
        source=_EXAMPLE,
        main=True,
        opened=True,
    )
    groups: list[tables.Group] = table(
        [{"name": "Patients", "arrivals": 5.5, "first_step": "Ward"}],
        "Groups of patients",
        most=MOST_GROUPS,
        help="Who arrives, and where they start.",
        source=_EXAMPLE,
        main=True,
        opened=True,
    )
    routes: list[tables.Route] = table(
        None,
        "Routes",
        least=0,
        most=5_000,
        help="Where patients go after each step. The rest leave.",
        main=True,
        opened=True,
    )
    hours: list[tables.HourLevel] = _hours_table(opened=True)
    shifts: list[tables.Shift] = optional_table(
        "Shifts",
        "Opening hours and rosters",
        "Places with no shifts are always on duty. Slots come at the start of each shift, or else at 09:00 "
        "from Monday to Friday. Work in hand is finished when a shift ends.",
        most=200,
        opened=True,
    )
    durations: list[tables.Duration] = optional_table(
        "Times by group", "Durations", "Where a group's time at a step differs from the step's.", most=4_000
    )
    quantiles: list[tables.Quantile] = optional_table(
        "Observed times", "Durations", "Percentiles for the steps whose shape is observed.", most=20_000
    )
    target_for: Literal["all waits", "first wait", "whole stay"] = field(
        "all waits",
        "The target is for",
        help="A patient's waits added up, the wait for their first resource, or their whole time.",
        group="The run",
    )
    start: Literal["steady state", "today"] = field(
        "steady state",
        "Start from",
        help="A steady state follows a warm-up. Today starts with today's patients, or empty.",
        group="The run",
    )
    start_date: datetime.date = field(
        FIRST_DAY, "First day measured", help="It sets the weekday and the month.", group="The run"
    )
    present: list[tables.Present] = optional_table(
        "Today's patients",
        "The run",
        "Who is at a step or waiting for it, if you start from today.",
        most=2_000,
    )

    @property
    def minutes(self) -> int:
        """The minutes in one unit of time."""
        return MINUTES[self.time_unit]

    def as_pathway(self) -> Self:
        return self

    def unused(self) -> dict[str, str]:
        steps, slots = self.steps, any(resource.kind == "slots" for resource in self.resources)
        reasons = {
            "groups.priority": ("All are the same.", len({group.priority for group in self.groups}) == 1),
            "steps.priority": ("All are the same.", len({step.priority for step in steps}) == 1),
            "steps.patience_varies": ("Nobody gives up.", all(step.patience is None for step in steps)),
            "steps.rebooked": ("There are no no-shows.", not any(step.no_shows for step in steps)),
            "steps.no_shows": (
                "All are rebooked, and no slot is wasted.",
                not slots and all(step.rebooked == 100 for step in steps),
            ),
        }
        return super().unused() | {name: reason for name, (reason, holds) in reasons.items() if holds}

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        from models.pathway.checks import check

        check(self)
        return self


class _ByGroup(Protocol):
    @property
    def group(self) -> str | None: ...


Grouped = TypeVar("Grouped", bound=_ByGroup)


def rows_for(group: str, rows: Sequence[Grouped]) -> list[Grouped]:
    """The group's own rows or, if it has none, those for every group."""
    return [row for row in rows if row.group == group] or [row for row in rows if not row.group]
