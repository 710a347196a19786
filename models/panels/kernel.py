"""The drawing of requests, and the compiled twin of `simulation.py`."""

import numpy as np

from engine.space import Array
from models.kernels import exponential, kernel, stream, uniform
from models.panels.system import (
    BOOKED,
    CLINIC_WAIT,
    DAY,
    NO_SHOWS,
    REPLY_WAIT,
    REQUESTS,
    TALLIES,
    TRAVEL,
    UNSERVED,
    VIRTUAL,
    VIRTUAL_REQUESTS,
    WALK_IN,
    Layout,
    Requests,
    System,
)

_NEVER = 1e18
_GUIDE_CELLS = 256


@kernel
def _guide(edges: Array) -> Array:
    """Where to start looking among rising edges for a uniform number in each of equal cells."""
    starts = np.empty(_GUIDE_CELLS, np.int64)
    place = 0
    for cell in range(_GUIDE_CELLS):
        while edges[place] <= cell / _GUIDE_CELLS:
            place += 1
        starts[cell] = place
    return starts


@kernel
def draw(system: System, seed: np.uint64) -> Requests:
    edges = np.cumsum(system.rates)
    rate = edges[-1]
    for row in range(len(edges)):
        edges[row] /= rate
    starts = _guide(edges)
    # Ten standard deviations above the mean count.
    room = int(rate * system.days + 10 * np.sqrt(rate * system.days)) + 30
    when, panel_draw, show_draw, visit = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    group, home, kind = np.empty(room, np.int16), np.empty(room, np.int16), np.empty(room, np.int16)
    chance = stream(seed, 0)
    n, now = 0, exponential(chance) / rate
    while now < system.days and n < room:
        pick = uniform(chance)
        row = starts[int(pick * _GUIDE_CELLS)]
        while edges[row] <= pick:
            row += 1
        when[n], group[n], home[n] = now, system.groups[row], system.homes[row]
        in_person = BOOKED if uniform(chance) < system.booked else WALK_IN
        kind[n] = VIRTUAL if uniform(chance) < system.virtual[group[n]] else in_person
        panel_draw[n], show_draw[n] = uniform(chance), uniform(chance)
        triangular = uniform(chance) + uniform(chance) - 1
        visit[n] = np.floor(system.visit * (1 + system.visit_spread * triangular))
        n += 1
        now += exponential(chance) / rate
    return Requests(when[:n], group[:n], home[:n], kind[:n], panel_draw[:n], show_draw[:n], visit[:n])


@kernel
def _route(layout: Layout, requests: Requests) -> tuple[Array, Array]:
    """The requests in order of panel, then of time, and where each panel's begin."""
    groups, panels = layout.edges.shape
    starts = [_guide(layout.edges[group]) for group in range(groups)]
    count = len(requests.when)
    chosen, first = np.empty(count, np.int32), np.zeros(panels + 2, np.int64)
    for i in range(count):
        group, pick = requests.group[i], requests.panel_draw[i]
        panel = starts[group][int(pick * _GUIDE_CELLS)]
        while layout.edges[group, panel] <= pick:
            panel += 1
        chosen[i] = panel
        first[panel + 2] += 1
    first = np.cumsum(first)
    order = np.empty(count, np.int32)
    for i in range(count):
        order[first[chosen[i] + 1]] = i
        first[chosen[i] + 1] += 1
    return order, first


