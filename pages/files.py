"""A shortlist from files of replications, for models that run in other software."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from carebound import words
from carebound.figures.steps import survivors_figure
from carebound.reports.tables import Sheet
from carebound.shortlisting import listing
from carebound.shortlisting.designs import with_designs
from carebound.shortlisting.example import DESIGNS, example_files
from carebound.shortlisting.replications import File, Replications
from carebound.shortlisting.selection import ENOUGH_REPLICATIONS, FileShortlist, Limit, select
from carebound.shortlisting.sources import read_tables
from engine.shortlist import LEAST_FIRST_STAGE
from engine.shortlist.bootcomp import Rules
from pages.widgets.fields import KEPT
from pages.widgets.text import bullets, chart, data_grid, explained, lead, plain, table
from pages.widgets.uploads import FILE_TYPES, TABLE_SIZED, read_asking

MATRICES, BY_DESIGN, LONG_TABLE = "A file for each output", "A file for each design", "One long table"
#: Holds how many replications of the example are in use, while it is.
EXAMPLE = "files-example"
EXAMPLE_FIRST_STAGE = 10
FIRST_STAGE = "files-first-stage"
#: With more outputs than this, the user picks the ones to limit.
LIMITS_LISTED = 5
PREVIEWED = 8


def start_example() -> None:
    st.session_state.update(
        {
            EXAMPLE: EXAMPLE_FIRST_STAGE,
            FIRST_STAGE: EXAMPLE_FIRST_STAGE,
            "files-goal": "Wait hours",
            "files-direction": "Lower is better",
            "files-least-Beds in use": 80.0,
            "files-most-Transfers": 50.0,
        }
    )


def end_example() -> None:
    for key in [key for key in st.session_state if str(key).startswith("files-")]:
        del st.session_state[key]


@st.cache_resource(max_entries=2, show_spinner="Simulating the example ward…")
def example(replications: int) -> tuple[list[File], File]:
    files = {name: File(name, data) for name, data in example_files(replications).items()}
    designs = files.pop(DESIGNS)
    return list(files.values()), designs


@st.cache_resource(max_entries=8, ttl="1h", show_spinner="Reading the files…")
def read(files: list[File], form: str, designs: File | None) -> Replications:
    # A file added under an earlier one's name is its newer version.
    newest = list({file.name: file for file in files}.values())
    data = read_tables(newest, "output" if form == MATRICES else "design")
    return with_designs(data, designs) if designs else data


def your_replications() -> Replications | None:
    if EXAMPLE in st.session_state:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.write("Example data: 80 designs of a rehabilitation ward, from our own ward model.")
            st.button("Use my own files", on_click=end_example)
        files, designs = example(st.session_state[EXAMPLE])
        return read(files, MATRICES, designs)
    hints = {
        MATRICES: "Or a sheet for each, with a column for each design.",
        BY_DESIGN: "Or a sheet for each, with a column for each output.",
        LONG_TABLE: "A row for each design and replication.",
    }
    form = st.radio("My results are in", list(hints), captions=list(hints.values()), horizontal=True)
    left, right = st.columns([3, 2], gap="medium")
    if form == LONG_TABLE:
        uploads = (
            [it]
            if (it := left.file_uploader("The long table, as CSV or Excel", FILE_TYPES, **TABLE_SIZED))
            else []
        )
    else:
        label = f"The {'output' if form == MATRICES else 'design'} files, as CSV or Excel"
        uploads = left.file_uploader(label, FILE_TYPES, accept_multiple_files=True, **TABLE_SIZED)
    about = right.file_uploader(
        "What each design is (optional): a header, and a row for each design", FILE_TYPES, **TABLE_SIZED
    )
    if len({upload.name for upload in uploads}) < len(uploads):
        left.caption("Where two files have the same name, the later one is used.")
    if not uploads:
        st.button("Try it with example data", on_click=start_example)
        return None
    files = [File(upload.name, upload.getvalue()) for upload in uploads]
    described = File(about.name, about.getvalue()) if about else None

    def read_as(**answers: Any) -> Replications:
        return read(
            [replace(it, **answers) for it in files], form, described and replace(described, **answers)
        )

    return read_asking(read_as, "files")


def preview(data: Replications) -> None:
    ends = dict.fromkeys(f"{length:,}" for length in (data.lengths.min(), data.lengths.max()))
    size = f"{words.counted(len(data.designs), 'design')}, with {' to '.join(ends)} replications each"
    with st.expander(f"How the files were read: {size}", expanded=EXAMPLE not in st.session_state):
        bullets(data.notes)
        output = st.selectbox("The first few cells of", list(data.outputs), width=320)
        corner = data.outputs[output][:PREVIEWED, :3].T
        rows = [
            [str(number), *("blank" if np.isnan(value) else f"{value:,.10g}" for value in row)]
            for number, row in enumerate(corner, start=1)
        ]
        table(Sheet(["Replication", *data.designs[:PREVIEWED]], rows))


def ask(data: Replications) -> FileShortlist | None:
    names = list(data.outputs)
    start = 0 if len(names) == 1 else None
    goal = st.selectbox("Goal", names, start, key="files-goal", placeholder="Choose an output", **KEPT)
    if goal is None:
        st.info("Choose the output that matters most as the goal. You can then set limits on the others.")
        return None
    senses = ["Lower is better", "Higher is better"]
    sense = st.radio(
        "Which way", senses, horizontal=True, key="files-direction", label_visibility="collapsed", **KEPT
    )
    others = [name for name in names if name != goal]
    if len(others) > LIMITS_LISTED:
        others = st.multiselect("Outputs with a limit", others, key="files-limited", **KEPT)
    limits = [limit for name in others for limit in limits_on(name, data)]
    tolerance = percentage("Keep designs that are within this % of the best", "tolerance", 0)
    with st.expander("Advanced"):
        first_stage = st.number_input(
            "Replications in stage 1",
            LEAST_FIRST_STAGE,
            value=None,
            placeholder="As many as every design has",
            key=FIRST_STAGE,
            **KEPT,
        )
        rules = Rules(
            tolerance,
            first_tolerance=percentage("Stage 1: within this % of the best", "first_tolerance", 0),
            first_limit_confidence=percentage("Stage 1: % sure of the limits", "first_limit_confidence", 1),
            confidence=percentage("Stage 2: % sure", "confidence", 1),
        )
    return select(data, goal, limits, maximise=sense == senses[1], first_stage=first_stage, rules=rules)


def percentage(label: str, rule: str, least: int) -> float:
    usual = round(100 * getattr(Rules(), rule))
    return st.number_input(label, float(least), 99.0, float(usual), 1.0, "%g", f"files-{rule}", **KEPT) / 100


def limits_on(name: str, data: Replications) -> list[Limit]:
    values = data.outputs[name]
    means = np.nanmean(values[~np.isnan(values).all(axis=1)], axis=1)
    limits = []
    with st.container(gap="xxsmall"):
        for side, column in zip(("least", "most"), st.columns(2, gap="small"), strict=True):
            label, key = plain(f"{name} at {side}"), f"files-{side}-{name}"
            value = column.number_input(
                label, value=None, step=1.0, format="%g", placeholder="No limit", key=key, **KEPT
            )
            if value is not None:
                limits.append(Limit(name, value, at_least=side == "least"))
        if len(means):
            st.caption(
                f"The designs average from {words.number(means.min())} to {words.number(means.max())}."
            )
    return limits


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
