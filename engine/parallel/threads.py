"""Threads, for a simulation that releases the GIL. They load nothing, so they can share at once."""

import atexit
import threading
from functools import partial
from typing import Any

from engine.parallel.workers import Simulate, gather, split, timed
from engine.space import Array

#: joblib's pools, by size. They outlive a search, for the next one to use.
_pools: dict[int, Any] = {}
_guard = threading.Lock()


class Threads:
    #: A virtual machine can take this long to wake an idle processor.
    trip_seconds = 0.002

    def __init__(self, simulate: Simulate, count: int) -> None:
        self._simulate, self._count = simulate, count

    def count(self) -> int:
        return self._count

    def share(self, plans: Array, seeds: Array) -> tuple[Array, float]:
        pool, (own, *others) = _pool(self._count), split(seeds, min(self._count, len(plans)))
        sent = [pool.submit(partial(self._simulate, plans[rows], seeds[rows])) for rows in others]
        try:
            values, each = timed(self._simulate, plans[own], seeds[own])
            theirs = [pool.retrieve_result_callback(part.get()) for part in sent]
        except Exception:
            for part in sent:
                part.wait()
            # Done again in order, so that a failing plan fails as with one worker.
            return timed(self._simulate, plans, seeds)
        return gather([own, *others], [values, *theirs]), each


def _pool(count: int) -> Any:
    from joblib.parallel import ThreadingBackend

    with _guard:
        if count not in _pools:
            _pools[count] = pool = ThreadingBackend()
            pool.configure(count)
            atexit.register(pool.terminate)
        return _pools[count]
