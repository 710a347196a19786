"""A table input: edit it, download it as a template, or upload one in its place."""

from datetime import date
from functools import partial
from typing import Any, Literal

import streamlit as st

from carebound import words
from carebound.draft.hospital import Hospital, is_amount
from carebound.draft.replacing import Rows, for_download
from carebound.reports.tables import Sheet
from carebound.tables import read_table, template
from models.inputs import Declared
from pages.widgets.draft import OpenDraft
from pages.widgets.grid import grid
from pages.widgets.table_upload import accept_upload, uploader_key
from pages.widgets.text import bullets, data_grid, explained, plain
from pages.widgets.uploads import FILE_TYPES, TABLE_SIZED, read_asking

_TEMPLATES: dict[Literal["csv", "xlsx"], str] = {"xlsx": "Excel", "csv": "CSV"}
_NAME_WIDTH = 170


def table_form(opened: OpenDraft, about: Declared, origins: str) -> None:
    hospital, name = opened.draft.hospital, about.name
    if about.help:
        st.write(plain(about.help))
    rows = hospital.shown(name)
    columns = {it.name: _column(it, _offered(hospital, name, it)) for it in about.columns.values()}
    grid(
        opened,
        ("table", name),
        rows,
        columns,
        lambda draft, edits: draft.edit_table(name, edits),
        about.label,
    )
    st.caption(plain(" ".join([*_empty_cells(hospital, about), origins])))
    with st.popover("Download or upload this table") if about.opened else st.container():
        _downloads(hospital, about)
        with explained():
            _upload(opened, about)


def _empty_cells(hospital: Hospital, about: Declared) -> list[str]:
    """What stands in the cells that were left empty, where that is not nothing."""
    assert about.row is not None
    rows, defaults = [hospital.tables[about.name][id] for id in hospital.filled(about.name)], []
    for name, column in about.columns.items():
        default = None if column.required else about.row.model_fields[name].default
        if default and any(row.get(name) is None for row in rows):
            defaults.append(f"{words.setting(default)} under “{column.label}”")
    return [f"An empty cell counts as {words.listing(defaults, len(defaults))}."] * bool(defaults)


def _offered(hospital: Hospital, table: str, column: Declared) -> list[Any]:
    """Names are chosen from a list where they are given in another table in plain view. Others are typed."""
    giver = hospital.links.referring.get((table, column.name))
    if giver is None or giver == table or not hospital.about(giver).opened:
        return list(column.options)
    cells = [*hospital.keys_of(giver), *(row.get(column.name) for row in hospital.tables[table].values())]
    return list(dict.fromkeys(filter(None, (hospital.names.get(cell, cell) for cell in cells if cell))))


def _column(column: Declared, options: list[Any]) -> Any:
    details: dict[str, Any] = {"label": column.heading, "help": plain(column.help) or None}
    if column.name == "name" or column.names or column.defines:
        details["width"] = _NAME_WIDTH  # Else it fits the example's names, and cuts off longer ones.
    if column.kind is date:
        details["help"] = plain(f"{column.help} Such as 2027-10-31, or 31 October 2027.")
    if options:
        return st.column_config.SelectboxColumn(options=options, **details)
    if column.kind is bool:
        return st.column_config.CheckboxColumn(**details)
    # A column for numbers would throw away 07:30, and one for dates would take 11/10/2027 as November.
    return st.column_config.TextColumn(alignment="right" if is_amount(column) else None, **details)


def _downloads(hospital: Hospital, about: Declared) -> None:
    snapshot = hospital.snapshot()

    def written(ending: Literal["csv", "xlsx"]) -> bytes:
        return template(about, for_download(snapshot, about.name), ending)

    with st.container(horizontal=True):
        for ending, label in _TEMPLATES.items():
            name, data = f"{about.name}.{ending}", partial(written, ending)
            st.download_button(f"Download as {label} template", data, name, key=name, on_click="ignore")


def _upload(opened: OpenDraft, about: Declared) -> None:
    """Nothing changes until the user has seen how the file was read, and accepted it."""
    assert about.row is not None
    key = uploader_key(opened, about.name)
    file = st.file_uploader("Upload your own, as CSV or Excel", FILE_TYPES, key=key, **TABLE_SIZED)
    read = file and read_asking(
        partial(read_table, file.getvalue(), file.name, about), f"{key}-{file.file_id}"
    )
    if not file or not read:
        return
    rows: Rows = [about.row.model_validate(row).model_dump(mode="json") for row in read.rows]
    st.markdown(f"**This is how {plain(file.name)} was read.** Nothing changes until you accept it.")
    bullets(read.notes)
    header = [column.heading for column in about.columns.values()]
    data_grid(Sheet(header, [list(row.values()) for row in rows]), "The file as it was read")
    accept_upload(
        opened, about.name, {about.name: rows}, f"Use these {words.counted(len(rows), 'row')}", "the upload"
    )
