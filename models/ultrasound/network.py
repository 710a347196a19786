"""The inputs as the numbers that both simulations use."""

import math
from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.ultrasound.inputs import Centre, Clinic, UltrasoundInputs, name_key

_EARTH_RADIUS_MILES = 3958.8

#: A centre with fewer slots a day than this has none, which keeps the times of slots finite.
LEAST_SLOTS = 1e-9
#: What one replication counts, over the whole horizon. Waits are in working days.
TALLIES = ("ultrasounds", "ultrasound_skill", "mris", "waited", "miles", "extra_slots", "left_waiting")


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
    days: float
    longest_wait: float
    #: Ultrasound's accuracy relative to MRI: at a clinic's first scan, and in the long run.
    first_skill: float
    final_skill: float
    #: The share of the gap between them that is left after each scan.
    gap_kept: float

    def referrals(self, machines: Array) -> Array:
        """Patients a day on each route who go for MRI."""
        return self.rate * (machines[self.clinic] == 0)

    def demand(self, machines: Array) -> Array:
        """Referrals a day to each centre."""
        return np.bincount(self.centre, self.referrals(machines), self.centres)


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
        longest_wait=float(inputs.longest_wait),
        first_skill=inputs.quality / 100,
        final_skill=(inputs.practised_quality if inputs.learning else inputs.quality) / 100,
        gap_kept=0.5 ** (1 / inputs.halving_scans),
    )


def _miles(clinic: Clinic, centre: Centre, unknown: float) -> float:
    """The great-circle distance."""
    if clinic.position is None or centre.position is None:
        return unknown
    north, east, other_north, other_east = map(math.radians, (*clinic.position, *centre.position))
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    haversine = math.sin((north - other_north) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_MILES * math.asin(math.sqrt(min(haversine, 1.0)))
