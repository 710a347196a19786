"""The inputs of the flu and TB campaign. The defaults describe the campaign of 2011 as it happened."""

import datetime
import math
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import model_validator

from models.inputs import Inputs, Row, column, field, table

_PAPER: dict[str, Any] = {"basis": "published", "source": "Huang (2016), chapter 3"}
_PERCENT: dict[str, Any] = {"unit": "%", "low": 0, "high": 100}
_STATION: dict[str, Any] = {
    "unit": "minutes",
    "low": 0.1,
    "high": 60,
    "group": "The clinic",
    "help": "The average time for which a station is taken, with paperwork and cleaning.",
}
_FITTED = "Fitted to Huang (2016), Table 3.3"
_LAB_STEP: dict[str, Any] = {"unit": "minutes", "low": 1, "high": 480, "group": "The laboratory"}
_PLATE_STEP: dict[str, Any] = {**_LAB_STEP, "source": "Set so that 8 hours hold the paper's 5 plates"}
_WAGE: dict[str, Any] = {"unit": "$ an hour", "low": 0, "high": 1_000, "group": "Costs"}
_WHO = "Who comes, and when"
_UNDER_WAY = "A campaign under way"
_MOST_WEEKS = 52
_MOST_TURNOUT = 3
_MOST_CLOSED_DAYS = 60
_SPECIMENS_AN_ANALYSER = 10_000


class Week(Row):
    week: int = column("Week", low=1, high=_MOST_WEEKS)
    visits: float = column("Share of visits", low=0, high=1_000_000)


class Count(Row):
    date: datetime.date = column("Date")
    arrived: int = column("Specimens arrived so far", low=0, high=1_000_000)
    processed: int = column("Specimens processed so far", low=0, high=1_000_000)


class ClosedDay(Row):
    date: datetime.date = column("Date")


