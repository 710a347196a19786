"""The inputs and plans as arrays, and the outputs from a replication's tallies.

The SimPy model and its kernel share these. Their clock counts whole seconds from the start of the first
working day, so that both settle simultaneous events in the same way.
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
TALLIES = 7


class System(NamedTuple):
    days: int
    #: Requests a day, and the patient group and nearest clinic, of each row of demand.
    rates: Array
    groups: Array
    homes: Array
    #: Chances, by patient group.
    virtual: Array
    no_show: Array
    booked: float
    away_factor: float
    #: Trip lengths [home, clinic].
    travel: Array
    #: Each panel's working day. This and the next three are in seconds.
    workday: Array
    visit: float
    reply: int
    patience: int
    visit_spread: float
    delay_days: int


class Layout(NamedTuple):
    """One plan, or a batch of them along a first axis."""

    #: [group, panel]: where each panel's part of the group ends, from 0 to 1.
    edges: Array
    clinics: Array
    #: Seconds for virtual care, which open each panel's day.
    virtual: Array
    #: Appointments in each panel's day.
    slots: Array

    def pick(self, row: int) -> "Layout":
        return Layout(*(part[row] for part in self))


class Requests(NamedTuple):
    """Everything left to chance in one replication, in order of time. No plan changes it."""

    #: In days. The fraction places a visit within its panel's session.
    when: Array
    group: Array
    home: Array
    kind: Array
    #: Uniform numbers that choose the panel, and whether an appointment is kept.
    panel_draw: Array
    show_draw: Array
    visit_seconds: Array


def build_system(inputs: PanelInputs) -> System:
    groups = {row.name: number for number, row in enumerate(inputs.groups)}
    clinics = {row.name: number for number, row in enumerate(inputs.clinics)}
    travel = 1 - np.eye(len(clinics))
    for trip in inputs.trips:
        ends = clinics[trip.origin], clinics[trip.destination]
        travel[ends] = travel[ends[::-1]] = trip.length
    return System(
        days=inputs.days,
        rates=np.array([row.requests for row in inputs.demand], float) * inputs.demand_level / 100,
        groups=np.array([groups[row.group] for row in inputs.demand], np.int64),
        homes=np.array([clinics[row.clinic] for row in inputs.demand], np.int64),
        virtual=np.array([row.virtual for row in inputs.groups]) / 100,
        no_show=np.array([row.no_show for row in inputs.groups]) / 100,
        booked=inputs.booked / 100,
        away_factor=1 + inputs.away_no_show / 100,
        travel=travel,
        workday=np.array([round(row.hours * HOUR) for row in inputs.panels], np.int64),
        visit=float(inputs.visit_minutes * MINUTE),
        reply=round(inputs.virtual_minutes * MINUTE),
        patience=round(inputs.patience_minutes * MINUTE),
        visit_spread=inputs.visit_spread / 100,
        delay_days=inputs.longest_delay_days,
    )


def lay_out(system: System, shares: Array, clinics: Array, virtual_hours: Array) -> Layout:
    """Plans from their shares [n, group, panel], clinics [n, panel] and virtual hours [n, panel]."""
    # Every request goes to some panel, whatever the shares add up to.
    running = np.where(shares.any(axis=-1, keepdims=True), shares, 1.0).cumsum(axis=-1)
    virtual = np.rint(virtual_hours * HOUR).astype(np.int64)
    slots = np.maximum((system.workday - virtual) // system.visit, 1).astype(np.int64)
    return Layout(running / running[..., -1:], np.rint(clinics).astype(np.int64), virtual, slots)


def summarise(inputs: PanelInputs, tallies: Array, worked: Array) -> Array:
    """Outputs [n, 7] from tallies [n, group, tally] and the seconds worked [n, panel]."""
    points = np.array(
        [
            [g.unserved_points, g.no_show_points, g.travel_points, g.wait_points / HOUR, g.reply_points / DAY]
            for g in inputs.groups
        ]
    )
    preferred = np.array([panel.hours * panel.preferred_load / 100 for panel in inputs.panels]) * inputs.days
    hours_off = np.abs(worked / HOUR - preferred).sum(axis=1)
    penalty = (tallies[:, :, :REQUESTS] * points).sum(axis=(1, 2)) + inputs.workload_points * hours_off
    total = tallies.sum(axis=1).T
    requests = np.maximum(total[REQUESTS], 1)
    came = np.maximum(total[REQUESTS] - total[VIRTUAL_REQUESTS] - total[NO_SHOWS], 1)
    return np.column_stack(
        [
            penalty / requests,
            100 * total[UNSERVED] / requests,
            total[CLINIC_WAIT] / came / MINUTE,
            total[REPLY_WAIT] / np.maximum(total[VIRTUAL_REQUESTS], 1) / HOUR,
            100 * total[NO_SHOWS] / requests,
            100 * total[TRAVEL] / came,
            hours_off / inputs.days / len(inputs.panels) * MINUTE,
        ]
    )
