"""What a planner says about a waiting list, and the pathway that it gives."""

import datetime
import math
from typing import Any, Self

from pydantic import model_validator

from models.inputs import Row, column, field, table, validate
from models.pathway import checks
from models.pathway.inputs import FIRST_DAY, PathwayInputs, Patterns

FIRSTS, FOLLOW_UPS, URGENT, ROUTINE = "First appointments", "Follow-up appointments", "Urgent", "Routine"
FIRST, FOLLOW_UP, _BETWEEN = "First appointment", "Follow-up", "Until a follow-up is due"
_LEAST_DAYS, _MOST_DAYS = 14, 3_650
_REFERRALS, _LATER, _MONEY = "Referrals and no-shows", "Follow-ups", "Costs and ranges"


class Band(Row):
    """Those who have waited about as long for a first appointment."""

    weeks_from: float = column("Have waited from", unit="weeks", low=0, high=1_000, written="band")
    weeks_to: float | None = column(
        "Have waited to", default=None, unit="weeks", low=0, high=1_000, written="band",
        help="Leave it empty for an open band, such as 52+. All in it are then counted at its start.",
    )  # fmt: skip
    patients: int = column("Patients", low=0, high=1_000_000)


class WaitingListInputs(Patterns):
    """One specialty's first appointments, urgent first and then longest wait first, and its follow-ups."""

    waiting: list[Band] = table(
        [
            {"weeks_from": start, "weeks_to": end, "patients": patients}
            for start, end, patients in (
                (0, 6, 310),
                (6, 12, 290),
                (12, 18, 270),
                (18, 26, 280),
                (26, 40, 200),
                (40, 52, 50),
            )
        ],
        "Today's list",
        least=0,
        help="Those waiting for a first appointment, by the weeks that they have waited.",
        source="An illustration",
        main=True,
        opened=True,
    )
    referrals: float = field(60.0, "Referrals", unit="a week", low=0.1, high=20_000, main=True)
    appointments: int = field(64, "First appointments today", unit="a week", low=0, high=50_000, main=True)
    start_date: datetime.date = field(FIRST_DAY, "The list was counted on", main=True)
    by_date: datetime.date = field(datetime.date(2028, 1, 3), "Meet the target by", main=True)
    share: float = field(
        92.0, "Share of the list to be within the target", unit="%", low=1, high=100, main=True,
        sets_limits_on=("list_within_target", "within_target"),
    )  # fmt: skip
    target: float = field(18.0, "Target wait", unit="weeks", low=0.5, high=200, group=_REFERRALS)
    urgent: float = field(15.0, "Referrals that are urgent", unit="%", low=0, high=100, group=_REFERRALS)
    urgent_target: float = field(
        2.0, "Target wait if urgent", unit="weeks", low=0.5, high=200, group=_REFERRALS
    )
    growth: float = field(0.0, "Growth in referrals", unit="% a year", low=-90, high=200, group=_REFERRALS)
    no_shows: float = field(
        8.0, "No-shows", unit="%", low=0, high=60, group=_REFERRALS,
        help="The appointment is wasted, and the patient is given another.",
    )  # fmt: skip
    follow_ups: float = field(1.0, "Follow-ups for each patient", low=0, high=20, group=_LATER)
    follow_up_weeks: float = field(
        12.0, "Time until a follow-up", unit="weeks", low=0.5, high=104, group=_LATER
    )
    follow_up_target: float = field(
        4.0, "Target for how late it is", unit="weeks", low=0.5, high=200, group=_LATER
    )
    follow_up_appointments: int | None = field(
        None, "Follow-up appointments today", unit="a week", low=0, high=100_000, group=_LATER,
        help="If it is empty, they are taken to keep up with today's first appointments.",
    )  # fmt: skip
    first_cost: float = field(220.0, "Cost of a first appointment", unit="$", low=0, high=1e9, group=_MONEY)
    follow_up_cost: float = field(110.0, "Cost of a follow-up", unit="$", low=0, high=1e9, group=_MONEY)
    widest: int | None = field(
        None, "Try every number of appointments up to", unit="a week", low=1, high=100_000, group=_MONEY,
        help="If it is empty, Carebound sets the range from the referrals and the list.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not _LEAST_DAYS <= (self.by_date - self.start_date).days <= _MOST_DAYS:
            raise ValueError(
                "Meet the target by: give a date from two weeks to ten years after the list was counted."
            )
        for where, band in checks.numbered(self, "waiting"):
            if band.weeks_to is not None and band.weeks_from > band.weeks_to:
                raise ValueError(f"{where}: Have waited from is above Have waited to. Swap them.")
            if band.weeks_to is None and any(it.weeks_from > band.weeks_from for it in self.waiting):
                raise ValueError(
                    f"{where}, Have waited to: a value is needed. Only the last band can be open."
                )
        checks.check_patterns(self, [URGENT, ROUTINE])
        self.as_pathway()
        return self

    def unused(self) -> dict[str, str]:
        later = ("follow_up_weeks", "follow_up_target", "follow_up_appointments", "follow_up_cost")
        return (
            super().unused()
            | dict.fromkeys(() if self.follow_ups else later, "There are no follow-ups.")
            | ({} if self.urgent else {"urgent_target": "No referral is urgent."})
        )

    def as_pathway(self) -> PathwayInputs:
        shares = {URGENT: self.urgent / 100, ROUTINE: 1 - self.urgent / 100}
        groups = [
            {"name": name, "arrivals": self.referrals / 7 * share, "first_step": FIRST, "growth": self.growth}
            | ({"target": self.urgent_target} if name == URGENT else {"priority": 2})
            for name, share in shares.items()
        ]
        tables: dict[str, list[Any]] = {
            "resources": [self._slots(FIRSTS, self.appointments, self.first_cost)],
            "steps": [{"name": FIRST, "resource": FIRSTS, "mean": 0, "no_shows": self.no_shows}],
            "present": [
                {"step": FIRST, "group": ROUTINE, "patients": band.patients}
                | {"waited_from": band.weeks_from, "waited_to": band.weeks_to}
                for band in self.waiting
            ],
            "routes": [],
        }
        for name, rows in self._following_up().items() if self.follow_ups else ():
            tables[name] += rows
        return validate(
            PathwayInputs,
            self.patterns()
            | tables
            | {"groups": groups, "time_unit": "weeks", "target": self.target, "share": self.share}
            | {"start": "today", "start_date": self.start_date, "days": (self.by_date - self.start_date).days}
            | {"target_for": "first wait"},
        )

    def _slots(self, name: str, count: int, cost: float) -> dict[str, Any]:
        ends = {"least": 0, "most": max(self.widest, count)} if self.widest else {}
        return {"name": name, "kind": "slots", "count": count, "cost": cost} | ends

    def _following_up(self) -> dict[str, list[Any]]:
        """After each appointment the same share is seen again. Some follow-ups are already under way."""
        attending = 1 - self.no_shows / 100
        seen = self.appointments * attending
        if not any(band.patients for band in self.waiting):
            seen = min(seen, self.referrals)
        due = seen * self.follow_ups
        slots = (
            math.ceil(due / attending) if self.follow_up_appointments is None else self.follow_up_appointments
        )
        again = 100 * self.follow_ups / (1 + self.follow_ups)
        return {
            "resources": [self._slots(FOLLOW_UPS, slots, self.follow_up_cost)],
            "steps": [
                {"name": _BETWEEN, "mean": self.follow_up_weeks, "shape": "gamma"},
                {"name": FOLLOW_UP, "resource": FOLLOW_UPS, "mean": 0, "no_shows": self.no_shows}
                | {"target": self.follow_up_target},
            ],
            "present": [
                {"step": _BETWEEN, "patients": round(due * self.follow_up_weeks), "state": "started"}
            ],
            "routes": [
                {"step": FIRST, "to": _BETWEEN, "share": again},
                {"step": _BETWEEN, "to": FOLLOW_UP},
                {"step": FOLLOW_UP, "to": _BETWEEN, "share": again},
            ],
        }