class CampaignInputs(Inputs):
    staff: int = field(
        5_000, "Staff to be seen", low=1, high=50_000, main=True, **_PAPER,
        help="Employees, students and volunteers. Each is offered a flu shot and a TB blood test.",
    )  # fmt: skip
    patients: int = field(
        2_000, "Patients and relatives to be seen", low=0, high=50_000, main=True,
        help="They need only a flu shot.",
    )  # fmt: skip
    stations: int = field(
        5, "Stations in the clinic", low=1, high=50, main=True, **_PAPER,
        help="Each can hold a nurse or a phlebotomist. Phlebotomists draw blood but cannot give shots.",
    )  # fmt: skip
    start: datetime.date = field(
        datetime.date(2011, 9, 26), "First day of the campaign", main=True,
        source="Inferred from the dates in Huang (2016), Table 3.6",
    )  # fmt: skip
    laboratory: Literal["Our own", "An outside laboratory"] = field(
        "Our own", "Who runs the TB tests", main=True,
        help="For flu shots alone, set the staff who decline the blood test to 100%.",
    )  # fmt: skip
    counts: list[Count] = table(
        None, "Counts so far", least=0, most=7 * _MOST_WEEKS, main=True,
        help="Leave this empty to plan a new campaign. For one under way, give the laboratory's running "
        "totals at the end of some days. Every question then re-plans the remaining weeks.",
    )  # fmt: skip

    counts_held_back: int = field(
        0, "Latest counts to hold back", low=0, high=7 * _MOST_WEEKS, group=_UNDER_WAY,
        help="Forecast from an earlier count, so that the later ones test the forecast. Use 0 to re-plan.",
    )  # fmt: skip
    still_to_come: Literal["Follow the turnout so far", "Make up the expected total"] = field(
        "Follow the turnout so far", "People still to come", group=_UNDER_WAY,
        help="Follow the turnout if a slow start means fewer people in all. "
        "Make up the total if everyone must attend, so that a slow start means more people later.",
    )  # fmt: skip
    turnout_doubt: float = field(
        30.0, "Doubt about the number still to come", **_PERCENT, group=_UNDER_WAY,
        help="The forecast allows for this many more or fewer people.",
    )  # fmt: skip

    pace_doubt: float = field(
        40.0, "Doubt about the laboratory's pace", **_PERCENT, group=_UNDER_WAY,
        help="For the rest of the campaign it may run up to this many more or fewer plates than planned.",
        source="Chosen with the swings of Huang (2016), Table 3.6 in view",
    )  # fmt: skip

    usual_plan: Literal["Scaled to this hospital", "As run in 2011", "As planned for 2011"] = field(
        "As run in 2011", "Today's plan, where you give none", group=_WHO,
        help="A scaled plan gives your hospital as much clinic and laboratory time for its work as 2011 had.",
    )  # fmt: skip
    arrivals: list[Week] = table(
        "campaign/arrivals_2011.csv", "Walk-in visits by week", most=_MOST_WEEKS, group=_WHO,
        basis="derived", source="A smooth curve through the counts in Huang (2016), Table 3.6",
        help="One row for each week of the campaign as first planned. Only the proportions matter, so last "
        "year's counts will do. The curve is stretched or squeezed to fit other lengths.",
    )  # fmt: skip
    late_week_visits: float = field(
        67.0, "Walk-in visits on a Thursday or Friday", unit="%", low=1, high=300, group=_WHO,
        help="Against a day earlier in the week.",
        source="In proportion to the paper's shorter opening hours",
    )  # fmt: skip
    weekend_days: Literal["Saturday", "Saturday and Sunday"] = field(
        "Saturday", "Days of a weekend clinic", group=_WHO
    )
    weekend_visits: float = field(
        30.0, "Walk-in visits on an open weekend day", unit="%", low=1, high=300, group=_WHO,
        help="Against a day early in the week.",
    )  # fmt: skip
    closed_days: list[ClosedDay] = table(
        None, "Closed days", least=0, most=_MOST_CLOSED_DAYS, group=_WHO,
        help="Holidays, on which neither the clinic nor the laboratory works or is paid.",
    )  # fmt: skip
    decline_test: float = field(
        19.6, "Staff who decline the blood test", **_PERCENT, group=_WHO,
        basis="derived", source="4,019 specimens from about 5,000 staff in Huang (2016)",
    )  # fmt: skip
    decline_shot: float = field(5.0, "Staff who decline the shot", **_PERCENT, group=_WHO)
    off_site: float = field(
        10.0, "Staff who use the off-site clinic", **_PERCENT, group=_WHO,
        help="Their specimens reach the laboratory at the end of each day.",
    )  # fmt: skip

    check_in_minutes: float = field(
        4.5, "Check-in", unit="minutes", low=0, high=60, group="The clinic", source=_FITTED,
        help="It has no queue of its own.",
    )  # fmt: skip
    draw_minutes: float = field(10.0, "Blood draw", **_STATION, source=_FITTED)
    shot_minutes: float = field(4.0, "Flu shot", **_STATION)
    time_spread: float = field(
        20.0, "Variation in those two times", unit="%", low=5, high=100, group="The clinic",
        help="The standard deviation, as a share of the average.",
        basis="derived", source="Blood draws of 259 ± 52 seconds, Laboratory Medicine, February 2016",
    )  # fmt: skip
    couriers: int = field(
        3, "Deliveries to the laboratory a day", low=1, high=12, group="The clinic", **_PAPER,
        help="They are evenly spaced, with the last at closing time.",
    )  # fmt: skip

    log_in_minutes: float = field(
        0.5, "Logging in a specimen", unit="minutes", low=0, high=30, group="The laboratory"
    )
    incubation_hours: float = field(
        24.0, "Incubation", unit="hours", low=1, high=72, group="The laboratory",
        source="The top of the 16 to 24 hours in the Tennessee Department of Health laboratory directory",
    )  # fmt: skip
    spin_minutes: float = field(
        15.0, "Centrifuge", **_LAB_STEP, basis="sourced",
        source="Tennessee Department of Health laboratory directory",
    )  # fmt: skip
    centrifuge_hours: float = field(
        2.0, "Centrifuge is staffed for the first", unit="hours", low=0.25, high=16, group="The laboratory",
        **_PAPER, help="Of each laboratory day. Use 16 for the whole day.",
    )  # fmt: skip
    warming_minutes: float = field(60.0, "Warming after a night in the fridge", **_LAB_STEP)
    sampling_minutes: float = field(
        60.0, "Sampling a plate", **_PLATE_STEP, help="The analyser samples one plate at a time."
    )
    testing_minutes: float = field(75.0, "Testing a plate", **_PLATE_STEP)
    plate_size: int = field(29, "Specimens on a plate", low=1, high=1_000, group="The laboratory", **_PAPER)
    plates_at_once: int = field(2, "Plates in the analyser", low=1, high=20, group="The laboratory", **_PAPER)
    analysers: int = field(
        1, "Analysers", low=0, high=20, group="The laboratory", **_PAPER,
        help="They are loaded together, and each needs a technologist. "
        f"Use 0 to assume one for every {_SPECIMENS_AN_ANALYSER:,} specimens.",
    )  # fmt: skip
    plate_spread: float = field(
        30.0, "Day-to-day variation in plates", **_PERCENT, group="The laboratory",
        help="Routine work leaves time for up to this many more or fewer plates than planned.",
    )  # fmt: skip
    target_days: int = field(
        14, "TB results are due within", unit="days", low=1, high=60, group="The laboratory", **_PAPER
    )

    outside_days: int = field(
        3, "An outside laboratory reports in", unit="days", low=1, high=60, group="The laboratory"
    )

    nurse_wage: float = field(60.0, "Contract nurse", **_WAGE)
    phlebotomist_wage: float = field(30.0, "Phlebotomist", **_WAGE)
    technologist_wage: float = field(45.0, "Laboratory technologist", **_WAGE)
    saturday_premium: float = field(50.0, "Extra pay at weekends", unit="%", low=0, high=300, group="Costs")
    cover_hours: float = field(
        1.0, "Cover for each planned plate", unit="hours", low=0, high=8, group="Costs",
        help="A second technologist's time on routine work, paid whether or not the plate is needed.",
    )  # fmt: skip

    outside_price: float = field(
        10.0, "An outside laboratory's fee for a test", unit="$", low=0, high=1_000, group="Costs",
        help="Leave out the kit, to compare it with your own laboratory's wages.",
    )  # fmt: skip

    @property
    def tests_for_tb(self) -> bool:
        """False for a campaign of flu shots alone."""
        return self.decline_test < 100

    @property
    def runs_laboratory(self) -> bool:
        """Whether the hospital's own laboratory has any part in the campaign."""
        return self.tests_for_tb and self.laboratory == "Our own"

    @property
    def analyser_count(self) -> int:
        """The analysers given, or else as many as a hospital of this size is assumed to have."""
        return self.analysers or max(math.ceil(self.expected_specimens / _SPECIMENS_AN_ANALYSER), 1)

    @property
    def expected_specimens(self) -> float:
        return self.staff * (1 - self.decline_test / 100)

    @property
    def known_counts(self) -> list[Count]:
        """The counts that the forecast may use."""
        return self.counts[: len(self.counts) - self.counts_held_back]

    def day_of(self, count: Count) -> int:
        return (count.date - self.start).days

    @model_validator(mode="after")
    def _calendar_is_usable(self) -> Self:
        if not 1900 <= self.start.year <= 2200:
            raise ValueError(f"First day of the campaign: the year is {self.start.year}. Check its digits.")
        for number, row in enumerate(self.arrivals, start=1):
            if row.week != number:
                raise ValueError(
                    f"Walk-in visits by week, row {number}: this is week {row.week}. "
                    "List the weeks in order from 1, with none missing."
                )
        if not any(row.visits for row in self.arrivals):
            raise ValueError("Walk-in visits by week: every week is 0. Give at least one week some visits.")
        planned = (self.start + datetime.timedelta(day) for day in range(7 * len(self.arrivals)))
        if {date for date in planned if date.weekday() < 5} <= {row.date for row in self.closed_days}:
            raise ValueError("Closed days: every weekday of the campaign is closed. Remove some.")
        return self

    @model_validator(mode="after")
    def _counts_are_consistent(self) -> Self:
        for number, (above, count) in enumerate(pairwise([None, *self.counts]), start=1):
            if count and (problem := self._problem_with(count, above)):
                raise ValueError(f"Counts so far, row {number}: {problem}")
        if self.counts and self.counts_held_back >= len(self.counts):
            raise ValueError(
                "Latest counts to hold back: that leaves no count to forecast from. "
                f"Use at most {len(self.counts) - 1}."
            )
        return self

    def _problem_with(self, count: Count, above: Count | None) -> str:
        if not 0 <= self.day_of(count) < 7 * _MOST_WEEKS:
            return (
                f"{count.date:%d %B %Y} is not in the {_MOST_WEEKS} weeks from {self.start:%d %B %Y}. "
                "Correct this date or the first day of the campaign."
            )
        if above and count.date <= above.date:
            return f"{count.date:%d %B %Y} is not after the row above. List each date once, earliest first."
        if above and (count.arrived < above.arrived or count.processed < above.processed):
            return "a total is lower than in the row above. Give running totals since the first day."
        if count.processed > count.arrived:
            return (
                f"{count.processed:,} specimens were processed but only {count.arrived:,} had arrived. "
                "The number arrived includes those already processed."
            )
        if count.arrived > _MOST_TURNOUT * self.expected_specimens:
            return (
                f"{count.arrived:,} specimens arrived, but only {self.expected_specimens:,.0f} are expected "
                "in all. Correct the count, the number of staff or the share who decline the blood test."
            )
        return ""
