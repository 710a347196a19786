"""Typing today's plan. A value that has a place among the inputs is written there, so there is one today."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from carebound.draft.draft import Draft
from carebound.draft.reading import Reading
from engine.errors import InputError


def shown_today(reading: Reading) -> dict[str, Any]:
    """Today's plan by key. While the hospital is not valid, a value typed into it is still shown."""
    shown, hospital = reading.keys.keyed(reading.today), reading.draft.hospital
    for key, home in reading.homes.items():
        now, then = home.value(hospital), home.value(reading.hospital)
        if now != then and isinstance(now, int | float):
            shown[key] = now / home.scale if home.scale != 1 else now
    return shown


def write_today(draft: Draft, reading: Reading, values: dict[str, Any]) -> None:
    for key, value in values.items():
        if home := reading.homes.get(key):
            home.write(draft.hospital, value)
        else:
            draft.today[key] = value


def type_today(draft: Draft, reading: Reading, values: dict[str, Any]) -> None:
    """Sets these values, by key, and confirms the others of their groups as `reading` showed them.

    A planner leaves alone a value that is right. One that moves with the new values goes on following them.
    """
    decisions = reading.keys.decisions
    groups = {decisions[key].group for key in values}
    write_today(draft, reading, values)
    with suppress(InputError):
        now = Reading(draft)
        before, after = reading.keys.keyed(reading.today), now.keys.keyed(now.today)
        beside = (key for key, decision in decisions.items() if decision.group in groups)
        confirm_today(draft, now, [key for key in beside if after.get(key) == before[key]])


def confirm_today(draft: Draft, reading: Reading, keys: Iterable[str]) -> None:
    """These values stay as they are, where they would have followed the inputs."""
    shown = reading.keys.keyed(reading.today)
    write_today(draft, reading, {key: shown[key] for key in keys if not reading.is_typed(key)})


def can_be_assumed(reading: Reading) -> list[str]:
    """The keys of the typed values that the scenario could work out instead."""
    hospital = reading.draft.hospital
    return [
        key
        for key in reading.keys.decisions
        if reading.is_typed(key) and (key not in reading.homes or reading.homes[key].may_be_empty(hospital))
    ]


def assume_today(draft: Draft, reading: Reading) -> None:
    with draft.change("the clearing of today's plan") as said:
        draft.today = {}
        homes = [reading.homes[key] for key in can_be_assumed(reading) if key in reading.homes]
        for name in dict.fromkeys(home.input for home in homes):
            before = draft.hospital.snapshot()
            for home in (it for it in homes if it.input == name):
                home.write(draft.hospital, None)
            if not _has_decisions_of(
                draft, reading
            ):  # There an empty cell means that there is no such thing.
                draft.hospital = before
        said.append("Today's plan is worked out from the inputs again, wherever it can be.")


def _has_decisions_of(draft: Draft, reading: Reading) -> bool:
    with suppress(InputError):
        return Reading(draft).keys.decisions.keys() == reading.keys.decisions.keys()
    return False
