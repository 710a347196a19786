"""The inputs as arrays [specialty, clinic], the drawing of demand, and what a plan scores on it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import gamma, gammaln, ndtr, ndtri

from engine.space import Array

if TYPE_CHECKING:
    from models.specialists.inputs import SpecialistInputs


class Staffing(NamedTuple):
    """A plan: where each clinic's demand is served, and the hours staffed. Both [specialty, clinic]."""

    served_by: Array
    hours: Array


@dataclass(frozen=True, eq=False)
class Network:
    clinics: list[str]
    specialties: list[str]
    #: Demand before mixing is `scale` × an exponential to the power 1 / `shape`,
    #: or else `centre` + `spread` × a standard normal, and never below zero.
    weibull: bool
    centre: Array
    spread: Array
    shape: Array
    scale: Array
    #: [to, from]: the share of one specialty's demand that falls on another's staff, times the demand level.
    mixing: Array
    #: Expected hours, after mixing.
    mean: Array
    #: The table's averages after mixing, and the most hours that could be of use. These two rest on the
    #: tables alone, so that a plan stays valid when other inputs change.
    stated: Array
    most_hours: Array
    capacity: Array
    #: The table of trips [clinic, clinic]: infinite for a pair that is left out.
    distance: Array
    #: By specialty.
    weight: Array
    cost: Array
    travel_factor: Array
    threshold: Array
    unfamiliarity: Array
    worst_share: float
    draws: int

    @property
    def needed(self) -> Array:
        return self.stated > 0

    @property
    def routes(self) -> Array:
        """[specialty, from, to]: where demand may be sent."""
        return self.needed[:, :, None] & np.isfinite(self.distance) & (self.most_hours > 0)[:, None, :]

    def draw(self, rng: np.random.Generator) -> Array:
        """Hours of demand [specialty, clinic, draw]."""
        standard = rng.standard_exponential if self.weibull else rng.standard_normal
        return self._demand(standard((*self.mean.shape, self.draws)))

    def draw_evenly(self, rng: np.random.Generator) -> Array:
        """A Latin hypercube: each clinic gets its fair share of surges, so a plan fits less to luck."""
        ranks = rng.permuted(np.tile(np.arange(self.draws), (*self.mean.shape, 1)), axis=-1)
        chances = (ranks + 0.5) / self.draws
        return self._demand(-np.log(chances) if self.weibull else ndtri(chances))

    def _demand(self, standard: Array) -> Array:
        if self.weibull:
            own = self.scale[..., None] * standard ** (1 / self.shape[..., None])
        else:
            own = np.maximum(self.centre[..., None] + self.spread[..., None] * standard, 0)
        return np.tensordot(self.mixing, own, 1)

    def overheads(self, specialty: int, clusterings: Array) -> tuple[Array, Array]:
        """The penalties for travel and for unfamiliarity of one specialty's clusterings [n, clinic]."""
        mean, own = self.mean[specialty], np.arange(len(self.clinics))
        loads = (clusterings[:, None, :] == own[:, None]) @ mean
        return (
            self.travel_factor[specialty] * (self.distance[own, clusterings] @ mean),
            self.unfamiliarity[specialty] * np.maximum(loads - self.threshold[specialty], 0).sum(axis=1),
        )

    def penalties(self, plan: Staffing) -> dict[str, float]:
        travel, unfamiliarity = np.sum(
            [self.overheads(i, row[None]) for i, row in enumerate(plan.served_by)], 0
        )
        staffing = self.cost @ plan.hours.sum(axis=1)
        parts = {"staffing": staffing, "travel": travel[0], "unfamiliarity": unfamiliarity[0]}
        return {name: float(value) for name, value in {"penalty": sum(parts.values()), **parts}.items()}

    def score(self, plan: Staffing, demand: Array) -> dict[str, float]:
        unstaffed = np.maximum(pooled(plan, demand) - plan.hours[..., None], 0).sum(axis=1)
        risks = (tail_weights(unstaffed, self.worst_share) * unstaffed).sum(axis=1)
        in_use = (plan.hours * (plan.served_by == np.arange(len(self.clinics)))).sum(axis=1)
        asked = self.mean.sum(axis=1)
        return {
            "risk": float(self.weight @ risks),
            **self.penalties(plan),
            "cover": float(100 * (in_use[asked > 0] / asked[asked > 0]).min()),
            "shortfall": float(unstaffed.mean(axis=1).sum()),
        }


