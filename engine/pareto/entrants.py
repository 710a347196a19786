"""Plans in a race, which share replication numbers 0, 1, 2 and so on."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from engine.estimates import Moments
from engine.evaluator import Evaluator
from engine.space import Array

#: More are asked for in parts, so that memory does not grow with the budget.
RUNS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Entrants:
    """Each plan's count of replications is a power of two."""

    moments: Moments
    plans: Array
    #: Means [n, outputs] over all the replications, then over the first half and the first quarter.
    means: Array
    half: Array
    quarter: Array

    @classmethod
    def of(cls, evaluator: Evaluator, plans: Array, count: int) -> Self:
        """The first `count` replications of each plan."""
        if len(plans) > 1 and len(plans) * count > RUNS_AT_ONCE:
            first, second = np.array_split(plans, 2)
            return cls.of(evaluator, first, count) + cls.of(evaluator, second, count)
        outputs = evaluator.replicate(plans, np.arange(count))
        parts = (outputs[:, : max(1, count // part)].mean(axis=1) for part in (1, 2, 4))
        return cls(Moments.of(outputs), plans, *parts)

    def doubled(self, evaluator: Evaluator, times: int = 1) -> Self:
        """With twice the replications, so many times over. All plans must have the same count."""
        if len(self) == 0 or times == 0:
            return self
        count, everyone = int(self.moments.counts[0]), np.arange(len(self))
        moments, total = self.moments[everyone], np.zeros_like(self.means)
        for numbers in np.array_split(
            count + np.arange(count), min(count, 1 + len(self) * count // RUNS_AT_ONCE)
        ):
            outputs = evaluator.replicate(self.plans, numbers)
            moments.add(everyone, len(numbers), outputs)
            total += outputs.sum(axis=1)
        more = type(self)(moments, self.plans, (self.means + total / count) / 2, self.means, self.half)
        return more.doubled(evaluator, times - 1)

    @property
    def errors(self) -> Array:
        """The standard errors of the means."""
        return self.moments.errors

    @property
    def wobble(self) -> Array:
        """Half the difference between the two halves: pure noise, and distributed like that of the mean."""
        return self.half - self.means

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def __add__(self, other: Self) -> Self:
        pairs = ((getattr(self, it.name), getattr(other, it.name)) for it in fields(self)[1:])
        return type(self)(self.moments + other.moments, *map(np.vstack, pairs))
