"""Runs before every page: the sign-in check, the look, and the navigation."""

from pathlib import Path

import streamlit as st

from pages.widgets.arrival import arrive
from pages.widgets.binding import take_in_changes
from pages.widgets.gate import admit, show_account
from pages.widgets.text import explained
from pages.widgets.window import watch_window

ASSETS = Path(__file__).parent / "assets"

# The icon is set first and from a file, because Streamlit fetches a Material one from the internet.
st.set_page_config(page_title="Carebound", page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.html(ASSETS / "style.css")
admit()
st.logo(str(ASSETS / "logo.svg"))
page = st.navigation(
    [
        st.Page("home.py", title="New study", default=True),
        st.Page("studies.py", title="Studies"),
        st.Page("files.py", title="Shortlist from files"),
        st.Page("lab.py", title="Method lab"),
        st.Page("setup.py", title="Set up a study", visibility="hidden"),
        st.Page("records.py", title="Start from your records", visibility="hidden"),
        st.Page("study.py", title="Study", visibility="hidden"),
    ],
    position="top",
)
# The foot is drawn first, so that a page which stops early still has it.
body = st.container()
show_account()
arrive(page.url_path)
watch_window()
with body, explained():
    take_in_changes((page.url_path, st.query_params.to_dict()))
    page.run()
