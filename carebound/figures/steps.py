"""How many candidates survive each step of a shortlist."""

from collections.abc import Sequence

import plotly.graph_objects as go

from carebound.figures import style


def survivors_figure(steps: Sequence[tuple[str, int]]) -> go.Figure:
    counts = [count for _, count in steps]
    figure = style.blank(height=30 + 46 * len(steps))
    figure.add_bar(
        x=counts,
        y=list(range(len(steps))),
        orientation="h",
        text=[f"{count:,}" for count in counts],
        textposition="outside",
        cliponaxis=False,
        marker_color=[style.translucent(style.GOOD, 0.4)] * (len(steps) - 1) + [style.GOOD],
        hoverinfo="skip",
    )
    labels = [style.text(label, 40) for label, _ in steps]
    figure.update_yaxes(
        tickvals=list(range(len(steps))), ticktext=labels, autorange="reversed", showgrid=False
    )
    return figure.update_xaxes(visible=False, range=[0, 1.15 * max(counts)]).update_layout(margin_t=8)
