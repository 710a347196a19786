"""Plans side by side under one study's inputs, on paired replications."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from carebound.jobs import Update
from carebound.study.answer import Assessed, Stored
from carebound.study.assessment import Assessor, Entry, replications_within
from carebound.study.definition import Study
from carebound.study.framing import Framing
from engine.errors import InputError
from engine.evaluator import Execution
from engine.space import Plan

_SECONDS = 20


class Request(BaseModel):
    study: Study
    #: Plans by label. The first is the reference.
    plans: list[tuple[str, Plan]]

    def entries(self, framing: Framing) -> list[Entry]:
        entries = []
        for label, plan in self.plans:
            try:
                entries.append(Entry(label, "found", framing.setting.row(plan)))
            except InputError as error:
                raise InputError(f"{label}: {error}") from None
        return entries

    def replications(self, framing: Framing) -> int:
        if not framing.scenario.noisy:
            return 1
        return replications_within(
            _SECONDS / framing.scenario.seconds_per_replication(), len(self.plans), least=10
        )

    def seconds(self) -> float:
        """The nominal cost. Asking also refuses a plan that makes no sense."""
        framing = Framing(self.study)
        runs = len(self.entries(framing)) * self.replications(framing)
        return runs * framing.scenario.seconds_per_replication()


class Comparison(Stored):
    plans: list[Assessed]
    replications: int


def compare(request: Request, execution: Execution | None = None) -> Comparison:
    framing = Framing(request.study)
    replications = request.replications(framing)
    assessor = Assessor(framing.setting, request.study.seed, execution)
    plans = assessor.assess(request.entries(framing), replications, framing.bounds, "compare")
    return Comparison(plans=plans, replications=replications)


def run(spec: dict[str, Any], execution: Execution) -> Iterator[Update]:
    yield Update(1.0, "Compared", compare(Request.model_validate(spec), execution).model_dump_json)
