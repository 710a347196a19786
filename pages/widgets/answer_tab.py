"""Read the answer: the advice beside its picture, then the plans. How it was reached folds away."""

import streamlit as st

from carebound.figures import gallery
from carebound.reports import advice, sentences, tables, verdicts
from carebound.store import Record
from carebound.study.answer import Assessed
from carebound.study.cases import changed_study
from carebound.study.follow_ups import around, shortlist_of
from pages.widgets import window
from pages.widgets.opened import Opened, answer_of
from pages.widgets.pictures import draw_picture, how_it_was_reached, main_picture, remembered
from pages.widgets.runs import launch
from pages.widgets.text import bullets, data_grid, explained, figures, lead, plain, table
from pages.widgets.views import draw_plan

_TONES = {"better": "good", "worse": "bad"}
_LEVEL = {
    "the same": "The same as today",
    "about the same": "About the same as today",
    "too close to call": "Not clearly different from today",
}
_MAIN_FIGURES = 3


def while_running(record: Record) -> None:
    if answer := answer_of(record):
        st.write(plain(sentences.question(answer)))
        width = window.room()
        key = ("live", record.id, record.revision, width)
        if picture := remembered(key, lambda: gallery.main_picture(answer, width=width)):
            draw_picture(picture, "live")


def answer_tab(opened: Opened) -> None:
    answer = opened.answer
    left, right = st.columns([2, 3], gap="medium")
    with left, st.container(gap="xxsmall", key="headline"):
        if headline := sentences.headline(answer):
            lead(headline[0])
            bullets(headline[1:])
    with right, st.container(gap="xxsmall"):
        above = st.container(gap=None, key="open-plan")
        main_picture(opened)
    plan = None
    with above, explained():
        if (plan := opened.plan()) and not answer.question.cases:
            _main_figures(opened, plan)
    _plans(opened)
    if room := sentences.room_to_move(answer):
        st.subheader("Room to move", anchor=False)
        bullets(room)
    with st.expander("How sure is this?", key="sureness", on_change="rerun") as part:
        if part.open:
            bullets(sentences.sureness(answer))
            how_it_was_reached(opened)
    if plan:
        _plan_in_detail(opened, plan)


def _main_figures(opened: Opened, plan: Assessed) -> None:
    cells = []
    for output in advice.leading(advice.key_outputs(opened.answer), _MAIN_FIGURES):
        estimate = plan.outputs[output.name]
        outcome = verdicts.verdict(estimate, output)
        remark = _LEVEL.get(outcome) or f"{verdicts.difference(estimate, output)} than today"
        value = verdicts.value(estimate, output)
        cells.append((output.label, value, remark * (plan.role != "today"), _TONES.get(outcome, "")))
    if opened.place != opened.answer.suggested:
        st.markdown(f"**{plain(plan.label)}**: {plain(advice.orders(opened.answer, plan))}")
    figures(cells)


def _plans(opened: Opened) -> None:
    answer = opened.answer
    st.subheader("The cases" if answer.question.cases else "The plans", anchor=False)
    table(tables.plans_to_read(answer, [answer.plans[place] for place in tables.handful(answer)]))
    with st.expander("Every plan, to sort and open", key="all-plans", on_change="rerun") as part:
        if part.open:
            _plan_grid(opened)
    if answer.shortlist:
        with st.expander("Every candidate, and why it fell", key="candidates", on_change="rerun") as part:
            if part.open:
                data_grid(tables.candidates(answer, answer.shortlist), "Every candidate")


def _plan_grid(opened: Opened) -> None:
    answer, key, choose = opened.answer, opened.key("plans"), opened.choose

    def picked() -> None:
        for row in st.session_state[key]["selection"]["rows"]:
            choose(row)

    sheet = tables.plans_to_read(answer, answer.plans)
    data_grid(sheet, "The plans", key=key, on_select=picked, selection_mode="single-row")


def _plan_picker(opened: Opened) -> None:
    labels = [plan.label for plan in opened.answer.plans]
    key, choose = opened.key("picker"), opened.choose
    st.session_state[key] = opened.place
    st.selectbox(
        "Open plan",
        range(len(labels)),
        None,
        labels.__getitem__,
        key,
        placeholder="The plan you picked",
        on_change=lambda: choose(st.session_state[key] or 0),
        width=360,
    )


def _next_studies(opened: Opened, plan: Assessed) -> None:
    answer = opened.answer
    if not answer.good_enough or len(answer.free) > 2:
        tip = "A new study: how far two decisions can move, and still do nearly as well as this plan."
        if st.button("Map the good plans around it", help=tip):
            launch(around(opened.current_study(), answer, plan))
    if answer.noisy and len(answer.found) > 2 and not answer.shortlist:
        tip = "A new study, led by the first goal. Any other goal must be no worse than today's."
        if st.button("Shortlist these plans", help=tip):
            launch(shortlist_of(opened.current_study(), answer))


def _plan_in_detail(opened: Opened, plan: Assessed) -> None:
    answer = opened.answer
    st.header(f"{plain(plan.label)} in detail", anchor="detail")
    with explained(), st.container(horizontal=True, vertical_alignment="bottom"):
        _plan_picker(opened)
        if not opened.outdated and not answer.question.cases:
            _next_studies(opened, plan)
    st.markdown(f"**{plain(plan.description[:1].upper() + plan.description[1:])}**")
    if not opened.outdated:
        _plan_in_pictures(opened, plan)
    for warning in verdicts.cautions(plan) if opened.place != answer.suggested else []:
        st.warning(plain(warning))
    table(tables.outcomes(plan, answer.outputs, "Today's plan"))
    if price := verdicts.cost_of_a_qaly(plan, answer.outputs, "today"):
        st.write(plain(price))
    with st.expander("Every decision, beside today's"):
        table(tables.decisions(answer, plan))


def _plan_in_pictures(opened: Opened, plan: Assessed) -> None:
    """Drawn on request, since several more charts would hold up the answer's own."""
    with st.expander(
        "**See how this plan works**, in pictures", key="plan-pictures", on_change="rerun"
    ) as part:
        if part.open:
            with explained():
                today = opened.answer.plans[0].decisions
                draw_plan(changed_study(opened.study, plan.inputs, today), plan.decisions)
