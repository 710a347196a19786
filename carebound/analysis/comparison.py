"""Plans side by side under one study's inputs, on paired replications."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from carebound.jobs import Update
from carebound.study.answer import Answer, Assessed, Stored
from carebound.study.assessment import Assessor, Entry
from carebound.study.definition import Study
from carebound.study.follow_ups import check_edition
from carebound.study.framing import Framing
from engine.errors import InputError
from engine.evaluator import Execution
from engine.space import Plan

_SECONDS = 20
_LEAST_REPLICATIONS, _MOST_REPLICATIONS = 10, 200


class Request(BaseModel):
    study: Study
    #: The edition of the model behind the study's answer, whose figures these must match.
    edition: str | None = None
    #: Plans by label. The first is the reference.
    plans: list[tuple[str, Plan]]
    #: Those of the study's answer. On the same replications, a plan has the same figures in both.
    reported: int | None = None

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
        if self.reported:
            return self.reported
        affordable = _SECONDS / framing.scenario.seconds_per_replication() / len(self.plans)
        return int(min(max(affordable, _LEAST_REPLICATIONS), _MOST_REPLICATIONS))

    def seconds(self) -> float:
        """The nominal cost. Asking also refuses a plan that makes no sense."""
        framing = Framing(self.study)
        runs = len(self.entries(framing)) * self.replications(framing)
        return runs * framing.scenario.seconds_per_replication()


class Comparison(Stored):
    plans: list[Assessed]
    replications: int


def as_reported(answer: Answer, plans: list[tuple[str, Plan]]) -> Comparison | None:
    """The answer's own figures, where it has them all against today's, so that one thing has one figure."""
    known = [(it.label, it.decisions) for it in answer.plans]
    if plans[0] != known[0] or any(plan not in known for plan in plans):
        return None
    reported = [answer.plans[known.index(plan)] for plan in plans]
    return Comparison(plans=reported, replications=answer.replications)


def compare(request: Request, execution: Execution | None = None) -> Comparison:
    check_edition(request.study, request.edition)
    framing = Framing(request.study)
    replications = request.replications(framing)
    assessor = Assessor(framing.setting, request.study.seed, execution)
    plans = assessor.assess(request.entries(framing), replications, [*framing.bounds, *framing.targets])
    return Comparison(plans=plans, replications=replications)


def run(spec: dict[str, Any], execution: Execution) -> Iterator[Update]:
    yield Update(1.0, "Compared", compare(Request.model_validate(spec), execution).model_dump_json)
