"""The inputs, with the checks that their tables agree and that the demand can be met."""

from collections import Counter
from typing import Self

import numpy as np
from pydantic import model_validator

from models.inputs import unique_names
from models.specialists.network import Network, build_network, shortest_trips
from models.specialists.tables import Tables

_MOST_CLINICS = 100


class SpecialistInputs(Tables):
    """Tables that have been checked against each other."""

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        unique_names([row.name for row in self.specialties], "Specialties")
        self._check_services()
        self._check_trips()
        self._check_overlaps()
        _check_workable(build_network(self))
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
            if row.capacity is not None and (row.staffed or 0) > row.capacity:
                raise ValueError(f"{place}: more hours are staffed today than the capacity allows.")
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


def _check_workable(network: Network) -> None:
    """Refuse demand that, even on average, is beyond the capacity within its reach."""
    linked = np.isfinite(network.distance)
    regions = np.isfinite(shortest_trips(network.distance))
    # Each clinic with its neighbours, and each region that trips join up.
    groups = np.unique(np.vstack([linked, regions]), axis=0)
    for specialty, mean, capacity in zip(network.specialties, network.mean, network.capacity, strict=True):
        for clinic, asked, reach in zip(network.clinics, mean, linked, strict=True):
            if asked > (most := capacity[reach].max()):
                raise ValueError(
                    f"Demand and capacity: {specialty} at {clinic} needs {asked:,.0f} hours on average, and "
                    f"no clinic within its reach can staff more than {most:,.0f}. Raise a capacity, or add "
                    "a trip to a larger clinic."
                )
        for group in groups:
            if (asked := mean[group].sum()) > (most := capacity[linked[group].any(axis=0)].sum()):
                names = [network.clinics[number] for number in np.flatnonzero(group)]
                places = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
                raise ValueError(
                    f"Demand and capacity: {specialty} at {places} needs {asked:,.0f} hours on average, and "
                    f"the clinics within reach can staff only {most:,.0f}. Raise a capacity, or add a trip "
                    "to a clinic with room."
                )
