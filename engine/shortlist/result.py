"""What a shortlist search returns."""

from dataclasses import dataclass

import numpy as np

from engine.estimates import best_first, violation
from engine.space import Array


@dataclass(frozen=True, eq=False)
class Shortlist:
    #: Each step's label and how many candidates survive it, beginning with all of them.
    steps: tuple[tuple[str, int], ...]
    #: Why each candidate fell. Empty if it still stands.
    reasons: tuple[str, ...]
    #: Means so far [k, objective + constraints]: NaN until a candidate is simulated.
    values: Array
    replications: Array
    #: Indices of candidates, best first, cut to the length asked for.
    chosen: Array
    #: False when no candidate qualifies. `chosen` are then the nearest.
    feasible: bool
    evaluations: int
    progress: float
    #: How sure the shortlist is, in a sentence. Empty until the search has finished.
    statement: str = ""
    notes: tuple[str, ...] = ()
    #: With 95% confidence, no candidate that meets the limits beats the first chosen by more than this.
    gap: float = np.inf
    #: All the chosen are shown to qualify. Otherwise the statement says that they only seem to.
    shown: bool = False


def leaders(means: Array, among: Array, top: int) -> tuple[Array, bool]:
    """The best of `among` whose means meet the limits, and True; or else the nearest, and False."""
    meeting = int(np.sum(violation(means[among], 1) == 0))
    return among[best_first(means[among])[: min(top, meeting or top)]], meeting > 0


def missed(limit: str) -> str:
    return f"Misses the limit: {limit}"
