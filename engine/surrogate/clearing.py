"""Sequential tests that clear one plan: they show one output's mean to be on the wanted side of a level.

A plan on the wrong side is cleared with a chance of at most `MISS`. That is far too lax for a claim about
one plan, but an audit of many plans needs no more, and so a safe plan costs only a run or two.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.space import Array
from engine.surrogate.model import Surrogate
from engine.surrogate.noise import Noise

MISS = 0.5
#: Without a declared range the test is set for this chance, since the noise is only estimated.
_AIMED_MISS = 0.35
_WALKS = 600
#: The share of its wealth that a bet loses on the worst run there can be.
_STAKE = 0.9


@dataclass(frozen=True)
class Test:
    """Clears a plan as soon as the `evidence` of its runs adds up to more than is `needed`."""

    evidence: Callable[[Array], Array]
    needed: float
    #: Whether it holds for any distribution.
    distribution_free: bool = False


def clearing_test(
    surrogate: Surrogate, output: int, level: float, side: int, noise: Noise | None, most_runs: int
) -> Test | None:
    """For a mean at most `level`, or above it if `side` is -1. None if the runs give no ground for a test."""
    ranges = surrogate.evaluator.ranges
    if ranges.exact[output] or math.isinf(level):
        return _settled_by_one_run(level, side, True)
    if math.isfinite(worst := float((ranges.high if side > 0 else ranges.low)[output])):
        return (
            _bet(level, worst, True) if side * (worst - level) > 0 else _settled_by_one_run(level, side, True)
        )
    if noise is None:
        # An output that is linear in the plan is exact. One that has never moved may hide a rare event.
        return _settled_by_one_run(level, side, False) if np.ptp(surrogate.runs[:, output]) > 0 else None
    if (jump := (side * noise.rare).max(initial=0)) > 0:
        # Its chance cannot be estimated, so allow for any chance, and for twice the size.
        return _bet(level, level + 2 * side * jump, False)
    highest = (-side * noise.draw(_WALKS, most_runs)).cumsum(axis=1).max(axis=1)
    needed = max(float(np.quantile(highest, 1 - _AIMED_MISS)), 0)
    return Test(lambda values: side * (level - values), needed * (1 + 1e-9))


def _bet(level: float, worst: float, surely: bool) -> Test:
    """A bet that is fair at the level. By Ville's inequality, wealth grows 1 / MISS-fold that rarely."""
    return Test(
        lambda values: np.log1p(_STAKE * np.maximum((level - values) / (worst - level), -1)),
        -math.log(MISS),
        surely,
    )


def _settled_by_one_run(level: float, side: int, surely: bool) -> Test:
    return Test(lambda values: np.where((values <= level) == (side > 0), 1.0, -math.inf), 0, surely)
