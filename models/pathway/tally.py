"""Adds up a run's log. People who are still waiting when the run stops count, with their wait so far."""

from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.kernels import kernel
from models.pathway.records import (
    FIRST_WAIT,
    GAVE_UP,
    NOTHING,
    SERVED,
    TURNED_AWAY,
    UNREACHED,
    WAITING,
    WHOLE_STAY,
    Cohort,
    Span,
    record,
)

#: A wait of exactly the target is within it, whatever the rounding.
_SLACK = 1e-6
#: `entered` leaves out those who were turned away at the door, who have neither a wait nor a time.
_BY_GROUP = record(
    patients="f8", entered="f8", wait="f8", time="f8", within="f8", delayed="f8", turned_away="f8",
    gave_up="f8", outliers="f8", listed="f8", listed_within="f8",
)  # fmt: skip
_BY_STEP = record(visits="f8", entered="f8", wait="f8", within="f8", at_start="f8", at_end="f8")
_BY_RESOURCE = record(used="f8", blocked="f8")


class Totals(NamedTuple):
    """Sums over the days measured, and the total wait of each patient who entered in them."""

    groups: Array
    steps: Array
    resources: Array
    waits: Array


def tally(
    steps: Array, groups: Array, resources: int, span: Span, clock: int, cohort: Cohort, log: Array
) -> Totals:
    """`clock` says what the target is for."""
    # One more resource takes whatever is counted for NOTHING.
    sums = (
        np.zeros(len(groups), _BY_GROUP),
        np.zeros(len(steps), _BY_STEP),
        np.zeros(resources + 1, _BY_RESOURCE),
    )
    waits = np.empty(len(cohort.patients))
    count = _add_up(steps, groups, span, clock, *cohort, log, *sums, waits)
    return Totals(sums[0], sums[1], sums[2][:-1], waits[:count])


@kernel
def _add_up(
    steps: Array,
    groups: Array,
    span: Span,
    clock: int,
    patients: Array,
    visits: Array,
    log: Array,
    by_group: Array,
    by_step: Array,
    by_resource: Array,
    waits: Array,
) -> int:
    outcome: int | np.int64
    start, end, count = span.start, span.end, 0
    # With no warm-up, those who were already waiting are measured too.
    opening = start if span.begin < start else -np.inf
    for number in range(len(patients)):
        patient = patients[number]
        if patient.arrival >= end:
            break
        group, target = by_group[patient.group], groups[patient.group].target + _SLACK
        waited = timed = left = 0.0
        ticking, cut_short, outlier, outcome = not patient.started, False, False, UNREACHED
        for place in range(patient.first, patient.last):
            entry, visit = log[place], visits[place]
            if entry.outcome == UNREACHED:
                break
            step, sums, outcome = steps[visit.step], by_step[visit.step], np.int64(entry.outcome)
            wait = min(entry.started, span.stop) - entry.joined
            waiting = max(min(entry.started, end) - max(entry.joined, start), 0.0)
            serving = max(min(entry.ended, end) - max(entry.started, start), 0.0)
            by_resource[entry.held].blocked += waiting
            by_resource[entry.held].used += waiting + serving * entry.kept
            by_resource[entry.also].used += serving
            booked = (1 + visit.misses) * (start <= entry.started < end)
            by_resource[entry.used].used += booked if step.slots else serving
            sums.at_start += entry.joined < start <= entry.started
            if opening <= entry.joined < end and not (patient.started and place == patient.first):
                sums.visits += 1
                sums.entered += outcome != TURNED_AWAY
                sums.wait += wait
                sums.within += outcome == SERVED and wait <= step.target + _SLACK
            if clock == WHOLE_STAY:
                timed = entry.joined - patient.arrival
            if entry.joined < end <= entry.started:
                sums.at_end += 1
                group.listed += ticking
                group.listed_within += ticking and timed + end - entry.joined <= target
            if ticking:
                timed += wait + (
                    entry.ended - entry.started if clock == WHOLE_STAY and outcome == SERVED else 0
                )
                cut_short = outcome == WAITING
                ticking = clock != FIRST_WAIT or step.resource == NOTHING
            waited += wait
            left = span.stop if outcome == WAITING else entry.ended
            outlier = outlier or entry.used == step.overflow
        if outcome != UNREACHED and patient.arrival >= opening and not patient.started:
            group.patients += 1
            group.within += (
                timed <= target and not cut_short and outcome != TURNED_AWAY and outcome != GAVE_UP
            )
            group.turned_away += outcome == TURNED_AWAY
            group.gave_up += outcome == GAVE_UP
            group.delayed += waited > _SLACK
            group.outliers += outlier
            if log[patient.first].outcome != TURNED_AWAY:
                group.entered += 1
                group.wait += waited
                group.time += left - patient.arrival
                waits[count] = waited
                count += 1
    return count
