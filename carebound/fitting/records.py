"""An extract's rows, cleaned. They stay in memory, and nothing here is ever stored or logged."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from carebound.tables.stamps import EPOCH
from engine.space import Array

#: No group, step or route of fewer patients is ever named.
FEWEST = 10
#: In place of the next step's number.
LEAVES, UNKNOWN = -1, -2

#: Rows with a start and an end; events with one time each; arrivals alone; or those on a list today.
Kind = Literal["stays", "events", "arrivals", "list"]


def date_of(day: float) -> datetime.date:
    """The date of a day's number."""
    return EPOCH + datetime.timedelta(int(day))


def in_words(day: float) -> str:
    """Such as "1 July 2024"."""
    return f"{date_of(day).day} {date_of(day):%B %Y}"


def weekday_of(days: Array) -> Array:
    """Monday is 0."""
    return (days.astype(int) + EPOCH.weekday()) % 7


def month_of(days: Array) -> Array:
    """January is 0."""
    return days.astype(int).astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12


@dataclass(frozen=True)
class Period:
    """The days on which the records hold every arrival."""

    first: int
    #: For each day from the first: False in a hole in the extract.
    covered: Array
    #: The moment that the extract was taken.
    cut: float
    #: Stays that had not ended by then were left out of it.
    finished_only: bool = False

    @property
    def days(self) -> Array:
        """The number of each day."""
        return self.first + np.arange(len(self.covered))

    @property
    def end(self) -> int:
        """The day after the last."""
        return self.first + len(self.covered)


@dataclass(frozen=True)
class Records:
    """Times are in days.

    `rows` has `start`; `length`, which is NaN if unknown, and the time so far where `open`; `count`; the
    numbers of the `patient`, the `group`, the `step` and the `onward` step; and `first`, which marks a
    patient's arrival.
    """

    kind: Kind
    rows: pd.DataFrame = field(repr=False)
    groups: list[str]
    steps: list[str]
    #: None if the dates are not the real ones.
    period: Period | None
    timed: bool
    #: Such as that of no-shows, by the names that `Learnt` gives them.
    shares: dict[str, float] = field(default_factory=dict)

    def before(self, day: int) -> "Records":
        """The extract as it would have been, if taken at the start of this day."""
        assert self.period
        rows = self.rows[self.rows.start < day]
        running = rows.start + rows.length > day
        rows = rows.assign(
            length=rows.length.mask(running, day - rows.start),
            open=running,
            onward=rows.onward.mask(running, UNKNOWN),
        )
        period = Period(self.period.first, self.period.covered[: day - self.period.first], day)
        return replace(self, rows=rows, period=period)

    def daily(self) -> Array:
        """Arrivals [groups, days] in the period."""
        assert self.period
        rows, days = self.arrivals(), len(self.period.covered)
        cells = rows.group.to_numpy() * days + (rows.start.to_numpy().astype(int) - self.period.first)
        return np.bincount(cells, rows["count"], len(self.groups) * days).reshape(-1, days)

    def arrivals(self) -> pd.DataFrame:
        """Each patient's first row, within the period."""
        rows, period = self.rows, self.period
        return rows[
            rows["first"] & rows.start.between(period.first, period.end, "left") if period else rows["first"]
        ]

    def spans(self) -> tuple[Array, Array]:
        """Each row's start and end, for counting who is present. An unknown length borrows a known one."""
        length = self.rows.length.to_numpy(copy=True)
        unknown, is_open = np.isnan(length), self.rows.open.to_numpy()
        length[unknown] = np.random.default_rng(0).choice(length[~unknown & ~is_open], unknown.sum())
        return self.rows.start.to_numpy(), np.where(is_open, np.inf, self.rows.start + length)

    def moments(self, days: Array) -> Array:
        """The times [days, moments] at which to count: each hour, or midnight if rows have only dates."""
        return days[:, None] + ((np.arange(24) + 0.51) / 24 if self.timed else np.array([0.999]))


def census(start: Array, end: Array, times: Array) -> Array:
    """How many are present at each time."""
    return np.searchsorted(np.sort(start), times, "right") - np.searchsorted(np.sort(end), times, "right")
