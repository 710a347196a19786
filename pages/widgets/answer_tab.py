"""Read the answer: sentences first, then the picture, then the plans."""

import streamlit as st

from carebound.figures import gallery
from carebound.reports import sentences, tables, verdicts
from carebound.store import Record
from carebound.study.answer import Assessed
from carebound.study.follow_ups import around, shortlist_of
from pages.widgets.opened import Opened, answer_of
from pages.widgets.pictures import draw_picture, how_it_was_reached, main_picture, remembered
from pages.widgets.runs import launch
from pages.widgets.text import bullets, data_grid, explained, figure, lead, plain, table
from pages.widgets.views import draw_plan

_TONES = {"better": "good", "worse": "bad"}
_LEVEL = {"the same": "The same as today", "too close to call": "Not clearly different from today"}


def while_running(record: Record) -> None:
    if answer := answer_of(record):
        st.write(plain(sentences.question(answer)))
        if picture := remembered(("live", record.id, record.revision), lambda: gallery.main_picture(answer)):
            draw_picture(picture, "live")


def answer_tab(opened: Opened) -> None:
    answer = opened.answer
    headline = sentences.headline(answer)
    if headline:
        with st.container(gap="xxsmall", key="headline"):
            lead(headline[0])
            bullets(headline[1:])
    left, right = st.columns([5, 2], gap="medium")
    with left:
        main_picture(opened)
    plan = None
    with right, st.container(border=True, key="open-plan"), explained():
        _plan_picker(opened)
        if plan := opened.plan():
            _plan_card(opened, plan)
    parts = {"How sure is this?": sentences.sureness(answer), "Room to move": sentences.room_to_move(answer)}
    parts = {title: lines for title, lines in parts.items() if lines}
    for column, (title, lines) in zip(st.columns(len(parts) or 1, gap="medium"), parts.items(), strict=False):
        with column:
            st.subheader(title, anchor=False)
            bullets(lines)
    how_it_was_reached(opened)
    _all_plans(opened)
    if plan:
        _plan_in_detail(opened, plan)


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
    )


def _plan_card(opened: Opened, plan: Assessed) -> None:
    answer = opened.answer
    st.markdown(f"**{plain(plan.description[:1].upper() + plan.description[1:])}**")
    for output in sentences.key_outputs(answer):
        estimate = plan.outputs[output.name]
        outcome = verdicts.verdict(estimate, output)
        remark = (
            f"{verdicts.difference(estimate, output)} than today" if outcome in _TONES else _LEVEL[outcome]
        )
        figure(
            output.label,
            verdicts.value(estimate, output),
            remark * (plan.role != "today"),
            _TONES.get(outcome, ""),
        )
    for warning in verdicts.cautions(plan) if opened.place != answer.suggested else []:
        st.warning(plain(warning))
    st.markdown("[See it in detail](#detail)")
    if not answer.good_enough or len(answer.free) > 2:
        tip = "A new study: how far two decisions can move, and still do nearly as well as this plan."
        if st.button("Map the good plans around it", help=tip, width="stretch"):
            launch(around(opened.study, answer, plan))


def _all_plans(opened: Opened) -> None:
    answer, key, choose = opened.answer, opened.key("plans"), opened.choose

    def picked() -> None:
        for row in st.session_state[key]["selection"]["rows"]:
            choose(row)

    st.subheader("Some plans to look at" if answer.good_enough else "The plans", anchor=False)
    sheet = tables.plans_to_read(answer, answer.plans)
    data_grid(sheet, "The plans", key=key, on_select=picked, selection_mode="single-row")
    if answer.shortlist:
        with st.expander("Every candidate, and why it fell", key="candidates", on_change="rerun") as part:
            if part.open:
                data_grid(tables.candidates(answer, answer.shortlist), "Every candidate")
    elif answer.noisy and len(answer.found) > 2:
        tip = "A new study, led by the first goal. Any other goal must be no worse than today's."
        with explained():
            if st.button("Shortlist these plans", help=tip):
                launch(shortlist_of(opened.study, answer))


def _plan_in_detail(opened: Opened, plan: Assessed) -> None:
    answer = opened.answer
    st.header(f"{plain(plan.label)} in detail", anchor="detail")
    table(tables.outcomes(plan, answer.outputs, "Today's plan"))
    if price := verdicts.cost_of_a_qaly(plan, answer.outputs, "today"):
        st.write(plain(price))
    with st.expander("Every decision, beside today's"):
        table(tables.decisions(answer, plan))
    with explained():
        draw_plan(opened.current_study(), plan.decisions)
