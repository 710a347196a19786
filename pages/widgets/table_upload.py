"""Accepting uploaded tables into a draft."""

import streamlit as st

from carebound.draft.replacing import Rows, consequences_of, upload
from pages.widgets.draft import OpenDraft
from pages.widgets.text import plain


def uploader_key(opened: OpenDraft, place: str) -> str:
    """It changes when an upload is accepted, which gives an empty uploader."""
    counter = f"uploads-{opened.draft.scenario}-{place}"
    return f"{counter}-{st.session_state.get(counter, 0)}"


def accept_upload(opened: OpenDraft, place: str, tables: dict[str, Rows], label: str, title: str) -> None:
    """Says what else using these tables would change or break, and offers to use them."""
    effects, problem = consequences_of(opened.draft, tables)
    opened.uploads_waiting += (label,)
    if effects:
        st.info(plain(effects))
    if problem:
        # Not a refusal: tables that name each other have to be replaced one after the other.
        st.warning(f"If you use this, it must be mended before a run. {plain(problem)}")
    if st.button(label, type="primary", key=f"{uploader_key(opened, place)}-use"):
        with opened.editing() as draft:
            upload(draft, tables, title)
        counter = f"uploads-{opened.draft.scenario}-{place}"
        st.session_state[counter] = st.session_state.get(counter, 0) + 1
        st.rerun()
