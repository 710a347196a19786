"""Workers on this machine, and what they have in common with a cluster's.

The calling process takes a share of each round itself. So two workers need one more process, not two,
and nothing waits while it starts.
"""

import atexit
import hashlib
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any, Protocol

import numpy as np

from engine.failures import ModelChanged
from engine.probe import Probe
from engine.space import Array
from engine.waiting import still_waiting

Simulate = Callable[[Array, Array], Array]

_IDLE_SECONDS = 300
_POST_SECONDS = 0.05
_LOOK_SECONDS = 1.0
_SIMULATIONS_KEPT = 8

#: One joblib executor for each worker, so that each can be told a simulation and can join when ready.
#: They outlive a search, for the next one to use.
_executors: list[Any] = []
_guard = threading.Lock()
#: In a worker: the simulations that it has been sent, oldest first.
_known: dict[bytes, Simulate] = {}


class Workers(Protocol):
    #: What sharing a round costs, with a margin.
    trip_seconds: float

    def count(self) -> int:
        """Among how many a round would be shared now."""

    def share(self, plans: Array, seeds: Array) -> tuple[Array, float]:
        """Outputs, and the seconds that a row took. After an exception they are of no more use."""


class LocalWorkers:
    trip_seconds = 0.005

    def __init__(
        self, simulate: Simulate, count: int, warm_up: tuple[Array, Array] | None, probe: Probe | None = None
    ) -> None:
        """Returns at once: the workers start, load the simulation and repeat the probe in the background."""
        self._simulate = simulate
        self._key, pickled = serialise(simulate)
        task = (_prepare, self._key, pickled, warm_up, probe)
        try:
            self._loading = [(one, one.submit(*task)) for one in _start(count)]
        except RuntimeError:  # One that was left by an earlier search has died since.
            shut_down()
            self._loading = [(one, one.submit(*task)) for one in _start(count)]

    def count(self) -> int:
        return 1 + len(self._ready())

    def share(self, plans: Array, seeds: Array) -> tuple[Array, float]:
        ready = self._ready()[: len(plans) - 1]
        own, *others = split(seeds, 1 + len(ready))
        try:
            for _, loading in ready:
                loading.result()
            sent = [
                self._post(one, plans[rows], seeds[rows])
                for (one, _), rows in zip(ready, others, strict=True)
            ]
            values, each = timed(self._simulate, plans[own], seeds[own])
            while wait(sent, _LOOK_SECONDS).not_done:
                still_waiting()
            return gather([own, *others], [values, *(future.result()[0] for future in sent)]), each
        except BaseException:
            shut_down()
            raise

    def _post(self, executor: Any, plans: Array, seeds: Array) -> Future[tuple[Array, float]]:
        # joblib posts a task from threads of its own, which a simulation running here would hold up.
        last = _Announced(seeds)
        future = executor.submit(work, self._key, plans, last)
        last.packed.wait(_POST_SECONDS)
        return future

    def _ready(self) -> list[tuple[Any, Future[None]]]:
        return [pair for pair in self._loading if pair[1].done()]


class _Announced:
    """Arrives as the array that it holds, and says when it has been packed."""

    def __init__(self, array: Array) -> None:
        self._array = array
        self.packed = threading.Event()

    def __reduce__(self) -> tuple[Any, ...]:
        self.packed.set()
        return np.asarray, (self._array,)


@atexit.register  # Left to the interpreter's last moments, joblib prints a traceback as it goes.
def shut_down() -> None:
    """End this process's workers now."""
    with _guard:
        while _executors:
            _executors.pop().shutdown(kill_workers=True)


def timed(simulate: Simulate, plans: Array, seeds: Array) -> tuple[Array, float]:
    began = time.perf_counter()
    return simulate(plans, seeds), (time.perf_counter() - began) / len(plans)


def split(seeds: Array, count: int) -> list[Array]:
    """Each worker's rows, in order.

    Rows with one seed stay together where they can, since a kernel draws their patients once. Otherwise
    rows go to each worker in turn, since neighbouring plans tend to be slow together.
    """
    order = np.lexsort((np.arange(len(seeds)) % count, seeds))
    return [np.sort(rows) for rows in np.array_split(order, count)]


def gather(parts: Sequence[Array], shares: Sequence[Array]) -> Array:
    """The outputs of the rows that `split` gave, in their first order."""
    values = np.empty((sum(map(len, shares)), *shares[0].shape[1:]))
    for rows, share in zip(parts, shares, strict=True):
        values[rows] = share
    return values


def serialise(simulate: object) -> tuple[bytes, bytes]:
    """A simulation's key, and its pickle for a worker, closures and lambdas included."""
    import cloudpickle

    pickled = cloudpickle.dumps(simulate)
    return hashlib.blake2b(pickled, digest_size=16).digest(), pickled


def load(key: bytes, pickled: bytes, probe: Probe | None = None) -> None:
    """Make a simulation ready for `work`, unless it gives other figures here than where it came from."""
    simulate = _known.pop(key) if key in _known else pickle.loads(pickled)
    if probe and probe.refutes(simulate):
        raise ModelChanged("The same plan and seed give other figures there.")
    _known[key] = simulate
    if len(_known) > _SIMULATIONS_KEPT:
        del _known[next(iter(_known))]


def knows(key: bytes) -> bool:
    return key in _known


def work(key: bytes, plans: Array, seeds: Array) -> tuple[Array, float]:
    return timed(_known[key], plans, seeds)


def _prepare(key: bytes, pickled: bytes, warm_up: tuple[Array, Array] | None, probe: Probe | None) -> None:
    load(key, pickled, probe)
    if warm_up and not probe:
        work(key, *warm_up)


def _start(count: int) -> list[Any]:
    from joblib.externals.loky import ProcessPoolExecutor

    options = {"timeout": _IDLE_SECONDS, "initializer": _initialise, "initargs": (os.getpid(),)}
    with _guard:
        while len(_executors) < count:
            _executors.append(ProcessPoolExecutor(max_workers=1, **options))
        return _executors[:count]


def _initialise(parent: int) -> None:
    from engine.parallel.processes import exit_with

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    exit_with(parent)
