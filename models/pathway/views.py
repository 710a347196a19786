"""Pictures of a pathway's tables, and of one plan."""

import datetime
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from engine.space import Array
from models.pathway import diagrams
from models.pathway.history import History
from models.pathway.measures import Measures
from models.pathway.roster import Roster
from models.pathway.week import DAY, WEEKDAYS
from models.views import Lines, Series, View

_MOST_SERIES, _MOST_ROSTERS, _MOST_DATES = 4, 3, 200
_MOST_RUNS, _VISITS_IN_ALL = 20, 250_000
_BAND = "The band holds 9 in 10 simulated"
#: Counts something in one run at some times.
Counter = Callable[[History, Array], Array]


def of_tables(roster: Roster, row: Array) -> list[View]:
    """What can be seen before anything is simulated."""
    return [diagrams.of_tables(roster, row)]


def of_plan(measures: Measures, row: Array, seed: int) -> list[View]:
    """A plan, from as many runs as can be drawn while a person waits."""
    network, inputs = measures.network, measures.inputs
    count = int(np.clip(_VISITS_IN_ALL // max(network.flows.size[1], 1), 1, _MOST_RUNS))
    runs = [History(network, row, seed + number) for number in range(count)]
    supplied = measures.of_plan(row)[1]
    figures = [measures.of_run(row, supplied, *run.whole) for run in runs]
    use = np.array(
        [np.mean([it[f"occupancy_of_{resource.name}"] for it in figures]) for resource in inputs.resources]
    )
    waits = {
        step.name: float(np.mean([it[f"wait_at_{step.name}"] for it in figures]))
        for step, queues in zip(inputs.steps, network.flows.queues, strict=True)
        if queues
    }
    steps = _highest({name: wait for name, wait in waits.items() if wait}, _MOST_SERIES)
    places = {it.name: share for it, share in zip(inputs.resources, use, strict=True) if it.kind == "places"}
    shifted = {shift.resource for shift in inputs.shifts}
    rostered = _highest({name: share for name, share in places.items() if name in shifted}, _MOST_ROSTERS)
    constant = _highest({name: share for name, share in places.items() if name not in shifted}, _MOST_SERIES)
    charts: list[View] = []
    if steps and inputs.days >= 7 and (inputs.start == "today" or not rostered):
        over_time = _list_over_time(runs, steps)
        # A day clinic has no queue at midnight, when these are counted.
        charts += [over_time] * any(np.any(series.y) for series in over_time.series)
    if constant and inputs.days >= 7 and (inputs.start == "today" or inputs.months):
        charts.append(_occupancy_over_time(runs, constant))
    charts += [_roster(runs, name) for name in rostered]
    if steps and places:
        charts.append(_weekly(runs, "Queues by hour and weekday", "Patients waiting", _queues(steps)))
    if constant:
        charts.append(_weekly(runs, "Occupancy by hour and weekday", "In use", _occupancies(constant)))
    diagram = diagrams.of_plan(runs, use)
    return [diagram, *charts, diagrams.replay(runs[0], diagram)]


def _highest(figures: dict[str, float], most: int) -> list[str]:
    """The names with the highest figures, in their tables' order, so that each keeps its colour."""
    chosen = sorted(figures, key=lambda name: -figures[name])[:most]
    return [name for name in figures if name in chosen]


def _queues(steps: Sequence[str], over: float = 0) -> dict[str, Counter]:
    return {name: partial(History.waiting, step=name, over=over) for name in steps}


def _occupancies(resources: Sequence[str]) -> dict[str, Counter]:
    return {name: partial(History.occupancy, resource=name) for name in resources}


def _banded(name: str, counts: Array) -> Series:
    return Series(name, np.nanmean(counts, axis=0), *np.nanpercentile(counts, [5, 95], axis=0))


def _weekly(
    runs: Sequence[History],
    title: str,
    y_label: str,
    counters: dict[str, Counter],
    *more: Series,
    note: str = "",
) -> Lines:
    times, hours = runs[0].hourly
    shown, series = np.unique(hours), []
    for name, counter in counters.items():
        weeks = np.full((len(runs), -(-len(times) // 168), 168), np.nan)
        weeks[:, np.arange(len(times)) // 168, hours] = [counter(run, times) for run in runs]
        series.append(_banded(name, weeks.reshape(-1, 168)[:, shown]))
    series += [Series(it.name, np.asarray(it.y)[shown], stepped=it.stepped) for it in more]
    ticks = {24 * day + 0.5: name[:3] for day, name in enumerate(WEEKDAYS)}
    if len(shown) <= 24:
        ticks = {hour + 0.5: f"{hour % 24:02}:00" for hour in shown[::4]}
    named = f"{next(iter(counters))}, on average. " if len(series) == 1 else ""
    caption = f"{named}{note}{_BAND} {'days.' if len(shown) <= 24 else 'weeks. Each day starts at its name.'}"
    return Lines(title, "", y_label, shown + 0.5, series, caption=caption, ticks=ticks)


def _roster(runs: Sequence[History], resource: str) -> Lines:
    roster = runs[0].network.roster
    number = roster.flows.number(resource)
    return _weekly(
        runs,
        f"{resource}: the roster against demand",
        resource,
        {"In use": _occupancies([resource])[resource]},
        Series("Demand", roster.offered_load[:, number]),
        Series("On duty", roster.on_duty(runs[0].row)[:, number], stepped=True),
        note="Demand is how many would be in use if nobody had to wait. ",
    )


def _over_time(
    runs: Sequence[History], counters: dict[str, Counter]
) -> tuple[list[datetime.date], list[Series]]:
    """Counts at midnight: each day of a short run, or else some weeks apart."""
    inputs = runs[0].network.inputs
    stride = 1 if inputs.days <= _MOST_DATES else 7 * -(-inputs.days // (7 * _MOST_DATES))
    days = np.arange(0, inputs.days + 1, stride)
    dates = [inputs.start_date + datetime.timedelta(days=int(day)) for day in days]
    return dates, [
        _banded(name, np.array([count(run, days) for run in runs])) for name, count in counters.items()
    ]


def _list_over_time(runs: Sequence[History], steps: Sequence[str]) -> Lines:
    network, counters = runs[0].network, _queues(steps)
    first = network.flows.step_number[steps[0]]
    if network.steps[first]["slots"]:
        target = network.steps[first]["target"]
        late = _queues(steps[:1], target / DAY)[steps[0]]
        counters[f"{steps[0]}, over {diagrams.duration(target)}"] = late
    dates, series = _over_time(runs, counters)
    caption = f"{steps[0] + '. ' if len(series) == 1 else ''}{_BAND} runs."
    title = "The list over time" if network.steps[first]["slots"] else "Queues over time"
    return Lines(title, "", "Patients waiting", dates, series, caption=caption)


def _occupancy_over_time(runs: Sequence[History], resources: Sequence[str]) -> Lines:
    dates, series = _over_time(runs, _occupancies(resources))
    caption = f"{resources[0] + ' at' if len(series) == 1 else 'At'} midnight. {_BAND} runs."
    return Lines("Occupancy over time", "", "In use", dates, series, caption=caption)
