"""The lab's pictures and its table."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from carebound import words
from carebound.figures import rectangles, style
from carebound.figures.level_set import COLOURS
from carebound.lab.experiments import Landscape
from carebound.lab.race import Standings, final_ranks
from carebound.lab.replay import Frame, true_grid
from carebound.reports.tables import Sheet
from carebound.study.answer import Axis
from engine.adaptive_search import Scaling
from engine.space import Array
from engine.variables import Integer, Variable

_CONTOUR_POINTS = 160
_DASHES = ("solid", "dash")
#: Values that span more than this ratio get a logarithmic axis.
_WIDE_RANGE = 50


def _band(values: Array) -> Array:
    """The lower quartile, the median and the upper quartile over seeds. Not a number where infinite."""
    with np.errstate(invalid="ignore"):
        ends = [np.quantile(values, 0.25, axis=0, method="lower"), np.median(values, axis=0)]
        band = np.array([*ends, np.quantile(values, 0.75, axis=0, method="higher")])
    return np.where(np.isfinite(band), band, np.nan)


def race_figure(standings: Standings) -> go.Figure:
    """Estimated and true values side by side, on one scale and with one legend."""
    figure = style.blank("Evaluations", standings.label, height=440)
    x = standings.checkpoints
    drawn: list[float] = []
    for place, lane in enumerate(standings.lanes):
        colour, dash = style.colour(place), _DASHES[place // len(style.SERIES)]
        for axis, values in (("x", lane.estimated), ("x2", lane.true)):
            low, middle, high = band = _band(values) * standings.sign
            drawn.extend(band[np.isfinite(band)])
            whole = np.isfinite(band).all(axis=0)
            shared = {"xaxis": axis, "legendgroup": lane.title, "name": lane.title, "mode": "lines"}
            figure.add_scatter(
                x=np.append(x[whole], x[whole][::-1]),
                y=np.append(low[whole], high[whole][::-1]),
                fill="toself",
                fillcolor=style.translucent(colour, 0.14),
                line_width=0,
                hoverinfo="skip",
                showlegend=False,
                **shared,
            )
            line = {"color": colour, "width": 2, "dash": dash}
            hover = "%{y:,.4r} after %{x:,} evaluations"
            figure.add_scatter(
                x=x, y=middle, line=line, hovertemplate=hover, showlegend=axis == "x", **shared
            )
    if drawn and min(drawn) > 0 and max(drawn) > _WIDE_RANGE * min(drawn):
        figure.update_yaxes(
            type="log", exponentformat="power", dtick=1 if max(drawn) < 1e8 * min(drawn) else None
        )
    across = figure.layout.xaxis.to_plotly_json() | {"range": [0, x[-1]]}
    figure.update_layout(
        xaxis=across | {"domain": [0, 0.48]},
        xaxis2=across | {"domain": [0.52, 1], "anchor": "y"},
        legend={"y": -0.18, "yanchor": "top"},
    )
    truth = "On runs that no method saw" if standings.simulated else "True value"
    for left, heading in ((0, "The method's own estimate"), (0.52, truth)):
        place_on_paper = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        figure.add_annotation(text=f"<b>{heading}</b>", x=left, y=1, showarrow=False, **place_on_paper)
    return figure


def race_table(standings: Standings) -> Sheet:
    def shown(value: float) -> str:
        return words.number(value * standings.sign, 4) if np.isfinite(value) else "Breaks a limit"

    ranks, rows = final_ranks(standings), []
    for place in np.argsort(ranks, kind="stable"):
        lane = standings.lanes[place]
        last = lane.true[:, -1]
        values = (np.median(last), last.min(), last.max(), np.median(lane.estimated[:, -1]))
        rows.append([lane.title, f"{ranks[place]:.1f}", *map(shown, values), str(len(last))])
    header = ["Method", "Mean rank", "Median", "Best seed", "Worst seed", "Own estimate", "Seeds"]
    return Sheet(header, rows)


def _axis(variable: Variable) -> Axis:
    return Axis(
        name=variable.name,
        label=variable.name,
        unit="",
        kind="integer" if isinstance(variable, Integer) else "real",
        low=variable.low,
        high=variable.high,
        options=[],
        free=True,
    )


def landscape_figure(landscape: Landscape) -> go.Figure:
    """A test function in two dimensions, without its noise. Darker is better."""
    flat = landscape.model_copy(update={"dimension": 2, "integers": min(landscape.integers, 2)})
    grid, values, ranks = _surface(flat)
    return _square(flat)[1].add_heatmap(
        z=ranks,
        customdata=values,
        colorscale=[[0, style.GOOD], [0.25, style.LIKELY], [1, "white"]],
        hovertemplate="True value %{customdata:,.4r}<extra></extra>",
        **grid,
    )


def _square(landscape: Landscape) -> tuple[list[Axis], go.Figure]:
    axes = [_axis(variable) for variable in landscape.problem().variables]
    figure = rectangles.canvas(axes, height=460)
    return axes, figure.update_xaxes(constrain="domain").update_yaxes(scaleanchor="x", constrain="domain")


def _surface(landscape: Landscape) -> tuple[dict[str, Any], Array, Array]:
    """A grid, its true values, and their ranks from 0 to 1, since the values are far from evenly spread."""
    ticks, values = true_grid(landscape, _CONTOUR_POINTS)
    every = [slice(None, None, 1 + len(axis) // (_CONTOUR_POINTS + 1)) for axis in ticks]
    values = values[every[0], every[1]].T
    ranks = np.searchsorted(np.sort(values, axis=None), values) / values.size
    grid = {"x": ticks[0][every[0]], "y": ticks[1][every[1]], "showscale": False}
    return grid, values.astype("float32"), ranks.astype("float32")


def replay_figure(landscape: Landscape, threshold: float, frame: Frame) -> go.Figure:
    axes, figure = _square(landscape)
    for name, colour in COLOURS.items():
        corners = getattr(frame, name).corners.reshape(-1, 4)
        drawn = rectangles.corners(axes, corners[:, :2], corners[:, 2:])
        rectangles.fill(figure, drawn, colour, name.capitalize())
    grid, values, ranks = _surface(landscape)
    figure.add_contour(
        z=ranks,
        contours={"coloring": "none", "start": 0.3, "end": 0.95, "size": 0.2},
        line={"color": style.translucent(style.INK, 0.35), "width": 0.7},
        name="Other contours",
        hoverinfo="skip",
        **grid,
    )
    figure.add_contour(
        z=values,
        contours={"coloring": "none", "start": threshold, "end": threshold, "size": 1},
        line={"color": style.ACCENT, "width": 2},
        name="True edge",
        hovertemplate="True value %{z:,.4r}<extra></extra>",
        **grid,
    )
    return figure


def scaling_figure(points: list[Scaling]) -> go.Figure:
    figure = style.blank("Dimensions", "Iterations to reach the target", height=360)
    x = [point.dimension for point in points]
    for name, bounds, dash in (
        ("Lipschitz bound", [point.lipschitz_bound for point in points], "dot"),
        ("Volume bound", [point.bound for point in points], "dash"),
    ):
        figure.add_scatter(x=x, y=bounds, name=name, mode="lines", line={"color": style.MUTED, "dash": dash})
    figure.add_scatter(
        x=x,
        y=[point.mean for point in points],
        error_y={"array": [2 * point.standard_error for point in points], "width": 0},
        name="Measured mean",
        mode="markers",
        marker={"color": style.GOOD, "size": 9},
    )
    return figure.update_layout(hovermode="x unified").update_yaxes(hoverformat=",.0f", rangemode="tozero")
