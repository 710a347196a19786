"""How much room the window has for a picture, whose words are laid out on the server."""

from pathlib import Path

import streamlit as st

from carebound.figures.style import PHONE, WIDE

_SCRIPT = (Path(__file__).parents[1] / "assets" / "window.js").read_text("utf-8")
_KEY = "window"
#: The pixels for a picture, by the least width of the window. Each change of step reruns the page.
_ROOM = {1200: WIDE, 900: 800, 641: 560, 0: PHONE}


def watch_window() -> None:
    """For the shell. A laptop's window is assumed, so only a smaller one costs a rerun."""
    watcher = st.components.v2.component(_KEY, js=_SCRIPT)
    watcher(key=_KEY, data={"steps": list(_ROOM), "known": _step()}, on_step_change=lambda: None)


def room(share: float = 1) -> int:
    """The pixels for a picture in a column with this share of the page. A phone stacks its columns."""
    return max(round(share * _ROOM[_step()]), PHONE)


def _step() -> int:
    told = st.session_state.get(_KEY, {}).get("step")
    return next((step for step in _ROOM if step == told), max(_ROOM))
