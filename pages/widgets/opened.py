"""The study on the page, and which of its plans is open."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import streamlit as st

from carebound.analysis.comparison import Comparison, Request, as_reported, compare
from carebound.store import Record, Store
from carebound.study import Study
from carebound.study.answer import Answer, Assessed
from carebound.study.follow_ups import check_unchanged, outdated
from engine.space import Plan
from pages.widgets.runs import child_job, follow

#: A comparison this cheap is done at once. Anything longer goes to the runner.
_AT_ONCE_SECONDS = 0.5


@st.cache_resource(max_entries=24, show_spinner=False)
def _answer(id: str, revision: int) -> Answer | None:
    result = Store().result(id)
    return Answer.model_validate_json(result) if result else None


def answer_of(record: Record) -> Answer | None:
    return _answer(record.id, record.revision)


@st.cache_resource(max_entries=64, show_spinner="Simulating")
def _compared(request_json: str) -> Comparison:
    return compare(Request.model_validate_json(request_json))


@dataclass(frozen=True)
class Opened:
    record: Record
    study: Study
    answer: Answer

    def key(self, name: str) -> str:
        """A stopped study's plans change when it continues, so choices are tied to the revision."""
        return f"{name}-{self.record.id}-{self.record.revision}"

    @cached_property
    def outdated(self) -> str:
        return outdated(self.study.scenario, self.answer.edition)

    def stored(self, kind: str) -> list[str]:
        """The results of this study's finished comparisons or tests, the latest first."""
        store = Store()
        jobs = [job for job in store.records(kind=kind, parent=self.record.id) if job.state == "finished"]
        return [result for job in jobs if (result := store.result(job.id))]

    def current_study(self) -> Study:
        """For anything that simulates again, since figures from two versions of a model must not mix."""
        check_unchanged(self.study, self.answer)
        return self.study

    @property
    def choice(self) -> int | Plan:
        """A place in the answer's plans, or a plan picked on the map."""
        return st.session_state.get(
            self.key("open"),
            self.answer.suggested or int(bool(self.answer.question.cases and self.answer.found)),
        )

    @property
    def choose(self) -> Callable[[int | Plan], None]:
        """Holds no answer, because Streamlit keeps every widget's callbacks until the window closes."""
        return partial(st.session_state.__setitem__, self.key("open"))

    @property
    def place(self) -> int | None:
        return self.choice if isinstance(self.choice, int) else None

    @property
    def named(self) -> tuple[str, Plan]:
        if isinstance(choice := self.choice, int):
            return self.answer.plans[choice].label, self.answer.plans[choice].decisions
        return "The plan you picked", choice

    def plan(self) -> Assessed | None:
        """The open plan with its figures. None while the runner is still simulating it."""
        if self.place is not None:
            return self.answer.plans[self.place]
        comparison = self.compare([("Today", self.answer.plans[0].decisions), self.named])
        return comparison.plans[1] if comparison else None

    def compare(self, plans: list[tuple[str, Plan]]) -> Comparison | None:
        if stored := as_reported(self.answer, plans):
            return stored
        study, answer = self.current_study(), self.answer
        request = Request(study=study, edition=answer.edition, plans=plans, reported=answer.replications)
        if request.seconds() <= _AT_ONCE_SECONDS:
            return _compared(request.model_dump_json())
        job = child_job("comparison", request, self.record.id)
        assert job is not None
        follow(job)
        result = Store().result(job.id)
        return Comparison.model_validate_json(result) if result else None
