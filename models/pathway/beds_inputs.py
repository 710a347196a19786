"""What a planner says about beds, and the pathway that it gives."""

import datetime
from typing import Any, Literal, NamedTuple, Self

from pydantic import model_validator

from models.inputs import Row, column, field, table, unique_names, validate
from models.pathway import checks, tables
from models.pathway.inputs import PathwayInputs, Patterns, optional_table, rows_for

_WINTER = (12, 1, 2)
_RANGE = "Leave it empty, and Carebound sets it from the admissions."
_VARIATION = "The standard deviation, as a share of the average."
_EXAMPLE = "An illustration of a small general hospital"


class Ward(Row):
    """A ward, or wards that share their beds."""

    name: str = column("Ward", defines="steps")
    beds: int = column("Beds today", low=0, high=50_000)
    occupied: int | None = column(
        "In use on the first day", default=None, low=0, high=50_000, help="Leave it empty for a usual day."
    )
    cost: float = column("Cost of a bed", default=400, unit="$ a day", low=0, high=1e9)
    outliers_to: str | None = column(
        "Outliers go to", names="wards", default=None, help="Another ward, when this one is full."
    )
    least: int | None = column("Fewest to try", default=None, low=0, high=50_000, help=_RANGE)
    most: int | None = column("Most to try", default=None, low=0, high=50_000, help=_RANGE)


class Admissions(Row):
    """Patients who are admitted alike, and who may move on to a second ward."""

    name: str = column("Patients", defines="groups")
    ward: str = column("Ward", names="wards")
    admissions: float = column("Admissions", unit="a day", low=0, high=10_000, help="On average, all week.")
    stay: float = column("Average stay", unit="days", low=0.01, high=1_000, help="Until ready to leave.")
    variation: float = column("Variation", default=110, unit="%", low=0, high=1_000, help=_VARIATION)
    planned: bool = column("Planned", default=False, help="Booked evenly, on weekdays, with no winter rise.")
    next_ward: str | None = column("Some move to", names="wards", along=("moving", "next_stay"), default=None)
    moving: float = column("Share who move", default=0, unit="%", low=0, high=100)
    next_stay: float | None = column("Average stay there", default=None, unit="days", low=0.01, high=1_000)
    next_variation: float = column(
        "Variation there", default=80, unit="%", low=0, high=1_000, help=_VARIATION
    )


class Stay(NamedTuple):
    """One group's stay in one ward."""

    group: Admissions
    step: str
    ward: str
    days: float
    variation: float
    admissions: float


def move_to(ward: str) -> str:
    """The name of the step for patients who come from another ward."""
    return f"Move to {ward}"


def _ready_in(ward: str) -> str:
    return f"Ready to leave {ward}"


