"""The model, in SimPy: each physician opens the day with virtual care, then sees patients in person.

Booked patients go before walk-ins, and nobody is called in after closing. The run goes on past the
last day until every request has been served, missed or given up.
"""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from models.panels.system import (
    BOOKED,
    CLINIC_WAIT,
    DAY,
    NO_SHOWS,
    REPLY_WAIT,
    REQUESTS,
    TALLIES,
    TRAVEL,
    UNSERVED,
    VIRTUAL,
    VIRTUAL_REQUESTS,
    WALK_IN,
    Layout,
    Requests,
    System,
)

Process = Generator[simpy.Event, Any, None]

_CLOSING = -1  # A priority above any patient's.
# These offsets rule out ties: between a walk-in and an appointment, and between giving up and being called.
_WALK_IN_OFFSET, _GIVE_UP_OFFSET = 0.5, 0.25


class Physician:
    def __init__(self, env: simpy.Environment, system: System, layout: Layout, panel: int) -> None:
        self.room = simpy.PriorityResource(env)
        self.desk = simpy.Resource(env)
        self.clinic = int(layout.clinics[panel])
        self.opens, self.closes = int(layout.virtual[panel]), int(system.workday[panel])
        self.worked = 0.0
        self._slots = int(layout.slots[panel])
        self._free_slot = 0

    def book(self, when: float, within_days: int) -> int | None:
        """The time of the first free appointment from the one wanted, if it is soon enough."""
        wanted = int(when * self._slots)
        slot = max(wanted, self._free_slot)
        if slot - wanted > within_days * self._slots:
            return None
        self._free_slot = slot + 1
        day, place = divmod(slot, self._slots)
        return day * DAY + self.opens + place * (self.closes - self.opens) // self._slots

    def walk_in_time(self, when: float) -> float:
        day, part = divmod(when, 1)
        return day * DAY + self.opens + int(part * (self.closes - self.opens)) + _WALK_IN_OFFSET

    def reply_time(self, now: float, work: float, deadline: float) -> float | None:
        """When virtual care begun now would end, carrying over from day to day, if by the deadline."""
        while now + work <= deadline:
            left_today = max(self.opens - now % DAY, 0)
            if work <= left_today:
                return now + work
            now, work = (now // DAY + 1) * DAY, work - left_today
        return None


class Practice:
    """One replication. `run()` fills the tallies, each physician's time worked, and the trace."""

    def __init__(self, system: System, layout: Layout, requests: Requests) -> None:
        self.env = simpy.Environment()
        self.system, self.layout, self.requests = system, layout, requests
        self.physicians = [Physician(self.env, system, layout, panel) for panel in range(len(layout.clinics))]
        self.tallies = np.zeros((len(layout.edges), TALLIES))
        #: From when to when each patient was in each state.
        self.trace: dict[str, list[tuple[float, float]]] = {
            state: [] for state in ("waiting", "in a visit", "awaiting a reply", "unserved")
        }

    def run(self) -> "Practice":
        for physician in self.physicians:
            # The last appointment's patient may wait into the day after it.
            for day in range(self.system.days + self.system.delay_days + 3):
                self.env.process(self._close(physician, day))
        for request in zip(*(values.tolist() for values in self.requests), strict=True):
            self.env.process(self._patient(*request))
        self.env.run()
        return self

    def _close(self, physician: Physician, day: int) -> Process:
        """Shut the room from the evening before until this day's virtual care is over."""
        yield self.env.timeout(max((day - 1) * DAY + physician.closes, 0))
        with physician.room.request(priority=_CLOSING) as empty:
            yield empty
            yield self.env.timeout(max(day * DAY + physician.opens - self.env.now, 0))

    def _patient(
        self,
        when: float,
        group: int,
        home: int,
        kind: int,
        panel_draw: float,
        show_draw: float,
        length: float,
    ) -> Process:
        system, tally = self.system, self.tallies[group]
        physician = self.physicians[np.searchsorted(self.layout.edges[group], panel_draw, side="right")]
        tally[REQUESTS] += 1
        if kind == VIRTUAL:
            yield self.env.timeout(int(when * DAY))
            yield from self._virtual_care(physician, group)
            return
        trip = system.travel[home, physician.clinic]
        appointment = physician.book(when, system.delay_days) if kind == BOOKED else None
        no_show = system.no_show[group] * (system.away_factor if trip > 0 else 1)
        if appointment is not None and show_draw < no_show:
            tally[NO_SHOWS] += 1
            return
        tally[TRAVEL] += trip
        yield self.env.timeout(physician.walk_in_time(when) if appointment is None else appointment)
        yield from self._visit(physician, group, WALK_IN if appointment is None else BOOKED, length)

    def _visit(self, physician: Physician, group: int, priority: int, length: float) -> Process:
        env, arrived = self.env, self.env.now
        with physician.room.request(priority=priority) as called:
            yield called | env.timeout(self.system.patience + _GIVE_UP_OFFSET)
            self.tallies[group, CLINIC_WAIT] += min(env.now - arrived, self.system.patience)
            self.trace["waiting"].append((arrived, env.now))
            if not called.triggered:
                self._unserved(group)
                return
            if env.now < self.system.days * DAY:
                physician.worked += length
            self.trace["in a visit"].append((env.now, env.now + length))
            yield env.timeout(length)

    def _virtual_care(self, physician: Physician, group: int) -> Process:
        env, sent = self.env, self.env.now
        deadline = sent + self.system.delay_days * DAY
        self.tallies[group, VIRTUAL_REQUESTS] += 1
        with physician.desk.request() as turn:
            yield turn
            if (done := physician.reply_time(env.now, self.system.reply, deadline)) is not None:
                yield env.timeout(done - env.now)
        if done is None:
            yield env.timeout(deadline - env.now)
            self._unserved(group)
        elif done <= self.system.days * DAY:
            physician.worked += self.system.reply
        self.tallies[group, REPLY_WAIT] += env.now - sent
        self.trace["awaiting a reply"].append((sent, env.now))

    def _unserved(self, group: int) -> None:
        self.tallies[group, UNSERVED] += 1
        self.trace["unserved"].append((self.env.now, np.inf))
