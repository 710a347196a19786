"""Arrivals by group, hour, weekday and month. A pattern is kept only where chance does not explain it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from carebound.fitting.records import Records, month_of, weekday_of
from carebound.fitting.variation import Variation, variation_of
from engine.space import Array
from models.records import Arrivals, Learnt

_BY_CHANCE = 0.01
_OWN_WEEKEND = 150
#: Daily counts with less than this share of the variance of chance are booked.
_REGULAR = 0.5


def learn_arrivals(records: Records) -> tuple[Arrivals, list[Arrivals], Variation]:
    """Everyone's arrivals, each group's, and how their level varies."""
    period = records.period
    if period is None:
        return Arrivals(None), [Arrivals(None)] * len(records.groups), Variation()
    days, daily = period.days[period.covered], records.daily()[:, period.covered]
    groups = [_weekly(days, counts) for counts in daily]
    random = [at for at, group in enumerate(groups) if not group.booked]
    variation = Variation()
    if random and daily[random].any():
        counts = daily[random].sum(axis=0)
        variation = variation_of(days, counts, _by_weekday(days, counts)[weekday_of(days)])
    if variation.months is not None:
        for at in random:
            groups[at] = _seasonal(groups[at], days, daily[at], daily[random].sum(axis=0), variation.months)
    overall = _weekly(days, daily.sum(axis=0))
    if variation.months is not None:
        overall = _seasonal(overall, days, daily.sum(axis=0), daily[random].sum(axis=0), variation.months)
    if records.timed:
        rows = records.arrivals()
        overall = replace(overall, hours=_hours(rows))
        groups = [replace(it, hours=_hours(rows[rows.group == at])) for at, it in enumerate(groups)]
    return overall, groups, variation


def expected_on(days: Array, arrivals: Arrivals) -> Array:
    """The arrivals to expect on each of these days."""
    weekdays, months = np.array(arrivals.weekdays or [1] * 7), np.array(arrivals.months or [1] * 12)
    return (arrivals.a_day or 0) * weekdays[weekday_of(days)] * months[month_of(days)]


def draw_arrivals(learnt: Learnt, days: Array, runs: int) -> Array:
    """Simulated arrivals [runs, days], with the spells and the daily variation that the models have."""
    rng = np.random.default_rng(0)
    spell, daily = np.sqrt(np.log1p(np.square([learnt.busy_spells, learnt.daily_variation]) / 1e4))
    memory, drift = np.exp(-1 / learnt.spell_days), rng.standard_normal((len(days), runs))
    for day in range(1, len(days)):
        drift[day] = memory * drift[day - 1] + np.sqrt(1 - memory**2) * drift[day]
    levels = np.exp(
        spell * drift.T + daily * rng.standard_normal((runs, len(days))) - (spell**2 + daily**2) / 2
    )
    booked, random = (
        sum(
            (expected_on(days, it.arrivals) for it in learnt.groups if it.arrivals.booked == kind), 0.0 * days
        )
        for kind in (True, False)
    )
    return rng.poisson(random * levels) + np.floor(booked + rng.random(levels.shape))


def _by_weekday(days: Array, counts: Array) -> Array:
    weekday = weekday_of(days)
    return np.bincount(weekday, counts, 7) / np.maximum(np.bincount(weekday, minlength=7), 1)


def _differs(counts: Array, shares: Array) -> bool:
    expected = counts.sum() * shares / shares.sum()
    square = np.divide(
        (counts - expected) ** 2, expected, out=np.zeros(len(counts)), where=expected > 0
    ).sum()
    return bool(chdtrc(len(counts) - 1, square) < _BY_CHANCE)


def _weekly(days: Array, counts: Array) -> Arrivals:
    means, weekday = _by_weekday(days, counts), weekday_of(days)
    expected = means[weekday]
    is_open = expected > 0
    square = ((counts - expected)[is_open] ** 2 / expected[is_open]).sum()
    booked = bool(is_open.sum() >= 28 and square < _REGULAR * (is_open.sum() - 7))
    if counts.any() and (
        booked or _differs(np.bincount(weekday, counts, 7), np.bincount(weekday, minlength=7))
    ):
        return Arrivals(float(means.mean()), (means / means.mean()).tolist(), booked=booked)
    return Arrivals(float(counts.mean()))


def _seasonal(arrivals: Arrivals, days: Array, counts: Array, everyone: Array, months: Array) -> Arrivals:
    """The group follows the seasons as much as everyone does, unless its records clearly say otherwise."""
    if not arrivals.a_day:
        return arrivals
    swing = months[month_of(days)] - 1
    swing = swing - swing.mean()
    own, usual = (swing @ it / it.sum() for it in (counts, everyone))
    error = np.sqrt(swing**2 @ counts) / counts.sum()
    follows = own / usual if usual > 0 and abs(own - usual) > 2.5 * error else 1
    levels = np.maximum(1 + follows * (months - 1), 0.05)
    return replace(arrivals, a_day=arrivals.a_day / levels[month_of(days)].mean(), months=levels.tolist())


def _hours(rows: pd.DataFrame) -> tuple[list[float], list[float]] | None:
    start = rows.start.to_numpy()
    cells = 24 * (weekday_of(start) >= 5) + np.minimum(start % 1 * 24 + 1e-6, 23).astype(int)
    parts = np.bincount(cells, rows["count"], 48).reshape(2, 24)
    whole = parts.sum(axis=0)
    if not whole.any() or not _differs(whole, np.ones(24)):
        return None
    if parts.sum(axis=1).min() < _OWN_WEEKEND or not _differs(parts[1], whole):
        parts = np.array([whole, whole])
    weekdays, weekend = (parts / parts.sum(axis=1, keepdims=True)).tolist()
    return weekdays, weekend
