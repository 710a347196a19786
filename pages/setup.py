"""Describe the hospital, ask a question, and start the run."""

import streamlit as st

from carebound import words
from carebound.catalogue import scenario_type, versions_pinned
from carebound.draft.form import Form
from carebound.draft.opening import reset
from carebound.draft.reading import Reading
from carebound.study.assumptions import unused_notes
from carebound.study.questions.solved import SolvedPlans
from models.question import Kind
from pages.widgets.binding import bind, watch_for_retyping
from pages.widgets.draft import OpenDraft, open_draft
from pages.widgets.fields import setting_of
from pages.widgets.grid import watch_tables
from pages.widgets.inputs_form import InputsForm, preset_and_currency
from pages.widgets.method_form import MethodForm
from pages.widgets.own_model import trial_notice
from pages.widgets.question_form import question_form
from pages.widgets.records_notice import records_notice, records_offer
from pages.widgets.run_bar import run_bar
from pages.widgets.study_file import study_file_opener
from pages.widgets.text import explained, plain
from pages.widgets.today_form import today_form
from pages.widgets.views import draw_preview

# Notices come and go. Each has a container, or it would move what follows and fold the parts that are open.


def heading(opened: OpenDraft) -> None:
    scenario = scenario_type(opened.draft.scenario)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(plain(scenario.title), anchor=False)
        study_file_opener()
        if st.button(
            "Reset to the defaults", help="Otherwise what you type is kept for you, even if you leave."
        ):
            with opened.editing() as draft:
                reset(draft)
            st.rerun()
    illustrative = " The defaults are illustrative, and run as they are." * (not opened.draft.fitted)
    st.write(plain(scenario.summary) + illustrative)


def hospital(opened: OpenDraft, form: Form) -> None:
    reading = form.reading
    st.header("1. Describe your hospital", anchor=False)
    preset_and_currency(opened)
    records_offer(opened.draft)
    with st.container():
        if reading:
            records_notice(reading.study, reading.setting.scenario)
    under_tables = InputsForm(opened, reading.study.records if reading else None).draw()
    with st.container():
        if reading and form.hospital_is_valid:
            unused_inputs(reading)
    if reading:
        today_form(opened, reading)
    with under_tables or st.container(), explained():
        if reading:
            with st.container():
                if not form.hospital_is_valid:
                    st.caption("What follows is drawn from the inputs as they last made sense.")
            draw_preview(reading.study)


def unused_inputs(reading: Reading) -> None:
    for name, note in unused_notes(reading.setting.scenario, reading.draft.defaults).items():
        about = reading.hospital.about(name)
        if not about.sets_limits_on:
            st.caption(plain(f"{about.label}: {words.in_sentence(note)}"))


def question(opened: OpenDraft, form: Form) -> None:
    if form.asking is None:
        return
    st.header("2. Ask a question", anchor=False)
    solved: dict[Kind, str] = {}
    if form.framing and SolvedPlans.solver_for(form.framing):
        solved[form.asking.kind] = "What one goal costs in another, by an exact solver or MOPBnB."
    question_form(opened, form.asking, solved)
    with st.container():
        if form.framing and form.hospital_is_valid:
            trial_notice(form.framing.setting)
    with st.container():
        if form.framing:
            MethodForm(opened, form.framing).draw()
    name = opened.draft.name
    key = bind(opened, "name", name, setting_of(lambda draft: draft, "name"))
    st.text_input("Name of the study", name, 200, key, placeholder=opened.draft.usual_name)


if "scenario" not in st.query_params:
    st.switch_page("home.py")
with versions_pinned():
    opened = open_draft(scenario_type(st.query_params["scenario"]).name)
    opened.uploads_waiting = ()
    watch_for_retyping()
    watch_tables()
    heading(opened)
    form = Form(opened.draft)
    hospital(opened, form)
    question(opened, form)
    run_bar(opened, form)
