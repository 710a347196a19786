"""Effort, and the advanced settings."""

from typing import Any

import streamlit as st

from carebound import words
from carebound.draft.draft import Draft
from carebound.draft.form import method_name, wait_among
from carebound.own.model import OwnModel
from carebound.settings import settings
from carebound.study.budgets import EFFORT
from carebound.study.framing import Framing
from carebound.study.questions import methods_for
from carebound.study.timing import waits_offered
from carebound.tables.cells import amount_of
from engine.methods import methods_of
from engine.options import Option
from models.inputs import Declared
from pages.widgets.binding import Change, bind
from pages.widgets.draft import OpenDraft
from pages.widgets.fields import amount_field, as_text, choice_field, setting_of


class MethodForm:
    def __init__(self, opened: OpenDraft, framing: Framing) -> None:
        self._opened, self._framing, self._kind = opened, framing, opened.draft.kind
        self._typed = opened.draft.method(self._kind)

    def draw(self) -> None:
        runs = self._effort()
        with (
            st.expander("Advanced", key="advanced"),
            st.grid(3, min_column_width=220, vertical_alignment="bottom"),
        ):
            self._advanced(runs)
        if OwnModel.of(self._framing.scenario):
            with st.expander("If a run fails"), st.grid(3, min_column_width=220, vertical_alignment="bottom"):
                self._number(
                    "run_seconds",
                    amount_of("Time limit of one run, in seconds", "seconds"),
                    "30, or more for a slow model",
                )
                st.toggle("Rule its plan out, and go on", self._typed.rule_out, self._key("rule_out"))

    def _change(self, name: str) -> Change:
        return setting_of(lambda draft: draft.method(self._kind), name)

    def _key(self, name: str) -> str:
        return bind(self._opened, (self._kind, name), getattr(self._typed, name), self._change(name))

    def _number(self, name: str, about: Declared, placeholder: str = "") -> None:
        amount_field(
            self._opened,
            (self._kind, name),
            about,
            getattr(self._typed, name),
            self._change(name),
            placeholder,
        )

    def _effort(self) -> int:
        """Returns the runs that it gives."""
        framing, workers = self._framing, settings().workers
        if waits := waits_offered(framing, workers):
            wait = wait_among(waits, self._typed)
            st.radio(
                "How long can you wait?",
                list(waits),
                list(waits).index(wait),
                lambda seconds: f"About {words.duration(seconds)}",
                bind(self._opened, (self._kind, "wait"), wait, self._change("wait"), list(waits)),
                captions=[f"{runs:,} simulation runs" for runs in waits.values()],
                horizontal=True,
            )
            return waits[wait]
        st.radio(
            "Effort",
            list(EFFORT),
            list(EFFORT).index(self._typed.effort),
            format_func=str.capitalize,
            captions=[
                f"About {words.duration(framing.seconds(framing.budget_for(it), workers))}" for it in EFFORT
            ],
            horizontal=True,
            key=self._key("effort"),
        )
        return framing.budget_for(self._typed.effort)

    def _advanced(self, runs: int) -> None:
        opened, typed, seed = self._opened, self._typed, self._opened.draft.seed
        name = method_name(typed, self._framing)
        choice_field(
            opened, (self._kind, "method"), "Method", methods_for(self._framing), name, self._change("name")
        )
        change = setting_of(lambda draft: draft, "seed")
        amount_field(
            opened,
            "seed",
            amount_of("Seed", whole=True, help="The same seed repeats a result."),
            seed,
            change,
        )
        self._number("budget", amount_of("Simulation runs", whole=True), f"{runs:,}, from the effort")
        if self._kind == "good_enough":
            self._number(
                "delta",
                amount_of("δ: share of plans that count as good", help="Ignored when you give a target."),
            )
            self._number("alpha", amount_of("α: chance that the guarantee fails"))
            usual = "0.025, or more for a small run"
            self._number("epsilon", amount_of("ε: share of plans that may be misplaced"), usual)
        chosen = methods_of(self._kind).get(name)
        for option in chosen.options if chosen else ():
            if option.label and (self._framing.scenario.noisy or not option.needs_noise):
                self._option(name, option)

    def _option(self, method: str, option: Option) -> None:
        identity = (self._kind, method, option.name)
        value = self._typed.options.get(method, {}).get(option.name, option.default)

        def change(draft: Draft, typed: Any) -> None:
            draft.method(self._kind).options.setdefault(method, {})[option.name] = typed

        if isinstance(option.default, bool):
            st.toggle(option.label, value, key=bind(self._opened, identity, value, change))
        else:
            about = amount_of(option.label, whole=isinstance(option.default, int), help=option.help)
            amount_field(self._opened, identity, about, value, change, as_text(option.default) or option.help)
