"""What a planner can set, and where each default comes from."""

from typing import Any, Self

from pydantic import model_validator

from models.inputs import Inputs, Row, column, field, table, unique_names

#: Keeps one SimPy replication to a few seconds, and one of the kernel to a few milliseconds.
MOST_PATIENTS = 100_000

_DEMAND: dict[str, Any] = {"basis": "published", "source": "Huang (2016), Table 5.2"}
_PAPER: dict[str, Any] = {"basis": "published", "source": "Huang (2016), Table 5.3"}
_TEXT: dict[str, Any] = {"basis": "published", "source": "Huang (2016), sections 5.2.3 and 5.2.4"}
_POSITION: dict[str, Any] = {
    "default": None,
    "unit": "degrees",
    "help": "Optional. Used for the map and for distances.",
    "basis": "assumed",
    "source": "Town centres from GeoNames and stand-in places, not addresses",
}


def name_key(name: str) -> str:
    """Centres are matched whatever their letter case and spacing."""
    return " ".join(name.split()).casefold()


class Site(Row):
    @property
    def position(self) -> tuple[float, float] | None:
        latitude, longitude = vars(self)["latitude"], vars(self)["longitude"]
        return None if latitude is None else (latitude, longitude)

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (vars(self)["latitude"] is None) != (vars(self)["longitude"] is None):
            raise ValueError("give both latitude and longitude, or leave both empty.")
        return self


class Clinic(Site):
    name: str = column("Clinic", **_DEMAND)
    visits: float = column(
        "Visits a day", low=0, high=5_000, help="Shoulder visits on an average working day.", **_DEMAND
    )
    centre: str | None = column(
        "MRI centre", default=None, help="Where its patients go for MRI. Empty means the nearest.", **_DEMAND
    )
    second_centre: str | None = column(
        "Second centre", default=None, help="Optional. For a clinic that splits its referrals.", **_DEMAND
    )
    second_share: float | None = column(
        "Share to second centre", default=None, unit="%", low=0, high=100, **_DEMAND
    )
    latitude: float | None = column("Latitude", low=-90, high=90, **_POSITION)
    longitude: float | None = column("Longitude", low=-180, high=180, **_POSITION)
    miles: float | None = column(
        "Miles to centre",
        default=None,
        low=0,
        high=2_000,
        help="Optional. One way by road to its main centre, in place of the straight line.",
    )

    @model_validator(mode="after")
    def _whole_split(self) -> Self:
        if self.second_centre and self.second_share is None:
            raise ValueError("give the share of referrals that goes to the second centre.")
        if self.second_share and not self.second_centre:
            raise ValueError("name the second centre, or leave its share empty.")
        return self


class Centre(Site):
    name: str = column("Centre", **_DEMAND)
    most_slots: float = column(
        "Most slots a day",
        default=5.0,
        low=0.1,
        high=500,
        help="The most MRI slots it can reserve for shoulder patients. Today's plan reserves them all.",
        **_TEXT,
    )
    latitude: float | None = column("Latitude", low=-90, high=90, **_POSITION)
    longitude: float | None = column("Longitude", low=-180, high=180, **_POSITION)


def _price(default: float, label: str, high: float = 100_000, **details: Any) -> Any:
    return field(default, label, unit="$", low=0, high=high, **_PAPER, **details)


def _health(default: float, label: str, unit: str, help: str) -> Any:
    return field(default, label, unit=unit, low=0, high=1, help=help, group="Health", **_PAPER)


def _percent(default: float, label: str, **details: Any) -> Any:
    return field(default, label, unit="%", low=0, high=100, **details)


