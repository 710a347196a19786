"""The model, in SimPy: each physician opens the day with virtual care, then sees patients in person.

Booked patients go before walk-ins, whom a team shares, and nobody is called in after closing. The run goes
on past the last day until every request has been served or given up.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy

from engine.space import Array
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

Process = Generator[simpy.Event, Any, None]

# These offsets rule out ties: between a walk-in and an appointment, and between giving up and being called.
_WALK_IN_OFFSET, _GIVE_UP_OFFSET = 0.5, 0.25


@dataclass(eq=False)
class Caller:
    """A patient in the waiting room. `called` gives the physician who sees them."""

    own: "Physician"
    called: simpy.Event


class Physician:
    """One panel's week, appointment book and waiting patients."""

    def __init__(self, env: simpy.Environment, system: System, layout: Layout, panel: int) -> None:
        self.panel, self.clinic, self.team = panel, int(layout.clinics[panel]), int(layout.teams[panel])
        self.desk = simpy.Resource(env)
        self.waiting: list[Caller] = []
        self.busy = False
        self._opens, self._closes = layout.opens[panel].tolist(), system.closes[panel].tolist()
        self._slots, self._bookable = layout.slots[panel].tolist(), layout.bookable[panel].tolist()
        self._free_slot = (0, int(layout.backlog[panel]))

    def session(self, day: int) -> tuple[int, int]:
        """When visits begin and end. On a day off these are equal."""
        weekday = day % len(self._opens)
        return day * DAY + self._opens[weekday], day * DAY + self._closes[weekday]

    def can_call(self, now: float) -> bool:
        """Whether they are in a session, with nobody in the room."""
        opens, closes = self.session(int(now // DAY))
        return not self.busy and opens <= now < closes

    def first_free(self, when: float) -> tuple[int, int]:
        """The day, and the place among that day's appointments, of the first that is free from `when`."""
        week = len(self._bookable)
        wanted = int(when), int(when % 1 * self._bookable[int(when) % week])
        return max(self._on_its_day(*wanted), self._on_its_day(*self._free_slot))

    def book(self, when: float) -> int:
        """Take the first free appointment, and return its time. Those kept back are spread between them."""
        day, place = self.first_free(when)
        self._free_slot = day, place + 1
        (opens, closes), weekday = self.session(day), day % len(self._slots)
        slots = self._slots[weekday]
        return opens + place * slots // self._bookable[weekday] * (closes - opens) // slots

    def reply_time(self, now: float, work: float, deadline: float) -> float | None:
        """When virtual care begun now would end, carrying over from day to day, if by the deadline."""
        while now + work <= deadline:
            left_today = max(self.session(int(now // DAY))[0] - now, 0)
            if work <= left_today:
                return now + work
            now, work = (now // DAY + 1) * DAY, work - left_today
        return None

    def _on_its_day(self, day: int, place: int) -> tuple[int, int]:
        while place >= (count := self._bookable[day % len(self._bookable)]):
            day, place = day + 1, place - count
        return day, place


class Practice:
    """One replication. `run()` fills the groups' tallies, the panels' `books`, and the trace."""

    def __init__(self, system: System, layout: Layout, requests: Requests) -> None:
        self.env = simpy.Environment()
        self.system, self.layout, self.requests = system, layout, requests
        self.physicians = [Physician(self.env, system, layout, panel) for panel in range(len(layout.clinics))]
        self.tallies = np.zeros((len(system.virtual), TALLIES))
        self.books = np.zeros((len(self.physicians), PANEL_TALLIES))
        #: From when to when each patient was in each state.
        self.trace: dict[str, list[tuple[float, float]]] = {
            state: [] for state in ("waiting", "in a visit", "awaiting a reply", "unserved")
        }
        self._edges = layout.mix.cumsum(axis=1)
        self._walk_ins: dict[int, list[Caller]] = {physician.team: [] for physician in self.physicians}
        self._bell = self.env.event()
        self._changed: set[int] = set()

    def run(self) -> "Practice":
        """Play every request to its end."""
        self.env.process(self._reception())
        for physician in self.physicians:
            self.env.process(self._open_up(physician))
        for request in zip(*(values.tolist() for values in self.requests), strict=True):
            self.env.process(self._patient(*request))
        self.env.run()
        return self

    def _ring(self, team: int) -> None:
        self._changed.add(team)
        if not self._bell.triggered:
            self._bell.succeed()

    def _open_up(self, physician: Physician) -> Process:
        system = self.system
        # The last patient may miss an appointment, and be given one a week later.
        for day in range(system.warm_up + system.days + system.delay_days + 10):
            yield self.env.timeout(physician.session(day)[0] - self.env.now)
            self._ring(physician.team)

    def _reception(self) -> Process:
        """Send patients in, once everything that happens at this moment has happened."""
        while True:
            yield self._bell
            while self.env.peek() == self.env.now:
                yield self.env.timeout(0)
            self._bell = self.env.event()
            while self._changed:
                self._send_in(self._changed.pop())

    def _send_in(self, team: int) -> None:
        def call(physician: Physician, queue: list[Caller]) -> None:
            physician.busy = True
            queue.pop(0).called.succeed(physician)

        ready = [it for it in self.physicians if it.team == team and it.can_call(self.env.now)]
        for physician in ready:
            if physician.waiting:
                call(physician, physician.waiting)
        walk_ins = self._walk_ins[team]
        while walk_ins and (idle := [physician for physician in ready if not physician.busy]):
            call(walk_ins[0].own if walk_ins[0].own in idle else idle[0], walk_ins)

    def _patient(
        self, when: float, row: int, kind: int, panel_draw: float, show_draw: float, length: float
    ) -> Process:
        system, edges, day = self.system, self._edges[row], int(when)
        group, counted = system.groups[row], when >= system.warm_up
        tally = self.tallies[group] if counted else np.zeros(TALLIES)
        physician = self.physicians[np.searchsorted(edges[:-1], panel_draw * edges[-1], side="right")]
        tally[REQUESTS] += 1
        if kind == VIRTUAL:
            yield self.env.timeout(int(when * DAY))
            yield from self._virtual_care(physician, tally)
            return
        trip = system.travel[system.homes[row], physician.clinic]
        tally[TRAVEL] += trip
        tally[WALK_INS] += kind == WALK_IN
        delay = physician.first_free(when)[0] - day
        if kind == BOOKED and counted:
            self.books[physician.panel, [BOOKINGS, BOOKING_DAYS]] += 1, min(delay, system.delay_days)
        if kind == BOOKED and delay <= system.delay_days:
            queue, arrival = physician.waiting, float(physician.book(when))
            if show_draw < system.no_show[group] * (system.away_factor if trip > 0 else 1):
                tally[NO_SHOWS] += 1
                arrival = physician.book(when)
        else:
            host = self.physicians[self.layout.hosts[physician.panel, day % system.rota.shape[1]]]
            opens, closes = host.session(day)
            queue, arrival = (
                self._walk_ins[physician.team],
                opens + int(when % 1 * (closes - opens)) + _WALK_IN_OFFSET,
            )
            if opens == closes:
                yield self.env.timeout(arrival)
                tally[CLINIC_WAIT] += system.patience
                self._unserved(tally)
                return
        yield self.env.timeout(arrival)
        yield from self._visit(physician, queue, kind, length, tally)

    def _visit(self, own: Physician, queue: list[Caller], kind: int, length: float, tally: Array) -> Process:
        env, system, arrived = self.env, self.system, self.env.now
        queue.append(caller := Caller(own, env.event()))
        self._ring(own.team)
        yield caller.called | env.timeout(system.patience + _GIVE_UP_OFFSET)
        tally[CLINIC_WAIT] += min(env.now - arrived, system.patience)
        self.trace["waiting"].append((arrived, env.now))
        if not caller.called.triggered:
            queue.remove(caller)
            self._unserved(tally)
            return
        physician: Any = caller.called.value
        tally[WALK_INS_SEEN] += kind == WALK_IN
        tally[SEEN_BY_OWN] += physician is own
        if 0 <= env.now - system.warm_up * DAY < system.days * DAY:
            self.books[physician.panel, WORKED] += length
        self.trace["in a visit"].append((env.now, env.now + length))
        yield env.timeout(length)
        physician.busy = False
        self._ring(own.team)

    def _virtual_care(self, physician: Physician, tally: Array) -> Process:
        env, system, sent = self.env, self.system, self.env.now
        deadline = sent + system.delay_days * DAY
        tally[VIRTUAL_REQUESTS] += 1
        with physician.desk.request() as turn:
            yield turn
            if (done := physician.reply_time(env.now, system.reply, deadline)) is not None:
                yield env.timeout(done - env.now)
        if done is None:
            yield env.timeout(deadline - env.now)
            self._unserved(tally)
        elif 0 < done - system.warm_up * DAY <= system.days * DAY:
            self.books[physician.panel, WORKED] += system.reply
        tally[REPLY_WAIT] += env.now - sent
        self.trace["awaiting a reply"].append((sent, env.now))

    def _unserved(self, tally: Array) -> None:
        tally[UNSERVED] += 1
        self.trace["unserved"].append((self.env.now, np.inf))
