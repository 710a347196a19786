"""A back-test, as a picture and a table."""

import datetime

from carebound import words
from carebound.study.evidence import BackTest
from models.views import Lines, Series, Table, View

MODEL = "The model"


def back_test_pictures(backtest: BackTest) -> list[View]:
    """What happened inside the model's band, and the measures that were tested."""
    course = backtest.course
    if course is None:
        return []
    days = [
        course.first_day + datetime.timedelta(course.days_apart * at) for at in range(len(course.observed))
    ]
    series = [
        Series(MODEL, course.simulated, course.low, course.high),
        Series("What happened", course.observed),
    ]
    rows = [
        {"Measure": it.name, "What happened": words.number(it.observed), MODEL: words.number(it.simulated)}
        | {
            "Allowed": f"{words.number(it.low)} to {words.number(it.high)}",
            "Result": "Within" if it.within else "Outside",
        }
        for it in backtest.measures
    ]
    caption = f"Arrivals were inside the model's 90% band on {backtest.days_in_band or 0:.0f}% of days."
    if backtest.weekly_error is not None:
        caption += f" The census through the week was out by {backtest.weekly_error:.0f}% on average."
    band = "The model had seen none of these days. Its band should hold 9 in 10 of them."
    return [
        Lines("The back-test", "", course.label, days, series, caption=band),
        Table("What was tested", rows, caption),
    ]
