"""The foot of the form: what was just changed, what to know before running, and the Run button."""

import streamlit as st

from carebound import words
from carebound.draft.draft import Draft
from carebound.draft.form import Form
from carebound.draft.notes import left_out
from carebound.reports.sentences import QUESTIONS
from carebound.runner import ensure_runner
from carebound.settings import settings
from carebound.study.framing import Framing
from pages.widgets.draft import OpenDraft
from pages.widgets.inputs_form import where_to_find
from pages.widgets.own_model import is_timed
from pages.widgets.runs import launch
from pages.widgets.text import explained, plain

_ELSEWHERE = "This form was changed in another window, and now shows those changes."
#: Messages about these settings begin with their labels.
_FOLDED = {
    "Today's plan": "Today's plan",
    "Fixed decisions": "Ranges and fixed values",
    "Ranges": "Ranges and fixed values",
    **dict.fromkeys(["Seed", "Simulation runs", "δ", "α", "ε", "delta", "alpha", "epsilon"], "Advanced"),
    "Time limit of one run": "If a run fails",
}


def run_bar(opened: OpenDraft, form: Form) -> None:
    waiting = [
        f"A file that you uploaded is not used until you press “{it}”." for it in opened.uploads_waiting
    ]
    notes = [*[_ELSEWHERE] * opened.changed_elsewhere, *waiting, *form.notes]
    # A click that comes with an edit was made before what that edit brings up could be read.
    unread = not set(notes).issubset(opened.notes_shown) or opened.changed_elsewhere
    with st.bottom:
        with st.container(key="run-notes", gap="xsmall"):
            if form.problem:
                st.error(plain(f"{form.problem} {_place_of(opened, form.problem)}"))
            if opened.unsaved:
                st.warning(plain(f"What you type is not being saved, so do not reload. {opened.unsaved}"))
            for note in notes:
                st.warning(plain(note))
            if opened.draft.news:
                st.info(plain(" ".join(opened.draft.news)))
        with explained(), st.container(horizontal=True, vertical_alignment="center"):
            if form.ready:
                _run_button(form.ready, unread)
            _second_thoughts(opened, form)
    opened.notes_shown, opened.changed_elsewhere = tuple(notes), False


def _place_of(opened: OpenDraft, problem: str) -> str:
    if part := _FOLDED.get(problem.partition(":")[0]):
        return f"Mend it under “{part}”."
    return where_to_find(opened.draft, problem)


def _run_button(ready: Framing, unread: bool) -> None:
    clicked = st.button("Run the study", type="primary")
    wait = words.duration(ready.seconds(ready.budget, settings().workers))
    forecast = f"about {wait}" if is_timed(ready.setting) else "timing the model"
    held = " · **Not started: read the note above, then press again.**" * (clicked and unread)
    st.markdown(f"**{QUESTIONS[ready.question.kind]}** · {forecast}{held}")
    if clicked and not unread:
        launch(ready.study)
    ensure_runner(expecting=ready.study.scenario)


def _second_thoughts(opened: OpenDraft, form: Form) -> None:
    draft = opened.draft
    gone = left_out(form.asking) if form.asking and form.ready else []
    if gone and st.button("Forget what is left out"):
        with opened.editing() as draft:
            draft.asked(draft.kind).forget(set(gone))
        st.rerun()
    latest = draft.done[-1] if draft.done else None
    for verb, change, act in (("Redo", draft.undone, Draft.redo), ("Undo", latest, Draft.undo)):
        if change and st.button(
            f"{verb} {change.title}",
            verb,
            plain(" ".join(change.said)),
            type="secondary" if draft.news else "tertiary",
        ):
            with opened.editing() as draft:
                act(draft)
            st.rerun()
