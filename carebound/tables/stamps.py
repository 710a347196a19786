"""Whole columns of dates with times of day, as SQL, SAS, Excel and people write them."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carebound.tables.dates import EXCEL_DAYS, readings_of
from carebound.tables.grid import Ambiguous
from carebound.tables.numbers import is_missing
from engine.space import Array

#: Times are counted in days from here.
EPOCH = date(1970, 1, 1)
_SECONDS = 86_400
_EXCEL_START, _SAS_START = -25_569, -3_653
_PARTS = (
    r"(?i)^(?P<date>.{6,}?)(?:(?:t|[ ,:_]+|\s+at\s+)(?P<clock>\d\d?[:.h]\d\d)"
    r"(?:[:.](?P<seconds>\d\d)(?:[.,:]\d+)?)?"
    r"(?P<rest>(?:\s?[ap]\.?m\.?)?\s?(?:z|[a-z]{3,4})?\s?(?:[-+]\d\d(?::?\d\d)?)?))?$"
)
_FIXED_WIDTH = r"^([\d./-]{10}([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?|[A-Za-z]{0,4})$"
_COMPACT = r"^((?:19|20)\d\d[01]\d[0-3]\d)[T ]?([0-2]\d)([0-5]\d)([0-5]\d)?(Z?)$"
_CLOCK = re.compile(r"(?:\S+[ t])?(\d\d?)[:.h](\d\d)(?:[:.](\d\d)(?:[.,:]\d+)?)?\s?(?:([ap])\.?m\.?)?")
_OFFSET = re.compile(r"([-+])(\d\d):?(\d\d)?$")
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "est": -5,
    "edt": -4,
    "pst": -8,
    "pdt": -7,
}
#: Systems write these years for "no date".
_PLACEHOLDERS = (1901, 2999)


@dataclass(frozen=True)
class Stamps:
    """A column's readings. NaN marks what is blank or cannot be read."""

    #: The day if the day comes first, and if the month does.
    by_day: Array
    by_month: Array
    #: The part of the day gone. NaN where only a date is given.
    clock: Array
    #: How far the clock is ahead of UTC, in days, where the cell says.
    offset: Array
    blank: Array

    @property
    def readable(self) -> Array:
        """Marks the cells that are dates in at least one order."""
        return ~(np.isnan(self.by_day) & np.isnan(self.by_month))

    def at(self, clock: Array) -> "Stamps":
        """These dates, with the times of another column."""
        return replace(self, clock=np.where(np.isnan(clock), self.clock, clock))


def each(column: pa.Array, read: Callable[[str], Any]) -> Array:
    """`read` of every cell, worked out once for each distinct one."""
    coded = column.fill_null("").dictionary_encode()
    return np.array([read(text) for text in coded.dictionary.to_pylist()])[coded.indices.to_numpy()]


def numbers_in(column: pa.Array) -> Array:
    """Plain numbers, with either decimal mark. Anything else is NaN."""
    plain = pc.match_substring_regex(column, r"^-?\d+([.,]\d+)?([eE][-+]?\d+)?$")
    numbers = pc.replace_substring(pc.if_else(plain, column, None), ",", ".").cast(pa.float64())
    return numbers.to_numpy(zero_copy_only=False)


def read_stamps(column: pa.Array, heading: str, epoch: str | None = None) -> Stamps:
    """`epoch` is "unix" or "sas", and matters only for counts of seconds that could be either."""
    if pc.any(pc.match_substring_regex(column, _COMPACT)).as_py():
        column = pc.replace_substring_regex(column, _COMPACT, r"\1 \2:\3:\4\5")
        column = pc.replace_substring_regex(column, r":(Z?)$", r"\1")
    counted = _counted(numbers_in(column), heading, epoch)
    is_text = np.isnan(counted)
    dates, clocks, seconds, rests = _parts(pc.if_else(is_text, column, ""))
    by_day, by_month, no_date = each(dates, _days).T
    half, offset = each(rests, _half_and_offset).T
    clock = each(clocks, read_clock) + each(seconds, lambda text: int(text or 0)) / _SECONDS
    clock = np.where(np.isnan(half), clock, clock % 0.5 + half)
    impossible = np.isnan(clock) & (pc.binary_length(clocks.fill_null("")).to_numpy() > 0)
    by_day, by_month = (
        np.where(is_text, np.where(impossible, np.nan, days), np.floor(counted))
        for days in (by_day, by_month)
    )
    brief = pc.if_else(pc.less(pc.utf8_length(column), 6), column, "long")
    blank = each(brief, lambda text: is_missing(text or None) or text in ("0", "\\N")) | (no_date > 0)
    return Stamps(by_day, by_month, np.where(is_text, clock, counted % 1), offset, blank)


