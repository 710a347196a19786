"""The rows of the tables that describe a pathway. Durations are in the pathway's own unit of time."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from models.inputs import Row, column
from models.pathway.week import EVERY_DAY, days_of

Shape = Literal["lognormal", "gamma", "exponential", "fixed", "observed"]
MOST_UNITS = 100_000
TIME_OF_DAY: dict[str, Any] = {"unit": "hour", "low": 0, "high": 24, "written": "time of day"}
_LONGEST = 1_000_000
_ALL_GROUPS = "Leave it empty for every group that has no rows of its own."
_VARIATION = "The standard deviation, as a share of the average."
_RANGE = "Leave it empty, and Carebound sets it from the load."


def _readable(days: str) -> str:
    days_of(days)
    return days


Days = Annotated[str, AfterValidator(_readable)]


class Resource(Row):
    """Something scarce: places that patients hold for a time, or slots that they use up."""

    name: str = column("Resource")
    count: int = column(
        "Number today", default=1, low=0, high=MOST_UNITS, help="Beds, rooms or staff; or slots a week."
    )
    least: int | None = column("Fewest to try", default=None, low=0, high=MOST_UNITS, help=_RANGE)
    most: int | None = column("Most to try", default=None, low=0, high=MOST_UNITS, help=_RANGE)
    cost: float = column(
        "Cost of one", default=0, unit="$", low=0, high=1e9, help="For each day on duty, or for each slot."
    )
    kind: Literal["places", "slots"] = column(
        "Kind",
        default="places",
        help="Places, such as beds and staff, are held. Slots, such as appointments, are used or lost.",
    )


class Shift(Row):
    """When a resource is on duty. One with no shifts always is."""

    resource: str = column("Resource", names="resources")
    name: str = column("Shift", default="")
    days: Days = column("Days", default=EVERY_DAY, help="The days on which it starts, such as Mon-Fri.")
    start: float = column("Starts", **TIME_OF_DAY, help="Such as 08:30.")
    end: float = column("Ends", **TIME_OF_DAY, help="It may end on the next day.")
    count: int | None = column(
        "Number today",
        default=None,
        low=0,
        high=MOST_UNITS,
        help="Give one to plan this shift on its own. If it is empty, the resource's own number works it.",
    )
    least: int | None = column("Fewest to try", default=None, low=0, high=MOST_UNITS, help=_RANGE)
    most: int | None = column("Most to try", default=None, low=0, high=MOST_UNITS, help=_RANGE)
    cost: float | None = column(
        "Cost of one", default=None, unit="$", low=0, high=1e9, help="For one shift, if it differs."
    )

    @property
    def hours(self) -> float:
        """Its length. One that ends when it starts lasts all day."""
        return (self.end - self.start) % 24 or 24


class Group(Row):
    """Patients who arrive, are routed and are served alike."""

    name: str = column("Group")
    arrivals: float = column("Arrivals", unit="a day", low=0, high=1e7)
    first_step: str = column("First step", names="steps")
    priority: int = column("Priority", default=1, low=1, high=99, help="1 goes first. Nobody is interrupted.")
    booked: bool = column("Booked", default=False, help="They come evenly spaced, and not at random.")
    growth: float = column("Growth", default=0, unit="% a year", low=-90, high=500)
    target: float | None = column("Own target", default=None, low=0, high=_LONGEST)


class Step(Row):
    """Something that happens to a patient, and what it needs."""

    name: str = column("Step")
    resource: str | None = column(
        "Needs", names="resources", default=None, help="A resource. With none, it is a plain delay."
    )
    mean: float = column("Average time", low=0, high=_LONGEST, help="In the pathway's unit of time.")
    variation: float = column("Variation", default=50, unit="%", low=0, high=1_000, help=_VARIATION)
    shape: Shape = column(
        "Shape", default="lognormal", help="Observed takes its shape from the table of observed times."
    )
    when_full: Literal["wait", "block", "leave"] = column(
        "When full",
        default="wait",
        help="Block is to wait while still holding the last step's bed or room. Leave is to be turned away.",
    )
    also: str | None = column(
        "Also needs", names="resources", default=None, help="A second resource, taken at the same time."
    )
    overflow: str | None = column(
        "Overflows to",
        names="resources",
        default=None,
        help="A resource that takes the patient, as an outlier, when it is full.",
    )
    keeps_place: bool = column(
        "Keeps last place", default=False, help="The patient keeps the bed or room of the step before."
    )
    patience: float | None = column("Gives up after", default=None, low=0, high=_LONGEST)
    patience_varies: bool = column(
        "Gives up at random", default=False, help="That time is then the average of an exponential one."
    )
    no_shows: float = column(
        "No-shows", default=0, unit="%", low=0, high=90, help="A missed slot is wasted. A place is not."
    )
    rebooked: float = column(
        "Rebooked",
        default=100,
        unit="%",
        low=0,
        high=100,
        help="The share of no-shows who are given the next turn. The rest leave.",
    )
    priority: int = column(
        "Priority",
        default=1,
        low=1,
        high=99,
        help="Among patients of equal priority, step 1 is served first.",
    )
    target: float | None = column("Own target", default=None, low=0, high=_LONGEST)
    least_mean: float | None = column(
        "Shortest average to try",
        default=None,
        low=0,
        high=_LONGEST,
        help="Give this, or the longest, to make the average time a decision.",
    )
    most_mean: float | None = column("Longest average to try", default=None, low=0, high=_LONGEST)


class Route(Row):
    """Where patients go after a step. Whoever is left over leaves."""

    step: str = column("After step", names="steps")
    to: str | None = column(
        "Go to step", names="steps", default=None, help="Leave it empty for those who leave."
    )
    share: float = column("Share", default=100, unit="%", low=0, high=100)
    group: str | None = column("Group", names="groups", default=None, help=_ALL_GROUPS)


class Duration(Row):
    """One group's own time at a step."""

    step: str = column("Step", names="steps")
    group: str = column("Group", names="groups")
    mean: float = column("Average time", low=0, high=_LONGEST)
    variation: float | None = column("Variation", default=None, unit="%", low=0, high=1_000, help=_VARIATION)
    shape: Shape | None = column("Shape", default=None)


