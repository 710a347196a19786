"""Queues that never settle, and deadlock."""

from functools import cached_property

import numpy as np

from engine.space import Array
from models.pathway.flows import spread
from models.pathway.records import WAITING, Cohort
from models.pathway.roster import Roster
from models.pathway.week import DAY, WEEK

#: Stands for the load on a resource that is wanted and has no capacity at all.
MOST_LOAD = 999.0


def as_load(wanted: Array, capacity: Array) -> Array:
    """Work as a percentage of capacity."""
    return np.minimum(100 * wanted / np.maximum(capacity, 1e-12), MOST_LOAD)


class Trouble:
    """What can go wrong in one pathway, whatever the plan."""

    def __init__(self, roster: Roster) -> None:
        self.roster, self.flows, self.inputs = roster, roster.flows, roster.inputs

    @cached_property
    def _unavoidable(self) -> Array:
        """Marks the steps whose work cannot go elsewhere, nor be lost there or on the way."""
        steps = self.inputs.steps
        losing = [bool(it.resource) and (it.when_full == "leave" or it.patience is not None) for it in steps]
        thinned = spread(self.flows.reached & losing, self.flows.routes > 0).any(axis=0)
        return ~thinned & np.array([not step.overflow for step in steps])

    def loads(self, row: Array) -> Array:
        """Each resource's unavoidable work as a percentage of its capacity. From 100, its queue grows."""
        roster, flows = self.roster, self.flows
        # Work in hand is finished when a shift ends, which adds up to one visit for each who goes off duty.
        levels = roster.week(row)[1]
        leaving = np.maximum(np.roll(levels, 1, axis=0) - levels, 0).sum(axis=0) * ~roster.slots
        visits = (flows.arrivals @ flows.visits) @ (flows.daily_work > 0)
        overtime = leaving * roster.wanted(row) * DAY / np.maximum(visits, 1e-12) / WEEK
        return as_load(roster.wanted(row, self._unavoidable), roster.capacity(row) + overtime / 2)

    @cached_property
    def circular(self) -> list[str]:
        """The resources that patients may hold while they wait, in a circle, for each other's."""
        inputs, flows = self.inputs, self.flows
        count = len(inputs.resources)
        leads = ((flows.routes > 0) & flows.reached[:, :, None]).any(axis=0)
        keeps = np.array([step.keeps_place for step in inputs.steps])
        takes = np.zeros((count + 1, len(inputs.steps)), dtype=bool)
        waits_for = np.zeros((len(inputs.steps), count + 1), dtype=bool)
        for place, step in enumerate(inputs.steps):
            if not flows.uses_slots(step):
                takes[
                    [flows.number(step.resource), flows.number(step.overflow)], place
                ] = not step.keeps_place
                holding = step.when_full == "block" or (step.keeps_place and step.when_full == "wait")
                needs = [flows.number(step.resource), flows.number(step.also)]
                waits_for[place, needs] = holding and step.patience is None and flows.queues[place]
        links = (spread(takes, (leads & keeps)[None]) @ leads @ waits_for)[:count, :count]
        links &= ~np.eye(count, dtype=bool)
        on_circle = spread(links, links[None]).diagonal()
        return [resource.name for resource, marked in zip(inputs.resources, on_circle, strict=True) if marked]

    def is_deadlocked(self, steps: Array, row: Array, cohort: Cohort, log: Array) -> bool:
        """Whether the run ended with places full of patients who wait, for ever, for each other's."""
        stuck = np.flatnonzero((log["outcome"] == WAITING) & (log["held"] >= 0))
        stuck = stuck[np.isinf(cohort.visits["patience"][stuck])]
        held, wants = log["held"][stuck], steps[cohort.visits["step"][stuck]]
        places = self.roster.week(row)[1].max(axis=0)
        while len(held):
            holders = np.bincount(held, minlength=len(places))
            # NOWHERE is always full, and NOTHING never is.
            full = np.append((holders >= places) & (holders > 0), [True, False])
            first = (held != wants["resource"]) & (held != wants["overflow"])
            still = (first & full[wants["resource"]] & full[wants["overflow"]]) | (
                (held != wants["also"]) & full[wants["also"]]
            )
            if still.all():
                return True
            held, wants = held[still], wants[still]
        return False
