"""The one door between a method and a simulation: seeds, budget, cache, journal and pool."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Literal, Protocol, get_args

import numpy as np

from engine.errors import InputError
from engine.failures import ModelChanged
from engine.history import History
from engine.parallel.pool import Pool
from engine.probe import Probe
from engine.problem import Problem
from engine.seeds import FIRST_FRESH, FIRST_HELD_OUT, Seeds
from engine.simulation import FAILED, Simulation, ruled_out_note
from engine.space import Array, Space
from engine.waiting import watched_by

#: Keeps the cache of a large discrete search to about 100 MB.
_CACHE_ROWS = 300_000
#: The largest budget whose runs are kept in `batches`.
MOST_REMEMBERED = 10_000
#: Of the rounds that a journal replays, the 1st, 3rd, 9th ... and the last have so many rows simulated again.
_RECHECK_STEP, _RECHECK_ROWS = 3, 2

_SEED_IGNORED = (
    "No output ever changed with the seed. If the simulation fixes a seed of its own, these are one run's "
    "figures, and their margins are wrong. If it has no chance in it, set noisy=False."
)

#: After a failed run: raise `SimulationError`; make its plan look worse than any other from then on; or
#: give NaN for it and for its plan's later runs.
OnFailure = Literal["raise", "rule_out", "skip"]


class StaleJournal(ModelChanged):
    """The simulation no longer gives the outputs that the journal holds."""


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
    #: Repeat a few runs on each worker that joins, and of the journal, to be sure that the model is the same.
    verify: bool = False
    #: The simulation releases the GIL and is safe in threads, which then share its shorter rounds.
    threads: bool = False
    #: For a job's own use: told its progress and a message, between its updates.
    tell: Callable[[float, str], None] | None = None


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: {value!r} is not a whole number of at least {least}.")
    return int(value)


class Evaluator:
    def __init__(
        self,
        problem: Problem,
        budget: int,
        seed: int,
        execution: Execution | None = None,
        *,
        on_failure: OnFailure = "raise",
        optional: Collection[int] = (),
        run_seconds: float | None = None,
    ) -> None:
        """Outputs in the `optional` columns may be NaN. `run_seconds` is the time limit of one run."""
        if on_failure not in get_args(OnFailure):
            raise InputError(f"on_failure: {on_failure!r} is neither 'raise' nor 'rule_out'.")
        if run_seconds is not None and not (isinstance(run_seconds, int | float) and run_seconds > 0):
            raise InputError(f"run_seconds: {run_seconds!r} is not a number above 0.")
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
        self._on_failure = on_failure
        self._simulation = Simulation(problem, optional, on_failure != "raise", run_seconds)
        self.width = len(self._simulation.outputs)
        #: What was declared of each output, and what every run so far has shown.
        self.ranges = problem.declared()
        #: The plans and outputs of each batch of a small search, from which another can carry on.
        self.batches: list[tuple[Array, Array]] = []
        self.history = History(len(problem.objectives), ceilings=problem.declared().high)
        self._replayed, self._recheck_at = 0, 1
        self._unchecked: tuple[Array, Array, Array] | None = None
        workers = whole_number("workers", self._execution.workers, 1)
        how = self._execution
        self._pool = Pool(self._simulation, workers, how.cluster, self.budget, how.verify, how.threads)
        self._cache: dict[bytes, Array] | None = {} if self.space.discrete.all() else None

    def carry_on_from(self, earlier: "Evaluator") -> None:
        """Take over what another search of the same problem, on other seeds, has seen."""
        self.batches, self.history, self.ranges = list(earlier.batches), earlier.history, earlier.ranges

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    def notes(self) -> list[str]:
        """What a user must know of how the simulation behaved."""
        ignored = self.problem.noisy and self.history.ignores_seeds()
        notes = (
            self._simulation.note,
            ruled_out_note(self.space, self.history.failures),
            _SEED_IGNORED * ignored,
        )
        return [note for note in notes if note]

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
        values = self._outputs(plans, replications)
        values = self.history.penalised(plans, values) if self._on_failure == "rule_out" else values
        if self.budget <= MOST_REMEMBERED:
            self.batches.append((plans.copy(), values.copy()))
        return values

    def _outputs(self, plans: Array, replications: Array | int | None) -> Array:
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
                    self._note_replay(plans[done:][: len(outputs)], seeds[done:][: len(outputs)], outputs)
                else:
                    self._recheck()
                    outputs = self._round(plans, seeds, done)
                    journal.record(fingerprint, outputs.copy())
            part = slice(done, done + len(outputs))
            values[part] = outputs
            if self._on_failure != "raise":
                self._mark_failures(plans[part], seeds[part], values[part])
            self.history.add(plans[part], seeds[part], values[part])
            done += len(outputs)
            self.evaluations += len(outputs)
        if self.problem.noisy and (whole := ~np.isnan(values).any(axis=1)).any():
            seen = plans[whole]
            self.ranges.observe(values[whole], (seen[1:] == seen[:-1]).all(axis=1))
        return values

    def _round(self, plans: Array, seeds: Array, done: int) -> Array:
        watch = self._execution.watch
        look = partial(watch, self.evaluations) if watch else None
        if look:
            look()
        part = slice(done, done + self._pool.next_round())
        plans, seeds = plans[part], seeds[part]
        with watched_by(look):
            if not self.history.failures:
                return self._pool.run(plans, seeds)
            values = np.full((len(plans), self.width), FAILED)
            if (wanted := ~self.history.ruled_out(plans)).any():
                values[wanted] = self._pool.run(plans[wanted], seeds[wanted])
            return values

    def _mark_failures(self, plans: Array, seeds: Array, values: Array) -> None:
        """A plan's later runs go with its first failure, however they were shared among workers."""
        for row in np.flatnonzero(values[:, 0] == FAILED):
            if values[row, 0] == FAILED:
                self.history.rule_out(plans[row], int(seeds[row]))
                values[row:][(plans[row:] == plans[row]).all(axis=1)] = np.nan

    def _note_replay(self, plans: Array, seeds: Array, values: Array) -> None:
        if self._execution.verify:
            self._replayed += 1
            self._unchecked = plans, seeds, values
            if self._replayed == self._recheck_at:
                self._recheck_at *= _RECHECK_STEP
                self._recheck()

    def _recheck(self) -> None:
        runs, self._unchecked = self._unchecked, None
        if runs and Probe.among(*runs, _RECHECK_ROWS).refutes(self._simulation):
            raise StaleJournal("The model no longer gives the figures that it gave before the run stopped.")
