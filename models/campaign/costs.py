"""What a plan's staff cost. Each argument may be one number or an array of them."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from engine.space import Array
from models.campaign.inputs import CampaignInputs
from models.campaign.outlook import EARLY_WEEK, LATE_WEEK, SATURDAY, Outlook
from models.campaign.setup import FOLLOW_UP_DAYS, Tally


def plates_within(given: CampaignInputs, hours: Array | float) -> Array:
    """The plates that fit in a laboratory day that starts with a full fridge."""
    sampling = round(given.sampling_minutes)
    run = sampling + round(given.testing_minutes)
    cycle = max(run, given.plates_at_once * sampling)
    first_ends = round(given.warming_minutes) + run + sampling * np.arange(given.plates_at_once)
    return ((60 * np.asarray(hours)[..., None] - first_ends) // cycle + 1).clip(0).sum(
        axis=-1
    ) * given.analyser_count


def staff_costs(outlook: Outlook, plan: Mapping[str, Any], tally: Tally) -> dict[str, Any]:
    """Both departments are paid for the whole campaign, and after it until their work is done."""
    given = outlook.given
    costs: dict[str, Any] = {
        "Nurses": tally.nurse_minutes / 60 * given.nurse_wage,
        "Phlebotomists": tally.phlebotomist_minutes / 60 * given.phlebotomist_wage,
    }
    if given.runs_laboratory:
        costs["Laboratory"] = _laboratory_hours(outlook, plan, tally) * given.technologist_wage
    elif given.tests_for_tb:
        costs["Outside laboratory"] = tally.specimens * given.outside_price
    return costs


def _laboratory_hours(outlook: Outlook, plan: Mapping[str, Any], tally: Tally) -> Array:
    given = outlook.given
    last = np.asarray(tally.last_day).astype(int) - outlook.first_day - 1
    weekdays, saturdays = _days_so_far(outlook)[:, last]
    weekday = plan["lab_hours"] * given.analyser_count + plan["plates"] * given.cover_hours
    # The plan's plates are a weekday's. A Saturday makes time only for those that its hours hold.
    plates = np.minimum(plan["plates"], plates_within(given, plan["saturday_hours"]))
    saturday = plan["saturday_hours"] * given.analyser_count + plates * given.cover_hours
    return weekday * weekdays + saturday * saturdays * (1 + given.saturday_premium / 100)


@lru_cache(maxsize=8)
def _days_so_far(outlook: Outlook) -> Array:
    """Running counts [weekdays or Saturdays, day] of the days on which the laboratory can open."""
    kinds = outlook.kinds(np.arange(outlook.first_day, 7 * outlook.most_weeks + FOLLOW_UP_DAYS))
    return np.array([np.isin(kinds, it).cumsum() for it in ([EARLY_WEEK, LATE_WEEK], SATURDAY)])
