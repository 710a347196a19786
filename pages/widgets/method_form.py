"""Effort, and the advanced settings."""

from typing import Any

import streamlit as st

from carebound import words
from carebound.settings import settings
from carebound.study import Method
from carebound.study.budgets import EFFORT
from carebound.study.framing import Framing
from carebound.study.questions import methods_for
from carebound.study.timing import waits_offered
from engine.methods import methods_of
from engine.options import Option
from pages.widgets.draft import Draft
from pages.widgets.fields import number_field, optional_number


def method_form(draft: Draft, framing: Framing) -> dict[str, Any]:
    method = draft.methods.setdefault(draft.kind, Method().model_dump())
    workers = settings().workers
    if waits := waits_offered(framing, workers):
        wait = st.radio(
            "How long can you wait?",
            waits,
            min(1, len(waits) - 1),
            lambda seconds: f"About {words.duration(seconds)}",
            draft.key(draft.kind, "wait", list(waits)),
            captions=[f"{runs:,} simulation runs" for runs in waits.values()],
            horizontal=True,
        )
        usual = waits[wait]
    else:
        method["effort"] = st.radio(
            "Effort",
            EFFORT,
            list(EFFORT).index(method["effort"]),
            format_func=str.capitalize,
            captions=[
                f"About {words.duration(framing.seconds(framing.budget_for(it), workers))}" for it in EFFORT
            ],
            horizontal=True,
            key=draft.key(draft.kind, "effort"),
        )
        usual = framing.budget_for(method["effort"])
    with st.expander("Advanced"), st.grid(3, min_column_width=220, vertical_alignment="bottom"):
        _advanced(draft, framing, method, usual)
    return method | {"budget": method["budget"] or usual} if waits else method


def _advanced(draft: Draft, framing: Framing, method: dict[str, Any], runs: int) -> None:
    kind, titles = draft.kind, methods_for(framing)
    place = list(titles).index(method["name"]) if method["name"] in titles else 0
    name = st.selectbox("Method", titles, place, titles.__getitem__, draft.key(kind, "method", titles))
    options = method["options"] if name == (method["name"] or next(iter(titles))) else {}
    method["name"], method["options"] = name, options
    draft.seed = number_field(
        "Seed", draft.seed, True, draft.key("seed"), help="The same seed repeats a result."
    )
    usual = f"{runs:,}, from the effort"
    method["budget"] = optional_number(
        "Simulation runs", method["budget"], draft.key(kind, "budget"), usual, True
    )
    if kind == "good_enough":
        label, tip = "δ: share of plans that count as good", "Ignored when you give a target."
        method["delta"] = number_field(label, method["delta"], False, draft.key("delta"), help=tip)
        method["alpha"] = number_field(
            "α: chance that the guarantee fails", method["alpha"], False, draft.key("alpha")
        )
        label, usual = "ε: share of plans that may be misplaced", "0.025, or more for a small run"
        method["epsilon"] = optional_number(label, method["epsilon"], draft.key("epsilon"), usual)
    chosen = methods_of(kind).get(name)
    for option in chosen.options if chosen else ():
        if option.label and (framing.scenario.noisy or not option.needs_noise):
            value = options.get(option.name, option.default)
            options[option.name] = _option_field(option, value, draft.key(name, option.name))


def _option_field(option: Option, value: Any, key: str) -> Any:
    if option.default is None:
        return optional_number(option.label, value, key, option.help)
    if isinstance(option.default, bool):
        return st.toggle(option.label, value, key=key)
    return number_field(option.label, value, isinstance(option.default, int), key, help=option.help or None)
