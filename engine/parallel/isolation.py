"""Runs a simulation in a process of its own, which can be ended when a run hangs or is no longer wanted.

Nothing else is sure to stop compiled code, a program that the model started, or a loop that swallows
exceptions. A run that crashes the interpreter is then only a failed run.
"""

import atexit
import json
import mmap
import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import psutil

from engine.errors import SimulationError
from engine.failures import ModelChanged, RunFailed, model_line, program_said
from engine.parallel.isolated_process import ROW_BYTES, STACK_SIGNAL, Reply, Request, main
from engine.parallel.processes import WorkClock, end, family
from engine.parallel.workers import serialise
from engine.probe import Probe
from engine.space import Array
from engine.waiting import still_waiting

#: With no limit given, a run may take this many times as long as the slowest so far, and at least so long.
_PATIENCE, _LEAST_SECONDS = 30, 30.0
#: Loading, and a first run, may have to compile.
_FIRST_SECONDS = 120.0
_POLL_SECONDS = 0.1
#: Reading the clock means listing the machine's processes, so it is done less often.
_TIMING_SECONDS = 2.0
#: A round of the usual length is let finish before a stop is looked for, so that its work is kept.
_UNWATCHED_SECONDS = 1.5
_TAIL_BYTES = 20_000
_START = (
    "import importlib, json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "importlib.import_module(sys.argv[2]).main(int(sys.argv[3]), sys.argv[4])"
)
_STACK_LINE = re.compile(r'^  File "(.+)", line (\d+) in ', re.MULTILINE)

_idle: list["_Process"] = []
#: By simulation: its slowest run so far, and a run that any new process must repeat.
_seen: dict[bytes, tuple[float, Probe]] = {}
_SIMULATIONS_KEPT = 16


class _Died(RunFailed):
    """The process ended during this run, which need not be the run's fault."""


class Isolated:
    """Unpickled, `simulate` is a function of plans and seeds, and has a `note`.

    `singly` hands it one run at a time; otherwise the time limit is a whole call's. With no `limit`,
    it follows from the `nominal` seconds of a run and from the runs so far.
    """

    def __init__(self, simulate: object, singly: bool, limit: float | None, nominal: float = 0) -> None:
        self._key, self._pickled = serialise(simulate)
        self._singly = singly
        self._limit = limit
        self._nominal = nominal
        self.note = ""
        #: What the latest call's runs took, without starting the process or loading the simulation.
        self.seconds = 0.0

    def __call__(self, plans: Array, seeds: Array) -> Array:
        try:
            return self._run(plans, seeds, self._singly)
        except RunFailed as failure:
            # A process may be killed by others, and a call with many rows does not say which is to blame.
            if not isinstance(failure, _Died) and (self._singly or len(plans) == 1):
                raise
        return self._run(plans, seeds, singly=True)

    def _run(self, plans: Array, seeds: Array, singly: bool) -> Array:
        process = _take()
        try:
            if self._key not in process.loaded:
                process = self._introduce(process, plans[:0], seeds[:0])
            reply = self._ask(process, plans, seeds, singly)
        finally:
            if process.alive():
                _idle.append(process)
        self.note, self.seconds = reply.note, reply.seconds
        slowest = max(reply.slowest_seconds, _seen.pop(self._key, (0.0,))[0])
        _seen[self._key] = slowest, Probe(plans[-1:].copy(), seeds[-1:].copy(), reply.values[-1:].copy())
        if len(_seen) > _SIMULATIONS_KEPT:
            _seen.pop(next(iter(_seen)), None)
        return reply.values

    def _introduce(self, process: "_Process", no_plans: Array, no_seeds: Array) -> "_Process":
        request = Request(self._pickled, no_plans, no_seeds, False, dict(os.environ))
        try:
            process.ask(request, _FIRST_SECONDS)
        except ModelChanged:
            # An old process may hold packages that have been upgraded since.
            process.close()
            if not process.loaded:
                raise
            return self._introduce(_Process(), no_plans, no_seeds)
        replaces_another = self._key in _seen and not process.loaded
        process.loaded.add(self._key)
        if replaces_another and _seen[self._key][1].refutes(lambda *run: self._ask(process, *run).values):
            process.close()
            del _seen[self._key]
            raise ModelChanged("The model changed during the run: a plan and seed gave other figures.")
        return process

    def _ask(self, process: "_Process", plans: Array, seeds: Array, singly: bool = True) -> Reply:
        limit = self._limit
        if limit is None:
            slowest = max(self._nominal, _seen.get(self._key, (0.0,))[0])
            limit = max(_LEAST_SECONDS if self._key in _seen else _FIRST_SECONDS, _PATIENCE * slowest)
        return process.ask(Request(self._pickled, plans, seeds, singly, None), limit)


