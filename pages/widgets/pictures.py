"""The answer's main picture, with its controls. A click on it opens a plan."""

from collections.abc import Callable
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from carebound import words
from carebound.figures import gallery, level_set, plans
from carebound.figures.gallery import Picture
from carebound.study.answer import Answer, GoodEnough
from carebound.study.definition import revised
from carebound.study.follow_ups import budget_ladder
from carebound.study.framing import Framing
from pages.widgets.opened import Opened
from pages.widgets.text import chart, explained, plain
from pages.widgets.window import room

#: How much of the page's width the main picture has, beside the advice.
_MAIN_SHARE = 0.6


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
    if (mapped := opened.answer.mapped) and mapped.good_enough:
        _level_set(opened, mapped, mapped.good_enough)
        return
    shown = opened.place, room(_MAIN_SHARE)
    picture = remembered((opened.key("main"), *shown), lambda: gallery.main_picture(opened.answer, *shown))
    if picture:
        _clickable(opened, picture.figure, picture.title)
        st.caption(plain(f"{picture.caption} Click a plan to open it."))
    if opened.answer.trade_off and len(opened.answer.found) > 1:
        _budget_slider(opened)


def _clickable(opened: Opened, figure: go.Figure, alt: str) -> None:
    """A click on a plan opens it. A click on anything else is left in the state as a spot."""
    key, spot, choose = opened.key("picture"), opened.key("spot"), opened.choose

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][-1:]:
            if place := point.get("customdata"):
                choose(int(place[0] if isinstance(place, list) else place["0"]))
            else:
                st.session_state[spot] = point.get("x"), point.get("y")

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


def _level_set(opened: Opened, answer: Answer, result: GoodEnough) -> None:
    # The controls go under the picture, so that the picture is on the first screen.
    picture = st.container(gap="xxsmall")
    places = axes_picker(answer, opened.key("axes"))
    many = len(answer.free) > 2
    modes = ["A slice through the open plan", "Share of good plans behind each cell"]
    if many and len(result.maintained.lower):
        mode = st.radio("Show", modes, horizontal=True, key=opened.key("mode"), label_visibility="collapsed")
        if mode == modes[1]:
            figure = level_set.share_figure(answer, result.maintained, places, "good enough")
            with picture:
                chart(figure, "Share of good plans behind each cell", opened.key("shares"))
                st.caption(gallery.SHARES)
            return
    if spot := st.session_state.pop(opened.key("spot"), None):
        with explained():
            clicked = level_set.Slice(answer, places, opened.named[1]).plan_at(*spot)
            opened.choose(Framing(revised(opened.current_study(), question=answer.question)).settled(clicked))
    label, through = opened.named
    view = level_set.Slice(answer, places, through)
    steps = [step.iteration for step in result.steps]
    step = st.session_state.get(opened.key("step"), steps[-1])
    shown = None if step == steps[-1] else step
    key = (opened.key("slice"), places, through, shown)
    figure = remembered(key, lambda: level_set.slice_figure(view, result, shown))
    caption = (
        gallery.room_caption(answer) if opened.answer.room else gallery.SLICE.format(plan=f"“{label}”") * many
    )
    with picture:
        _clickable(opened, figure, "Map of the plans that are good enough, not yet sure and ruled out")
        st.caption(plain(caption + " Click anywhere to open the plan there." * (not opened.outdated)))
    if len(steps) > 1 and not opened.answer.room:
        st.select_slider("Replay the search, step by step", steps, steps[-1], key=opened.key("step"))


def _budget_slider(opened: Opened) -> None:
    """A ceiling on one goal picks the plan that is best on another."""
    answer = opened.answer
    capped = next((goal for goal in answer.goals if goal.role == "cost"), answer.goals[0])
    wanted = next(goal for goal in answer.goals if goal != capped)
    ladder = budget_ladder(answer, capped, wanted)
    if len(ladder) < 2:
        return
    key, choose = opened.key("budget"), opened.choose
    st.session_state[key] = next(
        (at for at in ladder if at == opened.place), st.session_state.get(key, ladder[-1])
    )
    side = "at most" if capped.better == "lower" else "at least"
    goal, ceiling = (words.in_sentence(output.label) for output in (wanted, capped))
    amounts = {at: words.amount(answer.plans[at].outputs[capped.name].mean, capped.unit, 4) for at in ladder}
    labels = {at: plain(f"{amount} ({answer.plans[at].label})") for at, amount in amounts.items()}
    st.select_slider(
        plain(f"Open the best plan for {goal}, with {ceiling} {side}"),
        ladder,
        format_func=labels.__getitem__,
        key=key,
        on_change=lambda: choose(st.session_state[key]),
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
