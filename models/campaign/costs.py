"""What a plan's staff cost. Each argument may be one number or an array of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.space import Array
from models.campaign.inputs import CampaignInputs
from models.campaign.outlook import Outlook
from models.campaign.setup import Tally


def plates_within(given: CampaignInputs, hours: Array | float) -> Array:
    """The plates that fit in a laboratory day that starts with a full fridge."""
    sampling = round(given.sampling_minutes)
    run = sampling + round(given.testing_minutes)
    cycle = max(run, given.plates_at_once * sampling)
    first_ends = round(given.warming_minutes) + run + sampling * np.arange(given.plates_at_once)
    return ((60 * np.asarray(hours)[..., None] - first_ends) // cycle + 1).clip(0).sum(axis=-1)


def staff_costs(outlook: Outlook, plan: Mapping[str, Any], tally: Tally) -> dict[str, Any]:
    """Both departments are paid for the whole campaign, and after it until their work is done."""
    given = outlook.given
    clinic_hours = tally.clinic_paid_minutes / 60
    first = np.datetime64(given.start) + outlook.first_day
    stop = np.datetime64(given.start) + np.asarray(tally.last_day).astype(int)

    def lab_hours(daily: Any, weekdays: str) -> Array:
        cover = np.minimum(plan["plates"], plates_within(given, daily)) * given.cover_hours
        return (daily + cover) * np.busday_count(first, stop, weekdays)

    saturdays = lab_hours(plan["saturday_hours"], "Sat") * (1 + given.saturday_premium / 100)
    return {
        "Nurses": clinic_hours * plan["nurses"] * given.nurse_wage,
        "Phlebotomists": clinic_hours * (given.stations - plan["nurses"]) * given.phlebotomist_wage,
        "Laboratory": (lab_hours(plan["lab_hours"], "1111100") + saturdays) * given.technologist_wage,
    }
