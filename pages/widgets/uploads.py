"""What the pages that take files have in common."""

from collections.abc import Callable
from typing import TypeVar

import streamlit as st

from carebound.tables import Ambiguous
from pages.widgets.text import plain

FILE_TYPES = ["csv", "txt", "tsv", "xlsx"]
Read = TypeVar("Read")


def read_asking(read: Callable[..., Read], key: str) -> Read | None:
    """Reads, putting to the user whatever the file leaves open. None until they have answered."""
    answers: dict[str, object] = {}
    while True:
        try:
            return read(**answers)
        except Ambiguous as doubt:
            if doubt.option in answers:
                raise
            st.warning(plain(doubt))
            choice = st.radio("Which is meant?", doubt.choices, None, format_func=plain, key=f"{key}-{doubt}")
            if choice is None:
                return None
            answers[doubt.option] = doubt.choices[choice]