@kernel
def _receive(
    system: System, layout: Layout, panel: int, requests: Requests, own: Array, tallies: Array,
    arrivals: Array, who: Array,
) -> int:  # fmt: skip
    """Give virtual care and appointments. Fill the two queues' arrivals, and return the seconds worked."""
    virtual, slots, clinic = layout.virtual[panel], layout.slots[panel], layout.clinics[panel]
    session, longest = system.workday[panel] - virtual, system.delay_days * DAY
    booked = walk_ins = free_slot = desk_free = worked = 0
    for i in own:
        group, when, kind = requests.group[i], requests.when[i], requests.kind[i]
        day = int(when)
        tallies[group, REQUESTS] += 1
        if kind == VIRTUAL:
            tallies[group, VIRTUAL_REQUESTS] += 1
            sent = int(when * DAY)
            # The desk's own clock runs only in the hours for virtual care.
            end = max(desk_free, day * virtual + min(sent - day * DAY, virtual)) + system.reply
            done = end + (end - 1) // virtual * (DAY - virtual) if virtual else sent + longest + 1
            tallies[group, REPLY_WAIT] += min(done - sent, longest)
            if done - sent > longest:
                tallies[group, UNSERVED] += 1
            else:
                desk_free = end
                worked += system.reply * (done <= system.days * DAY)
            continue
        trip = system.travel[requests.home[i], clinic]
        wanted = int(when * slots)
        if kind == BOOKED and free_slot - wanted <= system.delay_days * slots:
            slot = max(free_slot, wanted)
            free_slot = slot + 1
            if requests.show_draw[i] < system.no_show[group] * (system.away_factor if trip > 0 else 1.0):
                tallies[group, NO_SHOWS] += 1
                continue
            day = int(slot / slots)
            arrivals[BOOKED, booked] = day * DAY + virtual + int((slot - day * slots) * session / slots)
            who[BOOKED, booked] = i
            booked += 1
        else:
            arrivals[WALK_IN, walk_ins] = day * DAY + virtual + int((when - day) * session) + 0.5
            who[WALK_IN, walk_ins] = i
            walk_ins += 1
        tallies[group, TRAVEL] += trip
    arrivals[BOOKED, booked] = arrivals[WALK_IN, walk_ins] = _NEVER
    return worked


@kernel
def _consult(
    system: System, opens: int, closes: int, requests: Requests, tallies: Array, arrivals: Array, who: Array
) -> float:
    """See the two queues, booked patients first. Return the seconds worked."""
    booked = walk_ins = 0
    free = worked = 0.0
    while True:
        earliest = min(arrivals[BOOKED, booked], arrivals[WALK_IN, walk_ins])
        if earliest == _NEVER:
            return worked
        start = max(free, earliest)
        morning = np.floor(start / DAY) * DAY
        start = max(start, morning + opens) if start < morning + closes else morning + DAY + opens
        walked_in = int(arrivals[BOOKED, booked] > start)
        place = walk_ins if walked_in else booked
        walk_ins += walked_in
        booked += 1 - walked_in
        i, wait = who[walked_in, place], start - arrivals[walked_in, place]
        tallies[requests.group[i], CLINIC_WAIT] += min(wait, system.patience)
        if wait > system.patience:
            tallies[requests.group[i], UNSERVED] += 1
        else:
            free = start + requests.visit_seconds[i]
            worked += requests.visit_seconds[i] * (start < system.days * DAY)


@kernel
def replicate(system: System, layouts: Layout, seeds: Array) -> tuple[Array, Array]:
    """Tallies [n, group, tally] and seconds worked [n, panel]. Successive rows of one seed share a draw."""
    count, groups, panels = layouts.edges.shape
    tallies, worked = np.zeros((count, groups, TALLIES)), np.zeros((count, panels))
    requests = draw(system, seeds[0])
    for row in range(count):
        if row > 0 and seeds[row] != seeds[row - 1]:
            requests = draw(system, seeds[row])
        layout = Layout(layouts.edges[row], layouts.clinics[row], layouts.virtual[row], layouts.slots[row])
        order, first = _route(layout, requests)
        arrivals, who = np.empty((2, len(order) + 1)), np.empty((2, len(order) + 1), np.int32)
        for panel in range(panels):
            own = order[first[panel] : first[panel + 1]]
            at_desk = _receive(system, layout, panel, requests, own, tallies[row], arrivals, who)
            opens, closes = layout.virtual[panel], system.workday[panel]
            worked[row, panel] = at_desk + _consult(
                system, opens, closes, requests, tallies[row], arrivals, who
            )
    return tallies, worked
