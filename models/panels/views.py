"""Pictures of one plan."""

import numpy as np

from models.panels.inputs import PanelInputs
from models.panels.system import DAY, Layout, System
from models.panels.workload import Workload
from models.views import Bars, Lines, Series, Table, View

_REPLAY_DAYS = 3
#: About as many as SimPy can play while a person waits.
_REPLAY_REQUESTS = 8_000
_REPLAY_STEP = 900


def lists_and_loads(inputs: PanelInputs, system: System, work: Workload, today: Workload) -> list[View]:
    """Each physician's list beside today's, their hours, and the moves to make."""
    layout, panels = work.layout, inputs.panels
    names = [
        f"{panel.name} ({inputs.clinics[c].name})" for panel, c in zip(panels, layout.clinics, strict=True)
    ]
    mix = [
        Series(group.name, ((system.patients * (system.groups == number)) @ layout.mix).round())
        for number, group in enumerate(inputs.groups)
    ]
    load = [
        Series("Visits asked for", work.visits.round(1)),
        Series("Time for visits", work.visit_time.round(1)),
        Series("Virtual care asked for", work.virtual.round(2)),
        Series("Time for virtual care", work.virtual_time.round(2)),
    ]
    slots = layout.slots.sum(axis=1)
    rows = [
        {
            "Panel": name,
            "Sessions a week": f"{2 * system.rota[p].sum():.0f}",
            "List today": f"{today.patients[p]:,.0f}",
            "List": f"{work.patients[p]:,.0f}",
            "Load today": f"{today.loads[p]:.0%}",
            "Load": f"{work.loads[p]:.0%}",
            "Same-day slots a week": f"{slots[p] - layout.bookable[p].sum()} of {slots[p]}",
            "Hands over": ", ".join(
                f"{layout.transfers[p, to]:,.0f} to {panels[to].name}"
                for to in np.flatnonzero(layout.transfers[p])
            ),
        }
        for p, name in enumerate(names)
    ]
    return [
        Bars("Each panel's patients", "Patients", names, mix, stacked=True),
        Table("Lists and appointments", rows, "Load is the hours asked for, out of those worked."),
        Bars(
            "Each panel's load", "Hours a day", names, load,
            caption="An average day. Queues grow quickly as the hours asked for approach the time available.",
        ),
    ]  # fmt: skip


def replay(system: System, layout: Layout, seed: int) -> list[View]:
    """A few days of one run, after its warm-up. Nothing if the practice is too large to play."""
    from models.panels.kernel import draw
    from models.panels.simulation import Practice

    days = min(_REPLAY_DAYS, system.days)
    system = system._replace(days=days)
    if system.rates.sum() * (system.warm_up + days) > _REPLAY_REQUESTS:
        return []
    trace = Practice(system, layout, draw(system, np.uint64(seed))).run().trace
    start = system.warm_up * DAY
    trace["unserved"] = [span for span in trace["unserved"] if span[0] >= start]
    times = np.arange(0, days * DAY + 1, _REPLAY_STEP)

    def count(name: str, state: str) -> Series:
        began, ended = np.sort(np.reshape(trace[state], (-1, 2)), axis=0).T - start
        return Series(name, np.searchsorted(began, times, "right") - np.searchsorted(ended, times, "right"))

    clinic = [count("In the waiting rooms", "waiting"), count("Physicians in a visit", "in a visit")]
    behind = [count("Awaiting virtual care", "awaiting a reply"), count("Unserved so far", "unserved")]
    axis = "Days from the first morning"
    return [
        Lines(
            "Queues and busy physicians", axis, "People", times / DAY, clinic, replay=True,
            caption="A few days of one simulated run, over all panels. The flat stretches are nights.",
        ),
        Lines(
            "Backlog and unserved patients", axis, "Patients", times / DAY, behind, replay=True,
            caption="The same run. The unserved gave up waiting, or got no virtual care in time.",
        ),
    ]  # fmt: skip
