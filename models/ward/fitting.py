"""Fits the ward to stays."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np

from models.records import Filled, Fitting, Learnt, Visits, short
from models.ward.demand import demand_of
from models.ward.inputs import DAYS, MONTHS, WardInputs


def _fill(learnt: Learnt, given: WardInputs) -> Filled:
    arrivals, stay = learnt.arrivals, learnt.stay
    inputs: dict[str, Any] = {}
    asks = ["Records do not say how the ward is laid out. Set today's beds and bays, and check the costs."]
    if arrivals.a_day is None:
        asks.insert(0, "The records give no arrival rates. Type the patients referred.")
    else:
        inputs |= {
            "referrals": short(7 * arrivals.a_day),
            "weekdays": _levels("day", DAYS, arrivals.weekdays),
            "months": _levels("month", MONTHS, arrivals.months),
        } | _spells(learnt)
    if stay is None:
        asks.insert(0, "The records give no lengths of stay. Type the average.")
    else:
        inputs |= {
            "stay": short(stay.hours / 24),
            "stay_variation": round(np.clip(stay.variation, 10, 200), 1),
        }
    if learnt.women is None:
        asks.append("The records do not give each patient's sex. Type the share who are women.")
    else:
        inputs["women"] = round(100 * learnt.women, 1)
    return Filled(inputs, {"fewest_beds": 0, "most_beds": 0}, asks, capacity=["beds"])


def _levels(column: str, names: tuple[str, ...], levels: list[float] | None) -> list[dict[str, Any]]:
    return [
        {column: name, "level": round(100 * it, 1)}
        for name, it in zip(names, levels or [1] * len(names), strict=True)
    ]


def _spells(learnt: Learnt) -> dict[str, float]:
    """The ward has one kind of spell, so any variation from day to day makes it larger and shorter."""
    lasting, daily = learnt.busy_spells**2, learnt.daily_variation**2
    if not lasting + daily:
        return {"spell_variation": 0.0}
    # The same variance on one day, and over many weeks.
    long_run = (lasting / np.tanh(0.5 / learnt.spell_days) + daily) / (lasting + daily)
    days = 0.5 / np.arctanh(min(1 / long_run, 0.9999))
    return {"spell_variation": round(min(np.sqrt(lasting + daily), 100), 1), "spell_days": round(days, 1)}


def _replay(inputs: WardInputs, first_day: datetime.date, days: int) -> Callable[[int], Visits]:
    from models.ward.kernel import draw_patients

    demand = demand_of(inputs)
    dates = np.datetime64(first_day) + np.arange(-np.ceil(demand.start), days).astype(int)
    weekday = (dates - np.datetime64("2024-01-01")).astype(int) % 7
    levels = (
        inputs.weekday_levels[weekday] * inputs.month_levels[dates.astype("datetime64[M]").astype(int) % 12]
    )
    demand = demand._replace(levels=levels, end=demand.start + days)

    def run(seed: int) -> Visits:
        times, stays, _ = draw_patients(demand, np.uint64(seed))
        return Visits(times - demand.start, times + stays - demand.start, np.ones(len(times), bool))

    return run


FITTING = Fitting(
    "One row for each stay, with its admission and its discharge. Each patient's sex helps.",
    _fill,
    _replay,
    example="records/made_up_stays.csv.gz",
)
