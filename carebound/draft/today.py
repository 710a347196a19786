"""Typing today's plan. A value that has a place among the inputs is written there, so there is one today."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from carebound import words
from carebound.draft.draft import Draft
from carebound.draft.reading import Reading
from engine.errors import InputError
from engine.variables import Choice


def shown_today(reading: Reading) -> dict[str, Any]:
    """Today's plan by key. While the hospital is not valid, a value typed into it is still shown."""
    shown, hospital = reading.keys.keyed(reading.today), reading.draft.hospital
    for key, home in reading.homes.items():
        now, then = home.value(hospital), home.value(reading.hospital)
        if now != then:
            shown[key] = now / home.scale if home.scale != 1 and isinstance(now, int | float) else now
    return shown


def write_today(draft: Draft, reading: Reading, values: dict[str, Any]) -> None:
    for key, value in values.items():
        if home := reading.homes.get(key):
            home.write(draft.hospital, value)
        elif value is None:
            draft.today.pop(key, None)
        else:
            draft.today[key] = value


def type_today(draft: Draft, reading: Reading, values: dict[str, Any]) -> None:
    """Sets these values, by key. None lets one be assumed again.

    Numbers under one heading, such as a roster's, are given together, and a planner leaves alone one that is
    right. So the others are confirmed as `reading` showed them, unless they move with the new values.
    """
    decisions = reading.keys.decisions
    numbers = {
        key: it.group for key, it in decisions.items() if it.group and not isinstance(it.variable, Choice)
    }
    groups = {numbers[key] for key, value in values.items() if key in numbers and value is not None}
    write_today(draft, reading, values)
    with suppress(InputError):
        if groups:
            now = Reading(draft)
            before, after = reading.keys.keyed(reading.today), now.keys.keyed(now.today)
            beside = (key for key, group in numbers.items() if group in groups)
            confirm_today(draft, now, [key for key in beside if after.get(key) == before[key]])


def confirm_today(draft: Draft, reading: Reading, keys: Iterable[str]) -> None:
    """These values stay as they are, where they would have followed the inputs."""
    shown = reading.keys.keyed(reading.today)
    write_today(draft, reading, {key: shown[key] for key in keys if not reading.is_typed(key)})


def assume_today(draft: Draft) -> None:
    with draft.change("the clearing of today's plan") as said:
        labels = words.listing([f"“{draft.label(key)}”" for key in draft.today])
        said.append(f"Today's plan is assumed again for {labels}.")
        draft.today = {}
