"""The inputs as the numbers that both simulations use."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.space import Array
from models.ultrasound.inputs import Centre, Clinic, UltrasoundInputs, name_key

_EARTH_RADIUS_MILES = 3958.8

#: A centre with fewer slots a day than this has none, which keeps the times of slots finite.
LEAST_SLOTS = 1e-9
#: A list settles within a few hundred patients of each centre. The warm-up aims at this many in all.
_WARM_UP_PATIENTS = 3_000
_WARM_UP_YEARS = (1, 4)


class Tallies(NamedTuple):
    """What a replication counts, of the patients who arrive within the horizon: numbers, or arrays."""

    ultrasounds: Any = 0.0
    #: The sum of the accuracies, relative to MRI, of the ultrasounds that were the last scan.
    ultrasound_skill: Any = 0.0
    #: Ultrasounds that were followed by an MRI.
    followed: Any = 0.0
    mris: Any = 0.0
    #: In working days.
    waited: Any = 0.0
    miles: Any = 0.0
    #: Slots used after the horizon, less those within it that earlier patients used.
    extra_slots: Any = 0.0
    elsewhere: Any = 0.0
    left_waiting: Any = 0.0

    @property
    def patients(self) -> Any:
        return self.ultrasounds + self.mris - self.followed


class Network(NamedTuple):
    """A route is a clinic with one of the centres it refers to."""

    clinic: Array
    centre: Array
    #: Patients a working day who need imaging.
    rate: Array
    #: There and back.
    miles: Array
    clinics: int
    centres: int
    #: The horizon runs from 0 to `days`. Before it, the waiting lists build up for `warm_up` days.
    days: float
    warm_up: float
    longest_wait: float
    #: Ultrasound's accuracy relative to MRI: at a clinic's first scan, and in the long run.
    first_skill: float
    final_skill: float
    #: The share of the gap between them that is left after each scan.
    gap_kept: float
    #: The share of ultrasounds that are unclear, and the extra errors of a clear one, relative to any one.
    unclear: float
    clear_errors: float


def network(inputs: UltrasoundInputs) -> Network:
    numbers = {name_key(centre.name): number for number, centre in enumerate(inputs.centres)}
    routes = []
    for number, clinic in enumerate(inputs.clinics):
        miles = [_miles(clinic, centre, inputs.usual_miles) for centre in inputs.centres]
        main = numbers[name_key(clinic.centre)] if clinic.centre else miles.index(min(miles))
        rate = clinic.visits * inputs.imaging_share / 100
        split = (clinic.second_share or 0) / 100
        routes.append(
            (number, main, rate * (1 - split), miles[main] if clinic.miles is None else clinic.miles)
        )
        if clinic.second_centre:
            second = numbers[name_key(clinic.second_centre)]
            routes.append((number, second, rate * split, miles[second]))
    clinics, centres, rates, one_way = map(np.array, zip(*routes, strict=True))
    return Network(
        clinic=clinics,
        centre=centres,
        rate=rates,
        miles=2.0 * one_way,
        clinics=len(inputs.clinics),
        centres=len(inputs.centres),
        days=float(inputs.days),
        warm_up=_warm_up(inputs),
        longest_wait=float(inputs.longest_wait),
        first_skill=inputs.quality / 100,
        final_skill=(inputs.practised_quality if inputs.learning else inputs.quality) / 100,
        gap_kept=0.5 ** (1 / inputs.halving_scans),
        unclear=inputs.unclear_share / 100,
        clear_errors=(100 - inputs.unclear_errors) / (100 - inputs.unclear_share),
    )


def _warm_up(inputs: UltrasoundInputs) -> float:
    if not (inputs.warm_up and inputs.patients_a_day):
        return 0.0
    shortest, longest = (years * inputs.working_days for years in _WARM_UP_YEARS)
    return float(min(max(_WARM_UP_PATIENTS / inputs.patients_a_day, shortest), longest))


def _miles(clinic: Clinic, centre: Centre, unknown: float) -> float:
    """The great-circle distance."""
    if clinic.position is None or centre.position is None:
        return unknown
    north, east, other_north, other_east = map(math.radians, (*clinic.position, *centre.position))
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    haversine = math.sin((north - other_north) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_MILES * math.asin(math.sqrt(min(haversine, 1.0)))
