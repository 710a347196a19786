"""The decisions of a pathway, and the week of capacity and the cost that a plan of them gives."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.space import Array
from engine.variables import Integer, Real
from models.pathway import demand
from models.pathway.flows import Flows
from models.pathway.offered import offered_load
from models.pathway.tables import Resource, Shift, Step
from models.pathway.week import DAY, EVERY_DAY, HOUR, WEEK, YEAR_DAYS, clock_time, days_of
from models.scenario import Decision

_MEAN_STEPS = 20


def shift_name(shift: Shift) -> str:
    """The name of the decision of a shift that has its own number."""
    return f"{shift.resource}: {shift_title(shift)}"


def mean_name(step: Step) -> str:
    """The name of the decision on a step's average time."""
    return f"Average time at {step.name}"


def shift_title(shift: Shift) -> str:
    """What people call the shift."""
    days = "" if shift.days == EVERY_DAY else f"{shift.days} "
    return shift.name or f"{days}{clock_time(shift.start)} to {clock_time(shift.end)}"


@dataclass(frozen=True)
class Lever:
    """A number of places or slots that a plan sets: a resource's own, or one shift's."""

    name: str
    resource: Resource
    #: The shift, if the number is its own.
    shift: Shift | None
    #: The minute of the week at which each of its turns of duty starts, and the turn's length.
    turns: list[tuple[int, int]]
    today: int
    least: int
    most: int
    #: Of one, for a year.
    cost: float

    @property
    def hours(self) -> Array:
        """Marks the hours of the week in the middle of which it is on duty."""
        return _hours_of(self.turns)

    @property
    def decision(self) -> Decision:
        """The lever as a study sees it."""
        slots = self.resource.kind == "slots"
        unit = ("a session" if self.shift else "a week") if slots else ""
        group = self.resource.name if self.shift else ""
        return Decision(Integer(self.name, self.least, self.most), self.name, unit, group)


