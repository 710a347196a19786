"""From a plan to its lists and appointment books. Compiled, since a search lays out every plan it tries."""

import numpy as np

from engine.space import Array
from models.kernels import kernel
from models.panels.system import HOUR, Layout, System

_SLIVER = 1e-9


@kernel
def _fill_lists(system: System, shares: Array, clinics: Array) -> Array:
    """The mix [row of demand, panel] that gives each panel its share [group, panel] of the requests."""
    (groups, panels), rows = shares.shape, len(system.rates)
    parts, room = np.empty((groups, panels)), np.zeros((groups, len(system.travel)))
    totals = np.zeros(groups)
    for row in range(rows):
        totals[system.groups[row]] += system.rates[row]
    for group in range(groups):
        whole = shares[group].sum()
        for panel in range(panels):
            # Every request goes to some panel, whatever the shares add up to.
            parts[group, panel] = shares[group, panel] / whole if whole > 0 else 1 / panels
            room[group, clinics[panel]] += parts[group, panel]
    held, left, sent = room.copy(), np.ones(rows), np.zeros((rows, len(system.travel)))
    for pair in range(len(system.nearest_first)):
        row, clinic = system.nearest_first[pair, 0], system.nearest_first[pair, 1]
        group = system.groups[row]
        size = system.rates[row] / totals[group]
        taken = min(left[row], room[group, clinic] / size) if system.stay_local else held[group, clinic]
        if taken > _SLIVER:
            sent[row, clinic] = taken
            left[row] -= taken
            room[group, clinic] -= taken * size
    mix = np.zeros((rows, panels))
    for row in range(rows):
        group = system.groups[row]
        for panel in range(panels):
            if parts[group, panel] > 0:
                mix[row, panel] = (
                    sent[row, clinics[panel]] * parts[group, panel] / held[group, clinics[panel]]
                )
    return mix


@kernel
def _even_out(system: System, mix: Array, clinics: Array, most: float) -> Array:
    """Move up to `most` patients in `mix`, and return the numbers [from panel, to panel].

    Each batch leaves the busiest physician who can be helped, for the least busy at the same clinic. It is a
    cross-section of the list. Nobody both gives and takes, and no taker ends up busier than the giver.
    """
    rows, panels = mix.shape
    transfers = np.zeros((panels, panels))
    lists, work, time = np.zeros(panels), np.zeros(panels), np.zeros(panels)
    for panel in range(panels):
        time[panel] = system.closes[panel].sum()
        for row in range(rows):
            virtual = system.virtual[system.groups[row]]
            seconds = virtual * system.reply + (1 - virtual) * system.visit
            lists[panel] += system.patients[row] * mix[row, panel]
            work[panel] += system.rates[row] * mix[row, panel] * seconds
    loads, gained = work / time, np.zeros(panels)
    while most > 0:
        batch, giver = min(most, system.batch), -1
        idlest = np.full(len(system.travel), -1)
        for panel in range(panels):
            rival = idlest[clinics[panel]]
            if gained[panel] >= 0 and (rival < 0 or loads[panel] < loads[rival]):
                idlest[clinics[panel]] = panel
        for panel in range(panels):
            if gained[panel] <= 0 and lists[panel] + gained[panel] >= batch:
                taker, shifted = idlest[clinics[panel]], batch * work[panel] / lists[panel]
                helps = loads[taker] + shifted / time[taker] <= loads[panel] - shifted / time[panel] + _SLIVER
                if helps and (giver < 0 or loads[panel] > loads[giver]):
                    giver = panel
        if giver < 0:
            break
        taker, shifted = idlest[clinics[giver]], batch * work[giver] / lists[giver]
        for row in range(rows):
            part = mix[row, giver] * batch / (lists[giver] + gained[giver])
            mix[row, giver] -= part
            mix[row, taker] += part
        loads[giver] -= shifted / time[giver]
        loads[taker] += shifted / time[taker]
        gained[giver] -= batch
        gained[taker] += batch
        transfers[giver, taker] += batch
        most -= batch
    return transfers


@kernel
def _usual_backlog(system: System, mix: Array, clinic: int, offered: float) -> int:
    """The long-run mean of a book with `offered` appointments a day, as a reflected Brownian motion.

    A book that is a little overfull takes a year to fill from empty, which no warm-up could afford.
    """
    asked = variance = 0.0
    for row in range(len(mix)):
        group, away = system.groups[row], system.travel[system.homes[row], clinic] > 0
        missed = min(system.no_show[group] * (system.away_factor if away else 1.0), 1.0)
        requests = system.rates[row] * mix[row] * (1 - system.virtual[group]) * system.booked
        asked += requests * (1 + missed)
        variance += requests * (1 + 3 * missed)
    if asked < _SLIVER:
        return 0
    full = offered * system.delay_days
    tilt = max(2 * (asked - offered) / variance * full, -500.0)
    return int(full * (0.5 if abs(tilt) < 1e-4 else 1 / (1 - np.exp(-tilt)) - 1 / tilt))


@kernel
def lay_out(system: System, plan: Array) -> Layout:
    """A plan's row holds shares by group, clinics, virtual hours, patients to move and the % kept back."""
    (panels, week), groups = system.rota.shape, len(system.virtual)
    clinics = np.rint(plan[groups * panels : (groups + 1) * panels]).astype(np.int64)
    virtual, most_moved, kept = plan[(groups + 1) * panels : -2], plan[-2], plan[-1]
    mix = _fill_lists(system, plan[: groups * panels].reshape(groups, panels), clinics)
    transfers = _even_out(system, mix, clinics, most_moved)
    teams = clinics if system.cover else np.arange(panels)
    opens, hosts = np.zeros((panels, week), np.int64), np.zeros((panels, week), np.int64)
    slots, bookable, backlog = opens.copy(), opens.copy(), np.zeros(panels, np.int64)
    for panel in range(panels):
        for day in range(week):
            if system.rota[panel, day] > 0:
                opens[panel, day] = round(virtual[panel] * system.rota[panel, day] * HOUR)
                count = max(int((system.closes[panel, day] - opens[panel, day]) / system.visit), 1)
                slots[panel, day], bookable[panel, day] = count, max(count - int(count * kept / 100 + 0.5), 1)
            host = panel
            for other in range(panels if system.rota[panel, day] < 1 else 0):
                if teams[other] == teams[panel] and system.closes[other, day] > system.closes[host, day]:
                    host = other
            hosts[panel, day] = host
        backlog[panel] = _usual_backlog(system, mix[:, panel], clinics[panel], bookable[panel].sum() / week)
    return Layout(mix, transfers, clinics, teams, opens, slots, bookable, hosts, backlog)


@kernel
def patients_moved(system: System, plans: Array) -> Array:
    """How many patients each plan's evening out does move."""
    moved = np.empty(len(plans))
    for row in range(len(plans)):
        moved[row] = lay_out(system, plans[row]).transfers.sum()
    return moved


@kernel
def list_figures(patients: Array, mix: Array, today: Array) -> tuple[float, float]:
    """The fewest patients who must change physician to get from the mix `today`, and the largest list."""
    moved = largest = 0.0
    for panel in range(mix.shape[1]):
        size = 0.0
        for row in range(len(mix)):
            size += patients[row] * mix[row, panel]
            moved += patients[row] * max(today[row, panel] - mix[row, panel], 0.0)
        largest = max(largest, size)
    return np.rint(moved), np.rint(largest)
