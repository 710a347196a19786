"""Draws the pictures that a scenario describes in models/views.py."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from carebound import words
from carebound.figures import style
from carebound.figures.diagram import diagram_figure
from carebound.figures.map_names import free_sides
from carebound.figures.playing import play_buttons
from carebound.figures.style import text
from models.views import Bars, Diagram, Lines, Map, Place

_FRAMES = 60
_MOST_NAMED_PLACES = 40
#: A map has at most half a laptop's page, and its margins and legend take some of that.
_WIDEST_MAP, _MAP_MARGINS, _MAP_LEGEND = 540, 24, 70
_STEPPED = {"shape": "hvh", "dash": "dot"}
_SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "pentagon"]


def view_figure(
    view: Lines | Bars | Map | Diagram, playable: bool = True, width: int = style.WIDE
) -> go.Figure:
    if isinstance(view, Diagram):
        return diagram_figure(view, width)
    if isinstance(view, Map):
        return _map(view, width)
    if isinstance(view, Bars):
        return _bars(view)
    figure = _lines(view)
    return _playable(figure, view) if view.replay and playable and len(view.x) > 1 else figure


def _lines(view: Lines) -> go.Figure:
    figure = style.blank(view.x_label, view.y_label, height=340)
    x = list(view.x)
    for place, series in enumerate(view.series):
        colour = style.colour(place)
        if series.low is not None and series.high is not None:
            low, high = np.asarray(series.low, dtype=float), np.asarray(series.high, dtype=float)
            known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
            figure.add_scatter(
                x=[x[at] for at in [*known, *known[::-1]]],
                y=np.concatenate([low[known], high[known][::-1]]),
                mode="none",
                fill="toself",
                fillcolor=style.translucent(colour, 0.2),
                showlegend=False,
                hoverinfo="skip",
            )
        figure.add_scatter(
            x=x,
            y=np.asarray(series.y, dtype=float),
            name=text(series.name),
            mode="markers" if series.points else "lines",
            marker={"size": 9, "color": colour, "line": {"color": style.INK, "width": 1}},
            line={"color": colour, "width": 1 if view.stacked else 2} | (_STEPPED if series.stepped else {}),
            stackgroup="all" if view.stacked and not series.points else None,
            hovertemplate="%{y:,.3~r}",
        )
    figure.update_layout(hovermode="x unified", showlegend=len(view.series) > 1)
    if view.ticks:
        figure.update_xaxes(tickvals=list(view.ticks), ticktext=list(map(text, view.ticks.values())))
    return figure.update_yaxes(rangemode="tozero")


def _playable(figure: go.Figure, view: Lines) -> go.Figure:
    """Frames only move a curtain across the finished picture, so they add almost nothing to its size."""

    def curtain(share: float) -> list[dict[str, Any]]:
        place = {"xref": "paper", "yref": "paper", "x0": share, "x1": 1, "y0": 0, "y1": 1}
        return [{"type": "rect", "fillcolor": "white", "opacity": 0.93, "line": {"width": 0}, **place}]

    figure.frames = [
        go.Frame(layout={"shapes": curtain(n / _FRAMES)}, name=str(n)) for n in range(_FRAMES + 1)
    ]
    timing = {"frame": {"duration": 120, "redraw": True}, "transition": {"duration": 0}}
    figure.update_layout(shapes=curtain(1), updatemenus=[play_buttons(timing, 54)], margin_b=92)
    return figure.update_xaxes(range=[view.x[0], view.x[-1]], title_standoff=6)


def _bars(view: Bars) -> go.Figure:
    figure = style.blank(y_label=view.y_label, height=340)
    for place, series in enumerate(view.series):
        trace = {
            "x": [text(category, 14) for category in view.categories],
            "y": np.asarray(series.y, dtype=float),
            "name": text(series.name),
        }
        trace |= {"marker_color": style.colour(place), "hovertemplate": "%{y:,.3~r}"}
        figure.add_trace(
            go.Scatter(mode="markers", marker_size=10, **trace) if series.points else go.Bar(**trace)
        )
    figure.update_layout(
        barmode="stack" if view.stacked else "group", hovermode="x unified", showlegend=len(view.series) > 1
    )
    lone = {"range": [-1.5, 1.5]} if len(view.categories) == 1 else {}
    return figure.update_xaxes(type="category", showgrid=False, **lone)


def _map(view: Map, width: int) -> go.Figure:
    """Places on a plain background: map tiles would need the internet."""
    figure = style.blank(height=560 if view.geographic else 400)
    where = {place.name: place for place in view.places}
    kinds = list(
        dict.fromkeys(
            [*view.kinds, *(part.kind for part in view.places), *(flow.kind for flow in view.flows)]
        )
    )
    heaviest = max((flow.amount for flow in view.flows), default=0) or 1
    named: set[str] = set()
    for flow in view.flows:
        origin, destination = where[flow.origin], where[flow.destination]
        colour = style.translucent(style.colour(kinds.index(flow.kind)), 0.7)
        weight = 1 + 4 * flow.amount / heaviest
        figure.add_scatter(
            x=[origin.x, origin.x + 0.6 * (destination.x - origin.x), destination.x],
            y=[origin.y, origin.y + 0.6 * (destination.y - origin.y), destination.y],
            mode="lines+markers",
            line={"color": colour, "width": weight},
            marker={"symbol": "arrow", "angleref": "previous", "size": [0, 8 + weight, 0], "color": colour},
            name=text(flow.kind),
            legendgroup=text(flow.kind),
            showlegend=flow.kind not in named,
            hovertext=text(f"{flow.origin} to {flow.destination}: {words.number(flow.amount)}"),
            hoverinfo="text",
        )
        named.add(flow.kind)
    largest = max((place.size for place in view.places), default=0) or 1
    sizes = np.array([8 + 14 * math.sqrt(max(place.size, 0) / largest) for place in view.places])
    stretch = 1 / math.cos(
        math.radians(np.mean([place.y for place in view.places]) if view.geographic else 0)
    )
    labelled = 0 < len(view.places) <= _MOST_NAMED_PLACES
    names = [place.name * (labelled and _needs_name(place, view)) for place in view.places]
    points = np.array([[place.x, stretch * place.y] for place in view.places])
    plot = min(width, _WIDEST_MAP) - _MAP_MARGINS, figure.layout.height - _MAP_LEGEND
    sides = free_sides(points, sizes, names, plot) if labelled else ["middle right"] * len(names)
    for number, kind in enumerate(kinds):
        if rows := [row for row, place in enumerate(view.places) if place.kind == kind]:
            places = [view.places[row] for row in rows]
            figure.add_scatter(
                x=[place.x for place in places],
                y=[place.y for place in places],
                mode="markers+text" if labelled else "markers",
                text=[text(names[row]) for row in rows],
                textposition=[sides[row] for row in rows],
                textfont={"size": 11},
                cliponaxis=False,
                marker={
                    "size": sizes[rows].tolist(),
                    "symbol": _SYMBOLS[number % len(_SYMBOLS)],
                    "color": style.colour(number),
                    "opacity": 1,
                    "line": {"color": "white", "width": 1},
                },
                name=text(kind),
                hovertext=[f"<b>{text(place.name)}</b><br>{text(place.note, 50)}" for place in places],
                hoverinfo="text",
            )
    figure.update_layout(plot_bgcolor="#F7F9FA", showlegend=True, legend_itemsizing="constant").update_xaxes(
        visible=False
    )
    return figure.update_yaxes(visible=False, scaleanchor="x", scaleratio=stretch)


def _needs_name(place: Place, view: Map) -> bool:
    """Where "North" and "North MRI" are one spot, the longer name serves both."""
    here = (other.name for other in view.places if (other.x, other.y) == (place.x, place.y))
    return not any(name != place.name and name.startswith(place.name) for name in here)
