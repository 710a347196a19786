"""Fits the earlier part of the records, simulates the rest, and sets that beside what happened."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from carebound import words
from carebound.fitting.arrivals import draw_arrivals
from carebound.fitting.learning import learn
from carebound.fitting.records import Records, census, date_of, in_words, month_of, weekday_of
from carebound.study.evidence import BackTest, Course, Measure
from engine.space import Array
from models.records import Learnt, Visits, short

ARRIVALS, STAY = "Arrivals a day", "Mean of the stays that ended (hours)"
CENSUS, BUSY_CENSUS = "Mean census", "95th percentile of the census"
_QUARTER, _YEAR, _LEAST_DAYS = 91, 364, 14
#: Standard deviations either side. Several measures are tested at once, so each is given about 99%.
_REACH = 2.7
#: A smaller miss would not change a plan.
_TOLERANCE = 0.05
_MOST_RUNS, _LEAST_RUNS, _VISITS_IN_ALL = 100, 10, 2_000_000
_ARRIVAL_RUNS = 400

#: From what was learnt, a first day's number and a number of days: a simulation, by seed.
Replayer = Callable[[Learnt, int, int], Callable[[int], Visits] | None]


class _Seen(NamedTuple):
    """One course of events: arrivals [days], the census [days, moments], and the mean stay."""

    arrivals: Array
    census: Array | None = None
    stay: float = np.nan


def back_test(records: Records, replayer: Replayer) -> BackTest:
    """Holds back the last quarter: a third of a shorter extract, or the last year of one of three or more."""
    period = records.period
    if records.kind == "list":
        return _untested("a list of those waiting today holds no history")
    if period is None:
        return _untested("the dates have been shifted")
    span = len(period.covered)
    held = _YEAR if span >= 3 * _YEAR else min(_QUARTER, span // 21 * 7)
    first, covered = period.end - held, period.covered[span - held :]
    earlier = records.before(first)
    if covered.sum() < _LEAST_DAYS or earlier.daily().sum() < 30:
        return _untested("the records are too few, or cover less than six weeks")
    learnt, days = learn(earlier)[0], first + np.arange(held)
    observed = _Seen(records.daily().sum(axis=0)[-held:])
    if replay := records.kind == "stays" and learnt.stay and replayer(learnt, first, held):
        moments = records.moments(days - first)
        start, end = (it - first for it in records.spans())
        known = records.rows.length.notna().to_numpy() & _counts_as_stay(
            start, end, records.rows["first"].to_numpy()
        )
        observed = observed._replace(
            census=census(start, end, moments), stay=_stay(start[known], end[known], held)
        )
        visits = [replay(0)]
        runs = int(np.clip(_VISITS_IN_ALL // max(len(visits[0].start), 1), _LEAST_RUNS, _MOST_RUNS))
        simulated = [_seen(visits[0] if seed == 0 else replay(seed), moments) for seed in range(runs)]
    else:
        simulated = list(map(_Seen, draw_arrivals(learnt, days, _ARRIVAL_RUNS)))
    # The fit is itself a sample, and so is each month's level.
    doubt = np.sqrt(1 + held / (span - held) + 0.5 * bool(learnt.arrivals.months) * _YEAR / (span - held))
    measures = _measures(observed, simulated, covered, doubt)
    course = _course(observed, simulated, days)
    inside = _inside(observed.arrivals, np.array([it.arrivals for it in simulated]))[covered].mean()
    missed = [it for it in measures if not it.within]
    unseen = not learnt.arrivals.months and bool(
        set(month_of(days)) - set(month_of(period.days[: span - held]))
    )
    return BackTest(
        passed=not missed,
        verdict=_verdict(measures, missed, f"{in_words(first)} to {in_words(period.end - 1)}", unseen),
        measures=measures,
        days_in_band=short(100 * inside),
        weekly_error=_weekly_error(observed, simulated, days, covered),
        course=course,
    )


def _untested(reason: str) -> BackTest:
    return BackTest(verdict=f"The model could not be back-tested, because {reason}.")


def _stay(start: Array, end: Array, days: int) -> float:
    """Of the stays that lie wholly in the period, so records and model miss the same long ones."""
    inside = (start >= 0) & (end < days)
    return float(24 * (end - start)[inside].mean()) if inside.any() else np.nan


def _counts_as_stay(start: Array, end: Array, first: Array) -> Array:
    """On a route, a step that takes no time only directs patients."""
    return (end > start) | first.all()


def _seen(visits: Visits, moments: Array) -> _Seen:
    days = len(moments)
    arrivals = np.histogram(visits.start[visits.first], days, (0, days))[0]
    lasts = _counts_as_stay(*visits)
    return _Seen(
        arrivals,
        census(visits.start, visits.end, moments),
        _stay(visits.start[lasts], visits.end[lasts], days),
    )


def _figures(seen: _Seen, covered: Array) -> dict[str, float]:
    figures = {ARRIVALS: seen.arrivals[covered].mean()}
    if seen.census is not None:
        present = seen.census[covered]
        figures |= {STAY: seen.stay, CENSUS: present.mean(), BUSY_CENSUS: np.quantile(present, 0.95)}
    return figures


def _measures(observed: _Seen, simulated: list[_Seen], covered: Array, doubt: float) -> list[Measure]:
    runs, measures = [_figures(it, covered) for it in simulated], []
    for name, value in _figures(observed, covered).items():
        values = np.array([run[name] for run in runs])
        if np.isfinite(value) and len(values := values[np.isfinite(values)]) > 1:
            mean = values.mean()
            reach = max(_REACH * doubt * values.std(ddof=1), _TOLERANCE * mean, name == BUSY_CENSUS)
            low, high = short(max(mean - reach, 0)), short(mean + reach)
            measures.append(
                Measure(name=name, observed=short(value), simulated=short(mean), low=low, high=high)
            )
    return measures


def _inside(observed: Array, simulated: Array) -> Array:
    """For each day, how far its count is inside the 90% band. A count at the band's edge is partly in."""
    below, upto = (simulated < observed).mean(axis=0), (simulated <= observed).mean(axis=0)
    overlap = np.clip(upto, 0.05, 0.95) - np.clip(below, 0.05, 0.95)
    return np.where(upto > below, overlap / np.maximum(upto - below, 1e-9), (below > 0.05) & (below < 0.95))


