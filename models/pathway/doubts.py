"""What is possible in a pathway's tables, but more often a slip than meant."""

from collections import Counter
from itertools import groupby

import numpy as np

from engine.space import Array
from models.pathway import demand
from models.pathway.advice import joined
from models.pathway.roster import Roster
from models.pathway.week import DAY, WEEKDAYS, clock_time


def overfull(roster: Roster, today: Array) -> list[str]:
    """Resources with more patients in them on the first day than they have places."""
    inputs, flows, in_use = roster.inputs, roster.flows, Counter[str]()
    for row in inputs.present if inputs.start == "today" else []:
        if row.state == "started" and (resource := inputs.steps[flows.step_number[row.step]].resource):
            in_use[resource] += row.patients
    places = roster.on_duty(today).max(axis=0)
    return [
        f"{name} has {count:,} in use on the first day, but only {places[flows.number(name)]:,} today. "
        "Nobody new gets a place there until the extra patients have left. Check both figures."
        for name, count in in_use.items()
        if count > places[flows.number(name)] and not roster.slots[flows.number(name)]
    ]


def nobody_on_duty(roster: Roster, today: Array, first_needs: list[str | None]) -> list[str]:
    """Hours in which patients walk in to nobody. `first_needs` has each group's first resource."""
    inputs, said = roster.inputs, []
    if inputs.target * inputs.minutes >= DAY:  # Such patients can wait for the morning.
        return []
    arriving, on_duty = demand.by_hour_of_week(inputs) > 0, roster.on_duty(today)
    for name in dict.fromkeys(filter(None, first_needs)):
        place = roster.flows.number(name)
        walk_in = [
            need == name and not it.booked for need, it in zip(first_needs, inputs.groups, strict=True)
        ]
        gaps = arriving[walk_in].any(axis=0) & (on_duty[:, place] == 0)
        if gaps.any() and not roster.slots[place] and any(it.resource == name for it in inputs.shifts):
            said.append(
                f"{name}: nobody is on duty today {_when(gaps)}, and patients who come then wait for the "
                "next shift. Staff those hours, or give them the level 0 under Arrivals by hour."
            )
    return said


def _when(hours_of_week: Array) -> str:
    days: dict[str, list[str]] = {}
    for day, hours in zip(WEEKDAYS, np.reshape(hours_of_week, (7, 24)), strict=True):
        runs = [list(run) for is_gap, run in groupby(range(24), hours.__getitem__) if is_gap]
        if len(runs) > 1 and hours[0] and hours[-1]:
            runs = [*runs[1:-1], runs[-1] + runs[0]]
        if runs:
            spans = [f"from {clock_time(run[0])} to {clock_time(run[-1] + 1)}" for run in runs]
            days.setdefault(joined(spans), []).append(day)
    return "; ".join(f"{spans} on {joined(on)}" if len(on) < 7 else spans for spans, on in days.items())
