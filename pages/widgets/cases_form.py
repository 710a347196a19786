"""The table of cases in a "what if?"."""

from typing import Any

import streamlit as st

from carebound import words
from carebound.draft.cases import NAME, Cases
from pages.widgets.draft import OpenDraft
from pages.widgets.fields import choices_field
from pages.widgets.grid import grid
from pages.widgets.text import plain

_NAME_WIDTH = 280


def cases_form(opened: OpenDraft, cases: Cases) -> None:
    choices_field(
        opened,
        "case columns",
        "What the cases change",
        {id: column.heading for id, column in cases.offered.items()},
        cases.columns,
        lambda draft, chosen: cases.choose_columns(draft.asked("what_if"), chosen),
    )
    rows, names = cases.shown(), cases.names()
    columns = {NAME: st.column_config.TextColumn("Name of the case", width=_NAME_WIDTH)}
    columns |= {id: _column(cases, id) for id in cases.columns}
    with st.container(key="cases"):
        grid(
            opened,
            "cases",
            rows,
            columns,
            lambda draft, edits: cases.edit(draft.asked("what_if"), edits),
            "The cases",
        )
    unnamed = [f"“{names[id]}”" for id, row in rows.items() if id in names and not row[NAME]]
    remarks = [
        "Type a value, or a change from today such as +10 or -15%. An empty cell stays as today.",
        *[f"Until you name them, cases are called by what they change: {words.listing(unnamed)}."]
        * bool(unnamed),
        *cases.without_a_column(),
    ]
    st.caption(plain(" ".join(remarks)))


def _column(cases: Cases, id: str) -> Any:
    column = cases.offered[id]
    if options := column.about.options:
        return st.column_config.SelectboxColumn(
            column.heading, options=["", *(cases.text(id, it) or "" for it in options)]
        )
    is_number = isinstance(column.today, int | float)
    return st.column_config.TextColumn(
        column.heading, help=f"Today: {cases.text(id, column.today)}" if is_number else None
    )
