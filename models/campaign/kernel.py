"""The campaign's random inputs, and the compiled twin of `clinic` and `lab`.

A plan is a row of the scenario's decisions. The clinic's clock runs only while it is open.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.campaign.setup import Setup
from models.kernels import exponential, kernel, stream, uniform

WEEKS, PATTERN, NURSES, EARLY_HOURS, LATE_HOURS, LAB_HOURS, SATURDAY_HOURS, PLATES = range(8)
STAFF, PATIENT, OFF_SITE = range(3)
_DAY = 24 * 60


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
    days = setup.walk_ins.shape[1] + setup.follow_up_days
    factors, rounding = np.empty(days), np.empty(days)
    for day in range(days):
        factors[day], rounding[day] = 1 + setup.plate_spread * (2 * uniform(lab) - 1), uniform(lab)
    return Draws(places, groups, draws, shots, factors, rounding)


@kernel
def timetable(setup: Setup, plan: Array) -> tuple[Array, Array]:
    """The minutes for which the clinic and the laboratory open, on each day that is followed."""
    days = 7 * int(plan[WEEKS]) + setup.follow_up_days
    clinic, lab = np.zeros(days, np.int64), np.zeros(days, np.int64)
    for day in range(setup.first_day, days):
        weekday = (day + setup.first_weekday) % 7
        if weekday < 5:
            clinic[day] = 60 * plan[EARLY_HOURS if weekday < 3 else LATE_HOURS]
        if weekday < 6:
            lab[day] = 60 * plan[LAB_HOURS if weekday < 5 else SATURDAY_HOURS]
    return clinic, lab


@kernel
def arrival_times(setup: Setup, plan: Array, places: Array, open_minutes: Array) -> Array:
    """On the clinic's clock. Appointments fill the opening hours evenly, and walk-ins follow their curve."""
    days = 7 * int(plan[WEEKS])
    planned = open_minutes[:days].sum()
    times = np.empty(len(places))
    person, before, opened = 0, 0.0, 0
    for day in range(days):
        share = open_minutes[day] / planned if plan[PATTERN] else setup.walk_ins[int(plan[WEEKS]), day]
        pace = open_minutes[day] / max(share, 1e-300)
        while person < len(places) and places[person] < before + share:
            times[person] = opened + (places[person] - before) * pace
            person += 1
        before, opened = before + share, opened + open_minutes[day]
    for straggler in range(person, len(places)):  # Rounding can leave the shares just short of one.
        times[straggler] = planned
    return times


@kernel
def _occupy(free: Array, until: float) -> None:
    """Keep the first station to fall free busy until then. `free` stays sorted."""
    last = np.uint32(len(free) - 1)
    for station in range(last):
        later = free[station + 1]
        free[station], until = later if later < until else until, later if later > until else until
    free[last] = until


@kernel
def _serve(setup: Setup, nurse_count: int, draws: Draws, arrivals: Array) -> tuple[Array, Array]:
    """When each person's blood draw begins (or 0), and when they leave.

    Nobody is overtaken by a later arrival, so people can be booked in order. Only those sent on by a
    phlebotomist must be held over, until it is known whether a nurse starts someone else meanwhile.
    """
    groups, draw_minutes, shot_minutes = draws.groups, draws.draw_minutes, draws.shot_minutes
    nurses, phlebotomists = np.zeros(nurse_count), np.zeros(max(setup.stations - nurse_count, 1))
    if nurse_count == setup.stations:
        phlebotomists[0] = np.inf
    drawn, leaves = np.empty(len(arrivals)), np.empty(len(arrivals))
    held, held_count, first_ready = np.empty(len(arrivals), np.uint32), 0, np.inf
    for person in range(len(arrivals) + 1):
        now = arrivals[person] if person < len(arrivals) else 1e300
        while first_ready <= max(nurses[0], now):
            start, first_ready, kept, served = max(nurses[0], first_ready), np.inf, 0, False
            for place in range(held_count):
                other = held[place]
                if not served and leaves[other] <= start:
                    leaves[other], served = start + shot_minutes[other], True
                    _occupy(nurses, leaves[other])
                else:
                    held[kept], kept, first_ready = other, kept + 1, min(first_ready, leaves[other])
            held_count = kept
        if person == len(arrivals):
            break
        blood, shot = draw_minutes[person], shot_minutes[person]
        start = max(nurses[0], now)
        if groups[person] == OFF_SITE or blood + shot == 0:
            drawn[person] = leaves[person] = now
        elif (blood > 0) & (phlebotomists[0] <= start):
            drawn[person] = max(phlebotomists[0], now)
            leaves[person] = drawn[person] + blood
            _occupy(phlebotomists, leaves[person])
            if shot > 0:
                held[held_count], held_count = person, held_count + 1
                first_ready = min(first_ready, leaves[person])
        else:
            drawn[person], leaves[person] = start * (blood > 0), start + blood + shot
            _occupy(nurses, leaves[person])
    return drawn, leaves


