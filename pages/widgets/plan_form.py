"""Edits a plan, or a part of one."""

import streamlit as st

from carebound.study.setting import Setting
from engine.space import Plan
from engine.variables import Choice
from models.scenario import Decision
from pages.widgets.draft import key_of
from pages.widgets.fields import decision_field
from pages.widgets.text import plain

#: With more decisions than this, one group is shown at a time.
_MOST_AT_ONCE = 24


def grouped(decisions: list[Decision]) -> dict[str, list[Decision]]:
    groups: dict[str, list[Decision]] = {}
    for decision in decisions:
        groups.setdefault(decision.group, []).append(decision)
    return groups


def plan_form(setting: Setting, plan: Plan, key: str, decisions: list[Decision] | None = None) -> Plan:
    """The plan as edited. The caller keeps it, since groups that are not shown have no widgets."""
    decisions = setting.decisions if decisions is None else decisions
    groups = grouped(decisions)
    if sum(1 if _is_switches(group) else len(group) for group in groups.values()) > _MOST_AT_ONCE:
        shown = st.selectbox(
            "Part of the plan", groups, format_func=lambda name: name or "Other", key=f"{key}-part"
        )
        groups = {shown: groups[shown]}
    plan = dict(plan)
    for title, group in groups.items():
        if _is_switches(group):
            labels = {decision.name: decision.label for decision in group}
            on = [name for name in labels if plan[name] == "yes"]
            on = st.multiselect(
                plain(title), labels, on, labels.__getitem__, key_of(key, labels), placeholder="None"
            )
            plan |= {name: "yes" if name in on else "no" for name in labels}
            continue
        if title:
            st.markdown(f"**{plain(title)}**")
        cells = st.grid(4, min_column_width=210, vertical_alignment="bottom")
        for decision in group:
            with cells:
                own_key = key_of(key, decision.variable)
                plan[decision.name] = decision_field(decision, decision.label, plan[decision.name], own_key)
    return plan


def _is_switches(group: list[Decision]) -> bool:
    """A named group of yes-or-no decisions reads best as the list of those that are on."""
    return bool(group[0].group) and all(
        isinstance(decision.variable, Choice) and decision.variable.options == ("no", "yes")
        for decision in group
    )
