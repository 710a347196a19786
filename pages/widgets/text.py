"""Puts text, tables and figures on a page, so that whatever a user typed stays text."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from carebound.figures.narrow import narrowed
from carebound.figures.style import CONFIG, PHONE
from carebound.reports.tables import Sheet, html_table
from carebound.store import StoreError
from engine.errors import InputError, SimulationError
from pages.widgets.window import room

#: Only what Markdown would act on, because a screen reader says a label's backslashes aloud.
_MARKUP = re.compile(
    r"""[\\`*\[\]~]
    | (?<![^\W_])_ | _(?![^\W_])               # Within a word it is no emphasis.
    | <(?=[A-Za-z/!?]) | &(?=\#?\w+;)          # HTML
    | :(?=\w)(?!\d\d(?:[ ,.)]|$))              # A directive, which the minutes of 07:30 are not.
    | ^[>\#] | (?<=[ ])\#(?=\#*$)              # A quotation, and the ends of a heading.
    | (?:^[-+] | (?:(?<=^\d)|(?<=^\d\d))[.)])(?=[ ]|$)  # A list
    """,
    re.VERBOSE,
)
#: Streamlit reads no mathematics in a text without this, so prices need no escape.
_MATHEMATICS = re.compile(r"\$\$|\$(?! )[^$]*[^ $]\$(?!\d)")
#: Links and emoji are found after escapes are undone, so an invisible joiner has to break them up.
_FOUND_LATE = re.compile(r"(:(?=//|[\w+/-]+:)|www(?=\.)|@(?=\w)|-(?=[->])|<(?=[-=])|>(?==))", re.IGNORECASE)


def plain(text: object) -> str:
    """For the labels and messages in which Streamlit reads Markdown.

    Join texts before they come here, since a dollar sign in one could pair with that in another.
    """
    joined = _FOUND_LATE.sub("\\1\u2060", " ".join(str(text).split()))
    escaped = _MARKUP.sub(r"\\\g<0>", joined)
    # No formula starts with a space, and this one is neither seen nor heard.
    return escaped.replace("$", "$\ufeff") if _MATHEMATICS.search(escaped) else escaped


def lead(sentence: str) -> None:
    st.html(f'<p class="cb-lead">{escape(sentence)}</p>')


def bullets(lines: Sequence[str]) -> None:
    if lines:
        st.html(f'<ul class="cb-lines">{"".join(f"<li>{escape(line)}</li>" for line in lines)}</ul>')


def figures(cells: Sequence[tuple[str, str, str, str]]) -> None:
    """A row of large figures, each with a label, a remark, and the remark's tone."""
    row = "".join(
        f'<div class="cb-figure">{escape(label)}<b>{escape(value)}</b>'
        f'<span class="{tone}">{escape(remark)}</span></div>'
        for label, value, remark, tone in cells
    )
    st.html(f'<div class="cb-figures">{row}</div>')


def table(sheet: Sheet) -> None:
    """A short table, whose cells wrap."""
    st.html(f'<div class="cb-scroll" tabindex="0">{html_table(sheet)}</div>')


def data_grid(sheet: Sheet, alt: str, **options: Any) -> Any:
    """A long table, which can be sorted and searched."""
    frame = pd.DataFrame(sheet.rows, columns=[str(place) for place in range(len(sheet.header))])
    labels = dict(zip(frame.columns, sheet.header, strict=True))
    return st.dataframe(frame, column_config=labels, hide_index=True, placeholder="", alt=alt, **options)


def chart(drawn: go.Figure, alt: str, key: str, **options: Any) -> None:
    drawn = narrowed(drawn) if room() == PHONE else drawn
    st.plotly_chart(drawn, theme=None, config=CONFIG, alt=alt, key=key, **options)


@contextmanager
def explained() -> Iterator[None]:
    """Shows the errors that are written for users, and lets the rest of the page go on."""
    try:
        yield
    except (InputError, SimulationError, StoreError) as error:
        st.error(plain(error))
