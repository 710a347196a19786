"""One widget for one input or one decision."""

import datetime
import math
from typing import Any

import streamlit as st

from carebound import words
from engine.variables import Choice, Integer
from models.inputs import Declared
from models.scenario import Decision
from pages.widgets.text import plain

#: For a widget whose value must outlast the runs in which it is not drawn.
KEPT: dict[str, Any] = {"persist_state": "session"}
_RESENDS = 3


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


def optional_number(label: str, value: float | None, key: str, placeholder: str, whole: bool = False) -> Any:
    # Only a field that starts empty can be emptied again, so its value goes in through the state.
    st.session_state.setdefault(key, value)
    # The browser drops a value that was sent in a run which another replaces at once, so it is sent again.
    drawn = st.session_state[f"{key}-drawn"] = st.session_state.get(f"{key}-drawn", 0) + 1
    if drawn <= _RESENDS and st.session_state[key] is not None:
        st.session_state[key] = st.session_state[key]
    return number_field(label, None, whole, key, placeholder=placeholder)


def input_field(about: Declared, value: Any, key: str, help: str) -> Any:
    label, tip = words.heading(about.label, about.unit), plain(help) or None
    if about.options:
        return st.selectbox(plain(label), about.options, about.options.index(value), key=key, help=tip)
    if about.kind is bool:
        return st.toggle(plain(label), value, key=key, help=tip)
    if about.kind is datetime.date:
        day = datetime.date.fromisoformat(value) if value else None
        earliest, latest = datetime.date(1990, 1, 1), datetime.date(2100, 1, 1)
        chosen = st.date_input(plain(label), day, earliest, latest, key=key, help=tip, format="YYYY-MM-DD")
        return chosen.isoformat() if chosen else None
    if about.kind is str:
        return st.text_input(plain(label), value, key=key, help=tip)
    return number_field(label, value, about.kind is int, key, help=tip)


def decision_field(decision: Decision, label: str, value: Any, key: str) -> Any:
    variable, label = decision.variable, words.heading(label, decision.unit)
    if isinstance(variable, Choice):
        place = variable.options.index(value) if value in variable.options else 0
        return st.selectbox(plain(label), variable.options, place, key=key, help=plain(decision.help) or None)
    tip = plain(f"{decision.help} {range_in_words(variable.low, variable.high)}.")
    return number_field(label, value, isinstance(variable, Integer), key, help=tip)
