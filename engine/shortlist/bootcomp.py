"""BootComp (Currie and Monks, §3), apart from where its replications come from.

Outputs are arrays [designs, replications, goal + limits]. The goal is minimised, a limit is met when
its mean is at most zero, and NaN is a missing value.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from engine import options
from engine.estimates import Ranges, best_first
from engine.estimates.confidence import undeclared
from engine.shortlist import assurance
from engine.shortlist.assurance import complete, shortfalls, shown_to_meet
from engine.shortlist.bootstrap import chances_of_closeness, chances_of_meeting
from engine.shortlist.challengers import challengers, levelled
from engine.shortlist.result import missed
from engine.space import Array
from engine.wording import counted

#: Enough that the resampling's own noise rarely moves a design across a line.
_RESAMPLES = 10_000
#: Long runs get fewer resamples, so as to draw about this many replications.
_MOST_DRAWS = 1_000_000
#: A design that met the limits in fewer of stage 1's resamples than this is never brought back.
_HOPELESS = 0.01
_LEAST_BROUGHT_BACK = 10
#: The bootstrap is known to be overconfident on fewer replications.
_RELIABLE_REPLICATIONS = 10


@dataclass(frozen=True)
class Rules:
    """How strict the stages are. The defaults are those of the paper's Table 1."""

    #: How far behind the best a final design may be, as a share of the best mean (β).
    tolerance: float = 0.05
    #: The chance wanted of meeting the limits (1 − γ), and of being within the tolerance (1 − α).
    confidence: float = 0.95
    first_tolerance: float = 0.3
    first_confidence: float = 0.95
    first_limit_confidence: float = 0.7

    def __post_init__(self) -> None:
        for field in fields(self):
            self.check(field.name, getattr(self, field.name))

    @staticmethod
    def check(name: str, value: object) -> float:
        """The value of the rule so named, unless it is out of range."""
        return (options.tolerance if name.endswith("tolerance") else options.chance)(name, value)


