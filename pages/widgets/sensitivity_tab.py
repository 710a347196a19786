"""Test the assumptions behind the open plan."""

from functools import partial

import streamlit as st

from carebound.analysis.sensitivity import Request, Sensitivity, uncertain_inputs
from carebound.figures import tornado
from carebound.own.model import OwnModel
from carebound.reports.robustness import outcomes_to_test, robustness
from carebound.store import Record, Store
from carebound.study.answer import Answer
from carebound.study.setting import Setting
from models.scenario import Output
from pages.widgets.fields import KEPT
from pages.widgets.opened import Opened, answer_of
from pages.widgets.runs import child_job, follow
from pages.widgets.text import bullets, chart, lead


def sensitivity_tab(opened: Opened) -> None:
    answer = opened.answer
    st.write("Would a plan still beat today's if the inputs were wrong?")
    if opened.outdated:
        st.info("Only tests that were stored with this study are shown. Run it again to make another.")
        for place, stored in enumerate(opened.stored("sensitivity")):
            _draw(answer, stored, answer.goals[0], f"tornado-{place}")
        return
    label, decisions = opened.named
    apart = {it.label for it in answer.plans if it.inputs}
    plans = {label: decisions} | {it.label: it.decisions for it in answer.plans}
    plans = {name: it for name, it in plans.items() if it != answer.plans[0].decisions and name not in apart}
    setting = Setting(opened.current_study())
    offered = [uncertain.label for uncertain in uncertain_inputs(setting)]
    if not plans or not offered:
        st.info("This needs a plan other than today's, and an input that can vary by degrees.")
        return
    left, middle, right = st.columns(3)
    label = left.selectbox("Plan", plans, key=opened.key(f"tested-{label}"), **KEPT)
    outputs = {output.label: output for output in [*outcomes_to_test(answer), *answer.outputs]}
    output = outputs[middle.selectbox("Outcome", outputs, key=opened.key("outcome"), **KEPT)]
    spread = right.slider(
        "Each input may be wrong by", 5, 50, 20, 5, "%d%%", key=opened.key("spread"), **KEPT
    )
    key = opened.key("varied")
    varied = st.multiselect("Uncertain inputs", offered, key=key, placeholder=f"All {len(offered)}", **KEPT)
    request = Request(
        study=opened.study,
        edition=answer.edition,
        label=label,
        plan=plans[label],
        spread=spread / 100,
        inputs=varied or None,
    )
    # A study's first test starts by itself, so that the tab opens on a picture. An own model may be slow.
    quick = OwnModel.of(setting.scenario) is None and not opened.record.deleted
    first = quick and not Store().records(kind="sensitivity", parent=opened.record.id, limit=1)
    job = child_job("sensitivity", request, opened.record.id, submit=first)
    if job is None:
        if st.button("Test the assumptions", type="primary"):
            child_job("sensitivity", request, opened.record.id)
            st.rerun()
        for stored in opened.stored("sensitivity")[:1]:
            st.subheader("The last test, with other settings", anchor=False)
            _draw(answer, stored, output, "tornado")
        return
    follow(job, partial(_draw_so_far, opened.record, output))
    if not job.active and (result := Store().result(job.id)):
        _draw(answer, result, output, "tornado")


def _draw_so_far(study: Record, output: Output, job: Record) -> None:
    if (stored := Store().result(job.id)) and (answer := answer_of(study)):
        _tornado(Sensitivity.model_validate_json(stored), answer.outputs.index(output), output, "live")


def _tornado(result: Sensitivity, place: int, output: Output, key: str) -> None:
    if result.moving(place):
        chart(tornado.tornado_figure(result, place, output), "Tornado chart of the inputs", key)
        st.caption(tornado.CAPTION)


def _draw(answer: Answer, stored: str, output: Output, key: str) -> None:
    result, place = Sensitivity.model_validate_json(stored), answer.outputs.index(output)
    lines = robustness(answer, result, output)
    lead(lines[0])
    _tornado(result, place, output, key)
    bullets(lines[1:])
