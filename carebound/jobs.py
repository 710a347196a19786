"""The contract between the runner and the work it runs."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from engine.evaluator import Execution

#: Each kind of job is a module with `run(spec, execution) -> Iterator[Update]`, imported only when needed.
KINDS = {
    "study": "carebound.study.job",
    "comparison": "carebound.analysis.comparison",
    "sensitivity": "carebound.analysis.sensitivity",
    "lab": "carebound.lab.job",
}
#: Ends the error of a job in which one plan's run failed.
CAN_GO_ON = "A study can go on without the plans that fail."


@dataclass(frozen=True)
class Update:
    """The end of an iteration, and so a checkpoint.

    When the watcher raises `Stopped`, or the simulation fails, a job may yield one more update, with
    what it has so far, before it lets the exception go on.
    """

    #: From 0 to 1, never falling.
    progress: float
    message: str
    #: Builds the result so far, as JSON text. It may be costly, so most updates are never asked.
    result: Callable[[], str] | None = None


def start(kind: str, spec: dict[str, Any], execution: Execution) -> Iterator[Update]:
    return importlib.import_module(KINDS[kind]).run(spec, execution)
