"""The compiled twin of model.py. It reads the network from tables, so it is compiled only once."""

from typing import Any, NamedTuple

import numpy as np

from engine.space import Array
from models.kernels import kernel, part
from models.pathway.records import (
    BLOCK,
    GAVE_UP,
    LEAVE,
    LOG,
    NOTHING,
    NOWHERE,
    QUEUES,
    SERVED,
    TURNED_AWAY,
    UNREACHED,
    WAITING,
    Cohort,
    Scratch,
    Span,
    record,
)
from models.pathway.week import WEEK

_NOBODY = -1
#: `slot` is the patient's place among the timers. `ahead` and `behind` link a queue of one rank.
_PERSON = record(
    ticket="i8",
    visit="i4",
    place="i4",
    queue="i4",
    rank="i4",
    misses="i4",
    slot="i4",
    ahead="i4",
    behind="i4",
)
_TIMER = record(time="f8", patient="i8")
#: `spot` is the queue's place in the list of those that are not empty.
_QUEUE = record(resource="i4", overflow="i4", also="i4", priority="i4", length="i4", spot="i4")
_COUNTS = record(timers="i8", busy_queues="i8", tickets="i8", unfinished="i8")


class _State(NamedTuple):
    steps: Array
    stretch: Array
    patients: Array
    visits: Array
    log: Array
    people: Array
    #: A binary heap, soonest first and then by patient. Each patient has at most one timer.
    timers: Array
    queues: Array
    #: The first and last patient [queues, ranks, 2].
    ends: Array
    busy_queues: Array
    #: Places not in use, or slots on offer. NOTHING is always free, and NOWHERE never is.
    free: Array
    counts: Array


def run(
    steps: Array,
    groups: Array,
    span: Span,
    cohort: Cohort,
    week: tuple[Array, Array],
    slots: Array,
    stretch: Array,
    scratch: Scratch,
) -> Array:
    """The log of every visit under one plan, which gives the `week` of capacity and each step's `stretch`."""
    count = len(cohort.patients)
    log = scratch.array("log", len(cohort.visits), LOG)[: len(cohort.visits)]
    log.view(np.uint8).fill(UNREACHED)
    state = _State(
        steps,
        stretch,
        *cohort,
        log=log,
        people=scratch.array("people", count, _PERSON),
        timers=scratch.array("timers", count, _TIMER),
        queues=np.zeros(QUEUES * len(steps), _QUEUE),
        ends=np.full((QUEUES * len(steps), groups["rank"].max() + 1, 2), _NOBODY, np.int32),
        busy_queues=np.empty(QUEUES * len(steps), np.int32),
        free=np.zeros(len(slots) + 2, np.int64),
        counts=np.zeros(1, _COUNTS),
    )
    state.free[NOTHING] = 1 << 60
    _simulate(state, groups, span, *week, slots)
    return state.log


@kernel
def _simulate(state: _State, groups: Array, span: Span, changes: Array, levels: Array, slots: Array) -> None:
    _open_queues(state)
    _advance(state, groups, span, changes, levels, slots)