def _parts(column: pa.Array) -> list[pa.Array]:
    """The date, the hour and minute, the seconds, and what follows. Slicing is quicker, where it serves."""
    if pc.all(pc.match_substring_regex(column, _FIXED_WIDTH)).as_py():
        return [pc.utf8_slice_codeunits(column, *ends) for ends in ((0, 10), (11, 16), (17, 19), (0, 0))]
    return pc.extract_regex(column, _PARTS).flatten()


def read_clock(text: str) -> float:
    """The part of a day gone at 07:44, 7:44 pm or 0744, or NaN."""
    if re.fullmatch(r"0[.,]\d{3,}", text):
        return float(text.replace(",", "."))
    if re.fullmatch(r"\d{1,4}", text):
        text = f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}"
    if not (found := _CLOCK.fullmatch(text.lower())):
        return np.nan
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    hour = hour % 12 + 12 * (found[4] == "p") if found[4] else hour
    part = (3_600 * hour + 60 * minute + second) / _SECONDS
    return part if minute < 60 and part <= 1 else np.nan


def _days(text: str) -> tuple[float, float, bool]:
    """The day in each order, and whether the cell stands for no date at all."""
    readings = readings_of(re.sub(r"^(\d\d?)([A-Za-z]{3})(\d\d)$", r"\1 \2 \3", text))
    if text.startswith("0000") or any(
        it and not _PLACEHOLDERS[0] < it.year < _PLACEHOLDERS[1] for it in readings
    ):
        return np.nan, np.nan, True
    by_day, by_month = ((it - EPOCH).days if it else np.nan for it in readings)
    return by_day, by_month, False


def _half_and_offset(rest: str) -> tuple[float, float]:
    rest = rest.lower().replace(".", "").strip()
    half = {"am": 0.0, "pm": 0.5}.get(rest[:2], np.nan)
    if found := _OFFSET.search(rest):
        return half, (int(found[2]) + int(found[3] or 0) / 60) / (24 if found[1] == "+" else -24)
    return half, _ZONES.get(rest if np.isnan(half) else rest[2:].strip(), np.nan) / 24


def _counted(numbers: Array, heading: str, epoch: str | None) -> Array:
    """Days from numbers: Excel's days, or the seconds or milliseconds of Unix and SAS."""
    excel = (numbers >= EXCEL_DAYS.start) & (numbers < EXCEL_DAYS.stop)
    days = np.where(excel, np.round(numbers * _SECONDS) / _SECONDS + _EXCEL_START, np.nan)
    days = np.where((numbers > 6e11) & (numbers < 3e12), numbers / 1_000 / _SECONDS, days)
    seconds = (numbers > 6e8) & (numbers < 3e9)
    if seconds.any():
        middle = np.median(numbers[seconds])
        epoch = epoch or ("sas" if middle > time.time() else None)
        if epoch is None:
            year = EPOCH.year + int(middle / _SECONDS / 365.25)
            raise Ambiguous(
                f"The column “{heading}” counts seconds, from 1970 as Unix does or from 1960 as SAS does.",
                "epoch",
                {f"Unix: the records are from about {year}": "unix", f"SAS: from about {year - 10}": "sas"},
            )
        days = np.where(seconds, numbers / _SECONDS + _SAS_START * (epoch == "sas"), days)
    return days