class Roster:
    """A plan's row holds the levers, and then the average time of each step in `timed`."""

    def __init__(self, flows: Flows) -> None:
        self.flows, self.inputs = flows, flows.inputs
        self.slots = np.array([resource.kind == "slots" for resource in self.inputs.resources])
        self.timed = [step for step in self.inputs.steps if len(set(_mean_range(step))) > 1]

    @cached_property
    def offered_load(self) -> Array:
        """The places [168, resources] in use in each hour of an average week, if none were ever short."""
        return offered_load(self.flows)

    @cached_property
    def levers(self) -> list[Lever]:
        """Each resource's own number, unless all its shifts have theirs, and then those of its shifts."""
        found = []
        for resource in self.inputs.resources:
            shifts = [shift for shift in self.inputs.shifts if shift.resource == resource.name]
            shared = [shift for shift in shifts if shift.count is None]
            if shared or not shifts:
                found.append(self._lever(resource, None, shared or [_usual_shift(resource)]))
            found += [self._lever(resource, shift, [shift]) for shift in shifts if shift.count is not None]
        return found

    def _lever(self, resource: Resource, own: Shift | None, shifts: list[Shift]) -> Lever:
        turns = [
            ((day * DAY + round(shift.start * HOUR)) % WEEK, max(round(shift.hours * HOUR), 1))
            for shift in shifts
            for day in days_of(shift.days)
        ]
        if own:
            paid = len(turns) * (resource.cost if own.cost is None else own.cost)
        elif resource.kind == "slots":
            paid = resource.cost
        else:
            costs = {day: shift.cost for shift in shifts for day in days_of(shift.days)}
            paid = sum(resource.cost if cost is None else cost for cost in costs.values())
        row = own or resource
        today = row.count or 0
        least, most = self._range(resource, own, sorted(turns))
        least = min(least, today) if row.least is None else row.least
        most = max(most, math.ceil(1.1 * today)) if row.most is None else row.most
        name = shift_name(own) if own else resource.name
        return Lever(name, resource, own, sorted(turns), today, least, most, paid * YEAR_DAYS / 7)

    def _range(self, resource: Resource, own: Shift | None, turns: list[tuple[int, int]]) -> tuple[int, int]:
        """From too few for the work to more than its peak could use."""
        inputs, flows = self.inputs, self.flows
        place = flows.number(resource.name)
        each_visit = flows.work[:, :, place] / np.maximum(flows.visits, 1e-12)
        backlog = sum(
            row.patients * (flows.visits_from[:, flows.step_number[row.step]] * each_visit).sum(axis=1).max()
            for row in inputs.present
            if row.state == "waiting"
        )
        load = flows.daily_work[:, place].sum()
        busiest = load * self._seasonal_peak * (1 + 2 * inputs.busy_spells / 100) + backlog / inputs.days
        sharing = [shift for shift in inputs.shifts if shift.resource == resource.name]
        if resource.kind == "slots":
            each = 7 / len(turns) if own else 7
            return (0 if own else max(1, int(0.8 * load * each))), _ample(busiest * each, 2)
        open_share = min(sum(shift.hours * len(days_of(shift.days)) for shift in sharing) / 168, 1) or 1
        peak = max(busiest / open_share, self.offered_load[_hours_of(turns), place].max(initial=0))
        return (0 if own else max(1, int(0.7 * load / open_share))), _ample(peak, 2 if own else 4)

    @cached_property
    def _seasonal_peak(self) -> float:
        weeks = -(-self.inputs.days // 7)
        weekly = demand.by_day(self.inputs, 0, 7 * weeks).sum(axis=0).reshape(weeks, 7).sum(axis=1)
        return float(weekly.max() / weekly.mean()) if weekly.any() else 1.0

    @cached_property
    def owners(self) -> Array:
        """The number of each lever's resource."""
        return np.array([self.flows.number(lever.resource.name) for lever in self.levers])

    def decisions(self) -> list[Decision]:
        """The levers, then the average times."""
        decisions = [lever.decision for lever in self.levers]
        for step in self.timed:
            least, most = _mean_range(step)
            stride = 10.0 ** math.floor(math.log10(2 * (most - least) / _MEAN_STEPS))
            name, unit = mean_name(step), self.inputs.time_unit
            decisions.append(Decision(Real(name, least, most), name, unit, step=stride))
        return decisions

    @cached_property
    def today(self) -> Array:
        """The row that the tables give."""
        return np.array([*(lever.today for lever in self.levers), *(step.mean for step in self.timed)], float)

    def stretch(self, row: Array) -> Array:
        """What each step's times are multiplied by under this plan."""
        factors = np.ones(len(self.inputs.steps))
        for step, mean in zip(self.timed, row[len(self.levers) :], strict=True):
            factors[self.flows.step_number[step.name]] = mean / step.mean
        return factors

    @cached_property
    def least_stretch(self) -> Array:
        """The least that any plan multiplies each step's times by."""
        return self.stretch(np.array([decision.variable.low for decision in self.decisions()]))

    @cached_property
    def _calendar(self) -> tuple[Array, Array, Array, Array]:
        """The minutes of the week at which capacity changes, and each lever's resource and part in each."""
        edges = {0}
        for lever in self.levers:
            for start, length in lever.turns:
                edges |= {start} if lever.resource.kind == "slots" else {start, (start + length) % WEEK}
        times = np.array(sorted(edges), dtype=float)
        through, before = np.zeros((2, len(times), len(self.levers)))
        for place, lever in enumerate(self.levers):
            starts, lengths = np.array(lever.turns).T
            if lever.resource.kind == "slots":
                # A week's slots are dealt out by running totals, so that none is lost to rounding.
                weights = np.ones(len(starts)) if lever.shift else lengths / lengths.sum()
                through[:, place] = (starts <= times[:, None]) @ weights
                before[:, place] = (starts < times[:, None]) @ weights
            else:
                through[:, place] = ((times[:, None] - starts) % WEEK < lengths).any(axis=1)
        return times, through, before, np.eye(len(self.slots))[self.owners]

    def week(self, row: Array) -> tuple[Array, Array]:
        """Minutes of the week, and [minutes, resources] the places from then on or the slots given then."""
        times, through, before, owners = self._calendar
        counts = row[: len(self.levers)]
        levels = (np.floor(through * counts + 1e-6) - np.floor(before * counts + 1e-6)) @ owners
        return times, levels.astype(np.int64)

    def on_duty(self, row: Array) -> Array:
        """The places [168, resources] in the middle of each hour of the week."""
        times, levels = self.week(row)
        return levels[np.searchsorted(times, (np.arange(168) + 0.5) * HOUR, "right") - 1] * ~self.slots

    def supplied(self, row: Array, until: Array | float) -> Array:
        """Minutes of each place, or slots, from the start of a Monday until these minutes after it."""
        times, levels = self.week(row)
        weeks, rest = np.divmod(np.asarray(until, dtype=float)[..., None], WEEK)
        lengths = np.diff(times, append=WEEK)
        places = (weeks * lengths + np.clip(rest - times, 0, lengths)) @ levels
        return np.where(self.slots, (weeks + (times < rest)) @ levels, places)

    def capacity(self, row: Array) -> Array:
        """Each resource's places on duty on average, or its slots a day."""
        return self.supplied(row, WEEK) / np.where(self.slots, 7, WEEK)

    def wanted(self, row: Array, steps: Array | bool = True) -> Array:
        """The places or daily slots that patients ask of each resource, at the steps marked."""
        stretch = np.where(self.slots, 1, self.stretch(row)[:, None])
        return (self.flows.daily_work * stretch * np.reshape(steps, (-1, 1))).sum(axis=0)

    def cost(self, rows: Array) -> Array:
        """Each plan's cost for a year."""
        return rows[..., : len(self.levers)] @ np.array([lever.cost for lever in self.levers])


def _hours_of(turns: list[tuple[int, int]]) -> Array:
    starts, lengths = np.array(turns).T
    return (((np.arange(168)[:, None] + 0.5) * HOUR - starts) % WEEK < lengths).any(axis=1)


def _usual_shift(resource: Resource) -> Shift:
    if resource.kind == "slots":
        return Shift(resource=resource.name, days="Mon-Fri", start=9, end=17)
    return Shift(resource=resource.name, start=0, end=24)


def _mean_range(step: Step) -> tuple[float, float]:
    return (step.mean if step.least_mean is None else step.least_mean), step.most_mean or step.mean


def _ample(load: float, deviations: float) -> int:
    return math.ceil(max(1.2 * load, load + deviations * math.sqrt(load))) + 1
