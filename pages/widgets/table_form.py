"""A table input: edit it, download it as a template, or upload one in its place."""

import datetime
from functools import partial
from typing import Any, Literal

import pandas as pd
import streamlit as st

from carebound import words
from carebound.catalogue import scenario_type
from carebound.reports.tables import Sheet
from carebound.study.assumptions import BASES, column_sources, provenance
from carebound.tables import read_table, template
from engine.errors import InputError
from models.inputs import Declared, declared, validate
from models.presets import presets
from pages.widgets.draft import Draft
from pages.widgets.text import bullets, data_grid, explained, plain
from pages.widgets.uploads import FILE_TYPES, TABLE_SIZED, read_asking

Rows = list[dict[str, Any]]
_TEMPLATES: dict[Literal["csv", "xlsx"], str] = {"xlsx": "Excel", "csv": "CSV"}
_NAME_WIDTH = 170
_DTYPES: dict[type, str] = {
    int: "Int64",
    float: "float64",
    bool: "boolean",
    str: "string",
    datetime.date: "object",
}


def table_form(draft: Draft, about: Declared, default: Rows) -> None:
    assert about.row is not None
    columns = about.columns
    # An upload changes the edition, which gives a new editor and an empty uploader.
    edition = st.session_state.setdefault(draft.key("edition", about.name), 0)
    named = {name: _names(draft, column.names) for name, column in columns.items() if column.names}
    key = draft.key("table", about.name, edition)
    # New names to choose from give a new editor too, which starts from the rows as they stand.
    editor = f"{key}-{draft.key(named)}" if named else key
    if about.help:
        st.write(plain(about.help))
    # The editor records edits against the frame it was first given, so that frame must not change under it.
    if editor not in st.session_state:
        st.session_state[f"{key}-start"] = _frame(draft.inputs[about.name], columns)
    start = st.session_state[f"{key}-start"]
    offered = {
        name: list(dict.fromkeys([*names, *start[name].dropna()])) for name, names in named.items() if names
    }
    edited = st.data_editor(
        start,
        column_config={name: _column(column, offered.get(name)) for name, column in columns.items()},
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        key=editor,
        alt=about.label,
    )
    rows = _rows(edited, about)
    _follow_renaming(draft, about.name, rows)
    draft.inputs[about.name] = rows
    fitted = draft.records and draft.records.basis(about.name, rows)
    basis, source = fitted or provenance(
        about, presets(draft.scenario)[draft.preset], changed=rows != default
    )
    origins = [f"This table is {BASES[basis]}", source, *(column_sources(about) if rows == default else [])]
    st.caption(plain(" ".join(part.rstrip(".") + "." for part in origins if part)))
    with st.popover("Download or upload this table") if about.opened else st.container():
        _files(draft, about, rows, key)


def _names(draft: Draft, table: str) -> list[str]:
    """None, where a scenario borrows a table without the one that it names."""
    return [row["name"] for row in draft.inputs.get(table, []) if row.get("name")]


def _follow_renaming(draft: Draft, table: str, rows: Rows) -> None:
    """A row that is given a new name takes it into the other tables that name it."""
    old, new = ([row.get("name") for row in it] for it in (draft.inputs[table], rows))
    pairs = zip(old, new, strict=True) if len(old) == len(new) else ()
    renamed = {was: name for was, name in pairs if was and name and was not in new and name not in old}
    for about in declared(scenario_type(draft.scenario).inputs_type).values() if renamed else ():
        for name in (it.name for it in about.columns.values() if it.names == table):
            draft.inputs[about.name] = [
                row | {name: renamed.get(row[name], row[name])} for row in draft.inputs[about.name]
            ]


def _files(draft: Draft, about: Declared, rows: Rows, key: str) -> None:
    with st.container(horizontal=True):
        for ending, label in _TEMPLATES.items():
            data = partial(template, about, rows, ending)
            name = f"{about.name}.{ending}"
            st.download_button(
                f"Download as {label} template", data, name, key=f"{key}-{ending}", on_click="ignore"
            )
        earlier = st.session_state.get(f"{key}-before")
        if earlier is not None and st.button("Undo the upload", key=f"{key}-undo"):
            _replace(draft, about, earlier, None)
    with explained():
        if (uploaded := _upload(draft, about, about.columns, key)) is not None:
            _replace(draft, about, uploaded, rows)


def replace_rows(draft: Draft, table: str, rows: Rows) -> int:
    """Puts rows in place of a table's, with a new editor. Returns its edition."""
    draft.inputs[table], key = rows, draft.key("edition", table)
    st.session_state[key] = st.session_state.get(key, 0) + 1
    return int(st.session_state[key])


def _replace(draft: Draft, about: Declared, rows: Rows, before: Rows | None) -> None:
    edition = replace_rows(draft, about.name, rows)
    st.session_state[f"{draft.key('table', about.name, edition)}-before"] = before
    st.rerun()


def _upload(draft: Draft, about: Declared, columns: dict[str, Declared], key: str) -> Rows | None:
    """The uploaded rows, once the user has seen how they were read and accepted them."""
    assert about.row is not None
    file = st.file_uploader("Upload your own, as CSV or Excel", FILE_TYPES, key=f"{key}-file", **TABLE_SIZED)
    if file is None:
        return None
    read = read_asking(partial(read_table, file.getvalue(), file.name, about), f"{key}-{file.file_id}")
    if read is None:
        return None
    rows = [about.row.model_validate(row).model_dump(mode="json") for row in read.rows]
    st.markdown(f"**This is how {plain(file.name)} was read.** Nothing changes until you accept it.")
    bullets(read.notes)
    try:
        validate(scenario_type(draft.scenario).inputs_type, draft.inputs | {about.name: rows})
    except InputError as error:
        # Not a refusal: tables that name each other have to be replaced one after the other.
        st.warning(f"If you use this table, this must be mended before a run. {plain(error)}")
    header = [column.heading for column in columns.values()]
    data_grid(Sheet(header, [[row[name] for name in columns] for row in rows]), "The file as it was read")
    return (
        rows
        if st.button(f"Use these {words.counted(len(rows), 'row')}", type="primary", key=f"{key}-use")
        else None
    )


def _column(column: Declared, names: list[str] | None) -> Any:
    details: dict[str, Any] = {"label": column.heading, "help": plain(column.help) or None}
    if column.name == "name" or column.names:
        details["width"] = _NAME_WIDTH  # Else it fits the example's names, and cuts off longer ones.
    if column.options or names:
        return st.column_config.SelectboxColumn(options=names or list(column.options), **details)
    if column.kind is datetime.date:
        return st.column_config.DateColumn(format="YYYY-MM-DD", **details)
    return st.column_config.Column(**details)


def _frame(rows: Rows, columns: dict[str, Declared]) -> pd.DataFrame:
    def cells(column: Declared) -> pd.Series:
        values = [row.get(column.name) for row in rows]
        if column.kind is datetime.date:
            values = [datetime.date.fromisoformat(value) if value else None for value in values]
        return pd.Series(values, dtype=_DTYPES[column.kind])

    return pd.DataFrame({name: cells(column) for name, column in columns.items()})


def _rows(frame: pd.DataFrame, about: Declared) -> Rows:
    """An empty cell takes its column's default, and an empty row is no row."""
    assert about.row is not None
    defaults = {name: None if it.is_required() else it.default for name, it in about.row.model_fields.items()}
    filled = (
        {
            name: value.isoformat()[:10] if isinstance(value, datetime.date) else value
            for name, value in row.items()
            if not pd.isna(value)
        }
        for row in frame.to_dict("records")
    )
    return [defaults | row for row in filled if row]
