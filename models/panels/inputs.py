"""What a planner tells us about the patients, the physicians and the clinics."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from engine.space import Array
from models.inputs import Inputs, Row, column, field, table, unique_names
from models.panels.rota import week_of

#: Keeps one replication under a tenth of a second and 50 MB.
_MOST_REQUESTS = 500_000
_SHORTEST_SESSION_HOURS = 0.5
_FULL_TIME_HOURS, _WEEKS = 40, 52
#: The largest share of appointments, in %, that can be kept for the same day, and its step.
MOST_KEPT, KEPT_STEP = 80, 5

_TEXT = "Linz (2018), section 3.2"
_BEHAVIOUR = {"unit": "%", "low": 0, "high": 100, "basis": "published", "source": "Linz (2018), Table C.9"}
_WEIGHT = {"default": 1, "low": 0, "high": 1000, "basis": "published", "source": "Linz (2018), Table C.13"}
_HOURS = {"unit": "hours a day", "high": 24}


class Group(Row):
    name: str = column("Patient group")
    virtual: float = column("Requests for virtual care", **_BEHAVIOUR)
    no_show: float = column("Appointments missed", **_BEHAVIOUR)
    requests_a_year: float = column(
        "Requests from one patient", default=3.2, unit="a year", low=0.1, high=100, basis="derived",
        source="Linz (2018), Table C.7: 3.2 is the average over both of its groups",
    )  # fmt: skip
    part: float = column(
        "Part of a list", default=50, unit="%", low=0.1, high=100, basis="published",
        source="Linz (2018), Table C.8", help="Scaled to add up to 100. Unused if requests are typed.",
    )  # fmt: skip
    unserved_points: float = column("Points for going unserved", **_WEIGHT)
    no_show_points: float = column("Points for a missed appointment", **_WEIGHT)
    travel_points: float = column("Points for a long trip", **_WEIGHT)
    wait_points: float = column("Points for an hour in the waiting room", **_WEIGHT)
    reply_points: float = column("Points for a day awaiting virtual care", **_WEIGHT)


class Demand(Row):
    group: str = column("Patient group", names="groups")
    clinic: str = column("Nearest clinic", names="clinics")
    requests: float = column("Requests", unit="a day", low=0, high=20_000)


class Panel(Row):
    name: str = column("Panel")
    clinic: str = column("Clinic today", names="clinics")
    patients: int | None = column(
        "Patients on the list today", default=None, low=0, high=50_000, help="Blank: in line with the hours."
    )
    hours: float = column("Working time", low=1, help="Of a whole day, which is two sessions.", **_HOURS)
    sessions: int | None = column(
        "Sessions",
        default=None,
        unit="a week",
        low=1,
        high=14,
        help="Half days. Blank: all but the days off.",
    )
    days_off: str | None = column("Days off", default=None, help='Such as "Wed" or "Mon, Fri".')
    virtual_today: float = column("Virtual care today", default=0.5, low=0, **_HOURS)
    virtual_least: float = column("Least virtual care", default=0, low=0, basis="assumed", **_HOURS)
    virtual_most: float = column("Most virtual care", default=2, low=0, **_HOURS)
    preferred_load: float = column(
        "Preferred time with patients", default=85, unit="%", low=0, high=100, basis="assumed",
        source="Not given by Linz (2018)",
    )  # fmt: skip


class Clinic(Row):
    name: str = column("Clinic")
    rooms: int | None = column(
        "Room for", default=None, unit="panels", low=0, high=1000, help="Blank: no limit."
    )


class Trip(Row):
    origin: str = column("Between", names="clinics")
    destination: str = column("And", names="clinics")
    length: float = column(
        "Length", unit="long trips", low=0, high=100, help="0.33 is a third of a long trip."
    )


class PanelInputs(Inputs):
    demand_level: float = field(
        100, "Demand", unit="%", low=1, high=1000, main=True,
        help="Scales all requests, from the same patients. 110 is a tenth more than the tables give.",
    )  # fmt: skip
    booked: float = field(
        50, "Visits booked ahead", unit="%", low=0, high=100, main=True, basis="published",
        source=f"{_TEXT}. Its Table C.9 says 90%", help="The others need to be seen the same day.",
    )  # fmt: skip
    same_day_today: float | None = field(
        None, "Appointments kept for the same day, today", unit="%", low=0, high=MOST_KEPT, main=True,
        help="Blank: about half the share of visits that are not booked ahead.",
    )  # fmt: skip
    cover: bool = field(
        True, "Physicians cover for each other", main=True,
        help="A same-day patient sees the first physician who is free at the clinic, their own if possible.",
    )  # fmt: skip
    open_days: int = field(
        7, "Days open", unit="a week", low=1, high=7, main=True,
        help="Counted from Monday. Requests come, and waits are counted, on these days only.",
    )  # fmt: skip
    visit_minutes: float = field(
        30, "Length of a visit", unit="minutes", low=2, high=180, main=True, basis="published", source=_TEXT
    )
    patience_minutes: float = field(
        60, "Wait before a patient gives up", unit="minutes", low=1, high=1440, main=True, basis="published",
        source=_TEXT,
    )  # fmt: skip
    panels: list[Panel] = table(
        "panels/panels.csv", "Panels", least=2, most=200, main=True, basis="published",
        source=f"{_TEXT} and Table 3.1", help="One row for each physician, whose patients are a panel.",
    )  # fmt: skip
    demand: list[Demand] = table(
        "panels/demand.csv", "Requests for care", least=0, most=1000, group="Patients",
        source="A third of the rates in Linz (2018), Tables C.8 and C.11, so that five physicians can cope",
        help="One row for each patient group in each clinic's area. Count visits and virtual care together. "
        "Leave it empty, and requests follow from the lists.",
    )  # fmt: skip
    groups: list[Group] = table(
        "panels/groups.csv", "Patient groups", most=10, group="Patients", basis="published",
        source="Linz (2018), Tables C.9 and C.13", help="The points add up to the overall penalty.",
    )  # fmt: skip
    usual_list: int = field(
        1800, "Usual list for 40 hours a week", unit="patients", low=100, high=20_000, group="Patients",
        help="Fills in blank lists.",
    )  # fmt: skip
    stay_local: bool = field(
        True, "Lists are filled with the nearest patients", group="Patients",
        help="Otherwise every list draws on all areas alike, as in Linz (2018).",
    )  # fmt: skip
    delay_points: float = field(
        0.1, "Points for a day's wait for an appointment", low=0, high=1000, group="Patients",
        source="Not scored by Linz (2018)",
    )  # fmt: skip
    away_no_show: float = field(
        20, "Rise in missed appointments away from home", unit="%", low=0, high=400, group="Patients",
        basis="published", source=_TEXT, help="20 turns a rate of 10% into 12% for those who travel.",
    )  # fmt: skip
    longest_delay_days: int = field(
        3, "Longest delay a patient accepts", unit="days", low=1, high=30, group="Patients",
        help="With no appointment this soon, a patient walks in. Virtual care any later counts as unserved.",
    )  # fmt: skip
    clinics: list[Clinic] = table(
        "panels/clinics.csv", "Clinics", most=100, group="Clinics and travel", basis="published", source=_TEXT
    )
    trips: list[Trip] = table(
        "panels/trips.csv", "Trips between clinics", least=0, most=5000, group="Clinics and travel",
        basis="published", source="Linz (2018), Table C.10",
        help="List each pair once. A pair that is left out counts as one long trip.",
    )  # fmt: skip
    visit_spread: float = field(
        20, "Variation in a visit's length", unit="%", low=0, high=90, group="Physicians", basis="published",
        source=_TEXT, help="At 20, a 30-minute visit takes from 24 to 36 minutes.",
    )  # fmt: skip
    virtual_minutes: float = field(
        15, "Length of virtual care", unit="minutes", low=1, high=120, group="Physicians", basis="published",
        source=_TEXT,
    )  # fmt: skip
    workload_points: float = field(
        1, "Points for an hour over the preferred workload", low=0, high=1000, group="Physicians",
        source="Not given by Linz (2018)",
    )  # fmt: skip
    idle_points: float = field(
        0, "Points for an hour under the preferred workload", low=0, high=1000, group="Physicians",
        help="Above zero, spare time counts against a plan, so one more physician can score worse.",
    )  # fmt: skip
    largest_share: int = field(
        3, "Largest share of a group on one panel", unit="times the even split", low=2, high=200,
        group="Physicians", help="With five panels, 3 lets one panel take up to 60% of a patient group.",
    )  # fmt: skip
    days: int = field(
        30,
        "Days simulated",
        unit="days",
        low=1,
        high=730,
        group="Simulation",
        basis="published",
        source=_TEXT,
    )

    @property
    def requests_a_day(self) -> float:
        """From all patients, on a day when the clinics are open."""
        return sum(row.requests for row in self.requests()) * self.demand_level / 100

    @property
    def days_a_year(self) -> int:
        """Days on which the clinics are open."""
        return _WEEKS * self.open_days

    @property
    def usually_kept(self) -> int:
        """The % of appointments that would hold about half of the same-day visits."""
        return KEPT_STEP * round((100 - self.booked) / 2 / KEPT_STEP)

    def rota(self) -> Array:
        """The part of each open day that each physician works [panel, weekday]: 0, a half or 1."""
        weeks = []
        for number, panel in enumerate(self.panels):
            try:
                weeks.append(week_of(self.open_days, panel.sessions, panel.days_off or "", turn=number))
            except ValueError as error:
                raise ValueError(f"Panels, row {number + 1}: {error}") from None
        return np.array(weeks)

    def lists(self) -> Array:
        """Each panel's patients as typed, or else the usual list for its hours."""
        weekly = self.rota().sum(axis=1) * [panel.hours for panel in self.panels]
        usual = self.usual_list * weekly / _FULL_TIME_HOURS
        return np.array(
            [u if p.patients is None else p.patients for p, u in zip(self.panels, usual, strict=True)], float
        )

    def requests(self) -> list[Demand]:
        """The table of requests, or if it is empty, the requests that the lists make."""
        if self.demand:
            return self.demand
        listed = dict.fromkeys((panel.clinic for panel in self.panels), 0.0)
        for panel, patients in zip(self.panels, self.lists(), strict=True):
            listed[panel.clinic] += patients
        scale = sum(group.part for group in self.groups) * self.days_a_year
        return [
            Demand.model_construct(
                group=g.name, clinic=clinic, requests=size * g.part * g.requests_a_year / scale
            )
            for g in self.groups
            for clinic, size in listed.items()
        ]

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        groups, clinics = [row.name for row in self.groups], [row.name for row in self.clinics]
        unique_names(groups, "Patient groups")
        unique_names(clinics, "Clinics")
        unique_names([row.name for row in self.panels], "Panels")
        _listed([row.clinic for row in self.panels], "Panels", clinics, "Clinics")
        _listed([row.group for row in self.demand], "Requests for care", groups, "Patient groups")
        _listed([row.clinic for row in self.demand], "Requests for care", clinics, "Clinics")
        _listed([row.origin for row in self.trips], "Trips between clinics", clinics, "Clinics")
        _listed([row.destination for row in self.trips], "Trips between clinics", clinics, "Clinics")
        pairs: set[frozenset[str]] = set()
        for number, trip in enumerate(self.trips, start=1):
            pair = frozenset((trip.origin, trip.destination))
            if len(pair) == 1 or pair in pairs:
                raise ValueError(
                    f"Trips between clinics, row {number}: list each pair of different clinics only once."
                )
            pairs.add(pair)
        return self

    @model_validator(mode="after")
    def _panels_fit(self) -> Self:
        for number, panel in enumerate(self.panels, start=1):
            if not panel.virtual_least <= panel.virtual_today <= panel.virtual_most:
                raise ValueError(
                    f"Panels, row {number}: today's virtual care must lie between the least and the most."
                )
            if panel.hours - panel.virtual_most < _SHORTEST_SESSION_HOURS:
                raise ValueError(
                    f"Panels, row {number}: the most virtual care must leave half an hour a day for visits."
                )
        if not self.lists().any():
            raise ValueError("Panels: every list is empty. Enter the patients of at least one.")
        for clinic in self.clinics:
            housed = sum(panel.clinic == clinic.name for panel in self.panels)
            if clinic.rooms is not None and housed > clinic.rooms:
                raise ValueError(
                    f"Clinics: {clinic.name} has room for {clinic.rooms} but holds {housed} panels today. "
                    "Give it more room, or move a panel."
                )
        return self

    @model_validator(mode="after")
    def _demand_is_workable(self) -> Self:
        if self.requests_a_day <= 0:
            raise ValueError("Requests for care: every row is zero. Enter at least one request a day.")
        if (requests := self.requests_a_day * (self.days + self.longest_delay_days)) > _MOST_REQUESTS:
            raise ValueError(
                f"Requests for care: {requests:,.0f} in one run is more than the {_MOST_REQUESTS:,} "
                "that can be simulated. Simulate fewer days, or fewer clinics at a time."
            )
        return self


def _listed(names: Sequence[str], table_label: str, known: Sequence[str], known_label: str) -> None:
    for number, name in enumerate(names, start=1):
        if name not in known:
            raise ValueError(
                f"{table_label}, row {number}: {name!r} is not in the table {known_label}. "
                "Add it there, or mend the spelling."
            )
