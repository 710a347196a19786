"""The pathway in SimPy: the readable definition, which kernel.py must equal."""

from collections.abc import Generator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import simpy

from engine.space import Array
from models.pathway.network import Network
from models.pathway.records import (
    BLOCK,
    GAVE_UP,
    LEAVE,
    LOG,
    NOTHING,
    NOWHERE,
    SERVED,
    TURNED_AWAY,
    WAITING,
    Cohort,
)
from models.pathway.week import WEEK

Process = Generator[simpy.Event, Any, None]
#: At one instant, capacity changes first, and then patients act in order of arrival.
_CALENDAR_TURN, _FIRST_PATIENTS_TURN = 2, 3


@dataclass(eq=False)
class Request:
    """A patient's claim on what a step needs, less the place that they have brought along."""

    resource: int
    overflow: int
    also: int
    #: The group's rank and the step's priority.
    order: tuple[int, int]
    misses: int
    #: The visit's entry in the log.
    entry: Any
    granted: simpy.Event


class PathwayModel:
    """One run of a cohort under one plan."""

    def __init__(self, network: Network, row: Array, cohort: Cohort) -> None:
        self.env, self.network, self.cohort = simpy.Environment(), network, cohort
        self.stretch, self.slots = network.roster.stretch(row), network.roster.slots
        self.log = np.zeros(len(cohort.visits), LOG)
        #: Places not in use, or slots on offer. It is below zero while work goes on after a shift's end.
        self.free = dict.fromkeys(range(len(self.slots)), 0.0) | {NOTHING: np.inf, NOWHERE: 0}
        self.queue: list[Request] = []
        self.env.process(self.calendar(*network.roster.week(row)))
        for number in range(len(cohort.patients)):
            self.env.process(self.patient(number))

    def run(self) -> Array:
        """The log of every visit, up to the end of the days that follow those measured."""
        self.env.run(until=self.network.span.stop)
        return self.log

    def after(self, delay: float, turn: int) -> simpy.Event:
        """A timeout that waits for its turn among those of the same instant."""
        event = self.env.event()
        event._ok, event._value = True, None
        self.env.schedule(event, simpy.events.EventPriority(turn), delay)
        return event

    def calendar(self, changes: Array, levels: Array) -> Process:
        """Places come on and off duty. Slots are offered to those waiting, and the rest are lost."""
        on_duty = np.zeros(len(self.slots))
        for week in count():
            for change, level in zip(changes, levels, strict=True):
                yield self.after(week * WEEK + change - self.env.now, _CALENDAR_TURN)
                for resource, more in enumerate(level - on_duty):
                    self.free[resource] += more
                on_duty = level * ~self.slots
                self.serve()
                self.free |= dict.fromkeys(np.flatnonzero(self.slots).tolist(), 0)

    def patient(self, number: int) -> Process:
        """One journey, from arrival until the patient leaves, is turned away or gives up."""
        patient, turn = self.cohort.patients[number], _FIRST_PATIENTS_TURN + number
        yield self.after(max(patient["arrival"], self.network.span.begin), turn)
        place = NOTHING
        for at in range(patient["first"], patient["last"]):
            visit, entry, is_first = self.cohort.visits[at], self.log[at], at == patient["first"]
            step = self.network.steps[visit["step"]]
            if not (step["keeps"] or step["when_full"] == BLOCK):
                self.free[place] += 1
                place = NOTHING
            self.serve()

            request = self.request(step, patient, visit, entry, place)
            entry["joined"] = patient["arrival"] if is_first else self.env.now
            if is_first and patient["started"]:
                self.start(request, NOTHING if step["slots"] else step["resource"])
            elif (resource := self.on_offer(request)) != NOWHERE:
                self.start(request, resource)
                self.serve()
            elif step["when_full"] == LEAVE:
                self.end_wait(entry, TURNED_AWAY)
                break
            else:
                self.queue.append(request)
                yield request.granted | self.after(visit["patience"], turn)
                if not request.granted.triggered:
                    self.queue.remove(request)
                    self.end_wait(entry, GAVE_UP)
                    break

            duration = visit["duration"] * self.stretch[visit["step"]]
            entry["ended"] = self.env.now + duration
            yield self.after(duration, turn)
            self.free[entry["also"]] += 1
            taken = NOTHING if step["slots"] else entry["used"]
            if entry["kept"]:
                self.free[taken] += 1
            else:
                place = taken
        self.free[place] += 1
        self.serve()

    def request(self, step: Any, patient: Any, visit: Any, entry: Any, place: int) -> Request:
        """What a patient who holds this place still needs for a step."""
        has_first = place != NOTHING and place in (step["resource"], step["overflow"])
        has_second = place != NOTHING and place == step["also"]
        entry["held"], entry["kept"] = place, step["keeps"] or has_first or has_second
        entry["outcome"], entry["started"], entry["ended"] = WAITING, np.inf, np.inf
        entry["used"] = entry["also"] = NOTHING
        return Request(
            resource=NOTHING if has_first else step["resource"],
            overflow=step["overflow"],
            also=NOTHING if has_second else step["also"],
            order=(self.network.groups[patient["group"]]["rank"], step["priority"]),
            misses=visit["misses"],
            entry=entry,
            granted=self.env.event(),
        )

    def on_offer(self, request: Request) -> int:
        """Both resources are taken together, so nobody holds one while waiting for the other."""
        choices = (it for it in (request.resource, request.overflow) if self.free[it] > 0)
        return next(choices, NOWHERE) if self.free[request.also] > 0 else NOWHERE

    def serve(self) -> None:
        """Starts those who can: by rank, by their step's priority, outliers last, then as they joined."""
        while able := [request for request in self.queue if self.on_offer(request) != NOWHERE]:
            request = min(able, key=lambda it: (it.order, self.on_offer(it) != it.resource))
            resource = self.on_offer(request)
            if request.misses:
                request.misses -= 1
                self.free[resource] -= 1
            else:
                self.queue.remove(request)
                self.start(request, resource)
                request.granted.succeed()

    def start(self, request: Request, resource: int) -> None:
        """Takes what the step needs, and lets go of a place that was only being blocked."""
        entry = request.entry
        self.end_wait(entry, SERVED)
        entry["used"], entry["also"] = resource, request.also
        self.free[resource] -= 1
        self.free[request.also] -= 1
        if not entry["kept"]:
            self.free[entry["held"]] += 1

    def end_wait(self, entry: Any, outcome: int) -> None:
        """Logs how a wait ended."""
        entry["outcome"], entry["started"], entry["ended"] = outcome, self.env.now, self.env.now
