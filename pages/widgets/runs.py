"""Starting a job in the runner, and following it."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import streamlit as st
from pydantic import BaseModel

from carebound.catalogue import code_has_changed
from carebound.jobs import CAN_GO_ON
from carebound.runner import ensure_runner
from carebound.store import Record, Store
from carebound.study import Study
from carebound.study.definition import revised
from carebound.study.framing import Framing
from carebound.study.questions import search_for
from pages.widgets.binding import key_of
from pages.widgets.gate import current_user
from pages.widgets.text import explained, plain

#: A browser takes long to draw a picture, so that is done less often than the progress.
_POLL_SECONDS, _REDRAW_SECONDS = 0.7, 2
_EAGER = timedelta(seconds=2)
_UNBROKEN = "Continuing gives the same result as an unbroken run."
_AFRESH = (
    "Carebound or the model has changed since, so continuing must start afresh. "
    "The answer so far is kept until then."
)


def ready(study: Study) -> Study:
    """The study as it will be stored. Whatever cannot run is refused here, before it is queued."""
    framing = Framing(study)
    search_for(framing)
    return framing.pinned()


def launch(study: Study, after: str | None = None) -> None:
    """Queue a study and open it. It reuses the runs of the study that it comes `after`."""
    spec = ready(study).model_dump(mode="json")
    id = Store().submit("study", spec, current_user(), name=study.name, scenario=study.scenario, after=after)
    ensure_runner()
    st.switch_page("study.py", query_params={"id": id})


def child_job(kind: str, request: BaseModel, parent: str, submit: bool = True) -> Record | None:
    """The job for exactly this request, so that a result never outlives the settings it answers."""
    store, name = Store(), key_of(request.model_dump_json())
    if earlier := store.records(kind=kind, parent=parent, search=name, limit=1):
        return earlier[0]
    if not submit:
        return None
    return store.get(
        store.submit(kind, request.model_dump(mode="json"), current_user(), name=name, parent=parent)
    )


def follow(record: Record, draw: Callable[[Record], None] | None = None) -> None:
    """Progress and a stop button while a job is active; afterwards, why it ended early and a way to go on."""
    if record.active:
        _while_active(record.id)
        if draw:
            _picture_so_far(record.id, draw)
    elif record.state != "finished":
        with st.container(horizontal=True, vertical_alignment="center"):
            if record.state == "failed":
                kept = record.revision and "kept" not in record.error
                st.error(plain(record.error) + " The work so far is kept." * bool(kept))
            else:
                ahead = _AFRESH if code_has_changed(record.scenario, record.code) else _UNBROKEN
                st.info(f"Stopped at {record.progress:.0%}. {ahead}")
            label = "Try again" if record.state == "failed" else "Continue"
            allowed = record.allows(current_user()) and not record.deleted
            if st.button(label, type="primary", key=f"continue-{record.id}", disabled=not allowed):
                Store().resume(record.id, current_user())
                st.rerun()
            if record.kind == "study" and record.error.endswith(CAN_GO_ON):
                _offer_to_go_on(record)


def _offer_to_go_on(record: Record) -> None:
    study = Study.model_validate(Store().spec(record.id))
    tip = "Starts a copy of this study, which rules out and counts each plan that fails."
    if study.method.on_failure == "raise" and st.button("Go on without them", help=tip):
        launch(revised(study, method=study.method.model_dump() | {"on_failure": "rule_out"}))


@st.fragment(run_every=_POLL_SECONDS)
def _while_active(id: str) -> None:
    with explained():
        store = Store()
        record = store.get(id)
        if record is None or not record.active:
            st.rerun()
        ensure_runner()
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.progress(record.progress, plain(_status(record, store)))
            blocked = record.state == "stopping" or not record.allows(current_user())
            if st.button(
                "Stop", key=f"stop-{id}", disabled=blocked, help="Keeps what has been found so far."
            ):
                store.stop(id, current_user())


@st.fragment(run_every=_REDRAW_SECONDS)
def _picture_so_far(id: str, draw: Callable[[Record], None]) -> None:
    with explained():
        store = Store()
        record = store.get(id)
        # A job that was just queued is watched closely, so that its first picture waits for no redraw.
        while (
            record and record.active and not record.revision and datetime.now(UTC) - record.created < _EAGER
        ):
            time.sleep(0.04)
            record = store.get(id)
        if record:
            draw(record)


def _status(record: Record, store: Store) -> str:
    if record.state == "stopping":
        return "Stopping, and checking the plans found so far"
    if record.state == "queued" and (position := store.position(record.id)):
        return f"Waiting to start: number {position} in the queue. You can leave this page."
    return f"{record.message or 'Starting'}. You can leave this page."
