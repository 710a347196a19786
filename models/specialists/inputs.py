"""What a planner tells us about demand, capacity and travel. Hours are all for one planning period."""

from collections import Counter
from typing import Literal, Self

from pydantic import model_validator

from models.inputs import Inputs, Row, column, field, table, unique_names
from models.specialists.network import build_network, check_workable

_C1, _C2, _C5 = (f"Linz (2018), Table C.{number}" for number in (1, 2, 5))
_HOURS = {"unit": "hours", "low": 0, "high": 10_000_000}
_POINTS = {"unit": "points an hour", "low": 0, "high": 10_000}
_MOST_CLINICS = 100


class Service(Row):
    clinic: str = column("Clinic")
    specialty: str = column("Specialty")
    average: float = column("Average demand", **_HOURS, basis="published", source=_C1)
    spread: float = column("Standard deviation of demand", **_HOURS, basis="published", source=_C1)
    capacity: float | None = column(
        "Capacity", default=None, **_HOURS, basis="published", source=_C5,
        help="The most hours that can be staffed here. Blank: no limit.",
    )  # fmt: skip
    shape: float | None = column(
        "Weibull shape", default=None, low=0.2, high=100, basis="published", source=_C1,
        help="Optional. Blank: worked out from the average and the standard deviation.",
    )  # fmt: skip
    scale: float | None = column(
        "Weibull scale", default=None, **_HOURS | {"low": 0.001}, basis="published", source=_C1,
        help="Optional, and given together with the shape.",
    )  # fmt: skip


class Specialty(Row):
    name: str = column("Specialty")
    weight: float = column("Weight in the risk", default=1, low=0.01, high=100, basis="published", source=_C2)
    cost: float = column(
        "Staffing penalty", default=1, **_POINTS | {"low": 0.001}, basis="published", source=_C5
    )
    travel_factor: float = column(
        "Travel multiplier", default=1, low=0, high=100, basis="published", source="Linz (2018), Table C.4",
        help="Multiplies the table of trips for this specialty.",
    )  # fmt: skip
    threshold: float = column(
        "Unfamiliar above", default=0, **_HOURS, basis="published", source=_C5,
        help="Above this average demand at one clinic, patients seldom see a specialist they know.",
    )  # fmt: skip
    unfamiliarity: float = column(
        "Unfamiliarity penalty", default=0, **_POINTS, basis="published", source=_C5
    )


class Trip(Row):
    origin: str = column("Between")
    destination: str = column("And")
    penalty: float = column("Travel penalty", **_POINTS, help="For each hour of care given away from home.")


class Overlap(Row):
    specialty: str = column("Demand for")
    other: str = column("Also needs")
    share: float = column("Share of its hours", unit="%", low=0, high=100)


