"""Refuses tables that make no pathway. Each message names the table, the row and the mend."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from models.inputs import Inputs, declared, unique_names
from models.pathway.flows import Flows
from models.pathway.inputs import PathwayInputs, Patterns, rows_for
from models.pathway.roster import Roster, shift_name
from models.pathway.week import WEEKDAYS, days_of

MOST_PATIENTS, MOST_VISITS, MOST_DAYS = 3_000_000, 12_000_000, 1_500_000
#: Shares that were rounded may add up to this much.
_FULL_SHARE = 100.2


def check(inputs: PathwayInputs) -> None:
    """Raises `ValueError` at the first fault."""
    _check_names(inputs)
    check_patterns(inputs, [group.name for group in inputs.groups])
    flows = Flows(inputs)
    _check_steps(inputs, flows)
    check_quantiles(inputs)
    _check_shapes(inputs, flows)
    _check_routes(inputs, flows)
    _check_present(inputs)
    _check_size(inputs, flows)
    _check_ranges(inputs)
    _check_duty(inputs, Roster(flows))


def numbered(inputs: Inputs, table: str) -> Iterator[tuple[str, Any]]:
    """A table's rows, each with its place as a message names it."""
    label = type(inputs).model_fields[table].title
    return ((f"{label}, row {number}", row) for number, row in enumerate(getattr(inputs, table), start=1))


def check_known(inputs: Inputs, table: str, columns: Iterable[str], noun: str, names: Sequence[str]) -> None:
    """Each cell of these columns is one of the names, or is empty where it may be."""
    known = set(names)
    for where, row in numbered(inputs, table):
        for column in columns:
            name = getattr(row, column)
            if name not in known and (name or type(row).model_fields[column].is_required()):
                near = difflib.get_close_matches(name, names, 1)
                mend = (
                    f"Did you mean {near[0]!r}?"
                    if near
                    else f"Add it, or use one of {', '.join(names[:12])}."
                )
                label = declared(type(row))[column].label
                raise ValueError(f"{where}, {label}: there is no {noun} called {name!r}. {mend}")


def check_patterns(inputs: Patterns, groups: Sequence[str]) -> None:
    """The patterns name known groups, and leave some hour of each day for its arrivals."""
    for table in ("hours", "weekdays", "months"):
        check_known(inputs, table, ["group"], "group", groups)
    for group in groups:
        levels = defaultdict(list)
        for row in rows_for(group, inputs.hours):
            for day in days_of(row.days):
                levels[day].append(row)
        closed = {
            day for row in rows_for(group, inputs.weekdays) if not row.level for day in days_of(row.days)
        }
        for day, rows in levels.items():
            if day not in closed and not any(row.level for row in rows):
                raise ValueError(
                    f"Arrivals by hour, row {inputs.hours.index(rows[0]) + 1}: every hour of {WEEKDAYS[day]} "
                    "has the level 0. Raise one, or give that day 0% in Arrivals by weekday."
                )


def check_quantiles(inputs: Inputs) -> None:
    """Each curve of observed times rises."""
    curves = defaultdict(list)
    for where, point in numbered(inputs, "quantiles"):
        curves[point.step, point.group or None].append((point.percentile, point.time, where))
    for curve in map(sorted, curves.values()):
        for (share, time, _), (next_share, next_time, where) in pairwise(curve):
            if next_share == share or next_time < time:
                raise ValueError(
                    f"{where}: give each percentile once, with a time no less than the one before."
                )
        if not (curve[-1][0] and curve[-1][1]):
            raise ValueError(f"{curve[-1][2]}: add a percentile above 0 whose time is above 0.")


def _check_names(inputs: PathwayInputs) -> None:
    resources, steps, groups = (
        [row.name for row in rows] for rows in (inputs.resources, inputs.steps, inputs.groups)
    )
    unique_names(resources, "Resources")
    unique_names(steps, "Steps")
    unique_names(groups, "Groups of patients")
    check_known(inputs, "steps", ["resource", "also", "overflow"], "resource", resources)
    check_known(inputs, "shifts", ["resource"], "resource", resources)
    check_known(inputs, "groups", ["first_step"], "step", steps)
    check_known(inputs, "routes", ["to"], "step", steps)
    for table in ("routes", "durations", "quantiles", "present"):
        check_known(inputs, table, ["step"], "step", steps)
        check_known(inputs, table, ["group"], "group", groups)
    taken = set(resources)
    for where, shift in numbered(inputs, "shifts"):
        if shift.count is not None:
            if shift_name(shift) in taken:
                raise ValueError(
                    f"{where}: {shift_name(shift)!r} is used twice. Give the shift another name."
                )
            taken.add(shift_name(shift))
    pairs = set()
    for where, row in numbered(inputs, "durations"):
        if (row.step, row.group) in pairs:
            raise ValueError(
                f"{where}: {row.group} already has a time at {row.step}. Delete one of the rows."
            )
        pairs.add((row.step, row.group))


