"""What can be said of a shortlist, allowing for skew, rare events and the many plans that were tested.

The bootstrap knows only the values that it has seen, so it is certain of a plan whose runs were all zero.
Runs are [replications, goal + limits], on common random numbers, and NaN is a missing value.
"""

from collections.abc import Sequence

import numpy as np

from engine.estimates import Basis, Intervals, Ranges, differences, intervals, statuses
from engine.estimates.confidence import caveat, overlooked
from engine.space import Array


def complete(runs: Array) -> Array:
    """The replications that have every output; or, if none has, one of the plan's means."""
    whole = ~np.isnan(runs).any(axis=1)
    return runs[whole] if whole.any() else np.nanmean(runs, axis=0, keepdims=True)


def shown_to_meet(runs: Sequence[Array], ranges: Ranges, risk: float, rivals: int = 0) -> tuple[Array, int]:
    """Which plans surely meet all limits, and how many shared the risk, with the `rivals` of earlier tests.

    Only plans near a limit could pass by luck, so the risk is shared among those alone.
    """
    whole = [complete(plan) for plan in runs]
    strictest = _status(intervals(whole, ranges, 1 - 2 * risk / (len(whole) + rivals)))
    near = int((strictest == "unsure").sum()) + rivals
    return _status(intervals(whole, ranges, 1 - 2 * risk / max(near, 1))) == "met", near


def shortfalls(leader: Array, others: Sequence[Array], ranges: Ranges, risk: float, sign: int) -> Array:
    """Upper bounds on how far each of the others is behind the leader's goal, or with `sign` -1, ahead."""
    groups: dict[bytes, list[int]] = {}
    for place, runs in enumerate(others):
        count = min(len(runs), len(leader))
        groups.setdefault((~np.isnan(runs[:count] + leader[:count]).any(axis=1)).tobytes(), []).append(place)
    bounds = np.full(len(others), np.inf)
    for shared, places in groups.items():
        if len(rows := np.flatnonzero(np.frombuffer(shared, dtype=bool))):
            found = differences(
                np.array([others[at][rows] for at in places]), leader[rows], ranges, 1 - 2 * risk
            )
            bounds[places] = (found.upper if sign > 0 else -found.lower)[:, 0]
    return bounds


def gap(leader: int, runs: Sequence[Array], ranges: Ranges, risk: float, contenders: int) -> float:
    """The most by which the best plan that truly meets the limits may beat the leader.

    This compares all with the best. Half the risk is that the best plan seems to miss a limit. The other half
    is that its lead is understated, and is shared among the `contenders` that could have been the leader.
    """
    limits = max(len(ranges.low) - 1, 1)
    possible = _status(intervals([complete(plan) for plan in runs], ranges, 1 - risk / limits)) != "missed"
    rivals = [runs[at] for at in np.flatnonzero(possible).tolist() if at != leader]
    return float(shortfalls(runs[leader], rivals, ranges, risk / 2 / contenders, -1).max(initial=0))


def on_gap(most: float, goal: float, noun: str, count: int, limits: Sequence[str]) -> str:
    """A `gap` in words, for the leader of `count` plans, whose mean is `goal`."""
    other = f"{noun} within the limits" if limits else f"other {noun}"
    if count == 1:
        return ""
    if most >= abs(goal) and most > 0:
        return f" The runs cannot say how much better than the first the best of all {count:,} might be."
    by = f"more than {_rounded_up(100 * most / abs(goal)):g}% " if most > 1e-9 * abs(goal) else ""
    return f" Of all {count:,}, no {other} is {by}better than the first."


def assumptions(runs: Array, ranges: Ranges, names: Sequence[str]) -> tuple[str, ...]:
    """What a statement about the plan with these runs takes on trust."""
    found = intervals([complete(runs)], ranges)[0]
    weak = np.flatnonzero(found.basis >= Basis.FEW_EVENTS).tolist()
    said = tuple(caveat(names[at], Basis(found.basis[at]), len(runs), found.events[at]) for at in weak)
    if said or not ranges.assumed.any():
        return said
    return (f"This assumes no rare, large events: {len(runs):,} runs could miss {overlooked(len(runs))}.",)


def _status(found: Intervals) -> Array:
    each = statuses(found[:, 1:], np.zeros(found.means.shape[1] - 1))
    return np.select(
        [(each == "met").all(axis=1), (each == "missed").any(axis=1)], ["met", "missed"], "unsure"
    )


def _rounded_up(number: float) -> float:
    step = 10 ** (np.floor(np.log10(number)) - 1)
    return float(np.ceil(number / step - 1e-9) * step)
