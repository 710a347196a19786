"""Decides where a batch runs: in this process, or in a joblib pool when that is faster."""

import math
import time
from collections.abc import Callable

import numpy as np

from engine.space import Array

#: A trip through the pool costs 10 to 50 ms, so shorter batches stay here.
_WORTH_SENDING = 0.08
#: Starting workers costs about a second, so this much sendable work is done here first.
_WORTH_STARTING = 0.5
#: Batches are cut into rounds of about this length, so that progress and stop stay live.
_ROUND_SECONDS = 1.0


class Pool:
    def __init__(self, simulate: Callable[[Array, Array], Array], workers: int) -> None:
        self._simulate = simulate
        self._workers = workers
        self._seconds_a_row = math.nan
        self._timed_rows = 0
        self._sendable_seconds = 0.0

    def next_round(self) -> int:
        """How many rows the next call to `run` should have at most."""
        if self._timed_rows < 2:
            return 1  # The first call may compile, so the second is the first true timing.
        rows = max(1, int(_ROUND_SECONDS / self._seconds_a_row))
        if self._started():
            return rows * self._workers
        return max(1, min(rows // 2, 16 * self._timed_rows))

    def run(self, plans: Array, seeds: Array) -> Array:
        sendable = len(plans) > 1 and len(plans) * self._seconds_a_row >= _WORTH_SENDING
        if sendable and self._started():
            values, seconds = self._send(plans, seeds)
        else:
            values, seconds = _timed(self._simulate, plans, seeds)
        self._sendable_seconds += seconds if sendable or self._seconds_a_row >= _WORTH_SENDING else 0.0
        self._seconds_a_row = max(seconds, 1e-7) / len(plans)
        self._timed_rows += len(plans)
        return values

    def _started(self) -> bool:
        return self._workers > 1 and self._sendable_seconds >= _WORTH_STARTING

    def _send(self, plans: Array, seeds: Array) -> tuple[Array, float]:
        from joblib import Parallel, delayed

        parts = np.array_split(np.arange(len(plans)), min(self._workers, len(plans)))
        # loky keeps its workers between calls, so this is one pool for the whole run.
        done = Parallel(n_jobs=self._workers, batch_size=1, max_nbytes=None)(
            delayed(_timed)(self._simulate, plans[part], seeds[part]) for part in parts
        )
        return np.concatenate([values for values, _ in done]), sum(seconds for _, seconds in done)


def _timed(simulate: Callable[[Array, Array], Array], plans: Array, seeds: Array) -> tuple[Array, float]:
    began = time.perf_counter()
    return simulate(plans, seeds), time.perf_counter() - began
