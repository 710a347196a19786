"""Whether plans meet their limits: met, unsure or missed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np

from engine.estimates.bounds import margins
from engine.estimates.confidence import Intervals, finished, summarised
from engine.estimates.moments import Moments
from engine.estimates.ranges import ROUNDING, Range, Ranges
from engine.space import Array

Status = Literal["met", "unsure", "missed"]

#: The looks at a plan: the share of the runs left that it has had by then, and the share of the risk spent.
_LOOKS = ((1 / 32, 0.1), (1 / 8, 0.15), (1 / 2, 0.4), (1.0, 0.35))
#: The last plan need leave no runs for others.
_LAST_LOOKS = ((1 / 16, 0.1), (1 / 4, 0.1), (1.0, 0.8))
#: Without a range, this share of the runs is kept for the plan that passes, and spent in these parts.
_KEPT_TO_CONFIRM, _CONFIRMING = 0.25, (0.5, 1.0)
#: Every plan first gets a glance, from this share of the runs.
_GLANCE, _LEAST_GLANCE = 0.1, 8
#: Fewer runs than this say too little about a spread to show anything without a declared range.
_LEAST_RUNS = 8
_MOST_NEEDED, _USUAL_MISS = 10_000_000, 0.025


@dataclass(frozen=True, eq=False)
class Verdict:
    """What fresh runs showed about one plan."""

    status: Status
    runs: int
    #: The runs of this plan that would probably settle it. None if it is settled, or nothing bounds it.
    needed: int | None
    #: Each output's mean and interval, at the look that gave the verdict. None if the plan got no run.
    intervals: Intervals | None
    #: The status of each output alone.
    outputs: tuple[Status, ...]


@dataclass(frozen=True, eq=False)
class Certificate:
    """A verdict for each plan of a ladder. With the confidence asked for, all that are "met" truly are."""

    verdicts: tuple[Verdict, ...]

    @property
    def runs(self) -> int:
        """The runs used."""
        return sum(verdict.runs for verdict in self.verdicts)

    @property
    def met(self) -> int | None:
        """The place of the cheapest plan that was shown to meet its limits."""
        return max((at for at, it in enumerate(self.verdicts) if it.status == "met"), default=None)

    @property
    def unsure(self) -> int | None:
        """The place of the next cheaper plan, if it could be neither shown nor ruled out."""
        place = 0 if self.met is None else self.met + 1
        return place if place < len(self.verdicts) and self.verdicts[place].status == "unsure" else None


def statuses(found: Intervals, limits: Array) -> Array:
    """Each mean's status, given the most that it may be."""
    most = limits + ROUNDING * abs(limits)
    return np.select([found.upper <= most, found.lower > most], ["met", "missed"], "unsure")


def judge(
    runs: Array, limits: Array, ranges: Ranges, confidence: float = 0.95, others: Sequence[Array] = ()
) -> Verdict:
    """One plan's verdict from [replications, outputs]. `others` are runs of similar plans, if there are any.

    A plan that misses a limit is met only if that limit's test fails, so the limits do not share that risk.
    Any one limit can rule a plan out, so there they do.
    """
    risk, tested = 1 - confidence, np.isfinite(limits) & ~ranges.exact
    moments, reach, events = summarised([runs, *others], ranges)
    moments, reach = moments[:1], reach[:, :1]
    misses = np.array([risk / 2 / max(tested.sum(), 1), risk])
    below, above = (margins(moments, reach, ranges, miss)[side] for side, miss in enumerate(misses))
    found = finished(moments, below, above, events[:1], ranges)[0]
    outputs = statuses(found, limits)
    if len(runs) < _LEAST_RUNS:
        outputs[tested & ranges.assumed & ~ranges.steady] = "unsure"
    status: Status = "missed" if "missed" in outputs else "unsure" if "unsure" in outputs else "met"
    needed = _needed(moments, reach, limits, ranges) if status == "unsure" else None
    return Verdict(status, len(runs), needed, found, cast("tuple[Status, ...]", tuple(outputs.tolist())))


def certify(
    simulate: Callable[[int, Array], Array],
    plans: int,
    limits: Array,
    ranges: Ranges,
    runs: int,
    confidence: float = 0.95,
) -> Certificate:
    """Test a ladder of `plans`, frozen from safest to cheapest, within so many `runs`.

    `simulate(place, numbers)` gives that plan's [len(numbers), outputs] on replications that played no part
    in choosing the ladder. No number is asked for twice, and all are below `runs`. `ranges` must observe
    them, as an evaluator's do. `limits` are the most that each output's mean may be, or infinity.

    Testing stops at the first plan that is not shown to meet them all. A false "met" then needs the first
    plan that truly misses to pass the test of a limit that it misses, so nothing shares the risk.
    """
    ladder = _Ladder(simulate, plans, np.asarray(limits, dtype=float), ranges, runs, 1 - confidence)
    verdicts: list[Verdict] = []
    for place in range(plans):
        testing = ladder.exact or all(verdict.status == "met" for verdict in verdicts)
        verdicts.append(ladder.test(place) if testing else ladder.glance(place))
    # A cheaper plan's runs may have met a rare event that was unknown when a safer plan passed.
    certificate = ladder.reviewed(verdicts)
    for share in _CONFIRMING:
        if certificate.met is not None and ladder.confirm(certificate.met, share):
            certificate = ladder.reviewed(certificate.verdicts)
    return certificate


