"""A study being set up. It outlives its widgets, which Streamlit forgets whenever they are not drawn."""

import hashlib
import secrets
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from carebound.study import Study, default_study
from carebound.study.evidence import Evidence
from models.question import Kind, Question


@dataclass
class Draft:
    name: str
    scenario: str
    preset: str
    seed: int
    currency: str
    inputs: dict[str, Any]
    #: Where today's plan differs from the scenario's.
    today: dict[str, Any]
    kind: Kind
    #: Each kind of question keeps its own settings, so that looking at another loses nothing.
    questions: dict[Kind, dict[str, Any]]
    methods: dict[Kind, dict[str, Any]]
    #: The scenario's own question of each kind, as it was for the inputs last seen.
    usual: dict[Kind, Question] = field(default_factory=dict)
    #: Where a shortlist's candidates come from: a study's id, "given", or "" for the scenario's own.
    source: str | None = None
    #: The fit that the inputs came from.
    records: Evidence | None = None
    #: Rises when a question is replaced, which gives it new widgets.
    renewals: int = 0
    #: Part of every widget's key, so that a new draft starts with new widgets.
    stamp: str = field(default_factory=lambda: secrets.token_hex(4))

    def key(self, *parts: object) -> str:
        return key_of(self.stamp, *parts)

    def question_key(self, *parts: object) -> str:
        return self.key(self.kind, self.renewals, *parts)


def key_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def start_draft(study: Study) -> Draft:
    model = study.model()
    question: Question = study.question or study.base().asks(model)
    usual = model.today()
    draft = st.session_state[f"draft:{study.scenario}"] = Draft(
        name=study.name,
        scenario=study.scenario,
        preset=study.preset_name,
        seed=study.seed,
        currency=study.currency,
        inputs=model.inputs.model_dump(mode="json"),
        today={name: value for name, value in study.today.items() if usual.get(name) != value},
        kind=question.kind,
        questions={question.kind: question.model_dump()},
        methods={question.kind: study.method.model_dump()},
        records=study.records,
    )
    return draft


def draft_for(scenario: str) -> Draft:
    return st.session_state.get(f"draft:{scenario}") or start_draft(default_study(scenario))
