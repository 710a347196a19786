"""Pictures of one hepatitis C plan."""

import numpy as np

from models.hcv.cohort import History
from models.hcv.disease import (
    CANCER,
    CURED,
    LIVER_DEATH,
    LIVER_FAILURE,
    LOST,
    PERIOD_QUARTERS,
    PERIODS,
    UNAWARE,
    WAITING,
)
from models.hcv.wording import PERIOD_NAMES, a_year, about
from models.views import Bars, Lines, Series, Table, View


def budget_by_period(history: History, currency: str) -> View:
    """What each period spends on tests and on courses, and what it leaves."""
    screening = history.screening_spend.reshape(PERIODS, -1).sum(axis=1)
    treatment = history.treatment_spend.reshape(PERIODS, -1).sum(axis=1)
    budget = history.quarterly_budget * PERIOD_QUARTERS
    unit, scale = ("billion", 1e9) if budget >= 1e9 else ("million", 1e6)
    left = (budget - screening - treatment).cumsum()
    # Money that a later period spends was carried over, not left.
    never_spent = np.diff(np.minimum.accumulate(left[::-1])[::-1], prepend=0)
    parts = {"Screening": screening, "Treatment": treatment, "Not spent": never_spent}
    return Bars(
        "Where the budget goes",
        f"{currency} {unit}",
        [name.capitalize() for name in PERIOD_NAMES],
        [Series(name, (money.clip(0) / scale).round(3)) for name, money in parts.items()],
        stacked=True,
        caption="Money is not spent when nobody is left to test or treat, or the clinics are full.",
    )


def workload(history: History) -> View:
    """The tests and courses to arrange in each period."""
    rows = [
        {"When": name.capitalize(), "Tests a year": about(tests), "Courses a year": about(courses)}
        for name, tests, courses in zip(
            PERIOD_NAMES, a_year(history.screened), a_year(history.courses), strict=True
        )
    ]
    return Table("Tests and courses to arrange", rows, "Averages over each two years.")


def cohort_over_time(history: History, untreated: History) -> list[View]:
    """The infected, and their deaths from liver disease, year by year."""
    people = history.people[::4]
    years = np.arange(len(people))
    groups = {
        "Infected, not yet found": UNAWARE,
        "Refused a test, or lost to follow-up": LOST,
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
