"""A plan in a manager's words: what it is, what to change, and what holds it back."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from engine.space import Plan
from models.panels.inputs import PanelInputs
from models.panels.names import MOVES, SAME_DAY, clinic_of, share_of, virtual_hours_of
from models.panels.rota import WEEKDAYS
from models.panels.system import System
from models.panels.workload import Workload

#: The share of requests, in %, that a ready-made question may turn away.
MOST_TURNED_AWAY = 5
#: Above this share of the time for visits, a clinic cannot keep its waits short.
_COMFORTABLE = 0.9
_NAMED_AT_MOST = 3


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED_AT_MOST} more" if len(names) > _NAMED_AT_MOST else ""
    return ", ".join(names[:_NAMED_AT_MOST]) + more


def describe(inputs: PanelInputs, plan: Plan, work: Workload) -> str:
    """The whole plan in a phrase."""
    sizes = [f"{size:,.0f}" for size in work.patients]
    lists = f"{work.patients.min():,.0f} to {work.patients.max():,.0f}"
    if len(sizes) <= 6:
        lists = f"{', '.join(sizes[:-1])} and {sizes[-1]}"
    parts = [f"Lists of {lists} patients", f"{plan[SAME_DAY]:g}% of appointments kept for the same day"]
    if any(plan[clinic_of(panel.name)] != panel.clinic for panel in inputs.panels):
        housed = Counter(plan[clinic_of(panel.name)] for panel in inputs.panels).most_common()
        parts.append("physicians: " + _some([f"{count} at {clinic}" for clinic, count in housed]))
    return "; ".join(parts)


def changes(inputs: PanelInputs, plan: Plan, work: Workload, today: Plan, before: Workload) -> list[str]:
    """Orders that lead from today's plan to this one."""
    names = [panel.name for panel in inputs.panels]
    orders = [
        f"base {name} at {plan[clinic_of(name)]}, not {today[clinic_of(name)]}"
        for name in names
        if plan[clinic_of(name)] != today[clinic_of(name)]
    ]
    shares = [share_of(group.name, name) for group in inputs.groups for name in names]
    if orders or today[MOVES] or any(plan[share] != today[share] for share in shares):
        for panel in np.argsort(-np.abs(work.patients - before.patients), kind="stable"):
            new, old = round(work.patients[panel]), round(before.patients[panel])
            if new != old:
                orders.append(f"give {names[panel]} a list of {new:,} patients, not {old:,}")
    else:
        orders += _transfers(names, work)
    if plan[SAME_DAY] != today[SAME_DAY]:
        kept = f"{plan[SAME_DAY]:g}% of" if plan[SAME_DAY] else "no"
        orders.append(f"keep {kept} appointments for the same day, not {today[SAME_DAY]:g}%")
    for name in names:
        if (key := virtual_hours_of(name)) in plan and (hours := plan[key]) != today[key]:
            orders.append(
                f"give {name} {60 * hours:.0f} minutes a day for virtual care, not {60 * today[key]:.0f}"
            )
    return orders


def _transfers(names: list[str], work: Workload) -> list[str]:
    transfers = work.layout.transfers
    pairs = sorted(zip(*np.nonzero(transfers), strict=True), key=lambda pair: -transfers[pair])
    if len(pairs) <= _NAMED_AT_MOST:
        return [f"move {transfers[a, b]:,.0f} patients from {names[a]} to {names[b]}" for a, b in pairs]
    given = transfers.sum(axis=1)
    givers = [f"{given[a]:,.0f} from {names[a]}" for a in np.argsort(-given, kind="stable") if given[a]]
    return [f"move {given.sum():,.0f} patients to less busy physicians at their own clinic ({_some(givers)})"]


def remarks(inputs: PanelInputs, system: System, work: Workload, means: Mapping[str, float]) -> list[str]:
    """Who is overloaded, and why patients are turned away if many are."""
    found, names = [], [panel.name for panel in inputs.panels]
    if (overall := np.average(work.loads, weights=work.visit_time + work.virtual_time)) > 1:
        found.append(
            f"Patients ask for {overall:.0%} of the physicians' hours, so no plan can serve them all."
        )
    elif over := [
        f"{name} ({load:.0%})" for name, load in zip(names, work.loads, strict=True) if load > 1.005
    ]:
        rest = " Colleagues at the same clinic see what they can of the rest." if inputs.cover else ""
        found.append(f"With these lists, patients ask for more than the hours of {_some(over)}.{rest}")
    missed = means.get("unserved", 0) > MOST_TURNED_AWAY
    if missed or means.get("longest_days", 0) > inputs.longest_delay_days / 2:
        found += _short_clinics(inputs, work)
    if missed:
        found += _gaps_in_the_week(inputs, system, work)
    if short := [
        n for n, asked, kept in zip(names, work.virtual, work.virtual_time, strict=True) if asked > kept
    ]:
        found.append(f"Virtual care needs more time than is kept for it by {_some(short)}.")
    left = {panel.clinic for panel in inputs.panels} - {inputs.clinics[c].name for c in work.layout.clinics}
    if left:
        found.append(
            f"This plan leaves no physician at {_some(sorted(left))}, whose patients must all travel."
        )
    return found


def _short_clinics(inputs: PanelInputs, work: Workload) -> list[str]:
    needs, hours = [], np.array([panel.hours for panel in inputs.panels])
    for clinic in np.unique(work.layout.clinics):
        here = work.layout.clinics == clinic
        short = (work.visits[here].sum() / _COMFORTABLE - work.visit_time[here].sum()) * inputs.open_days
        if (sessions := math.ceil(round(short / (hours[here].mean() / 2), 6))) > 0:
            needs.append(f"{sessions} at {inputs.clinics[clinic].name}")
    if not needs:
        return []
    return [
        f"Add sessions each week: {_some(needs)}. Visits would then fill {_COMFORTABLE:.0%} of their time."
    ]


def _gaps_in_the_week(inputs: PanelInputs, system: System, work: Workload) -> list[str]:
    if inputs.booked == 100:
        return []
    if not inputs.cover:
        return ["Same-day patients can see only their own physician. Let physicians cover for each other."]
    gaps = [
        f"{inputs.clinics[clinic].name} on {WEEKDAYS[day]}s"
        for clinic in np.unique(work.layout.clinics)
        for day in np.flatnonzero(~system.rota[work.layout.clinics == clinic].any(axis=0))
    ]
    return [f"Same-day patients find no physician at {_some(gaps)}."] if gaps else []
