"""The controls of a figure that has frames."""

from typing import Any

from carebound.figures.style import INK

_AT_ONCE = {"frame": {"duration": 0, "redraw": False}, "transition": {"duration": 0}, "mode": "immediate"}


def play_buttons(timing: dict[str, Any], top: float) -> dict[str, Any]:
    """Play and Pause, at the left, with their top this far up the plot."""
    playing = timing | {"mode": "immediate", "fromcurrent": True}
    buttons = [
        {"label": "▶ Play", "method": "animate", "args": [None, playing]},
        {"label": "Pause", "method": "animate", "args": [[None], _AT_ONCE]},
    ]
    place = {"x": 0, "xanchor": "left", "y": top, "yanchor": "top", "direction": "left"}
    return {"type": "buttons", "showactive": False, "buttons": buttons, "font": {"size": 12}, **place}


def time_slider(labels: list[str], top: float) -> dict[str, Any]:
    """Picks among frames named by their numbers, and says which is showing."""
    steps = [
        {"label": label, "method": "animate", "args": [[str(number)], _AT_ONCE]}
        for number, label in enumerate(labels)
    ]
    return {
        "steps": steps,
        "x": 0.2,
        "len": 0.8,
        "y": top,
        "pad": {"t": 0, "b": 0},
        "ticklen": 0,
        "minorticklen": 0,
        "font": {"color": "rgba(0,0,0,0)", "size": 1},
        "currentvalue": {"font": {"color": INK, "size": 13}, "offset": 4},
    }
