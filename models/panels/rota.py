"""A physician's working week, from their sessions and days off."""

import re

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def week_of(open_days: int, sessions: int | None, days_off: str, turn: int) -> list[float]:
    """The part of each open day that is worked: 0, a half (the morning) or 1.

    Sessions fill whole days first. Each `turn` starts on another day, so that part-timers' gaps differ.
    """
    off = _weekdays(days_off)
    days = [day for day in range(open_days) if day not in off]
    if not days:
        raise ValueError("every day that the clinic is open is a day off.")
    left = 2 * len(days) if sessions is None else sessions
    if left > 2 * len(days):
        raise ValueError(f"{left} sessions do not fit into {len(days)} working days, at two a day.")
    alternate = days[::2] + days[1::2]
    first = turn * (len(days) // 2 + 1) % len(days)
    week = [0.0] * open_days
    for day in alternate[first:] + alternate[:first]:
        week[day] = min(left, 2) / 2
        left -= min(left, 2)
    return week


def _weekdays(text: str) -> set[int]:
    days = set()
    for word in re.findall(r"[^\s,;/&.]+", text):
        named = [day for day, name in enumerate(WEEKDAYS) if name.lower().startswith(word.lower())]
        if len(named) != 1 and word.lower() not in ("and", "none"):
            raise ValueError(f'{word!r} is not a day of the week. List whole days off, as in "Mon, Fri".')
        days.update(named)
    return days
