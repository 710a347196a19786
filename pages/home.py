"""Choose a scenario."""

import streamlit as st

from carebound.catalogue import scenario_types
from carebound.reports.sentences import DISCLAIMER
from pages.widgets.text import plain

st.title("What do you need to decide?", anchor=False)
st.write("Choose a decision. Each runs as it is with example figures, and you can put in your own.")

scenarios, problems = scenario_types()
cards = st.grid(3, min_column_width=280)
for scenario in scenarios:
    with cards.container(border=True, height="stretch", key=f"card-{scenario.name}"):
        st.subheader(plain(scenario.title), anchor=False)
        st.write(plain(scenario.summary))
        with st.container(height="stretch", vertical_alignment="bottom"):
            if st.button("Start", key=f"start-{scenario.name}", type="primary"):
                st.switch_page("setup.py", query_params={"scenario": scenario.name})

for problem in problems:
    st.warning(f"One of this hospital's own models cannot be used. {plain(problem)}")
st.caption(DISCLAIMER)
