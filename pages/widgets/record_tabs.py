"""A study's assumptions, its files to take away, and its name, notes and deletion."""

import re
from collections.abc import Callable
from functools import partial

import streamlit as st

from carebound.draft.opening import open_study
from carebound.reports import files, tables
from carebound.store import Record, Store
from carebound.study import Study
from carebound.study.assumptions import BASES
from carebound.study.definition import revised
from pages.widgets.draft import open_draft
from pages.widgets.gate import current_user
from pages.widgets.opened import Opened
from pages.widgets.runs import launch
from pages.widgets.text import data_grid, explained, plain, table


def inputs_tab(opened: Opened) -> None:
    st.write("The answer holds for these inputs. To change one, use **Copy and change** above.")
    table(tables.assumptions(opened.answer))
    st.caption(" ".join(f"**{basis.capitalize()}**: {meaning}." for basis, meaning in BASES.items()))
    for label, sheet in tables.input_tables(opened.answer).items():
        with st.expander(plain(label)):
            data_grid(sheet, label)
    table(tables.provenance(opened.answer))


def take_away_tab(opened: Opened) -> None:
    record, answer = opened.record, opened.answer
    study = revised(opened.study, name=record.name)
    stem = re.sub(r"[^\w]+", "-", record.name.lower()).strip("-")[:60] or "study"

    def report(write: Callable[..., str | bytes]) -> str | bytes:
        return write(study, answer, record.notes, next(iter(opened.stored("sensitivity")), None))

    offers: dict[str, tuple[str, Callable[[], str | bytes], str]] = {
        "docx": (
            "Board paper in Word",
            partial(report, files.word_report),
            "One page, then appendices, to edit. Has your latest test of assumptions.",
        ),
        "html": (
            "Report",
            partial(report, files.report),
            "The same paper with all its pictures. Opens offline.",
        ),
        "xlsx": (
            "Excel workbook",
            partial(files.workbook, study, answer, record.notes),
            "Answer, plans and inputs.",
        ),
        "csv": ("Plans as CSV", partial(files.plans_csv, answer), "Every plan's decisions and outcomes."),
        "toml": ("Study file", study.toml, f"For an analyst: carebound run {stem}.toml repeats this result."),
    }
    cards = st.grid(5, min_column_width=200)
    for ending, (label, data, purpose) in offers.items():
        with cards.container(border=True, height="stretch"):
            st.download_button(label, data, f"{stem}.{ending}", icon=":material/download:", on_click="ignore")
            st.caption(plain(purpose))
    st.write("Anyone who can open this dashboard can read the study at this link:")
    st.code(f"{st.context.url}?id={record.id}", language=None)


def study_actions(record: Record, study: Study) -> None:
    user = current_user()
    if st.button("Copy and change"):
        with explained():
            method = study.method.model_copy(update={"earlier": []})
            copy = revised(study, name=f"{record.name} (copy)", method=method)
            with open_draft(study.scenario).editing() as draft:
                open_study(draft, copy, "the copy", f"a copy of “{record.name}”")
            st.switch_page("setup.py", query_params={"scenario": study.scenario})
    with st.popover("Name and notes", disabled=not record.allows(user)), st.form("edit", border=False):
        name = st.text_input("Name", record.name)
        notes = st.text_area("Notes", record.notes)
        if st.form_submit_button("Save", type="primary"):
            with explained():
                Store().edit(record.id, user, name=name, notes=notes)
                st.rerun()
    if not record.deleted and st.button(
        "Delete", disabled=not record.allows(user), help="You can bring it back."
    ):
        Store().delete(record.id, user)
        st.rerun()


def outdated_notice(opened: Opened) -> None:
    """In place of Continue, which would put the new model's figures where the old ones are."""
    with explained(), st.container(horizontal=True, vertical_alignment="center"):
        unfinished = "" if opened.answer.finished else " It was not finished."
        st.warning(f"{opened.outdated}{unfinished} Its figures are kept as they were.")
        if st.button("Run it again", type="primary", help="As a new study, with the model as it is today."):
            launch(revised(opened.study, name=f"{opened.record.name} (run again)"))


def deleted_notice(record: Record) -> None:
    user = current_user()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning("This study is deleted. It stays under Studies, Deleted, until you remove it for good.")
        if st.button("Bring it back", type="primary", disabled=not record.allows(user)):
            Store().undelete(record.id, user)
            st.rerun()
        with st.popover("Remove for good", disabled=not record.allows(user)):
            if st.button("Yes, remove it. There is no way back."):
                Store().purge(record.id, user)
                st.switch_page("studies.py")
