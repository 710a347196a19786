"""The one door between a method and a simulation: seeds, budget, cache, journal and pool."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Protocol

import numpy as np

from engine.errors import InputError
from engine.parallel.pool import Pool
from engine.problem import Problem
from engine.seeds import FIRST_FRESH, FIRST_HELD_OUT, Seeds
from engine.simulation import Simulation
from engine.space import Array, Space

#: Keeps the cache of a large discrete search to about 100 MB.
_CACHE_ROWS = 300_000


class Journal(Protocol):
    """The outputs of a run's rounds, in order.

    A method is a deterministic function of its seed and the outputs it was told, so replaying
    the journal rebuilds its state exactly. That is the whole checkpoint.
    """

    def replay(self, fingerprint: bytes) -> Array | None:
        """The next recorded outputs, flat, if they answer this request. Otherwise forget all that follow."""

    def record(self, fingerprint: bytes, outputs: Array) -> None: ...


@dataclass(frozen=True)
class Execution:
    """Where and how a run happens. Nothing here changes its result."""

    workers: int = 1
    journal: Journal | None = None
    #: Told the evaluations so far, before each round of new work. May raise `Stopped`.
    watch: Callable[[int], None] | None = None
    #: The address of a Dask scheduler, whose workers then stand in for the local ones.
    cluster: str | None = None


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: {value!r} is not a whole number of at least {least}.")
    return int(value)


class Evaluator:
    def __init__(self, problem: Problem, budget: int, seed: int, execution: Execution | None = None) -> None:
        self.problem = problem
        self.space = Space(problem.variables)
        self.budget = whole_number("budget", budget, 1)
        self.seed = whole_number("seed", seed, 0)
        self.evaluations = 0
        #: The method's own randomness, apart from the simulation's.
        self.rng = np.random.default_rng([self.seed, 1])
        self._execution = execution or Execution()
        self._seeds = Seeds(self.seed)
        self._next_fresh = FIRST_FRESH
        simulation = Simulation(problem)
        self.width = len(simulation.outputs)
        #: What was declared of each output, and what every run so far has shown.
        self.ranges = problem.declared()
        workers = whole_number("workers", self._execution.workers, 1)
        self._pool = Pool(simulation, workers, self._execution.cluster, rows=self.budget)
        self._cache: dict[bytes, Array] | None = {} if self.space.discrete.all() else None

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    def fresh(self, count: int) -> Array:
        """Replication numbers that nothing has used, for estimates that must be independent."""
        first, self._next_fresh = self._next_fresh, self._next_fresh + count
        if self._next_fresh > FIRST_HELD_OUT:
            raise InputError("budget: a run can use about four billion independent replications at most.")
        return np.arange(first, self._next_fresh)

    def evaluate(self, plans: Array, replications: Array | int | None = None) -> Array:
        """Outputs [n, objectives + constraints] of plans [n, d], one replication each.

        Plans with the same replication number share random numbers. Without numbers, each gets a fresh
        one. In a wholly discrete space, repeats come from the cache and cost nothing.
        """
        plans = np.ascontiguousarray(plans, dtype=float)
        if not self.problem.noisy:
            replications = 0
        elif replications is None:
            return self._simulate(plans, self.fresh(len(plans)))
        numbers = np.broadcast_to(np.asarray(replications, dtype=np.int64), len(plans))
        if self._cache is None or len(plans) == 0:
            return self._simulate(plans, numbers)
        return self._through_cache(self._cache, plans, numbers)

    def replicate(self, plans: Array, replications: Array | int) -> Array:
        """Outputs [n, r, outputs]: on the same numbered replications, or on so many fresh ones each."""
        count = int(replications) if np.ndim(replications) == 0 else np.size(replications)
        numbers = None if np.ndim(replications) == 0 else np.tile(replications, len(plans))
        return self.evaluate(np.repeat(plans, count, axis=0), numbers).reshape(len(plans), count, self.width)

    def _through_cache(self, cache: dict[bytes, Array], plans: Array, numbers: Array) -> Array:
        # Adding zero turns -0.0 into 0.0, which has other bytes.
        keys = [row.tobytes() for row in np.column_stack([plans + 0.0, numbers])]
        rows = list({key: row for row, key in enumerate(keys) if key not in cache}.values())
        new = dict(zip((keys[row] for row in rows), self._simulate(plans[rows], numbers[rows]), strict=True))
        if len(cache) < _CACHE_ROWS:
            cache.update(new)
        return np.array([new[key] if key in new else cache[key] for key in keys])

    def _simulate(self, plans: Array, numbers: Array) -> Array:
        if len(plans) == 0:
            return np.empty((0, self.width))
        if len(plans) > self.remaining:
            raise RuntimeError(f"A method asked for {len(plans)} evaluations with {self.remaining} left.")
        seeds = self._seeds(numbers)
        journal = self._execution.journal
        batch = hashlib.blake2b(plans.tobytes() + seeds.tobytes()).digest() if journal is not None else b""
        values = np.empty((len(plans), self.width))
        done = 0
        # Each round is recorded as it ends, so an interruption loses a round of a long batch, not all of it.
        while done < len(plans):
            if journal is None:
                outputs = self._round(plans, seeds, done)
            else:
                fingerprint = hashlib.blake2b(batch + done.to_bytes(8), digest_size=8).digest()
                if (recorded := journal.replay(fingerprint)) is not None:
                    outputs = np.reshape(recorded, (-1, self.width))
                else:
                    outputs = self._round(plans, seeds, done)
                    journal.record(fingerprint, outputs.copy())
            values[done : done + len(outputs)] = outputs
            done += len(outputs)
        self.evaluations += len(plans)
        if self.problem.noisy:
            self.ranges.observe(values, (plans[1:] == plans[:-1]).all(axis=1))
        return values

    def _round(self, plans: Array, seeds: Array, done: int) -> Array:
        if self._execution.watch:
            self._execution.watch(self.evaluations + done)
        part = slice(done, done + self._pool.next_round())
        return self._pool.run(plans[part], seeds[part])
