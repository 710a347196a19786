"""Fits the open pathway to records, and holds what the cards' fittings share."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np

from models.inputs import validate
from models.pathway.flows import Flows
from models.pathway.history import History
from models.pathway.inputs import PathwayInputs, Patterns
from models.pathway.network import Network
from models.pathway.roster import Roster
from models.pathway.tables import MOST_UNITS
from models.pathway.week import WEEKDAYS, YEAR_DAYS
from models.records import Arrivals, Filled, Fitting, Group, Learnt, Stay, Step, Visits, short

#: A run of more patients would make a search slow.
_MOST_PATIENTS = 200_000
_ENTRY = "Arrive"
NO_RATES = "The records give no arrival rates, so the total is a stand-in. Type your own."
NO_STAYS = "The records give no lengths of stay, so those are stand-ins. Type your own."


def patterns_of(learnt: Learnt, by_group: bool) -> dict[str, Any]:
    """The inputs of `Patterns`, for each group or for everyone."""
    own: list[tuple[str | None, Arrivals]] = [(group.name, group.arrivals) for group in learnt.groups]
    found: dict[str, Any] = {"hours": [], "weekdays": [], "months": []}
    for group, arrivals in own if by_group else [(None, learnt.arrivals)]:
        weekdays = arrivals.weekdays or [1] * 7 * arrivals.booked
        found["weekdays"] += [
            {"days": day[:3], "level": round(100 * level, 1), "group": group}
            for day, level in zip(WEEKDAYS, weekdays, strict=False)
        ]
        found["months"] += [
            {"month": month, "level": round(100 * level, 1), "group": group}
            for month, level in enumerate(arrivals.months or [], start=1)
        ]
        if hours := arrivals.hours:
            parts = (
                {"every day": hours[0]}
                if hours[0] == hours[1]
                else {"Mon-Fri": hours[0], "Sat-Sun": hours[1]}
            )
            found["hours"] += [
                {"hour": hour, "level": round(100 * level, 2), "days": days, "group": group}
                for days, levels in parts.items()
                for hour, level in enumerate(levels)
                if not hour or level != levels[hour - 1]
            ]
    return found | {
        "busy_spells": round(learnt.busy_spells, 1),
        "spell_days": learnt.spell_days,
        "daily_variation": round(min(learnt.daily_variation, 100), 1),
    }


def rate_of(group: Group, usual: float) -> float:
    """The group's arrivals a day or, where the records cannot tell, its share of the usual total."""
    return short(usual * group.share if group.arrivals.a_day is None else group.arrivals.a_day)


def run_of(learnt: Learnt) -> dict[str, Any]:
    """The year after the records, or less of it where patients are very many."""
    days = int(np.clip(_MOST_PATIENTS / (learnt.arrivals.a_day or 1), 28, YEAR_DAYS))
    return {"days": days} | ({"start_date": learnt.next_day} if learnt.next_day else {})


def places_for(step: Step, load: float) -> int:
    """A stand-in for today's places: the most that were ever in use, or else ample for the load."""
    return max(int(np.ceil(load + 2 * np.sqrt(load))) if step.peak is None else step.peak, int(load) + 1)


def curve_of(stay: Stay, step: str, group: str | None, hours: float = 1) -> list[dict[str, Any]]:
    """The rows of observed times, in units of so many hours."""
    return [
        {"step": step, "group": group, "percentile": percentile, "time": short(time / hours)}
        for percentile, time in stay.percentiles.items()
    ]


def replay(inputs: Patterns, first_day: datetime.date, days: int) -> Callable[[int], Visits]:
    """These days in a steady state, with so many places that nobody waits, as recorded times assume."""
    period = {"start": "steady state", "present": [], "start_date": first_day, "days": days}
    roster = Roster(Flows(validate(PathwayInputs, inputs.as_pathway().model_dump() | period)))
    network, ample = Network(roster), roster.today.copy()
    ample[: len(roster.levers)] = MOST_UNITS

    def run(seed: int) -> Visits:
        history = History(network, ample, seed)
        return Visits(history.joined, history.ended, np.diff(history.patient, prepend=-1) > 0)

    return run


