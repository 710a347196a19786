"""All of a scenario's tables at once: download them as one workbook, or upload one in their place."""

from functools import partial

import streamlit as st

from carebound import words
from carebound.draft.replacing import Rows, for_download
from carebound.tables import read_book, write_book
from models.inputs import Declared
from pages.widgets.draft import OpenDraft
from pages.widgets.table_upload import accept_upload, uploader_key
from pages.widgets.text import bullets, explained, plain
from pages.widgets.uploads import TABLE_SIZED, read_asking

_PLACE = "all tables"


def book_form(opened: OpenDraft, tables: list[Declared]) -> None:
    """Nothing changes until the user accepts an upload, and that can be undone."""
    hospital = opened.draft.hospital.snapshot()

    def written() -> bytes:
        return write_book(tables, {about.name: for_download(hospital, about.name) for about in tables})

    st.download_button("Download the workbook", written, f"{hospital.scenario}.xlsx", on_click="ignore")
    with explained():
        _upload(opened, tables)


def _upload(opened: OpenDraft, tables: list[Declared]) -> None:
    key = uploader_key(opened, _PLACE)
    file = st.file_uploader(
        "Upload it once it is filled in", ["xlsx", "xlsm", "xls", "ods"], key=key, **TABLE_SIZED
    )
    read = file and read_asking(
        partial(read_book, file.getvalue(), file.name, tables), f"{key}-{file.file_id}"
    )
    if not file or not read:
        return
    found: dict[str, Rows] = {
        about.name: [about.row.model_validate(row).model_dump(mode="json") for row in read.tables[about.name]]
        for about in tables
        if about.row and about.name in read.tables
    }
    st.markdown(f"**This is how {plain(file.name)} was read.** Nothing changes until you accept it.")
    counts = [
        f"{about.label} changes, and has {words.counted(len(found[about.name]), 'row')}."
        for about in tables
        if about.name in found and not opened.draft.hospital.holds(about.name, found[about.name])
    ]
    bullets([*(counts or ["Its tables are the same as those on this page."]), *read.notes])
    accept_upload(opened, _PLACE, found, "Use this workbook", "the workbook's upload")
