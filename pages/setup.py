"""Describe the hospital, ask a question, and start the run."""

import streamlit as st

from carebound import words
from carebound.catalogue import scenario_type
from carebound.reports.sentences import QUESTIONS
from carebound.runner import ensure_runner
from carebound.settings import settings
from carebound.study import Study, default_study
from carebound.study.assumptions import unused_notes
from carebound.study.definition import blaming_the_model, built, revised
from carebound.study.framing import Framing
from carebound.study.setting import Setting
from engine.errors import InputError
from models.inputs import declared
from pages.widgets.draft import Draft, draft_for, start_draft
from pages.widgets.inputs_form import inputs_form, preset_and_currency
from pages.widgets.method_form import method_form
from pages.widgets.own_model import failure_form, is_timed, trial_notice
from pages.widgets.plan_form import plan_form
from pages.widgets.question_form import question_form
from pages.widgets.records_notice import records_notice, records_offer
from pages.widgets.runs import launch, ready
from pages.widgets.text import explained, plain
from pages.widgets.views import draw_preview

#: With so few, today's plan is in plain view.
_FEW_DECISIONS = 4
_NAMES = {
    "good_enough": "good plans",
    "trade_off": "trade-off",
    "best": "best plan",
    "shortlist": "shortlist",
    "what_if": "what if",
}


def hospital(draft: Draft) -> Study:
    st.header("1. Describe your hospital", anchor=False)
    preset_and_currency(draft)
    records_offer(draft)
    notice = st.container()
    under_tables = inputs_form(draft)
    study = built(
        Study,
        {
            "scenario": draft.scenario,
            "preset": draft.preset,
            "currency": draft.currency,
            "inputs": draft.inputs,
            "records": draft.records,
        },
    )
    setting = Setting(study)
    with notice:
        records_notice(study)
    labels, defaults = (
        declared(type(setting.scenario.inputs)),
        default_study(draft.scenario, draft.preset).inputs,
    )
    notes = st.container()
    for name, note in unused_notes(setting.scenario, defaults).items():
        notes.caption(plain(f"{labels[name].label}: {words.in_sentence(note)}"))
    usual = setting.plan(setting.today)
    draft.today = {name: value for name, value in draft.today.items() if name in usual}
    with st.expander("Today's plan", len(usual) <= _FEW_DECISIONS, key="today", on_change="rerun") as part:
        if part.open:
            st.caption("Every answer is compared with this.")
            plan = plan_form(setting, usual | draft.today, draft.key("today", usual))
            draft.today = {name: value for name, value in plan.items() if value != usual[name]}
    study = revised(study, today=draft.today)
    with under_tables or st.container(), explained():
        draw_preview(study)
    return study


def question(draft: Draft, study: Study) -> Study:
    setting = Setting(study)
    st.header("2. Ask a question", anchor=False)
    study = revised(study, question=question_form(draft, setting))
    framing = Framing(study)
    # Notices come and go. Outside a container they would move what follows, and fold its open parts.
    with st.container():
        with blaming_the_model("say what the question leaves out"):
            for caution in framing.scenario.cautions(framing.question):
                st.warning(plain(caution))
        trial_notice(framing.setting)
    method = method_form(draft, framing) | failure_form(draft, framing.setting)
    usual = f"{setting.scenario.title}: {_NAMES[draft.kind]}"
    draft.name = st.text_input("Name of the study", draft.name, 200, draft.key("name"), placeholder=usual)
    return revised(study, method=method, seed=draft.seed, name=draft.name.strip() or usual)


if "scenario" not in st.query_params:
    st.switch_page("home.py")
scenario = scenario_type(st.query_params["scenario"])
draft = draft_for(scenario.name)
with st.container(horizontal=True, vertical_alignment="center"):
    st.title(plain(scenario.title), anchor=False)
    if st.button("Reset to the defaults", help="Your changes are otherwise kept while this window is open."):
        draft = start_draft(default_study(scenario.name))
st.write(
    plain(scenario.summary) + " The defaults are illustrative, and run as they are." * (not draft.records)
)
try:
    study = question(draft, hospital(draft))
    framing = Framing(ready(study))
except InputError as error:
    st.bottom.error(plain(error))
else:
    with st.bottom, explained(), st.container(horizontal=True, vertical_alignment="center"):
        clicked = st.button("Run the study", type="primary")
        wait = words.duration(framing.seconds(framing.budget, settings().workers))
        forecast = f"about {wait}" if is_timed(framing.setting) else "timing the model"
        st.markdown(f"**{QUESTIONS[draft.kind]}** · {forecast}")
        if clicked:
            launch(study)
        ensure_runner(expecting=scenario.name)
