"""The drawing of requests, and the compiled twin of `simulation.py`."""

import numpy as np

from engine.space import Array
from models.kernels import exponential, kernel, stream, uniform
from models.panels.layout import lay_out, list_figures
from models.panels.system import (
    BOOKED,
    BOOKING_DAYS,
    BOOKINGS,
    CLINIC_WAIT,
    DAY,
    NO_SHOWS,
    PANEL_TALLIES,
    REPLY_WAIT,
    REQUESTS,
    SEEN_BY_OWN,
    TALLIES,
    TRAVEL,
    UNSERVED,
    VIRTUAL,
    VIRTUAL_REQUESTS,
    WALK_IN,
    WALK_INS,
    WALK_INS_SEEN,
    WORKED,
    Layout,
    Requests,
    System,
)

_NEVER = 1e18


@kernel
def draw(system: System, seed: np.uint64) -> Requests:
    """One replication's requests, those of the warm-up included."""
    edges, days = np.cumsum(system.rates), system.warm_up + system.days
    rate = edges[-1]
    # Ten standard deviations above the mean count.
    room = int(rate * days + 10 * np.sqrt(rate * days)) + 30
    when, panel_draw, show_draw, visit = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    row, kind = np.empty(room, np.int16), np.empty(room, np.int16)
    chance = stream(seed, 0)
    n, now = 0, exponential(chance) / rate
    while now < days and n < room:
        when[n], row[n] = now, np.searchsorted(edges, uniform(chance) * rate)
        in_person = BOOKED if uniform(chance) < system.booked else WALK_IN
        kind[n] = VIRTUAL if uniform(chance) < system.virtual[system.groups[row[n]]] else in_person
        panel_draw[n], show_draw[n] = uniform(chance), uniform(chance)
        triangular = uniform(chance) + uniform(chance) - 1
        visit[n] = np.floor(system.visit * (1 + system.visit_spread * triangular))
        n += 1
        now += exponential(chance) / rate
    return Requests(when[:n], row[:n], kind[:n], panel_draw[:n], show_draw[:n], visit[:n])


@kernel
def _route(mix: Array, requests: Requests) -> tuple[Array, Array]:
    """The requests in order of panel, then of time, and where each panel's begin."""
    (rows, panels), count = mix.shape, len(requests.when)
    edges = np.empty((rows, panels))
    for row in range(rows):
        running = 0.0
        for panel in range(panels):
            running += mix[row, panel]
            edges[row, panel] = running
    chosen, first = np.empty(count, np.int32), np.zeros(panels + 2, np.int64)
    for i in range(count):
        row, panel = requests.row[i], 0
        pick = requests.panel_draw[i] * edges[row, -1]
        for edge in range(panels - 1):
            panel += edges[row, edge] <= pick
        chosen[i] = panel
        first[panel + 2] += 1
    first = np.cumsum(first)
    order = np.empty(count, np.int32)
    for i in range(count):
        order[first[chosen[i] + 1]] = i
        first[chosen[i] + 1] += 1
    return order, first


@kernel
def _answer(system: System, opens: Array, requests: Requests, own: Array, tallies: Array) -> int:
    """Give one panel's virtual care, and return the seconds worked."""
    desk_free = worked = 0
    for i in own:
        if requests.kind[i] != VIRTUAL:
            continue
        sent = int(requests.when[i] * DAY)
        now, work, deadline = max(desk_free, sent), system.reply, sent + system.delay_days * DAY
        while now + work <= deadline:
            day = now // DAY
            left_today = max(day * DAY + opens[day % len(opens)] - now, 0)
            if work <= left_today:
                break
            now, work = (day + 1) * DAY, work - left_today
        done = now + work
        if done <= deadline:
            desk_free = done
            worked += system.reply * (0 < done - system.warm_up * DAY <= system.days * DAY)
        if requests.when[i] >= system.warm_up:
            group = system.groups[requests.row[i]]
            tallies[group, REQUESTS] += 1
            tallies[group, VIRTUAL_REQUESTS] += 1
            tallies[group, REPLY_WAIT] += min(done, deadline) - sent
            tallies[group, UNSERVED] += done > deadline
    return worked


