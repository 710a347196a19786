"""The replications for a shortlist from files: the user's own or the example's, and how they were read."""

from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from carebound import words
from carebound.reports.tables import Sheet
from carebound.shortlisting.designs import with_designs
from carebound.shortlisting.example import DESIGNS, example_files
from carebound.shortlisting.replications import File, Replications
from carebound.shortlisting.sources import read_tables
from pages.widgets.fields import KEPT
from pages.widgets.files_question import FIRST_STAGE
from pages.widgets.text import bullets, table
from pages.widgets.uploads import kept_uploads, read_asking

MATRICES, BY_DESIGN, LONG_TABLE = "A file for each output", "A file for each design", "One long table"
#: Holds how many replications of the example are in use, while it is.
EXAMPLE = "files-example"
EXAMPLE_FIRST_STAGE = 10
FORM = "files-form"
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
    data = read_tables(files, "output" if form == MATRICES else "design")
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
    form = st.radio(
        "My results are in", list(hints), captions=list(hints.values()), horizontal=True, key=FORM, **KEPT
    )
    left, right = st.columns([3, 2], gap="medium")
    with left:
        kind = {MATRICES: "output files", BY_DESIGN: "design files", LONG_TABLE: "long table"}[form]
        uploads = kept_uploads(f"The {kind}, as CSV or Excel", form, several=form != LONG_TABLE)
    with right:
        about = kept_uploads("What each design is (optional): a header, and a row for each design", "designs")
    if not uploads:
        st.button("Try it with example data", on_click=start_example)
        return None
    st.caption("Files are kept while this window is open, and never saved. A file replaces one of its name.")
    files = [File(name, data) for name, data in uploads.items()]
    described = next((File(name, data) for name, data in about.items()), None)

    def read_as(**answers: Any) -> Replications:
        return read(
            [replace(it, **answers) for it in files], form, described and replace(described, **answers)
        )

    return read_asking(read_as, "files", **KEPT)


def preview(data: Replications) -> None:
    ends = dict.fromkeys(f"{length:,}" for length in (data.lengths.min(), data.lengths.max()))
    size = f"{words.counted(len(data.designs), 'design')}, with {' to '.join(ends)} replications each"
    with st.expander(f"How the files were read: {size}", expanded=EXAMPLE not in st.session_state):
        bullets(data.notes)
        output = st.selectbox(
            "The first few cells of", list(data.outputs), key="files-previewed", width=320, **KEPT
        )
        corner = data.outputs[output][:PREVIEWED, :3].T
        rows = [
            [str(number), *("blank" if np.isnan(value) else f"{value:,.10g}" for value in row)]
            for number, row in enumerate(corner, start=1)
        ]
        table(Sheet(["Replication", *data.designs[:PREVIEWED]], rows))