class SpecialistInputs(Inputs):
    services: list[Service] = table(
        "specialists/services.csv", "Demand and capacity", most=500, main=True, basis="published",
        source="Linz (2018), Tables C.1 and C.5",
        help="One row for each specialty at each clinic, in specialist hours for one period, such as a year.",
    )  # fmt: skip
    trips: list[Trip] = table(
        "specialists/trips.csv", "Trips between clinics", least=0, most=5000, main=True, basis="published",
        source="Linz (2018), Table C.4, with its garbled fourth row taken from its fourth column",
        help="List each pair once. Patients are never sent between a pair that is left out.",
    )  # fmt: skip
    distribution: Literal["Normal", "Weibull"] = field(
        "Normal", "Pattern of demand", main=True, basis="published", source=_C1,
        help="Normal demand varies evenly about its average, and counts as zero when it falls below. "
        "Weibull demand has rare, large surges.",
    )  # fmt: skip
    demand_level: float = field(
        100, "Demand", unit="%", low=10, high=200, main=True,
        help="Scales all demand. 110 is a tenth more than the table.",
    )  # fmt: skip
    worst_share: float = field(
        5, "Worst periods counted as risk", unit="%", low=1, high=25, main=True, basis="published",
        source=_C2, help="At 5, the risk is the average shortfall in the worst period in twenty.",
    )  # fmt: skip
    specialties: list[Specialty] = table(
        "specialists/specialties.csv", "Specialties", most=12, group="Specialties", basis="published",
        source="Linz (2018), Tables C.2, C.4 and C.5",
    )  # fmt: skip
    overlaps: list[Overlap] = table(
        "specialists/overlaps.csv", "Patients with several conditions", least=0, most=200,
        group="Specialties", basis="published", source="Linz (2018), Table C.3",
        help="The share of one specialty's demand that another specialty's staff must meet.",
    )  # fmt: skip
    staffing_level: float = field(
        100, "Staffing penalty", unit="%", low=1, high=1000, group="Penalties",
        help="Scales every specialty's penalty for a staffed hour.",
    )  # fmt: skip
    travel_level: float = field(
        100,
        "Travel penalty",
        unit="%",
        low=0,
        high=1000,
        group="Penalties",
        help="Scales the table of trips.",
    )
    draws: int = field(
        1000, "Periods of demand drawn", low=100, high=2000, group="Simulation", basis="published",
        source=_C2,
        help="The risk of a plan is worked out over this many imagined periods.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        unique_names([row.name for row in self.specialties], "Specialties")
        self._check_services()
        self._check_trips()
        self._check_overlaps()
        check_workable(build_network(self))
        return self

    def _check_services(self) -> None:
        known, seen = {row.name for row in self.specialties}, set()
        for number, row in enumerate(self.services, start=1):
            place = f"Demand and capacity, row {number}"
            if not row.clinic.strip():
                raise ValueError(f"{place}: the clinic's name is empty.")
            if row.specialty not in known:
                raise ValueError(_unlisted(place, row.specialty, "Specialties"))
            if (row.clinic, row.specialty) in seen:
                raise ValueError(f"{place}: {row.specialty} at {row.clinic} is listed twice.")
            if (row.shape is None) != (row.scale is None):
                raise ValueError(f"{place}: give both the Weibull shape and scale, or leave both blank.")
            if row.spread > 10 * row.average:
                raise ValueError(f"{place}: the standard deviation can be at most ten times the average.")
            seen.add((row.clinic, row.specialty))
        if not any(row.average for row in self.services):
            raise ValueError("Demand and capacity: every average is zero. Enter some demand.")
        if (count := len({clinic for clinic, _ in seen})) > _MOST_CLINICS:
            raise ValueError(
                f"Demand and capacity: {count} clinics is more than the {_MOST_CLINICS} allowed."
            )

    def _check_trips(self) -> None:
        known, seen = {row.clinic for row in self.services}, set()
        for number, trip in enumerate(self.trips, start=1):
            place, pair = f"Trips between clinics, row {number}", frozenset((trip.origin, trip.destination))
            if unknown := sorted(pair - known):
                raise ValueError(_unlisted(place, unknown[0], "Demand and capacity"))
            if len(pair) == 1 or pair in seen:
                raise ValueError(f"{place}: list each pair of different clinics only once.")
            seen.add(pair)

    def _check_overlaps(self) -> None:
        known, passed_on = {row.name for row in self.specialties}, Counter[str]()
        for number, row in enumerate(self.overlaps, start=1):
            place = f"Patients with several conditions, row {number}"
            if unknown := sorted({row.specialty, row.other} - known):
                raise ValueError(_unlisted(place, unknown[0], "Specialties"))
            if row.specialty == row.other:
                raise ValueError(f"{place}: name two different specialties. The rest stays with the first.")
            passed_on[row.specialty] += round(row.share * 1e6)
            if passed_on[row.specialty] > 100e6:
                raise ValueError(f"{place}: the shares of {row.specialty} add up to more than 100%.")


def _unlisted(place: str, name: str, table_label: str) -> str:
    return f"{place}: {name!r} is not in the table {table_label}. Add it there, or mend the spelling."
