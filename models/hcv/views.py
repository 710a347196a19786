"""Pictures of one hepatitis C plan."""

import numpy as np

from models.hcv.cohort import History
from models.hcv.disease import (
    CANCER,
    CURED,
    LIVER_DEATH,
    LIVER_FAILURE,
    PERIOD_QUARTERS,
    PERIODS,
    UNAWARE,
    WAITING,
    Disease,
)
from models.views import Bars, Lines, Series, View

PERIOD_NAMES = [f"years {2 * period + 1}–{2 * period + 2}" for period in range(PERIODS)]


def budget_by_period(disease: Disease, history: History) -> View:
    screening = history.screening_spend.reshape(PERIODS, -1).sum(axis=1)
    treatment = history.treatment_spend.reshape(PERIODS, -1).sum(axis=1)
    budget = disease.quarterly_budget * PERIOD_QUARTERS
    unit, scale = ("billion", 1e9) if budget >= 1e9 else ("million", 1e6)
    parts = {"Screening": screening, "Treatment": treatment, "Not spent": budget - screening - treatment}
    return Bars(
        "Where the budget goes",
        f"$ {unit}",
        [name.capitalize() for name in PERIOD_NAMES],
        [Series(name, (money.clip(0) / scale).round(3)) for name, money in parts.items()],
        stacked=True,
        caption="Money is not spent when nobody is left to test or treat in that quarter. It is returned.",
    )


def cohort_over_time(history: History, untreated: History) -> list[View]:
    people = history.people[::4]
    years = np.arange(len(people))
    groups = {
        "Infected, not yet found": UNAWARE,
        "Found, waiting for treatment": WAITING,
        "Cured": CURED,
        "Liver failure or cancer": np.array([LIVER_FAILURE, CANCER]),
        "Died of liver disease": np.array([LIVER_DEATH]),
    }
    return [
        Lines(
            "What happens to the infected",
            "Years from now",
            "People",
            years,
            [Series(name, people[:, states].sum(axis=1).round()) for name, states in groups.items()],
            stacked=True,
            caption="The budget ends after year 10. The total falls as people die of other causes.",
        ),
        Lines(
            "Deaths from liver disease",
            "Years from now",
            "Deaths so far",
            years,
            [
                Series("With this plan", people[:, LIVER_DEATH].round()),
                Series("With no programme", untreated.people[::4, LIVER_DEATH].round()),
            ],
        ),
    ]
