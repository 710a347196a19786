"""Effort, and the advanced settings."""

from typing import Any

import streamlit as st

from carebound import words
from carebound.settings import settings
from carebound.study import Method
from carebound.study.framing import EFFORT, Framing
from carebound.study.questions import methods_for
from engine.best import OPTIONS
from pages.widgets.draft import Draft
from pages.widgets.fields import number_field, optional_number


def method_form(draft: Draft, framing: Framing) -> dict[str, Any]:
    method = draft.methods.setdefault(draft.kind, Method().model_dump())
    workers = settings().workers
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
    with st.expander("Advanced"), st.grid(3, min_column_width=220, vertical_alignment="bottom"):
        _advanced(draft, framing, method)
    return method


def _advanced(draft: Draft, framing: Framing, method: dict[str, Any]) -> None:
    kind, titles = draft.kind, methods_for(framing)
    place = list(titles).index(method["name"]) if method["name"] in titles else 0
    name = st.selectbox("Method", titles, place, titles.__getitem__, draft.key(kind, "method", titles))
    options = method["options"] if name == (method["name"] or next(iter(titles))) else {}
    method["name"], method["options"] = name, options
    draft.seed = number_field(
        "Seed", draft.seed, True, draft.key("seed"), help="The same seed repeats a result."
    )
    usual = f"{framing.budget_for(method['effort']):,}, from the effort"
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
    if kind == "shortlist":
        options["top"] = number_field("Longest shortlist", options.get("top", 10), True, draft.key("top"))
    taken = OPTIONS.get(name, ()) if kind == "best" else ()
    if "replications" in taken and framing.scenario.noisy:
        tip = "With 1, each plan is estimated from its neighbours too, in a shrinking ball."
        key = draft.key(name, "replications")
        options["replications"] = number_field(
            "Runs for each plan", options.get("replications", 1), True, key, help=tip
        )
    if "temperature" in taken:
        key = draft.key(name, "temperature")
        options["temperature"] = optional_number(
            "Constant temperature", options.get("temperature"), key, "Cooling"
        )
    if "noise_handling" in taken and framing.scenario.noisy:
        label, key = "CMA-ES's own noise handling", draft.key("noise_handling")
        options["noise_handling"] = st.toggle(label, options.get("noise_handling", False), key=key)
