"""What the pages that take files have in common."""

from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st

from carebound.tables import MAX_UPLOAD_MB, Ambiguous
from pages.widgets.text import plain

FILE_TYPES = ["csv", "txt", "tsv", "xlsx", "xlsm", "xls", "ods"]
#: For an uploader of anything but an extract, which the server's own limit is set for.
TABLE_SIZED: dict[str, Any] = {"max_upload_size": MAX_UPLOAD_MB}
Read = TypeVar("Read")


def read_asking(read: Callable[..., Read], key: str) -> Read | None:
    """Reads, putting to the user whatever the file leaves open. None until they have answered."""
    answers: dict[str, Any] = {}
    asked: set[str] = set()
    while True:
        try:
            return read(**answers)
        except Ambiguous as doubt:
            if str(doubt) in asked:
                raise
            asked.add(str(doubt))
            st.warning(plain(doubt))
            choice = st.radio("Which is meant?", doubt.choices, None, format_func=plain, key=f"{key}-{doubt}")
            if choice is None:
                return None
            answer = doubt.choices[choice]
            # Answers about single rows and columns add up.
            answers[doubt.option] = (
                answers.get(doubt.option, {}) | answer if isinstance(answer, dict) else answer
            )