def tail_weights(values: Array, worst_share: float) -> Array:
    """Weights along the last axis that average the worst `values`: their conditional value at risk."""
    tail = worst_share * values.shape[-1]
    whole = int(tail)
    worst = np.argpartition(-values, whole, axis=-1)[..., : whole + 1]
    weights = np.zeros(values.shape)
    np.put_along_axis(weights, worst, np.append(np.ones(whole), tail - whole) / tail, axis=-1)
    return weights


def pooled(plan: Staffing, demand: Array) -> Array:
    """The demand [specialty, clinic, draw] that reaches each serving clinic."""
    clinics = np.arange(plan.served_by.shape[1])
    return (plan.served_by[:, None, :] == clinics[:, None]).astype(float) @ demand


def weibull_from_moments(mean: Array, spread: Array) -> tuple[Array, Array]:
    """The shapes and scales with these means and standard deviations."""
    shapes = np.geomspace(1e6, 0.2, 4000)
    variation = np.sqrt(np.maximum(np.expm1(gammaln(1 + 2 / shapes) - 2 * gammaln(1 + 1 / shapes)), 0))
    shape = np.interp(spread / np.where(mean > 0, mean, 1), variation, shapes)
    return shape, mean / gamma(1 + 1 / shape)


def build_network(inputs: "SpecialistInputs") -> Network:
    clinics = {name: n for n, name in enumerate(dict.fromkeys(row.clinic for row in inputs.services))}
    specialties = {row.name: n for n, row in enumerate(inputs.specialties)}

    def by_service(name: str, blank: float = 0.0) -> Array:
        values = np.zeros((len(specialties), len(clinics)))
        for row in inputs.services:
            value = getattr(row, name)
            values[specialties[row.specialty], clinics[row.clinic]] = blank if value is None else value
        return values

    def by_specialty(name: str) -> Array:
        return np.array([getattr(row, name) for row in inputs.specialties], float)

    centre, spread, capacity = by_service("average"), by_service("spread"), by_service("capacity", np.inf)
    shape, scale = weibull_from_moments(centre, spread)
    fitted = (by_service("shape") > 0) & (centre > 0)
    shape, scale = np.where(fitted, by_service("shape"), shape), np.where(fitted, by_service("scale"), scale)
    z = centre / np.maximum(spread, 1e-9)
    normal_mean = centre * ndtr(z) + spread * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    weibull_mean = scale * gamma(1 + 1 / shape)

    mixing = np.zeros((len(specialties), len(specialties)))
    for overlap in inputs.overlaps:
        mixing[specialties[overlap.other], specialties[overlap.specialty]] += overlap.share / 100
    mixing += np.diag(np.maximum(1 - mixing.sum(axis=0), 0))
    distance = np.where(np.eye(len(clinics)), 0, np.inf)
    for trip in inputs.trips:
        ends = clinics[trip.origin], clinics[trip.destination]
        distance[ends] = distance[ends[::-1]] = trip.penalty
    # Twice a surge of four standard deviations in a specialty's whole demand.
    surge = np.maximum(normal_mean, weibull_mean).sum(axis=1) + 4 * np.sqrt((spread**2).sum(axis=1))
    weibull, level = inputs.distribution == "Weibull", inputs.demand_level / 100
    return Network(
        clinics=list(clinics),
        specialties=list(specialties),
        weibull=weibull,
        centre=centre,
        spread=spread,
        shape=shape,
        scale=scale,
        mixing=level * mixing,
        mean=level * mixing @ (weibull_mean if weibull else normal_mean),
        stated=mixing @ centre,
        most_hours=np.minimum(capacity, np.ceil(2 * mixing @ surge / 100)[:, None] * 100),
        capacity=capacity,
        distance=distance,
        weight=by_specialty("weight"),
        cost=by_specialty("cost") * inputs.staffing_level / 100,
        travel_factor=by_specialty("travel_factor") * inputs.travel_level / 100,
        threshold=by_specialty("threshold"),
        unfamiliarity=by_specialty("unfamiliarity"),
        worst_share=inputs.worst_share / 100,
        draws=inputs.draws,
    )


def check_workable(network: Network) -> None:
    """For validators: refuse demand that, even on average, is beyond the capacity within its reach."""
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


def shortest_trips(distance: Array) -> Array:
    for via in range(len(distance)):
        distance = np.minimum(distance, distance[:, via, None] + distance[via])
    return distance
