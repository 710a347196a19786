"""Decides where a batch runs: in this process alone, or shared with workers when that is faster."""

import math
import warnings
from collections import deque

from engine.crews import Crew, Simulate, Workers, timed
from engine.errors import InputError
from engine.space import Array

#: Batches are cut into rounds of about this length, so that progress and stop stay live.
_ROUND_SECONDS = 1.0
#: Rounds are shorter while workers may be about to join.
_SHORT_ROUND_SECONDS = 0.06
#: A round lasts as long as a few of the quickest calls, since a call may be slow however few rows it has.
_FEW_CALLS = 4
#: Workers start once this much work could have been shared, and this much seems to be left.
_SEEN_SECONDS, _LEFT_SECONDS = 0.05, 1.2
_SECONDS_A_BYTE = 1e-8
#: A first call that takes this much longer than the next was loading or compiling something.
_LOADING_SECONDS = 0.15
_MOST_FAILURES = 3


class Pool:
    #: Once a simulation has been slow to load, new workers load theirs on a spare row before they join.
    _rehearse = False

    def __init__(
        self, simulate: Simulate, workers: int, cluster: str | None = None, rows: float = math.inf
    ) -> None:
        """`rows` is the most that will be asked for: workers are not started for a small job."""
        self._simulate = simulate
        self._workers = workers
        self._cluster = cluster
        self._rows = rows
        self._rows_done = 0
        self._first_seconds = 0.0
        #: The latest seconds a row. Compiling, a busy machine and small batches all add, so the least counts.
        self._timings: deque[float] = deque(maxlen=3)
        self._quickest_call = math.inf
        self._shareable_seconds = 0.0
        self._crew: Crew | None = None
        self._failures = 0

    def next_round(self) -> int:
        """How many rows the next call to `run` should have at most."""
        if not self._timings:
            return 1  # The first call may compile, so the second is the first true timing.
        each = min(self._timings)
        hands = self._crew.hands() if self._crew else 1
        if hands == 1 and (self._crew or self._wants_crew(each)):
            seconds = max(_SHORT_ROUND_SECONDS, self._quickest_call)
        else:
            seconds = max(_ROUND_SECONDS, _FEW_CALLS * self._quickest_call)
        # A few quick rows say little about the rest, so rounds grow by steps.
        return hands * max(1, min(round(seconds / each), 16 * self._rows_done))

    def run(self, plans: Array, seeds: Array) -> Array:
        if self._crew and self._pays(plans, self._crew.hands(), self._crew.trip_seconds):
            values, each = self._share(self._crew, plans, seeds)
        else:
            values, each = timed(self._simulate, plans, seeds)
        self._learn(each, len(plans))
        if self._crew is None and self._timings and self._wants_crew(min(self._timings)):
            self._consider_starting(plans, seeds)
        return values

    def _learn(self, each: float, rows: int) -> None:
        if self._rows_done == 0:
            self._first_seconds = each
        else:
            if not self._timings and self._first_seconds > 2 * each + _LOADING_SECONDS:
                Pool._rehearse = True
            self._timings.append(max(each, 1e-9))
            self._quickest_call = min(self._quickest_call, each * rows)
        self._rows_done += rows

    def _wants_crew(self, each: float) -> bool:
        allowed = self._workers > 1 or self._cluster is not None
        return allowed and each * (self._rows - self._rows_done) >= _LEFT_SECONDS

    def _pays(self, plans: Array, hands: int, trip_seconds: float) -> bool:
        saved_rows = len(plans) - math.ceil(len(plans) / hands)
        return saved_rows * min(self._timings) > trip_seconds + plans.nbytes * _SECONDS_A_BYTE

    def _consider_starting(self, plans: Array, seeds: Array) -> None:
        each = min(self._timings)
        # A slow simulation comes a row at a time so far, whatever the batches are.
        if each > _SHORT_ROUND_SECONDS / 2 or self._pays(plans, 2, Workers.trip_seconds):
            self._shareable_seconds += each * len(plans)
        if self._shareable_seconds < _SEEN_SECONDS:
            return
        if self._cluster:
            from engine.cluster import Cluster

            self._crew = Cluster(self._simulate, self._cluster)
            return
        try:
            rehearsal = (plans[:1], seeds[:1]) if Pool._rehearse else None
            self._crew = Workers(self._simulate, self._workers - 1, rehearsal)
        except Exception as error:
            self._give_up(error)

    def _share(self, crew: Crew, plans: Array, seeds: Array) -> tuple[Array, float]:
        try:
            shared = crew.share(plans, seeds)
        except Exception as error:
            failure = error
        else:
            self._failures = 0
            return shared
        # Done again here, so that a lost worker loses nothing, and a failing plan fails as with one worker.
        self._crew = None
        alone = timed(self._simulate, plans, seeds)
        self._failures += 1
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
        self._workers = 1
        warnings.warn(
            f"The simulation runs in one process, as workers could not run it ({cause}).", stacklevel=2
        )
