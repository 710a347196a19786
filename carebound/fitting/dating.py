"""When each row starts and ends: the order of day and month, times of day, and changes of the clock."""

from dataclasses import dataclass
from itertools import product
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from carebound.fitting.columns import Columns
from carebound.tables.durations import MINUTES
from carebound.tables.extracts import Extract
from carebound.tables.grid import Ambiguous
from carebound.tables.header import spelt_out
from carebound.tables.stamps import Stamps, each, numbers_in, read_clock, read_stamps
from engine.errors import InputError
from engine.space import Array

_ORDERS = {"Day first: 03/04 is 3 April": True, "Month first: 03/04 is 4 March": False}
#: Costs of a reading, on the scale of log-likelihoods.
_BACKWARDS, _OUT_OF_RANGE, _TWO_ORDERS, _CLEAR = 5, 10, 2, 1.5
_MOST_UNSETTLED = 0.05


@dataclass(frozen=True)
class Options:
    """Answers to what a file leaves open."""

    day_first: bool | None = None
    epoch: str | None = None
    unit: str | None = None
    #: Where the hospital is, such as "Europe/London".
    timezone: str | None = None


@dataclass(frozen=True)
class Dated:
    """In days. The start is by the hospital's clock, and the length is the time that really passed."""

    start: Array
    #: None if the extract has no ends.
    length: Array | None
    #: Marks the rows whose end is blank, as against unreadable.
    endless: Array
    timed: bool
    notes: list[str]


def date_rows(extract: Extract, columns: Columns, options: Options) -> Dated:
    """Reads the columns of times. With ends alone, those are given as the starts."""
    notes: list[str] = []
    first = _stamps(extract, columns, "start" if "start" in columns else "end", options)
    last = _stamps(extract, columns, "end", options) if {"start", "end"} <= set(columns) else None
    start_day, end_day = _days(first, last or first, options.day_first, notes)
    timed = _is_timed(first)
    start = start_day + np.nan_to_num(first.clock if timed else np.nan * first.clock, nan=0.5 * (not timed))
    ahead = _ahead(start, first.offset, options.timezone if timed else None, summer=True)
    length, endless = None, np.zeros(len(start), bool)
    if last:
        end = end_day + (np.nan_to_num(last.clock) if _is_timed(last) else 0.5)
        if timed != _is_timed(last):
            end = np.where(end_day == start_day, np.maximum(end, start), end)
        later = _ahead(end, last.offset, options.timezone if timed else None, summer=False)
        length, endless = end - start - np.nan_to_num(later - ahead), last.blank
        if not (timed and _is_timed(last)):
            notes.append("Dates have no times, so noon is assumed. A stay within one day may count as none.")
    elif "end_time" in columns and "start" in columns:
        length = (_clocks(extract, columns["end_time"]) - start) % 1
        endless = np.isnan(length)
    elif "length" in columns:
        heading = columns["length"]
        length = numbers_in(extract.columns[heading]) * days_in_unit(heading, options.unit)
        endless = np.isnan(length)
    if timed and options.timezone:
        universal = start - np.nan_to_num(ahead)
        start = np.where(np.isnan(first.offset), start, _local(universal, options.timezone))
    elif timed and not np.nansum(np.abs(first.offset)) and np.isfinite(first.offset).any():
        notes.append("Times are in UTC. Give the hospital's time zone to have hours by its own clock.")
    return Dated(start, length, endless, timed, notes)


def days_in_unit(heading: str, unit: str | None) -> float:
    """The days in one unit of a column of lengths, from its heading or else from the answer given."""
    spelt = spelt_out(heading).replace("hrs", "hours").replace("mins", "minutes").replace("nights", "days")
    unit = next((name for name in MINUTES if name in spelt), unit and unit.removesuffix("s"))
    if unit not in MINUTES:
        choices = {name.capitalize(): name for name in ("minutes", "hours", "days", "weeks")}
        raise Ambiguous(f"The column “{heading}” does not say what unit it is in.", "unit", choices)
    return MINUTES[unit] / MINUTES["day"]


def _stamps(extract: Extract, columns: Columns, role: str, options: Options) -> Stamps:
    stamps = read_stamps(extract.columns[columns[role]], columns[role], options.epoch)
    if not stamps.readable.any() and (role == "start" or not stamps.blank.all()):
        raise InputError(
            f"{extract.name}: the column “{columns[role]}” holds no dates that can be read. "
            "Choose another, or write them like 2024-01-31 07:44."
        )
    return stamps.at(_clocks(extract, columns[f"{role}_time"])) if f"{role}_time" in columns else stamps


def _clocks(extract: Extract, heading: str) -> Array:
    numbers = numbers_in(extract.columns[heading])
    known = numbers[np.isfinite(numbers)]
    if len(known) > len(numbers) / 2 and known.max() <= 24 and not (known % 1).any():
        return (numbers - (known.max() == 24 and known.min() == 1)) / 24
    return each(extract.columns[heading], read_clock)


def _is_timed(stamps: Stamps) -> bool:
    return bool((stamps.clock > 0).sum() > 0.2 * stamps.readable.sum())


