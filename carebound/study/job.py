"""Runs a study. The dashboard's runner and the command line both come through here."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from carebound import __version__
from carebound.catalogue import edition
from carebound.jobs import Update
from carebound.study.answer import Answer
from carebound.study.assumptions import assumptions
from carebound.study.closing import Closing
from carebound.study.definition import Study, blaming_the_model
from carebound.study.framing import Framing
from carebound.study.further import last_stage, stage_before
from carebound.study.questions import search_for
from engine.errors import SimulationError, Stopped
from engine.evaluator import Execution


def run(spec: dict[str, Any], execution: Execution) -> Iterator[Update]:
    return StudyRun(Study.model_validate(spec), execution).updates()


def answer_study(study: Study, workers: int = 1) -> Answer:
    job = StudyRun(study, Execution(workers))
    for _ in job.updates():
        pass
    return job.answer()


class StudyRun:
    def __init__(self, study: Study, execution: Execution) -> None:
        self.framing = framing = Framing(last_stage(study))
        before = stage_before(study)
        self._earlier = before and StudyRun(before, execution)
        self.execution = execution
        #: For checks that a resumed run does not repeat in the same order, and that must not be stopped.
        self._aside = replace(execution, watch=None, journal=None)
        self.search = search_for(framing, execution)
        self.closing = Closing(framing, self.search)
        self.progress = 0.0
        with blaming_the_model("give its cautions and notes"):
            cautions = [*framing.scenario.cautions(framing.question), *study.format_notes()]
            notes = list(framing.scenario.notes())
        self.frame = Answer(
            version=__version__,
            scenario_title=framing.scenario.title,
            noisy=framing.scenario.noisy,
            question=framing.question,
            method=self.search.method,
            method_title=self.search.methods[self.search.method],
            seed=study.seed,
            axes=framing.axes(),
            outputs=framing.setting.outputs,
            assumptions=assumptions(study, framing.scenario),
            edition=edition(study.scenario),
            adjusts=framing.adjusts(),
            base=framing.setting.plan(framing.base),
            currency=framing.scenario.currency,
            cautions=cautions,
            notes=notes,
        )

    @property
    def evaluations(self) -> int:
        earlier = self._earlier.evaluations if self._earlier else 0
        return earlier + self.search.evaluator.evaluations + self.closing.evaluations

    def updates(self) -> Iterator[Update]:
        if self._earlier:
            for _ in self._earlier.updates():
                yield Update(0.0, "Going through the earlier runs")
            self.search.evaluator.carry_on_from(self._earlier.search.evaluator)
        self.closing.first_look(self._aside)
        searching = self.framing.shares.search / self.framing.budget
        try:
            for result in self.search.results:
                self.search.take(result)
                self.progress = max(self.progress, searching * self.search.progress())
                yield self._update(self.search.message())
            for message in self.closing.steps(self.execution):
                self.progress = max(self.progress, searching + self.closing.evaluations / self.framing.budget)
                yield Update(min(self.progress, 0.99), message)
        except Stopped:
            if self.search.latest is not None:
                self.assess_early()
                yield self._update("Stopped early")
            raise
        except SimulationError:
            if self.search.latest is not None:
                yield self._update("Stopped by a failed simulation")
            raise
        self.progress, self.frame.finished = 1.0, True
        yield self._update(f"{self.evaluations:,} simulation runs")

    def assess_early(self) -> None:
        """Report on the plans that an unfinished search has."""
        if self.search.latest is not None and "suggested" not in self.closing.fields:
            self.closing.hurry(self._aside)

    def answer(self) -> Answer:
        found = {"evaluations": self.evaluations, "notes": [*self.search.notes(), *self.frame.notes]}
        return self.frame.model_copy(update=found | self.search.picture() | self.closing.fields)

    def _update(self, message: str) -> Update:
        return Update(min(self.progress, 1.0), message, lambda: self.answer().model_dump_json())
