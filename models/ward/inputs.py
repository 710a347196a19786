"""What a planner says about the ward."""

import math
from typing import Literal, Self, get_args

import numpy as np
from pydantic import model_validator

from engine.space import Array
from models.inputs import Inputs, Row, column, field, table, unique_names

YEAR = 365.0
MOST_BEDS, MOST_REFERRALS = 2_000, 2_000
Day = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
Month = Literal[
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
]  # fmt: skip
DAYS: tuple[str, ...] = get_args(Day)
MONTHS: tuple[str, ...] = get_args(Month)
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)

_STUDY = "the replications of Currie and Monks"
_LEVEL_HELP = "Only the proportions count: the average stays as typed. A row left out is 100."
_FOLLOWS = "Leave it at 0 for a range that suits the referrals and stays."
_PATTERN = "Busy and quiet times"


class DayLevel(Row):
    """How busy a day of the week is."""

    day: Day = column("Day")
    level: float = column("Referrals", unit="% of usual", low=0, high=1_000)


class MonthLevel(Row):
    """How busy a month is, day for day."""

    month: Month = column("Month")
    level: float = column("Referrals a day", unit="% of usual", low=0, high=1_000)


class WardInputs(Inputs):
    referrals: float = field(
        12.38,
        "Patients referred",
        unit="a week",
        low=0.5,
        high=MOST_REFERRALS,
        help="They arrive at random, and each waits until a bed can be found.",
        basis="derived",
        source=f"With the average stay, this fills 38.9 beds, as in {_STUDY}",
        main=True,
    )
    stay: float = field(
        22.0,
        "Average stay",
        unit="days",
        low=0.5,
        high=180,
        basis="derived",
        source=f"Fitted to the waits of wards with only single rooms in {_STUDY}",
        main=True,
    )
    women: float = field(
        62.0,
        "Patients who are women",
        unit="%",
        low=0,
        high=100,
        basis="derived",
        source=f"Fitted to the waits of wards with no single rooms in {_STUDY}. "
        "That women are the larger group is assumed",
        main=True,
    )
    fewest_beds: int = field(
        43,
        "Fewest beds to consider",
        low=0,
        high=MOST_BEDS,
        help=_FOLLOWS,
        basis="sourced",
        source=f"The designs in {_STUDY}",
        group="Wards to try",
    )
    most_beds: int = field(
        55,
        "Most beds to consider",
        low=0,
        high=MOST_BEDS,
        help=_FOLLOWS,
        basis="sourced",
        source=f"The designs in {_STUDY}",
        group="Wards to try",
    )
    smallest_bay: int = field(
        3,
        "Smallest bay",
        unit="beds",
        low=2,
        high=30,
        basis="sourced",
        source=f"The designs in {_STUDY}",
        group="Bays",
    )
    largest_bay: int = field(
        12,
        "Largest bay",
        unit="beds",
        low=2,
        high=30,
        source="Currie and Monks try bays of up to 27 beds; we stop at a more usual size",
        group="Bays",
    )
    most_moves: int = field(
        1,
        "Most patients moved to empty a bay",
        low=0,
        high=29,
        help="An empty bay can change sex. With 0, nobody is ever moved from one bay to another.",
        source="Currie and Monks describe such moves, but give no rule",
        group="Bays",
    )
    layouts: Literal["every layout", "near today's"] = field(
        "every layout",
        "Layouts to shortlist from",
        help="Near today's suits a ward that exists. Every layout suits one still to be built.",
        source="Currie and Monks try every layout",
        group="Bays",
    )
    retry_hours: int = field(
        0,
        "Time between requests for a bed",
        unit="hours",
        low=0,
        high=24,
        help="A waiting patient asks again this often. With 0, a free bed goes at once to the longest wait.",
        source="A ward that keeps a waiting list",
        group="Stays",
    )
    stay_variation: float = field(
        60.0,
        "Variation in stays",
        unit="%",
        low=10,
        high=200,
        help="The standard deviation, as a share of the average stay.",
        source="No figure is published",
        group="Stays",
    )
    bed_cost: float = field(
        150_000.0,
        "Cost of a staffed bed",
        unit="$ a year",
        low=0,
        high=1e10,
        help="What opening a bed adds, or closing one saves.",
        source="An illustration",
        main=True,
    )
    single_room_cost: float = field(
        5_000.0,
        "Extra cost of a single room",
        unit="$ a year",
        low=0,
        high=1e10,
        help="Nursing and cleaning, beyond those of a bed in a bay.",
        source="An illustration. Currie and Monks say only that single rooms cost more to staff",
        group="Costs",
    )
    conversion_cost: float = field(
        60_000.0,
        "Building work for a bed",
        unit="$",
        low=0,
        high=1e10,
        help="Paid once, for each bed in a bay or single room that the ward does not have today.",
        source="An illustration",
        group="Costs",
    )
    conversion_years: int = field(
        10,
        "Building work is spread over",
        unit="years",
        low=1,
        high=60,
        source="An illustration",
        group="Costs",
    )
    weekdays: list[DayLevel] = table(
        [{"day": day, "level": 100} for day in DAYS],
        "Referrals by day of the week",
        least=0,
        most=7,
        help=_LEVEL_HELP,
        source="Every day alike",
        group=_PATTERN,
    )
    months: list[MonthLevel] = table(
        [{"month": month, "level": 100} for month in MONTHS],
        "Referrals by month",
        least=0,
        most=12,
        help=_LEVEL_HELP,
        source="Every month alike",
        group=_PATTERN,
    )
    spell_variation: float = field(
        0.0,
        "Size of busy and quiet spells",
        unit="%",
        low=0,
        high=100,
        help="How far the rate of referrals drifts from the calendar's, as a standard deviation.",
        source="No spells beyond chance",
        group=_PATTERN,
    )
    spell_days: float = field(
        14.0,
        "Length of a spell",
        unit="days",
        low=0.1,
        high=365,
        help="After this long, about a third of a spell's excess is left.",
        source="An illustration",
        group=_PATTERN,
    )

    @property
    def beds_needed(self) -> float:
        """The average number of beds in use, if everyone is admitted."""
        return self.referrals / 7 * self.stay

    @property
    def peak_beds_needed(self) -> float:
        """The beds that the busiest month's referrals would fill, if they went on."""
        return self.beds_needed * float(self.month_levels.max())

    @property
    def cost_that_matters(self) -> float:
        """Yearly costs closer than this, a tenth of a bed, are about the same."""
        return self.bed_cost / 10

    @property
    def bed_range(self) -> tuple[int, int]:
        """The fewest and most beds. Left at 0, they are wide enough for any ward with these patients."""
        peak = self.peak_beds_needed * (1 + self.spell_variation / 100)
        roomy = min(math.ceil(1.25 * peak + 4 * math.sqrt(peak) + 4), MOST_BEDS)
        most = self.most_beds or max(roomy, self.fewest_beds)
        return self.fewest_beds or min(max(math.floor(0.75 * self.beds_needed), 1), most), most

    @property
    def weekday_levels(self) -> Array:
        """Each day's referrals as a multiple of the average, from Monday."""
        levels = _in_order({row.day: row.level for row in self.weekdays}, DAYS)
        return levels / levels.mean()

    @property
    def month_levels(self) -> Array:
        """Each month's referrals a day as a multiple of the average, from January."""
        levels = _in_order({row.month: row.level for row in self.months}, MONTHS)
        return levels / np.average(levels, weights=MONTH_DAYS)

    @model_validator(mode="after")
    def _has_patterns(self) -> Self:
        for label, names, rows, whole in (
            ("Referrals by day of the week", [row.day for row in self.weekdays], self.weekdays, DAYS),
            ("Referrals by month", [row.month for row in self.months], self.months, MONTHS),
        ):
            unique_names(list(names), label)
            if len(rows) == len(whole) and not any(row.level for row in rows):
                raise ValueError(f"{label}: every row is 0. Give at least one some referrals.")
        return self

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        fewest, most = self.bed_range
        if fewest > most:
            raise ValueError("Fewest beds to consider is above Most beds to consider. Swap them.")
        if self.smallest_bay > self.largest_bay:
            raise ValueError("Smallest bay is larger than Largest bay. Swap them.")
        if self.beds_needed >= MOST_BEDS:
            raise ValueError(
                f"These referrals and stays fill {self.beds_needed:,.0f} beds, and a ward can have at "
                f"most {MOST_BEDS:,}. Check that referrals are for a week and the stay is in days."
            )
        if self.beds_needed >= most:
            raise ValueError(
                f"Most beds to consider: these referrals and stays fill {self.beds_needed:,.1f} beds on "
                f"average, so no ward of up to {most} beds can keep up. Allow at least "
                f"{math.floor(self.beds_needed) + 1:,} beds, or lower the referrals or the stay."
            )
        return self


def _in_order(levels: dict[str, float], names: tuple[str, ...]) -> Array:
    return np.array([levels.get(name, 100.0) for name in names])
