"""What a planner can set, and where each default comes from."""

from typing import Any, Literal, Self

from pydantic import model_validator

from models.inputs import Inputs, Row, column, field, table, unique_names

#: Keeps one SimPy replication to a few seconds, and one of the kernel to a few milliseconds.
MOST_PATIENTS = 100_000

_DEMAND: dict[str, Any] = {"basis": "published", "source": "Huang (2016), Table 5.2"}
_PAPER: dict[str, Any] = {"basis": "published", "source": "Huang (2016), Table 5.3"}
_PAPERS_GUESS: dict[str, Any] = {"basis": "assumed", "source": "Huang (2016), Table 5.3, which assumes it"}
_TEXT: dict[str, Any] = {"basis": "published", "source": "Huang (2016), sections 5.2.3 and 5.2.4"}
_LEFT_OUT: dict[str, Any] = {"basis": "assumed", "source": "Huang (2016) leaves it out"}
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
        "MRI centre",
        names="centres",
        default=None,
        help="Where its patients go for MRI. Empty means the nearest.",
        **_DEMAND,
    )
    second_centre: str | None = column(
        "Second centre",
        names="centres",
        along=("second_share",),
        default=None,
        help="Optional. For a clinic that splits its referrals.",
        **_DEMAND,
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
    most_slots: float | None = column(
        "Most slots a day",
        default=None,
        low=0.1,
        high=500,
        help="The most MRI slots it could reserve for shoulder patients. Empty leaves plenty of room.",
        **_TEXT,
    )
    slots_today: float | None = column(
        "Slots a week today",
        default=None,
        low=0,
        high=3_500,
        help="The MRI slots it reserves now. Empty assumes enough for its referrals.",
    )
    latitude: float | None = column("Latitude", low=-90, high=90, **_POSITION)
    longitude: float | None = column("Longitude", low=-180, high=180, **_POSITION)


def _price(default: float, label: str, high: float = 100_000, **details: Any) -> Any:
    return field(default, label, unit="$", low=0, high=high, **_PAPER | details)


def _health(default: float, label: str, unit: str, help: str, origin: dict[str, Any] = _PAPERS_GUESS) -> Any:
    return field(default, label, unit=unit, low=0, high=1, help=help, group="Health", **origin)


def _percent(default: float, label: str, **details: Any) -> Any:
    return field(default, label, unit="%", low=0, high=100, **details)


class UltrasoundInputs(Inputs):
    quality: float = _percent(
        90.0,
        "Ultrasound accuracy, compared with MRI",
        help="At 100%, a surgeon with a portable machine is right as often as MRI is.",
        main=True,
        source="Huang (2016), Table 5.3, tries 70%, 80% and 90%, with no source",
    )
    imaging_share: float = _percent(0.5, "Visits that need imaging", main=True, **_PAPER)
    machine_cost: float = _price(
        4_857.0,
        "Cost of a machine a year",
        1e6,
        help="Its price spread over its life.",
        main=True,
        source="Huang (2016), Table 5.3, which assumes a life of ten years",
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
        source="Huang (2016), section 5.2.3, which assumes it",
    )
    elsewhere_premium: float = field(
        50.0,
        "Premium for a scan elsewhere, as a share of a scan",
        unit="%",
        low=0,
        high=1_000,
        help="Paid on top of a scan and a slot, when no reserved slot comes within the longest wait.",
        source="An illustration",
        group="Costs",
    )
    training_cost: float = _price(
        0.0, "Cost of training a year, for each machine", 1e6, group="Costs", **_LEFT_OUT
    )
    wrong_diagnosis_cost: float = _price(
        0.0,
        "Cost of a wrong diagnosis",
        1e7,
        help="Further visits, scans and treatment.",
        group="Costs",
        **_LEFT_OUT,
    )
    ultrasound_cost: float = _price(114.0, "Cost of an ultrasound scan", group="Costs")
    visit_cost: float = _price(
        300.0,
        "Cost of a clinic visit",
        help="An MRI needs a second visit for its result.",
        group="Costs",
        **_PAPERS_GUESS,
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

    mri_accuracy: float = _percent(95.0, "MRI diagnoses that are right", group="Health", **_PAPERS_GUESS)
    surgery_share: float = _percent(95.0, "Imaged patients who need surgery", group="Health", **_PAPERS_GUESS)
    surgery_wait_loss: float = _health(
        0.2, "Health lost waiting for surgery", "QALYs a year", "One QALY is a year in full health.", _PAPER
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

    unclear_share: float = field(
        0.0,
        "Ultrasounds that are unclear",
        unit="%",
        low=0,
        high=90,
        help="Above 0, a plan can send these patients on for an MRI.",
        group="Unclear ultrasounds",
        **_LEFT_OUT,
    )
    unclear_errors: float = _percent(
        60.0,
        "Ultrasound's extra errors that fall in unclear scans",
        help="These are the errors that a following MRI would prevent.",
        source="An illustration",
        group="Unclear ultrasounds",
    )

    slots_per: Literal["day", "week"] = field(
        "day",
        "Plans give slots for each",
        help="The unit of the slots in every plan, typed or found.",
        group="Time",
        **_TEXT,
    )
    warm_up: bool = field(
        True,
        "Start with the waiting lists that the plan builds up",
        help="Otherwise they start empty, which flatters a plan with few spare slots.",
        source="A plan is judged as it would run year after year",
        group="Time",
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
        0.005, "Length of a clinic visit", unit="working days", low=0, high=1, group="Time", **_PAPERS_GUESS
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
        help="After this a patient is scanned elsewhere, at a premium.",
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
    def week(self) -> int:
        """Working days a week."""
        return max(5, round(self.working_days / 52))

    @property
    def slot_days(self) -> int:
        """The working days for which a plan gives its slots."""
        return self.week if self.slots_per == "week" else 1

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
        if self.unclear_errors < self.unclear_share:
            raise ValueError(
                "Ultrasound's extra errors that fall in unclear scans: this makes unclear scans more "
                f"accurate than clear ones. Give at least {self.unclear_share:g}%."
            )
        for number, centre in enumerate(self.centres, start=1):
            if centre.most_slots and (centre.slots_today or 0) > round(centre.most_slots * self.week, 9):
                raise ValueError(
                    f"MRI centres, row {number}: its slots a week today are more than its most slots a day "
                    "allow. Raise the most, or leave it empty."
                )
        if self.learning and self.practised_quality < self.quality:
            raise ValueError(
                "Accuracy after long practice is below the ultrasound accuracy at the start. "
                "Raise it, or turn the learning curve off."
            )
        return self
