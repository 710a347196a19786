"""What the lab shows of a race, of a replay, and of the adaptive searches."""

import math
from contextlib import suppress

import streamlit as st

from carebound import words
from carebound.lab import figures
from carebound.lab.experiments import Landscape, Replay
from carebound.lab.race import HELD_OUT, Standings
from carebound.lab.replay import Film, Frame
from carebound.store import Record, Store
from engine.adaptive_search import FRAMEWORKS, RADIUS, TARGET, Scaling, scaling
from engine.errors import InputError
from pages.widgets.pictures import remembered
from pages.widgets.text import bullets, chart, table

_DIMENSIONS = (1, 2, 5, 10, 15, 20, 25, 30)
_RUNS = 200
_FRAMEWORK_TITLES = {"HAS-E": "Hesitant adaptive search with estimation", "QAS": "Quantile adaptive search"}


def show_landscape(landscape: Landscape) -> None:
    with suppress(InputError):  # The form says what is wrong.
        figure = remembered((landscape,), lambda: figures.landscape_figure(landscape))
        chart(figure, "The function's values", "landscape")
        st.caption("The function in two dimensions, without noise. Darker is better.")


def show_race(record: Record) -> None:
    if not record.revision:
        return
    standings = remembered(
        (record.id, record.revision), lambda: Standings.model_validate_json(_stored(record))
    )
    chart(figures.race_figure(standings), "Estimated and true value against evaluations", f"race-{record.id}")
    caption = (
        "A line is the median over seeds of the answer so far. Its band holds at least their middle half. "
        f"{'Lower' if standings.sign > 0 else 'Higher'} is better. "
    )
    if standings.simulated:
        caption += f"The right side is the mean of {HELD_OUT} runs, the same for every plan. "
    if any(math.isinf(lane.true.max()) for lane in standings.lanes):
        caption += "A line has a gap where most answers broke a limit. "
    st.caption(caption + "The table ranks the final answers by the right side.")
    table(figures.race_table(standings))


def show_replay(record: Record) -> None:
    if not record.revision:
        return
    film = remembered((record.id, record.revision), lambda: Film.model_validate_json(_stored(record)))
    landscape = Replay.model_validate(Store().spec(record.id)).landscape
    step = len(film.frames)
    if not record.active and step > 1:
        step = st.slider("Step of the search", 1, step, step, key=f"step-{record.id}-{record.revision}")
    frame = film.frames[step - 1]
    picture, facts = st.columns([2, 1])
    with picture:
        figure = figures.replay_figure(landscape, film.threshold, frame)
        chart(figure, "PBnB's boxes over the function's true contours", f"replay-{record.id}")
    with facts:
        st.markdown(f"**After {frame.evaluations:,} evaluations**")
        bullets(_facts(frame, film.threshold))
        st.caption("Shares are of the whole space. The truth is taken from a fine grid.")


def _stored(record: Record) -> str:
    return Store().result(record.id) or ""


def _facts(frame: Frame, threshold: float) -> list[str]:
    low, high = frame.threshold_interval
    found = "has not yet bounded it"
    if math.isfinite(low) and math.isfinite(high):
        found = f"puts it between {words.number(low, 4)} and {words.number(high, 4)}"
    facts = [
        f"Maintained {frame.maintained.share:.1%}, wrongly {frame.wrongly_maintained:.2%}.",
        f"Pruned {frame.pruned.share:.1%}, wrongly {frame.wrongly_pruned:.2%}.",
        f"Undecided {frame.undecided.share:.1%}.",
        f"The true edge is at {words.number(threshold, 4)}. PBnB {found}.",
    ]
    if sure := frame.guarantee:
        facts.append(
            f"It claims, with {sure.confidence:.0%} confidence, at most {sure.wrongly_maintained:.2%} "
            f"wrongly maintained and {sure.wrongly_pruned:.2%} wrongly pruned."
        )
    return [*facts, *frame.notes]


@st.cache_data(show_spinner="Running the searches")
def _scaling(framework: str) -> list[Scaling]:
    return [scaling(framework, dimension, _RUNS, seed=1) for dimension in _DIMENSIONS]


def show_theory() -> None:
    st.write(
        "A search that could sample its own improving level set exactly would need iterations in proportion "
        "to the dimension. That can be done on the sphere, whose level sets are balls. Random search needs "
        "ten times as many samples for each further dimension."
    )
    for column, framework in zip(st.columns(len(FRAMEWORKS)), FRAMEWORKS, strict=True):
        with column:
            st.markdown(f"**{_FRAMEWORK_TITLES[framework]} ({framework})**")
            chart(
                figures.scaling_figure(_scaling(framework)),
                f"{framework}: iterations by dimension",
                framework,
            )
    st.caption(
        f"Means of {_RUNS} runs, with two standard errors, from a ball of radius {RADIUS:g} down to a value "
        f"of {TARGET:g}. The bounds are on the expected iterations, from Linz (2018), chapter 4."
    )
