"""The method lab: for analysts who must show why a method was chosen."""

from collections.abc import Callable
from typing import TypeVar

import streamlit as st

from carebound import words
from carebound.lab.experiments import Race, Replay, experiment_of
from carebound.lab.job import prepare
from carebound.lab.race import RaceRun
from carebound.runner import ensure_runner
from carebound.store import Record, Store
from pages.widgets.gate import current_user
from pages.widgets.lab_forms import NOISY_VALLEY, race_form, replay_form
from pages.widgets.lab_results import show_landscape, show_race, show_replay, show_theory
from pages.widgets.runs import follow
from pages.widgets.text import explained, plain

RACE, REPLAY, THEORY = "Race methods", "Replay PBnB", "Adaptive search in theory"
EARLIER_SHOWN = 15
Experiment = TypeVar("Experiment", Race, Replay)


def workbench(
    first: Experiment,
    form: Callable[[Experiment, str], Experiment],
    show: Callable[[Record], None],
    action: str,
    invitation: str,
) -> None:
    """Settings on the left, and on the right the open run, if it is of this kind."""
    mine = record if isinstance(opened, type(first)) else None
    given = opened if isinstance(opened, type(first)) else first
    left, right = st.columns([1, 2.4], gap="medium")
    with left:
        # The button goes above the settings, so that it is in sight on a small screen.
        top = st.container()
        wanted = form(given, f"{first.kind}-{mine.id if mine else ''}")
    with top, explained():
        offer(wanted, action)
    with right:
        if mine is None:
            st.write(invitation)
            if wanted.landscape:
                show_landscape(wanted.landscape)
            return
        st.subheader(plain(mine.name), anchor=False)
        if wanted != given:
            st.warning("The settings have changed. This is still the earlier run.")
        follow(mine, show)
        if not mine.active:
            show(mine)


def offer(experiment: Race | Replay, action: str) -> None:
    run = prepare(experiment)
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button(action, type="primary")
        if isinstance(run, RaceRun):
            st.caption(f"About {words.duration(run.seconds)}")
    if pressed:
        st.query_params["id"] = store.submit(
            "lab", experiment.model_dump(mode="json"), current_user(), name=run.title
        )
        ensure_runner()
        st.rerun()


store, link = Store(), st.query_params.get("id", "")
record = store.get(link)
opened = experiment_of(store.spec(record.id)) if record and record.kind == "lab" else None
st.title("Method lab", anchor=False)
if link and opened is None:
    st.warning("There is no lab run at this link.")
showing = REPLAY if isinstance(opened, Replay) else RACE
race, replay, theory = st.tabs([RACE, REPLAY, THEORY], default=showing, key=f"lab-{link}", on_change="rerun")
if race.open:
    with race:
        invitation = (
            "Choose methods, and a test function or a scenario. Each gets the same evaluations and seeds. "
            "You will see how good each thinks its answer is, and how good it truly is."
        )
        workbench(Race(landscape=NOISY_VALLEY), race_form, show_race, "Run the race", invitation)
if replay.open:
    with replay:
        invitation = (
            "PBnB maps the best share of a function's domain. Run it, then step through its boxes over the "
            "function's true contour, and see how much it truly got wrong."
        )
        workbench(Replay(), replay_form, show_replay, "Run PBnB", invitation)
if theory.open:
    with theory:
        show_theory()
if earlier := store.records(kind="lab", limit=EARLIER_SHOWN):
    with st.expander("Latest lab runs"):
        for run in earlier:
            label = plain(f"{run.name} · {run.created:%d %b %Y, %H:%M} UTC · {run.state}")
            st.page_link("lab.py", label=label, query_params={"id": run.id})
