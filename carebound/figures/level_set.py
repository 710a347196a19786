"""Pictures of the plans that are good enough."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from carebound import words
from carebound.figures import rectangles, style
from carebound.figures.style import text
from carebound.reports import verdicts
from carebound.reports.advice import key_outputs
from carebound.reports.sentences import good_boxes, good_range
from carebound.reports.tables import CLASSES
from carebound.study.answer import Answer, Assessed, GoodEnough, Region
from engine.space import Array, Plan

COLOURS = {"maintained": style.GOOD, "undecided": style.UNSURE, "pruned": style.RULED_OUT}
#: Invisible markers on a grid take hover and click, since shapes cannot.
_GRID = (48, 32)
_CELLS = 40


@dataclass(frozen=True)
class Slice:
    """One or two free decisions, by their places, with the others held at a plan's values."""

    answer: Answer
    places: tuple[int, ...]
    through: Plan

    @property
    def point(self) -> Array:
        return locate(self.answer, self.through)

    def crossing(self, region: Region) -> tuple[Array, Array, Array]:
        """The corners and iterations of a region's boxes that this slice passes through."""
        space = self.answer.space
        lower, upper = (corner.reshape(-1, space.dimension) for corner in (region.lower, region.upper))
        point = np.clip(np.where(space.discrete, np.rint(self.point), self.point), space.lower, space.upper)
        inside = _contains(self.answer, lower, upper, point)
        inside[:, self.places] = True
        kept = inside.all(axis=1)
        return lower[kept], upper[kept], region.iterations[kept]

    def position(self, plan: Plan) -> tuple[float, float]:
        at = locate(self.answer, plan)[list(self.places)].tolist()
        return at[0], at[1] if len(at) > 1 else 0.5

    def plan_at(self, x: float, y: float) -> Plan:
        space, point = self.answer.space, self.point
        point[list(self.places)] = [x, y][: len(self.places)]
        return self.answer.base | space.decode(np.clip(point, space.lower, space.upper))


def locate(answer: Answer, plan: Plan) -> Array:
    """A plan's free decisions as numbers, even where they lie outside the ranges searched."""
    return np.array([axis.position(plan[axis.name]) for axis in answer.free], dtype=float)


def plan_hover(answer: Answer, place: int) -> str:
    plan = answer.plans[place]
    figures = [f"{o.label}: {verdicts.value(plan.outputs[o.name], o)}" for o in key_outputs(answer)]
    return "<br>".join([f"<b>{text(plan.label)}</b>", text(plan.description, 50), *map(text, figures)])


def _contains(answer: Answer, lower: Array, upper: Array, points: Array) -> Array:
    """Axis by axis. A point on a shared edge belongs to the box above it."""
    space = answer.space
    return (lower <= points) & (
        (points < upper) | ((points == upper) & (space.discrete | (upper == space.upper)))
    )


def slice_figure(
    view: Slice, result: GoodEnough, iteration: int | None = None, hover: bool = True
) -> go.Figure:
    """The three classes. With `iteration`, boxes decided later are shown as not yet sure."""
    axes = [view.answer.free[place] for place in view.places]
    figure = rectangles.canvas(axes)
    boxes = {name: view.crossing(getattr(result, name)) for name in CLASSES}
    drawn = {
        name: rectangles.corners(axes, lower[:, view.places], upper[:, view.places])
        for name, (lower, upper, _) in boxes.items()
    }
    if iteration is not None:
        figure.update_layout(plot_bgcolor=style.UNSURE)
        drawn = {name: drawn[name][(boxes[name][2] <= iteration) & (name != "undecided")] for name in drawn}
    # Likely plans lie under the good ones, and over the unsure ones that they are a part of.
    rectangles.fill(figure, drawn["pruned"], COLOURS["pruned"], CLASSES["pruned"])
    if result.rest_unlikely and iteration is None:
        rectangles.fill(figure, drawn["undecided"], style.UNLIKELY, "Likely not")
    else:
        rectangles.fill(figure, drawn["undecided"], COLOURS["undecided"], CLASSES["undecided"])
    if result.likely and iteration is None:
        lower, upper, _ = view.crossing(result.likely)
        likely = rectangles.corners(axes, lower[:, view.places], upper[:, view.places])
        rectangles.fill(figure, likely, style.LIKELY, "Likely good")
    rectangles.fill(figure, drawn["maintained"], COLOURS["maintained"], CLASSES["maintained"])
    if hover and iteration is None:
        _add_hover(figure, view, result, boxes)
    if iteration is None and len(view.answer.free) == len(axes):
        _mark_examples(figure, view)
    _mark_plans(figure, view)
    if view.through not in [plan.decisions for plan in _landmarks(view.answer)]:
        x, y = view.position(view.through)
        figure.add_scatter(x=[x], y=[y], name="Open plan", **style.OPEN | {"hoverinfo": "skip"})
    return figure


