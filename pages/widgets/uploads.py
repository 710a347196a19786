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


def kept_uploads(label: str, key: str, several: bool = False) -> dict[str, bytes]:
    """Files by name, which stay in the session until they are removed. Not for patients' rows.

    An uploader forgets its files when the page is left. So each is taken at once, and listed under it.
    """
    state = st.session_state
    kept: dict[str, bytes] = state.setdefault(f"kept-{key}", {})
    # Only a new key empties an uploader.
    taken = f"taken-{key}"
    uploader = f"uploader-{key}-{state.setdefault(taken, 0)}"

    def take() -> None:
        if given := state.get(uploader):
            if not several:
                kept.clear()
            kept.update({file.name: file.getvalue() for file in (given if several else [given])})
            state[taken] += 1

    def remove(name: str) -> None:
        kept.pop(name, None)

    st.file_uploader(
        label, FILE_TYPES, accept_multiple_files=several, key=uploader, on_change=take, **TABLE_SIZED
    )
    with st.container(horizontal=True, gap="xsmall"):
        for name in kept:
            st.button(plain(f"Remove {name}"), f"remove-{key}-{name}", on_click=remove, args=(name,))
        if len(kept) > 1:
            st.button("Remove all", f"clear-{key}", on_click=kept.clear, type="tertiary")
    return kept


def read_asking(read: Callable[..., Read], key: str, **options: Any) -> Read | None:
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
            choice = st.radio(
                "Which is meant?", doubt.choices, None, format_func=plain, key=f"{key}-{doubt}", **options
            )
            if choice is None:
                return None
            answer = doubt.choices[choice]
            # Answers about single rows and columns add up.
            answers[doubt.option] = (
                answers.get(doubt.option, {}) | answer if isinstance(answer, dict) else answer
            )
