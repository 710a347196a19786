"""Watch a study, read its answer, and act on it."""

import streamlit as st

from carebound.reports import sentences
from carebound.store import Store
from carebound.study import Study
from pages.widgets.answer_tab import answer_tab, while_running
from pages.widgets.compare_tab import compare_tab
from pages.widgets.further import search_further
from pages.widgets.opened import Opened, answer_of
from pages.widgets.record_tabs import (
    deleted_notice,
    inputs_tab,
    outdated_notice,
    study_actions,
    take_away_tab,
)
from pages.widgets.runs import follow
from pages.widgets.sensitivity_tab import sensitivity_tab
from pages.widgets.text import explained, plain

TABS = {
    "Answer": answer_tab,
    "Compare plans": compare_tab,
    "Test assumptions": sensitivity_tab,
    "Inputs used": inputs_tab,
    "Take away": take_away_tab,
}

store = Store()
record = store.get(st.query_params.get("id", ""))
if record is None or record.kind != "study":
    st.warning("There is no study at this link. It may have been removed.")
    st.page_link("studies.py", label="See all studies")
    st.stop()

study = Study.model_validate(store.spec(record.id))
answer = None if record.active else answer_of(record)
opened = answer and Opened(record, study, answer)
with st.container(horizontal=True, vertical_alignment="center"):
    with st.container(gap="xxsmall"):
        st.title(plain(record.name), anchor=False)
        if answer:
            st.write(plain(sentences.question(answer)))
    if opened and record.state == "finished" and not (opened.outdated or record.deleted):
        search_further(opened)
    study_actions(record, study)
if record.deleted:
    deleted_notice(record)
if record.notes:
    st.text(record.notes)
if opened and opened.outdated:
    outdated_notice(opened)
else:
    follow(record, while_running)
if opened:
    tabs = st.tabs(list(TABS), key=f"tab-{record.id}", on_change="rerun")
    for tab, draw in zip(tabs, TABS.values(), strict=True):
        if tab.open:
            with tab, explained():
                draw(opened)
    st.caption(sentences.DISCLAIMER)