def _add_hover(
    figure: go.Figure, view: Slice, result: GoodEnough, boxes: dict[str, tuple[Array, Array, Array]]
) -> None:
    answer, places = view.answer, list(view.places)
    space, goal = answer.space, answer.goals[0]
    counts = [
        int(min(n, space.extent[at]) if space.discrete[at] else n)
        for n, at in zip(_GRID, places, strict=False)
    ]
    unit = np.tile(space.to_unit(view.point), (int(np.prod(counts)), 1))
    unit[:, places] = (np.indices(counts).reshape(len(counts), -1).T + 0.5) / counts
    points = space.from_unit(unit)
    tried = space.to_unit(result.tried.reshape(-1, space.dimension))
    labels = np.full(len(points), "", dtype=object)
    for name, (lower, upper, _) in boxes.items():
        for low, high in zip(lower, upper, strict=True):
            within = ((low[places] <= points[:, places]) & (points[:, places] <= high[places])).all(axis=1)
            if within.any():
                spans = (
                    f"{answer.free[at].label}: {answer.free[at].span(low[at], high[at])}" for at in places
                )
                labels[within] = f"<b>{CLASSES[name]}</b><br>" + "<br>".join(map(text, spans))
    # In a slice of a larger space, the nearest plan tried may be nothing like the one under the pointer.
    if len(tried) and space.dimension == len(places):
        nearest = ((tried**2).sum(axis=1) - 2 * unit @ tried.T).argmin(axis=1)
        values = result.tried_goal[nearest]
        labels += [f"<br>{text(goal.label)} nearby: about {text(words.amount(v, goal.unit))}" for v in values]
    y = points[:, places[1]] if len(places) > 1 else np.full(len(points), 0.5)
    figure.add_scatter(
        x=points[:, places[0]].tolist(),
        y=y.tolist(),
        mode="markers",
        marker={"size": 12, "color": "rgba(0,0,0,0)"},
        hovertext=labels.tolist(),
        hoverinfo="text",
        showlegend=False,
    )
    figure.update_layout(hoverdistance=-1)


def _mark_examples(figure: go.Figure, view: Slice) -> None:
    answer = view.answer
    if places := [
        at for at, plan in enumerate(answer.plans) if plan.role == "found" and at != answer.suggested
    ]:
        x, y = zip(*(view.position(answer.plans[place].decisions) for place in places), strict=True)
        figure.add_scatter(
            x=x,
            y=y,
            name="Listed plans",
            customdata=[[place] for place in places],
            hovertext=[plan_hover(answer, place) for place in places],
            **style.landmark("circle", style.INK, 7),
        )


def _landmarks(answer: Answer) -> list[Assessed]:
    return [answer.plans[place] for place in (0, answer.suggested) if place is not None]


def _mark_plans(figure: go.Figure, view: Slice) -> None:
    """Today's and the best plan. A faint mark says that the plan differs in decisions not drawn."""
    answer = view.answer
    for plan, look in zip(_landmarks(answer), (style.TODAY, style.SUGGESTED), strict=False):
        x, y = view.position(plan.decisions)
        drawn = [answer.free[place] for place in view.places]
        if any(
            abs(at - np.clip(at, it.low, it.high)) > rectangles.padding(it)
            for at, it in zip((x, y), drawn, strict=False)
        ):
            continue  # Outside the ranges searched.
        shown = answer.base | {axis.name: view.through[axis.name] for axis in answer.free}
        shown |= {axis.name: plan.decisions[axis.name] for axis in drawn}
        elsewhere = any(not _alike(value, plan.decisions[name]) for name, value in shown.items())
        name = plan.label + (" (off this slice)" if elsewhere else "")
        figure.add_scatter(
            x=[x],
            y=[y],
            name=text(name),
            customdata=[[answer.plans.index(plan)]],
            hovertext=plan_hover(answer, answer.plans.index(plan)),
            opacity=0.6 if elsewhere else 1,
            **look,
        )


def _alike(first: object, second: object) -> bool:
    numbers = isinstance(first, float) and isinstance(second, float)
    return bool(np.isclose(first, second)) if numbers else first == second  # type: ignore[call-overload]


