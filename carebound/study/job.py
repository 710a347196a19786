"""Runs a study. The dashboard's runner and the command line both come through here."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from carebound import __version__
from carebound.catalogue import edition
from carebound.jobs import Update
from carebound.study.answer import Answer
from carebound.study.assessment import LEAST_REPLICATIONS, Assessor, Entry, replications_within
from carebound.study.assumptions import assumptions
from carebound.study.definition import Study
from carebound.study.framing import Framing
from carebound.study.questions import search_for
from engine.errors import InputError, SimulationError, Stopped
from engine.evaluator import Execution

_SEARCH_SHARE_OF_BAR = 0.92
#: Today's plan and the baselines get a first, rough look, to be marked on the pictures from the start.
_FIRST_LOOK_SHARE = 0.03
_MOST_KNOWN = 8
#: Someone who has pressed stop is waiting, so their plans get a shorter check.
_HURRIED = 0.25


def run(spec: dict[str, Any], execution: Execution) -> Iterator[Update]:
    return StudyRun(Study.model_validate(spec), execution).updates()


def answer_study(study: Study, workers: int = 1) -> Answer:
    job = StudyRun(study, Execution(workers))
    for _ in job.updates():
        pass
    return job.answer()


class StudyRun:
    def __init__(self, study: Study, execution: Execution) -> None:
        self.framing = framing = Framing(study)
        self.execution = execution
        self.search = search_for(framing, execution)
        self.progress = 0.0
        self.checked = 0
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
            assumptions=assumptions(study, framing.scenario.inputs),
            edition=edition(study.scenario),
            adjusts=framing.adjusts(),
            base=framing.setting.plan(framing.base),
        )

    def updates(self) -> Iterator[Update]:
        # Unwatched, because a resumed run must get past it to replay its journal.
        self._assess(_FIRST_LOOK_SHARE, replace(self.execution, watch=None), with_found=False)
        try:
            for result in self.search.results:
                self.search.take(result)
                self.progress = max(self.progress, _SEARCH_SHARE_OF_BAR * self.search.progress())
                yield self._update(self.search.message())
            yield Update(self.progress, "Checking the plans found, on fresh simulation runs")
            self._assess(1, self.execution)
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
        yield self._update(f"{self.search.evaluator.evaluations + self.checked:,} simulation runs")

    def assess_early(self) -> None:
        """Report on the plans that an unfinished search has."""
        if self.search.latest is not None:
            self._assess(_HURRIED, replace(self.execution, watch=None))

    def answer(self) -> Answer:
        evaluations = self.search.evaluator.evaluations + self.checked
        found = {"evaluations": evaluations, "notes": list(self.search.latest.notes)}
        return self.frame.model_copy(update=found | self.search.picture())

    def _update(self, message: str) -> Update:
        return Update(self.progress, message, lambda: self.answer().model_dump_json())

    def _assess(self, share: float, execution: Execution, with_found: bool = True) -> None:
        """Simulate the plans to report, on this share of what is left of the check's budget."""
        framing = self.framing
        assessor = Assessor(framing.setting, framing.study.seed, execution)
        known = self._known_plans()
        entries = known + (self.search.entries(assessor) if with_found else [])
        left = framing.check_budget - self.checked - assessor.evaluator.evaluations
        entries = entries[: left // (LEAST_REPLICATIONS if framing.scenario.noisy else 1)]
        replications = replications_within(share * left, len(entries))
        self.frame.plans = assessor.assess(entries, replications, framing.bounds)
        self.frame.replications = replications if framing.scenario.noisy else 1
        if found := self.frame.found:
            self.frame.suggested = len(known) + self.search.suggest(found)
        self.checked += assessor.evaluator.evaluations

    def _known_plans(self) -> list[Entry]:
        setting = self.framing.setting
        entries = [Entry("Today", "today", setting.today)]
        for label, plan in setting.scenario.baselines().items():
            try:
                row = setting.row(plan)
            except InputError:
                continue  # A baseline is a landmark, and need not fit every hospital's inputs.
            if (row != setting.today).any():
                entries.append(Entry(label, "baseline", row))
        return entries[:_MOST_KNOWN]
