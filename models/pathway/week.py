"""The clock and the calendar. The model's times are in minutes, and its week starts on Monday."""

import re
from typing import Literal

HOUR, DAY, WEEK = 60, 1_440, 10_080
YEAR_DAYS = 365

TimeUnit = Literal["minutes", "hours", "days", "weeks"]
MINUTES: dict[TimeUnit, int] = {"minutes": 1, "hours": HOUR, "days": DAY, "weeks": WEEK}
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
EVERY_DAY = "every day"
_RUNS = {EVERY_DAY: "mon-sun", "daily": "mon-sun", "all": "mon-sun", "weekdays": "mon-fri"} | dict.fromkeys(
    ("weekend", "weekends"), "sat-sun"
)


def days_of(text: str) -> list[int]:
    """The weekdays that "Mon-Fri", "Sat, Sun" or "every day" names, with Monday as 0."""
    found: set[int] = set()
    for part in re.split(r"[,;&]| and ", text.lower()):
        ends = re.split(r"[-–]| to ", _RUNS.get(part.strip(), part))
        days = [_weekday(end.strip()) for end in ends]
        if -1 in days or len(days) > 2:
            raise ValueError(f"{text!r} names no days. Write them as Mon-Fri, as Sat, Sun, or as every day")
        found |= {(days[0] + later) % 7 for later in range((days[-1] - days[0]) % 7 + 1)}
    return sorted(found)


def _weekday(word: str) -> int:
    matches = (n for n, name in enumerate(WEEKDAYS) if len(word) > 1 and name.lower().startswith(word))
    return next(matches, -1)


def clock_time(hour: float) -> str:
    """An hour of the day, such as 8.5, as "08:30"."""
    return "{:02}:{:02}".format(*divmod(round(hour * HOUR), HOUR))
