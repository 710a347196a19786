"""One widget for one input or one decision."""

import datetime
import math
from collections.abc import Callable
from typing import Any

import streamlit as st

from carebound import words
from carebound.draft.draft import Draft
from carebound.draft.hospital import is_amount
from carebound.tables.cells import number_as_typed
from engine.variables import Choice, Integer
from models.inputs import Declared
from models.scenario import Decision
from pages.widgets.binding import Change, bind
from pages.widgets.draft import OpenDraft
from pages.widgets.text import plain

#: For a widget whose value must outlast the runs in which it is not drawn.
KEPT: dict[str, Any] = {"persist_state": "session"}


def range_in_words(low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"{words.number(low, 6)} to {words.number(high, 6)}"
    if low is not None:
        return f"At least {words.number(low, 6)}"
    return "" if high is None else f"At most {words.number(high, 6)}"


def number_field(label: str, value: float | None, whole: bool, key: str, **options: Any) -> Any:
    """Without bounds: the browser would keep the old value in silence, where our check names the field."""
    if whole:
        return st.number_input(
            plain(label), value=None if value is None else int(value), step=1, key=key, **options
        )
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 1) if value else 1.0
    value = None if value is None else float(value)
    return st.number_input(plain(label), value=value, step=step, format="%.10g", key=key, **options)


def optional_number(
    opened: OpenDraft,
    identity: object,
    label: str,
    value: Any,
    change: Change,
    placeholder: str,
    help: str = "",
) -> None:
    """It takes text, because a field for numbers cannot be emptied once it has started with one."""
    text = number_as_typed(value)
    key = bind(opened, identity, text, lambda draft, typed: change(draft, typed if typed.strip() else None))
    st.text_input(
        plain(label), text, key=key, placeholder=placeholder, help=plain(help) or None, autocomplete="off"
    )


def choice_field(
    opened: OpenDraft,
    identity: object,
    label: str,
    labels: dict[Any, str],
    value: Any,
    change: Change,
    **options: Any,
) -> None:
    key = bind(opened, identity, value, change, labels)
    st.selectbox(plain(label), list(labels), list(labels).index(value), labels.__getitem__, key, **options)


def choices_field(
    opened: OpenDraft,
    identity: object,
    label: str,
    labels: dict[str, str],
    chosen: list[str],
    change: Change,
    any_order: bool = True,
    **options: Any,
) -> None:
    key = bind(opened, identity, chosen, change, labels, any_order)
    st.multiselect(plain(label), list(labels), chosen, labels.__getitem__, key, **options)


def setting_of(part: Callable[[Draft], object], name: str) -> Change:
    """The change that sets an attribute of one part of the draft."""
    return lambda draft, value: setattr(part(draft), name, value)


def input_field(opened: OpenDraft, about: Declared, help: str) -> None:
    label, tip = words.heading(about.label, about.unit), plain(help) or None
    identity, value = ("input", about.name), opened.draft.hospital.values[about.name]

    def change(draft: Draft, typed: Any) -> None:
        draft.hospital.values[about.name] = typed.isoformat() if isinstance(typed, datetime.date) else typed

    if about.options:
        labels = {option: str(option) for option in dict.fromkeys([*about.options, value])}
        choice_field(opened, identity, label, labels, value, change, help=tip)
    elif about.kind is bool:
        st.toggle(plain(label), bool(value), key=bind(opened, identity, bool(value), change), help=tip)
    elif about.kind is datetime.date:
        day = datetime.date.fromisoformat(value) if value else None
        # A study file may hold a date beyond those that are offered.
        days = [datetime.date(1990, 1, 1), datetime.date(2100, 1, 1), *filter(None, [day])]
        key = bind(opened, identity, day, change, (min(days), max(days)))
        st.date_input(plain(label), day, min(days), max(days), key=key, help=tip, format="YYYY-MM-DD")
    elif not is_amount(about):
        st.text_input(plain(label), value, key=bind(opened, identity, value, change), help=tip)
    elif about.optional or isinstance(value, str):
        optional_number(opened, identity, label, value, change, "", help)
    else:
        number_field(label, value, about.kind is int, bind(opened, identity, value, change), help=tip)


def decision_field(decision: Decision, value: Any, key: str) -> Any:
    variable, label = decision.variable, words.heading(decision.label, decision.unit)
    if isinstance(variable, Choice):
        options = list(dict.fromkeys([*variable.options, value]))
        return st.selectbox(
            plain(label), options, options.index(value), key=key, help=plain(decision.help) or None
        )
    tip = plain(f"{decision.help} {range_in_words(variable.low, variable.high)}.")
    return number_field(label, value, isinstance(variable, Integer), key, help=tip)
