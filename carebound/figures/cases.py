"""Plans or cases side by side: a small bar chart for each output."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from carebound.figures import style
from carebound.figures.style import text
from carebound.reports import verdicts
from carebound.study.answer import Assessed
from models.scenario import Output

MOST_OUTPUTS = 4
_GAP = 0.03
_NAMES_PIXELS, _LEAST_CHART_PIXELS, _HEADING_PIXELS = 160, 130, 64
_TONES = {"better": style.GOOD, "worse": style.ACCENT}
CAPTION = "Teal is better than the first row, hatched red is worse, and grey is no clear change."


def side_by_side(plans: Sequence[Assessed], outputs: Sequence[Output], width: int = style.WIDE) -> go.Figure:
    """The first plan is the reference. A bar's `customdata` is its plan's place.

    Charts that do not fit across `width` pixels go into further rows.
    """
    places = list(range(len(plans)))
    rows = math.ceil(len(outputs) / max(1, (width - _NAMES_PIXELS) // _LEAST_CHART_PIXELS)) or 1
    across = math.ceil(len(outputs) / rows)
    labels = [text(plan.label, 26 if rows == 1 else 18) for plan in plans]
    bars = len(plans) * max(44, 8 + 17 * max(label.count("<br>") + 1 for label in labels))
    plot = rows * bars + (rows - 1) * _HEADING_PIXELS
    figure = style.blank(height=max(220, 80 + plot))
    names = figure.layout.yaxis.to_plotly_json() | {
        "tickvals": places,
        "ticktext": labels,
        "range": [len(plans) - 0.5, -0.5],
        "showgrid": False,
    }
    for row in range(rows):
        top = plot - row * (bars + _HEADING_PIXELS)
        place = {"domain": [(top - bars) / plot, top / plot], "anchor": _axis("x", row * across)}
        figure.layout[f"yaxis{row + 1}"] = names | place
    for at, output in enumerate(outputs):
        row, column = divmod(at, across)
        estimates = [plan.outputs[output.name] for plan in plans]
        outcomes = [verdicts.verdict(estimate, output) for estimate in estimates]
        means = [estimate.mean if math.isfinite(estimate.mean) else 0 for estimate in estimates]
        figure.add_bar(
            x=means,
            y=places,
            orientation="h",
            xaxis=_axis("x", at),
            yaxis=_axis("y", row),
            marker={
                "color": [style.INK, *(_TONES.get(outcome, "#A9B8BD") for outcome in outcomes[1:])],
                "pattern": {
                    "shape": ["/" * (outcome == "worse") for outcome in outcomes],
                    "solidity": 0.15,
                    "fillmode": "overlay",
                },
            },
            text=[text(verdicts.brief(estimate, output)) for estimate in estimates],
            textposition="outside",
            cliponaxis=False,
            customdata=[[place] for place in places],
            hovertext=[
                text(f"{plan.label}: {verdicts.value(it, output)}")
                for plan, it in zip(plans, estimates, strict=True)
            ],
            hoverinfo="text",
            showlegend=False,
        )
        low, high = min(0, *means), max(0, *means)
        room = 0.9 * (high - low or 1)
        figure.layout[f"xaxis{at + 1}"] = {
            "domain": [column / across, (column + 1) / across - _GAP],
            "range": [low - room * (low < 0), high + room * (high > 0 or low == 0)],
            "title": {
                "text": text(verdicts.brief_heading(output), 96 // across - 2 if rows == 1 else 26),
                "font": {"size": 13},
                "standoff": 0,
            },
            "side": "top",
            "anchor": _axis("y", row),
            "showticklabels": False,
            "showgrid": False,
            "automargin": True,
            "fixedrange": True,
        }
    return figure.update_layout(bargap=0.4, margin_t=56)


def _axis(letter: str, place: int) -> str:
    return f"{letter}{place + 1}" if place else letter
