"""On the form: the way to a hospital's records, and what a fit to them still needs."""

import streamlit as st

from carebound.catalogue import scenario_type
from carebound.draft.draft import Draft
from carebound.study import Study
from carebound.study.assumptions import backtest_verdict
from models.scenario import AnyScenario
from pages.widgets.text import bullets, plain


def records_offer(draft: Draft) -> None:
    if scenario_type(draft.scenario).fitting is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Use other records" if draft.fitted else "Start from your records"):
            st.switch_page("records.py", query_params={"scenario": draft.scenario})
        st.caption(
            plain(f"Fitted to {draft.fitted.evidence.source}.")
            if draft.fitted
            else "An extract fills in the inputs, and shows whether the model matches what happened."
        )


def records_notice(study: Study, scenario: AnyScenario) -> None:
    if (records := study.records) is None:
        return
    verdict = backtest_verdict(study, scenario)
    holds = records.backtest.passed and verdict == records.backtest.verdict
    (st.success if holds else st.warning)(plain(verdict))
    bullets(records.asks)
