"""The definition of the model, in SimPy. Time is in working days."""

import math
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy

from engine.space import Array
from models.ultrasound.kernel import draw
from models.ultrasound.network import LEAST_SLOTS, Network, Tallies
from models.ultrasound.provision import Provision

Process = Generator[simpy.Event, Any, None]


@dataclass(frozen=True)
class Scan:
    arrived: float
    done: float
    #: None for an ultrasound at the clinic.
    centre: int | None


class MriCentre:
    """Reserved slots open at even intervals, so 0.4 a day is one every 2.5 days. An unused one is lost."""

    def __init__(self, env: simpy.Environment, slots: float, phase: float) -> None:
        self.env = env
        self.waiting: deque[simpy.Event] = deque()
        self._referred = env.event()
        if slots >= LEAST_SLOTS:
            env.process(self._open_slots(slots, phase))

    def refer(self) -> simpy.Event:
        """Join the list. The event fires when the patient's slot comes."""
        self.waiting.append(self.env.event())
        if not self._referred.triggered:
            self._referred.succeed()
        return self.waiting[-1]

    def _open_slots(self, slots: float, phase: float) -> Process:
        slot = -math.inf
        while True:
            if not self.waiting:
                self._referred = self.env.event()
                yield self._referred
                slot = max(slot, math.ceil(self.env.now * slots - phase))
            yield self.env.timeout(max(0.0, (slot + phase) / slots - self.env.now))
            if self.waiting:
                self.waiting.popleft().succeed()
            slot += 1


class Replication:
    """Runs until every patient who arrived within the horizon has been scanned."""

    def __init__(self, net: Network, plan: Provision, seed: int) -> None:
        self.scans: list[Scan] = []
        self._net = net
        self._env = simpy.Environment(-net.warm_up)
        self._tally = Tallies()._asdict()
        self._plan = plan
        self._practice = [0] * net.clinics
        times, routes, unclear, phases = draw(net, np.uint64(seed))
        self._centres = [
            MriCentre(self._env, slots, phase)
            for slots, phase in zip(plan.slots.tolist(), phases.tolist(), strict=True)
        ]
        self._env.process(self._arrivals(times, routes, unclear))
        self._env.run()

    @property
    def tallies(self) -> Array:
        return np.array(list(self._tally.values()))

    def _arrivals(self, *patients: Array) -> Process:
        for time, route, unclear in zip(*(column.tolist() for column in patients), strict=True):
            yield self._env.timeout(max(0.0, time - self._env.now))
            has_machine = self._plan.machines[clinic := self._net.clinic[route]]
            followed = bool(unclear and self._plan.follow_up)
            # Machines arrive with the plan, so the warm-up gives no practice.
            if has_machine and time >= 0:
                self._ultrasound(clinic, followed)
            if followed or not has_machine:
                self._env.process(self._mri(route))

    def _ultrasound(self, clinic: int, followed: bool) -> None:
        net = self._net
        gap = (net.final_skill - net.first_skill) * net.gap_kept ** self._practice[clinic]
        errors = (1 - net.final_skill + gap) * (net.clear_errors if self._plan.follow_up else 1)
        self._practice[clinic] += 1
        self._tally["ultrasounds"] += 1
        self._tally["followed"] += followed
        self._tally["ultrasound_skill"] += 0 if followed else 1 - errors
        self.scans.append(Scan(self._env.now, self._env.now, None))

    def _mri(self, route: int) -> Process:
        env, net = self._env, self._net
        arrived, centre = env.now, self._centres[net.centre[route]]
        slot = centre.refer()
        yield slot | env.timeout(net.longest_wait)
        if elsewhere := not slot.triggered:
            centre.waiting.remove(slot)
        if env.now >= 0:
            self.scans.append(Scan(arrived, env.now, int(net.centre[route])))
        # The plan pays for the slots within the horizon, but the cost is that of the horizon's patients.
        if arrived < 0:
            self._tally["extra_slots"] -= not elsewhere and 0 <= env.now <= net.days
            return
        self._tally["extra_slots"] += not elsewhere and env.now > net.days
        self._tally["mris"] += 1
        self._tally["waited"] += env.now - arrived
        self._tally["miles"] += net.miles[route]
        self._tally["elsewhere"] += elsewhere
        self._tally["left_waiting"] += env.now > net.days
