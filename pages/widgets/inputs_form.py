"""A scenario's inputs, drawn from its declaration."""

from contextlib import suppress
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from carebound import money
from carebound.catalogue import scenario_type
from carebound.draft.draft import Draft
from carebound.draft.replacing import start_from
from carebound.study.assumptions import BASES, column_sources, provenance
from carebound.study.evidence import Evidence
from engine.errors import InputError
from models.inputs import Declared, declared
from models.presets import presets
from pages.widgets.book_form import book_form
from pages.widgets.draft import OpenDraft
from pages.widgets.fields import choice_field, input_field, range_in_words, setting_of
from pages.widgets.table_form import table_form
from pages.widgets.text import plain

_OTHERS = "All other inputs"


def preset_and_currency(opened: OpenDraft) -> None:
    draft, offered = opened.draft, presets(opened.draft.scenario)
    several = len(offered) > 1
    left, right = st.columns([3, 1] if several else [1, 3])
    if several:
        with left:
            titles = {name: preset.title for name, preset in offered.items()}
            tip = "It replaces the inputs that it states, and keeps the rest. You can undo it."
            choice_field(opened, "preset", "Start from", titles, draft.preset, start_from, help=tip)
            if not draft.fitted:
                st.caption(plain(offered[draft.preset].description))
    with right if several else left:
        codes = {code: code for code in (*money.COMMON, draft.currency)}
        choice_field(
            opened, "currency", "Currency", codes, draft.currency, setting_of(lambda it: it, "currency")
        )
        st.caption("Nothing is converted: type your own costs.")


def _first_and_rest(draft: Draft) -> tuple[list[Declared], list[Declared]]:
    inputs = declared(scenario_type(draft.scenario).inputs_type, money.symbol(draft.currency)).values()
    # A model that marks nothing as main has everything shown.
    first = [about for about in inputs if about.main] or list(inputs)
    return first, [about for about in inputs if about not in first]


def where_to_find(draft: Draft, problem: str) -> str:
    """Where the input is that a message begins by naming, if it is out of sight."""
    first, rest = _first_and_rest(draft)
    named = [it for it in (*first, *rest) if problem.startswith((f"{it.label}:", f"{it.label}, "))]
    about = max(named, key=lambda it: len(it.label), default=None)
    if about and about in rest:
        return f"You will find {'this table' if about.row else 'it'} under “{_OTHERS}”."
    if also := next((it for it in rest if it.row and f"table {it.label}" in problem), None):
        return f"You will find “{also.label}” under “{_OTHERS}”."
    if about is None or about.row is None:
        return ""
    return (
        f"It is on the tab “{about.label}”." if about.opened else f"Open “{about.label} (table)” to mend it."
    )


class InputsForm:
    def __init__(self, opened: OpenDraft, evidence: Evidence | None) -> None:
        self._opened, self._draft, self._evidence = opened, opened.draft, evidence
        self._preset = presets(opened.draft.scenario)[opened.draft.preset]
        self._defaults = opened.draft.defaults

    def draw(self) -> DeltaGenerator | None:
        """Returns the place just under any opened tables, where their picture belongs."""
        first, rest = _first_and_rest(self._draft)
        self._fields([about for about in first if not about.opened])
        # Those that may be left empty come last.
        in_tabs = sorted((about for about in first if about.opened), key=lambda about: bool(about.group))
        if in_tabs:
            for about, tab in zip(in_tabs, st.tabs([plain(about.label) for about in in_tabs]), strict=True):
                with tab, st.container(key=f"table-{about.name}"):
                    table_form(self._opened, about, self._origins(about))
        under = st.container() if in_tabs else None
        if rest:
            with st.expander(_OTHERS, key="other-inputs", on_change="rerun") as part:
                for group in dict.fromkeys(about.group for about in rest) if part.open else []:
                    if group:
                        st.markdown(f"**{plain(group)}**")
                    self._fields([about for about in rest if about.group == group])
        order = list(self._defaults)
        if (
            len(
                tables := sorted(
                    (it for it in (*first, *rest) if it.row), key=lambda it: order.index(it.name)
                )
            )
            > 1
        ):
            with st.expander("All the tables as one workbook", key="book", on_change="rerun") as part:
                if part.open:
                    book_form(self._opened, tables)
        return under

    def _fields(self, inputs: list[Declared]) -> None:
        cells = st.grid(4, min_column_width=220, vertical_alignment="bottom")
        for about in inputs:
            if about.row is not None:
                label = f"{plain(about.label)} (table)"
                with st.expander(label, key=f"table-{about.name}", on_change="rerun") as part:
                    if part.open:
                        table_form(self._opened, about, self._origins(about))
                continue
            basis, source = provenance(about, self._preset, changed=False)
            help = f"{about.help} The default is {BASES[basis]}{': ' + source.rstrip('.') if source else ''}."
            with cells.container(gap="xxsmall"):
                input_field(self._opened, about, help)
                basis = self._basis(about)[0]
                label = "Your value" if basis == "yours" else basis.capitalize()
                st.caption(" · ".join(filter(None, [label, plain(range_in_words(about.low, about.high))])))

    def _basis(self, about: Declared) -> tuple[str, str]:
        with suppress(InputError):
            value: Any = self._draft.hospital.settled(about.name)
            fitted = self._evidence and self._evidence.basis(about.name, value)
            return fitted or provenance(about, self._preset, value != self._defaults[about.name])
        return provenance(about, self._preset, changed=True)

    def _origins(self, table: Declared) -> str:
        basis, source = self._basis(table)
        is_default = (basis, source) == provenance(table, self._preset, changed=False)
        origins = [f"This table is {BASES[basis]}", source, *(column_sources(table) if is_default else [])]
        return " ".join(part.rstrip(".") + "." for part in origins if part)
