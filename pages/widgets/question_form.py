"""The question, in words: its kind, goals and limits."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from carebound import words
from carebound.draft.asked import SIDES, Asked
from carebound.draft.asking import Asking
from carebound.draft.draft import Draft
from carebound.reports.sentences import QUESTIONS
from carebound.tables.cells import amount_of
from models.question import Kind
from pages.widgets.binding import Change, bind
from pages.widgets.cases_form import cases_form
from pages.widgets.decisions_form import candidates_form, decisions_form
from pages.widgets.draft import OpenDraft
from pages.widgets.fields import amount_field, choice_field, choices_field, setting_of
from pages.widgets.text import plain

_EXPLANATIONS: dict[Kind, str] = {
    "good_enough": "A map of your room to move, by PBnB.",
    "trade_off": "What one goal costs in another, by MOPBnB.",
    "best": "One plan, and a PBnB map around it.",
    "shortlist": "A few front runners, by BootComp.",
    "what_if": "Your cases, side by side.",
}


def question_form(opened: OpenDraft, asking: Asking, explanations: dict[Kind, str]) -> None:
    kind, noisy = asking.kind, asking.reading.setting.scenario.noisy
    kinds = [it for it in QUESTIONS if it != "shortlist" or noisy or it == kind]
    st.radio(
        "Your question",
        kinds,
        kinds.index(kind),
        format_func=QUESTIONS.__getitem__,
        captions=[(_EXPLANATIONS | explanations)[it] for it in kinds],
        horizontal=True,
        key=bind(opened, "kind", kind, setting_of(lambda draft: draft, "kind"), kinds),
        label_visibility="collapsed",
    )
    with st.container():
        if kind == "what_if":
            cases_form(opened, asking.cases)
    form = _GoalsAndLimits(opened, asking)
    left, right = st.columns(2, gap="medium")
    with left:
        form.goals()
        if kind == "trade_off" and len(asking.goals) > 1:
            form.reason()
    with right:
        form.limits()
    with st.container():
        if kind == "shortlist":
            candidates_form(opened, asking)
    with st.container():
        if asking.searches:
            decisions_form(opened, asking)
    with st.container():
        if asking.asked != Asked() and st.button("Go back to the ready-made question", type="tertiary"):
            with opened.editing() as draft, draft.change("the return to the ready-made question") as said:
                draft.questions[kind] = Asked()
                said.append("This question is the ready-made one again, and follows the inputs.")
            st.rerun()


class _GoalsAndLimits:
    def __init__(self, opened: OpenDraft, asking: Asking) -> None:
        self._opened, self._asking, self._kind, self._outputs = (
            opened,
            asking,
            asking.kind,
            asking.keys.outputs,
        )

    def _asked(self, draft: Draft) -> Asked:
        return draft.asked(self._kind)

    def _change(self, edit: Callable[..., object], *arguments: Any) -> Change:
        return lambda draft, value: edit(self._asked(draft), *arguments, value)

    def _number(
        self, identity: tuple[str, ...], label: str, unit: str, value: Any, change: Change, placeholder: str
    ) -> None:
        amount_field(
            self._opened, (self._kind, *identity), amount_of(label, unit), value, change, placeholder
        )

    def goals(self) -> None:
        labels = {key: f"{it.label} ({it.better} is better)" for key, it in self._outputs.items()}
        goals, identity, change = self._asking.goals, (self._kind, "goals"), setting_of(self._asked, "goals")
        choose = partial(
            choices_field, self._opened, identity, labels=labels, chosen=goals, change=change, any_order=False
        )
        if self._kind == "trade_off":
            choose(label="Goals to weigh")
        elif self._kind == "what_if":
            choose(label="Outcomes to lead with", placeholder="The main ones")
        else:
            choice_field(
                self._opened, identity, "Goal", labels, goals[0], lambda draft, key: change(draft, [key])
            )
            st.caption(plain(self._outputs[goals[0]].help))
            if self._kind == "good_enough":
                self._target(goals[0])

    def _target(self, key: str) -> None:
        delta = self._opened.draft.method(self._kind).delta
        goal, share = self._outputs[key], words.percent(delta) if isinstance(delta, float) else "share"
        label = f"Good enough is {'at most' if goal.better == 'lower' else 'at least'}"
        change = self._change(lambda asked, typed: asked.targets.update({key: typed}))
        self._number(
            ("target", key),
            label,
            goal.unit,
            self._asking.target,
            change,
            f"Leave empty for the best {share} of all plans",
        )

    def reason(self) -> None:
        """A frontier has no best plan until the planner says what would make one."""
        asking, spend = self._asking, self._asking.spend
        held = "spend" if spend.role == "cost" else words.in_sentence(spend.label)
        reasons = {"spend": f"The best within today's {held}", "aims": "The least that meets a target"}
        if asking.reason == "worth" or any(output.role == "cost" for output in self._outputs.values()):
            reasons["worth"] = "The best value, at a worth that I state"
        change = setting_of(self._asked, "reason")
        choice_field(
            self._opened, (self._kind, "reason"), "Which plan to suggest", reasons, asking.reason, change
        )
        for key, money in asking.worth.items() if asking.reason == "worth" else ():
            priced = words.in_sentence(words.heading(self._outputs[key].label, self._outputs[key].unit))
            label = f"Worth of one unit of {priced}, in {asking.reading.setting.scenario.currency}"
            change = self._change(lambda asked, key, typed: asked.worth.update({key: typed}), key)
            self._number(("worth", key), label, "", money, change, "")
        for key, sides in asking.aims.items() if asking.reason == "aims" else ():
            goal = self._outputs[key]
            for side, level in sides.items():
                label = f"Target for {words.in_sentence(goal.label)}, {side.replace('_', ' ')}"
                self._number(
                    ("aim", key, side),
                    label,
                    goal.unit,
                    level,
                    self._change(Asked.type_aim, key, side),
                    "None",
                )

    def limits(self) -> None:
        asking, limits = self._asking, self._asking.limits
        labels, ready_made = (
            {key: it.label for key, it in self._outputs.items()},
            asking.by_key(asking.ready_made.limits),
        )
        change = self._change(
            lambda asked, chosen: asked.choose_limits(chosen, list(limits), list(ready_made))
        )
        choices_field(
            self._opened,
            (self._kind, "limits"),
            "Limits to keep",
            labels,
            list(limits),
            change,
            placeholder="None",
        )
        for key, sides in limits.items():
            output = self._outputs[key]
            for side, column in zip(SIDES, st.columns(2, vertical_alignment="bottom"), strict=True):
                with column:
                    label = f"{output.label}, {side.replace('_', ' ')}"
                    change = self._change(Asked.type_limit, key, side)
                    self._number(("limit", key, side), label, output.unit, sides[side], change, "No limit")
