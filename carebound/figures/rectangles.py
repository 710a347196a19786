"""Boxes as rectangles over one or two decisions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from carebound import words
from carebound.figures.style import MAIN, blank, text
from carebound.study.answer import Axis
from engine.space import Array

_MOST_OUTLINED = 2_500


def padding(axis: Axis) -> float:
    """A whole number or a choice is drawn as a cell around its value."""
    return 0.0 if axis.kind == "real" else 0.5


def canvas(axes: Sequence[Axis], height: int = MAIN) -> go.Figure:
    flat = len(axes) == 1
    figure = blank(axes[0].heading, "" if flat else axes[1].heading, 200 if flat else height)
    figure.update_xaxes(_scale(axes[0]))
    figure.update_yaxes({"range": [0, 1], "visible": False} if flat else _scale(axes[1]))
    return figure


def _scale(axis: Axis) -> dict[str, Any]:
    scale: dict[str, Any] = {
        "range": [axis.low - padding(axis), axis.high + padding(axis)],
        "showgrid": False,
    }
    if axis.kind == "choice":
        return scale | {"tickvals": list(range(len(axis.options))), "ticktext": [*map(text, axis.options)]}
    if axis.step:
        count = int(axis.high - axis.low)
        gap = next(it * 10**power for power in range(12) for it in (1, 2, 5) if it * 10**power * 12 >= count)
        ticks = list(range(-(-int(axis.low) // gap) * gap, int(axis.high) + 1, gap))
        return scale | {
            "tickvals": ticks,
            "ticktext": [words.setting(axis.variable().decode(it)) for it in ticks],
        }
    return scale | ({"dtick": 1} if axis.kind == "integer" and axis.high - axis.low <= 12 else {})


def corners(axes: Sequence[Axis], lower: Array, upper: Array) -> Array:
    """Left, bottom, right and top [k, 4] of boxes whose columns are these axes."""
    pads = np.array([padding(axis) for axis in axes])
    lower, upper = lower - pads, upper + pads
    if len(axes) == 1:
        return np.column_stack([lower, np.zeros(len(lower)), upper, np.ones(len(lower))])
    return np.column_stack([lower, upper])


def fill(figure: go.Figure, rectangles: Array, colour: str, name: str) -> None:
    """All of one colour's rectangles as a single path: a shape each is far slower to draw."""
    key = {"symbol": "square", "size": 14, "color": colour, "line": {"color": "#B9C5C9", "width": 1}}
    figure.add_scatter(
        x=[None], y=[None], mode="markers", marker=key, name=name, legendrank=100 - len(figure.data)
    )
    if len(rectangles):
        path = "".join(
            f"M{a:.6f},{b:.6f}L{c:.6f},{b:.6f}L{c:.6f},{d:.6f}L{a:.6f},{d:.6f}Z"
            for a, b, c, d in rectangles.tolist()
        )
        outline = {
            "color": "rgba(255,255,255,0.55)",
            "width": 0.5 if len(rectangles) <= _MOST_OUTLINED else 0,
        }
        figure.add_shape(type="path", path=path, fillcolor=colour, line=outline, layer="below", opacity=1)
    figure.update_layout(legend={"itemclick": False, "itemdoubleclick": False})