class UltrasoundInputs(Inputs):
    quality: float = _percent(
        90.0,
        "Ultrasound accuracy, compared with MRI",
        help="At 100%, a surgeon with a portable machine is right as often as MRI is.",
        main=True,
        **_PAPER,
    )
    imaging_share: float = _percent(0.5, "Visits that need imaging", main=True, **_PAPER)
    machine_cost: float = _price(
        4_857.0, "Cost of a machine a year", 1e6, help="Its price spread over ten years.", main=True
    )
    mri_cost: float = _price(1_500.0, "Cost of an MRI scan", main=True)
    clinics: list[Clinic] = table(
        "ultrasound/clinics.csv",
        "Clinics",
        most=300,
        help="One row for each clinic that could have a machine. Give its name, visits and MRI centre.",
        main=True,
        **_DEMAND,
    )
    centres: list[Centre] = table(
        "ultrasound/centres.csv",
        "MRI centres",
        most=50,
        help="One row for each centre that the clinics name. Only the name is needed.",
        main=True,
        **_TEXT,
    )

    slot_share: float = _percent(
        50.0,
        "Cost of reserving a slot, as a share of a scan",
        help="What the centre gives up by holding a slot for shoulder patients, used or not.",
        group="Costs",
        **_TEXT,
    )
    ultrasound_cost: float = _price(114.0, "Cost of an ultrasound scan", group="Costs")
    visit_cost: float = _price(
        300.0, "Cost of a clinic visit", help="An MRI needs a second visit for its result.", group="Costs"
    )
    mile_cost: float = _price(0.575, "Cost of travel a mile", 100, group="Costs")
    usual_miles: float = field(
        10.0,
        "Distance to a centre, where unknown",
        unit="miles",
        low=0,
        high=2_000,
        help="One way. Used only where the tables give neither a distance nor both positions.",
        group="Costs",
    )

    mri_accuracy: float = _percent(95.0, "MRI diagnoses that are right", group="Health", **_PAPER)
    surgery_share: float = _percent(95.0, "Imaged patients who need surgery", group="Health", **_PAPER)
    surgery_wait_loss: float = _health(
        0.2, "Health lost waiting for surgery", "QALYs a year", "One QALY is a year in full health."
    )
    other_wait_loss: float = _health(
        0.04, "Health lost waiting for other treatment", "QALYs a year", "A fifth of the loss before surgery."
    )
    missed_surgery_loss: float = _health(
        0.16, "Health lost when needed surgery is missed", "QALYs", "For each patient wrongly diagnosed."
    )
    needless_surgery_loss: float = _health(
        0.04, "Health lost to needless surgery", "QALYs", "For each patient wrongly diagnosed."
    )

    years: int = field(
        1, "Years simulated", low=1, high=10, help="Results are yearly averages.", group="Time"
    )
    working_days: int = field(
        250,
        "Working days a year",
        low=20,
        high=365,
        source="Chosen to give the scale of the costs in Huang (2016), who states no horizon",
        group="Time",
    )
    visit_days: float = field(
        0.005, "Length of a clinic visit", unit="working days", low=0, high=1, group="Time", **_PAPER
    )
    result_days: float = field(
        0.0, "Time from an MRI to the second visit", unit="working days", low=0, high=120, group="Time"
    )
    longest_wait: int = field(
        250,
        "Longest wait for an MRI",
        unit="working days",
        low=1,
        high=1_000,
        help="After this a patient is scanned elsewhere, at the cost of a scan and a slot.",
        group="Time",
    )

    learning: bool = field(
        False,
        "Surgeons improve with practice",
        help="Each clinic starts at the ultrasound accuracy above, and improves with every scan it does.",
        group="Learning curve",
    )
    practised_quality: float = _percent(
        100.0, "Accuracy after long practice, compared with MRI", group="Learning curve"
    )
    halving_scans: float = field(
        20.0, "Scans that close half the gap", unit="scans", low=1, high=5_000, group="Learning curve"
    )

    @property
    def days(self) -> int:
        return self.years * self.working_days

    @property
    def patients_a_day(self) -> float:
        return sum(clinic.visits for clinic in self.clinics) * self.imaging_share / 100

    @model_validator(mode="after")
    def _clinics_have_centres(self) -> Self:
        unique_names([clinic.name for clinic in self.clinics], "Clinics")
        unique_names([name_key(centre.name) for centre in self.centres], "MRI centres")
        known = {name_key(centre.name) for centre in self.centres}
        listed = ", ".join(centre.name for centre in self.centres)
        all_placed = all(centre.position for centre in self.centres)
        for number, clinic in enumerate(self.clinics, start=1):
            for name in (clinic.centre, clinic.second_centre):
                if name and name_key(name) not in known:
                    raise ValueError(
                        f"Clinics, row {number}: there is no MRI centre called {name!r}. "
                        f"Add it to the MRI centres table first, or use one of {listed}."
                    )
            if not clinic.centre and len(known) > 1 and not (clinic.position and all_placed):
                raise ValueError(
                    f"Clinics, row {number}: name its MRI centre, one of {listed}. Or give the latitude "
                    "and longitude of this clinic and of every centre, and the nearest is used."
                )
        return self

    @model_validator(mode="after")
    def _can_be_simulated(self) -> Self:
        if (patients := self.patients_a_day * self.days) > MOST_PATIENTS:
            raise ValueError(
                f"About {patients:,.0f} patients would need imaging, and the model takes {MOST_PATIENTS:,} "
                "at most. Lower the years simulated, the visits a day or the visits that need imaging."
            )
        if self.learning and self.practised_quality < self.quality:
            raise ValueError(
                "Accuracy after long practice is below the ultrasound accuracy at the start. "
                "Raise it, or turn the learning curve off."
            )
        return self
