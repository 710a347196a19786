"""One run through time: who arrived, who was where, and who was waiting."""

from functools import cached_property

import numpy as np

from engine.space import Array
from models.pathway.network import Network
from models.pathway.records import SERVED, TURNED_AWAY, UNREACHED
from models.pathway.week import DAY


class History:
    """Times, given and returned, are in days from the midnight that starts the first day measured.

    Steps, groups and resources go by name. Where none is named, all are counted.
    """

    def __init__(self, network: Network, row: Array, seed: int) -> None:
        self.network, self.row = network, row
        cohort = network.draw(seed)
        log = network.run(row, cohort)
        #: The patients and the log of all their visits, as the tally reads them.
        self.whole = cohort, log
        reached = log["outcome"] != UNREACHED
        self._patients = patients = cohort.patients
        #: For each visit that was reached: its entry in the log, and the numbers of its patient and step.
        self.log = log[reached]
        self.patient = np.repeat(np.arange(len(patients)), patients["last"] - patients["first"])[reached]
        self.step = cohort.visits["step"][reached]
        self.joined, self.started, self.ended = (
            self._days(self.log[end]) for end in ("joined", "started", "ended")
        )

    def _days(self, minutes: Array) -> Array:
        return (minutes - self.network.span.start) / DAY

    @cached_property
    def group(self) -> Array:
        """The number of each visit's group."""
        return self._patients["group"][self.patient]

    @cached_property
    def hourly(self) -> tuple[Array, Array]:
        """The middle of each hour measured, for ten years at most, and its hour of the week from Monday."""
        inputs = self.network.inputs
        hours = np.arange(24 * min(inputs.days, 3_640))
        return (hours + 0.5) / 24, (hours + 24 * inputs.start_date.weekday()) % 168

    def visits(self, step: str | None = None, group: str | None = None) -> Array:
        """Marks the visits to this step by this group."""
        chosen = np.ones(len(self.log), dtype=bool)
        if step:
            chosen &= self.step == self.network.flows.step_number[step]
        if group:
            chosen &= self.group == [row.name for row in self.network.inputs.groups].index(group)
        return chosen

    def arrivals(self, edges: Array, step: str | None = None, group: str | None = None) -> Array:
        """The patients who arrived between each two edges, or who came to this step, less any turned away."""
        chosen = self.visits(step, group) & (self.log["outcome"] != TURNED_AWAY)
        first = np.diff(self.patient, prepend=-1) > 0
        present = self._patients["started"] | (self._patients["arrival"] <= self.network.span.begin)
        chosen &= ~(first & present[self.patient]) & (first | bool(step))
        return np.diff(np.searchsorted(np.sort(self.joined[chosen]), edges))

    def census(self, times: Array, step: str | None = None, group: str | None = None) -> Array:
        """The patients at this step at each time, whether waiting or started."""
        chosen = self.visits(step, group)
        return _between(self.joined[chosen], self.ended[chosen], times)

    def waiting(
        self, times: Array, step: str | None = None, group: str | None = None, over: float = 0
    ) -> Array:
        """The patients waiting for this step at each time, who have waited at least `over` days for it."""
        chosen = self.visits(step, group) & (self.started > self.joined + over)
        return _between(self.joined[chosen] + over, self.started[chosen], times)

    def occupancy(self, times: Array, resource: str) -> Array:
        """The places of a resource in use at each time, by outliers and blocked patients too."""
        log, number = self.log, self.network.flows.number(resource)
        held, used = log["held"] == number, (log["used"] == number) | (log["also"] == number)
        released = np.where(log["kept"], self.ended, self.started)
        return _between(self.joined[held], released[held], times) + _between(
            self.started[used], self.ended[used], times
        )

    def served(self, edges: Array, step: str | None = None, group: str | None = None) -> Array:
        """The visits that started between each two edges."""
        chosen = self.visits(step, group) & (self.log["outcome"] == SERVED)
        return np.diff(np.searchsorted(np.sort(self.started[chosen]), edges))


def _between(starts: Array, ends: Array, times: Array) -> Array:
    return np.searchsorted(np.sort(starts), times, "right") - np.searchsorted(np.sort(ends), times, "right")
