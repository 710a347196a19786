"""The compiled twin of `clinic`, `lab` and `replication`."""

import math

import numpy as np

from engine.space import Array
from models.campaign.draws import (
    OFF_SITE,
    PATIENT,
    STAFF,
    Draws,
    arrival_times,
    changeover,
    draw,
    teams,
    timetable,
    wage_minutes,
    weekly_minutes,
)
from models.campaign.setup import CLINIC_DECISIONS, DAY, LONG_VISIT_MINUTES, PLATES, WEEKS, Setup, Tally
from models.kernels import kernel

_MEASURES, _CLINIC_MEASURES = len(Tally._fields), Tally._fields.index("days_to_result")


@kernel
def _occupy(free: Array, until: float) -> None:
    """Keep the first station to fall free busy until then. `free` stays sorted."""
    last = np.uint32(len(free) - 1)
    for station in range(last):
        later = free[station + 1]
        free[station], until = later if later < until else until, later if later > until else until
    free[last] = until


@kernel
def _serve(
    team: tuple[int, int], starts: float, draws: Draws, first: int, arrivals: Array
) -> tuple[Array, Array]:
    """When each person's blood draw begins (or 0), and when they leave, from person number `first` on.

    Nobody is overtaken by a later arrival, so people can be booked in order. Only those sent on by a
    phlebotomist must be held over, until it is known whether a nurse starts someone else meanwhile.
    """
    groups, draw_minutes, shot_minutes = (
        draws.groups[first:],
        draws.draw_minutes[first:],
        draws.shot_minutes[first:],
    )
    nurses, phlebotomists = np.full(team[0], starts), np.full(max(team[1], 1), starts if team[1] else np.inf)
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
def _staff(
    setup: Setup, plan: Array, draws: Draws, arrivals: Array, open_minutes: Array, tally: Array
) -> tuple[Array, Array]:
    """The full team sees everyone who comes before the quiet weeks, and then hands over."""
    planned, quiet_from = float(open_minutes[: 7 * int(plan[WEEKS])].sum()), changeover(plan, open_minutes)
    full, quiet = teams(plan)
    split = 0
    while split < len(arrivals) and arrivals[split] < quiet_from:
        split += 1
    drawn, leaves = _serve(full, 0.0, draws, np.int64(0), arrivals[:split])
    handover = _latest(leaves, min(quiet_from, planned))
    drawn_later, leaves_later = _serve(quiet, handover, draws, split, arrivals[split:])
    end = _latest(leaves_later, max(handover, planned))
    tally[4], tally[5] = wage_minutes(setup, plan, open_minutes, handover, end)
    return _joined(drawn, drawn_later), _joined(leaves, leaves_later)


@kernel
def _latest(times: Array, latest: float) -> float:
    for time in times:
        latest = time if time > latest else latest
    return latest


@kernel
def _joined(first: Array, second: Array) -> Array:
    """As `np.concatenate`, which takes seconds to compile."""
    both = np.empty(len(first) + len(second))
    for place in range(len(first)):
        both[place] = first[place]
    for place in range(len(second)):
        both[len(first) + place] = second[place]
    return both


