"""What a planner says about an emergency department, and the pathway that it gives."""

import datetime
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from models.inputs import Row, column, field, table, unique_names, validate
from models.pathway import checks
from models.pathway.flows import Flows
from models.pathway.inputs import FIRST_DAY, PathwayInputs, Patterns
from models.pathway.roster import Roster
from models.pathway.tables import TIME_OF_DAY, Days
from models.pathway.week import EVERY_DAY, HOUR

CLINICIANS, CUBICLES, MAJORS, MINORS = "Clinicians", "Cubicles", "Majors", "Minors"
_MAJORS_SEEN, _MINORS_SEEN, _BOARDING = "Majors assessment", "Minors assessment", "Waiting for a ward bed"
#: A review after tests takes this share of a first assessment's time.
_REVIEW = 0.4
#: A roster that is not given is taken to be this busy.
_USUAL_LOAD = 0.9
#: A shift does at least this share of the work in the hours that it alone covers.
_LEAST_COVER = 0.8
_RANGE = "Leave it empty, and Carebound sets it from the attendances."
_VISIT, _RUN = "A visit", "The run"


class RosterShift(Row):
    """A shift of doctors and others who see patients on their own."""

    name: str = column("Shift")
    start: float = column("Starts", **TIME_OF_DAY, help="Such as 08:30.")
    end: float = column("Ends", **TIME_OF_DAY, help="It may end on the next day.")
    clinicians: int | None = column(
        "Clinicians today",
        default=None,
        low=0,
        high=1_000,
        help="If it is empty, today is taken to be enough for the shift's average work, at 90% busy.",
    )
    cost: float = column("Cost of one", default=110, unit="$ an hour", low=0, high=1e9)
    days: Days = column("Days", default=EVERY_DAY, help="The days on which it starts, such as Mon-Fri.")
    least: int | None = column(
        "Fewest to try",
        default=None,
        low=0,
        high=1_000,
        help="If it is empty, nearly enough for the hours that no other shift covers.",
    )
    most: int | None = column("Most to try", default=None, low=0, high=1_000, help=_RANGE)


