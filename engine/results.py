"""What the searches return. A search yields one of these after each iteration, and each is a valid answer."""

from dataclasses import dataclass
from typing import Literal

from engine.boxes import Boxes
from engine.space import Array, Plan


@dataclass(frozen=True)
class Guarantee:
    """With this confidence, neither wrong volume exceeds its bound. Both are shares of the whole space."""

    confidence: float
    wrongly_maintained: float
    wrongly_pruned: float


@dataclass(frozen=True, eq=False)
class Samples:
    """Plans [n, d] that a search tried, and its estimates [n, objectives + constraints]."""

    plans: Array
    values: Array


@dataclass(frozen=True, eq=False)
class LevelSet:
    """What `pbnb` returns: the boxes of plans that are good, not good, and still undecided."""

    maintained: Boxes
    pruned: Boxes
    undecided: Boxes
    #: Where the edge of the level set lies. An end that the sample cannot fix is infinite.
    threshold_interval: tuple[float, float]
    evaluations: int
    iteration: int
    #: None unless the conditions of the variant's guarantee held in this run.
    guarantee: Guarantee | None
    #: A thinned sample that includes the best plans seen.
    samples: Samples
    #: Plain sentences on whatever weakened the answer.
    notes: tuple[str, ...] = ()
    #: The undecided plans that a surrogate, or their own means, show as good. No guarantee covers them.
    likely: Boxes | None = None

    @property
    def maintained_may_be_wrong(self) -> float | None:
        """The most of the maintained plans, as a share of them, that may not be good. None if unchecked."""
        if self.guarantee is None or len(self.maintained) == 0:
            return None
        return min(1.0, self.guarantee.wrongly_maintained / self.maintained.share)


@dataclass(frozen=True, eq=False)
class Front:
    """What `mopbnb` returns: the plans [k, d] that no other beats on every objective."""

    plans: Array
    #: Objective means [k, m]. Under noise, a finished search takes them from fresh replications.
    values: Array
    #: From each mean to the further end of its 95% interval.
    margins: Array
    retained: Boxes
    evaluations: int
    iteration: int
    samples: Samples
    #: False when no plan met the constraints. `plans` are then the nearest.
    feasible: bool = True
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Best:
    """What `minimize` returns: the plan with the lowest mean."""

    plan: Plan
    #: Under noise, a finished search takes this mean from fresh replications.
    value: float
    #: From the mean to the further end of its 95% interval. Infinite while that is unknown.
    margin: float
    evaluations: int
    method: str
    #: False when no plan met the constraints. `plan` is then the nearest.
    feasible: bool = True
    notes: tuple[str, ...] = ()
    #: Whether fresh replications showed, at 95%, that the constraints are met or missed.
    verdict: Literal["met", "unsure", "missed"] = "unsure"
