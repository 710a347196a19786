"""Pictures of plans by their outcomes: the frontier, and the best plans beside today's."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from carebound import words
from carebound.figures import rectangles, style
from carebound.figures.level_set import locate, plan_hover, share_figure
from carebound.figures.style import text
from carebound.study.answer import Answer, Estimate, Region, TradeOff, sign
from engine.space import Array
from models.scenario import Output

_BASELINE_SYMBOLS = ["square", "triangle-up", "cross", "triangle-down", "pentagon"]
_MOST_FAINT = 300
_AT_TODAY = {"zeroline": True, "zerolinecolor": "#B9C5C9"}


def _change_in(goal: Output) -> str:
    return f"Change in {words.in_sentence(words.heading(goal.label, goal.unit))}"


def _intervals(answer: Answer, estimates: list[Estimate], differences: bool = True) -> dict[str, Any]:
    reaches = [
        np.subtract(it.difference_interval, it.difference)
        if differences
        else np.subtract(it.interval, it.mean)
        for it in estimates
    ]
    below, above = np.where(np.isfinite(reaches), np.abs(reaches), 0).T.tolist()
    look = {"color": "#9FB0B6", "thickness": 1, "width": 0, "visible": answer.noisy}
    return {"array": above, "arrayminus": below, "symmetric": False, **look}


def _groups(answer: Answer, chosen: int | None) -> list[tuple[str, list[int], dict[str, Any]]]:
    """Legend name, places in the answer's plans, and look."""
    found = [place for place, plan in enumerate(answer.plans) if plan.role == "found"]
    others = [place for place, plan in enumerate(answer.plans) if plan.role == "alternative"]
    broken = [place for place in found + others if answer.plans[place].missed]
    groups = [
        (
            "Plans found",
            [place for place in found + others if place not in broken],
            style.landmark("circle", style.GOOD, 9),
        ),
        ("Falls short", broken, style.landmark("x", style.MUTED, 9)),
        ("Today", [0], style.TODAY),
    ]
    baselines = [place for place, plan in enumerate(answer.plans) if plan.role == "baseline"]
    for number, place in enumerate(baselines):
        symbol = _BASELINE_SYMBOLS[number % len(_BASELINE_SYMBOLS)]
        groups.append((answer.plans[place].label, [place], style.landmark(symbol, "#B07A00", 12)))
    if answer.suggested is not None:
        groups.append((answer.plans[answer.suggested].label, [answer.suggested], style.SUGGESTED))
    if chosen is not None and chosen != answer.suggested:
        groups.append((f"Open: {answer.plans[chosen].label}", [chosen], style.OPEN))
    return [group for group in groups if group[1]]


