"""Whether plans meet their limits: met, unsure or missed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.estimates.bounds import margins
from engine.estimates.confidence import Intervals, intervals, summarised
from engine.estimates.ranges import ROUNDING, Ranges
from engine.space import Array

Status = Literal["met", "unsure", "missed"]

#: The looks at a plan: the share of the runs left that it has had by then, and the share of the risk spent.
_LOOKS = ((1 / 32, 0.1), (1 / 8, 0.15), (1 / 2, 0.4), (1.0, 0.35))
#: The last plan need leave no runs for others.
_LAST_LOOKS = ((1 / 16, 0.1), (1 / 4, 0.1), (1.0, 0.8))
#: Every plan first gets a glance, from this share of the runs.
_GLANCE, _LEAST_GLANCE = 0.1, 8
#: Fewer runs than this say too little about a spread to show anything without a declared range.
_LEAST_RUNS = 8
_MOST_NEEDED = 10_000_000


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
    return Certificate(tuple(verdicts))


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
        self._noisy_limits = int((np.isfinite(limits) & ~ranges.exact).sum())
        self.exact = self._noisy_limits == 0
        glance = max(int(_GLANCE * runs / plans), min(_LEAST_GLANCE, runs // (2 * plans)), 1)
        for place in range(plans):
            self._top_up(place, 1 if ranges.exact.all() else glance)

    def test(self, place: int) -> Verdict:
        """Replicate a plan until it is settled, or the runs are gone."""
        available = self._budget - self._spent + len(self._runs[place])
        for share, risk in _LAST_LOOKS if place == len(self._runs) - 1 else _LOOKS:
            if not self.exact:
                self._top_up(place, max(int(share * available), _LEAST_RUNS))
            if (verdict := self._verdict(place, risk * self._risk, True)).status != "unsure":
                break
        return verdict

    def glance(self, place: int) -> Verdict:
        """A plan beyond the end of the testing can only be ruled out."""
        return self._verdict(place, self._risk / len(self._runs), False)

    def _top_up(self, place: int, count: int) -> None:
        if (more := min(count - len(self._runs[place]), self._budget - self._spent)) > 0:
            outputs = self._simulate(place, self._spent + np.arange(more))
            self._runs[place] = np.vstack([self._runs[place], outputs])
            self._spent += more

    def _verdict(self, place: int, risk: float, may_pass: bool) -> Verdict:
        count, tried = len(self._runs[place]), [runs for runs in self._runs if len(runs)]
        if count == 0:
            return Verdict("unsure", 0, None, None, ("unsure",) * len(self._limits))
        found = intervals(tried, self._ranges, 1 - 2 * risk)[place]
        # Any one limit can rule a plan out, so there the limits do share the risk.
        strict = intervals(tried, self._ranges, 1 - risk / max(self._noisy_limits, 1))[place]
        outputs = statuses(found, self._limits)
        outputs[(outputs == "missed") & (statuses(strict, self._limits) != "missed")] = "unsure"
        if count < _LEAST_RUNS:
            outputs[np.isfinite(self._limits) & ~self._ranges.exact & ~self._ranges.bounded] = "unsure"
        status: Status = "missed" if (outputs == "missed").any() else "unsure"
        if may_pass and (outputs == "met").all():
            status = "met"
        needed = self._needed(tried, place) if status == "unsure" else None
        return Verdict(status, count, needed, found, tuple(outputs.tolist()))

    def _needed(self, tried: list[Array], place: int) -> int | None:
        """Twice the runs at which the same mean and spread would settle it, since the mean will move."""
        moments, reach, _ = summarised(tried, self._ranges)
        count = int(moments.counts[place])
        counts = count * np.logspace(0, math.log10(_MOST_NEEDED), 57)
        larger = moments[np.full(len(counts), place)].resized(counts.astype(int))
        below, above = margins(larger, reach[:, [place]], self._ranges, self._risk / 2)
        gaps = self._limits - moments.means[place]
        # A mean that lands right on its limit is unlikely to stay there.
        room = np.maximum(abs(gaps), moments.errors[place] / 2)
        met, missed = (gaps >= 0) & (above <= room), (gaps < 0) & (below < room)
        settled = counts[(met.all(axis=1) | missed.any(axis=1)) & (counts <= _MOST_NEEDED)]
        return int(float(f"{2 * max(settled[0], _LEAST_RUNS):.2g}")) if len(settled) else None
