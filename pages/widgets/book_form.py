"""All of a scenario's tables at once: download them as one workbook, or upload one in their place."""

from functools import partial
from typing import Any

import streamlit as st

from carebound import words
from carebound.catalogue import scenario_type
from carebound.tables import read_book, write_book
from engine.errors import InputError
from models.inputs import Declared, validate
from pages.widgets.draft import Draft
from pages.widgets.table_form import Rows, replace_rows
from pages.widgets.text import bullets, explained, plain
from pages.widgets.uploads import TABLE_SIZED, read_asking


def book_form(draft: Draft, tables: list[Declared]) -> None:
    """Nothing changes until the user accepts an upload, and that can be undone."""
    # An upload changes the edition, which gives an empty uploader.
    edition = st.session_state.setdefault(draft.key("book"), 0)
    key = draft.key("book", edition)
    with st.container(horizontal=True):
        data, name = partial(write_book, tables, dict(draft.inputs)), f"{draft.scenario}.xlsx"
        st.download_button("Download the workbook", data, name, key=f"{key}-download", on_click="ignore")
        earlier = st.session_state.get(f"{key}-before")
        if earlier and st.button("Undo the workbook's upload", key=f"{key}-undo"):
            _replace(draft, earlier, {})
    with explained():
        if uploaded := _upload(draft, tables, key):
            _replace(draft, uploaded, {name: draft.inputs[name] for name in uploaded})


def _replace(draft: Draft, tables: dict[str, Rows], before: dict[str, Rows]) -> None:
    for name, rows in tables.items():
        replace_rows(draft, name, rows)
    edition = st.session_state[draft.key("book")] = st.session_state[draft.key("book")] + 1
    st.session_state[f"{draft.key('book', edition)}-before"] = before
    st.rerun()


def _upload(draft: Draft, tables: list[Declared], key: str) -> dict[str, Rows]:
    file = st.file_uploader(
        "Upload it once it is filled in", ["xlsx", "xlsm", "xls", "ods"], key=f"{key}-file", **TABLE_SIZED
    )
    read = file and read_asking(
        partial(read_book, file.getvalue(), file.name, tables), f"{key}-{file.file_id}"
    )
    if not file or not read:
        return {}
    found: dict[str, Any] = {
        about.name: [about.row.model_validate(row).model_dump(mode="json") for row in read.tables[about.name]]
        for about in tables
        if about.row and about.name in read.tables
    }
    st.markdown(f"**This is how {plain(file.name)} was read.** Nothing changes until you accept it.")
    changed = [
        about
        for about in tables
        if found.get(about.name, draft.inputs[about.name]) != draft.inputs[about.name]
    ]
    counts = [f"{it.label} changes, and has {words.counted(len(found[it.name]), 'row')}." for it in changed]
    bullets([*(counts or ["Its tables are the same as those on this page."]), *read.notes])
    try:
        validate(scenario_type(draft.scenario).inputs_type, draft.inputs | found)
    except InputError as error:
        st.warning(f"If you use this workbook, this must be mended before a run. {plain(error)}")
    return found if st.button("Use this workbook", type="primary", key=f"{key}-use") else {}