def good_shares(answer: Answer, region: Region, places: tuple[int, ...]) -> tuple[list[Array], Array]:
    """Cell centres along two decisions, and the share of the plans behind each cell that lie in a region."""
    space = answer.space
    lower, upper = (corner.reshape(-1, space.dimension) for corner in (region.lower, region.upper))
    behind = np.delete(space.sides(lower, upper), places, axis=1).prod(axis=1)
    centres, covered = [], []
    for place in places:
        pad = rectangles.padding(answer.free[place])
        count = int(min(space.extent[place], 200)) if space.discrete[place] else _CELLS
        edges = np.linspace(space.lower[place] - pad, space.upper[place] + pad, count + 1)
        overlap = np.minimum(upper[:, [place]] + pad, edges[1:]) - np.maximum(
            lower[:, [place]] - pad, edges[:-1]
        )
        covered.append(np.maximum(overlap, 0) / np.diff(edges))
        centres.append((edges[:-1] + edges[1:]) / 2)
    return centres, (covered[1] * behind[:, None]).T @ covered[0]


def share_figure(answer: Answer, region: Region, places: tuple[int, ...], meaning: str) -> go.Figure:
    (x, y), shares = good_shares(answer, region, places)
    figure = rectangles.canvas([answer.free[place] for place in places])
    figure.add_heatmap(
        x=x,
        y=y,
        z=100 * shares,
        zmin=0,
        zmax=max(float(100 * shares.max()), 1e-12),
        colorscale=[[0, "#F4F7F8"], [1, style.GOOD]],
        colorbar={
            "title": {"text": meaning.capitalize(), "side": "right"},
            "ticksuffix": "%",
            "thickness": 14,
        },
        hovertemplate=f"%{{z:.2r}}% of the plans here are {meaning}<extra></extra>",
    )
    return figure


def ranges_figure(answer: Answer) -> go.Figure:
    """The span of each free decision over the good plans, on its own scale."""
    space, (lower, upper) = answer.space, good_boxes(answer)
    start = (lower.min(axis=0) - space.lower) / space.extent
    end = (upper.max(axis=0) + space.discrete - space.lower) / space.extent
    labels = [text(axis.label, 36) for axis in answer.free]
    spans = [good_range(answer, place) for place in range(len(labels))]
    figure = style.blank("Share of each decision's range", height=90 + 38 * len(labels))
    common = {"y": labels, "orientation": "h", "showlegend": False, "hoverinfo": "skip"}
    figure.add_bar(x=np.ones(len(labels)), marker_color=style.RULED_OUT, **common)
    figure.add_bar(x=end - start, base=start, marker_color=style.GOOD, text=[*map(text, spans)], **common)
    figure.update_layout(barmode="overlay", margin_t=8)
    figure.update_xaxes(tickformat=".0%", range=[0, 1], showgrid=False)
    return figure.update_yaxes(autorange="reversed", type="category")


def progress_figure(result: GoodEnough) -> go.Figure:
    figure = style.blank("Step of the search", "Share of all plans", height=230)
    good, out = (
        np.array([getattr(step, name) for step in result.steps]) for name in ("maintained", "pruned")
    )
    for name, shares in zip(CLASSES, (good, 1 - good - out, out), strict=True):
        figure.add_scatter(
            x=[step.iteration for step in result.steps],
            y=shares,
            name=CLASSES[name],
            stackgroup="all",
            mode="none",
            fillcolor=COLOURS[name],
            hovertemplate="%{y:.1%}",
        )
    figure.update_layout(showlegend=False, hovermode="x unified", margin_t=8)
    return figure.update_yaxes(tickformat=".0%", range=[0, 1])


def threshold_figure(answer: Answer, result: GoodEnough) -> go.Figure | None:
    """The interval for the edge of good enough. None where the edge is a target, or not yet bounded."""
    steps = [step for step in result.steps if np.isfinite(step.threshold).all()]
    if answer.question.target is not None or len(steps) < 2:
        return None
    goal = answer.goals[0]
    figure = style.blank("Step of the search", words.heading("Edge of good enough", goal.unit), height=230)
    for end, name in enumerate(("At least", "At most")):
        figure.add_scatter(
            x=[step.iteration for step in steps],
            y=[step.threshold[end] for step in steps],
            name=name,
            mode="lines",
            line={"color": style.GOOD, "width": 1.5, "shape": "hv"},
            fill="tonexty" if end else "none",
            fillcolor=style.translucent(style.GOOD, 0.2),
            hovertemplate="%{y:,.4r}",
        )
    return figure.update_layout(showlegend=False, hovermode="x unified", margin_t=8)
