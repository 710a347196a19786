"""The look that all figures share."""

import html
import textwrap
from typing import Any

import plotly.graph_objects as go

INK = "#17313B"
MUTED = "#5B6F77"
GRID = "#E6EBED"
# Dark, middle and light, so that the three classes survive colour blindness and grey print.
GOOD, UNSURE, RULED_OUT = "#0B6E75", "#F0B849", "#E9EDEF"
LIKELY, UNLIKELY = "#8CC7C4", "#F9E6BE"
ACCENT = "#C2452D"
#: The Okabe-Ito palette, led by our own teal.
SERIES = [
    GOOD,
    "#E69F00",
    "#56B4E9",
    "#D55E00",
    "#CC79A7",
    "#0072B2",
    "#009E73",
    "#777777",
    "#332288",
    "#B8A800",
]
FONT = '"Source Sans", "Source Sans Pro", "Segoe UI", system-ui, sans-serif'
#: The height of an answer's main picture, which must fit on a laptop's first screen.
MAIN = 380
#: The pixels across a picture that takes the whole page of a laptop, and of a phone.
WIDE, PHONE = 1_150, 320
#: No logo, because it links outside.
CONFIG = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
}
#: SVG prints well and needs no graphics card. Past this many markers, WebGL is needed for speed.
_MOST_SVG_MARKERS = 4_000


def text(value: object, width: int = 0) -> str:
    """Plotly reads some HTML in every label, so users' text goes through here."""
    lines = textwrap.wrap(str(value), width) if width else [str(value)]
    return "<br>".join(html.escape(line, quote=False) for line in lines)


def colour(place: int) -> str:
    return SERIES[place % len(SERIES)]


def translucent(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def blank(x_label: str = "", y_label: str = "", height: int = 420) -> go.Figure:
    axis = {
        "gridcolor": GRID,
        "linecolor": "#B9C5C9",
        "zeroline": False,
        "automargin": True,
        "exponentformat": "B",
    }
    return go.Figure(
        layout={
            "template": {},
            "height": height,
            "font": {"family": FONT, "size": 13, "color": INK},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "margin": {"l": 12, "r": 12, "t": 36, "b": 12},
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
            "hoverlabel": {"bgcolor": "white", "font": {"family": FONT, "color": INK}, "align": "left"},
            "hovermode": "closest",
            "xaxis": {"title": {"text": text(x_label, 70), "font": {"size": 14}}, **axis},
            "yaxis": {
                "title": {"text": text(y_label, height // 8), "font": {"size": 14}, "standoff": 10},
                **axis,
            },
        }
    )


def markers(**trace: Any) -> Any:
    kind = go.Scatter if len(trace["x"]) <= _MOST_SVG_MARKERS else go.Scattergl
    return kind(mode="markers", **trace)


def landmark(symbol: str, fill: str, size: int = 15) -> dict[str, Any]:
    """Trace settings for a named plan, which must stand out on any background."""
    marker = {"symbol": symbol, "size": size, "color": fill, "line": {"color": "white", "width": 1.5}}
    keep = {"marker": {"opacity": 1}}
    return {"mode": "markers", "marker": marker, "cliponaxis": False, "hoverinfo": "text", "unselected": keep}


TODAY = landmark("diamond", INK)
SUGGESTED = landmark("star", ACCENT, 20)
OPEN = landmark("circle-open", ACCENT, 20) | {"marker_line_width": 3}