def frontier_figure(answer: Answer, result: TradeOff, chosen: int | None = None) -> go.Figure:
    """Two goals as differences from today, which are far surer than the totals. More go side by side."""
    if len(answer.goals) > 2:
        return _parallel_figure(answer, result, chosen)
    across, up = answer.goals
    figure = style.blank(_change_in(across), _change_in(up), height=style.MAIN)
    today = np.array([answer.plans[0].outputs[goal.name].mean for goal in answer.goals])
    tried, front = (values.reshape(-1, 2) - today for values in (result.tried, result.front))
    # A browser draws each marker by itself, and redraws them all as the search goes.
    tried = tried[:: 1 + len(tried) // _MOST_FAINT]
    front = front[:: 1 + len(front) // _MOST_FAINT]
    if len(tried):
        faint = {"size": 5, "color": "#C5D0D4"}
        figure.add_trace(
            style.markers(x=tried[:, 0], y=tried[:, 1], marker=faint, name="Others tried", hoverinfo="skip")
        )
    if not answer.found:
        dots = {"size": 8, "color": style.GOOD}
        figure.add_trace(
            style.markers(x=front[:, 0], y=front[:, 1], marker=dots, name="Best so far", hoverinfo="skip")
        )
    mark_plans(figure, answer, chosen, (across, up), differences=True)
    framed = np.array(
        [[plan.outputs[goal.name].difference for goal in answer.goals] for plan in answer.plans]
    )
    frame(figure, framed if answer.found else np.vstack([framed, front]), 0.08)
    return figure.update_xaxes(_AT_TODAY).update_yaxes(_AT_TODAY)


def mark_plans(
    figure: go.Figure, answer: Answer, chosen: int | None, outputs: tuple[Output, Output], differences: bool
) -> None:
    for name, places, look in _groups(answer, chosen):
        x, y = ([answer.plans[place].outputs[output.name] for place in places] for output in outputs)
        figure.add_scatter(
            x=[estimate.difference if differences else estimate.mean for estimate in x],
            y=[estimate.difference if differences else estimate.mean for estimate in y],
            error_x=_intervals(answer, x, differences),
            error_y=_intervals(answer, y, differences),
            name=text(name),
            customdata=[[place] for place in places],
            hovertext=[plan_hover(answer, place) for place in places],
            **look,
        )


def frame(figure: go.Figure, points: Array, margin: float) -> go.Figure:
    """Show these points: a few dreadful plans that were tried would squash them flat."""
    room = margin * np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    (left, bottom), (right, top) = points.min(axis=0) - room, points.max(axis=0) + room
    return figure.update_xaxes(range=[left, right]).update_yaxes(range=[bottom, top])


def _parallel_figure(answer: Answer, result: TradeOff, chosen: int | None) -> go.Figure:
    goals = answer.goals
    signs = np.array([sign(goal) for goal in goals])
    means = signs * np.array([[plan.outputs[goal.name].mean for goal in goals] for plan in answer.plans])
    front = np.empty((0, len(goals))) if answer.found else signs * result.front.reshape(-1, len(goals))[:200]
    best, worst = (extreme(np.vstack([means, front]), axis=0) for extreme in (np.min, np.max))
    heights, early = ((worst - values) / np.where(worst > best, worst - best, 1) for values in (means, front))
    figure = style.blank(height=style.MAIN)

    def add_lines(rows: Any, **trace: Any) -> None:
        gapped = np.column_stack([rows, np.full(len(rows), np.nan)])
        figure.add_scatter(x=[*range(len(goals)), None] * len(rows), y=gapped.ravel().tolist(), **trace)

    if len(early):
        add_lines(early, mode="lines", line_color=style.translucent(style.GOOD, 0.4), name="Best so far")
    for name, places, look in _groups(answer, chosen):
        many = len(places) > 1
        line = {
            "color": style.translucent(look["marker"]["color"], 0.3 if many else 1),
            "width": 1 if many else 3,
        }
        each = [place for place in places for _ in range(len(goals) + 1)]
        add_lines(
            heights[places],
            name=text(name),
            line=line,
            customdata=[[place] for place in each],
            hovertext=[plan_hover(answer, place) for place in each],
            # Many outlines, close together, would white out an axis.
            **look | {"mode": "lines+markers"} | ({"marker_line_width": 0, "marker_size": 6} if many else {}),
        )
    for place, goal in enumerate(goals):
        figure.add_vline(place, line={"color": style.MUTED, "width": 1}, layer="below")
        for height, value in ((1.07, best[place]), (-0.07, worst[place])):
            label = text(words.amount(value * signs[place], goal.unit))
            figure.add_annotation(x=place, y=height, text=label, showarrow=False, bgcolor="white")
    labels = [text(goal.label, 20) for goal in goals]
    figure.update_xaxes(tickvals=list(range(len(goals))), ticktext=labels, range=[-0.35, len(goals) - 0.65])
    return figure.update_yaxes(
        tickvals=[0, 1], ticktext=["Worst", "Best"], range=[-0.14, 1.14], showgrid=False
    )


def retained_figure(answer: Answer, retained: Region, places: tuple[int, ...]) -> go.Figure:
    """Where the search was still looking when it ended, with the frontier's plans."""
    axes = [answer.free[place] for place in places]
    if len(answer.free) > len(places):
        figure = share_figure(answer, retained, places, "retained")
    else:
        figure = rectangles.canvas(axes)
        drawn = rectangles.corners(axes, retained.lower[:, places], retained.upper[:, places])
        rectangles.fill(figure, drawn, style.translucent(style.GOOD, 0.35), "Retained")
    found = [place for place, plan in enumerate(answer.plans) if plan.role == "found"]
    points = np.array([locate(answer, answer.plans[place].decisions) for place in found]).reshape(
        len(found), -1
    )
    return figure.add_scatter(
        x=points[:, places[0]],
        y=points[:, places[1]] if len(places) > 1 else np.full(len(found), 0.5),
        name="Plans found",
        showlegend=True,
        hovertext=[plan_hover(answer, place) for place in found],
        **style.landmark("circle", style.ACCENT, 9),
    )


def descent_figure(answer: Answer) -> go.Figure:
    """The search's own estimate of its best plan, as it goes."""
    goal = answer.goals[0]
    figure = style.blank("Simulation runs", words.heading(goal.label, goal.unit), height=320)
    runs, values = zip(*answer.descent, strict=True)
    figure.add_scatter(
        x=runs, y=values, name="Best so far, as the search estimates it", line_color=style.GOOD
    )
    today = answer.plans[0].outputs[goal.name].mean
    dashed = {"color": style.INK, "dash": "dash", "width": 1.5}
    return figure.add_scatter(x=[0, runs[-1]], y=[today, today], name="Today", mode="lines", line=dashed)
