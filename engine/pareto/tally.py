"""Running sums of replications, for plans that share replication numbers 0, 1, 2 and so on."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import stdtrit

from engine.evaluator import Evaluator
from engine.space import Array


def _errors(squares: Array, counts: Array) -> Array:
    return np.sqrt(squares / (np.maximum(counts - 1, 1) * counts)[:, None])


def margins_of(squares: Array, counts: Array) -> Array:
    """Half the width of each mean's 95% interval, from its sum of squared deviations."""
    distinct, which = np.unique(counts, return_inverse=True)
    factors = stdtrit(np.maximum(distinct - 1, 1), 0.975)[which, None]
    return np.where(counts[:, None] > 1, factors * _errors(squares, counts), np.inf)


@dataclass(frozen=True, eq=False)
class Tally:
    plans: Array
    #: Replications of each plan: zero or a power of two.
    counts: Array
    #: Means [n, outputs] over all of them, then over the first half and the first quarter.
    means: Array
    half: Array
    quarter: Array
    #: Sums of squared deviations from the mean.
    squares: Array

    @classmethod
    def of(cls, evaluator: Evaluator, plans: Array, count: int) -> Self:
        """The first `count` replications of each plan."""
        outputs = evaluator.replicate(plans, np.arange(count))
        means, half, quarter = (outputs[:, : max(1, count // part)].mean(axis=1) for part in (1, 2, 4))
        squares = ((outputs - means[:, None]) ** 2).sum(axis=1)
        return cls(plans, np.full(len(plans), count), means, half, quarter, squares)

    def doubled(self, evaluator: Evaluator, times: int = 1) -> Self:
        """With twice the replications, so many times over. All plans must have the same count."""
        if len(self) == 0 or times == 0:
            return self
        count = int(self.counts[0])
        outputs = evaluator.replicate(self.plans, np.arange(count, 2 * count))
        later = outputs.mean(axis=1)
        squares = self.squares + ((outputs - later[:, None]) ** 2).sum(axis=1)
        squares += (later - self.means) ** 2 * count / 2
        more = type(self)(
            self.plans, 2 * self.counts, (self.means + later) / 2, self.means, self.half, squares
        )
        return more.doubled(evaluator, times - 1)

    @property
    def errors(self) -> Array:
        """The standard error of each mean."""
        return _errors(self.squares, self.counts)

    @property
    def wobble(self) -> Array:
        """Half the difference between the two halves: pure noise, and distributed like that of the mean."""
        return self.half - self.means

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def __add__(self, other: Self) -> Self:
        names = [column.name for column in fields(self)]
        return type(self)(*(np.concatenate([getattr(self, name), getattr(other, name)]) for name in names))
