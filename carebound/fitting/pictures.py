"""What was learnt, drawn beside the records."""

import numpy as np

from carebound import words
from carebound.figures.backtest import MODEL
from carebound.fitting.arrivals import draw_arrivals, expected_on
from carebound.fitting.records import FEWEST, Records, date_of, weekday_of
from carebound.fitting.stays import usable
from models.records import Learnt, Stay
from models.views import Arrow, Bars, Box, Diagram, Lines, Series, Table, View

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_RUNS, _MOST_ARROWS = 200, 40
RECORDS = "Your records"


def pictures_of(records: Records, learnt: Learnt) -> list[View]:
    """Only totals are drawn."""
    views: list[View] = [_routes(learnt)] if learnt.routes else []
    if records.period and records.kind != "list":
        views += [_by_week(records, learnt), _through_the_week(records, learnt)]
    if learnt.stay and learnt.stay.percentiles and not learnt.gaps:
        views.append(_stays(records, learnt.stay))
    if records.kind == "list" or (
        learnt.waiting and learnt.waiting[-1].weeks_to > 18 and len(learnt.waiting) > 4
    ):
        bands = [f"{it.weeks_from:g} to {it.weeks_to:g}" for it in learnt.waiting]
        series = [Series(RECORDS, [it.patients for it in learnt.waiting])]
        views.append(Bars("Still there at the end, by weeks so far", "Patients", bands, series))
    if len(learnt.groups) > 1:
        views.append(_groups(learnt))
    return views


def duration(hours: float) -> str:
    """In the unit that suits it."""
    unit, size = _unit(hours)
    return words.amount(hours / size, unit)


def _unit(hours: float) -> tuple[str, float]:
    return ("minutes", 1 / 60) if hours < 1.5 else ("hours", 1) if hours < 48 else ("days", 24)


def _by_week(records: Records, learnt: Learnt) -> Lines:
    assert records.period
    days = records.period.days[: len(records.period.days) // 7 * 7]
    counts = np.where(records.period.covered, records.daily().sum(axis=0), np.nan)[: len(days)]
    low, high = np.quantile(
        draw_arrivals(learnt, days, _RUNS).reshape(_RUNS, -1, 7).sum(axis=2), [0.05, 0.95], axis=0
    )
    expected = sum(expected_on(days, group.arrivals) for group in learnt.groups)
    series = [
        Series(MODEL, np.reshape(expected, (-1, 7)).sum(axis=1), low, high),
        Series(RECORDS, counts.reshape(-1, 7).sum(axis=1)),
    ]
    spells = f"busy spells of about {learnt.busy_spells:.0f}%" if learnt.busy_spells else "no busy spells"
    caption = f"The model has {'seasons' if learnt.arrivals.months else 'no seasons'} and {spells}."
    return Lines(
        "Arrivals, week by week", "", "Arrivals a week", [*map(date_of, days[::7])], series, caption=caption
    )


def _through_the_week(records: Records, learnt: Learnt) -> Lines | Bars:
    assert records.period
    rows, days = records.arrivals(), records.period.days[records.period.covered]
    start, seen = rows.start.to_numpy(), np.maximum(np.bincount(weekday_of(days), minlength=7), 1)
    cells = 24 * weekday_of(start) + np.minimum(start % 1 * 24 + 1e-6, 23).astype(int)
    observed = np.bincount(cells, rows["count"], 168).reshape(7, 24) / seen[:, None]
    model = np.zeros((7, 24))
    for arrivals in (group.arrivals for group in learnt.groups):
        hours = np.repeat(arrivals.hours or np.full((2, 24), 1 / 24), [5, 2], axis=0)
        model += hours * (np.bincount(weekday_of(days), expected_on(days, arrivals), 7) / seen)[:, None]
    title = "Arrivals through the week"
    if not records.timed:
        series = [Series(MODEL, model.sum(axis=1)), Series(RECORDS, observed.sum(axis=1))]
        return Bars(title, "Arrivals a day", _WEEKDAYS, series)
    series = [Series(MODEL, model.ravel()), Series(RECORDS, observed.ravel())]
    ticks = {24.0 * at + 12: day for at, day in enumerate(_WEEKDAYS)}
    return Lines(title, "", "Arrivals an hour", np.arange(168), series, ticks=ticks)


def _stays(records: Records, stay: Stay) -> Lines:
    rows, (unit, size) = usable(records), _unit(stay.hours)
    finished = np.sort(24 * rows.length[~rows.open].to_numpy())
    times = np.array(list(stay.percentiles.values()))
    longer = 100 - 100 * np.searchsorted(finished, times) / max(len(finished), FEWEST)
    series = [
        Series(MODEL, 100 - np.array(list(stay.percentiles))),
        Series("Those that had ended", longer, points=True),
    ]
    caption = f"The average is {duration(stay.hours)}, allowing for those that had not ended."
    return Lines(
        "How long they last", unit.capitalize(), "Lasting longer (%)", times / size, series, caption=caption
    )


def _groups(learnt: Learnt) -> Table:
    rows = []
    for group in learnt.groups:
        rate = group.arrivals.a_day
        row = {"Group": group.name, "Share": words.percent(group.share)}
        row |= {
            "Arrivals a day": "Unknown"
            if rate is None
            else words.number(rate) + ", booked" * group.arrivals.booked
        }
        if learnt.stay and not learnt.routes:
            own = next(iter(group.stays.values()), None)
            row["Average stay"] = duration(own.hours) if own else "Too few to tell"
        rows.append(row)
    return Table("Groups", rows, f"Groups of fewer than {FEWEST} patients are merged.")


def _routes(learnt: Learnt) -> Diagram:
    places = {step.name: at for at, step in enumerate(learnt.steps, start=1)}
    flows = np.zeros((len(places) + 1, len(places) + 1))
    for group in learnt.groups:
        chances = np.zeros_like(flows)
        chances[0, [places[it] for it in group.first_steps]] = list(group.first_steps.values())
        for route in learnt.routes:
            if route.group == group.name:
                chances[places[route.step], places[route.to]] = route.share
        visits = np.linalg.lstsq(np.eye(len(flows)) - chances.T, np.eye(len(flows))[0])[0]
        flows += group.share * visits[:, None] * chances
    least = max(np.sort(flows.ravel())[-_MOST_ARROWS:][0], 1e-6)
    # Each step keeps its main way in, so that none is left floating.
    drawn = (flows >= least) | ((flows == flows.max(axis=0)) & (flows > 1e-6))
    arrows = [
        Arrow(int(a), int(b), flows[a, b], words.number(100 * flows[a, b], 2)) for a, b in np.argwhere(drawn)
    ]
    boxes = [
        Box(it.name, [duration(it.stay.hours)] if it.stay and it.stay.hours else []) for it in learnt.steps
    ]
    caption = "The numbers are moves for every 100 patients." + " Rare moves are not drawn." * bool(
        least > 1e-6
    )
    return Diagram("Routes", [Box("Arrive", plain=True), *boxes], arrows, caption=caption)