def _timing(stay: Stay) -> dict[str, Any]:
    shape = "observed" if stay.percentiles else "lognormal"
    return {"mean": short(stay.hours), "variation": round(min(stay.variation, 1_000), 1), "shape": shape}


def _fill(learnt: Learnt, given: PathwayInputs) -> Filled:
    usual = learnt.stay or Stay(given.steps[0].mean * given.minutes / 60, given.steps[0].variation, {})
    stays = {step.name: step.stay or usual for step in learnt.steps}
    timed = [step for step in learnt.steps if stays[step.name].hours] or learnt.steps
    # Gaps between events say nothing of what was in use, so all but one step are plain delays.
    scarce = timed[:1] if learnt.gaps else timed
    steps = [
        {"name": it.name, "resource": it.name if it in scarce else None} | _timing(stays[it.name])
        for it in learnt.steps
    ]
    total = sum(group.arrivals for group in given.groups)
    entry = _ENTRY + " here" * (_ENTRY in stays)
    groups, durations = [], []
    routes = [it._asdict() | {"share": round(100 * it.share, 2)} for it in learnt.routes]
    quantiles = [row for name, stay in stays.items() for row in curve_of(stay, name, None)]
    for group in learnt.groups:
        first, *others = group.first_steps
        groups.append(
            {"name": group.name, "arrivals": rate_of(group, total), "booked": group.arrivals.booked}
            | {"first_step": entry if others else first}
        )
        for step, share in group.first_steps.items() if others else ():
            routes.append({"group": group.name, "step": entry, "to": step, "share": round(100 * share, 2)})
        for step, stay in group.stays.items():
            durations.append({"step": step, "group": group.name} | _timing(stay))
            quantiles += curve_of(stay, step, group.name)
    if any(group["first_step"] == entry for group in groups):
        steps.insert(0, {"name": entry, "mean": 0, "shape": "fixed"})
    tables: dict[str, Any] = {
        "groups": groups,
        "steps": steps,
        "routes": routes,
        "durations": durations,
        "quantiles": quantiles,
    }
    tables |= patterns_of(learnt, by_group=True) | {"time_unit": "hours"}
    unchecked = validate(
        PathwayInputs, tables | {"resources": [{"name": it.name} for it in scarce], "days": 7}
    )
    flows = Flows(unchecked)
    present = [
        {"step": it.name, "patients": it.present, "state": "started"}
        for it in learnt.steps
        if it.present and flows.reached[:, flows.step_number[it.name]].any()
    ]
    resources = [
        {"name": step.name, "count": places_for(step, load)}
        for step, load in zip(scarce, flows.daily_work.sum(axis=0), strict=True)
    ]
    stand_ins = run_of(learnt) | {"resources": resources, "shifts": [], "present": present}
    stand_ins |= {
        "start": "today" if present else "steady state",
        "target": min(4, float(f"{usual.hours / 2:.1g}")),
    }
    asks = [
        "The times are gaps between events, which include waiting and say nothing of what was in use. Give "
        "each step that needs something scarce its resource, and its time without the wait."
        if learnt.gaps
        else "Each step has a resource of its own, with the most places that were ever in use. Type your "
        "real numbers, costs and shifts. Recorded times count as time in the place, so take out any waiting.",
        "Set the target wait.",
    ]
    for name, unknown, ask in (
        ("groups", learnt.arrivals.a_day is None, NO_RATES),
        ("steps", not learnt.stay, NO_STAYS),
    ):
        if unknown:
            stand_ins[name] = tables.pop(name)
            asks.insert(0, ask)
    return Filled(tables, stand_ins, asks)


FITTING = Fitting(
    "One row for each step of each case, with the case, the step and its times. Plain stays will do too.",
    _fill,
    replay,
    rows="routes",
    most_steps=50,
    example="records/made_up_events.csv.gz",
)
