"""Edits a plan, or a part of one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from engine.space import Plan
from engine.variables import Choice
from models.scenario import Decision
from pages.widgets.fields import decision_field
from pages.widgets.text import plain

#: Gives a widget its key, from its name, its options, its value, and the part of a plan that a value means.
KeyFor = Callable[[str, object, Any, Callable[[Any], Plan]], str]
#: With more decisions than this, one group is shown at a time.
_MOST_AT_ONCE = 24


def grouped(decisions: list[Decision]) -> dict[str, list[Decision]]:
    groups: dict[str, list[Decision]] = {}
    for decision in decisions:
        groups.setdefault(decision.group, []).append(decision)
    return groups


def plan_form(
    decisions: list[Decision], plan: Plan, place: str, key_for: KeyFor, captions: dict[str, str] | None = None
) -> Plan:
    """The plan as edited. The caller keeps it, since groups that are not shown have no widgets.

    A field that was emptied gives None, and one that holds no number gives its text.
    """
    groups = grouped(decisions)
    if sum(1 if _is_switches(group) else len(group) for group in groups.values()) > _MOST_AT_ONCE:
        shown = st.selectbox(
            "Part of the plan", groups, format_func=lambda name: name or "Other", key=f"{place}-part"
        )
        groups = {shown: groups[shown]}
    plan = dict(plan)
    for title, group in groups.items():
        if _is_switches(group):
            labels = {decision.name: decision.label for decision in group}
            on, as_plan = (
                [name for name in labels if plan[name] == "yes"],
                partial(_switched, {name: plan[name] for name in labels}),
            )
            key = key_for(title, labels, on, as_plan)
            plan |= as_plan(
                st.multiselect(plain(title), labels, on, labels.__getitem__, key, placeholder="None")
            )
            continue
        if title:
            st.markdown(f"**{plain(title)}**")
        cells = st.grid(4, min_column_width=210, vertical_alignment="bottom")
        for decision in group:
            name = decision.name
            with cells.container(gap="xxsmall"):
                plan[name] = decision_field(decision, plan[name], partial(_key_for_one, key_for, name))
                if captions:
                    st.caption(plain(captions[name]))
    return plan


def _key_for_one(key_for: KeyFor, name: str, options: object, held: Any, read: Callable[[Any], Any]) -> str:
    return key_for(name, options, held, lambda typed: {name: read(typed)})


def _switched(before: Plan, on: list[str]) -> Plan:
    """Only those that have changed."""
    now = {name: "yes" if name in on else "no" for name in before}
    return {name: value for name, value in now.items() if value != before[name]}


def _is_switches(group: list[Decision]) -> bool:
    """A named group of yes-or-no decisions reads best as the list of those that are on."""
    return bool(group[0].group) and all(
        isinstance(decision.variable, Choice) and decision.variable.options == ("no", "yes")
        for decision in group
    )
