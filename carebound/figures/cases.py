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
_TONES = {"better": style.GOOD, "worse": style.ACCENT}
CAPTION = "Teal is better than the first row, hatched red is worse, and grey is no clear change."


def side_by_side(plans: Sequence[Assessed], outputs: Sequence[Output]) -> go.Figure:
    """The first plan is the reference. A bar's `customdata` is its plan's place."""
    places = list(range(len(plans)))
    figure = style.blank(height=max(220, 80 + 44 * len(plans)))
    for at, output in enumerate(outputs):
        estimates = [plan.outputs[output.name] for plan in plans]
        outcomes = [verdicts.verdict(estimate, output) for estimate in estimates]
        means = [estimate.mean if math.isfinite(estimate.mean) else 0 for estimate in estimates]
        figure.add_bar(
            x=means,
            y=places,
            orientation="h",
            xaxis=f"x{at + 1}",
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
            "domain": [at / len(outputs), (at + 1) / len(outputs) - _GAP],
            "range": [low - room * (low < 0), high + room * (high > 0 or low == 0)],
            "title": {
                "text": text(verdicts.brief_heading(output), 96 // len(outputs) - 2),
                "font": {"size": 13},
                "standoff": 0,
            },
            "side": "top",
            "anchor": "y",
            "showticklabels": False,
            "showgrid": False,
            "automargin": True,
            "fixedrange": True,
        }
    labels = [text(plan.label, 26) for plan in plans]
    figure.update_yaxes(tickvals=places, ticktext=labels, range=[len(plans) - 0.5, -0.5], showgrid=False)
    return figure.update_layout(bargap=0.4, margin_t=56)
