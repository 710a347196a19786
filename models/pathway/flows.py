"""What arithmetic says of a pathway in which nobody waits or is turned away: its visits and its work."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.pathway import demand
from models.pathway.inputs import PathwayInputs, rows_for
from models.pathway.tables import Quantile, Shape, Step
from models.pathway.week import DAY

#: Past the last percentile given, the share left is halved this many times.
_TAIL_HALVINGS = 12
_WARM_UP_VISITS, _WARM_UP_ARRIVALS = 800, 5_000


class Law(NamedTuple):
    """One group's time at one step, in minutes."""

    shape: Shape
    mean: float
    #: The standard deviation over the mean.
    spread: float
    #: For an observed shape: [2, points] of cumulative shares, and of times whose mean is 1.
    curve: Array | None = None


def observed_curve(points: Sequence[Quantile]) -> Array:
    """Straight lines between percentiles, from zero, with an exponential tail, scaled to a mean of 1."""
    known = {0.0: 0.0} | {point.percentile / 100: point.time for point in points}
    shares, times = map(list, zip(*sorted(known.items()), strict=True))
    if shares[-1] < 1:
        halving = (times[-1] - times[-2]) / math.log2((1 - shares[-2]) / (1 - shares[-1]))
        for _ in range(_TAIL_HALVINGS):
            shares.append((1 + shares[-1]) / 2)
            times.append(times[-1] + halving)
        shares[-1] = 1.0
    return np.array([shares, np.divide(times, np.trapezoid(times, shares))])


