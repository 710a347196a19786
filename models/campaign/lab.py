"""The laboratory in SimPy: log-in, incubation, centrifuge, fridge and analyser, in whole minutes."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import chain

import simpy
from simpy.resources.resource import Request

from engine.space import Array
from models.campaign.clinic import Process
from models.campaign.setup import DAY, Setup

#: The technologist acts in the middle of a minute, and so sees all that became ready at its start.
_MID_MINUTE = 0.5


@dataclass
class Specimen:
    #: When its owner came to the clinic.
    came: float
    received: int
    spun: float = math.inf
    reported: float = math.inf


class Lab:
    def __init__(self, setup: Setup, open_minutes: Array, plates_allowed: Array) -> None:
        self.setup, self.open_minutes, self.plates_allowed = setup, open_minutes.tolist(), plates_allowed
        self.env = simpy.Environment()
        self.clerk = simpy.Resource(self.env)
        self.analyser = simpy.Resource(self.env, setup.plates_at_once)
        self.fridge = deque(
            Specimen(came=day * DAY + DAY // 2, received=day * DAY + DAY // 2, spun=0)
            for day, count in enumerate(setup.backlog)
            for _ in range(count)
        )
        self.stocked = self.env.event()
        self.specimens = list(self.fridge)

    def run(self, deliveries: dict[int, list[float]]) -> list[Specimen]:
        """Follow the backlog and the deliveries, given as minute: when each owner came, to the last day."""
        batches = [[Specimen(came, minute) for came in deliveries[minute]] for minute in sorted(deliveries)]
        self.specimens += chain.from_iterable(batches)
        if self.setup.outside:
            self._send_away()
            return self.specimens
        for batch in batches:
            self.env.process(self._prepare(batch))
        self.env.process(self._technologist())
        self.env.run(until=len(self.open_minutes) * DAY + 1)
        return self.specimens

    def _send_away(self) -> None:
        setup = self.setup
        for specimen in self.specimens:
            specimen.spun = specimen.received
            back = max(specimen.received + setup.outside, setup.first_day * DAY + setup.lab_opens)
            specimen.reported = back if back <= len(self.open_minutes) * DAY else math.inf

    def _until(self, minute: float) -> simpy.Event:
        return self.env.timeout(max(minute - self.env.now, 0))

    def _prepare(self, batch: list[Specimen]) -> Process:
        yield self._until(batch[0].received)
        with self.clerk.request() as turn:
            yield turn
            yield self.env.timeout(math.ceil(len(batch) * self.setup.log_in_minutes))
        yield self.env.timeout(self.setup.incubation)
        for day in range(int(self.env.now // DAY), len(self.open_minutes)):
            opens = day * DAY + self.setup.lab_opens
            if max(self.env.now, opens) < opens + min(self.open_minutes[day], self.setup.centrifuge_window):
                yield self._until(opens)
                yield self.env.timeout(self.setup.spin)
                for specimen in batch:
                    specimen.spun = self.env.now
                self.fridge.extend(batch)
                self.stocked.succeed()
                self.stocked = self.env.event()
                return

    def _technologist(self) -> Process:
        setup = self.setup
        for day, minutes in enumerate(self.open_minutes):
            opens = day * DAY + setup.lab_opens + _MID_MINUTE
            last_start = opens + minutes - setup.sampling - setup.testing
            yield self._until(opens)
            if self.fridge:
                yield self.env.timeout(setup.warming)
            allowed = self.plates_allowed[day]
            while allowed:
                if not self.fridge:
                    yield self.stocked | self._until(last_start)
                    yield self._until(math.floor(self.env.now) + _MID_MINUTE)
                slot = self.analyser.request()
                yield slot
                if not self.fridge or self.env.now > last_start:
                    self.analyser.release(slot)
                    break
                room = setup.plate_size * min(allowed, setup.analysers)
                load = [self.fridge.popleft() for _ in range(min(room, len(self.fridge)))]
                allowed -= math.ceil(len(load) / setup.plate_size)
                self.env.process(self._analyse(load, slot))
                yield self.env.timeout(setup.sampling)

    def _analyse(self, load: list[Specimen], slot: Request) -> Process:
        yield self.env.timeout(self.setup.sampling + self.setup.testing)
        self.analyser.release(slot)
        for specimen in load:
            specimen.reported = self.env.now - _MID_MINUTE