@kernel
def _clinic(setup: Setup, plan: Array, draws: Draws, tally: Array) -> Array:
    """Specimens in each delivery, with `couriers` places a day, and at the end those never drawn."""
    open_minutes = timetable(setup, plan)[0]
    arrivals = arrival_times(setup, plan, draws.places, open_minutes)
    drawn, leaves = _serve(setup, int(plan[NURSES]), draws, arrivals)
    couriers, groups, draw_minutes = setup.couriers, draws.groups, draws.draw_minutes
    departures = np.empty(len(open_minutes) * couriers + 1)
    opened = 0
    for day in range(len(open_minutes)):
        for trip in range(couriers):
            departures[day * couriers + trip] = opened + open_minutes[day] * (trip + 1) // couriers
        opened += open_minutes[day]
    departures[-1] = np.inf
    specimens = np.zeros(len(departures), np.int64)
    courier, evening = 0, couriers - 1
    people, minutes, seen_at = np.zeros(3, np.int64), np.zeros(3), np.zeros(3)
    paid = float(open_minutes[: 7 * int(plan[WEEKS])].sum())
    for person in range(len(arrivals)):
        group = groups[person]
        people[group] += 1
        minutes[group] += leaves[person] - arrivals[person]
        seen_at[group] += leaves[person]
        paid = leaves[person] if leaves[person] > paid else paid
        while departures[courier] <= drawn[person]:
            courier += 1
        while departures[evening] <= arrivals[person]:
            evening += couriers
        away = group // OFF_SITE
        specimens[np.uint64(courier + away * (evening - courier))] += draw_minutes[person] > 0
    for group in (STAFF, PATIENT):
        tally[group] = setup.check_in_minutes + minutes[group] / people[group] if people[group] else 0.0
    weekly_minutes = 60 * (3 * plan[EARLY_HOURS] + 2 * plan[LATE_HOURS])
    tally[2], tally[3] = setup.first_day / 7 + seen_at[STAFF] / max(people[STAFF], 1) / weekly_minutes, paid
    return specimens


@kernel
def _prepare(
    setup: Setup, specimens: Array, clinic_open: Array, lab_open: Array
) -> tuple[Array, Array, Array]:
    """Each batch's size, when it reached the laboratory, and when it is spun and ready. Oldest first."""
    room = len(setup.backlog) + len(specimens)
    sizes, received, ready = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    batch = logged = 0
    for day in range(len(setup.backlog)):
        if setup.backlog[day]:
            sizes[batch], received[batch], ready[batch] = setup.backlog[day], day * _DAY + _DAY // 2, 0
            batch += 1
    spin_day = 0
    for day in range(setup.first_day, len(clinic_open)):
        for trip in range(setup.couriers):
            size = specimens[day * setup.couriers + trip]
            if size == 0:
                continue
            sizes[batch] = size
            received[batch] = (
                day * _DAY + setup.clinic_opens + clinic_open[day] * (trip + 1) // setup.couriers
            )
            logged = max(logged, received[batch]) + math.ceil(size * setup.log_in_minutes)
            incubated = logged + setup.incubation
            while spin_day < len(lab_open):
                opens = spin_day * _DAY + setup.lab_opens
                if max(incubated, opens) < opens + min(lab_open[spin_day], setup.centrifuge_window):
                    break
                spin_day += 1
            ready[batch] = max(incubated, spin_day * _DAY + setup.lab_opens) + setup.spin
            batch += 1
    return sizes[:batch], received[:batch], ready[:batch]


