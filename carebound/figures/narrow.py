"""Fits any figure's axes to a phone."""

import html

import plotly.graph_objects as go

from carebound.figures.style import text

_TITLE_LETTERS, _ROW_LETTERS = 34, 20
_LINE_PIXELS, _FRAME_PIXELS = 17, 150


def narrowed(figure: go.Figure) -> go.Figure:
    """A copy with shorter lines, and the height that they then need."""
    figure = go.Figure(figure)
    figure.layout.dragmode = False  # Or a finger on a tall picture would zoom it, and not scroll the page.
    across, up = figure.layout.xaxis, figure.layout.yaxis
    if across.title.text:
        across.title.text = _rewrapped(across.title.text, _TITLE_LETTERS)
    if up.ticktext and up.autorange == "reversed":  # A list of named bars.
        up.ticktext = [_rewrapped(label, _ROW_LETTERS) for label in up.ticktext]
        lines = 1 + max(label.count("<br>") for label in up.ticktext)
        needed = _FRAME_PIXELS + len(up.ticktext) * (lines * _LINE_PIXELS + 6)
        figure.layout.height = max(figure.layout.height, needed)
    return figure


def _rewrapped(label: str, letters: int) -> str:
    return text(html.unescape(label.replace("<br>", " ")), letters)
