"""The replications that a shortlist search has made, and their running means and spreads."""

from collections.abc import Generator, Iterable

import numpy as np

from engine.evaluator import Evaluator
from engine.shortlist.result import Shortlist, leaders
from engine.space import Array

_UPDATES = 30


class Tally:
    """A candidate's n-th replication always has the n-th common random numbers."""

    def __init__(self, evaluator: Evaluator, candidates: Array) -> None:
        self._evaluator, self._candidates = evaluator, candidates
        self.counts = np.zeros(len(candidates), dtype=np.int64)
        # Sums are of distances from a candidate's first outputs, so a large mean cannot swamp its spread.
        self._origins = np.full((len(candidates), evaluator.width), np.nan)
        self._sums = np.zeros_like(self._origins)
        self._squares = np.zeros_like(self._origins)

    @property
    def means(self) -> Array:
        return self._origins + self._sums / np.maximum(self.counts, 1)[:, None]

    @property
    def spreads(self) -> Array:
        """Standard deviations of one replication."""
        counts = self.counts[:, None]
        return np.sqrt(np.maximum(self._squares - self._sums**2 / counts, 0) / (counts - 1))

    def first_stage(self, count: int, top: int) -> Generator[Shortlist, None, Array]:
        """Replicates every candidate, showing the leaders so far. Returns [k, count, outputs]."""
        total, parts = len(self._candidates), []
        for part in np.array_split(np.arange(total), min(total, _UPDATES)):
            parts.append(self.replicate(part, np.arange(count)))
            chosen, feasible = leaders(self.means, np.arange(part[-1] + 1), top)
            yield self.result((("All plans", total),), [""] * total, chosen, feasible)
        return np.concatenate(parts)

    def replicate(self, batch: Array, numbers: Array) -> Array:
        """Outputs [batch, numbers, outputs]."""
        outputs = self.run(np.repeat(batch, len(numbers)), np.tile(numbers, len(batch)))
        return outputs.reshape(len(batch), len(numbers), -1)

    def run(self, indices: Array, numbers: Array) -> Array:
        outputs = self._evaluator.evaluate(self._candidates[indices], numbers)
        self._origins[indices[numbers == 0]] = outputs[numbers == 0]
        distances = outputs - self._origins[indices]
        np.add.at(self.counts, indices, 1)
        np.add.at(self._sums, indices, distances)
        np.add.at(self._squares, indices, distances**2)
        return outputs

    def result(
        self,
        steps: tuple[tuple[str, int], ...],
        reasons: Iterable[str],
        chosen: Array,
        feasible: bool,
        statement: str = "",
        notes: tuple[str, ...] = (),
    ) -> Shortlist:
        spent = self._evaluator.evaluations
        return Shortlist(
            steps=steps,
            reasons=tuple(reasons),
            values=self.means,
            replications=self.counts.copy(),
            chosen=chosen.copy(),
            feasible=feasible,
            evaluations=spent,
            progress=1.0 if statement else min(0.99, spent / self._evaluator.budget),
            statement=statement,
            notes=notes,
        )
