"""The random inputs of a replication, and the compiled twin of the SimPy model."""

import numpy as np

from engine.space import Array
from models.kernels import exponential, kernel, stream, uniform
from models.ultrasound.network import Network


@kernel
def draw(net: Network, seed: np.uint64) -> tuple[Array, Array, Array]:
    """When each patient who needs imaging arrives, by which route, and where in its cycle each
    centre's first slot falls. No plan enters, so plans with one seed meet the same patients."""
    gaps, places, diary = stream(seed, 0), stream(seed, 1), stream(seed, 2)
    phases = np.empty(net.centres)
    for centre in range(net.centres):
        phases[centre] = uniform(diary)
    cumulative = np.cumsum(net.rate)
    rate = cumulative[-1]
    expected = rate * net.days
    # A Poisson count passes this with a chance below 1e-20.
    room = int(expected + 10 * np.sqrt(expected)) + 30
    times, routes = np.empty(room), np.empty(room, np.int64)
    count, elapsed = 0, exponential(gaps)
    while elapsed < expected and count < room:
        mark = uniform(places) * rate
        route = 0
        for edge in cumulative[:-1]:  # Counting has no branch to mispredict, unlike bisection.
            route += edge < mark
        times[count], routes[count] = elapsed / rate, route
        count += 1
        elapsed += exponential(gaps)
    return times[:count], routes[:count], phases


@kernel
def tally_many(net: Network, plans: Array, seeds: Array, order: Array, least_slots: float) -> Array:
    """`TALLIES` [n, tallies]. First come, first served: each patient's slot is known on arrival.

    Rows are taken in `order`, and a run of equal seeds shares one draw.
    """
    tallies = np.zeros((len(plans), 7))
    next_slot, gap = np.empty(net.centres), np.empty(net.clinics)
    times, routes, phases = np.empty(0), np.empty(0, np.int64), np.empty(0)
    for turn, row in enumerate(order):
        if turn == 0 or seeds[row] != seeds[order[turn - 1]]:
            times, routes, phases = draw(net, seeds[row])
        next_slot[:] = 0.0
        gap[:] = net.final_skill - net.first_skill
        ultrasounds = skill = mris = waited = miles = extra_slots = left_waiting = 0.0
        for patient in range(len(times)):
            arrival, route = times[patient], routes[patient]
            clinic, centre = net.clinic[route], net.centre[route]
            if plans[row, clinic] > 0:
                ultrasounds += 1
                skill += net.final_skill - gap[clinic]
                gap[clinic] *= net.gap_kept
                continue
            slots = plans[row, net.clinics + centre]
            scanned, elsewhere = arrival + net.longest_wait, True
            if slots >= least_slots:
                slot = max(next_slot[centre], np.ceil(arrival * slots - phases[centre]))
                opens = (slot + phases[centre]) / slots
                if opens < scanned:
                    scanned, elsewhere = opens, False
                    next_slot[centre] = slot + 1
            mris += 1
            waited += scanned - arrival
            miles += net.miles[route]
            extra_slots += elsewhere or scanned > net.days
            left_waiting += scanned > net.days
        for place, total in enumerate((ultrasounds, skill, mris, waited, miles, extra_slots, left_waiting)):
            tallies[row, place] = total
    return tallies
