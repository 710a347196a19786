"""Which days an extract covers in full, and how it was cut."""

import datetime

import numpy as np

from carebound.fitting.records import Period, in_words, weekday_of
from carebound.tables.stamps import EPOCH
from engine.space import Array
from engine.wording import counted

_YEAR = 365
#: A day with less than this share of the usual arrivals, at either end, is not part of the period.
_SPARSE = 0.3
#: Chance does not explain a week or more with no arrivals, where so many were expected.
_HOLE_DAYS, _HOLE_ARRIVALS = 7, 15


def is_shifted(start: Array) -> bool:
    """Whether dates were moved for privacy, which scatters them over decades or puts them in the future."""
    low, middle, high = np.quantile(start, [0.1, 0.5, 0.9])
    return bool(high - low > 30 * _YEAR or middle > (datetime.date.today() - EPOCH).days + 25 * _YEAR)


def busy_days(start: Array, count: Array) -> tuple[int, int]:
    """The first day, and the day after the last, of the stretch in which arrivals are not sparse."""
    days = np.floor(start).astype(int)
    low, high = np.quantile(days[count > 0], [0.1, 0.9])
    usual = count[(days >= low) & (days <= high)].sum() / (high - low + 1)
    # The stretch with the largest total above a threshold.
    totals = np.cumsum(np.pad(np.bincount(days - days.min(), count) - _SPARSE * usual, (1, 0)))
    end = int((totals - np.minimum.accumulate(totals)).argmax())
    return int(days.min() + totals[:end].argmin()), int(days.min() + end)


def period_of(
    start: Array, count: Array, ends: Array, lengths: Array, cut: float, any_open: bool, notes: list[str]
) -> Period:
    """From the arrivals, and the ends and lengths of the stays that have them."""
    first, end = busy_days(start, count)
    finished_only = False
    if len(ends):
        usual = count.sum() / (end - first)
        opening = int(np.quantile(ends, min(0.5, 0.25 * usual / len(ends))))
        earlier = start[start < opening]
        if opening > first and len(earlier) < 0.6 * usual * (opening - np.floor(earlier.min())):
            first = opening
            notes.append(
                f"Those who came before {in_words(first)} are only the patients still there that day."
            )
        # Had the extract followed everyone to the end, about this many would end after the last arrival.
        expected = usual * np.maximum(lengths - 1, 0).mean()
        finished_only = (
            not any_open and expected > 3 and (ends > np.floor(start.max()) + 2).sum() < 0.2 * expected
        )
        if finished_only:
            end = min(end, max(int(cut - np.quantile(lengths, 0.99)) + 1, end - (end - first) // 4))
            notes.append(
                "The extract holds only stays that had ended. Stays were corrected for the long ones that it "
                f"misses, and arrivals are counted up to {in_words(end - 1)}."
            )
    inside = (start >= first) & (start < end)
    daily = np.bincount((start[inside] - first).astype(int), count[inside], end - first)
    if len(daily) > 14 and daily[-1] < 0.6 * (alike := np.median(daily[-8::-7])) - 2 * np.sqrt(alike):
        daily = daily[:-1]
        notes.append("The last day looks unfinished, so its arrivals are not counted.")
    return _whole_weeks(Period(first, _covered(daily, notes), cut, bool(finished_only)), daily)


def _whole_weeks(period: Period, daily: Array) -> Period:
    """A service that closes at weekends leaves no trace of the last one, which would raise its average."""
    usual = np.bincount(weekday_of(period.days), daily, 7)
    quiet = 0
    while len(daily) >= 14 and quiet < 6 and not usual[weekday_of(np.array(period.end + quiet))]:
        quiet += 1
    return Period(
        period.first,
        np.pad(period.covered, (0, quiet), constant_values=True),
        period.cut,
        period.finished_only,
    )


def _covered(daily: Array, notes: list[str]) -> Array:
    covered = np.ones(len(daily), bool)
    edges = np.flatnonzero(np.diff(np.pad(daily == 0, 1)))
    for start, stop in edges.reshape(-1, 2):
        covered[start:stop] = stop - start < max(_HOLE_DAYS, _HOLE_ARRIVALS / daily.mean())
    if not covered.all():
        notes.append(
            f"{counted(int((~covered).sum()), 'day')} in long runs with no arrivals were taken as holes "
            "in the extract, and not as quiet days."
        )
    return covered
