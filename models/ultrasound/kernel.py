"""The random inputs of a replication, and the compiled twin of the SimPy model."""

import numpy as np

from engine.space import Array
from models.kernels import exponential, kernel, stream, uniform
from models.ultrasound.network import Network
from models.ultrasound.provision import Provision


@kernel
def draw(net: Network, seed: np.uint64) -> tuple[Array, Array, Array, Array]:
    """When each patient who needs imaging arrives, by which route, and whether an ultrasound would be
    unclear; and where in its cycle each centre's slots fall. Plans with one seed meet the same patients."""
    gaps, places, diary, images = stream(seed, 0), stream(seed, 1), stream(seed, 2), stream(seed, 3)
    phases = np.empty(net.centres)
    for centre in range(net.centres):
        phases[centre] = uniform(diary)
    cumulative = np.cumsum(net.rate)
    rate = cumulative[-1]
    expected = rate * (net.warm_up + net.days)
    # A Poisson count passes this with a chance below 1e-20.
    room = int(expected + 10 * np.sqrt(expected)) + 30
    times, routes, unclear = np.empty(room), np.empty(room, np.int64), np.empty(room, np.bool_)
    count, elapsed = 0, exponential(gaps)
    while elapsed < expected and count < room:
        mark = uniform(places) * rate
        route = 0
        for edge in cumulative[:-1]:  # Counting has no branch to mispredict, unlike bisection.
            route += edge < mark
        times[count], routes[count] = elapsed / rate - net.warm_up, route
        unclear[count] = uniform(images) < net.unclear
        count += 1
        elapsed += exponential(gaps)
    return times[:count], routes[:count], unclear[:count], phases


@kernel
def tally_many(net: Network, plans: Provision, seeds: Array, order: Array, least_slots: float) -> Array:
    """`Tallies` [n, tallies]. First come, first served: each patient's slot is known on arrival.

    Rows are taken in `order`, and a run of equal seeds shares one draw.
    """
    tallies = np.zeros((len(seeds), 9))
    next_slot, gap = np.empty(net.centres), np.empty(net.clinics)
    times, routes, unclear, phases = np.empty(0), np.empty(0, np.int64), np.empty(0, np.bool_), np.empty(0)
    for turn, row in enumerate(order):
        if turn == 0 or seeds[row] != seeds[order[turn - 1]]:
            times, routes, unclear, phases = draw(net, seeds[row])
        next_slot[:] = -np.inf
        gap[:] = net.final_skill - net.first_skill
        follow_up = plans.follow_up[row]
        errors = net.clear_errors if follow_up else 1.0
        ultrasounds = skill = followed = mris = waited = miles = extra_slots = sent_away = left = 0.0
        for patient in range(len(times)):
            arrival, route = times[patient], routes[patient]
            clinic, centre = net.clinic[route], net.centre[route]
            if plans.machines[row, clinic]:
                referred = follow_up and unclear[patient]
                if arrival >= 0:
                    ultrasounds += 1
                    followed += referred
                    skill += 0.0 if referred else 1 - (1 - net.final_skill + gap[clinic]) * errors
                    gap[clinic] *= net.gap_kept
                if not referred:
                    continue
            slots = plans.slots[row, centre]
            scanned, elsewhere = arrival + net.longest_wait, True
            if slots >= least_slots:
                slot = max(next_slot[centre], np.ceil(arrival * slots - phases[centre]))
                opens = (slot + phases[centre]) / slots
                if opens < scanned:
                    scanned, elsewhere = opens, False
                    next_slot[centre] = slot + 1
            if arrival < 0:
                extra_slots -= not elsewhere and 0 <= scanned <= net.days
                continue
            mris += 1
            waited += scanned - arrival
            miles += net.miles[route]
            extra_slots += not elsewhere and scanned > net.days
            sent_away += elsewhere
            left += scanned > net.days
        totals = (ultrasounds, skill, followed, mris, waited, miles, extra_slots, sent_away, left)
        for place, total in enumerate(totals):
            tallies[row, place] = total
    return tallies
