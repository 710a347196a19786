"""Today's plan."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from carebound.draft.draft import Draft
from carebound.draft.reading import Reading
from carebound.draft.today import assume_today, confirm_today, shown_today, type_today
from engine.space import Plan
from pages.widgets.binding import bind
from pages.widgets.draft import OpenDraft
from pages.widgets.plan_form import KeyFor, plan_form

#: With so few, today's plan is in plain view.
_FEW_DECISIONS = 4


def today_form(opened: OpenDraft, reading: Reading) -> None:
    decisions = reading.keys.decisions
    # It must not fold or unfold by itself when a row is added.
    unfolded = st.session_state.setdefault(f"today-{opened.draft.scenario}", len(decisions) <= _FEW_DECISIONS)
    with st.expander("Today's plan", unfolded, key="today", on_change="rerun") as part:
        if not part.open:
            return
        assumed = [key for key in decisions if not reading.is_typed(key)]
        following = " An assumed value follows the inputs, until you type it or one under the same heading."
        st.caption("Every answer is compared with this." + following * bool(assumed))
        captions = {it.name: _origin(reading, key) for key, it in decisions.items()}
        key_for = bound_plan(opened, reading, "today", lambda draft, plan: type_today(draft, reading, plan))
        plan_form(
            list(decisions.values()), reading.keys.plan(shown_today(reading)), "today", key_for, captions
        )
        with st.container(horizontal=True):
            if assumed and st.button("These are today's values", help="They then stay as they are."):
                with opened.editing() as draft:
                    confirm_today(draft, reading, assumed)
                st.rerun()
            if opened.draft.today and st.button("Assume them again", type="tertiary"):
                with opened.editing() as draft:
                    assume_today(draft)
                st.rerun()


def _origin(reading: Reading, key: str) -> str:
    if not reading.is_typed(key):
        return "Assumed"
    if (home := reading.homes.get(key)) is None:
        return "Your value"
    return f"{'Also in' if home.row else 'The same as'} “{reading.hospital.about(home.input).label}”"


def bound_plan(
    opened: OpenDraft, reading: Reading, place: object, change: Callable[[Draft, dict[str, Any]], object]
) -> KeyFor:
    """Ties a plan's widgets to the draft. `change` is given the values that were typed, by key."""

    def key_for(name: str, options: object, value: Any, as_plan: Callable[[Any], Plan]) -> str:
        def typed(draft: Draft, new: Any) -> None:
            change(draft, reading.keys.keyed(as_plan(new)))

        identity = (place, reading.keys.of_decision.get(name, name))
        return bind(opened, identity, value, typed, options, any_order=isinstance(value, list))

    return key_for
