"""What a search's latest runs show, whatever its method: the leader, and the plans that failed."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from engine.space import Array

#: The latest runs are kept: as many as hold so many numbers, and at least so many.
_NUMBERS_KEPT, _LEAST_RUNS_KEPT = 100_000, 500
_REPEATS_TO_SUSPECT = 5

#: By `plan_key`: each plan that has been ruled out, and the seed of its first failure.
Failures = dict[bytes, tuple[Array, int]]


@dataclass(frozen=True, eq=False)
class Leader:
    plan: Array
    #: The mean of each objective and constraint over its runs. They flatter it, as it was chosen by them.
    means: Array
    runs: int
    feasible: bool


class History:
    def __init__(self, objectives: int, ceilings: Array) -> None:
        """`ceilings` are the most that each output is declared to reach."""
        self._ceilings = ceilings
        self._objectives = objectives
        self._batches: deque[tuple[Array, Array, Array]] = deque()
        self._count = self._wanted = 0
        self.failures: Failures = {}
        self._low: Array | float = np.inf
        self._high: Array | float = -np.inf

    def add(self, plans: Array, seeds: Array, values: Array) -> None:
        self._batches.append((plans.copy(), seeds, values.copy()))
        self._count += len(plans)
        self._wanted = max(_LEAST_RUNS_KEPT, _NUMBERS_KEPT // (plans.shape[1] + values.shape[1]))
        while self._count - len(self._batches[0][0]) >= self._wanted:
            self._count -= len(self._batches.popleft()[0])

    def rule_out(self, plan: Array, seed: int) -> None:
        self.failures.setdefault(plan_key(plan), (plan.copy(), seed))

    def ruled_out(self, plans: Array) -> Array:
        if not self.failures:
            return np.zeros(len(plans), dtype=bool)
        return np.array([plan_key(plan) in self.failures for plan in plans], dtype=bool)

    def penalised(self, plans: Array, values: Array) -> Array:
        """The outputs, with a ruled-out plan's worse than any seen, and breaking every constraint.

        The penalty is of the outputs' own size, since a vast one would blind a method to all else.
        """
        out = self.ruled_out(plans)
        self._low = np.minimum(self._low, values[~out].min(axis=0, initial=np.inf))
        self._high = np.maximum(self._high, values[~out].max(axis=0, initial=-np.inf))
        if not out.any():
            return values
        worst = np.where(np.isfinite(self._high), self._high, 0.0)
        spread = np.maximum(worst - self._low, np.abs(worst))
        worst[self._objectives :] = np.maximum(worst[self._objectives :], 0)
        return np.where(
            out[:, None], np.minimum(worst + np.where(spread > 0, spread, 1), self._ceilings), values
        )

    def leader(self, favourite: Array | None = None) -> Leader | None:
        """A method's `favourite` plan; or the best on the first objective, of those that look feasible."""
        plans, which, _, values = self._runs()
        if not len(plans):
            return None
        runs = np.bincount(which)
        means = np.column_stack([np.bincount(which, column) / runs for column in values.T])
        # One standard error against each, so that a plan does not lead on one lucky run.
        spread = np.sqrt(((values - means[which]) ** 2).sum(axis=0) / max(1, len(values) - len(plans)))
        cautious = means + spread / np.sqrt(runs)[:, None]
        excess = np.maximum(means[:, self._objectives :], 0).sum(axis=1)
        other = np.zeros(len(plans)) if favourite is None else (plans != favourite).any(axis=1)
        best = np.lexsort((cautious[:, 0], excess, other))[0]
        return Leader(plans[best], means[best], int(runs[best]), not excess[best])

    def ignores_seeds(self) -> bool:
        """Whether plans were run on several seeds, and no output ever differed."""
        _, which, seeds, values = self._runs()
        first = np.unique(which, return_index=True)[1][which]
        repeats = (seeds != seeds[first]).sum()
        return bool(repeats >= _REPEATS_TO_SUSPECT and (values == values[first]).all())

    def _runs(self) -> tuple[Array, Array, Array, Array]:
        """The distinct plans that are not ruled out; and each run's place among them, seed and outputs."""
        if not self._batches:
            return np.empty((0, 0)), np.empty(0, int), np.empty(0), np.empty((0, 0))
        # An exact count, so that nothing depends on how the runs were cut into rounds.
        plans, seeds, values = (
            np.concatenate(part)[-self._wanted :] for part in zip(*self._batches, strict=True)
        )
        kept = ~self.ruled_out(plans) & np.isfinite(values).all(axis=1)
        rows = np.ascontiguousarray(plans[kept] + 0.0)
        keys = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        return rows[first], which, seeds[kept], values[kept]


def plan_key(plan: Array) -> bytes:
    return (plan + 0.0).tobytes()  # Adding zero turns -0.0 into 0.0, which has other bytes.