@kernel
def _clinic(setup: Setup, plan: Array, draws: Draws, tally: Array) -> tuple[Array, Array]:
    """Specimens in each delivery, and when each one's owner came, in the order of delivery.

    There are `couriers` deliveries a day, and a last one for specimens that are never drawn.
    """
    open_minutes = timetable(setup, plan)[0]
    arrivals = arrival_times(setup, plan, draws.places, open_minutes)
    drawn, leaves = _staff(setup, plan, draws, arrivals, open_minutes, tally)
    couriers, groups, draw_minutes = setup.couriers, draws.groups, draws.draw_minutes
    departures = np.empty(len(open_minutes) * couriers + 1)
    opened = 0
    for day in range(len(open_minutes)):
        for trip in range(couriers):
            departures[day * couriers + trip] = opened + open_minutes[day] * (trip + 1) // couriers
        opened += open_minutes[day]
    departures[-1] = np.inf
    specimens = np.zeros(len(departures), np.int64)
    deliveries, came = np.empty(len(arrivals), np.uint32), np.empty(len(arrivals))
    courier = day = count = 0
    evening, closed_so_far = couriers - 1, float(setup.clinic_opens)
    people, long_visits, minutes, came_at = np.zeros(3), np.zeros(3), np.zeros(3), np.zeros(3)
    for person in range(len(arrivals)):
        while departures[courier] <= drawn[person]:
            courier += 1
        while departures[evening] <= arrivals[person]:
            closed_so_far += DAY - open_minutes[day]
            evening, day = evening + couriers, day + 1
        group, visit = groups[person], setup.check_in_minutes + leaves[person] - arrivals[person]
        came[count] = arrivals[person] + closed_so_far
        people[group] += 1
        minutes[group] += visit
        long_visits[group] += visit > LONG_VISIT_MINUTES
        came_at[group] += came[count]
        deliveries[count] = courier + group // OFF_SITE * (evening - courier)
        specimens[deliveries[count]] += draw_minutes[person] > 0
        count += draw_minutes[person] > 0
    for group in (STAFF, PATIENT):
        tally[group] = minutes[group] / max(people[group], 1)
    tally[2] = came_at[STAFF] / max(people[STAFF], 1) / (7 * DAY) + tally[STAFF] / weekly_minutes(plan)
    tally[3] = 100 * (long_visits[STAFF] + long_visits[PATIENT]) / max(people[STAFF] + people[PATIENT], 1)
    tally[6] = count
    return specimens, _in_delivery_order(setup, specimens, deliveries[:count], came)


@kernel
def _in_delivery_order(setup: Setup, specimens: Array, deliveries: Array, came: Array) -> Array:
    """The backlog leads, and is taken to have come at noon."""
    ordered, place = np.empty(setup.backlog.sum() + len(deliveries)), 0
    for day in range(len(setup.backlog)):
        for _ in range(setup.backlog[day]):
            ordered[place], place = day * DAY + DAY // 2, place + 1
    places = np.empty(len(specimens), np.uint32)
    for delivery in range(len(specimens)):
        places[delivery], place = place, place + specimens[delivery]
    for specimen, delivery in enumerate(deliveries):
        ordered[places[delivery]] = came[specimen]
        places[delivery] += 1
    return ordered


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
            sizes[batch], received[batch], ready[batch] = setup.backlog[day], day * DAY + DAY // 2, 0
            batch += 1
    spin_day = 0
    for day in range(setup.first_day, len(clinic_open)):
        for trip in range(setup.couriers):
            size = specimens[day * setup.couriers + trip]
            if size == 0:
                continue
            sizes[batch] = size
            received[batch] = day * DAY + setup.clinic_opens + clinic_open[day] * (trip + 1) // setup.couriers
            logged = max(logged, received[batch]) + math.ceil(size * setup.log_in_minutes)
            incubated = logged + setup.incubation
            while spin_day < len(lab_open):
                opens = spin_day * DAY + setup.lab_opens
                if max(incubated, opens) < opens + min(lab_open[spin_day], setup.centrifuge_window):
                    break
                spin_day += 1
            ready[batch] = max(incubated, spin_day * DAY + setup.lab_opens) + setup.spin
            batch += 1
    return sizes[:batch], received[:batch], ready[:batch]


