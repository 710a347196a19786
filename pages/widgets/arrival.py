"""What a browser does for a new page, and Streamlit does not: open at its top, one step on from the last."""

import hashlib
from pathlib import Path

import streamlit as st

_SCRIPT = (Path(__file__).parents[1] / "assets" / "arrival.js").read_text("utf-8")


def arrive(path: str) -> None:
    """The browser runs a script again only when its text changes, and this one's changes with the address."""
    # A link can hold anything, so only its digest is sent.
    address = hashlib.sha256(ascii((path, sorted(st.query_params.items()))).encode()).hexdigest()
    st.html(f'<script data-address="{address}">{_SCRIPT}</script>', unsafe_allow_javascript=True)
