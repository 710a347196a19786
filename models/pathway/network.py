"""A pathway's tables as arrays, and the patients of one run."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.space import Array
from models.pathway import demand, records
from models.pathway.records import Cohort, Scratch, Span
from models.pathway.roster import Roster
from models.pathway.tables import Step
from models.pathway.week import DAY

_SHAPES = {
    "fixed": records.FIXED,
    "exponential": records.EXPONENTIAL,
    "lognormal": records.LOGNORMAL,
    "gamma": records.GAMMA,
    "observed": records.OBSERVED,
}
_WHEN_FULL = {"wait": records.WAIT, "block": records.BLOCK, "leave": records.LEAVE}
_CLOCKS = {"all waits": records.ALL_WAITS, "first wait": records.FIRST_WAIT, "whole stay": records.WHOLE_STAY}


class Network:
    """What every run of a pathway shares, whatever its plan and seed."""

    def __init__(self, roster: Roster) -> None:
        self.roster, self.flows, self.inputs = roster, roster.flows, roster.inputs
        inputs, flows = self.inputs, self.flows
        begin = float((inputs.start_date.weekday() - flows.warm_up_days) % 7 * DAY)
        start = begin + flows.warm_up_days * DAY
        end = start + inputs.days * DAY
        self.span = Span(begin, start, end, end + flows.follow_days * DAY)
        self.clock = _CLOCKS[inputs.target_for]
        self.steps = np.array(list(map(self._step, inputs.steps, roster.least_stretch)), records.STEP)
        ranks = np.unique([group.priority for group in inputs.groups], return_inverse=True)[1]
        groups = zip(inputs.groups, flows.first_steps, ranks, strict=True)
        self.groups = np.array(
            [(first, rank, group.booked, self._target(group.target)) for group, first, rank in groups],
            records.GROUP,
        )
        self._expected = demand.by_day(inputs, -flows.warm_up_days, inputs.days + flows.follow_days)
        hours = np.cumsum(np.pad(demand.by_hour(inputs), ((0, 0), (0, 0), (1, 0))), axis=2)
        self._hours = hours / hours[:, :, -1:]

    def _target(self, own: float | None) -> float:
        return (self.inputs.target if own is None else own) * self.inputs.minutes

    def _step(self, step: Step, least_stretch: float) -> tuple[Any, ...]:
        number = self.flows.number
        return (
            number(step.resource),
            number(step.also),
            number(step.overflow) if step.overflow else records.NOWHERE,
            _WHEN_FULL[step.when_full],
            step.priority,
            step.keeps_place,
            self.flows.uses_slots(step),
            step.patience_varies,
            np.inf if step.patience is None else step.patience * self.inputs.minutes,
            step.no_shows / 100,
            step.rebooked / 100,
            self._target(step.target),
            least_stretch,
        )

    @cached_property
    def _laws(self) -> tuple[Array, Array]:
        """The laws [groups, steps], each scaled by its mean, and their observed curves end to end."""
        laws = np.zeros(self.flows.means.shape, records.LAW)
        curves, points = [np.zeros((2, 0))], 0
        for place in np.ndindex(laws.shape):
            law = self.flows.laws[place[0]][place[1]]
            first, parameters = points, (0.0, 0.0)
            if law.shape == "lognormal":
                variance = math.log1p(law.spread**2)
                parameters = -variance / 2, math.sqrt(variance)
            elif law.shape == "gamma":
                parameters = law.spread**-2, law.spread**2
            elif law.curve is not None:
                curves.append(law.curve)
                points += law.curve.shape[1]
            laws[place] = (_SHAPES[law.shape], first, points - 1, law.mean, *parameters)
        return laws, np.ascontiguousarray(np.hstack(curves))

    @cached_property
    def _routes(self) -> Array:
        """Each step's ways on, as `draws.travel` reads them. The last way is to leave."""
        chances = self.flows.routes
        ways = int((chances > 0).sum(axis=2).max())
        targets = np.argsort(chances == 0, axis=2, kind="stable")[:, :, :ways]
        routes = np.empty((*chances.shape[:2], 2, ways + 1))
        routes[:, :, 0, :-1] = np.cumsum(np.take_along_axis(chances, targets, axis=2), axis=2)
        routes[:, :, 1, :-1], routes[:, :, :, -1] = targets, (2, -1)
        return routes

    def draw(self, seed: int, scratch: Scratch | None = None) -> Cohort:
        """The patients of the run with this seed."""
        from models.pathway import draws

        inputs, span, key = self.inputs, self.span, np.uint64(seed)
        scratch = scratch or Scratch()
        levels = np.ones(self._expected.shape[1])
        if inputs.busy_spells or inputs.daily_variation:
            spell, daily = np.sqrt(np.log1p(np.square([inputs.busy_spells, inputs.daily_variation]) / 1e4))
            levels = draws.busy_levels(key, len(levels), spell, math.exp(-1 / inputs.spell_days), daily)
        size, visits = self.flows.size
        patients = _filled(
            lambda rows: draws.arrive(
                key, self._expected, levels, self._hours, self.groups, span.begin, rows
            ),
            size,
            partial(scratch.array, "patients", kind=records.PATIENT),
        )
        if inputs.present:
            patients = np.concatenate([self._present(seed), patients], dtype=records.PATIENT)
        if inputs.present or len(self.groups) > 1:
            # Those who have started come first, since they have their places already.
            patients = patients.take(
                np.argsort(np.where(patients["started"], -np.inf, patients["arrival"]), kind="stable")
            )
        tables = self.steps, *self._laws, self._routes, span.begin, span.stop
        return Cohort(
            patients,
            _filled(
                lambda rows: draws.travel(patients, *tables, rows),
                visits,
                partial(scratch.array, "visits", kind=records.VISIT),
            ),
        )

    @cached_property
    def _today(self) -> tuple[Array, Array, Array]:
        """Today's patients, the width of each one's band of waits, and running totals of group chances.

        A row with no group is shared out as the visits to its step are, or the time spent there.
        """
        inputs, flows, rows = self.inputs, self.flows, self.inputs.present
        patients, widths = np.zeros(len(rows), records.PATIENT), np.zeros(len(rows))
        chances = np.zeros((len(rows), len(inputs.groups)))
        for place, row in enumerate(rows):
            step, started = flows.step_number[row.step], row.state == "started"
            waited = 0 if started else row.waited_from * inputs.minutes
            patients[["step", "started", "arrival"]][place] = step, started, self.span.begin - waited
            widths[place] = 0 if started or row.waited_to is None else row.waited_to * inputs.minutes - waited
            weights = flows.arrivals * flows.visits[:, step] * (flows.means[:, step] if started else 1)
            usual = weights if weights.any() else flows.reached[:, step]
            chances[place] = [group.name == row.group for group in inputs.groups] if row.group else usual
        each = np.repeat(np.arange(len(rows)), [row.patients for row in rows])
        totals = np.cumsum(chances, axis=1)
        return patients.take(each), widths[each], (totals / totals[:, -1:]).T[:, each]

    def _present(self, seed: int) -> Array:
        rng, (template, widths, totals) = np.random.default_rng(seed), self._today
        patients = template.copy()
        patients["key"] = rng.integers(1 << 63, size=len(patients))
        patients["arrival"] -= widths * rng.random(len(patients))
        patients["group"] = (totals <= rng.random(len(patients))).sum(axis=0)
        return patients

    def run(self, row: Array, cohort: Cohort, scratch: Scratch | None = None) -> Array:
        """The log of these patients' visits under the plan with this row."""
        from models.pathway.kernel import run

        roster = self.roster
        return run(
            self.steps,
            self.groups,
            self.span,
            cohort,
            roster.week(row),
            roster.slots,
            roster.stretch(row),
            scratch or Scratch(),
        )


def _filled(fill: Callable[[Array], int], expected: float, rows_for: Callable[[int], Array]) -> Array:
    """The rows that `fill` writes, in an array that doubles until they fit."""
    rows = rows_for(int(1.25 * expected) + 1_000)
    while (count := fill(rows)) < 0:
        rows = rows_for(2 * len(rows))
    return rows[:count]
