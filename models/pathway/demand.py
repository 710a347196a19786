"""The arrivals to expect of each group, by day and by hour."""

import numpy as np

from engine.space import Array
from models.pathway.inputs import PathwayInputs, rows_for
from models.pathway.week import YEAR_DAYS, days_of


def by_day(inputs: PathwayInputs, first: int, last: int) -> Array:
    """Expected arrivals [groups, days] from day `first` up to day `last`. Day 0 is the start date."""
    days = np.arange(first, last)
    weekday = (inputs.start_date.weekday() + days) % 7
    month = (np.datetime64(inputs.start_date) + days).astype("datetime64[M]").astype(int) % 12
    years = np.maximum(days, 0) / YEAR_DAYS
    expected = np.empty((len(inputs.groups), len(days)))
    for place, group in enumerate(inputs.groups):
        weekdays, months = np.ones(7), np.ones(12)
        for row in rows_for(group.name, inputs.weekdays):
            weekdays[days_of(row.days)] = row.level / 100
        for season in rows_for(group.name, inputs.months):
            months[season.month - 1] = season.level / 100
        # Capped, so that centuries of growth are refused as too many patients and do not overflow.
        growth = np.exp(np.minimum(years * np.log1p(group.growth / 100), 50))
        expected[place] = group.arrivals * weekdays[weekday] * months[month] * growth
    return expected


def by_hour(inputs: PathwayInputs) -> Array:
    """The share [groups, weekdays, hours] of a day's arrivals that comes in each hour."""
    levels = np.ones((len(inputs.groups), 7, 24))
    for place, group in enumerate(inputs.groups):
        given = np.full((7, 24), np.nan)
        for row in rows_for(group.name, inputs.hours):
            given[days_of(row.days), row.hour] = row.level
        for weekday, day in enumerate(given):
            if len(known := np.flatnonzero(~np.isnan(day))) and np.nansum(day):
                # Before the first row's hour, the last row's level still holds.
                levels[place, weekday] = day[known[np.searchsorted(known, np.arange(24), "right") - 1]]
    return levels / levels.sum(axis=2, keepdims=True)


def by_hour_of_week(inputs: PathwayInputs) -> Array:
    """Expected arrivals [groups, 168] in each hour of an average week of the run, from Monday."""
    weeks = -(-inputs.days // 7)
    daily = by_day(inputs, 0, 7 * weeks).reshape(-1, weeks, 7).mean(axis=1)
    return (np.roll(daily, inputs.start_date.weekday(), axis=1)[:, :, None] * by_hour(inputs)).reshape(
        -1, 168
    )
