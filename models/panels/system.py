"""The inputs and plans as arrays, which the SimPy model and its kernel share.

Their clock counts whole seconds from the start of the first working day, so that both settle simultaneous
events in the same way. It skips the days when the clinics are closed.
"""

from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.panels.inputs import PanelInputs

MINUTE, HOUR, DAY = 60, 3600, 86400
#: Kinds of request.
BOOKED, WALK_IN, VIRTUAL = range(3)
#: What is tallied for each patient group. The first five carry points.
UNSERVED, NO_SHOWS, TRAVEL, CLINIC_WAIT, REPLY_WAIT, REQUESTS, VIRTUAL_REQUESTS = range(7)
WALK_INS, WALK_INS_SEEN, SEEN_BY_OWN, TALLIES = range(7, 11)
#: What is tallied for each panel: seconds worked, requests for an appointment, and their days of waiting.
WORKED, BOOKINGS, BOOKING_DAYS, PANEL_TALLIES = range(4)
#: Patients change lists this many at a time, or in a small practice the second.
_BATCH, _SMALL_BATCH, _SMALL_PRACTICE = 50, 10, 2_500


class System(NamedTuple):
    """A practice's inputs."""

    #: Requests of the first `warm_up` days fill the books and are not counted. Then `days` are.
    warm_up: int
    days: int
    #: Requests a day, patients, patient group and nearest clinic, of each row of demand.
    rates: Array
    patients: Array
    groups: Array
    homes: Array
    #: Chances, by patient group.
    virtual: Array
    no_show: Array
    booked: float
    away_factor: float
    #: Trip lengths [home, clinic], and pairs of a row of demand and a clinic, from the shortest trip up.
    travel: Array
    nearest_first: Array
    stay_local: bool
    cover: bool
    batch: int
    #: The part of each day that is worked [panel, weekday].
    rota: Array
    #: When work ends [panel, weekday]. This and the next three are in seconds.
    closes: Array
    visit: float
    reply: int
    patience: int
    visit_spread: float
    delay_days: int


class Layout(NamedTuple):
    """One plan."""

    #: [row of demand, panel]: the share of the row's patients who are on the panel's list.
    mix: Array
    #: [from panel, to panel]: the patients moved to even out the lists.
    transfers: Array
    clinics: Array
    #: Panels of one team share their walk-ins.
    teams: Array
    #: [panel, weekday]: when virtual care ends and visits begin, the appointments, and those not kept back.
    opens: Array
    slots: Array
    bookable: Array
    #: [panel, weekday]: the panel over whose session this one's walk-ins arrive.
    hosts: Array
    #: Appointments already taken on the first morning.
    backlog: Array


class Requests(NamedTuple):
    """Everything left to chance in one replication, in order of time. No plan changes it."""

    #: In days. The fraction places a visit within its panel's session.
    when: Array
    row: Array
    kind: Array
    #: Uniform numbers that choose the panel, and whether an appointment is kept.
    panel_draw: Array
    show_draw: Array
    visit_seconds: Array


def build_system(inputs: PanelInputs) -> System:
    """The inputs as arrays."""
    numbers = {row.name: number for number, row in enumerate(inputs.groups)}
    clinics = {row.name: number for number, row in enumerate(inputs.clinics)}
    travel = 1 - np.eye(len(clinics))
    for trip in inputs.trips:
        ends = clinics[trip.origin], clinics[trip.destination]
        travel[ends] = travel[ends[::-1]] = trip.length
    demand, rota = [row for row in inputs.requests() if row.requests > 0], inputs.rota()
    rates = np.array([row.requests for row in demand], float)
    groups = np.array([numbers[row.group] for row in demand], np.int64)
    homes = np.array([clinics[row.clinic] for row in demand], np.int64)
    patients = rates * inputs.days_a_year / np.array([row.requests_a_year for row in inputs.groups])[groups]
    if any(panel.patients is not None for panel in inputs.panels):
        patients = _as_listed(inputs, patients, _served_at(inputs, _distances(travel))[homes])
    by_length = np.argsort(_distances(travel)[homes], axis=None, kind="stable")
    return System(
        warm_up=inputs.longest_delay_days + 1,
        days=inputs.days,
        rates=rates * inputs.demand_level / 100,
        patients=patients,
        groups=groups,
        homes=homes,
        virtual=np.array([row.virtual for row in inputs.groups]) / 100,
        no_show=np.array([row.no_show for row in inputs.groups]) / 100,
        booked=inputs.booked / 100,
        away_factor=1 + inputs.away_no_show / 100,
        travel=travel,
        nearest_first=np.column_stack(np.divmod(by_length, len(clinics))),
        stay_local=inputs.stay_local,
        cover=inputs.cover,
        batch=_BATCH if patients.sum() > _SMALL_PRACTICE else _SMALL_BATCH,
        rota=rota,
        closes=np.rint(rota * [[row.hours * HOUR] for row in inputs.panels]).astype(np.int64),
        visit=float(inputs.visit_minutes * MINUTE),
        reply=round(inputs.virtual_minutes * MINUTE),
        patience=round(inputs.patience_minutes * MINUTE),
        visit_spread=inputs.visit_spread / 100,
        delay_days=inputs.longest_delay_days,
    )


def todays_shares(inputs: PanelInputs, system: System) -> Array:
    """[group, panel], in %: each area's patients are at their nearest clinic, split as its lists are."""
    lists = inputs.lists()
    weights = np.tile(lists, (len(system.rates), 1))
    if inputs.stay_local:
        weights *= _served_at(inputs, _distances(system.travel))[system.homes, None] == _clinics(inputs)
    requests = system.rates[:, None] * weights / weights.sum(axis=1, keepdims=True)
    totals = np.array([requests[system.groups == group].sum(axis=0) for group in range(len(inputs.groups))])
    totals[~totals.any(axis=1)] = lists
    return 100 * totals / totals.sum(axis=1, keepdims=True)


def _distances(travel: Array) -> Array:
    """Trip lengths, with a patient's own clinic nearer than any other that is no distance away."""
    return travel - np.eye(len(travel))


def _clinics(inputs: PanelInputs) -> Array:
    names = [clinic.name for clinic in inputs.clinics]
    return np.array([names.index(panel.clinic) for panel in inputs.panels])


def _served_at(inputs: PanelInputs, distances: Array) -> Array:
    """For each area, the nearest clinic that has a list today."""
    staffed = np.bincount(_clinics(inputs), inputs.lists(), len(distances)) > 0
    return np.where(staffed, distances, np.inf).argmin(axis=1)


def _as_listed(inputs: PanelInputs, patients: Array, served_at: Array) -> Array:
    """Each row's patients, scaled so that each clinic has as many as its lists hold."""
    listed = np.bincount(_clinics(inputs), inputs.lists(), len(inputs.clinics))
    return patients * listed[served_at] / np.bincount(served_at, patients)[served_at]