@kernel
def _analyse(
    setup: Setup, plan: Array, draws: Draws, lab_open: Array, sizes: Array, ready: Array, reported: Array
) -> None:
    """Fill in when each specimen is reported. `sizes` is used up."""
    run, slots = setup.sampling + setup.testing, np.zeros(setup.plates_at_once, np.int64)
    batch = slot = done = 0
    for day in range(setup.first_day, len(lab_open)):
        if batch == len(sizes):
            break
        now = day * DAY + setup.lab_opens
        closes = now + lab_open[day]
        now += setup.warming if ready[batch] <= now else 0
        allowed = int(plan[PLATES] * draws.plate_factors[day] + draws.plate_rounding[day])
        while allowed and batch < len(sizes):
            now = max(now, slots[slot], ready[batch])
            if now + run > closes:
                break
            room, loaded = setup.plate_size * min(allowed, setup.analysers), 0
            while loaded < room and batch < len(sizes) and ready[batch] <= now:
                taken = min(room - loaded, sizes[batch])
                loaded, sizes[batch] = loaded + taken, sizes[batch] - taken
                batch += sizes[batch] == 0
            reported[done : done + loaded] = now + run
            done, allowed = done + loaded, allowed - math.ceil(loaded / setup.plate_size)
            slots[slot], slot = now + run, slot + 1 if slot + 1 < len(slots) else 0
            now += setup.sampling


@kernel
def _lab(setup: Setup, plan: Array, draws: Draws, specimens: Array, came: Array, tally: Array) -> Array:
    """Running totals [arrived or reported, day], leaving out those reported before the first day."""
    clinic_open, lab_open = timetable(setup, plan)
    sizes, received, ready = _prepare(setup, specimens, clinic_open, lab_open)
    days, end = len(lab_open), len(lab_open) * DAY
    totals, reported = np.zeros((2, days), np.int64), np.full(len(came), end + 1)
    arrived = in_lab = 0
    for batch in range(len(sizes)):
        totals[0, received[batch] // DAY] += sizes[batch]
        if setup.outside:
            back = max(received[batch] + setup.outside, setup.first_day * DAY + setup.lab_opens)
            reported[arrived : arrived + sizes[batch]] = back
        arrived, in_lab = arrived + sizes[batch], in_lab - sizes[batch] * received[batch]
    if not setup.outside:
        _analyse(setup, plan, draws, lab_open, sizes, ready, reported)
    waited, on_time, day, done = 0.0, 0, 0, 0
    while done < len(came) and reported[done] <= end:
        while reported[done] > (day + 1) * DAY:
            day += 1
        totals[1, day] += 1
        waited, in_lab = waited + reported[done] - came[done], in_lab + reported[done]
        on_time, done = on_time + (reported[done] - came[done] <= setup.target), done + 1
    for left in range(done, len(came)):
        waited += end - came[left]
    peak, last_day = 0, days if done < len(came) else max(7 * int(plan[WEEKS]), day + 1)
    for day in range(1, days):
        totals[0, day] += totals[0, day - 1]
        totals[1, day] += totals[1, day - 1]
    for day in range(setup.first_day, days):
        peak = max(peak, totals[0, day] - totals[1, day])
    tally[7], tally[8] = (
        waited / DAY / max(len(came), 1),
        (in_lab + (arrived - done) * end) / DAY / max(arrived, 1),
    )
    tally[9] = 100 * on_time / len(came) if len(came) else 100.0
    tally[10], tally[11], tally[12] = peak, last_day, len(came) - done
    return totals


@kernel
def replicate(setup: Setup, plans: Array, seeds: Array, totals: Array) -> Array:
    """A `Tally` for each row. `totals` [n, 2, days] receives the running totals, unless it is empty.

    A row reuses the draws of the row above if it has the same seed, and its clinic too if that is the same.
    """
    tallies = np.empty((len(plans), _MEASURES))
    row = 0
    while row < len(plans):
        seed = seeds[row]
        draws = draw(setup, seed)
        while row < len(plans) and seeds[row] == seed:
            first, same_clinic = row, True
            specimens, came = _clinic(setup, plans[first], draws, tallies[first])
            while same_clinic:
                for measure in range(_CLINIC_MEASURES):
                    tallies[row, measure] = tallies[first, measure]
                running = _lab(setup, plans[row], draws, specimens, came, tallies[row])
                for day in range(totals.shape[2]):
                    totals[row, 0, day], totals[row, 1, day] = running[0, day], running[1, day]
                row += 1
                same_clinic = row < len(plans) and seeds[row] == seed
                for decision in CLINIC_DECISIONS:
                    same_clinic = same_clinic and plans[row, decision] == plans[first, decision]
    return tallies