class EmergencyInputs(Patterns):
    """Triage, assessment, tests, review and the wait for a bed, with majors seen before minors."""

    attendances: float = field(200.0, "Attendances", unit="a day", low=1, high=5_000, main=True)
    clinician_minutes: float = field(
        40.0, "Clinician's time for a patient", unit="minutes", low=1, high=600, main=True,
        help="On average, with notes, reviews and a share of breaks.",
    )  # fmt: skip
    admitted: float = field(25.0, "Patients admitted", unit="%", low=0, high=100, main=True)
    bed_wait: float = field(
        90.0, "Wait for a ward bed", unit="minutes", low=0, high=10_000, main=True,
        help="On average, from the decision to admit. No roster shortens it.",
    )  # fmt: skip
    share: float = field(
        85.0, "Share to leave within four hours", unit="%", low=1, high=100, main=True,
        sets_limits_on=("within_target",),
    )  # fmt: skip
    roster: list[RosterShift] = table(
        [
            {"name": "Day", "start": 8, "end": 16, "cost": 100},
            {"name": "Middle", "start": 12, "end": 20, "cost": 105},
            {"name": "Evening", "start": 16, "end": 24, "cost": 115},
            {"name": "Night", "start": 0, "end": 8, "cost": 140},
        ],
        "Roster",
        most=30,
        help="The shifts, and who works them today. Add rows for weekends, or to try new shifts.",
        source="An illustration",
        main=True,
        opened=True,
    )
    hours_allowed: float = field(
        4.0, "Target time in the department", unit="hours", low=0.1, high=72, group="Targets"
    )
    most_leaving: float = field(
        5.0, "Most who leave unseen", unit="%", low=0, high=100, group="Targets", sets_limits_on=("gave_up",)
    )
    majors: float = field(
        40.0, "Patients in majors", unit="%", low=0, high=100, group=_VISIT,
        help="They go first and take twice as long. Everyone who is admitted is counted among them.",
    )  # fmt: skip
    triage_minutes: float = field(
        12.0, "Booking in and triage", unit="minutes", low=0, high=600, group=_VISIT
    )
    majors_tested: float = field(80.0, "Majors who have tests", unit="%", low=0, high=100, group=_VISIT)
    minors_tested: float = field(30.0, "Minors who have tests", unit="%", low=0, high=100, group=_VISIT)
    test_minutes: float = field(60.0, "Wait for results", unit="minutes", low=0, high=1_440, group=_VISIT)
    variation: float = field(
        60.0, "Variation in these times", unit="%", low=0, high=300, group=_VISIT,
        help="The standard deviation, as a share of the average.",
    )  # fmt: skip
    patience: float = field(
        8.0, "Minors who leave for each hour's wait", unit="%", low=0.01, high=90, group=_VISIT
    )
    cubicles: int | None = field(
        None, "Cubicles in majors", low=1, high=1_000, group=_VISIT,
        help="A patient keeps one until leaving. If it is empty, there are always enough.",
    )  # fmt: skip
    start_date: datetime.date = field(FIRST_DAY, "First day", help="It sets the month.", group=_RUN)
    days: int = field(14, "Days measured in one run", low=7, high=3_650, group=_RUN)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        unique_names([shift.name for shift in self.roster], "Roster")
        for where, shift in checks.numbered(self, "roster"):
            checks.check_range(where, shift.least, shift.clinicians, shift.most)
        if all(shift.most == 0 for shift in self.roster):
            raise ValueError("Roster, row 1: nobody is ever on duty. Raise Most to try above 0.")
        checks.check_patterns(self, [MAJORS, MINORS])
        self.as_pathway()
        return self

    def unused(self) -> dict[str, str]:
        return super().unused() | {
            "most_leaving": "It only sets a limit, and a limit typed in the question overrules it."
        }

    def as_pathway(self) -> PathwayInputs:
        roster = Roster(Flows(self._pathway([{"count": 0, "least": 0}] * len(self.roster))))
        covers, load = np.array([it.hours for it in roster.levers if it.shift]), roster.offered_load[:, 0]
        on_duty, numbers = covers.sum(axis=0), []
        for shift, hours in zip(self.roster, covers, strict=True):
            # Left to itself, the cheapest roster lets a queue build all night and clears it by day.
            alone = load[hours & (on_duty == 1)]
            least = max(int(_LEAST_COVER * alone.mean()), 1) if len(alone) else 0
            usual = round((load[hours] / on_duty[hours]).sum() / max(hours.sum(), 1) / _USUAL_LOAD)
            count = shift.clinicians
            if count is None:
                count = int(np.clip(usual, max(least, 1) if shift.least is None else shift.least, shift.most))
            numbers.append(
                {"count": count, "least": min(least, count) if shift.least is None else shift.least}
            )
        return self._pathway(numbers)

    def _pathway(self, numbers: list[dict[str, int]]) -> PathwayInputs:
        resources: list[dict[str, Any]] = [{"name": CLINICIANS}]
        if self.cubicles:
            resources.append({"name": CUBICLES} | dict.fromkeys(["count", "least", "most"], self.cubicles))
        shifts = [
            shift.model_dump(exclude={"clinicians"})
            | {"resource": CLINICIANS, "cost": shift.cost * ((shift.end - shift.start) % 24 or 24)}
            | own
            for shift, own in zip(self.roster, numbers, strict=True)
        ]
        return validate(
            PathwayInputs,
            self.patterns()
            | self._visit()
            | {"resources": resources, "shifts": shifts, "start_date": self.start_date, "days": self.days}
            | {"time_unit": "minutes", "target": HOUR * self.hours_allowed, "share": self.share}
            | {"target_for": "whole stay"},
        )

    def _visit(self) -> dict[str, Any]:
        majors = max(self.majors, self.admitted) / 100
        admitted = self.admitted / majors if majors else 0
        loads = [1 + _REVIEW * tested / 100 for tested in (self.majors_tested, self.minors_tested)]
        minutes = self.clinician_minutes / (2 * majors * loads[0] + (1 - majors) * loads[1])
        # Only a step that does not keep the last place takes a new one, so a clinician is never kept.
        seen = {"resource": CLINICIANS, "keeps_place": True}
        in_cubicle = {"resource": CUBICLES, "also": CLINICIANS} if self.cubicles else seen
        leaving = {"patience": HOUR / -np.log1p(-self.patience / 100), "patience_varies": True}
        steps: list[dict[str, Any]] = [
            {"name": "Triage", "mean": self.triage_minutes},
            {"name": _MAJORS_SEEN, "mean": 2 * minutes, "priority": 2} | in_cubicle,
            {"name": _MINORS_SEEN, "mean": minutes, "priority": 2} | seen | leaving,
            {"name": "Tests", "mean": self.test_minutes, "keeps_place": True},
            {"name": "Review", "mean": _REVIEW * minutes} | seen,
            {"name": _BOARDING, "mean": self.bed_wait, "keeps_place": True},
        ]
        routes = [
            ("Triage", _MAJORS_SEEN, 100, MAJORS),
            ("Triage", _MINORS_SEEN, 100, MINORS),
            (_MAJORS_SEEN, "Tests", self.majors_tested, MAJORS),
            (_MAJORS_SEEN, _BOARDING, min(admitted, 100) * (1 - self.majors_tested / 100), MAJORS),
            (_MINORS_SEEN, "Tests", self.minors_tested, MINORS),
            ("Tests", "Review", 100, None),
            ("Review", _BOARDING, min(admitted, 100), MAJORS),
        ]
        return {
            "groups": [
                {"name": MAJORS, "arrivals": self.attendances * majors, "first_step": "Triage"},
                {
                    "name": MINORS,
                    "arrivals": self.attendances * (1 - majors),
                    "first_step": "Triage",
                    "priority": 2,
                },
            ],
            "steps": [step | {"variation": self.variation} for step in steps],
            "durations": [{"step": "Review", "group": MAJORS, "mean": 2 * _REVIEW * minutes}],
            "routes": [dict(zip(("step", "to", "share", "group"), route, strict=True)) for route in routes],
        }
