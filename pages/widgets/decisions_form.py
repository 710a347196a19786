"""What a search may change: its free and fixed decisions and their ranges, or a shortlist's plans."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from carebound.draft.asked import ENDS, End
from carebound.draft.asking import Asking
from carebound.draft.draft import Draft
from carebound.store import Store
from carebound.study.cases import as_input
from carebound.study.follow_ups import found_plans
from carebound.study.questions.shortlist import REAL_LEVELS
from engine.errors import InputError
from engine.variables import Choice
from models.question import Kind
from pages.widgets.draft import OpenDraft
from pages.widgets.fields import amount_field, choice_field, choices_field
from pages.widgets.plan_form import grouped, plan_form
from pages.widgets.today_form import bound_plan

_MOST_RANGES = 12
_EARLIER_STUDIES = 20


def candidates_form(opened: OpenDraft, asking: Asking) -> None:
    setting, scenario, store = asking.reading.setting, opened.draft.scenario, Store()
    standard = len(setting.scenario.candidates())
    every = f"Every combination of the free decisions (at {REAL_LEVELS} levels, where any value is possible)"
    sources = {"": f"The {standard:,} standard plans" if standard else every}
    if asking.given:
        sources["given"] = f"The {len(asking.given):,} plans that came with this study"
    for record in store.records(kind="study", search=scenario, limit=_EARLIER_STUDIES):
        if record.scenario == scenario and record.state == "finished":
            sources[record.id] = f"The plans found by “{record.name}” ({record.created:%d %b, %H:%M} UTC)"
    sources.setdefault(asking.source, "The plans found by an earlier study")

    def choose(draft: Draft, source: str) -> None:
        asked = draft.asked("shortlist")
        asked.source, asked.plans = source, {name: it for name, it in asked.plans.items() if name == "given"}
        if source not in ("", "given"):
            with suppress(InputError):  # The form then says that there are none.
                asked.plans[source] = list(map(asking.keys.keyed, found_plans(store.result(source), setting)))

    choice_field(opened, "source", "Choose among", sources, asking.source, choose)


def decisions_form(opened: OpenDraft, asking: Asking) -> None:
    keys, labels = asking.keys, asking.reading.setting.labels
    # A choice in the list is one decision, or a whole group of them.
    choices = {
        f"all of {keys.of_decision[group[0].name]}": (
            f"{title}: all {len(group)}",
            [keys.of_decision[it.name] for it in group],
        )
        for title, group in grouped(list(keys.decisions.values())).items()
        if title and len(group) > 2 and len(keys.decisions) > 8
    } | {key: (labels[it.name], [key]) for key, it in keys.decisions.items()}
    left, chosen = set(asking.free), []
    for id, (_, members) in choices.items():
        if left.issuperset(members):
            chosen.append(id)
            left.difference_update(members)

    def choose(draft: Draft, ids: list[str]) -> None:
        free = {key for id in ids for key in choices[id][1]}
        draft.asked(asking.kind).free.update({key: key in free for key in keys.decisions})

    tip = "The others stay fixed: as they are today, unless you set them below."
    offered = {id: label for id, (label, _) in choices.items()}
    choices_field(
        opened, (asking.kind, "free"), "Decisions the search may change", offered, chosen, choose, help=tip
    )
    with st.expander("Ranges and fixed values", key="ranges", on_change="rerun") as part:
        if part.open:
            _ranges(opened, asking)
            _fixed(opened, asking)


def _ranges(opened: OpenDraft, asking: Asking) -> None:
    decisions, labels = asking.keys.decisions, asking.reading.setting.labels
    shown = [key for key in asking.free if not isinstance(decisions[key].variable, Choice)]
    if len(shown) > _MOST_RANGES:
        offered = {key: labels[decisions[key].name] for key in shown}
        # A range with no ends at all has been chosen, and not yet narrowed.
        shown = before = [key for key in shown if key in asking.ranges or asking.asked.ranges.get(key) == {}]

        def choose(draft: Draft, chosen: list[str]) -> None:
            ranges = draft.asked(asking.kind).ranges
            ranges |= {key: dict.fromkeys(ENDS) for key in before if key not in chosen}
            ranges |= {key: {} for key in chosen if key not in before}

        choices_field(opened, (asking.kind, "narrowed"), "Ranges to narrow", offered, shown, choose)
    cells = st.grid(4, min_column_width=210, vertical_alignment="bottom")
    for key in shown:
        decision, variable = decisions[key], decisions[key].variable
        for end, value in zip(ENDS, asking.ranges.get(key, (variable.low, variable.high)), strict=True):
            about, change = (
                as_input(decision, f"{labels[decision.name]}, {end}"),
                partial(_type_range, asking.kind, key, end),
            )
            with cells:
                amount_field(opened, (asking.kind, key, end), about, value, change)


def _type_range(kind: Kind, key: str, end: End, draft: Draft, value: Any) -> None:
    draft.asked(kind).type_range(key, end, value)


def _fixed(opened: OpenDraft, asking: Asking) -> None:
    reading, free = asking.reading, set(asking.free)
    if fixed := [it for key, it in asking.keys.decisions.items() if key not in free]:
        st.markdown("**Fixed at**")
        place = (asking.kind, "fixed")
        key_for = bound_plan(opened, reading, place, lambda draft, plan: draft.asked(asking.kind).fix(plan))
        plan_form(fixed, reading.today | asking.keys.plan(asking.fixed), "fixed", key_for)
