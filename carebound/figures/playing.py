"""The controls of a figure that has frames."""

from typing import Any

from carebound.figures.style import INK

_AT_ONCE = {"frame": {"duration": 0, "redraw": False}, "transition": {"duration": 0}, "mode": "immediate"}
_BUTTONS_PIXELS = 145


def play_buttons(timing: dict[str, Any], below: int) -> dict[str, Any]:
    """Play and Pause, at the left, this many pixels below the plot."""
    playing = timing | {"mode": "immediate", "fromcurrent": True}
    buttons = [
        {"label": "▶ Play", "method": "animate", "args": [None, playing]},
        {"label": "Pause", "method": "animate", "args": [[None], _AT_ONCE]},
    ]
    place = {"x": 0, "xanchor": "left", "y": 0, "yanchor": "top", "direction": "left", "pad": {"t": below}}
    return {"type": "buttons", "showactive": False, "buttons": buttons, "font": {"size": 12}, **place}


def time_slider(labels: list[str], width: int) -> dict[str, Any]:
    """Picks among frames named by their numbers, and says which is showing. It stands beside the buttons."""
    start = max(0.2, _BUTTONS_PIXELS / width)
    steps = [
        {"label": label, "method": "animate", "args": [[str(number)], _AT_ONCE]}
        for number, label in enumerate(labels)
    ]
    return {
        "steps": steps,
        "x": start,
        "len": 1 - start,
        "y": 0,
        "pad": {"t": 0, "b": 0},
        "ticklen": 0,
        "minorticklen": 0,
        "font": {"color": "rgba(0,0,0,0)", "size": 1},
        "currentvalue": {"font": {"color": INK, "size": 13}, "offset": 4},
    }