class BedsInputs(Patterns):
    """Linked wards through a winter."""

    wards: list[Ward] = table(
        [
            {"name": "Medical", "beds": 124, "occupied": 116, "cost": 400, "outliers_to": "Surgical"},
            {"name": "Surgical", "beds": 56, "occupied": 42, "cost": 480},
            {"name": "Rehabilitation", "beds": 22, "occupied": 21, "cost": 320},
        ],
        "Wards",
        most=30,
        source=_EXAMPLE,
        main=True,
        opened=True,
    )
    patients: list[Admissions] = table(
        [
            {"name": "Medical", "ward": "Medical", "admissions": 16, "stay": 6}
            | {"next_ward": "Rehabilitation", "moving": 6, "next_stay": 20},
            {"name": "Emergency surgical", "ward": "Surgical", "admissions": 5, "stay": 4.5},
            {"name": "Planned surgical", "ward": "Surgical", "admissions": 4, "stay": 3, "planned": True},
        ],
        "Patients",
        most=40,
        help="Who is admitted, and for how long. Only the first four columns are needed.",
        source=_EXAMPLE,
        main=True,
        opened=True,
    )
    winter_rise: float = field(
        10.0,
        "Winter rise in admissions",
        unit="%",
        low=-50,
        high=200,
        help="December to February.",
        main=True,
    )
    delayed: float = field(
        12.0, "Discharges that are delayed", unit="%", low=0, high=100, help="They keep their bed.", main=True
    )
    target: float = field(4.0, "Target wait for a bed", unit="hours", low=0, high=10_000, main=True)
    share: float = field(
        90.0,
        "Share to be within the target",
        unit="%",
        low=1,
        high=100,
        main=True,
        sets_limits_on=("within_target",),
    )
    most_outliers: float = field(
        5.0,
        "Most outliers",
        unit="% of patients",
        low=0,
        high=100,
        group="Targets",
        sets_limits_on=("outliers",),
    )
    move_target: float = field(
        2.0, "Target wait to move ward", unit="days", low=0, high=365, group="Targets",
        help="Until a bed is free there, the patient blocks the one that they are in.",
    )  # fmt: skip
    when_full: Literal["wait", "are turned away"] = field("wait", "Patients with no bed", group="Stays")
    delay: float = field(6.0, "Average delay of a discharge", unit="days", low=0, high=365, group="Stays")
    quantiles: list[tables.Quantile] = optional_table(
        "Observed stays",
        "Stays",
        "Percentiles of stays, in place of their variation. The step is the ward.",
        20_000,
    )
    start_date: datetime.date = field(datetime.date(2026, 12, 1), "First day", group="The period")
    days: int = field(90, "Days to plan for", low=7, high=3_650, group="The period")

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        wards, groups = [ward.name for ward in self.wards], [group.name for group in self.patients]
        unique_names(wards, "Wards")
        unique_names(groups, "Patients")
        checks.check_known(self, "wards", ["outliers_to"], "ward", wards)
        checks.check_known(self, "patients", ["ward", "next_ward"], "ward", wards)
        checks.check_known(self, "quantiles", ["step"], "ward", wards)
        checks.check_known(self, "quantiles", ["group"], "group", groups)
        checks.check_quantiles(self)
        checks.check_patterns(self, groups)
        for where, ward in checks.numbered(self, "wards"):
            checks.check_range(where, ward.least, ward.beds, ward.most)
            if ward.outliers_to == ward.name:
                raise ValueError(
                    f"{where}: {ward.name} sends outliers to itself. Name another ward, or none."
                )
            if ward.most == 0:
                raise ValueError(f"{where}: {ward.name} could never have a bed. Raise Most to try above 0.")
        for where, group in checks.numbered(self, "patients"):
            if group.moving and (group.next_ward in (None, "", group.ward) or group.next_stay is None):
                raise ValueError(f"{where}: some move on, so name another ward and give their stay there.")
        if not any(group.admissions for group in self.patients):
            raise ValueError("Patients, row 1: nobody is admitted. Give some admissions above 0.")
        self.as_pathway()
        return self

    def unused(self) -> dict[str, str]:
        unused = {"most_outliers": "It only sets a limit, and a limit typed in the question overrules it."}
        if not self.delayed:
            unused["delay"] = "No discharge is delayed."
        if not any(group.moving for group in self.patients):
            unused["move_target"] = "Nobody moves ward."
        if self.when_full != "wait":
            unused |= dict.fromkeys(["target", "move_target"], "Nobody waits.")
        return super().unused() | unused

    def stays(self) -> list[Stay]:
        """Each group's first stay, and then the second stays."""
        first = [Stay(it, it.ward, it.ward, it.stay, it.variation, it.admissions) for it in self.patients]
        return first + [
            Stay(
                it,
                move_to(it.next_ward),
                it.next_ward,
                it.next_stay,
                it.next_variation,
                it.admissions * it.moving / 100,
            )
            for it in self.patients
            if it.moving and it.next_ward and it.next_stay
        ]

    def as_pathway(self) -> PathwayInputs:
        present = self._present()
        resources = [
            {"name": it.name, "count": it.beds, "least": it.least, "most": it.most, "cost": it.cost}
            for it in self.wards
        ]
        groups = [
            {"name": it.name, "arrivals": it.admissions, "first_step": it.ward, "booked": it.planned}
            for it in self.patients
        ]
        return validate(
            PathwayInputs,
            self.patterns()
            | self._seasons()
            | self._journeys()
            | {"resources": resources, "groups": groups, "present": present}
            | {"time_unit": "hours", "target": self.target, "share": self.share, "target_for": "first wait"}
            | {
                "start": "today" if present else "steady state",
                "start_date": self.start_date,
                "days": self.days,
            },
        )

    def _seasons(self) -> dict[str, Any]:
        months: list[dict[str, Any]] = []
        weekdays: list[Any] = list(self.weekdays)
        for group in self.patients:
            levels = {row.month: row.level for row in rows_for(group.name, self.months)}
            if not group.planned:
                levels |= {month: levels.get(month, 100) * (1 + self.winter_rise / 100) for month in _WINTER}
            elif not any(row.group == group.name for row in self.weekdays):
                working = {"Mon-Fri": 140, "Sat-Sun": 0}
                weekdays += [{"days": days, "level": it, "group": group.name} for days, it in working.items()]
            months += [{"month": month, "level": it, "group": group.name} for month, it in levels.items()]
        return {"months": months, "weekdays": weekdays}

    def _journeys(self) -> dict[str, Any]:
        wards, turned_away = {ward.name: ward for ward in self.wards}, self.when_full != "wait"
        steps: dict[str, dict[str, Any]] = {}
        delays: dict[str, dict[str, Any]] = {}
        routes: list[dict[str, Any]] = []
        durations: list[dict[str, Any]] = []
        quantiles: list[dict[str, Any]] = []
        for group, step, ward, stay, variation, _ in self.stays():
            is_first, own = step == ward, {"step": step, "group": group.name}
            steps[step] = {"name": step, "resource": ward, "mean": 24 * stay} | (
                {"when_full": "leave" if turned_away else "wait", "overflow": wards[ward].outliers_to}
                if is_first
                else {"when_full": "leave" if turned_away else "block", "target": 24 * self.move_target}
            )
            points = rows_for(group.name, [point for point in self.quantiles if point.step == ward])
            quantiles += [own | {"percentile": point.percentile, "time": point.time} for point in points]
            shape = "observed" if points else "lognormal"
            durations.append(own | {"mean": 24 * stay, "variation": variation, "shape": shape})
            moving = group.moving if is_first else 0
            if moving:
                routes.append(own | {"to": move_to(str(group.next_ward)), "share": moving})
            if self.delayed:
                delays[ward] = {"name": _ready_in(ward), "mean": 24 * self.delay, "variation": 100} | {
                    "resource": ward,
                    "overflow": wards[ward].outliers_to,
                    "keeps_place": True,
                }
                routes.append(own | {"to": _ready_in(ward), "share": (100 - moving) * self.delayed / 100})
        every_step = [*steps.values(), *delays.values()]
        return {"steps": every_step, "routes": routes, "durations": durations, "quantiles": quantiles}

    def _present(self) -> list[dict[str, Any]]:
        """Each ward's patients on the first day, shared among its stays by the beds that those fill."""
        if all(ward.occupied is None for ward in self.wards):
            return []
        rows = []
        for ward in self.wards:
            stays = [it for it in self.stays() if it.ward == ward.name]
            fills = [(step, group.name, stay * rate) for group, step, _, stay, _, rate in stays]
            if self.delayed:
                for group, step, *_, rate in stays:
                    going_home = rate * (1 - group.moving / 100 * (step == ward.name))
                    fills.append(
                        (_ready_in(ward.name), group.name, going_home * self.delayed / 100 * self.delay)
                    )
            total = sum(beds for *_, beds in fills)
            occupied, so_far, placed = (
                min(total, ward.beds) if ward.occupied is None else ward.occupied,
                0.0,
                0,
            )
            for step, name, beds in fills if total else []:
                so_far += beds
                count = round(occupied * so_far / total) - placed
                placed += count
                rows.append({"step": step, "group": name, "patients": count, "state": "started"})
        return rows
