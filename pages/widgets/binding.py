"""Ties widgets to a draft. A widget only shows a value and reports a change: it is never the truth.

A widget keeps its key while it shows what the draft holds. When the draft changes under it, or its options
do, it gets a new key, and so starts again from the draft. Changes are found by comparing values, and not by
Streamlit's callbacks, which are lost if a newer run stops them.
"""

import hashlib
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from threading import RLock
from typing import Any

import streamlit as st

from carebound.draft.draft import Draft
from pages.widgets.draft import OpenDraft

Change = Callable[[Draft, Any], object]
_RETYPING = (Path(__file__).parents[1] / "assets" / "retyping.js").read_text("utf-8")


@dataclass
class Bound:
    opened: OpenDraft
    #: What the widget holds.
    value: Any
    change: Change
    key: str = field(default_factory=lambda: f"bound{secrets.token_hex(8)}")
    #: How often its value has been typed over itself.
    retyped: int = 0
    #: What else the widget was drawn from, and what it needs to read its state.
    look: object = None
    kept: Any = None


@dataclass
class _Bindings:
    bound: dict[object, Bound] = field(default_factory=dict)
    lock: RLock = field(default_factory=RLock)
    #: Of the page that drew them.
    address: object = None


def _bindings() -> _Bindings:
    bindings: _Bindings = st.session_state.setdefault("bindings", _Bindings())
    return bindings


def key_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def still_bound(opened: OpenDraft, identity: object, look: object) -> Bound | None:
    """The widget that was drawn for this identity, if it is still on the page and looks the same."""
    bound = _bindings().bound.get((opened.draft.scenario, identity))
    return bound if bound and bound.key in st.session_state and bound.look == look else None


def rebind(identity: object, bound: Bound) -> str:
    _bindings().bound[bound.opened.draft.scenario, identity] = bound
    return bound.key


def bind(
    opened: OpenDraft,
    identity: object,
    value: Any,
    change: Change,
    look: object = None,
    any_order: bool = False,
) -> str:
    """The key for a widget that is drawn with this value. `look` is its options, with their labels."""
    bound = still_bound(opened, identity, look)
    if bound and (set(bound.value) == set(value) if any_order else bound.value == value):
        bound.change = change
        return bound.key
    return rebind(identity, Bound(opened, value, change, look=look))


def watch_for_retyping() -> None:
    """Streamlit does not report a value that is typed over itself, though that makes it the planner's own."""
    st.components.v2.component("retyping", js=_RETYPING)(key="retyping", on_counts_change=lambda: None)


def take_in_changes(address: object) -> None:
    """Writes what was typed into the drafts. It comes first on every page, as a click can leave the form."""
    bindings, retyped = _bindings(), st.session_state.get("retyping", {}).get("counts") or {}
    drawn = [
        (identity, it, st.session_state.get(it.key, it)) for identity, it in list(bindings.bound.items())
    ]
    with bindings.lock:
        for identity, bound, value in drawn:
            if value is bound:
                bindings.bound.pop(identity, None)
            elif (value, count := retyped.get(bound.key, bound.retyped)) != (bound.value, bound.retyped):
                bound.value, bound.retyped = value, count
                with bound.opened.editing() as draft:
                    bound.change(draft, value)
        # The browser forgets a page's widgets even where Streamlit, stopped early, does not.
        if address != bindings.address:
            bindings.bound, bindings.address = {}, address
