"""The button that gives a finished study more runs."""

import streamlit as st

from carebound import words
from carebound.settings import settings
from carebound.study.definition import revised
from carebound.study.framing import Framing
from carebound.study.further import further
from pages.widgets.fields import number_field
from pages.widgets.opened import Opened
from pages.widgets.runs import launch
from pages.widgets.text import explained

_NAMED = " (searched further)"


def search_further(opened: Opened) -> None:
    """Asks for a number of runs, and starts a new study. This one stays as it is."""
    record, study = opened.record, opened.study
    with st.popover("Search further", key=f"further-{record.id}", on_change="rerun") as box, explained():
        if not box.open:
            return
        framing = Framing(study)
        runs = number_field("More simulation runs", 2 * framing.budget, True, f"more-runs-{record.id}")
        longer = further(study, runs)
        if longer.method.earlier:
            how, new = f"It goes on from this study's {opened.answer.evaluations:,} runs", runs
        else:
            new = framing.budget + runs
            how = f"This search cannot reuse its runs, so it starts again with {new:,}"
        wait = words.duration(framing.seconds(new, settings().workers))
        st.caption(f"{how}, and takes about {wait}. The result is a new study.")
        if st.button("Start", type="primary", key=f"start-further-{record.id}"):
            name = record.name.removesuffix(_NAMED) + _NAMED
            launch(revised(longer, name=name), after=record.id if longer.method.earlier else None)
