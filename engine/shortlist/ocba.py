"""OCBA-m (Chen, He, Fu and Lee, 2008): replicate the plans whose place in the top m is most in doubt."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtr

from engine.estimates import Moments, Ranges, violation
from engine.estimates.bounds import margins, reach_of
from engine.evaluator import Evaluator
from engine.shortlist.candidates import Candidates
from engine.shortlist.result import Shortlist, leaders, missed
from engine.space import Array
from engine.wording import counted

_ROUNDS = 40
#: More replications are pointless once the chance of any mistake is this small.
_SETTLED = 1e-6
#: Plans that tie would otherwise claim an infinite share of the budget.
_LEAST_CLEARANCE = 1e-3
#: Runs more skewed than this are far from normal. Their spread is matched to a bound that has this risk.
_SKEWED, _MISS = 1.0, 0.001


def run(evaluator: Evaluator, candidates: Array, top: int, first_stage: int) -> Iterator[Shortlist]:
    field = Candidates(evaluator, candidates)
    yield from field.first_stage(first_stage, top)
    everyone = np.arange(len(candidates))
    # Counted here, since repeated candidates may come free from the evaluator's cache.
    left = evaluator.remaining
    step = math.ceil(left / _ROUNDS)
    counts = field.moments.counts
    while True:
        chosen, feasible = leaders(field.means, everyone, top)
        clearance = _clearance(field, evaluator.ranges, chosen if feasible else chosen[:0], top)
        doubt = float(stdtr(counts - 1, -clearance * np.sqrt(counts)).sum())
        if left == 0 or doubt < _SETTLED:
            break
        yield field.result((("All plans", len(everyone)),), [""] * len(everyone), chosen, feasible)
        added = allocate(clearance, counts, min(step, left))
        field.replicate(everyone[added > 0], added[added > 0])
        left -= added.sum()
    yield _answer(field, evaluator.problem.constraints, chosen, feasible, doubt)


def allocate(clearance: Array, counts: Array, extra: int) -> Array:
    """Shares out `extra` replications, moving the totals towards (spread / distance from the line)²."""
    weights = np.clip(clearance, _LEAST_CLEARANCE, 1 / _LEAST_CLEARANCE) ** -2.0
    lacking = np.maximum(weights / weights.sum() * (counts.sum() + extra) - counts, 0)
    return np.diff(np.rint(np.cumsum(lacking) / lacking.sum() * extra), prepend=0).astype(np.int64)


def _spreads(moments: Moments, ranges: Ranges) -> Array:
    """Standard deviations, widened by as much as skew and unmet events widen a bound beyond Student's."""
    reach = reach_of(moments, ranges, ranges.event * ranges.eventful)
    widest = margins(moments, reach, ranges, _MISS).max(axis=0) / moments.student(_MISS)
    rough = ranges.eventful | ranges.bounded | (abs(moments.skewness) > _SKEWED)
    return np.where(rough, widest * np.sqrt(moments.counts)[:, None], np.sqrt(moments.variances))


def _clearance(field: Candidates, ranges: Ranges, chosen: Array, top: int) -> Array:
    """How many standard deviations each plan's means would have to move to take it on or off the list.

    The paper has no limits. With them, a plan on the list leaves by failing any condition, and one off
    the list joins only by mending its worst.
    """
    means, spreads = field.means, _spreads(field.moments, ranges)
    rivals = np.setdiff1d(np.flatnonzero(violation(means, 1) == 0), chosen)
    if len(rivals):
        pair = [chosen[-1], rivals[np.argmin(means[rivals, 0])]]
        errors = field.moments.errors[pair, 0]
        line = np.average(means[pair, 0], weights=errors[::-1] if errors.all() else None)
    else:
        line = means[chosen[-1], 0] if len(chosen) == top else np.inf
    excess = means.copy()
    excess[:, 0] -= line
    if not len(rivals):
        excess[chosen, 0] = -np.inf
    # An exact output is certain, even when it sits on its line.
    certain = (spreads == 0) | np.isinf(excess)
    scores = np.divide(excess, spreads, out=np.where(excess > 0, np.inf, -np.inf), where=~certain)
    return np.abs(scores.max(axis=1))


def _answer(
    field: Candidates, limits: Sequence[str], chosen: Array, feasible: bool, doubt: float
) -> Shortlist:
    means = field.means
    meeting = violation(means, 1) == 0
    reasons = np.full(len(means), f"Not among the best {len(chosen)}", dtype=object)
    reasons[chosen] = ""
    for index in np.flatnonzero(~meeting):
        reasons[index] = missed(limits[int(np.argmax(means[index, 1:]))])
    steps = [("All plans", len(means))]
    if limits:
        steps.append(("Meet the limits on average", int(meeting.sum())))
    steps.append(("The best of them", len(chosen) if feasible else 0))

    sure = min(99, math.floor(100 * (1 - doubt)))
    claim = "no plan meets the limits"
    if feasible:
        claim = (
            "this is the best plan"
            if len(chosen) == 1
            else f"these are the best {counted(len(chosen), 'plan')}"
        )
        claim += " within the limits" if limits else ""
    if sure >= 50:
        statement = f"We are roughly {sure}% sure that {claim}."
    else:
        statement = f"Going by the averages, {claim}, but some plans are too close to call."
    return field.result(tuple(steps), reasons, chosen, feasible, statement)
