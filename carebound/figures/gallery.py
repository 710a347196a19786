"""An answer's pictures as they first appear: while it runs, and in its report."""

from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from carebound import words
from carebound.figures import candidates, cases, level_set, plans
from carebound.figures.steps import survivors_figure
from carebound.figures.style import WIDE
from carebound.reports.advice import key_outputs, leading
from carebound.study.answer import Answer
from carebound.study.bounds import requirements_of

SLICE = "A slice: the decisions not drawn are held as in {plan}. Other slices look different."
SHARES = "Darker cells have more good plans behind them, counting every value of the decisions not drawn."
RANGES = "Each bar spans the good plans. The ranges do not combine freely."
FRONTIER = "Both goals are changes from today, and the {corner} is best."
PARALLEL = "Each line is a plan that no other found beats on every goal. Higher on the picture is better."
CANDIDATES = "Of the plans checked, none beats those on the line on both counts."
INTERVALS = " Thin bars are 95% intervals."


class Picture(NamedTuple):
    title: str
    caption: str
    figure: go.Figure


def telling_axes(answer: Answer) -> tuple[int, ...]:
    """The two free decisions along which good plans are most confined."""
    places = np.arange(len(answer.free))
    if answer.good_enough and len(places) > 2 and len((good := answer.good_enough.maintained).lower):
        sides = answer.space.sides(good.lower, good.upper)
        places = np.argsort(np.average(sides, axis=0, weights=sides.prod(axis=1)), kind="stable")
    elif len(places) > 2:
        places = np.argsort([axis.kind == "choice" for axis in answer.free], kind="stable")
    return tuple(sorted(places[:2].tolist()))


def frontier_caption(answer: Answer) -> str:
    if len(answer.goals) > 2:
        return PARALLEL
    across, up = (goal.better == "lower" for goal in answer.goals)
    corner = f"{'bottom' if up else 'top'} {'left' if across else 'right'}"
    return FRONTIER.format(corner=corner) + (INTERVALS if answer.noisy and answer.found else "")


def room_caption(mapped: Answer) -> str:
    kept = words.listing([bound.kept for bound in requirements_of(mapped.question, mapped.output)][::-1])
    return f"Good enough keeps {kept}." + " The other decisions are as suggested." * (
        len(mapped.axes) > len(mapped.free)
    )


def main_picture(answer: Answer, chosen: int | None = None, width: int = WIDE) -> Picture | None:
    if answer.room and (mapped := answer.mapped) and (picture := main_picture(mapped)):
        return Picture("Room to move", room_caption(mapped), picture.figure)
    if result := answer.good_enough:
        title, places = "The plans that are good enough", telling_axes(answer)
        if len(answer.free) > 2 and answer.suggested is None and len(result.maintained.lower):
            return Picture(
                title, SHARES, level_set.share_figure(answer, result.maintained, places, "good enough")
            )
        through = answer.plans[answer.suggested or 0]
        view = level_set.Slice(answer, places, through.decisions)
        caption = SLICE.format(plan=f"“{through.label}”") if len(answer.free) > 2 else ""
        return Picture(title, caption, level_set.slice_figure(view, result, hover=False))
    if answer.trade_off:
        return Picture(
            "The trade-off", frontier_caption(answer), plans.frontier_figure(answer, answer.trade_off, chosen)
        )
    if answer.shortlist and (outputs := candidates.weighed(answer)):
        figure = candidates.candidates_figure(answer, answer.shortlist, outputs, chosen)
        return Picture("The candidates", CANDIDATES + INTERVALS, figure)
    if answer.found:
        return Picture(
            "Beside today",
            cases.CAPTION,
            cases.side_by_side(answer.plans, leading(key_outputs(answer), cases.MOST_OUTPUTS), width),
        )
    return next(iter(further_pictures(answer)), None)


def further_pictures(answer: Answer) -> list[Picture]:
    """How the answer was reached."""
    pictures = []
    if result := answer.good_enough:
        if len(answer.free) > 2 and len(result.maintained.lower):
            pictures.append(Picture("Each decision's good range", RANGES, level_set.ranges_figure(answer)))
        if len(result.steps) > 1:
            pictures.append(Picture("How the plans were sorted", "", level_set.progress_figure(result)))
        if figure := level_set.threshold_figure(answer, result):
            pictures.append(
                Picture("Where good enough begins", "The band is its interval at each step.", figure)
            )
    if answer.shortlist:
        pictures.append(Picture("Plans left after each step", "", survivors_figure(answer.shortlist.steps)))
    if answer.descent:
        caption = "A search flatters its own favourite. The figures reported come from fresh runs."
        pictures.append(
            Picture("How the search went", caption if answer.noisy else "", plans.descent_figure(answer))
        )
    return pictures
