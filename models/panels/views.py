"""Pictures of one plan."""

import numpy as np

from engine.space import Array
from models.panels.inputs import PanelInputs
from models.panels.system import DAY, HOUR, Layout, Requests, System
from models.views import Bars, Lines, Series, View

_REPLAY_DAYS = 3
#: About as many as SimPy can play while a person waits.
_REPLAY_REQUESTS = 6_000
_REPLAY_STEP = 900


def requests_by_panel(system: System, layout: Layout) -> Array:
    """Expected requests a day [row of demand, panel]."""
    return system.rates[:, None] * np.diff(layout.edges, prepend=0)[system.groups]


def hours_asked(system: System, layout: Layout) -> tuple[Array, Array]:
    """Expected hours a day asked of each panel: for visits that are kept, and for virtual care."""
    requests = requests_by_panel(system, layout)
    virtual = system.virtual[system.groups, None]
    away = system.travel[system.homes][:, layout.clinics] > 0
    missed = np.minimum(system.no_show[system.groups, None] * np.where(away, system.away_factor, 1), 1)
    visits = (requests * (1 - virtual) * (1 - system.booked * missed)).sum(axis=0)
    return visits * system.visit / HOUR, (requests * virtual).sum(axis=0) * system.reply / HOUR


def mix_and_load(inputs: PanelInputs, system: System, layout: Layout) -> list[View]:
    names = [
        f"{panel.name} ({inputs.clinics[clinic].name})"
        for panel, clinic in zip(inputs.panels, layout.clinics, strict=True)
    ]
    requests = requests_by_panel(system, layout)
    mix = [
        Series(group.name, requests[system.groups == number].sum(axis=0).round(1))
        for number, group in enumerate(inputs.groups)
    ]
    visits, virtual = hours_asked(system, layout)
    load = [
        Series("Visits asked for", visits.round(1)),
        Series("Time for visits", ((system.workday - layout.virtual) / HOUR).round(1)),
        Series("Virtual care asked for", virtual.round(2)),
        Series("Time for virtual care", (layout.virtual / HOUR).round(2)),
    ]
    return [
        Bars("Each panel's patients", "Requests a day", names, mix, stacked=True),
        Bars(
            "Each panel's load", "Hours a day", names, load,
            caption="An average day. Queues grow quickly as the hours asked for approach the time available.",
        ),
    ]  # fmt: skip


def replay(system: System, layout: Layout, requests: Requests) -> list[View]:
    from models.panels.simulation import Practice

    days = int(np.clip(_REPLAY_REQUESTS / system.rates.sum(), 1, min(_REPLAY_DAYS, system.days)))
    early = Requests(*(values[requests.when < days] for values in requests))
    trace = Practice(system._replace(days=days), layout, early).run().trace
    times = np.arange(0, days * DAY + 1, _REPLAY_STEP)

    def count(name: str, state: str) -> Series:
        began, ended = np.sort(np.reshape(trace[state], (-1, 2)), axis=0).T
        return Series(name, np.searchsorted(began, times, "right") - np.searchsorted(ended, times, "right"))

    clinic = [count("In the waiting rooms", "waiting"), count("Physicians in a visit", "in a visit")]
    behind = [count("Awaiting virtual care", "awaiting a reply"), count("Unserved so far", "unserved")]
    axis = "Days from the first morning"
    return [
        Lines(
            "Queues and busy physicians", axis, "People", times / DAY, clinic, replay=True,
            caption="The start of one simulated run, over all panels. The flat stretches are nights.",
        ),
        Lines(
            "Backlog and unserved patients", axis, "Patients", times / DAY, behind, replay=True,
            caption="The same run. The unserved gave up waiting, or got no virtual care in time.",
        ),
    ]  # fmt: skip
