"""The goal, limits and rules of a shortlist from files."""

import numpy as np
import streamlit as st

from carebound import words
from carebound.shortlisting.replications import Replications
from carebound.shortlisting.selection import FileShortlist, Limit, select
from engine.shortlist import LEAST_FIRST_STAGE
from engine.shortlist.bootcomp import Rules
from pages.widgets.fields import KEPT
from pages.widgets.text import plain

FIRST_STAGE = "files-first-stage"
#: With more outputs than this, the user picks the ones to limit.
LIMITS_LISTED = 5


def ask(data: Replications) -> FileShortlist | None:
    names = list(data.outputs)
    start = 0 if len(names) == 1 else None
    goal = st.selectbox("Goal", names, start, key="files-goal", placeholder="Choose an output", **KEPT)
    if goal is None:
        st.info("Choose the output that matters most as the goal. You can then set limits on the others.")
        return None
    senses = ["Lower is better", "Higher is better"]
    sense = st.radio(
        "Which way", senses, horizontal=True, key="files-direction", label_visibility="collapsed", **KEPT
    )
    others = [name for name in names if name != goal]
    if len(others) > LIMITS_LISTED:
        others = st.multiselect("Outputs with a limit", others, key="files-limited", **KEPT)
    limits = [limit for name in others for limit in limits_on(name, data)]
    tolerance = percentage("Keep designs that are within this % of the best", "tolerance", 0)
    with st.expander("Advanced"):
        first_stage = st.number_input(
            "Replications in stage 1",
            LEAST_FIRST_STAGE,
            value=None,
            placeholder="As many as every design has",
            key=FIRST_STAGE,
            **KEPT,
        )
        rules = Rules(
            tolerance,
            first_tolerance=percentage("Stage 1: within this % of the best", "first_tolerance", 0),
            first_limit_confidence=percentage("Stage 1: % sure of the limits", "first_limit_confidence", 1),
            confidence=percentage("Stage 2: % sure", "confidence", 1),
        )
    return select(data, goal, limits, maximise=sense == senses[1], first_stage=first_stage, rules=rules)


def percentage(label: str, rule: str, least: int) -> float:
    usual = round(100 * getattr(Rules(), rule))
    return st.number_input(label, float(least), 99.0, float(usual), 1.0, "%g", f"files-{rule}", **KEPT) / 100


def limits_on(name: str, data: Replications) -> list[Limit]:
    values = data.outputs[name]
    means = np.nanmean(values[~np.isnan(values).all(axis=1)], axis=1)
    limits = []
    with st.container(gap="xxsmall"):
        for side, column in zip(("least", "most"), st.columns(2, gap="small"), strict=True):
            label, key = plain(f"{name} at {side}"), f"files-{side}-{name}"
            value = column.number_input(
                label, value=None, step=1.0, format="%g", placeholder="No limit", key=key, **KEPT
            )
            if value is not None:
                limits.append(Limit(name, value, at_least=side == "least"))
        if len(means):
            st.caption(
                f"The designs average from {words.number(means.min())} to {words.number(means.max())}."
            )
    return limits
