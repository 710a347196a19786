"""A scenario's inputs, drawn from its declaration."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from carebound import money
from carebound.catalogue import scenario_type
from carebound.study import default_study
from carebound.study.assumptions import BASES, provenance
from models.inputs import Declared, declared
from models.presets import presets
from pages.widgets.book_form import book_form
from pages.widgets.draft import Draft, start_draft
from pages.widgets.fields import input_field, range_in_words
from pages.widgets.table_form import table_form
from pages.widgets.text import plain


def preset_and_currency(draft: Draft) -> None:
    several = len(presets(draft.scenario)) > 1
    left, right = st.columns([3, 1] if several else [1, 3])
    if several:
        with left:
            _preset_picker(draft)
    with right if several else left:
        _currency_picker(draft)


def _preset_picker(draft: Draft) -> None:
    offered = presets(draft.scenario)
    key = draft.key("preset")

    def start_again() -> None:
        start_draft(default_study(draft.scenario, st.session_state[key])).currency = draft.currency

    st.selectbox(
        "Start from",
        offered,
        list(offered).index(draft.preset),
        format_func=lambda name: offered[name].title,
        key=key,
        on_change=start_again,
        help="Choosing another starting point replaces the inputs and the question below.",
    )
    if not draft.records:
        st.caption(plain(offered[draft.preset].description))


def _currency_picker(draft: Draft) -> None:
    codes = list(dict.fromkeys([*money.COMMON, draft.currency]))
    draft.currency = st.selectbox("Currency", codes, codes.index(draft.currency), key=draft.key("currency"))
    st.caption("Nothing is converted: type your own costs.")


def inputs_form(draft: Draft) -> DeltaGenerator | None:
    """Returns the place just under any opened tables, where their picture belongs."""
    inputs = declared(scenario_type(draft.scenario).inputs_type, money.symbol(draft.currency)).values()
    defaults = default_study(draft.scenario, draft.preset).inputs
    # A model that marks nothing as main has everything shown.
    first = [about for about in inputs if about.main] or list(inputs)
    _fields(draft, [about for about in first if not about.opened], defaults)
    # Those that may be left empty come last.
    opened = sorted((about for about in first if about.opened), key=lambda about: bool(about.group))
    if opened:
        for about, tab in zip(opened, st.tabs([plain(about.label) for about in opened]), strict=True):
            with tab:
                table_form(draft, about, defaults[about.name])
    under = st.container() if opened else None
    if rest := [about for about in inputs if about not in first]:
        with st.expander("All other inputs", key="other-inputs", on_change="rerun") as part:
            for group in dict.fromkeys(about.group for about in rest) if part.open else []:
                if group:
                    st.markdown(f"**{plain(group)}**")
                _fields(draft, [about for about in rest if about.group == group], defaults)
    if len(tables := [about for about in inputs if about.row]) > 1:
        with st.expander("All the tables as one workbook", key="book", on_change="rerun") as part:
            if part.open:
                book_form(draft, tables)
    return under


def _fields(draft: Draft, inputs: list[Declared], defaults: dict[str, Any]) -> None:
    preset = presets(draft.scenario)[draft.preset]
    cells = st.grid(4, min_column_width=220, vertical_alignment="bottom")
    for about in inputs:
        if about.row is not None:
            with st.expander(
                f"{plain(about.label)} (table)", key=f"table-{about.name}", on_change="rerun"
            ) as part:
                if part.open:
                    table_form(draft, about, defaults[about.name])
            continue
        basis, source = provenance(about, preset, changed=False)
        help = f"{about.help} The default is {BASES[basis]}{': ' + source.rstrip('.') if source else ''}."
        with cells.container(gap="xxsmall"):
            value = input_field(about, draft.inputs[about.name], draft.key("input", about.name), help)
            draft.inputs[about.name] = value
            label = basis.capitalize() if value == defaults[about.name] else "Your value"
            if fitted := draft.records and draft.records.basis(about.name, value):
                label = fitted[0].capitalize()
            st.caption(" · ".join(filter(None, [label, plain(range_in_words(about.low, about.high))])))