@kernel
def _lab(setup: Setup, plan: Array, draws: Draws, specimens: Array, tally: Array) -> Array:
    """Running totals [arrived or reported, day], leaving out those reported before the first day."""
    clinic_open, lab_open = timetable(setup, plan)
    sizes, received, ready = _prepare(setup, specimens, clinic_open, lab_open)
    days, run = len(lab_open), setup.sampling + setup.testing
    totals, slots = np.zeros((2, days), np.int64), np.zeros(setup.plates_at_once, np.int64)
    for batch in range(len(sizes)):
        totals[0, received[batch] // _DAY] += sizes[batch]
    batch = slot = waited = on_time = peak = 0
    last_day = 7 * int(plan[WEEKS])
    for day in range(setup.first_day, days):
        if batch == len(sizes):
            break
        last_day = max(last_day, day + 1)
        now = day * _DAY + setup.lab_opens
        closes = now + lab_open[day]
        now += setup.warming if ready[batch] <= now else 0
        for _ in range(int(plan[PLATES] * draws.plate_factors[day] + draws.plate_rounding[day])):
            now = max(now, slots[slot], ready[batch]) if batch < len(sizes) else closes
            if now + run > closes:
                break
            room = setup.plate_size
            while room and batch < len(sizes) and ready[batch] <= now:
                taken, wait = min(room, sizes[batch]), now + run - received[batch]
                waited, on_time = waited + taken * wait, on_time + taken * (wait <= setup.target)
                room, sizes[batch] = room - taken, sizes[batch] - taken
                batch += sizes[batch] == 0
            totals[1, day] += setup.plate_size - room
            slots[slot], slot = now + run, slot + 1 if slot + 1 < len(slots) else 0
            now += setup.sampling
    for day in range(1, days):
        totals[0, day] += totals[0, day - 1]
        totals[1, day] += totals[1, day - 1]
    for day in range(setup.first_day, days):
        peak = max(peak, totals[0, day] - totals[1, day])
    for left in range(batch, len(sizes)):
        waited += sizes[left] * (days * _DAY - received[left])
    waited += specimens[-1] * setup.follow_up_days * _DAY
    due = totals[0, -1] + specimens[-1]
    unfinished = due - totals[1, -1]
    tally[4], tally[5], tally[6] = waited / _DAY / max(due, 1), 100 * on_time / due if due else 100.0, peak
    tally[7], tally[8] = days if unfinished else last_day, unfinished
    return totals


@kernel
def replicate(setup: Setup, plans: Array, seeds: Array, totals: Array) -> Array:
    """A `Tally` for each row. `totals` [n, 2, days] receives the running totals, unless it is empty.

    A row reuses the draws of the row above if it has the same seed, and its clinic too if that is the same.
    """
    tallies = np.empty((len(plans), 9))
    row = 0
    while row < len(plans):
        seed = seeds[row]
        draws = draw(setup, seed)
        while row < len(plans) and seeds[row] == seed:
            first, same_clinic = row, True
            specimens = _clinic(setup, plans[first], draws, tallies[first])
            while same_clinic:
                for measure in range(4):
                    tallies[row, measure] = tallies[first, measure]
                running = _lab(setup, plans[row], draws, specimens, tallies[row])
                for day in range(totals.shape[2]):
                    totals[row, 0, day], totals[row, 1, day] = running[0, day], running[1, day]
                row += 1
                same_clinic = row < len(plans) and seeds[row] == seed
                for decision in range(LAB_HOURS):
                    same_clinic = same_clinic and plans[row, decision] == plans[first, decision]
    return tallies
