"""A shortlist from files of replications, for models that run in other software."""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

import streamlit as st

from carebound import words
from carebound.figures.steps import survivors_figure
from carebound.reports.tables import Sheet
from carebound.shortlisting import listing
from carebound.shortlisting.replications import Replications
from carebound.shortlisting.selection import ENOUGH_REPLICATIONS, FileShortlist
from pages.widgets.files_question import ask
from pages.widgets.files_source import EXAMPLE, EXAMPLE_FIRST_STAGE, preview, your_replications
from pages.widgets.text import bullets, chart, data_grid, explained, lead


def headline(result: FileShortlist) -> str:
    if result.to_run:
        return (
            f"{words.counted(len(result.to_run), 'design')} of {len(result.names):,} should be run further."
        )
    if result.final:
        return (
            f"The shortlist has {words.counted(len(result.final), 'design')}, out of {len(result.names):,}."
        )
    return "No design qualifies. Loosen a limit, or try other designs."


def show_answer(data: Replications, result: FileShortlist) -> None:
    lead(headline(result))
    bullets([result.statement, *result.notes[len(data.notes) :]])
    chart(survivors_figure(result.steps), "How many designs survive each step", "survivors")
    if not result.to_run:
        return
    with st.container(horizontal=True):
        download(
            "Download the designs to run",
            listing.runs_needed(data, result),
            "designs-to-run.csv",
            type="primary",
        )
        template = partial(listing.table_to_fill_in, data, result)
        st.download_button("Download a table to fill in", template, "replications.csv", on_click="ignore")
        if st.session_state.get(EXAMPLE) == EXAMPLE_FIRST_STAGE:
            st.button(
                "Run them in the example",
                on_click=st.session_state.update,
                args=({EXAMPLE: ENOUGH_REPLICATIONS},),
            )
    st.caption(
        "Add the new results as rows in the same files, leaving the other designs' cells empty, and upload "
        "them again. Or complete the table to fill in, and upload it as one long table."
    )


def show_designs(data: Replications, result: FileShortlist) -> None:
    title = (
        "The designs to run" if result.to_run else "The shortlist" if result.final else "The nearest designs"
    )
    columns = listing.described(data, result, result.to_run or result.final or result.nearest)
    st.header(title, anchor=False)
    grid(columns, title)
    if result.final and not result.to_run:
        download("Download the shortlist", columns, "shortlist.csv", type="primary")
    st.header("What became of every design", anchor=False)
    fallen = Counter(filter(None, result.reasons)).most_common()
    bullets([f"{reason} ({words.counted(count, 'design')})" for reason, count in fallen])
    everything = listing.every_design(data, result)
    grid(everything, "What became of every design")
    download("Download this table", everything, "every-design.csv")


def grid(columns: listing.Columns, alt: str) -> None:
    def to_read(row: Iterable[Any]) -> list[Any]:
        return [words.rounded(cell, 4) if isinstance(cell, float) else cell for cell in row]

    data_grid(Sheet(list(columns), [to_read(row) for row in zip(*columns.values(), strict=True)]), alt)


def download(label: str, columns: listing.Columns, name: str, **options: Any) -> None:
    st.download_button(label, partial(listing.as_csv, columns), name, on_click="ignore", **options)


st.title("Shortlist from files", anchor=False)
st.write(
    "Is your model in Simul8, Arena or AnyLogic? Run every design about ten times and bring the results "
    "here. You will learn which few deserve more runs, then which meet your limits and are close to the best."
)
if replications := your_replications():
    preview(replications)
    question_side, answer_side = st.columns([2, 3], gap="large")
    answer = None
    with answer_side, explained():
        with question_side:
            answer = ask(replications)
        if answer:
            show_answer(replications, answer)
    if answer:
        show_designs(replications, answer)
