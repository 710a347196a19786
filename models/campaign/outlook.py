"""What is left of a campaign: all of it, or the part after the last count."""

import numpy as np

from engine.space import Array
from models.campaign.inputs import CampaignInputs

_SHORTEST_WEEKS, _LONGEST_WEEKS, _EXTRA_WEEKS = 3, 17, 4
#: Kinds of day. Each has its own hours.
CLOSED, EARLY_WEEK, LATE_WEEK, SATURDAY, SUNDAY = range(5)
_WEEK = np.array([EARLY_WEEK] * 3 + [LATE_WEEK] * 2 + [SATURDAY, SUNDAY])


class Outlook:
    """Days are numbered from 0, the campaign's first day. A count is taken at the end of its day."""

    def __init__(self, given: CampaignInputs) -> None:
        self.given = given
        self.last_count = given.known_counts[-1] if given.counts else None
        #: The first day that the decisions apply to.
        self.first_day = given.day_of(self.last_count) + 1 if self.last_count else 0
        self.planned_weeks = len(given.arrivals)
        next_open_day = int(
            self._working_days(self.first_day, self.first_day + 7 * (1 + len(given.closed_days)))[0]
        )
        self.fewest_weeks = max(next_open_day // 7 + 1, min(_SHORTEST_WEEKS, self.planned_weeks))
        self.most_weeks = max(_LONGEST_WEEKS, max(self.planned_weeks, self.fewest_weeks) + _EXTRA_WEEKS)

    def walk_ins(self, weeks: int, weekends: bool) -> Array:
        """The share of the remaining walk-in visits on each day, if the campaign lasts this long."""
        return self._spread_curve(self.first_day, weeks, weekends)

    def kinds(self, days: Array) -> Array:
        """The kind of each day. A Sunday is closed unless a weekend clinic would open on it."""
        kinds = _WEEK[(days + self.given.start.weekday()) % 7]
        if self.given.weekend_days == "Saturday":
            kinds[kinds == SUNDAY] = CLOSED
        kinds[np.isin(days, [(row.date - self.given.start).days for row in self.given.closed_days])] = CLOSED
        return kinds

    def share_to_come(self) -> float:
        """People still to come, as a share of all those first expected."""
        if not self.last_count or not self.given.expected_specimens:
            return self._due_later()
        seen = self.last_count.arrived / self.given.expected_specimens
        if self.given.still_to_come == "Make up the expected total":
            return max(1 - seen, 0.0)
        # The turnout so far scales the rest, weighted by the share of visits that it rests on.
        return self._due_later() * (seen + self._due_later())

    def backlog(self) -> Array:
        """Specimens pending at the last count, by the day they arrived. The oldest were processed first."""
        arrived = np.zeros(self.first_day, np.int64)
        since, so_far = 0, 0
        for count in self.given.known_counts:
            day = self.given.day_of(count)
            days = self._working_days(since, day + 1)
            days = days if len(days) else np.array([day])
            arrived[days] = np.diff(np.linspace(so_far, count.arrived, len(days) + 1).round())
            since, so_far = day + 1, count.arrived
        processed = self.last_count.processed if self.last_count else 0
        return np.diff((arrived.cumsum() - processed).clip(0), prepend=0)

    def _due_later(self) -> float:
        return float(self._spread_curve(0, self.planned_weeks)[self.first_day :].sum())

    def _spread_curve(self, first_day: int, weeks: int, weekends: bool = False) -> Array:
        weekly = np.array([row.visits for row in self.given.arrivals])
        curve = np.append(0, (weekly / weekly.max()).cumsum())
        days = self._working_days(first_day, 7 * weeks, weekends)
        gone, planned = (len(self._working_days(0, stop)) for stop in (first_day, 7 * self.planned_weeks))
        weeks_gone = min(gone / planned, 1) * self.planned_weeks
        edges = np.linspace(weeks_gone, self.planned_weeks, len(days) + 1)
        visits = np.diff(np.interp(edges, np.arange(len(curve)), curve)).clip(0)
        if not visits.any():
            visits += 1
        visits[self.kinds(days) == LATE_WEEK] *= self.given.late_week_visits / 100
        visits[self.kinds(days) >= SATURDAY] *= self.given.weekend_visits / 100
        shares = np.zeros(7 * self.most_weeks)
        shares[days] = visits / visits.sum()
        return shares

    def _working_days(self, first: int, stop: int, weekends: bool = False) -> Array:
        days = np.arange(first, stop)
        kinds = self.kinds(days)
        return days[(kinds != CLOSED) & (weekends | (kinds < SATURDAY))]
