"""Keeps a search from paying twice for one plan, and notices when a discrete space has run out."""

import numpy as np

from engine.space import Array, Space

#: A large space repeats a plan only by copying a recent one, so older plans can be forgotten.
_MOST_REMEMBERED = 300_000


class Novelty:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._seen: set[bytes] = set()

    def restart(self, known: Array) -> None:
        """Forget every plan but these."""
        self._seen = {plan.tobytes() for plan in known}

    def claim(self, plans: Array, count: int) -> Array:
        """The first `count` rows that are new. They are then no longer new."""
        if len(self._seen) > _MOST_REMEMBERED and self._space.size > 3 * _MOST_REMEMBERED:
            self._seen.clear()
        rows: list[int] = []
        for row, plan in enumerate(plans):
            if len(rows) == count:
                break
            if (key := plan.tobytes()) not in self._seen:
                self._seen.add(key)
                rows.append(row)
        return np.array(rows, dtype=int)

    def uniform(self, count: int) -> Array:
        """Up to `count` new plans from anywhere. None means that there are none left."""
        if count and self._space.size <= 2 * (len(self._seen) + count):
            plans = self._rng.permutation(self._space.enumerate())
        else:
            plans = self._space.sample(self._rng, 3 * count + 30)
        return plans[self.claim(plans + 0.0, count)] + 0.0