def _days(first: Stamps, last: Stamps, day_first: bool | None, notes: list[str]) -> tuple[Array, Array]:
    readings = np.array([[it.by_day, it.by_month] for it in (first, last)])
    # A cell that can be read in only one order is read in that one.
    proof = (np.isfinite(readings) & np.isnan(readings[:, ::-1])).sum(axis=(0, 2))
    readings = np.where(np.isnan(readings), readings[:, ::-1], readings)
    doubtful = (np.abs(readings[:, 0] - readings[:, 1]) > 0).any(axis=0)
    if not doubtful.any():
        return readings[0, 0], readings[1, 0]
    if not proof.any() and day_first is None:
        raise Ambiguous("No date shows whether the day or the month comes first.", "day_first", _ORDERS)
    usual = int(proof.argmax()) if proof.any() else int(not day_first)
    lengths = readings[1, usual] - readings[0, usual]
    sure = lengths[~doubtful & (lengths >= 0)]
    # A spreadsheet in another country swaps just those dates that it can, and leaves no proof.
    swapped = len(sure) and ((lengths < 0) | (lengths > 27 + np.quantile(sure, 0.99)))[doubtful].mean() > 0.1
    if proof.all() or (swapped and proof.any()):
        return _row_by_row(readings, doubtful, usual, day_first, notes)
    notes.append(f"Dates were read with the {('day', 'month')[usual]} first.")
    return readings[0, usual], readings[1, usual]


def _row_by_row(
    readings: Array, doubtful: Array, usual: int, day_first: bool | None, notes: list[str]
) -> tuple[Array, Array]:
    """Each row takes the reading that best suits its other date, its neighbours and the period."""
    certain = np.flatnonzero(readings[0, 0] == readings[0, 1])
    if len(certain) < 2:
        raise InputError("Dates put the day and the month in both orders. Write them all like 2024-01-31.")
    known, rows = readings[0, 0, certain], np.flatnonzero(doubtful)
    in_order = np.quantile(np.abs(np.diff(known)), 0.75) < min(10, np.ptp(known) / 20)
    nearby = np.interp(rows, certain, pd.Series(known).rolling(5, center=True, min_periods=1).median())
    sure = (readings[1, 0] - readings[0, 0])[~doubtful]
    typical = 0.5 + (np.median(sure[sure >= 0]) if (sure >= 0).any() else 0)
    low, high = np.quantile(known, [0.001, 0.999]) + np.array([-13, 13])
    orders = np.array(list(product((0, 1), repeat=2)))
    starts, ends = readings[0][orders[:, 0]][:, rows], readings[1][orders[:, 1]][:, rows]
    lengths = np.nan_to_num(ends - starts)
    costs = _BACKWARDS * (lengths < 0) + 2.5 * np.log1p(np.abs(lengths) / typical)
    costs += (
        _OUT_OF_RANGE * ((starts < low) | (starts > high)) + _TWO_ORDERS * np.ptp(orders, axis=1)[:, None]
    )
    costs += in_order * np.minimum(np.nan_to_num(np.abs(starts - nearby)) / 4, 20)
    preferred = usual if day_first is None else int(not day_first)
    best = (costs + 0.5 * (orders != preferred).sum(axis=1)[:, None]).argmin(axis=0), np.arange(len(rows))
    rivals = np.where(np.abs(starts - starts[best]) > 0, costs, np.inf).min(axis=0)
    unsettled = int((rivals - costs[best] < _CLEAR).sum())
    if unsettled > _MOST_UNSETTLED * len(doubtful) and day_first is None:
        raise Ambiguous(
            f"Dates put the day and the month in both orders, and nothing settles {unsettled:,} rows. "
            "Write all dates like 2024-01-31, or say which order to take for those.",
            "day_first",
            _ORDERS,
        )
    notes.append(
        f"Dates put the day and the month in both orders. {len(rows) - unsettled:,} rows were settled by "
        f"their other date or their neighbours, and {unsettled:,} in doubt took the likelier reading."
    )
    start, end = readings[0, 0].copy(), readings[1, 0].copy()
    start[rows], end[rows] = starts[best], ends[best]
    return start, end


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"There is no time zone called {name!r}. Write it like Europe/London.") from None


def _moments(days: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(np.nan_to_num(days) * 86_400).astype("datetime64[s]"))


def _ahead(clock: Array, stated: Array, timezone: str | None, summer: bool) -> Array:
    """How far each time is ahead of UTC. `summer` settles the hour that comes twice."""
    if timezone is None:
        return stated
    naive = _moments(clock)
    aware = naive.tz_localize(_zone(timezone), np.full(len(clock), summer), "shift_forward")
    ahead = (aware.tz_localize(None) - aware.tz_convert(None)) / pd.Timedelta(days=1)
    return np.where(np.isnan(stated), ahead, stated)


def _local(universal: Array, timezone: str) -> Array:
    moments = _moments(universal)
    local = moments.tz_localize("UTC").tz_convert(_zone(timezone)).tz_localize(None)
    return universal + np.asarray((local - moments) / pd.Timedelta(days=1))
