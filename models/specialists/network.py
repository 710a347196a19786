"""The inputs as arrays [specialty, clinic], the drawing of demand, and what a plan scores on it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.specialists.demand import Demand
from models.specialists.tables import Tables

_WEEKS = {"week": 1, "month": 52 / 12, "year": 52}


class Staffing(NamedTuple):
    """A plan: where each clinic's demand is served, and the hours staffed. Both [specialty, clinic]."""

    served_by: Array
    hours: Array


@dataclass(frozen=True, eq=False)
class Network:
    clinics: list[str]
    specialties: list[str]
    #: Before mixing.
    demand: Demand
    #: [to, from]: the share of one specialty's demand that falls on another's staff, times the demand level.
    mixing: Array
    #: Expected hours, after mixing.
    mean: Array
    #: The table's averages after mixing, and the most hours that could be of use. These two rest on the
    #: tables alone, so that a plan stays valid when other inputs change.
    stated: Array
    most_hours: Array
    capacity: Array
    #: The hours typed as staffed today: NaN where blank.
    staffed: Array
    #: Hours are planned in multiples of this. A post's hours are None where the period is not named.
    step: float
    post: float | None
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
        return np.tensordot(self.mixing, self.demand.draw(rng, self.draws), 1)

    def draw_evenly(self, rng: np.random.Generator) -> Array:
        """A Latin hypercube: each clinic gets its fair share of surges, so a plan fits less to luck."""
        ranks = rng.permuted(np.tile(np.arange(self.draws), (*self.mean.shape, 1)), axis=-1)
        return np.tensordot(self.mixing, self.demand.quantiles((ranks + 0.5) / self.draws), 1)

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

    def asked(self, plan: Staffing) -> Array:
        """The average demand [specialty, clinic] that reaches each serving clinic."""
        return pooled(plan, self.mean[..., None])[..., 0]

    def score(self, plan: Staffing, demand: Array) -> dict[str, float]:
        """Every output, on these draws of demand."""
        short = unstaffed(plan, demand)
        in_use = (plan.hours * (plan.served_by == np.arange(len(self.clinics)))).sum(axis=1)
        total, asked = self.mean.sum(axis=1), self.asked(plan)
        return {
            "risk": float(self.weight @ tail_mean(short, self.worst_share)),
            **self.penalties(plan),
            "cover": float(100 * (in_use[total > 0] / total[total > 0]).min()),
            "shortfall": float(short.mean(axis=1).sum()),
            "hours_short": float(tail_mean(short.sum(axis=0), self.worst_share)),
            "unstaffed": float(100 * short.sum() / (demand.sum() or 1)),
            "site_cover": float(100 * (plan.hours[asked > 0] / asked[asked > 0]).min()),
        }


def tail_weights(values: Array, worst_share: float) -> Array:
    """Weights along the last axis that average the worst `values`: their conditional value at risk."""
    if worst_share == 1:
        return np.full(values.shape, 1 / values.shape[-1])
    tail = worst_share * values.shape[-1]
    whole = int(tail)
    worst = np.argpartition(-values, whole, axis=-1)[..., : whole + 1]
    weights = np.zeros(values.shape)
    np.put_along_axis(weights, worst, np.append(np.ones(whole), tail - whole) / tail, axis=-1)
    return weights


def tail_mean(values: Array, worst_share: float) -> Array:
    """The mean of the worst `values`, along the last axis."""
    return (tail_weights(values, worst_share) * values).sum(axis=-1)


def unstaffed(plan: Staffing, demand: Array) -> Array:
    """The hours [specialty, draw] that no staff are there for."""
    return np.maximum(pooled(plan, demand) - plan.hours[..., None], 0).sum(axis=1)


def pooled(plan: Staffing, demand: Array) -> Array:
    """The demand [specialty, clinic, draw] that reaches each serving clinic."""
    clinics = np.arange(plan.served_by.shape[1])
    return (plan.served_by[:, None, :] == clinics[:, None]).astype(float) @ demand


def build_network(inputs: Tables) -> Network:
    """The inputs as arrays."""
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
    demand, staffed = Demand.matching(inputs.distribution, centre, spread), by_service("staffed", np.nan)
    if inputs.distribution == "Weibull" and inputs.typed_fits:
        typed = (by_service("shape") > 0) & (centre > 0)
        shape = np.where(typed, by_service("shape"), demand.shape)
        demand = Demand("Weibull", shape, np.where(typed, by_service("scale"), demand.scale))

    mixing = np.zeros((len(specialties), len(specialties)))
    for overlap in inputs.overlaps:
        mixing[specialties[overlap.other], specialties[overlap.specialty]] += overlap.share / 100
    mixing += np.diag(np.maximum(1 - mixing.sum(axis=0), 0))
    distance = np.where(np.eye(len(clinics)), 0, np.inf)
    for trip in inputs.trips:
        ends = clinics[trip.origin], clinics[trip.destination]
        distance[ends] = distance[ends[::-1]] = trip.penalty
    # Twice a surge of four standard deviations in a specialty's whole demand. Plans stored with a typed
    # Weibull fit, or a normal whose cut at zero added to it, may rest on a mean above the table's.
    typed_mean = Demand("Weibull", np.maximum(by_service("shape"), 0.2), by_service("scale")).mean
    highest = np.maximum(
        Demand("Normal", centre / np.maximum(spread, 1e-9), np.maximum(spread, 1e-9)).mean, typed_mean
    )
    surge = (highest * (centre > 0)).sum(axis=1) + 4 * np.sqrt((spread**2).sum(axis=1))
    useful = np.fmax(np.ceil(2 * mixing @ surge / 100)[:, None] * 100, 2 * staffed)
    most_hours, level, post = np.minimum(capacity, useful), inputs.demand_level / 100, _post_hours(inputs)
    return Network(
        clinics=list(clinics),
        specialties=list(specialties),
        demand=demand,
        mixing=level * mixing,
        mean=level * mixing @ demand.mean,
        stated=mixing @ centre,
        most_hours=most_hours,
        capacity=capacity,
        staffed=staffed,
        step=_step(post, (mixing @ centre).sum(axis=1), capacity),
        post=post,
        distance=distance,
        weight=by_specialty("weight"),
        cost=by_specialty("cost") * inputs.staffing_level / 100,
        travel_factor=by_specialty("travel_factor") * inputs.travel_level / 100,
        threshold=by_specialty("threshold"),
        unfamiliarity=by_specialty("unfamiliarity"),
        worst_share=inputs.worst_share / 100,
        draws=inputs.draws,
    )


def _post_hours(inputs: Tables) -> float | None:
    """A post's hours in the period, rounded so that a tenth of it is a plain number."""
    if inputs.period not in _WEEKS:
        return None
    hours = inputs.post_hours * _WEEKS[inputs.period]
    return float(round(hours, -1 if hours >= 100 else 0))


def _step(post: float | None, totals: Array, capacity: Array) -> float:
    """A tenth of a post, or else a power of ten. It is made finer where it would dwarf a service."""
    smallest = totals[totals > 0].min()
    step, most = (post / 10, smallest / 5) if post else (1e6, smallest / 500)
    while step > capacity[capacity > 0].min(initial=most):
        step /= 10
    return float(f"{step:.6g}")


def shortest_trips(distance: Array) -> Array:
    """The table of trips, with each trip by its shortest route."""
    for via in range(len(distance)):
        distance = np.minimum(distance, distance[:, via, None] + distance[via])
    return distance
