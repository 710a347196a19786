"""Draws boxes and arrows in layers, and people moving through them."""

import itertools
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from carebound.figures import style
from carebound.figures.playing import play_buttons, time_slider
from carebound.figures.style import text
from engine.space import Array
from models.views import SEATS, Arrow, Box, Diagram

#: In pixels: the least width of a cell that reads well, the least that reads at all, and the most.
_EASY_CELL, _LEAST_CELL, _WIDEST_CELL = 160, 105, 288
_LEAST_CELL_HEIGHT, _LETTER_PIXELS, _LINE_PIXELS = 130, 9.5, 15.6
_SHORTEST_NAME, _WIDEST_NAME = 14, 26
_MOST_LABELLED_ARROWS = 40
#: Half a box's width and height, in cells.
_HALF = np.array([0.37, 0.34])
#: How far past the outer cells an arrow that bows may reach, with its label.
_BOW = 0.12
_SEATS_IN_A_ROW = 8
_FILL = "#E3F1F0"


def diagram_figure(view: Diagram, width: int = style.WIDE) -> go.Figure:
    """Each box has a cell of its own, one unit square. Too many for `width` pixels make a wider figure."""
    layout = _Layout(view, width // _EASY_CELL)
    figure = style.blank()
    if width < layout.size[0] * _LEAST_CELL:
        figure.layout.width = width = layout.size[0] * _EASY_CELL
    cells = max(layout.size[0], round(width / _WIDEST_CELL), 2)
    heaviest = max((arrow.amount for arrow in view.arrows), default=0) or 1
    labelled = len(view.arrows) <= _MOST_LABELLED_ARROWS and not view.moments
    shapes, notes = [], []
    for arrow in view.arrows:
        points = layout.path(arrow)
        figure.add_trace(_arrow(points, 1 + 3 * arrow.amount / heaviest, arrow.label))
        if labelled and arrow.label:
            notes.append(_note(points[len(points) // 2], text(arrow.label), 11) | {"bgcolor": "white"})
    letters = min(max(int(width / cells / _LETTER_PIXELS), _SHORTEST_NAME), _WIDEST_NAME)
    for box, centre in zip(view.boxes, layout.centres, strict=True):
        shapes.append(_box(box, centre))
        name = f"<b>{text(textwrap.shorten(box.name, max(2 * letters, 40), placeholder='…'), letters)}</b>"
        if view.moments and box is not view.boxes[0]:
            notes.append(_note(centre - [0, _HALF[1]], name, 12) | {"yanchor": "top"})
        else:
            notes.append(_note(centre, "<br>".join([name, *(text(it, letters + 2) for it in box.lines)]), 12))
    lines = 1 + max(note["text"].count("<br>") for note in notes)
    # In a replay the people have the lower half of a box.
    tallest = (lines * _LINE_PIXELS + 4) / _HALF[1] / (1 if view.moments else 2)
    height = max(_LEAST_CELL_HEIGHT, round(tallest)) * layout.size[1]
    figure.layout.height = height + (100 if view.moments else 10)
    spare = (cells - layout.size[0]) / 2 + _BOW * layout.bows_sideways(view.arrows)
    figure.update_layout(shapes=shapes, annotations=notes, showlegend=False, margin=dict.fromkeys("tblr", 4))
    figure.update_xaxes(visible=False, range=[-0.5 - spare, layout.size[0] - 0.5 + spare])
    figure.update_yaxes(visible=False, range=[layout.size[1] - 0.45, -0.55])
    return _with_people(figure, view, layout.centres, width) if view.moments else figure


class _Layout:
    """Each box lies one layer past the furthest box that leads to it, loops apart."""

    def __init__(self, view: Diagram, most_across: int) -> None:
        self.layers = layers = _layers(len(view.boxes), view.arrows)
        lanes, widest = np.zeros(len(layers)), int(np.bincount(layers).max())
        for layer in range(layers.max() + 1):
            # Boxes follow the boxes that feed them, so that few arrows cross.
            feeding = {
                box: [
                    lanes[it.origin]
                    for it in view.arrows
                    if it.destination == box and layers[it.origin] < layer
                ]
                for box in np.flatnonzero(layers == layer)
            }
            order = sorted(feeding, key=lambda box: np.mean(feeding[box] or [widest]))
            lanes[order] = np.arange(len(order)) + (widest - len(order)) / 2
        #: Which of x and y the layers run along, and which the lanes. Too many layers run down the page.
        self.axes = [0, 1] if layers.max() < max(most_across, widest) else [1, 0]
        self.centres = np.column_stack([layers, lanes])[:, self.axes]
        self.size = [(int(layers.max()) + 1, widest)[axis] for axis in self.axes]

    def path(self, arrow: Arrow) -> Array:
        """A curve from edge to edge. One that skips a layer bows to one side, and a loop to the other."""
        start, end = self.centres[[arrow.origin, arrow.destination]]
        along, across = np.eye(2)[self.axes]
        gap = self.layers[arrow.destination] - self.layers[arrow.origin]
        if gap == 1:
            start, end = start + along * _HALF, end - along * _HALF
            pulls = along * 0.12, -along * 0.12
        else:
            side = across * (
                -1 if gap > 1 and (end - start) @ across >= 0 and start @ across <= self._middle else 1
            )
            start, end = start + side * _HALF + along * 0.12, end + side * _HALF - along * 0.12
            pulls = (side * 0.22,) * 2
        share = np.linspace(0, 1, 21)[:, None]
        controls = start, start + pulls[0], end + pulls[1], end
        weights = (1 - share) ** 3, 3 * share * (1 - share) ** 2, 3 * share**2 * (1 - share), share**3
        return np.sum([weight * point for weight, point in zip(weights, controls, strict=True)], axis=0)

    def bows_sideways(self, arrows: Sequence[Arrow]) -> bool:
        return self.axes[0] == 1 and any(
            self.layers[it.destination] - self.layers[it.origin] != 1 for it in arrows
        )

    @property
    def _middle(self) -> float:
        return (self.size[self.axes[1]] - 1) / 2


def _layers(count: int, arrows: Sequence[Arrow]) -> Array:
    onward = defaultdict(list)
    for arrow in sorted(arrows, key=lambda arrow: -arrow.amount):
        onward[arrow.origin].append(arrow.destination)
    seen: set[int] = set()

    def finished(box: int) -> Iterator[int]:
        if box not in seen:
            seen.add(box)
            for other in onward[box]:
                yield from finished(other)
            yield box

    # In this order, only the arrows that close a loop point backwards.
    order = [box for start in range(count) for box in finished(start)][::-1]
    layers = np.minimum(np.arange(count), 1)
    for place, box in enumerate(order):
        for other in set(onward[box]) & set(order[place + 1 :]):
            layers[other] = max(layers[other], layers[box] + 1)
    return layers


def _arrow(points: Array, width: float, label: str) -> go.Scatter:
    sizes = [0] * (len(points) - 1) + [8 + width]
    return go.Scatter(
        x=points[:, 0].round(3),
        y=points[:, 1].round(3),
        mode="lines+markers",
        line={"color": "#8A9BA1", "width": width},
        marker={"symbol": "arrow", "angleref": "previous", "size": sizes, "color": style.MUTED, "opacity": 1},
        hovertext=text(label),
        hoverinfo="text",
        showlegend=False,
    )


def _box(box: Box, centre: Array) -> dict[str, Any]:
    (x0, y0), (x1, y1) = centre - _HALF, centre + _HALF
    edge = style.ACCENT if box.marked else "#B9C5C9" if box.plain else style.GOOD
    return {
        "type": "rect", "x0": x0, "y0": y0, "x1": x1, "y1": y1, "layer": "between",
        "fillcolor": "white" if box.plain else style.translucent(style.ACCENT, 0.08) if box.marked else _FILL,
        "line": {"color": edge, "width": 3 if box.marked else 1},
    }  # fmt: skip


def _note(at: Array, words: str, size: int) -> dict[str, Any]:
    return {"x": at[0], "y": at[1], "text": words, "showarrow": False, "font": {"size": size}}


def _with_people(figure: go.Figure, view: Diagram, centres: Array, width: int) -> go.Figure:
    """One dot a person, which keeps its identity from frame to frame and so glides from box to box."""
    frames = list(_dots(view, centres))
    for name, symbol, colour in (("Waiting", "square", style.ACCENT), ("Started", "circle", style.GOOD)):
        marker = {"symbol": symbol, "color": colour}
        figure.add_scatter(x=[None], y=[None], name=name, mode="markers", marker=marker)
    figure.add_trace(frames[0])
    figure.update_layout(showlegend=True, margin={"t": 28, "b": 64})
    traces = [len(figure.data) - 1]
    figure.frames = [go.Frame(data=[dots], traces=traces, name=str(n)) for n, dots in enumerate(frames)]
    timing = {"frame": {"duration": 500, "redraw": False}, "transition": {"duration": 400}}
    slider = time_slider([text(moment.label) for moment in view.moments], width)
    return figure.update_layout(updatemenus=[play_buttons(timing, 14)], sliders=[slider])


def _dots(view: Diagram, centres: Array) -> Iterator[dict[str, Any]]:
    """People wait in order in the left of a box. Once started, each keeps a seat in the right of it."""
    seats: dict[tuple[int, int], int] = {}
    pitch = _HALF * [0.9 / _SEATS_IN_A_ROW, _SEATS_IN_A_ROW / SEATS]
    for moment, after in zip(view.moments, [*view.moments[1:], view.moments[-1]], strict=True):
        here = list(zip(moment.people, moment.boxes, moment.waiting, strict=True))
        seats = {(who, box): seats[who, box] for who, box, waits in here if not waits and (who, box) in seats}
        taken = {(box, seat) for (_, box), seat in seats.items()}
        queues: dict[int, Iterator[int]] = defaultdict(itertools.count)
        numbers = []
        for who, box, waits in here:
            if not waits and (who, box) not in seats:
                seats[who, box] = next(seat for seat in itertools.count() if (box, seat) not in taken)
                taken.add((box, seats[who, box]))
            numbers.append(next(queues[box]) if waits else seats[who, box])
        row, column = np.divmod(np.array(numbers, dtype=int) % SEATS, _SEATS_IN_A_ROW)
        waiting = np.asarray(moment.waiting, dtype=bool)
        offsets = np.column_stack([(column + 0.8) * np.where(waiting, -1, 1), row]) * pitch
        # Those about to arrive stand unseen in the first box, so that they glide in from there.
        coming = np.setdiff1d(after.people, moment.people)
        places = centres[np.asarray(moment.boxes, dtype=int)] + offsets
        x, y = np.vstack([places, np.tile(centres[0], (len(coming), 1))]).round(3).T
        kinds = [*waiting.astype(int).tolist(), *[0] * len(coming)]
        yield {
            "type": "scatter", "mode": "markers", "x": x.tolist(), "y": y.tolist(), "hoverinfo": "skip",
            "ids": [str(who) for who in (*moment.people, *coming)], "showlegend": False,
            "marker": {
                "size": 7, "color": kinds, "symbol": kinds, "opacity": [1] * len(here) + [0] * len(coming),
                "colorscale": [[0, style.GOOD], [1, style.ACCENT]], "cmin": 0, "cmax": 1,
                "line": {"width": 0},
            },
        }  # fmt: skip