@kernel
def _receive(
    system: System, layout: Layout, panel: int, requests: Requests, own: Array, tallies: Array, books: Array,
    arrivals: Array, walks_in: Array,
) -> None:  # fmt: skip
    """Give one panel's appointments. Note when each of its patients comes, and whether as a walk-in."""
    bookable, week, days = layout.bookable[panel], system.rota.shape[1], system.warm_up + system.days
    # The book, a slot at a time, for as long as anyone could be given one.
    span = days + system.delay_days + 2 * week + 1
    starts, times = np.zeros(span + 1, np.int64), np.empty(span * bookable.max())
    for day in range(span):
        opens, count = layout.opens[panel, day % week], bookable[day % week]
        slots, session = layout.slots[panel, day % week], system.closes[panel, day % week] - opens
        starts[day + 1] = starts[day] + count
        for place in range(count):
            if day < week:
                times[starts[day] + place] = day * DAY + opens + place * slots // count * session // slots
            else:
                times[starts[day] + place] = times[starts[day - week] + place] + week * DAY
    free_slot = layout.backlog[panel]
    for i in own:
        kind, when, row = requests.kind[i], requests.when[i], requests.row[i]
        if kind == VIRTUAL:
            continue
        day, group, counted = int(when), system.groups[row], when >= system.warm_up
        trip = system.travel[system.homes[row], layout.clinics[panel]]
        tallies[group, REQUESTS] += counted
        tallies[group, TRAVEL] += counted * trip
        tallies[group, WALK_INS] += counted and kind == WALK_IN
        if kind == BOOKED:
            slot = max(free_slot, starts[day] + int((when - day) * (starts[day + 1] - starts[day])))
            delay = int(times[slot] / DAY) - day
            books[panel, BOOKINGS] += counted
            books[panel, BOOKING_DAYS] += counted * min(delay, system.delay_days)
            if delay <= system.delay_days:
                missed = requests.show_draw[i] < system.no_show[group] * (
                    system.away_factor if trip > 0 else 1.0
                )
                tallies[group, NO_SHOWS] += counted and missed
                arrivals[i], free_slot = times[slot + missed], slot + missed + 1
                continue
        host = layout.hosts[panel, day % week]
        opens, closes = layout.opens[host, day % week], system.closes[host, day % week]
        if closes > 0:
            arrivals[i], walks_in[i] = day * DAY + opens + int((when - day) * (closes - opens)) + 0.5, True
        else:
            tallies[group, UNSERVED] += counted
            tallies[group, CLINIC_WAIT] += counted * system.patience


@kernel
def _queues(
    members: Array, order: Array, first: Array, arrivals: Array, walks_in: Array
) -> tuple[Array, Array, Array]:
    """A team's queues, as linked lists: each member's booked patients, and then all their walk-ins.

    Returns each queue's head, the patient behind each, and each one's physician. The last of `arrivals`
    never comes, and ends every list.
    """
    end = len(arrivals) - 1
    heads, behind, physician = (
        np.full(len(members) + 1, end),
        np.empty(end + 1, np.int32),
        np.empty(end + 1, np.int32),
    )
    physician[end] = -1
    for member, panel in enumerate(members):
        # A panel's own walk-ins come in order of request, so each is merged in from where the last one went.
        booked = walked = -1
        for i in order[first[panel] : first[panel + 1]]:
            physician[i] = member
            if arrivals[i] == _NEVER:
                continue
            queue, before = (len(members), walked) if walks_in[i] else (member, booked)
            after = heads[queue] if before < 0 else behind[before]
            while arrivals[after] < arrivals[i] or (arrivals[after] == arrivals[i] and after < i):
                before, after = after, behind[after]
            behind[i] = after
            if before < 0:
                heads[queue] = i
            else:
                behind[before] = i
            booked, walked = (booked, i) if walks_in[i] else (i, walked)
    return heads, behind, physician


