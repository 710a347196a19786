"""Runs a study. The dashboard's runner and the command line both come through here."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from carebound import __version__
from carebound.catalogue import edition
from carebound.jobs import Update
from carebound.own.model import OwnModel
from carebound.study.answer import Answer
from carebound.study.assumptions import assumptions, backtest_verdict
from carebound.study.bounds import as_asked
from carebound.study.closing import Closing
from carebound.study.definition import Study, blaming_the_model
from carebound.study.framing import Framing
from carebound.study.further import last_stage, stage_before
from carebound.study.leader import leader_of
from carebound.study.pace import Pace
from carebound.study.questions import search_for
from carebound.study.questions.search import Search
from carebound.study.trial import Trial, try_model
from engine.errors import SimulationError, Stopped
from engine.evaluator import Execution
from engine.failures import ModelChanged
from engine.history import plan_key
from engine.simulation import ruled_out_note

#: After a stop, plans are checked for this long at most, and only if one run takes less than this.
_HURRIED_SECONDS, _HURRIED_RUN_SECONDS = 4, 0.1
#: Trial runs come out of the budget, so a study smaller than this makes fewer.
_FULL_TRIAL_BUDGET = 100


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
        self._earlier = before and StudyRun(before, replace(execution, tell=None))
        self._given = execution
        self.execution = replace(execution, watch=self._look)
        self._pace = Pace()
        self._trial: Trial | None = None
        #: Once the search is over, what is being done with its plans.
        self._doing = ""
        self.search = search_for(framing, self.execution)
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
            outputs=as_asked(framing.question, framing.setting.outputs),
            assumptions=assumptions(study, framing.scenario),
            edition=edition(study.scenario),
            adjusts=framing.adjusts(),
            base=framing.setting.plan(framing.base),
            currency=framing.scenario.currency,
            logic=framing.scenario.logic or framing.scenario.summary,
            cautions=cautions,
            backtest=backtest_verdict(study, framing.scenario),
            notes=notes,
        )

    @property
    def evaluations(self) -> int:
        earlier = self._earlier.evaluations if self._earlier else 0
        return earlier + self.search.evaluator.evaluations + self.closing.evaluations

    @property
    def has_answer(self) -> bool:
        return "plans" in self.closing.fields

    def try_model(self) -> Trial:
        """A few trial runs. `updates` begins with this, unless it has been done."""
        if self._trial is None:
            self._trial = try_model(
                self.framing.setting, self._look, self.framing.budget < _FULL_TRIAL_BUDGET
            )
            self.closing.trial_runs = self._trial.runs
            self._pace.expected = self._trial.seconds / self.execution.workers
            self.frame.cautions = [*self._trial.warnings, *self.frame.cautions]
        return self._trial

    def updates(self) -> Iterator[Update]:
        try:
            yield from self._steps()
        except (Stopped, SimulationError, ModelChanged) as ending:
            if self.has_answer:
                stopped = isinstance(ending, Stopped)
                self.end_early(check=stopped)
                yield self._update("Stopped early" if stopped else "Stopped by a failed simulation")
            raise
        self.progress, self.frame.finished = 1.0, True
        yield self._update(f"{self.evaluations:,} simulation runs")

    def end_early(self, check: bool = True) -> None:
        """Check an unfinished search's plans, if that is quick. Otherwise the answer gives its leader."""
        self._note_failures()
        if "suggested" in self.closing.fields:
            return
        if check and self.search.latest is not None and self._pace.expected < _HURRIED_RUN_SECONDS:
            deadline = time.monotonic() + _HURRIED_SECONDS

            def watch(evaluations: int) -> None:
                if time.monotonic() > deadline:
                    raise Stopped

            with suppress(Stopped, SimulationError):
                self.closing.hurry(replace(self.execution, watch=watch, journal=None))

    def answer(self) -> Answer:
        setting, searched = self.framing.setting, self.search.latest is not None
        notes = [*(self.search.notes() if searched else []), *self.frame.notes]
        found: dict[str, Any] = {"evaluations": self.evaluations, "notes": notes}
        if not self.frame.finished and "suggested" not in self.closing.fields:
            # In every update, since a run may be ended from outside, as at the memory limit.
            found["leader"] = leader_of(self.search)
        if note := ruled_out_note(setting.labelled, setting.failures):
            found["cautions"] = [note, *self.frame.cautions]
        return self.frame.model_copy(
            update=found | (self.search.picture() if searched else {}) | self.closing.fields
        )

    def _steps(self) -> Iterator[Update]:
        trial = self.try_model()
        if self._earlier:
            # Its check had that many fewer runs, and must again if its journal is to fit.
            self._earlier._trial, self._earlier.closing.trial_runs = trial, trial.runs
            for _ in self._earlier.updates():
                yield Update(0.0, "Going through the earlier runs")
            self.search.evaluator.carry_on_from(self._earlier.search.evaluator)
        # An own model may be slow, so its search starts after the least look at today's plan.
        own = OwnModel.of(self.framing.scenario) is not None
        # Outside the journal, like every check that a resumed run may not repeat in the same order.
        self.closing.first_look(replace(self.execution, journal=None), least=own)
        for result in self.search.results:
            self.search.take(result)
            yield self._update(self._advance())
            if self.search.settled():
                break
        self._note_failures()
        if own:
            self.closing.first_look(self.execution)
        for doing in self.closing.steps(self.execution):
            self._doing = doing
            message = self._advance()
            yield Update(self.progress, message)

    def _advance(self) -> str:
        """Brings the progress up to date, and gives the message that goes with it."""
        budget = self.framing.budget
        # Before its first result, any kind of search has only the count of its runs to go by.
        search, kind = self.search, Search if self.search.latest is None else type(self.search)
        done = (
            self.framing.shares.search * (1 if self._doing else kind.progress(search))
            + self.closing.evaluations
        )
        self.progress = max(self.progress, min(done / budget, 0.99))
        message = self._doing or kind.message(search)
        return self._pace.with_time_left(message, self.evaluations, (1 - self.progress) * budget)

    def _look(self, evaluations: int = 0) -> None:
        if self.search.evaluator.evaluations:
            self._pace.working(self.evaluations)
            if self._given.tell:
                message = self._advance()
                self._given.tell(self.progress, message)
        if self._given.watch:
            self._given.watch(evaluations)

    def _note_failures(self) -> None:
        for point, seed in self.search.evaluator.history.failures.values():
            row = self.search.rows_of(point[None])[0]
            self.framing.setting.failures.setdefault(plan_key(row), (row, seed))

    def _update(self, message: str) -> Update:
        return Update(min(self.progress, 1.0), message, lambda: self.answer().model_dump_json())
