"""What the set-up page adds for an analyst's own model: the outcome of its trial."""

from concurrent.futures import Future

import streamlit as st

from carebound.study.setting import Setting
from carebound.study.trial import Trial, trial_in_background
from engine.errors import InputError, SimulationError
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


@st.fragment(run_every=_POLL_SECONDS)
def _while_trying(trial: Future[Trial]) -> None:
    if trial.done():
        st.rerun()
    st.caption("Trying the model a few times, to check it and to see how long a study will take.")