@kernel
def _consult(
    system: System, layout: Layout, members: Array, requests: Requests, tallies: Array, books: Array,
    queues: tuple[Array, Array, Array], arrivals: Array,
) -> None:  # fmt: skip
    """See one team's queues. Each physician's booked patients go before the walk-ins."""
    (heads, behind, physician), shared, week = queues, len(members), system.rota.shape[1]
    # Each member is at the session that ends at `closing`, on the day `today`.
    free, closing, today = np.zeros(shared), np.zeros(shared), np.full(shared, -1)
    while True:
        start, rank, chosen = _NEVER, 3, -1
        walk_in = heads[shared]
        for member in range(shared):
            booked_at = arrivals[heads[member]]
            ready = max(free[member], min(booked_at, arrivals[walk_in]))
            if ready == _NEVER:
                continue
            while ready >= closing[member]:
                today[member] += 1
                panel, day = members[member], today[member]
                if system.closes[panel, day % week] > 0:
                    free[member] = max(free[member], day * DAY + layout.opens[panel, day % week])
                    closing[member] = day * DAY + system.closes[panel, day % week]
                    ready = max(ready, free[member])
            claim = 0 if booked_at <= ready else 1 if physician[walk_in] == member else 2
            if ready < start or (ready == start and claim < rank):
                start, rank, chosen = ready, claim, member
        if chosen < 0:
            return
        queue = chosen if rank == 0 else shared
        i = heads[queue]
        heads[queue] = behind[i]
        wait = start - arrivals[i]
        seen = wait <= system.patience
        if seen:
            free[chosen] = start + requests.visit_seconds[i]
            measured = 0 <= start - system.warm_up * DAY < system.days * DAY
            books[members[chosen], WORKED] += requests.visit_seconds[i] * measured
        if requests.when[i] >= system.warm_up:
            group = system.groups[requests.row[i]]
            tallies[group, CLINIC_WAIT] += min(wait, system.patience)
            tallies[group, UNSERVED] += not seen
            tallies[group, WALK_INS_SEEN] += seen and requests.kind[i] == WALK_IN
            tallies[group, SEEN_BY_OWN] += seen and rank < 2


@kernel
def replicate(system: System, plans: Array, seeds: Array, today: Array) -> tuple[Array, Array, Array]:
    """Tallies [n, group, tally] and [n, panel, tally], and `list_figures` [n, 2] against today's mix.

    Successive rows of one seed share a draw.
    """
    count, panels = len(plans), len(system.rota)
    tallies, books = np.zeros((count, len(system.virtual), TALLIES)), np.zeros((count, panels, PANEL_TALLIES))
    lists = np.empty((count, 2))
    requests = draw(system, seeds[0])
    for row in range(count):
        if row > 0 and seeds[row] != seeds[row - 1]:
            requests = draw(system, seeds[row])
        layout = lay_out(system, plans[row])
        lists[row, 0], lists[row, 1] = list_figures(system.patients, layout.mix, today)
        order, first = _route(layout.mix, requests)
        arrivals, walks_in = np.full(len(order) + 1, _NEVER), np.zeros(len(order), np.bool_)
        for panel in range(panels):
            own = order[first[panel] : first[panel + 1]]
            books[row, panel, WORKED] = _answer(system, layout.opens[panel], requests, own, tallies[row])
            _receive(system, layout, panel, requests, own, tallies[row], books[row], arrivals, walks_in)
        for team in range(layout.teams.max() + 1):
            members = np.flatnonzero(layout.teams == team)
            queues = _queues(members, order, first, arrivals, walks_in)
            _consult(system, layout, members, requests, tallies[row], books[row], queues, arrivals)
    return tallies, books, lists