class _Process:
    def __init__(self) -> None:
        #: The keys of the simulations that it has been sent.
        self.loaded: set[bytes] = set()
        handle, name = tempfile.mkstemp(prefix="carebound-")
        self._row_file = Path(name)
        with os.fdopen(handle, "r+b", buffering=0) as file:
            file.write(bytes(ROW_BYTES))
            #: The process writes here which run it is on, counting from 1. That costs less than a message.
            self._row = mmap.mmap(handle, ROW_BYTES)
        path = json.dumps([os.fspath(entry) for entry in sys.path])
        command = [sys.executable, "-P", "-c", _START, path, main.__module__, str(os.getpid()), name]
        pipe = subprocess.PIPE
        self._popen = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)
        self._replies: SimpleQueue[Any] = SimpleQueue()
        self._printed = b""
        self._dumping = False
        self._relay = threading.Thread(target=self._relay_prints, daemon=True)
        self._relay.start()
        threading.Thread(target=self._read_replies, daemon=True).start()

    def alive(self) -> bool:
        return self._popen.poll() is None

    def ask(self, request: Request, limit: float) -> Reply:
        assert self._popen.stdin
        self._row[:], self._printed = bytes(ROW_BYTES), b""
        try:
            with suppress(OSError):  # If it has died, the wait will find out.
                pickle.dump(request, self._popen.stdin)
                self._popen.stdin.flush()
            reply = self._wait(limit)
        except BaseException:
            self.close()
            raise
        with suppress(OSError):
            self._row_file.unlink()
        if (
            isinstance(reply, RunFailed)
            and "CalledProcessError" in reply.what
            and "said:" not in reply.detail
        ):
            time.sleep(_POLL_SECONDS)  # The program's words went straight to the other pipe.
            raise RunFailed(reply.row, reply.what, reply.detail + program_said(self._printed))
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        with suppress(psutil.Error):
            if self.alive():
                members = family(psutil.Process(self._popen.pid))
                self._popen.kill()
                end(members)
        self._popen.wait()
        with suppress(OSError):
            self._row_file.unlink()
        with suppress(OSError):
            assert self._popen.stdin
            self._popen.stdin.close()

    def leave(self) -> None:
        """Let it end by itself, so that a model can flush its own files."""
        with suppress(OSError, subprocess.TimeoutExpired):
            assert self._popen.stdin
            self._popen.stdin.close()
            self._popen.wait(1)
        self.close()

    def _wait(self, limit: float) -> Any:
        began = looked = time.monotonic()
        running, clock = -1, None
        while self.alive():
            with suppress(Empty):
                if (reply := self._replies.get(timeout=_POLL_SECONDS)) is None:
                    break
                return reply
            if time.monotonic() - began > _UNWATCHED_SECONDS:
                still_waiting()
            if time.monotonic() - looked < min(_TIMING_SECONDS, limit / 4):
                continue
            looked = time.monotonic()
            if clock is None or running != self._running():
                running, clock = self._running(), WorkClock(self._popen.pid)
            elif clock.seconds() > (allowed := limit if running >= 0 else max(limit, _FIRST_SECONDS)):
                what = f"passed its time limit of {allowed:.3g} seconds"
                if running < 0:
                    raise SimulationError(f"The simulation {what} before its first run.")
                if STACK_SIGNAL:
                    self._dumping = True
                    self._popen.send_signal(STACK_SIGNAL)
                    time.sleep(3 * _POLL_SECONDS)
                raise RunFailed(running, what, self._line(), timed_out=True)
        self.close()
        self._relay.join(1)
        what = f"ended its process without warning (exit code {self._popen.returncode})"
        raise _Died(max(0, self._running()), what, self._line() or program_said(self._printed))

    def _running(self) -> int:
        return int.from_bytes(self._row[:]) - 1

    def _line(self) -> str:
        """The model's line, from the stack that Python prints innermost first."""
        found = _STACK_LINE.findall(self._printed.decode(errors="replace"))
        return model_line([(file, int(line)) for file, line in reversed(found)])

    def _read_replies(self) -> None:
        assert self._popen.stdout
        with suppress(Exception), self._popen.stdout as pipe:
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(None)

    def _relay_prints(self) -> None:
        assert self._popen.stderr
        with self._popen.stderr as pipe:
            while printed := os.read(pipe.fileno(), 1 << 16):
                self._printed = (self._printed + printed)[-_TAIL_BYTES:]
                if not self._dumping:
                    with suppress(OSError):
                        os.write(2, printed)


def _take() -> _Process:
    with suppress(IndexError):
        while not (process := _idle.pop()).alive():
            process.close()
        return process
    return _Process()


@atexit.register
def shut_down() -> None:
    """End the processes that wait for work."""
    while _idle:
        _idle.pop().leave()
