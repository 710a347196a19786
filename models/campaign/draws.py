"""The campaign's random inputs and timetable, which the SimPy model and its kernel share.

The clinic's clock runs only while it is open.
"""

from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.campaign.outlook import SATURDAY
from models.campaign.setup import (
    EARLY_HOURS,
    LAB_HOURS,
    LATE_HOURS,
    NURSES,
    ON_DUTY,
    PATTERN,
    QUIET_STAFF,
    QUIET_WEEKS,
    SATURDAY_HOURS,
    WEEKEND_HOURS,
    WEEKS,
    Setup,
)
from models.kernels import exponential, kernel, stream, uniform

STAFF, PATIENT, OFF_SITE = range(3)


class Draws(NamedTuple):
    """Everything left to chance. People are in order of arrival, and 0 minutes means not wanted."""

    #: The share of all visits that are expected before this one.
    places: Array
    groups: Array
    draw_minutes: Array
    shot_minutes: Array
    #: By day: what routine work does to the planned plates, and a number that rounds them up or down.
    plate_factors: Array
    plate_rounding: Array


@kernel
def _look_up(chance: Array, groups: Array, steps: Array, mean: float, uptake: Array) -> Array:
    """Times from a table of quantiles. Those who do not want the service fall on its last row, of zeros."""
    times, last = np.empty(len(groups)), len(steps) - 1
    stretch = np.empty(len(uptake))
    for group in range(len(uptake)):
        stretch[group] = last / max(uptake[group], 1e-15)
    for person in range(len(groups)):
        place = uniform(chance) * stretch[groups[person]]
        step = np.uint64(min(int(place), last))
        times[person] = mean * (steps[step, 0] + place * steps[step, 1])
    return times


@kernel
def draw(setup: Setup, seed: np.uint64) -> Draws:
    """One replication's people, and the laboratory's luck."""
    people, lab = stream(seed, 0), stream(seed, 1)
    turnout = 1 + setup.turnout_doubt * (2 * uniform(people) - 1)
    staff, patients = round(setup.staff * turnout), round(setup.patients * turnout)
    count = staff + patients
    groups, not_here = np.empty(count, np.uint8), patients + round(staff * setup.off_site)
    for person in range(count):
        ticket = int(uniform(people) * (count - person))
        is_patient, is_not_here = int(ticket < patients), int(ticket < not_here)
        patients, not_here = patients - is_patient, not_here - is_not_here
        groups[person] = OFF_SITE * is_not_here - is_patient
    # Running sums of exponential gaps, scaled to end at one, are uniform numbers already in order.
    places, total = _look_up(people, groups, setup.gap_steps, 1.0, np.ones(3)), 0.0
    for person in range(count):
        total += places[person]
        places[person] = total
    scale = 1 / (total + exponential(people))
    for person in range(count):
        places[person] *= scale
    draws = _look_up(people, groups, setup.service_steps, setup.draw_minutes, setup.takes_test)
    shots = _look_up(people, groups, setup.service_steps, setup.shot_minutes, setup.takes_shot)
    days = len(setup.kinds)
    factors, rounding = np.empty(days), np.empty(days)
    for day in range(days):
        factors[day], rounding[day] = 1 + setup.plate_spread * (2 * uniform(lab) - 1), uniform(lab)
    pace = 1 + setup.pace_doubt * (2 * uniform(stream(seed, 2)) - 1)
    return Draws(places, groups, draws, shots, pace * factors, rounding)


@kernel
def timetable(setup: Setup, plan: Array) -> tuple[Array, Array]:
    """The minutes for which the clinic and the laboratory open, on each day that is followed."""
    days = 7 * int(plan[WEEKS]) + setup.follow_up_days
    clinic, lab = np.zeros(days, np.int64), np.zeros(days, np.int64)
    clinic_hours = (0.0, plan[EARLY_HOURS], plan[LATE_HOURS], plan[WEEKEND_HOURS], plan[WEEKEND_HOURS])
    lab_hours = (0.0, plan[LAB_HOURS], plan[LAB_HOURS], plan[SATURDAY_HOURS], 0.0)
    for day in range(setup.first_day, days):
        clinic[day], lab[day] = 60 * clinic_hours[setup.kinds[day]], 60 * lab_hours[setup.kinds[day]]
    return clinic, lab


@kernel
def arrival_times(setup: Setup, plan: Array, places: Array, open_minutes: Array) -> Array:
    """On the clinic's clock. Appointments fill the opening hours evenly, and walk-ins follow their curve."""
    days = 7 * int(plan[WEEKS])
    planned = open_minutes[:days].sum()
    times, walk_ins = np.empty(len(places)), setup.walk_ins[int(plan[WEEKEND_HOURS] > 0), int(plan[WEEKS])]
    person, before, opened = 0, 0.0, 0
    for day in range(days):
        share = open_minutes[day] / planned if plan[PATTERN] else walk_ins[day]
        pace = open_minutes[day] / max(share, 1e-300)
        while person < len(places) and places[person] < before + share:
            times[person] = opened + (places[person] - before) * pace
            person += 1
        before, opened = before + share, opened + open_minutes[day]
    for straggler in range(person, len(places)):  # Rounding can leave the shares just short of one.
        times[straggler] = planned
    return times


@kernel
def changeover(plan: Array, open_minutes: Array) -> float:
    """When the quiet weeks begin, on the clinic's clock. Whoever comes later is seen by the lighter team."""
    if plan[QUIET_WEEKS] == 0:
        return np.inf
    return float(open_minutes[: 7 * int(plan[WEEKS] - plan[QUIET_WEEKS])].sum())


@kernel
def teams(plan: Array) -> tuple[tuple[int, int], tuple[int, int]]:
    """Nurses and phlebotomists at full strength, and in the quiet weeks."""
    nurses, on_duty, quiet = int(plan[NURSES]), int(plan[ON_DUTY]), int(plan[QUIET_STAFF])
    kept = -(-quiet * nurses // on_duty)  # The same share of nurses, rounded up.
    return (nurses, on_duty - nurses), (kept, quiet - kept)


@kernel
def wage_minutes(setup: Setup, plan: Array, open_minutes: Array, handover: float, end: float) -> Array:
    """The paid minutes of nurses and of phlebotomists. The full team stays until `handover`."""
    paid, opened = np.array([handover, end]), 0
    for day in range(len(open_minutes)):
        if setup.kinds[day] >= SATURDAY:
            for until, clock in enumerate((handover, end)):
                paid[until] += setup.weekend_premium * min(max(clock - opened, 0), open_minutes[day])
        opened += open_minutes[day]
    full, quiet = teams(plan)
    later = paid[1] - paid[0]
    return np.array([full[0] * paid[0] + quiet[0] * later, full[1] * paid[0] + quiet[1] * later])


@kernel
def weekly_minutes(plan: Array) -> float:
    """The clinic's opening time from Monday to Friday."""
    return 60 * (3 * plan[EARLY_HOURS] + 2 * plan[LATE_HOURS])
