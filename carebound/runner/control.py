"""Starting and stopping the supervisor from the dashboard or a command."""

import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import Timeout

from carebound.runner.launch import EXPECTED_NAME, PROCESS_NAME, launch, runner_lock
from carebound.runner.supervisor import recover
from carebound.settings import settings
from carebound.store import Store, StoreError
from carebound.store.database import FILE_NAME, Database
from engine.parallel.processes import end, family, find

#: A supervisor has this long to take its lock, and one that could not start is not retried sooner.
_START_SECONDS = 5
_STOP_SECONDS = 10

_guard = threading.Lock()
_started: dict[Path, tuple[subprocess.Popen[bytes], float]] = {}


def ensure_runner(expecting: str = "") -> None:
    """Start the supervisor unless it is running. Cheap enough for every poll.

    An idle supervisor keeps a process ready, which loads the scenario that a form is `expecting` to run.
    """
    given = settings()
    if expecting:
        with suppress(OSError):
            (given.home / EXPECTED_NAME).write_text(expecting, "utf-8")
    with _guard:
        if given.home in _started:
            process, when = _started[given.home]
            if process.poll() in (None, 1) and time.monotonic() - when < _START_SECONDS:
                return
        Store(given.home)
        with Database(given.home / FILE_NAME).plain_errors():
            try:
                with runner_lock(given.home).acquire(timeout=0):
                    pass
            except Timeout:
                return
            # A group of its own escapes Ctrl+C. A session would too, but Linux shares the processor evenly
            # among sessions, whatever their processes' priority.
            process = launch("__main__", given, stdin=subprocess.DEVNULL, process_group=0)
        _started[given.home] = process, time.monotonic()


def stop_runner() -> None:
    """End the supervisor and its jobs. They go back in the queue, and resume when it next starts."""
    if (home := settings().home).is_dir():
        # If the store is unusable, the next supervisor puts the jobs back instead.
        with suppress(StoreError, OSError), runner_stopped(home):
            recover(Database(home / FILE_NAME))


def find_supervisor(home: Path) -> psutil.Process | None:
    with suppress(OSError):
        return find((home / PROCESS_NAME).read_text(errors="replace"))
    return None


@contextmanager
def runner_stopped(home: Path) -> Iterator[None]:
    """End the supervisor, and keep any other from starting meanwhile."""
    lock = runner_lock(home)
    deadline = time.monotonic() + _STOP_SECONDS
    with _guard:
        if (process := _started.pop(home, (None,))[0]) and process.poll() is None:
            end(family(psutil.Process(process.pid)))
            process.wait()
        while not lock.is_locked:
            try:
                lock.acquire(timeout=0.1)
            except Timeout:
                if time.monotonic() > deadline:
                    raise StoreError(f"Another Carebound is using {home}. Stop it, then try again.") from None
                if supervisor := find_supervisor(home):
                    end(family(supervisor))
        try:
            yield
        finally:
            lock.release()
