"""An answer's picture as a PNG, for a Word file or a card.

Plotly's own export needs a browser, which a server may lack. So the few kinds of trace that answers use are
drawn again with Matplotlib.
"""

import html
import io
import re
import textwrap
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from carebound import words
from carebound.figures import style

_MARKERS = {
    "diamond": "D",
    "star": "*",
    "square": "s",
    "x": "X",
    "cross": "P",
    "triangle-up": "^",
    "triangle-down": "v",
    "pentagon": "p",
}
_LETTERS_AN_INCH = 13
#: Users' text may hold dollar signs, between which Matplotlib would read mathematics.
_TEXT: dict[str, Any] = {"parse_math": False, "color": style.INK, "fontsize": 8}


def png(figure: go.Figure, width: float, height: float, dots: int = 200, bare: bool = False) -> bytes:
    """Sizes are in inches. A `bare` picture has no words."""
    canvas = Figure((width, height), layout="constrained")
    names = sorted({trace.xaxis or "x" for trace in figure.data}) or ["x"]
    for name, axes in zip(names, canvas.subplots(1, len(names), sharey=True, squeeze=False)[0], strict=True):
        for shape in figure.layout.shapes:
            _shape(axes, shape)
        for trace in figure.data:
            if (trace.xaxis or "x") == name:
                {"bar": _bars, "heatmap": _cells}.get(trace.type, _points)(axes, trace)
        _scale(axes, "x", figure.layout[name.replace("x", "xaxis")], bare)
        _scale(axes, "y", figure.layout.yaxis, bare)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color("#B9C5C9")
    for note in figure.layout.annotations if not bare else ():
        if note.xref in (None, "x") and note.yref in (None, "y"):
            axes.text(note.x, note.y, _plain(note.text), ha="center", va="center", **_TEXT)
    if not bare and (keys := axes.get_legend_handles_labels())[0]:
        legend = canvas.legend(*keys, loc="outside right upper", frameon=False)
        for label in legend.get_texts():
            label.set(**_TEXT)
    file = io.BytesIO()
    canvas.savefig(file, format="png", dpi=dots)
    return file.getvalue()


def _plain(text: str | None) -> str:
    return html.unescape((text or "").replace("<br>", "\n"))


def _colour(value: str | None) -> Any:
    if value and value.startswith("rgba"):
        *channels, opacity = map(float, re.findall(r"[\d.]+", value))
        return (*(channel / 255 for channel in channels), opacity)
    return value or style.GOOD


def _shape(axes: Axes, shape: Any) -> None:
    if shape.type == "path":
        corners = np.array(re.findall(r"-?[\d.]+", shape.path), dtype=float).reshape(-1, 4, 2)
        axes.add_collection(PolyCollection(list(corners), facecolors=_colour(shape.fillcolor), linewidths=0))
    elif shape.type == "line":
        look: dict[str, Any] = {
            "color": _colour(shape.line.color),
            "lw": 0.7,
            "ls": "--" if shape.line.dash else "-",
        }
        if shape.x0 == shape.x1:
            axes.axvline(shape.x0, **look)
        else:
            axes.axhline(shape.y0, **look)


def _points(axes: Axes, trace: Any) -> None:
    x, y = (np.array(values, dtype=float) for values in (trace.x, trace.y))
    mode, marker = trace.mode or "lines", trace.marker
    for name, error in (("xerr", trace.error_x), ("yerr", trace.error_y)):
        if error.visible and error.array:
            reach: dict[str, Any] = {name: [error.arrayminus or error.array, error.array]}
            axes.errorbar(x, y, fmt="none", ecolor=error.color, elinewidth=0.5, **reach)
    axes.plot(
        x,
        y,
        color=_colour(trace.line.color),
        linestyle="-" if "lines" in mode else "",
        linewidth=0.6 * (trace.line.width or 2),
        marker=_MARKERS.get(marker.symbol, "o") if "markers" in mode else "",
        markersize=(0.75 if marker.symbol == "star" else 0.5) * (marker.size or 6),
        markerfacecolor=_colour(marker.color),
        markeredgecolor=_colour(marker.line.color or marker.color),
        markeredgewidth=0.5,
        label=_plain(style.text(_plain(trace.name), 24)) if trace.showlegend is not False else None,
    )


def _bars(axes: Axes, trace: Any) -> None:
    colours = trace.marker.color
    bars = axes.barh(
        np.array(trace.y) + (0 if trace.offset is None else trace.offset + trace.width / 2),
        trace.x,
        trace.width or 0.6,
        trace.base,
        color=colours if isinstance(colours, str) else list(colours),
        label=_plain(trace.name) if trace.showlegend is not False else None,
    )
    for bar, shape in zip(bars, trace.marker.pattern.shape or (), strict=False):
        bar.set(hatch=shape * 3, edgecolor="white", linewidth=0)
    if trace.text:
        axes.bar_label(bars, [*map(_plain, trace.text)], padding=2, **_TEXT)


def _cells(axes: Axes, trace: Any) -> None:
    scale = LinearSegmentedColormap.from_list("", [colour for _, colour in trace.colorscale])
    axes.pcolormesh(trace.x, trace.y, trace.z, cmap=scale, vmin=trace.zmin, vmax=trace.zmax)


def _scale(axes: Axes, side: str, layout: Any, bare: bool) -> None:
    axis = axes.xaxis if side == "x" else axes.yaxis
    if bare or layout.visible is False or layout.showticklabels is False:
        axis.set_ticks([])
    elif layout.tickvals is not None:
        axis.set_ticks(list(layout.tickvals), [*map(_plain, layout.ticktext)], **_TEXT)
    else:
        axis.set_major_formatter(
            FuncFormatter(lambda value, _: words.number(value, 4).replace(" million", "M"))
        )
        if layout.dtick:
            axis.set_major_locator(MultipleLocator(layout.dtick))
    axes.tick_params(labelsize=8, colors=style.INK, length=2)
    if layout.range:
        axes.set(**{f"{side}lim": layout.range})
    elif layout.autorange == "reversed":
        axis.set_inverted(True)
    if not bare:
        letters = _LETTERS_AN_INCH * axes.figure.get_size_inches()["xy".index(side)]  # type: ignore[union-attr]
        axis.set_label_text(textwrap.fill(_plain(layout.title.text), int(letters)), **_TEXT)
        if layout.side == "top":
            axes.xaxis.set_label_position("top")