class Flows:
    """The network's averages. Arrays are in the order of the tables' rows."""

    def __init__(self, inputs: PathwayInputs) -> None:
        self.inputs = inputs
        self.step_number = {step.name: place for place, step in enumerate(inputs.steps)}
        self.resource_number = {resource.name: place for place, resource in enumerate(inputs.resources)}
        self.first_steps = np.array([self.step_number[group.first_step] for group in inputs.groups])

    def number(self, resource: str | None) -> int:
        """A resource's place in its table, or -1 for none."""
        return self.resource_number[resource] if resource else -1

    def uses_slots(self, step: Step) -> bool:
        """Whether the step's resource is used up, and not held."""
        return bool(step.resource) and self.inputs.resources[self.number(step.resource)].kind == "slots"

    @cached_property
    def queues(self) -> list[bool]:
        """Whether each step can have a queue. It cannot if all who come to it bring along what it needs."""
        steps, firsts = self.inputs.steps, set(self.first_steps)

        def can_queue(place: int, step: Step) -> bool:
            if not step.keeps_place or step.also or place in firsts or self.uses_slots(step):
                return True
            before = (steps[at] for at in np.flatnonzero(self.routes[:, :, place].any(axis=0)))
            return any(
                it.resource != step.resource or it.overflow not in (None, step.overflow) or it.keeps_place
                for it in before
            )

        return [bool(step.resource) and can_queue(place, step) for place, step in enumerate(steps)]

    @cached_property
    def routes(self) -> Array:
        """The chance [groups, steps, steps] of going from one step to another."""
        inputs, leaving = self.inputs, defaultdict(list)
        for route in inputs.routes:
            leaving[self.step_number[route.step]].append(route)
        chances = np.zeros((len(inputs.groups), len(inputs.steps), len(inputs.steps)))
        for place, group in enumerate(inputs.groups):
            for step, routes in leaving.items():
                for route in rows_for(group.name, routes):
                    if route.to:
                        chances[place, step, self.step_number[route.to]] += route.share / 100
        # Shares such as 33.4, 33.3 and 33.4 may pass 100% by a rounding.
        return chances / np.maximum(chances.sum(axis=2, keepdims=True), 1)

    @cached_property
    def laws(self) -> list[list[Law]]:
        """Each group's time at each step."""
        inputs, points = self.inputs, defaultdict(list)
        own = {(row.group, row.step): row for row in inputs.durations}
        for point in inputs.quantiles:
            points[point.step].append(point)

        def law(group: str, step: Step) -> Law:
            row = own.get((group, step.name), step)
            shape, mean = row.shape or step.shape, row.mean * inputs.minutes
            spread = (step.variation if row.variation is None else row.variation) / 100
            if shape == "observed" and (given := rows_for(group, points[step.name])):
                shares, times = curve = observed_curve(given)
                square = np.diff(shares) @ (times[1:] ** 2 + times[1:] * times[:-1] + times[:-1] ** 2) / 3
                return Law(shape, mean, math.sqrt(max(square - 1, 0)), curve)
            if shape == "exponential":
                return Law(shape, mean, 1)
            return Law(shape, mean, spread) if shape != "fixed" and spread > 1e-4 else Law("fixed", mean, 0)

        return [[law(group.name, step) for step in inputs.steps] for group in inputs.groups]

    @cached_property
    def attendance(self) -> Array:
        """For each step, the share who go through with it, and the bookings that each patient has."""
        figures = []
        for step in self.inputs.steps:
            missed = step.no_shows / 100
            offers = 1 / (1 - missed * step.rebooked / 100)
            figures.append(((1 - missed) * offers, offers))
        return np.array(figures).T

    @cached_property
    def onward(self) -> Array:
        """`routes`, less the no-shows who leave."""
        return self.routes * self.attendance[0][:, None]

    @cached_property
    def reached(self) -> Array:
        """Whether [groups, steps] a group ever comes to a step, today's patients included."""
        reached = np.eye(len(self.inputs.steps), dtype=bool)[self.first_steps]
        names = [group.name for group in self.inputs.groups]
        for row in self.inputs.present:
            step = self.step_number[row.step]
            if row.group:
                reached[names.index(row.group), step] = True
        reached = spread(reached, self.routes > 0)
        for row in self.inputs.present:
            step = self.step_number[row.step]
            reached[:, step] |= not reached[:, step].any()
        return spread(reached, self.routes > 0)

    @cached_property
    def visited(self) -> Array:
        """Whether anyone ever comes to each step."""
        return np.asarray(self.reached.any(axis=0))

    @cached_property
    def trapped(self) -> Array:
        """Whether [groups, steps] a group comes to a step from which it never leaves the pathway."""
        exits = self.routes.sum(axis=2) < 1 - 1e-9
        return self.reached & ~spread(exits, (self.routes > 0).transpose(0, 2, 1))

    @cached_property
    def visits_from(self) -> Array:
        """Expected visits [groups, from step, to step] of a patient who is about to join a step."""
        return np.linalg.inv(np.eye(len(self.inputs.steps)) - self.onward * self.reached[:, :, None])

    @cached_property
    def visits(self) -> Array:
        """One patient's expected visits [groups, steps]."""
        return np.maximum(self.visits_from[np.arange(len(self.first_steps)), self.first_steps], 0)

    @cached_property
    def arrivals(self) -> Array:
        """Each group's arrivals on an average day of the run, taken in whole weeks."""
        return demand.by_day(self.inputs, 0, -(-self.inputs.days // 7) * 7).mean(axis=1)

    @cached_property
    def means(self) -> Array:
        """The average minutes [groups, steps] of a visit."""
        return np.array([[law.mean for law in laws] for laws in self.laws])

    @cached_property
    def work(self) -> Array:
        """What one patient takes [groups, steps, resources]: days of a place, or slots."""
        inputs, attends = self.inputs, self.attendance[0]
        needs = np.zeros((2, len(inputs.steps), len(inputs.resources) + 1))
        for place, step in enumerate(inputs.steps):
            needs[[0, 1], place, [self.number(step.resource), self.number(step.also)]] = 1
        main, also = needs[:, :, :-1]
        slots = np.array([resource.kind == "slots" for resource in inputs.resources])
        keeps = np.array([step.keeps_place for step in inputs.steps])
        visits = self.visits[:, :, None]
        # The visits that bring a place with them come from a step that took it, or that also kept it.
        into = (self.onward * self.reached[:, :, None] * keeps).transpose(0, 2, 1)
        taken = visits * main * ~keeps[:, None] * ~slots
        kept = np.linalg.solve(np.eye(len(keeps)) - into * keeps, into @ taken)
        held = np.maximum(visits * (main + also), kept)
        days = (self.means * attends)[:, :, None] / DAY
        return np.where(slots, visits * main * self.attendance[1][:, None], held * days)

    @cached_property
    def daily_work(self) -> Array:
        """An average day's work [steps, resources]: places in use, or slots a day."""
        return np.einsum("g,gsr->sr", self.arrivals, self.work)

    @cached_property
    def journey_days(self) -> float:
        """A time that nearly every journey ends within, waits apart: the mean plus four deviations."""
        means = self.means / DAY
        squares = means**2 * (1 + np.array([[law.spread**2 for law in laws] for laws in self.laws]))
        left = np.einsum("gst,gt->gs", self.visits_from, means)
        first = (self.visits * means).sum(axis=1)
        second = (self.visits * (squares + 2 * means * (left - means))).sum(axis=1)
        return float(
            np.max(first + 4 * np.sqrt(np.maximum(second - first**2, 0)), where=self.arrivals > 0, initial=0)
        )

    @cached_property
    def warm_up_days(self) -> int:
        """Long enough for journeys, and for a queue at 90% load, to forget an empty start."""
        inputs = self.inputs
        if inputs.start == "today":
            return 0
        daily = np.zeros(len(inputs.resources))
        for step, visits in zip(inputs.steps, self.arrivals @ self.visits, strict=True):
            for resource in filter(None, (step.resource, step.also)):
                daily[self.number(resource)] += visits * (step.when_full != "leave")
        # Such a queue's relaxation time is about 380 visits, whatever the number of servers.
        queues = _WARM_UP_VISITS / daily[daily > 0].min(initial=np.inf)
        affordable = max(inputs.days, _WARM_UP_ARRIVALS / max(self.arrivals.sum(), 1e-9))
        weekly = any(row.days != inputs.shifts[0].days for row in inputs.shifts)
        return math.ceil(max(2 * self.journey_days, min(queues, affordable), 7 if weekly else 1))

    @cached_property
    def follow_days(self) -> int:
        """How long the run goes on after the days measured, so that their waits are seen in full."""
        inputs = self.inputs
        targets = [
            inputs.target,
            *(it.target or 0 for it in inputs.groups),
            *(it.target or 0 for it in inputs.steps),
        ]
        target = min(max(targets) * inputs.minutes / DAY, max(inputs.days, 400))
        if inputs.start == "today":
            return math.ceil(max(target, min(self.journey_days, inputs.days / 4)))
        return math.ceil(target + max(self.journey_days, self.warm_up_days / 4))

    @cached_property
    def size(self) -> tuple[float, float]:
        """The patients and the visits to expect in one run."""
        arrivals = demand.by_day(self.inputs, -self.warm_up_days, self.inputs.days + self.follow_days).sum(1)
        patients, visits = arrivals.sum(), arrivals @ self.visits.sum(axis=1)
        for row in self.inputs.present:
            patients += row.patients
            visits += row.patients * self.visits_from[:, self.step_number[row.step]].sum(axis=1).max()
        return float(patients), float(visits)


def spread(marked: Array, links: Array) -> Array:
    """Everything [rows, nodes] that links [rows or 1, from, to] lead to from each row's marked nodes."""
    while ((wider := marked | (marked[:, :, None] & links).any(axis=1)) != marked).any():
        marked = wider
    return marked
