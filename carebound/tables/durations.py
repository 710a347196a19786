"""Lengths of time, as spreadsheets, pandas, R and simulation tools write them."""

import re

#: How many minutes each unit holds.
MINUTES = {"second": 1 / 60, "minute": 1.0, "hour": 60.0, "day": 1_440.0, "week": 10_080.0}

_AMOUNT = r"\d+(?:\.\d+)?"
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_STOPWATCH = re.compile(r"(\d+):([0-5]\d[.,]\d+)")
_UNITS = {
    "week": "weeks?|w",
    "day": "days?|d",
    "hour": "hours?|hrs?|h",
    # A bare "5m" could be millions or metres.
    "minute": r"minutes?|mins?|m(?= ?\d)|(?<=[hdt]\d)m|(?<=[hdt ]\d\d)m|(?<= \d)m",
    "second": "seconds?|secs?|s",
}
_IN_WORDS = re.compile("p?" + "".join(f"t?(?:({_AMOUNT}) ?(?:{words}) ?)?" for words in _UNITS.values()))


def minutes_in(text: str) -> float | None:
    """The minutes in 0:10:02, 0 days 00:10:02, 10.5 mins or 1h 20m. As in Excel, 1:30 is 90."""
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    if found := _CLOCK.fullmatch(text):
        units = ["day", "hour", "minute", "second"]
    elif found := _STOPWATCH.fullmatch(text):
        units = ["minute", "second"]
    elif (found := _IN_WORDS.fullmatch(text.lower())) and any(found.groups()):
        units = list(_UNITS)
    else:
        return None
    amounts = (float(amount.replace(",", ".")) for amount in found.groups("0"))
    return sign * sum(amount * MINUTES[unit] for amount, unit in zip(amounts, units, strict=True))
