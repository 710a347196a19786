"""What a planner tells us about demand, capacity and travel. Hours are all for one planning period."""

from typing import Literal

from models.inputs import Inputs, Row, column, field, table

_C1, _C2, _C5 = (f"Linz (2018), Table C.{number}" for number in (1, 2, 5))
_HOURS = {"unit": "hours", "low": 0, "high": 10_000_000}
_POINTS = {"unit": "$ or points an hour", "low": 0, "high": 10_000}


class Service(Row):
    clinic: str = column("Clinic", defines="clinics")
    specialty: str = column("Specialty", names="specialties")
    average: float = column("Average demand", **_HOURS, basis="published", source=_C1)
    spread: float = column("Standard deviation of demand", **_HOURS, basis="published", source=_C1)
    staffed: float | None = column(
        "Staffed today", default=None, **_HOURS,
        help="Blank: the usual cover. 0: patients go to the nearest clinic that has the specialty.",
    )  # fmt: skip
    capacity: float | None = column(
        "Capacity", default=None, **_HOURS, basis="published", source=_C5,
        help="The most hours that can be staffed here. Blank: no limit.",
    )  # fmt: skip
    shape: float | None = column(
        "Weibull shape", default=None, low=0.2, high=100, basis="published", source=_C1,
        help="Optional, and used only where Weibull fits are taken as typed.",
    )  # fmt: skip
    scale: float | None = column(
        "Weibull scale", default=None, **_HOURS | {"low": 0.001}, basis="published", source=_C1,
        help="Optional, and given together with the shape.",
    )  # fmt: skip


class Specialty(Row):
    name: str = column("Specialty")
    weight: float = column("Weight in the risk", default=1, low=0.01, high=100, basis="published", source=_C2)
    cost: float = column(
        "Cost of a staffed hour", default=1, **_POINTS | {"low": 0.001}, basis="published", source=_C5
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
    origin: str = column("Between", names="clinics")
    destination: str = column("And", names="clinics")
    penalty: float = column("Cost of travel", **_POINTS, help="For each hour of care given away from home.")


class Overlap(Row):
    specialty: str = column("Demand for", names="specialties")
    other: str = column("Also needs", names="specialties")
    share: float = column("Share of its hours", unit="%", low=0, high=100)


class Tables(Inputs):
    """Every input, each checked only on its own."""

    services: list[Service] = table(
        "specialists/services.csv", "Demand and capacity", most=500, main=True, basis="published",
        source="Linz (2018), Tables C.1 and C.5",
        help="A row for each specialty at each clinic, in specialist hours for one period, such as a month.",
    )  # fmt: skip
    trips: list[Trip] = table(
        "specialists/trips.csv", "Trips between clinics", least=0, most=5000, main=True, basis="published",
        source="Linz (2018), Table C.4, with its garbled fourth row taken from its fourth column",
        help="List each pair once. Patients are never sent between a pair that is left out.",
    )  # fmt: skip
    distribution: Literal["Gamma", "Normal", "Weibull"] = field(
        "Normal", "Pattern of demand", main=True, basis="published", source=_C1,
        help="All three keep the table's average and standard deviation. Normal demand is the most even, "
        "and is often zero where it varies a lot. Gamma and Weibull demand have rare, large surges.",
    )  # fmt: skip
    period: Literal["period", "week", "month", "year"] = field(
        "period", "The hours are for one", main=True,
        help="Name the period, and staffing is planned and reported in tenths of a post.",
    )  # fmt: skip
    post_hours: float = field(
        32, "Time with patients in a full-time post", unit="hours a week", low=1, high=80, main=True,
        help="On average, after leave.",
    )  # fmt: skip
    usual_cover: float = field(
        133, "Usual cover", unit="% of average demand", low=10, high=200, group="Specialties",
        help="Today's staffing, where the table leaves it blank.",
    )  # fmt: skip
    typed_fits: bool = field(
        False, "Take Weibull fits as typed", group="Simulation",
        help="A row's Weibull shape and scale then replace its average and standard deviation.",
    )  # fmt: skip
    in_money: bool = field(
        False, "Costs are money", group="Costs", help="Otherwise they are points, as in Linz (2018)."
    )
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
        100, "Cost of staff", unit="%", low=1, high=1000, group="Costs",
        help="Scales every specialty's cost of a staffed hour.",
    )  # fmt: skip
    travel_level: float = field(
        100,
        "Cost of travel",
        unit="%",
        low=0,
        high=1000,
        group="Costs",
        help="Scales the table of trips.",
    )
    draws: int = field(
        1000, "Periods of demand drawn", low=100, high=2000, group="Simulation", basis="published",
        source=_C2,
        help="The risk of a plan is worked out over this many imagined periods.",
    )  # fmt: skip
