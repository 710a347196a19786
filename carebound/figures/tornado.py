"""Which inputs move a plan's advantage most."""

import numpy as np
import plotly.graph_objects as go

from carebound import words
from carebound.analysis.sensitivity import Sensitivity
from carebound.figures import style
from models.scenario import Output

_MOST_BARS = 14
CAPTION = "Each bar moves one input. At zero, a red line when in view, the plan equals today's."


def tornado_figure(result: Sensitivity, place: int, output: Output) -> go.Figure:
    swings, usual = result.moving(place)[:_MOST_BARS], float(result.usual[place])
    label = f"{words.heading(output.label, output.unit)}, change from today: {output.better} is better"
    figure = style.blank(label, height=130 + 36 * len(swings))
    for side, word, colour, offset in (
        ("low", "lower", style.UNSURE, -0.4),
        ("high", "higher", style.GOOD, 0),
    ):
        values = np.array([getattr(swing, side)[place] for swing in swings])
        figure.add_bar(
            x=values - usual,
            base=usual,
            y=list(range(len(swings))),
            offset=offset,
            width=0.4,
            orientation="h",
            name=f"Input up to {words.percent(result.spread)} {word}",
            marker_color=colour,
            hovertext=[style.text(words.amount(value, output.unit)) for value in values],
            hoverinfo="text+name",
        )
    figure.add_vline(usual, line={"color": style.INK, "width": 1})
    labels = [style.text(swing.label, 46) for swing in swings]
    figure.update_yaxes(
        tickvals=list(range(len(swings))), ticktext=labels, autorange="reversed", showgrid=False
    )
    return figure.update_xaxes(zeroline=True, zerolinecolor=style.ACCENT, zerolinewidth=2)