def _weekly_error(observed: _Seen, simulated: list[_Seen], days: Array, covered: Array) -> float | None:
    """The average miss in the census by hour of the week, as a % of the average census."""
    if observed.census is None or not observed.census.any():
        return None
    miss = observed.census - np.array([it.census for it in simulated]).mean(axis=0)
    weekday = weekday_of(days)
    by_hour = [miss[covered & (weekday == day)].mean(axis=0) for day in np.unique(weekday[covered])]
    return short(100 * np.abs(by_hour).mean() / observed.census[covered].mean())


def _course(observed: _Seen, simulated: list[_Seen], days: Array) -> Course:
    """By day, or by week where a day's figure would be a handful of patients."""

    def daily(seen: _Seen) -> Array:
        return seen.arrivals if seen.census is None else seen.census.max(axis=1)

    width = 1 if daily(observed).mean() >= 10 and len(days) < _YEAR else 7
    label = "Arrivals a day" if observed.census is None else "Most patients present in a day"
    own, *runs = (daily(it).reshape(-1, width).mean(axis=1) for it in (observed, *simulated))
    low, middle, high = ([*map(short, it)] for it in np.quantile(runs, [0.05, 0.5, 0.95], axis=0))
    return Course(
        label=label + ", on average each week" * (width > 1),
        first_day=date_of(days[0]),
        days_apart=width,
        observed=[*map(short, own)],
        simulated=middle,
        low=low,
        high=high,
    )


def _verdict(measures: list[Measure], missed: list[Measure], when: str, unseen: bool) -> str:
    if not missed:
        tested = "arrivals, stays and patients present" if len(measures) > 1 else "arrivals"
        worst = max(abs(it.change) for it in measures)
        only = " Nothing else was tested." * (len(measures) == 1)
        return (
            f"The model passed its back-test: fitted to the earlier records alone, it gave the {tested} of "
            f"{when} to within {np.ceil(100 * worst):.0f}%, which chance and the margin allow.{only}"
        )
    moved = {it.name: it for it in measures if it in missed or abs(it.change) > _TOLERANCE}
    causes = [
        f"{noun} {up if moved[name].change > 0 else down} {abs(moved[name].change):.0%}"
        for name, noun, up, down in (
            (ARRIVALS, "arrivals", "rose", "fell"),
            (STAY, "stays", "lengthened", "shortened"),
        )
        if name in moved
    ]
    if not causes:
        side = "above" if missed[0].change > 0 else "below"
        return (
            f"The model failed its back-test on {when}: the {words.in_sentence(missed[0].name)} was "
            f"{abs(missed[0].change):.0%} {side} the model's, though arrivals and stays were as expected. "
            "Stays may depend on when patients come, or the unit may often be full."
        )
    season = " That may be a season that the earlier records did not show." * (unseen and ARRIVALS in moved)
    return f"The model failed its back-test on {when}: {words.listing(causes)}.{season}"
