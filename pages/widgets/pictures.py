"""The answer's main picture, with its controls. A click on it opens a plan."""

from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from carebound import words
from carebound.figures import gallery, level_set, plans
from carebound.figures.gallery import Picture
from carebound.study.answer import Answer, GoodEnough, sign
from carebound.study.framing import Framing
from engine.space import Plan
from pages.widgets.opened import Opened
from pages.widgets.text import chart, explained, plain


def draw_picture(picture: Picture, key: str) -> None:
    with st.container(gap="xsmall"):
        st.markdown(f"**{picture.title}**")
        chart(picture.figure, picture.title, key)
        if picture.caption:
            st.caption(plain(picture.caption))


@st.cache_resource(max_entries=64, show_spinner=False)
def remembered(key: tuple[Any, ...], _make: Callable[[], Any]) -> Any:
    """Figures are slow to build, and every click reruns the page."""
    return _make()


def main_picture(opened: Opened) -> None:
    if opened.answer.good_enough:
        _level_set(opened, opened.answer.good_enough)
        return
    place = opened.place
    picture = remembered((opened.key("main"), place), lambda: gallery.main_picture(opened.answer, place))
    if picture:
        _clickable(opened, picture.figure, picture.title)
        st.caption(f"{picture.caption} Click a plan to open it.")
    if opened.answer.trade_off and len(opened.answer.found) > 1:
        _budget_slider(opened)


def _clickable(
    opened: Opened, figure: go.Figure, alt: str, plan_at: Callable[..., Plan] | None = None
) -> None:
    key = opened.key("picture")

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][-1:]:
            if place := point.get("customdata"):
                opened.choose(int(place[0] if isinstance(place, list) else place["0"]))
            elif plan_at:
                with explained():
                    opened.choose(plan_at(point["x"], point["y"]))

    chart(figure, alt, key, on_select=clicked, selection_mode="points")


def axes_picker(answer: Answer, key: str) -> tuple[int, ...]:
    places = gallery.telling_axes(answer)
    if len(answer.free) <= 2:
        return places
    labels = dict(enumerate(axis.label for axis in answer.free))
    left, right = st.columns(2)
    across = left.selectbox("Across", labels, places[0], labels.__getitem__, f"{key}-across")
    others = [place for place in labels if place != across]
    start = others.index(places[1]) if places[1] in others else 0
    return across, right.selectbox("Up", others, start, labels.__getitem__, f"{key}-up")


def _level_set(opened: Opened, result: GoodEnough) -> None:
    answer = opened.answer
    places = axes_picker(answer, opened.key("axes"))
    many = len(answer.free) > 2
    modes = ["A slice through the open plan", "Share of good plans behind each cell"]
    if many and len(result.maintained.lower):
        mode = st.radio("Show", modes, horizontal=True, key=opened.key("mode"), label_visibility="collapsed")
        if mode == modes[1]:
            figure = level_set.share_figure(answer, result.maintained, places, "good enough")
            chart(figure, "Share of good plans behind each cell", opened.key("shares"))
            st.caption(gallery.SHARES)
            return
    label, through = opened.named
    view = level_set.Slice(answer, places, through)
    steps = [step.iteration for step in result.steps]
    step = st.session_state.get(opened.key("step"), steps[-1])
    shown = None if step == steps[-1] else step
    key = (opened.key("slice"), places, through, shown)
    figure = remembered(key, lambda: level_set.slice_figure(view, result, shown))

    def plan_at(x: float, y: float) -> Plan:
        return Framing(opened.study).settled(view.plan_at(x, y))

    _clickable(opened, figure, "Map of the plans that are good enough, not yet sure and ruled out", plan_at)
    st.caption(
        plain(gallery.SLICE.format(plan=f"“{label}”") * many + " Click anywhere to open the plan there.")
    )
    if len(steps) > 1:
        st.select_slider("Replay the search, step by step", steps, steps[-1], key=opened.key("step"))


def _budget_slider(opened: Opened) -> None:
    """A ceiling on one goal picks the plan that is best on another."""
    answer = opened.answer
    capped = next((goal for goal in answer.goals if goal.role == "cost"), answer.goals[0])
    wanted = next(goal for goal in answer.goals if goal != capped)
    places = [at for at, plan in enumerate(answer.plans) if plan.role == "found" and not plan.broken]
    spend, loss = (
        np.array([sign(goal) * answer.plans[at].outputs[goal.name].mean for at in places])
        for goal in (capped, wanted)
    )
    # Of two levels that print alike, the looser stays.
    levels = {words.amount(sign(capped) * level, capped.unit, 4): level for level in np.sort(spend).tolist()}
    if len(levels) < 2:
        return
    key = opened.key("budget")

    def moved() -> None:
        within = np.flatnonzero(spend <= levels[st.session_state[key]])
        opened.choose(places[within[loss[within].argmin()]])

    side = "at most" if capped.better == "lower" else "at least"
    label = (
        "Open the best plan for {} with {} ".format(*(words.in_sentence(it.label) for it in (wanted, capped)))
        + side
    )
    st.select_slider(
        plain(label), list(levels), list(levels)[-1], format_func=plain, key=key, on_change=moved
    )


def how_it_was_reached(opened: Opened) -> None:
    answer = opened.answer
    with st.grid(2, min_column_width=440, gap="medium"):
        for place, picture in enumerate(
            remembered((opened.key("further"),), lambda: gallery.further_pictures(answer))
        ):
            draw_picture(picture, f"further-{place}")
    if answer.trade_off and answer.trade_off.retained and answer.found:
        with st.expander(
            "Where these plans lie among the decisions", key="retained", on_change="rerun"
        ) as part:
            if part.open:
                places = axes_picker(answer, opened.key("axes"))
                figure = plans.retained_figure(answer, answer.trade_off.retained, places)
                chart(figure, "The retained boxes", opened.key("retained"))
                st.caption("Shading marks the regions that the search retained to the end.")
