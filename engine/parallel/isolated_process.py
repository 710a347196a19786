"""The far side of `isolation.py`: a process that does the runs that it is sent, and nothing else."""

import faulthandler
import mmap
import os
import pickle
import signal
import sys
import time
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from engine.errors import InputError, SimulationError
from engine.failures import ModelChanged, RunFailed
from engine.parallel.processes import exit_with
from engine.space import Array

ROW_BYTES = 8
#: Asks for the process's stack. It is answered even from within compiled code. Windows has no such signal.
STACK_SIGNAL = getattr(signal, "SIGUSR2", None)


class Request(NamedTuple):
    simulation: bytes
    plans: Array
    seeds: Array
    singly: bool
    environment: dict[str, str] | None


class Reply(NamedTuple):
    values: Array
    slowest_seconds: float
    seconds: float
    note: str


def main(parent: int, row_file: str) -> None:
    # The pipes move aside, so that a model which prints or reads cannot disturb them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    exit_with(parent)
    faulthandler.enable()
    if STACK_SIGNAL:
        faulthandler.register(STACK_SIGNAL)
    with Path(row_file).open("r+b") as file:
        row = mmap.mmap(file.fileno(), ROW_BYTES)
    while requests.peek(1):
        request = pickle.load(requests)
        try:
            reply: Any = _answer(request, row)
        except (RunFailed, InputError, SimulationError) as error:
            reply = error
        sys.stdout.flush()
        pickle.dump(reply, replies)
        replies.flush()


@lru_cache(maxsize=8)
def _load(pickled: bytes) -> Any:
    try:
        return pickle.loads(pickled)
    except InputError:
        raise
    except Exception as error:
        raise SimulationError(f"The simulation cannot be loaded ({type(error).__name__}: {error}).") from None


def _answer(request: Request, row: mmap.mmap) -> Reply:
    if request.environment is not None:
        os.environ.clear()
        os.environ.update(request.environment)
    simulate = _load(request.simulation)
    size = 1 if request.singly else max(1, len(request.plans))
    parts, times = [], []
    for first in range(0, len(request.plans), size):
        row[:] = (first + 1).to_bytes(ROW_BYTES)
        began = time.perf_counter()
        try:
            parts.append(simulate(request.plans[first : first + size], request.seeds[first : first + size]))
        except (ModelChanged, SimulationError):
            raise
        except BaseException as error:
            raise RunFailed.of(first, error) from None
        times.append(time.perf_counter() - began)
    values = np.concatenate(parts) if parts else np.empty(0)
    return Reply(values, max(times, default=0.0), sum(times), simulate.note)
