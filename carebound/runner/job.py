"""A job's process: runs one turn, and keeps the store up to date."""

import faulthandler
import importlib
import logging
import sys
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace

from carebound.catalogue import code_version, versions_pinned
from carebound.compiling import is_compiled, run_once
from carebound.jobs import CAN_GO_ON, KINDS, Update, start
from carebound.own.printing import discard_prints
from carebound.runner.launch import EXPECTED_NAME, LOG_NAME, start_logging
from carebound.settings import settings
from carebound.store import StoreError
from carebound.store.database import FILE_NAME, Database
from carebound.store.records import State
from carebound.store.turns import Reached, Turn, TurnOver
from engine.errors import InputError, SimulationError, Stopped
from engine.evaluator import Execution, StaleJournal
from engine.failures import PlanFailed
from engine.parallel.processes import exit_with
from models.registry import shipped, shipped_names

_LOOK_SECONDS = 0.2
_SAVE_SECONDS = 1.0
#: Results take at most about a tenth of a run's time to build. Each also has to be drawn, so they are spaced.
_RESULT_SECONDS, _RESULT_SHARE = 1.5, 0.1
_UNEXPECTED = (
    "The run met an unexpected fault. The work so far is kept. "
    f"The details are in the server's {LOG_NAME}, for the administrator."
)

_log = logging.getLogger("carebound.runner.job")


class Run:
    def __init__(self, turn: Turn, workers: int) -> None:
        self._turn = turn
        self._workers = workers
        self._reached = Reached(0, 0.0, "")
        self._result_step = 0
        #: The latest step that offered a result, if that has not been stored.
        self._offered: tuple[int, Callable[[], str]] | None = None
        self._stopping = False
        self._look_at = self._save_at = self._result_at = 0.0

    def run(self) -> None:
        ending: State = "finished"
        error = ""
        try:
            with versions_pinned():
                self._work()
        except Stopped:
            ending = "stopped"
        except Exception as fault:
            ending, error = "failed", self._explain(fault)
        try:
            self._save(self._build(final=ending == "finished"), ending, error)
        except Exception as fault:
            self._turn.fail(error or self._explain(fault))

    def _work(self) -> None:
        try:
            self._follow(self._start())
        except StaleJournal:
            self._reached, self._offered = Reached(0, 0.0, ""), None
            self._follow(self._start(afresh=True))

    def _start(self, afresh: bool = False) -> Iterator[Update]:
        record = self._turn.record()
        spec, self._result_step = self._turn.begin(code_version(record.scenario), afresh)
        self._save_at = time.monotonic() + _SAVE_SECONDS
        execution = Execution(
            self._workers, self._turn.journal, self._watch, settings().cluster, verify=True, tell=self._tell
        )
        return start(record.kind, spec, execution)

    def _follow(self, updates: Iterator[Update]) -> None:
        for update in updates:
            self._take(update)
            if not self._stopping and self._asked_to_stop() and update.progress < 1:
                # As if the watcher had raised it, for a replay or an exact solver never calls the watcher.
                if isinstance(updates, Generator):
                    with suppress(StopIteration):
                        self._take(updates.throw(Stopped()))
                        for last in updates:
                            self._take(last)
                raise Stopped

    def _take(self, update: Update) -> None:
        self._reached = Reached(self._reached.step + 1, float(update.progress), update.message)
        if update.result:
            self._offered = self._reached.step, update.result
        now = time.monotonic()
        result = self._build() if now >= self._result_at and not self._stopping else None
        if result or self._turn.journal.grew or now >= self._save_at:
            self._save(result)
        if result:
            self._result_at = now + max(_RESULT_SECONDS, (time.monotonic() - now) / _RESULT_SHARE)

    def _build(self, final: bool = False) -> tuple[int, str] | None:
        """The result on offer, unless this is a replay that has not yet passed the stored one."""
        if self._offered is None or (self._offered[0] <= self._result_step and not final):
            return None
        step, build = self._offered
        return step, build()

    def _save(
        self, result: tuple[int, str] | None = None, ending: State | None = None, error: str = ""
    ) -> None:
        self._turn.save(self._reached, result, ending, error)
        self._save_at = time.monotonic() + _SAVE_SECONDS
        if result:
            self._offered = None

    def _tell(self, progress: float, message: str) -> None:
        self._reached = replace(self._reached, progress=progress, message=message)

    def _watch(self, evaluations: int) -> None:
        if time.monotonic() >= self._save_at:
            self._save()
        if self._asked_to_stop():
            raise Stopped

    def _asked_to_stop(self) -> bool:
        if not self._stopping and (now := time.monotonic()) >= self._look_at:
            self._look_at = now + _LOOK_SECONDS
            self._stopping = self._turn.record().state == "stopping"
        return self._stopping

    def _explain(self, fault: Exception) -> str:
        _log.error("Job %s failed.", self._turn.id, exc_info=fault)
        if isinstance(fault, PlanFailed):
            return f"{fault} {CAN_GO_ON}"
        if isinstance(fault, InputError | SimulationError | StoreError):
            return str(fault)
        if isinstance(fault, MemoryError):
            return "The machine ran out of memory. The work so far is kept. Try less effort."
        return _UNEXPECTED


def _warming() -> Iterator[object]:
    """Loads, a little at a time, what a study would otherwise load after the click. It never ends."""
    yield importlib.import_module(KINDS["study"])
    expected, waiting = settings().home / EXPECTED_NAME, set(shipped_names())
    while True:
        name = ""
        with suppress(OSError):
            name = expected.read_text("utf-8")
            expected.unlink()
        if name in waiting and is_compiled():
            waiting.remove(name)
            # The code's version is taken as the code is loaded, so that the two agree.
            code_version(name)
            yield run_once(shipped(name))
            yield from map(importlib.import_module, ("joblib", "scipy.spatial", "scipy.optimize"))
        yield None


def main() -> None:
    exit_with(int(sys.argv[1]))
    log = discard_prints()
    start_logging(log)
    faulthandler.enable(log)
    sys.excepthook = lambda *fault: _log.error("A job's process failed.", exc_info=fault)
    with ThreadPoolExecutor(1) as reader:
        line = reader.submit(sys.stdin.readline)
        with suppress(Exception):  # If anything fails to load, the job will say so.
            for loaded in _warming() if "spare" in sys.argv else ():
                if wait([line], 0 if loaded else _LOOK_SECONDS).done:
                    break
    if order := line.result().split():
        id, number, earlier_seconds, workers = order
        turn = Turn(Database(settings().home / FILE_NAME), id, int(number), float(earlier_seconds))
        with suppress(TurnOver):
            Run(turn, int(workers)).run()


if __name__ == "__main__":
    main()
