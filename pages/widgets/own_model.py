"""What the set-up page adds for an analyst's own model: its trial, and what to do when a run fails."""

from concurrent.futures import Future
from typing import Any

import streamlit as st

from carebound.own.model import OwnModel
from carebound.study.setting import Setting
from carebound.study.trial import Trial, trial_in_background
from engine.errors import InputError, SimulationError
from pages.widgets.draft import Draft
from pages.widgets.fields import optional_number
from pages.widgets.text import plain

_POLL_SECONDS = 0.5


def trial_notice(setting: Setting) -> None:
    trial = trial_in_background(setting)
    if not trial.done():
        _while_trying(trial)
        return
    try:
        for warning in trial.result().warnings:
            st.warning(plain(warning))
    except (InputError, SimulationError) as error:
        st.error(plain(f"A trial of today's plan went wrong. {error}"))


def is_timed(setting: Setting) -> bool:
    return trial_in_background(setting).done()


def failure_form(draft: Draft, setting: Setting) -> dict[str, Any]:
    """The method's settings that it changes."""
    if OwnModel.of(setting.scenario) is None:
        return {}
    method = draft.methods[draft.kind]
    with st.expander("If a run fails"), st.grid(3, min_column_width=220, vertical_alignment="bottom"):
        label, usual = "Time limit of one run, in seconds", "30, or more for a slow model"
        key = draft.key(draft.kind, "run seconds")
        method["run_seconds"] = optional_number(label, method["run_seconds"], key, usual)
        go_on = st.toggle(
            "Rule its plan out, and go on", method["on_failure"] == "rule_out", draft.key(draft.kind, "go on")
        )
        method["on_failure"] = "rule_out" if go_on else "raise"
    return {name: method[name] for name in ("run_seconds", "on_failure")}


@st.fragment(run_every=_POLL_SECONDS)
def _while_trying(trial: Future[Trial]) -> None:
    if trial.done():
        st.rerun()
    st.caption("Trying the model a few times, to check it and to see how long a study will take.")
