"""One widget for one input or one decision."""

import datetime
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from carebound import words
from carebound.draft.draft import Draft
from carebound.draft.hospital import is_amount
from carebound.study.cases import as_input
from carebound.tables.cells import number_as_typed, number_or_text
from engine.variables import Choice
from models.inputs import Declared
from models.scenario import Decision
from pages.widgets.binding import Change, bind
from pages.widgets.draft import OpenDraft
from pages.widgets.text import plain

#: For a widget whose value must outlast the runs in which it is not drawn.
KEPT: dict[str, Any] = {"persist_state": "session"}
_LONGEST_TYPED = 9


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


def amount_field(
    opened: OpenDraft, identity: object, about: Declared, value: Any, change: Change, placeholder: str = ""
) -> None:
    """It takes text, since a browser's field for numbers makes 125 of 12,5 and cannot be emptied again."""
    text = as_text(value)
    key = bind(opened, identity, text, lambda draft, typed: change(draft, as_value(typed, about, value)))
    _amount_input(about, text, key, placeholder)


def _amount_input(about: Declared, text: str, key: str, placeholder: str = "") -> str:
    label, tip = plain(words.heading(about.label, about.unit)), plain(about.help) or None
    return st.text_input(label, text, key=key, placeholder=placeholder, help=tip, autocomplete="off")


def as_text(value: Any) -> str:
    """A number that was worked out, and not typed, is rounded."""
    is_long = isinstance(value, float) and words.rounded(value, _LONGEST_TYPED) != value
    return number_as_typed(words.rounded(value, 6) if is_long and abs(value) < 1e6 else value)


def as_value(typed: str, about: Declared, shown: Any) -> Any:
    """None for nothing, and the text itself if it is no number."""
    return shown if typed == as_text(shown) else number_or_text(typed, about)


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
    else:
        amount_field(opened, identity, replace(about, help=help), value, change)


def decision_field(
    decision: Decision, value: Any, key_for: Callable[[object, Any, Callable[[Any], Any]], str]
) -> Any:
    """`key_for` is given the field's options, what it holds, and how to read what it then holds."""
    variable, about = decision.variable, as_input(decision, decision.label)
    if isinstance(variable, Choice):
        options = list(dict.fromkeys([*variable.options, value]))
        label = words.heading(about.label, about.unit)
        key = key_for(options, value, lambda chosen: chosen)
        return st.selectbox(
            plain(label), options, options.index(value), key=key, help=plain(decision.help) or None
        )
    about = replace(about, help=f"{decision.help} {range_in_words(variable.low, variable.high)}.")
    read = partial(as_value, about=about, shown=value)
    return read(_amount_input(about, as_text(value), key_for(None, as_text(value), read)))
