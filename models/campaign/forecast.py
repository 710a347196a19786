"""The forecast of a campaign under way, beside its actual counts."""

import datetime
from dataclasses import dataclass

import numpy as np

from engine.seeds import Seeds
from engine.space import Array
from models.campaign.inputs import CampaignInputs, Count
from models.campaign.kernel import replicate
from models.campaign.setup import WEEKS, Setup, Tally
from models.views import Lines, Series, Table, View

_RUNS = 200
ARRIVED, PROCESSED, BACKLOG = range(3)


@dataclass(frozen=True)
class Forecast:
    #: The 5th, 50th and 95th percentiles [percentile, arrived or processed or backlog, day].
    #: They are NaN before the last count that was used.
    bands: Array
    #: The day by which nearly every run has finished.
    last_day: int


def forecast(given: CampaignInputs, setup: Setup, plan: Array) -> Forecast:
    totals = np.zeros((_RUNS, 2, 7 * int(plan[WEEKS]) + setup.follow_up_days), np.int64)
    tally = Tally(*replicate(setup, np.tile(plan, (_RUNS, 1)), Seeds(0)(np.arange(_RUNS)), totals).T)
    totals += given.known_counts[-1].processed if given.counts else 0
    runs = np.concatenate([totals, totals[:, :1] - totals[:, 1:]], axis=1)
    bands = np.percentile(runs, [5, 50, 95], axis=0).round()
    bands[..., : max(setup.first_day - 1, 0)] = np.nan
    return Forecast(bands, int(np.percentile(tally.last_day, 95)))


def actual(count: Count) -> tuple[int, int, int]:
    return count.arrived, count.processed, count.arrived - count.processed


def against_counts(given: CampaignInputs, ahead: Forecast) -> list[View]:
    days = max(ahead.last_day, given.day_of(given.counts[-1]) + 1)
    dates = [given.start + datetime.timedelta(day) for day in range(days)]
    bands = np.full((3, 3, days), np.nan)
    bands[..., : ahead.bands.shape[2]] = ahead.bands[..., :days]
    used, held_back = given.known_counts, given.counts[len(given.known_counts) :]

    def line(name: str, measure: int) -> Series:
        low, middle, high = bands[:, measure]
        return Series(name, middle, low, high)

    def points(name: str, counts: list[Count], measure: int) -> Series:
        seen = np.full(days, np.nan)
        seen[[given.day_of(count) for count in counts]] = [actual(count)[measure] for count in counts]
        return Series(name, seen, points=True)

    caption = (
        f"Forecast from the count of {_spelled(used[-1].date)}. The band holds 9 in 10 of {_RUNS} simulated "
        "campaigns. It allows for chance, and for doubt about the number still to come and the laboratory's "
        "pace, but not for a wrong arrival curve, so real counts can fall outside it."
    )
    backlog = [line("Forecast", BACKLOG), points("Counts used", used, BACKLOG)]
    if held_back:
        backlog.append(points("Later counts, held back", held_back, BACKLOG))
    totals = [
        line("Arrived, forecast", ARRIVED),
        line("Processed, forecast", PROCESSED),
        points("Arrived, counted", given.counts, ARRIVED),
        points("Processed, counted", given.counts, PROCESSED),
    ]
    views: list[View] = [
        Lines("Backlog: forecast and actual", "Date", "Specimens waiting", dates, backlog, caption=caption),
        Lines("Running totals", "Date", "Specimens so far", dates, totals, caption=_pace(given)),
    ]
    if held_back:
        rows = [_test(count, *bands[:, BACKLOG, given.day_of(count)]) for count in held_back]
        note = (
            "This is a fair test only if the plan is the one that was followed, and no input uses hindsight."
        )
        views.append(Table("How the forecast did", rows, note))
    return views


def _pace(given: CampaignInputs) -> str:
    count = given.known_counts[-1]
    weekdays = max(int(np.busday_count(given.start, count.date + datetime.timedelta(1))), 1)
    plates = count.processed / given.plate_size / weekdays
    return (
        f"Up to {_spelled(count.date)} the laboratory averaged {plates:.1f} full plates a weekday. "
        "The forecast uses the plan's plates a day, not this pace."
    )


def _test(count: Count, low: float, middle: float, high: float) -> dict[str, str]:
    backlog, reached = actual(count)[BACKLOG], not np.isnan(middle)
    return {
        "Date": _spelled(count.date),
        "Actual backlog": f"{backlog:,}",
        "Forecast": f"{middle:,.0f} ({low:,.0f} to {high:,.0f})" if reached else "Too far ahead",
        "Inside the band": "Yes" if low <= backlog <= high else "No",
    }


def _spelled(date: datetime.date) -> str:
    return f"{date.day} {date:%B %Y}"