def _check_steps(inputs: PathwayInputs, flows: Flows) -> None:
    kinds = {resource.name: resource.kind for resource in inputs.resources}
    for where, step in numbered(inputs, "steps"):
        named = list(filter(None, (step.resource, step.also, step.overflow)))
        if named and not step.resource:
            raise ValueError(f"{where}: {step.name} has no first resource. Put {named[0]!r} under Needs.")
        if len(set(named)) < len(named):
            raise ValueError(f"{where}: {step.name} names one resource twice. Clear one of the two.")
        if step.also and kinds[step.also] == "slots":
            raise ValueError(f"{where}: slots cannot be a second resource. Put {step.also!r} under Needs.")
        if step.overflow and kinds[step.overflow] != kinds[step.resource]:
            raise ValueError(f"{where}: {kinds[step.resource]} can overflow only to {kinds[step.resource]}.")
        if flows.uses_slots(step) and step.when_full == "leave":
            raise ValueError(
                f"{where}: slots come at set times, so everyone would be turned away. Choose wait, and give "
                "a time under Gives up after."
            )
        least, most = step.least_mean, step.most_mean
        if (least is not None and least > step.mean) or (most is not None and most < step.mean):
            raise ValueError(f"{where}: the average time lies outside the averages to try. Widen them.")
        if most and not step.mean:
            raise ValueError(f"{where}: an average time of 0 cannot be varied. Give today's average.")


def _check_shapes(inputs: PathwayInputs, flows: Flows) -> None:
    for group, place in np.argwhere(flows.reached):
        law = flows.laws[group][place]
        if law.shape == "observed" and law.curve is None:
            raise ValueError(
                f"Steps, row {place + 1}: the shape is observed, but Observed times has no rows for "
                f"{inputs.groups[group].name} at {inputs.steps[place].name}. Add them, or change the shape."
            )


def _check_routes(inputs: PathwayInputs, flows: Flows) -> None:
    totals: dict[tuple[str, str | None], float] = defaultdict(float)
    for where, route in numbered(inputs, "routes"):
        key = route.step, route.group or None
        totals[key] += route.share
        if totals[key] > _FULL_SHARE:
            total = sum(row.share for row in inputs.routes if (row.step, row.group or None) == key)
            raise ValueError(
                f"{where}: the shares after {route.step} add up to {total:g}%. Lower them to 100% or less."
            )
    for group, trapped in zip(inputs.groups, flows.trapped, strict=True):
        if loop := [step.name for step, stuck in zip(inputs.steps, trapped, strict=True) if stuck]:
            where = [
                where
                for where, route in numbered(inputs, "routes")
                if route.step in loop and route.group in (None, "", group.name)
            ][-1]
            raise ValueError(
                f"{where}: the group {group.name} goes round a loop that nobody leaves, by way of "
                f"{', '.join(loop[:12])}. Lower a share in it to below 100%, so that the rest leave."
            )


def _check_present(inputs: PathwayInputs) -> None:
    for where, row in numbered(inputs, "present"):
        if inputs.start != "today":
            raise ValueError(f"{where}: a steady state has no patients of today. Set Start from to today.")
        if row.waited_to is not None and row.waited_to < row.waited_from:
            raise ValueError(f"{where}: Have waited from is above Have waited to. Swap them.")


def _check_size(inputs: PathwayInputs, flows: Flows) -> None:
    if not flows.arrivals.any() and not any(row.patients for row in inputs.present):
        raise ValueError("Groups of patients, row 1: nobody arrives. Give some group arrivals above 0.")
    if flows.warm_up_days + inputs.days + flows.follow_days > MOST_DAYS:
        raise ValueError(
            f"Steps: a journey takes up to {flows.journey_days:,.0f} days, so a run would pass the limit of "
            f"{MOST_DAYS:,} days. Check the unit of time, and the shares of any loop."
        )
    for count, most, noun in zip(
        flows.size, (MOST_PATIENTS, MOST_VISITS), ("patients", "steps"), strict=True
    ):
        if count > most:
            raise ValueError(
                f"One run would simulate {count:,.0f} {noun}, and the limit is {most:,}. It has a warm-up of "
                f"{flows.warm_up_days:,} days, and measures {inputs.days:,}. Measure fewer days, or "
                "check the arrivals and the shares of any loop."
            )


def check_range(where: str, least: int | None, count: int | None, most: int | None) -> None:
    """A row's number today lies between its numbers to try, where they are given."""
    if least is not None and most is not None and least > most:
        raise ValueError(f"{where}: Fewest to try is above Most to try. Swap them.")
    if count is not None and not (least or 0) <= count <= (count if most is None else most):
        raise ValueError(
            f"{where}: today's {count} lies outside the numbers to try. Widen them, or clear them."
        )


def _check_ranges(inputs: PathwayInputs) -> None:
    for table in ("resources", "shifts"):
        for where, row in numbered(inputs, table):
            check_range(where, row.least, row.count, row.most)


def _check_duty(inputs: PathwayInputs, roster: Roster) -> None:
    flows = roster.flows
    on_duty = roster.week(np.array([lever.most for lever in roster.levers], dtype=float))[1] > 0
    for (where, step), reached in zip(numbered(inputs, "steps"), flows.visited, strict=True):
        needs = [flows.number(name) for name in (step.resource, step.also) if name and reached]
        for need in needs:
            if not on_duty[:, need].any():
                raise ValueError(
                    f"Resources, row {need + 1}: {inputs.resources[need].name} is never on duty, and "
                    f"{step.name} needs it. Raise Most to try above 0, for it or for one of its shifts."
                )
        if not on_duty[:, needs].all(axis=1).any():
            raise ValueError(
                f"{where}: {step.resource} and {step.also} are never on duty together. "
                "Make their shifts overlap."
            )
