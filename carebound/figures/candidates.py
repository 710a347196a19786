"""A shortlist's candidates on two outputs, with their Pareto frontier."""

import numpy as np
import plotly.graph_objects as go

from carebound import words
from carebound.figures import style
from carebound.figures.plans import frame, mark_plans
from carebound.study.answer import Answer, Shortlisting, sign
from carebound.study.bounds import bounds_of
from engine.pareto.dominance import front_rows
from models.scenario import Output


def weighed(answer: Answer) -> tuple[Output, Output] | None:
    """Cost against the goal; or, where cost is the goal or is unknown, the goal against its first limit."""
    goal = answer.goals[0]
    others = [output for output in answer.outputs if output.role == "cost"]
    others += [answer.output(limit.output) for limit in answer.question.limits] + answer.outputs
    other = next((output for output in others if output != goal), None)
    if other is None:
        return None
    return (other, goal) if other.role == "cost" else (goal, other)


def candidates_figure(
    answer: Answer, result: Shortlisting, outputs: tuple[Output, Output], chosen: int | None
) -> go.Figure:
    x_label, y_label = (words.heading(output.label, output.unit) for output in outputs)
    figure = style.blank(x_label, y_label, style.MAIN)
    listed = np.array([[plan.outputs[output.name].mean for output in outputs] for plan in answer.plans])
    points = listed
    # The search's rough means are shown only until there are checked ones.
    if not answer.found and all(output.name in result.means for output in outputs):
        points = np.column_stack([result.means[output.name] for output in outputs])
        points = points[np.isfinite(points).all(axis=1)]
        faint = {"size": 5, "color": "#C5D0D4"}
        figure.add_trace(
            style.markers(
                x=points[:, 0], y=points[:, 1], marker=faint, name="Candidates so far", hoverinfo="skip"
            )
        )
    front = points[front_rows(points * [sign(output) for output in outputs], 2)]
    front = front[np.argsort(front[:, 0])]
    line = {"color": style.GOOD, "width": 1.5}
    figure.add_scatter(
        x=front[:, 0], y=front[:, 1], mode="lines", line=line, name="Frontier", hoverinfo="skip"
    )
    mark_plans(figure, answer, chosen, outputs, differences=False)
    framed = listed if answer.found else np.vstack([listed, front])
    for bound in bounds_of(answer.question.limits, answer.output):
        if bound.output in outputs:
            across = bound.output == outputs[0]
            draw = figure.add_vline if across else figure.add_hline
            draw(
                bound.value, line={"color": style.MUTED, "width": 1, "dash": "dash"}, annotation_text="Limit"
            )
            framed = np.vstack([framed, np.where([across, not across], bound.value, framed[0])])
    return frame(figure, framed, 0.12)