class Quantile(Row):
    """A point on the curve of a step's observed times. The curve is stretched to the step's average."""

    step: str = column("Step", names="steps")
    group: str | None = column("Group", names="groups", default=None, help=_ALL_GROUPS)
    percentile: float = column("Percentile", low=0, high=100)
    time: float = column("Time", low=0, high=_LONGEST)


class HourLevel(Row):
    """How a day's arrivals are spread. A level holds from its hour until the next row's."""

    hour: int = column("From hour", low=0, high=23, written="time of day")
    level: float = column("Level", low=0, high=1e9, help="In any unit: only the proportions count.")
    days: Days = column("Days", default=EVERY_DAY)
    group: str | None = column("Group", names="groups", default=None, help=_ALL_GROUPS)


class WeekdayLevel(Row):
    """Arrivals on some days of the week, as a share of a group's arrivals a day."""

    days: Days = column("Days", help="Such as Mon, or Sat-Sun.")
    level: float = column("Arrivals", unit="% of usual", low=0, high=10_000)
    group: str | None = column("Group", names="groups", default=None, help=_ALL_GROUPS)


class MonthLevel(Row):
    """Arrivals in one month, as a share of a group's arrivals a day."""

    month: int = column("Month", low=1, high=12, help="1 is January.")
    level: float = column("Arrivals", unit="% of usual", low=0, high=10_000)
    group: str | None = column("Group", names="groups", default=None, help=_ALL_GROUPS)


class Present(Row):
    """Patients who are at a step on the first day, or waiting for it."""

    step: str = column("Step", names="steps")
    patients: int = column("Patients", low=0, high=1_000_000)
    state: Literal["waiting", "started"] = column("State", default="waiting")
    waited_from: float = column("Have waited from", default=0, low=0, high=_LONGEST, written="band")
    waited_to: float | None = column("Have waited to", default=None, low=0, high=_LONGEST, written="band")
    group: str | None = column(
        "Group",
        names="groups",
        default=None,
        help="Leave it empty to share them among the groups that come to this step.",
    )
