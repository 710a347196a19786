"""Decides where a batch runs: in this process alone, or shared with workers when that is faster."""

import math
import warnings
from collections import deque

from engine.errors import InputError, Stopped
from engine.failures import ModelChanged, TimedOut
from engine.parallel.threads import Threads
from engine.parallel.workers import LocalWorkers, Simulate, Workers, timed
from engine.probe import Probe
from engine.space import Array

#: Batches are cut into rounds of about this length, so that progress and stop stay live.
_ROUND_SECONDS = 1.0
#: Rounds are shorter while workers may be about to join.
_SHORT_ROUND_SECONDS = 0.06
#: A round lasts as long as a few of the quickest calls, since a call may be slow however few rows it has.
_FEW_CALLS = 4
#: Workers start once this much work could have been shared, and this much seems to be left.
_SEEN_SECONDS, _LEFT_SECONDS = 0.05, 1.2
#: Threads take turns at whatever is not compiled, so processes take over a search with this much work.
_SEEN_BY_THREADS_SECONDS = 30
_SECONDS_A_BYTE = 1e-8
#: A first call that takes this much longer than the next was loading or compiling something.
_LOADING_SECONDS = 0.15
_MOST_FAILURES = 3
#: A worker that joins repeats up to this many runs, and no more than about so many seconds of them.
_PROBE_ROWS, _PROBE_SECONDS = 8, 0.1


class Pool:
    #: Once a simulation has been slow to load, new workers load theirs on a spare row before they join.
    _warm_up = False

    def __init__(
        self,
        simulate: Simulate,
        workers: int,
        cluster: str | None = None,
        rows: float = math.inf,
        verify: bool = False,
        threads: bool = False,
    ) -> None:
        """`rows` is the most that will be asked for: workers are not started for a small job.

        With `verify`, a worker must repeat some runs from here before it is given any.
        With `threads`, the simulation releases the GIL, and may be called from several threads at once.
        """
        self._verify = verify
        self._simulate = simulate
        self._most_workers = workers
        self._cluster = cluster
        self._rows = rows
        self._rows_done = 0
        self._first_seconds = 0.0
        #: The latest seconds a row. Compiling, a busy machine and small batches all add, so the least counts.
        self._timings: deque[float] = deque(maxlen=3)
        self._quickest_call = math.inf
        self._shareable_seconds = 0.0
        self._workers: Workers | None = None
        self._threads = Threads(simulate, workers) if threads and workers > 1 and not cluster else None
        self._failures = 0

    def next_round(self) -> int:
        """How many rows the next call to `run` should have at most."""
        if not self._timings:
            return 1  # The first call may compile, so the second is the first true timing.
        each = min(self._timings)
        count = max(it.count() if it else 1 for it in (self._workers, self._threads))
        if count == 1 and (self._workers or self._wants_workers(each)):
            seconds = max(_SHORT_ROUND_SECONDS, self._quickest_call)
        else:
            seconds = max(_ROUND_SECONDS, _FEW_CALLS * self._quickest_call)
        # A few quick rows say little about the rest, so rounds grow by steps.
        return count * max(1, min(round(seconds / each), 16 * self._rows_done))

    def run(self, plans: Array, seeds: Array) -> Array:
        if self._workers and self._pays(plans, self._workers.count(), self._workers.trip_seconds):
            values, each = self._share(self._workers, plans, seeds)
        elif self._threads and self._timings and self._pays(plans, self._most_workers, Threads.trip_seconds):
            values, each = self._threads.share(plans, seeds)
        else:
            values, each = timed(self._simulate, plans, seeds)
        self._learn(each, len(plans))
        if self._workers is None and self._timings and self._wants_workers(min(self._timings)):
            self._consider_starting(plans, seeds, values)
        return values

    def _learn(self, each: float, rows: int) -> None:
        if self._rows_done == 0:
            self._first_seconds = each
        else:
            if not self._timings and self._first_seconds > 2 * each + _LOADING_SECONDS:
                Pool._warm_up = True
            self._timings.append(max(each, 1e-9))
            self._quickest_call = min(self._quickest_call, each * rows)
        self._rows_done += rows

    def _wants_workers(self, each: float) -> bool:
        allowed = self._most_workers > 1 or self._cluster is not None
        return allowed and each * (self._rows - self._rows_done) >= _LEFT_SECONDS

    def _pays(self, plans: Array, count: int, trip_seconds: float) -> bool:
        saved_rows = len(plans) - math.ceil(len(plans) / count)
        return saved_rows * min(self._timings) > trip_seconds + plans.nbytes * _SECONDS_A_BYTE

    def _consider_starting(self, plans: Array, seeds: Array, values: Array) -> None:
        each = min(self._timings)
        # A slow simulation comes a row at a time so far, whatever the batches are.
        if each > _SHORT_ROUND_SECONDS / 2 or self._pays(plans, 2, LocalWorkers.trip_seconds):
            self._shareable_seconds += each * len(plans)
        if self._shareable_seconds < (_SEEN_BY_THREADS_SECONDS if self._threads else _SEEN_SECONDS):
            return
        rows = min(_PROBE_ROWS, math.ceil(_PROBE_SECONDS / each))
        probe = Probe.among(plans, seeds, values, rows) if self._verify else None
        if self._cluster:
            from engine.parallel.cluster import Cluster

            self._workers = Cluster(self._simulate, self._cluster, probe)
            return
        try:
            warm_up = (plans[:1], seeds[:1]) if Pool._warm_up else None
            self._workers = LocalWorkers(self._simulate, self._most_workers - 1, warm_up, probe)
        except Exception as error:
            self._give_up(error)

    def _share(self, workers: Workers, plans: Array, seeds: Array) -> tuple[Array, float]:
        try:
            shared = workers.share(plans, seeds)
        except (Stopped, TimedOut):
            self._workers = None
            raise
        except Exception as error:
            failure = error
        else:
            self._failures = 0
            return shared
        # Done again here, so that a lost worker loses nothing, and a failing plan fails as with one worker.
        self._workers = None
        alone = timed(self._simulate, plans, seeds)
        self._failures += 1
        if self._cluster and isinstance(failure, ModelChanged):
            raise failure
        if self._failures >= _MOST_FAILURES:
            self._give_up(failure)
        return alone

    def _give_up(self, error: Exception) -> None:
        cause = f"{type(error).__name__}: {error}"
        if self._cluster:
            raise InputError(
                f"CAREBOUND_CLUSTER: the workers at {self._cluster} keep failing ({cause}). "
                "They need the same version of Carebound, and the same models."
            ) from error
        self._most_workers, self._threads = 1, None
        warnings.warn(
            f"The simulation runs in one process, as workers could not run it ({cause}).", stacklevel=2
        )