@part
def _open_queues(state: _State) -> None:
    for number in range(len(state.queues)):
        queue, step, holds = state.queues[number], state.steps[number // QUEUES], number % QUEUES
        queue.resource = NOTHING if holds == 1 else step.resource
        queue.also = NOTHING if holds == 2 else step.also
        queue.overflow, queue.priority = step.overflow, step.priority


@part
def _advance(state: _State, groups: Array, span: Span, changes: Array, levels: Array, slots: Array) -> None:
    """At one instant, capacity changes first, and then patients act in order of arrival."""
    counts, patients = state.counts[0], state.patients
    arrived = change = week = 0
    while True:
        due = week * WEEK + changes[change]
        timer = state.timers[0].time if counts.timers else np.inf
        arrival = max(patients[arrived].arrival, span.begin) if arrived < len(patients) else np.inf
        now = min(due, timer, arrival)
        if now >= span.stop or (now >= span.end and counts.unfinished == 0):
            return
        patient = _NOBODY
        if due == now:
            for resource in range(len(slots)):
                before = 0 if slots[resource] or due == 0 else levels[change - 1, resource]
                state.free[resource] += levels[change, resource] - before
            change, week = (change + 1, week) if change + 1 < len(changes) else (0, week + 1)
        elif timer == now:
            patient = state.timers[0].patient
            _clear_timer(state)
            if not _move_on(state, patient, now):
                counts.unfinished -= patients[patient].arrival < span.end
                patient = _NOBODY
        else:
            drawn, person = patients[arrived], state.people[arrived]
            person.visit, person.place, person.rank = drawn.first, NOTHING, groups[drawn.group].rank
            person.slot = _NOBODY
            if drawn.first < drawn.last:
                patient = arrived
                counts.unfinished += drawn.arrival < span.end
            arrived += 1
        # What was freed goes to those already waiting. Then the patient joins, and may free a place.
        changed = due == now or timer == now
        while True:
            if changed:
                _serve(state, now)
            if patient == _NOBODY:
                break
            changed = state.people[patient].place != NOTHING
            if not _join(state, patient, now):
                counts.unfinished -= patients[patient].arrival < span.end
            patient = _NOBODY
        if due == now:
            for resource in range(len(slots)):
                if slots[resource]:
                    state.free[resource] = 0


@part
def _join(state: _State, patient: int, now: float) -> bool:
    """The patient comes to a step, and starts, waits or is turned away. False if turned away."""
    person, drawn = state.people[patient], state.patients[patient]
    visit, entry = state.visits[person.visit], state.log[person.visit]
    step, place, is_first = state.steps[visit.step], person.place, person.visit == drawn.first
    holds = 0
    if place != NOTHING:
        holds = 1 if place == step.resource or place == step.overflow else 2 * (place == step.also)
    person.queue, person.misses = QUEUES * visit.step + holds, visit.misses
    entry.joined, entry.held = drawn.arrival if is_first else now, place
    entry.kept, entry.used, entry.also = step.keeps or holds > 0, NOTHING, NOTHING
    resource = _on_offer(state, person.queue)
    if is_first and drawn.started:
        resource = NOTHING if step.slots else step.resource
    if resource != NOWHERE:
        _start(state, patient, resource, now)
    elif step.when_full == LEAVE:
        entry.outcome, entry.started, entry.ended = TURNED_AWAY, now, now
        state.free[place] += 1
        return False
    else:
        entry.outcome, entry.started, entry.ended = WAITING, np.inf, np.inf
        _enqueue(state, patient)
        if visit.patience < np.inf:
            _set_timer(state, patient, now + visit.patience)
    return True


@part
def _on_offer(state: _State, number: int) -> int:
    """The resource that the head of this queue would start with, or NOWHERE if something is lacking."""
    queue, free = state.queues[number], state.free
    if free[queue.also] <= 0:
        return NOWHERE
    if free[queue.resource] > 0:
        return queue.resource
    return queue.overflow if free[queue.overflow] > 0 else NOWHERE


@part
def _serve(state: _State, now: float) -> None:
    """Starts those who can: by rank, by their step's priority, outliers last, then by ticket."""
    counts = state.counts[0]
    while True:
        chosen, given, best = _NOBODY, NOWHERE, 1 << 62
        for spot in range(counts.busy_queues):
            number = state.busy_queues[spot]
            resource = _on_offer(state, number)
            if resource != NOWHERE:
                queue, rank = state.queues[number], 0
                while state.ends[number, rank, 0] == _NOBODY:
                    rank += 1
                patient = state.ends[number, rank, 0]
                order = 256 * rank + 2 * queue.priority + (resource != queue.resource)
                order = (order << 40) + state.people[patient].ticket
                if order < best:
                    chosen, given, best = patient, resource, order
        if chosen == _NOBODY:
            return
        if state.people[chosen].misses:
            state.people[chosen].misses -= 1
            state.free[given] -= 1
        else:
            _dequeue(state, chosen)
            _start(state, chosen, given, now)


@part
def _start(state: _State, patient: int, resource: int, now: float) -> None:
    person = state.people[patient]
    visit, entry = state.visits[person.visit], state.log[person.visit]
    entry.outcome, entry.used, entry.also = SERVED, resource, state.queues[person.queue].also
    entry.started, entry.ended = now, now + visit.duration * state.stretch[visit.step]
    state.free[entry.used] -= 1
    state.free[entry.also] -= 1
    if not entry.kept:
        state.free[person.place] += 1
        person.place = NOTHING
    _set_timer(state, patient, entry.ended)


@part
def _move_on(state: _State, patient: int, now: float) -> bool:
    """The patient's step ends, or their patience does. False if they then leave the pathway."""
    person = state.people[patient]
    entry, goes_on = state.log[person.visit], False
    if entry.outcome == WAITING:
        _dequeue(state, patient)
        entry.outcome, entry.started, entry.ended = GAVE_UP, now, now
    else:
        state.free[entry.also] += 1
        if not state.steps[state.visits[person.visit].step].slots:
            if entry.kept:
                state.free[entry.used] += 1
            else:
                person.place = entry.used
        person.visit += 1
        goes_on = person.visit < state.patients[patient].last
    if goes_on:
        step = state.steps[state.visits[person.visit].step]
        if step.keeps or step.when_full == BLOCK:
            return True
    state.free[person.place] += 1
    person.place = NOTHING
    return goes_on


@part
def _enqueue(state: _State, patient: int) -> None:
    person, counts = state.people[patient], state.counts[0]
    queue = state.queues[person.queue]
    counts.tickets += 1
    person.ticket, person.ahead, person.behind = (
        counts.tickets,
        state.ends[person.queue, person.rank, 1],
        _NOBODY,
    )
    if person.ahead == _NOBODY:
        state.ends[person.queue, person.rank, 0] = patient
    else:
        state.people[person.ahead].behind = patient
    state.ends[person.queue, person.rank, 1] = patient
    if queue.length == 0:
        queue.spot, state.busy_queues[counts.busy_queues] = counts.busy_queues, person.queue
        counts.busy_queues += 1
    queue.length += 1


@part
def _dequeue(state: _State, patient: int) -> None:
    person, counts = state.people[patient], state.counts[0]
    queue = state.queues[person.queue]
    if person.ahead == _NOBODY:
        state.ends[person.queue, person.rank, 0] = person.behind
    else:
        state.people[person.ahead].behind = person.behind
    if person.behind == _NOBODY:
        state.ends[person.queue, person.rank, 1] = person.ahead
    else:
        state.people[person.behind].ahead = person.ahead
    queue.length -= 1
    if queue.length == 0:
        counts.busy_queues -= 1
        moved = state.busy_queues[queue.spot] = state.busy_queues[counts.busy_queues]
        state.queues[moved].spot = queue.spot


@part
def _set_timer(state: _State, patient: int, time: float) -> None:
    """Replaces the patient's timer, if there is one."""
    slot, counts = np.int64(state.people[patient].slot), state.counts[0]
    if slot == _NOBODY:
        slot = counts.timers
        counts.timers += 1
    _sift(state.timers, state.people, counts.timers, slot, time, patient)


@part
def _clear_timer(state: _State) -> None:
    """Takes the soonest timer off the heap."""
    counts = state.counts[0]
    counts.timers -= 1
    patient, last = state.timers[0].patient, state.timers[counts.timers]
    _sift(state.timers, state.people, counts.timers, np.int64(0), last.time, last.patient)
    state.people[patient].slot = _NOBODY


@part
def _sift(timers: Array, people: Array, size: int, slot: Any, time: float, patient: int) -> None:
    """Puts a timer in the heap by way of the hole at `slot`, which sinks to a leaf and then rises.

    Which child is sooner cannot be predicted, so the way down has no branch on it.
    """
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        left, right = timers[child], timers[min(child + 1, size - 1)]
        child += _is_before(right.time, right.patient, left.time, left.patient)
        _put(timers, people, slot, timers[child].time, timers[child].patient)
        slot = child
    while slot > 0:
        parent = timers[(slot - 1) >> 1]
        if _is_before(parent.time, parent.patient, time, patient):
            break
        _put(timers, people, slot, parent.time, parent.patient)
        slot = (slot - 1) >> 1
    _put(timers, people, slot, time, patient)


@part
def _put(timers: Array, people: Array, slot: int, time: float, patient: int) -> None:
    timers[slot].time, timers[slot].patient, people[patient].slot = time, patient, slot


@part
def _is_before(time: float, patient: int, other_time: float, other: int) -> bool:
    return (time < other_time) | ((time == other_time) & (patient < other))
