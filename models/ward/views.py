"""Pictures of one ward design."""

from typing import TYPE_CHECKING

import numpy as np

from models.views import Bars, Lines, Series, View
from models.ward.inputs import DAYS, MONTHS, YEAR, WardInputs
from models.ward.layout import Layout

if TYPE_CHECKING:
    from models.ward.model import WardModel


def year_view(model: "WardModel") -> View:
    """Runs the model through its year, taking a census at the end of each day."""
    days = np.arange(1, int(YEAR) + 1)
    census = []
    for day in days:
        model.env.run(until=model.demand.start + day)
        in_bays = [patient.woman for bay in model.bays for patient in bay]
        queued = sum(map(len, model.queues))
        census.append(
            (len(model.singles), sum(in_bays), len(in_bays) - sum(in_bays), queued, model.transfers)
        )
    singles, women, men, waiting, transfers = np.array(census).T
    series = [
        Series(name, counts)
        for name, counts, shown in (
            ("In single rooms", singles, model.layout.singles),
            ("Women in bays", women, model.layout.bays),
            ("Men in bays", men, model.layout.bays),
            ("Waiting for a bed", waiting, True),
        )
        if shown
    ]
    caption = (
        f"One simulated year, in which {transfers[-1]:,} transfers were made and the queue reached "
        f"{waiting.max():,}. The ward is full at {model.layout.beds} patients. Other years differ."
    )
    title = "A year on the ward"
    return Lines(title, "Day", "Patients", days, series, stacked=True, replay=True, caption=caption)


def demand_views(inputs: WardInputs, today: Layout) -> list[View]:
    """The calendar's patterns, where there are any."""
    views: list[View] = []
    if np.ptp(inputs.month_levels):
        series = [Series("Beds filled", inputs.beds_needed * inputs.month_levels)]
        caption = f"If each month's referrals went on, and everyone found a bed. Today has {today.beds:,}."
        views.append(Bars("Beds needed by month", "Beds", MONTHS, series, caption=caption))
    if np.ptp(inputs.weekday_levels):
        series = [Series("Referrals", inputs.referrals / 7 * inputs.weekday_levels)]
        views.append(Bars("Referrals through the week", "Patients a day", DAYS, series))
    return views


def layout_view(layout: Layout) -> View:
    names = [*(f"Bay {number + 1}" for number in range(layout.bays)), "Single rooms"]
    beds = [layout.bay_size] * layout.bays + [layout.singles]
    caption = "A bay holds only women or only men, and can change over once it is empty."
    return Bars("Where the beds are", "Beds", names, [Series("Beds", beds)], caption=caption)
