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
from engine.surrogate.response import Curved

MISS = 0.5
#: Without a declared range the test is set for this chance, since the noise is only estimated.
_AIMED_MISS = 0.35
_WALKS = 600
#: A run that is this many times further out than any that the search met shows that its noise misled.
_SHOCK = 3
#: The share of its wealth that a bet loses on the worst run there can be.
_STAKE = 0.9


@dataclass(frozen=True)
class Test:
    """Clears a plan as soon as the `evidence` of its runs adds up to more than is `needed`."""

    evidence: Callable[[Array], Array]
    needed: float
    #: One run with less evidence than this, among ordinary ones, breaks the test's assumption.
    shock: float = -math.inf
    #: Whether it holds for any distribution.
    distribution_free: bool = False


def clearing_test(surrogate: Surrogate, output: int, level: float, side: int, most_runs: int) -> Test | None:
    """For a mean at most `level`, or above it if `side` is -1. None if the runs give no ground for a test."""
    response, ranges = surrogate.responses[output], surrogate.evaluator.ranges
    if ranges.exact[output] or math.isinf(level):
        return _settled_by_one_run(level, side, True)
    worst = float((ranges.high if side > 0 else ranges.low)[output])
    if math.isfinite(worst):
        if side * (worst - level) <= 0:
            return _settled_by_one_run(level, side, True)
        # A bet that is fair at the level. By Ville's inequality, wealth grows 1 / MISS-fold that rarely.
        return Test(
            lambda values: np.log1p(_STAKE * np.maximum((level - values) / (worst - level), -1)),
            -math.log(MISS),
            distribution_free=True,
        )
    if not isinstance(response, Curved):
        # An output that is linear in the plan is exact. One that has never moved may hide a rare event.
        return _settled_by_one_run(level, side, False) if np.ptp(surrogate.runs[:, output]) > 0 else None
    steps = -side * _noise_at(level, surrogate, output, response, most_runs)
    needed = float(np.quantile(steps.cumsum(axis=1).max(axis=1), 1 - _AIMED_MISS))
    return Test(
        lambda values: side * (level - values), max(needed, 0) * (1 + 1e-9), -_SHOCK * np.abs(steps).max()
    )


def imagined_runs(surrogate: Surrogate, output: int, level: float, latent: Array, count: int) -> Array:
    """Runs [plans, count] such as plans with these latent means might give."""
    response = surrogate.responses[output]
    means = response.output(latent)[:, None]
    if not (surrogate.noisy and isinstance(response, Curved) and math.isfinite(level)):
        return means + np.zeros(count)
    noise = _noise_at(level, surrogate, output, response, count)[: len(latent)]
    return means + noise / np.maximum(response.growth(latent, level), 0.1)[:, None]


def _settled_by_one_run(level: float, side: int, surely: bool) -> Test:
    return Test(
        lambda values: np.where((values <= level) == (side > 0), 1.0, -math.inf), 0, distribution_free=surely
    )


def _noise_at(level: float, surrogate: Surrogate, output: int, response: Curved, count: int) -> Array:
    """Errors [walks, count] of a plan whose mean is just at `level`, resampled from the search's runs."""
    runs, rng = surrogate.runs[:, output], surrogate.rng
    fitted = response.left_out()[surrogate.owners]
    near = np.argsort(np.abs(fitted - response.latent(level)), kind="stable")[: max(len(runs) // 2, 12)]
    if response.sparse:
        # The runs near the level may all have been quiet, so events are put in as often as the level implies.
        events = runs[near][runs[near] != response.end]
        events = (events if len(events) >= 5 else runs[runs != response.end]) - response.end
        chance = max((level - response.end) / events.mean(), 0)
        happened = rng.random((_WALKS, count)) < chance
        return happened * rng.choice(events, happened.shape) * max(chance, 1) - chance * events.mean()
    errors = runs - response.output(fitted)
    # An outlier anywhere may be a rare event that plans near the level have been spared so far.
    elsewhere = np.delete(errors * np.minimum(response.growth(fitted, level), 1), near)
    pool = np.append(errors[near], elsewhere[np.abs(elsewhere) > np.abs(errors[near]).max()])
    return rng.choice(pool - pool.mean(), (_WALKS, count))