class _Ladder:
    def __init__(
        self,
        simulate: Callable[[int, Array], Array],
        plans: int,
        limits: Array,
        ranges: Ranges,
        runs: int,
        risk: float,
    ) -> None:
        self._simulate, self._limits, self._ranges, self._risk = simulate, limits, ranges, risk
        self._budget, self._spent = runs, 0
        self._runs = [np.empty((0, len(limits)))] * plans
        #: The risk at each plan's latest look.
        self._risks = [risk] * plans
        self.exact = not (np.isfinite(limits) & ~ranges.exact).any()
        #: Whether a pass takes it on trust that its runs were typical.
        self._trusting = bool((np.isfinite(limits) & ranges.assumed & ~ranges.steady).any())
        #: A jump that stands out among these similar plans is lost among plans of every size.
        self._nearby = Ranges([Range()] * len(limits))
        glance = max(int(_GLANCE * runs / plans), min(_LEAST_GLANCE, runs // (2 * plans)), 1)
        for place in range(plans):
            self._top_up(place, 1 if ranges.exact.all() else glance)

    def test(self, place: int) -> Verdict:
        """Replicate a plan until it is settled, or the runs are gone."""
        kept = int(_KEPT_TO_CONFIRM * self._budget) * (self._trusting and place > 0)
        available = max(self._budget - self._spent - kept, 0) + len(self._runs[place])
        for share, risk in _LAST_LOOKS if place == len(self._runs) - 1 else _LOOKS:
            if not self.exact:
                self._top_up(place, max(int(share * available), _LEAST_RUNS))
            self._risks[place] = risk * self._risk
            if (verdict := self._verdict(place, self._risks[place], True)).status != "unsure":
                break
        return verdict

    def confirm(self, place: int, share: float) -> bool:
        """Spend a share of the runs left on a plan that has passed, in search of a rare event."""
        more = int(share * (self._budget - self._spent)) * self._trusting
        self._top_up(place, len(self._runs[place]) + more)
        return more > 0

    def reviewed(self, verdicts: Sequence[Verdict]) -> Certificate:
        """Each pass looked at again, knowing all that the outputs have done since. None is added."""
        standing, found = True, list(verdicts)
        for place, verdict in enumerate(verdicts):
            if verdict.status == "met" and not self.exact:
                found[place] = self._verdict(place, self._risks[place], standing)
                standing = found[place].status == "met"
        return Certificate(tuple(found))

    def glance(self, place: int) -> Verdict:
        """A plan beyond the end of the testing can only be ruled out."""
        return self._verdict(place, self._risk / len(self._runs), False)

    def _top_up(self, place: int, count: int) -> None:
        if (more := min(count - len(self._runs[place]), self._budget - self._spent)) > 0:
            outputs = self._simulate(place, self._spent + np.arange(more))
            self._runs[place] = np.vstack([self._runs[place], outputs])
            self._spent += more
            self._nearby.observe_runs(outputs[None])
            self._ranges.expect(self._nearby.surprise * self._ranges.assumed)

    def _verdict(self, place: int, risk: float, may_pass: bool) -> Verdict:
        if len(self._runs[place]) == 0:
            unsure: Status = "unsure"
            return Verdict(unsure, 0, None, None, (unsure,) * len(self._limits))
        others = [runs for at, runs in enumerate(self._runs) if len(runs) and at != place]
        verdict = judge(self._runs[place], self._limits, self._ranges, 1 - risk, others)
        if verdict.status == "met" and not may_pass:
            return replace(verdict, status="unsure", needed=2 * verdict.runs)
        return verdict


def _needed(moments: Moments, reach: Array, limits: Array, ranges: Ranges) -> int | None:
    """Twice the runs at which one plan's mean and spread would settle it, since the mean will move."""
    counts = moments.counts[0] * np.logspace(0, math.log10(_MOST_NEEDED), 43)
    counts = counts[counts <= _MOST_NEEDED]
    larger = moments[np.zeros(len(counts), dtype=int)].resized(counts.astype(int))
    below, above = margins(larger, reach, ranges, _USUAL_MISS)
    gaps = limits - moments.means
    # A mean that lands right on its limit is unlikely to stay there.
    room = np.maximum(abs(gaps), moments.errors / 2)
    met, missed = (gaps >= 0) & (above <= room), (gaps < 0) & (below < room)
    settled = counts[met.all(axis=1) | missed.any(axis=1)]
    return int(float(f"{2 * max(settled[0], _LEAST_RUNS):.2g}")) if len(settled) else None
