"""Choose a scenario."""

import streamlit as st

from carebound import examples
from carebound.catalogue import scenario_types
from carebound.reports.sentences import DISCLAIMER
from carebound.study.definition import default_study, revised
from models.scenario import AnyScenario, Scenario
from pages.widgets.gate import current_user
from pages.widgets.runs import launch
from pages.widgets.study_file import study_file_opener
from pages.widgets.text import explained, plain


def card(scenario: type[AnyScenario]) -> None:
    st.subheader(plain(scenario.title), anchor=False)
    if picture := examples.picture(scenario.name):
        st.image(picture, width="stretch", alt="The answer to its example")
    st.write(plain(scenario.summary))
    with explained(), st.container(height="stretch", horizontal=True, vertical_alignment="bottom"):
        if st.button("Start", key=f"start-{scenario.name}", type="primary"):
            st.switch_page("setup.py", query_params={"scenario": scenario.name})
        if st.button("See an example" if picture else "Run an example", key=f"example-{scenario.name}"):
            if id := examples.stored(scenario.name, current_user()):
                st.switch_page("study.py", query_params={"id": id})
            launch(revised(default_study(scenario.name), name=f"{scenario.title}: an example"))


with st.container(horizontal=True, vertical_alignment="center"):
    st.title("What do you need to decide?", anchor=False)
    study_file_opener()
st.write("See an example, or start with its figures and put in your own.")

scenarios, problems = scenario_types()
topics = dict.fromkeys(scenario.topic for scenario in scenarios)
for topic in sorted(topics, key=lambda topic: topic == Scenario.topic):
    st.header(plain(topic), anchor=False)
    cards = st.grid(4, min_column_width=260)
    for scenario in scenarios:
        if scenario.topic == topic:
            with cards.container(border=True, height="stretch", gap="xsmall", key=f"card-{scenario.name}"):
                card(scenario)

for problem in problems:
    st.warning(f"One of this hospital's own models cannot be used. {plain(problem)}")
st.caption(DISCLAIMER)
