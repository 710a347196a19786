"""Watching and ending processes, in the same way on every system."""

import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

_WATCH_SECONDS = 0.2
_GRACE_SECONDS = 2


def identity(pid: int) -> str:
    """Names a process for good, since its number will be used again."""
    # Linux works out a start time from the boot time, which moves whenever the clock is set.
    origin = psutil.boot_time() if psutil.LINUX else 0
    return f"{pid}:{psutil.Process(pid).create_time() - origin:.2f}"


def find(name: str) -> psutil.Process | None:
    """The live process with this identity."""
    with suppress(ValueError, psutil.Error):
        process = psutil.Process(int(name.partition(":")[0]))
        if identity(process.pid) == name and is_alive(process):
            return process
    return None


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def family(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def end(processes: Sequence[psutil.Process]) -> None:
    """Terminate first: joblib's tracker ignores that, frees the others' semaphores, and then leaves."""
    for signal in (psutil.Process.terminate, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.Error):
                signal(process)
        deadline = time.monotonic() + _GRACE_SECONDS
        while any(map(is_alive, processes)) and time.monotonic() < deadline:
            time.sleep(0.01)


class WorkClock:
    """Times a process and its descendants, leaving out what they spent queueing for a busy processor.

    Only Linux reports that, so elsewhere this is an ordinary clock. Read it often: a process that
    starts and ends between two readings is not seen.
    """

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._began = time.monotonic()
        self._queued = self._queued_seconds()
        self.starved = 0.0

    def seconds(self) -> float:
        now = self._queued_seconds()
        # They queue side by side, so the longest wait is the time that was lost.
        self.starved += max((now[pid] - self._queued.get(pid, 0) for pid in now), default=0)
        self._queued = now
        return max(0.0, time.monotonic() - self._began - self.starved)

    def _queued_seconds(self) -> dict[int, float]:
        found = {}
        with suppress(psutil.Error):
            for member in family(psutil.Process(self._pid)) if psutil.LINUX else []:
                with suppress(OSError, IndexError):
                    found[member.pid] = (
                        int(Path(f"/proc/{member.pid}/schedstat").read_text().split()[1]) / 1e9
                    )
        return found


def lower_priority(pid: int, niceness: int) -> None:
    """The processes that it starts inherit this. Windows has only one suitable level."""
    with suppress(psutil.Error):
        psutil.Process(pid).nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if sys.platform == "win32" else niceness)


def exit_with(parent: int) -> None:
    """End this process as soon as that one ends, however it does."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while is_alive(process):
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, name="watch-parent", daemon=True).start()