class BootComp:
    """Making one runs stage 1. Then, while any design is `waiting`, replicate it further and `judge` it.

    A simulation gives its `ranges`, and a design must then also pass bounds that allow for rare events.
    Without them the list is the published method's. Either way, the statement says how much of it is shown.
    """

    def __init__(
        self,
        first: Array,
        limits: Sequence[str],
        rules: Rules,
        rng: np.random.Generator,
        noun: str = "plan",
        ranges: Ranges | None = None,
    ) -> None:
        self._limits, self._rules, self._rng, self._noun = limits, rules, rng, noun
        self._strict, self._ranges = ranges is not None, ranges or undeclared(list(map(complete, first)))
        self._runs = list(first)
        #: The designs that are shown to meet the limits, and how many have shared the risk of that.
        self._shown, self._near = np.zeros(len(first), dtype=bool), 0
        self._close = 0
        self._first_count = first.shape[1]
        self.means = np.nanmean(first, axis=1)
        self._first_goals = self.means[:, 0].copy()
        self.reasons = np.full(len(first), "", dtype=object)
        #: Stage 1 must not be the stricter, or it would drop designs that belong in the answer.
        self._first_tolerance = max(rules.first_tolerance, rules.tolerance)

        everyone = np.arange(len(first))
        self._chances = self._test_limits(everyone, first, rules.first_limit_confidence)
        likely = self._chances >= rules.first_limit_confidence
        #: Each of these lists is best first.
        self.feasible = self._best_first(everyone[likely])
        self.shortlist = self._test_closeness(
            self.feasible, first[self.feasible, :, 0], self._first_tolerance, rules.first_confidence, True
        )
        self.final = everyone[:0]
        self.brought_back = everyone[:0]

        doubtful = self._best_first(everyone[~likely & (self._chances >= _HOPELESS)])
        self._set_aside = np.concatenate([self.feasible[~np.isin(self.feasible, self.shortlist)], doubtful])
        self._judged = self._challengers = everyone[:0]
        self._fewest_replications = 0
        self._unreached = 0
        self._goals_of_passed: dict[int, Array] = {}
        self.waiting = self.shortlist
        if not len(self.waiting):
            self._bring_back(_LEAST_BROUGHT_BACK)

    def judge(self, outputs: Array) -> None:
        """Stage 2, on all the replications of the waiting designs. If none passes, others come back."""
        batch, self.waiting = self.waiting, self.waiting[:0]
        rules, first_to_pass = self._rules, not self._goals_of_passed
        self._judged = np.union1d(self._judged, batch)
        self.means[batch] = np.nanmean(outputs, axis=1)
        for design, own in zip(batch, outputs, strict=True):
            self._runs[design] = own[: np.flatnonzero(~np.isnan(own).all(axis=1))[-1] + 1]
            if not self._strict:
                self._ranges.observe_runs(complete(own)[None])
        passed = self._test_limits(batch, outputs, rules.confidence) >= rules.confidence
        risk, runs = 1 - rules.confidence, list(outputs)
        self._shown[batch], near = shown_to_meet(runs, self._ranges, risk, self._near)
        if self._strict:
            # A wide range must not drive the list to a worse design for lack of runs.
            likely = shown_to_meet(runs, self._ranges.trusting(), risk)[0] | self._shown[batch]
            self.reasons[batch[passed & ~likely]] = "Too few runs to be sure that it meets the limits"
            passed &= likely
        self._near = near
        for design in batch[~passed].tolist():
            self._goals_of_passed.pop(design, None)
        self.final = batch[:0]
        self._goals_of_passed.update({design: self._runs[design][:, 0] for design in batch[passed].tolist()})
        if not self._goals_of_passed:
            if self._strict:
                # Rare events need the runs kept for a few designs.
                self.call_challengers(0 if self._ranges.eventful[1:].any() else _LEAST_BROUGHT_BACK)
            if not len(self.waiting):
                self._bring_back(max(_LEAST_BROUGHT_BACK, len(self._judged)))
            return
        qualified = np.array(list(self._goals_of_passed))
        if self._strict:
            self.means[qualified, 0] = levelled([self._runs[design] for design in qualified])[0][:, 0]
        ranked = self._best_first(qualified)
        goals = padded([self._goals_of_passed[design] for design in ranked])
        self.reasons[ranked] = ""
        self.final = self._test_closeness(ranked, goals, rules.tolerance, rules.confidence, False)
        self._count_close()
        self._fewest_replications = int((~np.isnan(goals[np.isin(ranked, self.final)])).sum(axis=1).min())
        if first_to_pass and len(self.brought_back) and not self._strict:
            self._bring_back(self._peers_set_aside(ranked[0]))

    def call_challengers(self, most: int = _LEAST_BROUGHT_BACK) -> None:
        """Another look at the designs that may belong at the head of the list, and at a doubtful best."""
        judged = np.isin(np.arange(len(self.means)), self._judged)
        leader = self.final[0] if len(self.final) else None
        rivals = challengers(
            self._runs, judged, list(self._goals_of_passed), leader, self._rules.tolerance, most
        )
        new = rivals[~judged[rivals]]
        if leader is not None:
            self._challengers = np.append(self._challengers, new)
            rivals = np.append(rivals, self.final[: 0 if self._shown[leader] else 1])
        self.brought_back = np.append(self.brought_back, new)
        self._set_aside = self._set_aside[~np.isin(self._set_aside, new)]
        self.waiting, self.reasons[new] = rivals, ""

    def keep_waiting(self, count: int) -> None:
        """Give up on all but the first `count` waiting designs, because the budget has run out."""
        dropped, self.waiting = self.waiting[count:], self.waiting[:count]
        dropped = dropped[~np.isin(dropped, self._judged)]
        self.reasons[dropped] = "The budget ran out before its second stage"
        self.brought_back = self.brought_back[~np.isin(self.brought_back, dropped)]
        self._unreached += len(dropped)

    def runs_of(self, design: int) -> Array:
        """The replications that the design was last judged on."""
        return self._runs[design]

    def nearest(self) -> Array:
        return best_first(self.means)

    def steps(self) -> tuple[tuple[str, int], ...]:
        steps = [(f"All {self._noun}s", len(self.means))]
        if self._limits:
            steps.append(("Stage 1: likely to meet the limits", len(self.feasible)))
        steps.append(("Stage 1: close to the best", len(self.shortlist)))
        if len(self.brought_back):
            steps.append(("Brought back for another look", len(self.brought_back)))
        if len(self._judged):
            if self._limits:
                steps.append(("Stage 2: meet the limits", len(self._goals_of_passed)))
            steps.append((f"Stage 2: within {_percent(self._rules.tolerance)} of the best", len(self.final)))
        return tuple(steps)

    def gap(self) -> float:
        """The most by which a design that meets the limits may beat the first of the final ones."""
        if not len(self.final):
            return np.inf
        risk, contenders = 1 - self._rules.confidence, len(self._goals_of_passed)
        return assurance.gap(self.final[0], self._runs, self._ranges, risk, contenders)

    def shown(self) -> int:
        """How many of the final designs are shown to qualify, at the confidence asked for."""
        return int(self._shown[self.final[: self._close]].sum())

    def statement(self) -> str:
        """How sure the final list is."""
        noun, sure = self._noun, f"about {_percent(self._rules.confidence)} sure"
        if not len(self.final):
            tested = " that the budget reached" if self._unreached else ""
            return f"No {noun}{tested} qualifies: there is none that we can be {sure} meets the limits."
        basis = f"Going by {counted(self._fewest_replications, 'replication')}"
        tolerance, count = _percent(self._rules.tolerance), len(self.final)
        if (shown := self.shown()) < count:
            limits = "meet the limits and be" if self._limits else "be"
            seems = f"these {noun}s seem to {limits} within {tolerance} of the best one found"
            doubt = f"that is shown for only {shown:,} of them" if shown else "that is not shown"
            if count == 1:
                seems = f"this {noun} has the best average in stage 2, and seems to meet the limits"
            allowing = f"Allowing for rare events and for the number of {noun}s tested"
            return f"{basis}, {seems}. {allowing}, {doubt}. More replications would tell."
        best = assurance.on_gap(self.gap(), self.means[self.final[0], 0], noun, len(self.means), self._limits)
        if count == 1:
            limits = f", and we are {sure} that it meets the limits" if self._limits else ""
            alone = f"no other is surely within {tolerance} of it"
            return f"{basis}, this {noun} has the best average in stage 2{limits}; {alone}.{best}"
        limits = f"that each of these {noun}s meets the limits, and as sure " if self._limits else ""
        these = "all of them" if self._limits else f"all these {noun}s"
        return (
            f"{basis}, we are {sure} {limits}that {these} are within {tolerance} of the best one found.{best}"
        )

    def notes(self) -> tuple[str, ...]:
        notes = []
        if self._first_count < _RELIABLE_REPLICATIONS:
            notes.append(
                f"Stage 1 had only {self._first_count} replications of each {self._noun}. With fewer than "
                f"{_RELIABLE_REPLICATIONS} it is more likely to set a good one aside."
            )
        rivals = int(np.isin(self.brought_back, self._challengers).sum())
        if recovered := len(self.brought_back) - rivals:
            cause = "Stage 1 kept nothing"
            if len(self.shortlist):
                cause = "Nothing that stage 1 kept was sure to meet the limits in stage 2"
            returned = counted(recovered, self._noun)
            notes.append(f"{cause}, so we took another look at {returned} that had been set aside.")
        if rivals:
            notes.append(
                f"We took another look at {counted(rivals, self._noun)} that stage 1 had set aside, "
                "but that might match or beat the best."
            )
        if self._unreached:
            notes.append(
                f"The budget left {counted(self._unreached, self._noun)} without a second stage. "
                "More effort may add to the shortlist."
            )
        leader = self.final[0] if len(self.final) else self.nearest()[0]
        if len(self._judged) and not len(self.waiting):
            notes += assurance.assumptions(self._runs[leader], self._ranges, ["The goal", *self._limits])
        return tuple(notes)

    def _count_close(self) -> None:
        """How many of the final designs, from the first, are shown to be within the tolerance."""
        leader, *others = (self._runs[design] for design in self.final)
        allowed = self._rules.tolerance * abs(self.means[self.final[0], 0]) * (1 + 1e-9)

        def close(ranges: Ranges) -> int:
            behind = shortfalls(leader, others, ranges, 1 - self._rules.confidence, 1)
            return 1 + int(np.logical_and.accumulate(behind <= allowed).sum())

        self._close = close(self._ranges)
        if self._strict:
            kept = max(self._close, close(self._ranges.trusting()))
            doubt = f"Not surely within {_percent(self._rules.tolerance)} of the best"
            self.reasons[self.final[kept:]], self.final = doubt, self.final[:kept]
        if self._strict and self._shown[self.final[0]]:
            # Doubtful runners-up would weaken what can be said of a sure leader.
            sure = self._shown[self.final] & (np.arange(len(self.final)) < self._close)
            self.reasons[self.final[~sure]], self.final = "Too few runs to be sure of it", self.final[sure]

    def _best_first(self, designs: Array) -> Array:
        # Ties go to the design with more room inside its limits.
        means = self.means[designs]
        return designs[np.lexsort((designs, means[:, 1:].sum(axis=1), means[:, 0]))]

    def _test_limits(self, designs: Array, outputs: Array, confidence: float) -> Array:
        """Each design's chance of meeting every limit. Those short of `confidence` are given a reason."""
        if not self._limits:
            return np.ones(len(designs))
        together, singly = chances_of_meeting(outputs[:, :, 1:], _resamples(outputs), self._rng)
        for row in np.flatnonzero(together < confidence):
            excess = self.means[designs[row], 1:]
            worst = np.lexsort((singly[row], excess <= 0))[0]
            limit = self._limits[worst]
            self.reasons[designs[row]] = (
                missed(limit) if excess[worst] > 0 else f"Too near the limit to be sure: {limit}"
            )
        return together

    def _test_closeness(
        self, ranked: Array, goals: Array, tolerance: float, confidence: float, keep_rivals: bool
    ) -> Array:
        """Those of `ranked` that are close to its first. The others are given a reason."""
        if not len(ranked):
            return ranked
        together, rivalling = chances_of_closeness(goals, tolerance, _resamples(goals), self._rng)
        kept = together >= confidence
        if keep_rivals:
            # Not in the paper, whose stage 1 keeps only one design when noise exceeds the tolerance.
            kept |= rivalling >= 1 - confidence
        means = self.means[ranked, 0]
        behind = means - means[0] > tolerance * abs(means[0])
        self.reasons[ranked[~kept & behind]] = f"More than {_percent(tolerance)} behind the best"
        self.reasons[ranked[~kept & ~behind]] = f"Not surely within {_percent(tolerance)} of the best"
        return ranked[kept]

    def _bring_back(self, count: int) -> None:
        self.waiting, self._set_aside = self._set_aside[:count], self._set_aside[count:]
        self.brought_back = np.concatenate([self.brought_back, self.waiting])
        self.reasons[self.waiting] = ""

    def _peers_set_aside(self, best: int) -> int:
        """How many more designs stage 1 would have kept, had it known that this one was the best."""
        goal, likely = self._first_goals[best], self._chances >= self._rules.first_limit_confidence
        close = self._first_goals[self._set_aside] <= goal + self._first_tolerance * abs(goal)
        return int((close & (likely[self._set_aside] == likely[best])).sum())


def _resamples(outputs: Array) -> int:
    return int(np.clip(_MOST_DRAWS // outputs.shape[1], _RESAMPLES // 10, _RESAMPLES))


def padded(rows: Sequence[Array]) -> Array:
    """Designs' replications in one array, with NaN where some have fewer."""
    table = np.full((len(rows), max(map(len, rows)), *rows[0].shape[1:]), np.nan)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"
