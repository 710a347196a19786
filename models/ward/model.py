"""The ward in SimPy: the readable definition. kernel.py does the same, fast."""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field

import simpy

from engine.space import Array
from models.ward.demand import Demand
from models.ward.inputs import YEAR
from models.ward.layout import Layout

Process = Generator[simpy.Event, None, None]


@dataclass(eq=False)
class Patient:
    referred: float
    stay: float
    woman: bool
    admission: simpy.Event
    #: The occupants of the patient's bay, or of all the single rooms.
    room: list["Patient"] = field(default_factory=list)


class WardModel:
    """One replication. A bay is the list of its patients, and takes the sex of whoever is in it."""

    def __init__(
        self, layout: Layout, most_moves: int, retry: float, demand: Demand, patients: tuple[Array, ...]
    ) -> None:
        self.env = simpy.Environment()
        self.layout, self.most_moves, self.retry, self.demand = layout, most_moves, retry, demand
        self.bays: list[list[Patient]] = [[] for _ in range(layout.bays)]
        self.singles: list[Patient] = []
        #: The men waiting, and the women.
        self.queues: tuple[deque[Patient], deque[Patient]] = (deque(), deque())
        self.waits: list[float] = []
        self.bed_days = 0.0
        self.transfers = 0
        self.env.process(self._referrals(patients))

    def run(self) -> tuple[float, float, float, float]:
        """Mean wait in hours, % of beds in use, transfers, and % who wait.

        It runs on past the year's end until everyone is admitted, so a long queue counts in full.
        """
        self.env.run()
        referred = max(len(self.waits), 1)
        return (
            24 * sum(self.waits) / referred,
            100 * self.bed_days / (self.layout.beds * YEAR),
            self.transfers,
            100 * sum(wait > 0 for wait in self.waits) / referred,
        )

    def _referrals(self, patients: tuple[Array, ...]) -> Process:
        for time, stay, woman in zip(*(column.tolist() for column in patients), strict=True):
            yield self.env.timeout(max(time - self.env.now, 0))
            self.env.process(self._visit(Patient(self.env.now, stay, bool(woman), self.env.event())))

    def _visit(self, patient: Patient) -> Process:
        self.queues[patient.woman].append(patient)
        if self.retry:
            yield from self._ask_until_admitted(patient)
        else:
            self._admit_whoever_fits()
            yield patient.admission
        now, start, end = self.env.now, self.demand.start, self.demand.end
        if patient.referred >= start:
            self.waits.append(now - patient.referred)
        self.bed_days += max(min(now + patient.stay, end) - max(now, start), 0)
        yield self.env.timeout(patient.stay)
        patient.room.remove(patient)
        self._admit_whoever_fits()

    def _ask_until_admitted(self, patient: Patient) -> Process:
        """Nobody keeps a list, so a free bed goes to whoever asks next."""
        while (room := self._find_room(patient.woman)) is None:
            yield self.env.timeout(self.retry)
        self.queues[patient.woman].remove(patient)
        self._put(patient, room)

    def _admit_whoever_fits(self) -> None:
        while not self.retry and self._admit_next():
            pass

    def _admit_next(self) -> bool:
        """Whoever has waited longest, passing over a sex for which no bed can be found."""
        for patient in sorted((queue[0] for queue in self.queues if queue), key=lambda first: first.referred):
            if (room := self._find_room(patient.woman)) is not None:
                self._put(self.queues[patient.woman].popleft(), room)
                patient.admission.succeed()
                return True
        return False

    def _find_room(self, woman: bool) -> list[Patient] | None:
        # Filling the fullest bay first lets the others empty, and keeps single rooms free for either sex.
        if own := self._bays_with_space(woman):
            return max(own, key=len)
        if empty := [bay for bay in self.bays if not bay]:
            return empty[0]
        if len(self.singles) < self.layout.singles:
            return self.singles
        return self._make_room(woman)

    def _make_room(self, woman: bool) -> list[Patient] | None:
        """Every free bed is in a bay of the other sex. Moving patients may still free one."""
        others = self._bays_with_space(not woman)
        if not others:
            return None
        if movable := [patient for patient in self.singles if patient.woman != woman]:
            self._transfer(max(movable, key=lambda patient: patient.referred), max(others, key=len))
            return self.singles
        emptiest = min(others, key=len)
        rest = [bay for bay in others if bay is not emptiest]
        if len(emptiest) > min(self.most_moves, sum(self.layout.bay_size - len(bay) for bay in rest)):
            return None
        for patient in sorted(emptiest, key=lambda patient: -patient.referred):
            self._transfer(patient, max((bay for bay in rest if len(bay) < self.layout.bay_size), key=len))
        return emptiest

    def _bays_with_space(self, woman: bool) -> list[list[Patient]]:
        return [bay for bay in self.bays if 0 < len(bay) < self.layout.bay_size and bay[0].woman == woman]

    def _transfer(self, patient: Patient, bay: list[Patient]) -> None:
        patient.room.remove(patient)
        self._put(patient, bay)
        self.transfers += self.demand.start <= self.env.now < self.demand.end

    def _put(self, patient: Patient, room: list[Patient]) -> None:
        room.append(patient)
        patient.room = room
