"""The dashboard. Start it with `carebound`, or with `streamlit run app.py`."""

from pathlib import Path

import streamlit as st

from carebound.server import app_options

app = st.App(Path(__file__).resolve().parent / "pages" / "_shell.py", **app_options())
