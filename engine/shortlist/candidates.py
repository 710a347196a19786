"""The replications that a shortlist search has made, and their running means and spreads."""

from collections.abc import Generator, Iterable

import numpy as np

from engine.estimates import Moments
from engine.evaluator import Evaluator
from engine.shortlist.result import Shortlist, leaders
from engine.space import Array

_UPDATES = 30


class Candidates:
    """A candidate's n-th replication always has the n-th common random numbers."""

    def __init__(self, evaluator: Evaluator, candidates: Array) -> None:
        self._evaluator, self._candidates = evaluator, candidates
        self.moments = Moments.empty(len(candidates), evaluator.width)

    @property
    def means(self) -> Array:
        """NaN until a candidate is simulated."""
        return np.where(self.moments.counts[:, None] > 0, self.moments.means, np.nan)

    def first_stage(self, count: int, top: int) -> Generator[Shortlist, None, Array]:
        """Replicates every candidate, showing the leaders so far. Returns [k, count, outputs]."""
        total, parts = len(self._candidates), []
        for part in np.array_split(np.arange(total), min(total, _UPDATES)):
            parts.append(self.replicate(part, count).reshape(len(part), count, -1))
            chosen, feasible = leaders(self.means, np.arange(part[-1] + 1), top)
            yield self.result((("All plans", total),), [""] * total, chosen, feasible)
        return np.concatenate(parts)

    def replicate(self, batch: Array, more: Array | int) -> Array:
        """Give each of `batch` so many more replications, and return them as rows, plan by plan."""
        more = np.broadcast_to(more, len(batch))
        numbers = np.arange(more.sum()) + np.repeat(self.moments.counts[batch] + more - np.cumsum(more), more)
        outputs = self._evaluator.evaluate(np.repeat(self._candidates[batch], more, axis=0), numbers)
        self.moments.add(batch, more, outputs)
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
            replications=self.moments.counts.copy(),
            chosen=chosen.copy(),
            feasible=feasible,
            evaluations=spent,
            progress=1.0 if statement else min(0.99, spent / self._evaluator.budget),
            statement=statement,
            notes=notes,
        )
