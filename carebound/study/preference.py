"""The reason for a suggestion: which of several plans a question prefers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from carebound.study.answer import Rule, sign, spend_of, tolerance
from carebound.study.bounds import Bound
from carebound.study.framing import Framing
from engine.space import Array
from models.scenario import Output

_ROUNDING = 1e-9
#: Where no plan meets a bound, one that misses it by this many times the least miss is about as near.
_AS_NEAR = 1.1


@dataclass(frozen=True)
class Preference:
    """Orders plans by their mean outputs [plans, outputs]. A mean that is not known is NaN.

    First come the plans that keep the limits, then those that reach the targets, then the best score.
    Of plans whose scores are about the same, the cheapest leads, and then the one most like today's.
    """

    rule: Rule
    outputs: list[Output]
    limits: list[Bound]
    targets: list[Bound]
    #: The score, of which less is better, as a weight on each output.
    weights: Array
    #: Outputs that settle a tie, in turn.
    seconds: list[Output]
    today: Array
    today_means: Array
    #: Which outputs differ between plans by chance, as well as by design.
    noisy: Array

    @classmethod
    def of(cls, framing: Framing, today_means: Array, noisy: Array) -> Self:
        question, goals, outputs = framing.question, framing.goals, framing.setting.outputs
        cost = [output for output in outputs if output.role == "cost"][:1]
        spend = spend_of(goals)
        others = [goal for goal in goals if goal != spend]
        rule: Rule = "goal"
        scored, targets = {goals[0].name: 1.0}, framing.targets
        if question.worth:
            rule, scored = "worth", {output.name: 1.0 for output in cost} | question.worth
        elif question.aims:
            rule, scored = "aims", {spend.name: 1.0}
        elif question.kind == "trade_off":
            rule, scored = "spend", {others[0].name: 1.0}
            held = [spend, *others[1:]]
            targets = [Bound(it, today_means[outputs.index(it)], it.better == "lower") for it in held]
        elif question.target is not None and cost:
            # Once a target is reached, more of the goal is no longer the point: the price is.
            rule, scored = "target", {cost[0].name: 1.0}
        weights = np.array([sign(output) * scored.get(output.name, 0.0) for output in outputs])
        seconds = [*cost, *(goals if question.kind == "trade_off" else [])]
        return cls(
            rule,
            outputs,
            framing.bounds,
            targets,
            weights,
            seconds,
            framing.setting.today,
            today_means,
            noisy,
        )

    def worth(self, output: Output, money: float) -> Self:
        """The same preference at another worth."""
        weights = self.weights.copy()
        weights[self.outputs.index(output)] = sign(output) * money
        return replace(self, weights=weights)

    def spending(self, more: float) -> Self:
        """The same preference with this share more than today's spend."""
        held, *others = self.targets
        return replace(self, targets=[replace(held, value=held.value + more / held.factor), *others])

    @property
    def required(self) -> list[Bound]:
        """What the suggestion is tested against. Today's spend guides the choice, and promises nothing."""
        return self.limits if self.rule == "spend" else [*self.limits, *self.targets]

    def scores(self, means: Array) -> Array:
        return np.nansum(means * self.weights, axis=-1)

    def excesses(self, means: Array, bounds: list[Bound]) -> Array:
        """[plans, bounds]: above zero where a bound is broken."""
        columns = means[:, [self.outputs.index(bound.output) for bound in bounds]]
        excesses = (columns - [bound.value for bound in bounds]) * [bound.factor for bound in bounds]
        return np.nan_to_num(excesses, nan=0.0) - _ROUNDING

    def order(self, rows: Array, means: Array, doubts: Array | float = 0.0) -> list[int]:
        """Places of the plans, the preferred first. `doubts` is how much worse each limited mean may be."""
        misses = [self._misses(means, bounds, doubts) for bounds in (self.limits, self.targets)]
        scores = self.scores(means)
        levels = _levelled(scores)
        sizes = np.maximum(np.abs(rows) + np.abs(self.today), 1e-300)
        change = (np.abs(rows - self.today) / sizes).sum(axis=1)
        seconds = [_levelled(sign(it) * means[:, self.outputs.index(it)]) for it in self.seconds]
        ranked = np.lexsort([change, *seconds[::-1], levels, *(it.sum(axis=1) for it in misses[::-1])])
        near = self._as_near(ranked[0], misses, means)
        best = next(at for at in np.argsort(scores, kind="stable") if near[at])
        # A worth has already weighed the money. And only a model's own word makes two new plans tie.
        slack = 0 if self.rule == "worth" else replace(self, noisy=self.noisy & False).slack(means[best])
        among = np.flatnonzero(near & ((levels == levels[best]) | (scores <= scores[best] + slack)))
        leader = min(among, key=lambda at: (*(second[at] for second in seconds), change[at], scores[at]))
        for at in np.flatnonzero(near & (change == 0) & (scores <= scores[best] + self.slack(means[best]))):
            if self.rule == "worth" or not self._dearer(means[at], means[leader]):
                leader = at
        return [int(leader), *(int(at) for at in ranked if at != leader)]

    def _misses(self, means: Array, bounds: list[Bound], doubts: Array | float) -> Array:
        required = np.array([bound in self.required for bound in bounds], dtype=bool)
        doubted = np.broadcast_to(doubts, means.shape)[:, [self.outputs.index(it.output) for it in bounds]]
        against = np.where(required, doubted * np.abs([bound.factor for bound in bounds]), 0)
        return np.maximum(self.excesses(means, bounds) + against, 0)

    def _as_near(self, best: int, misses: list[Array], means: Array) -> Array:
        """The plans that meet every bound that the best meets, and miss the others by about as little."""
        near = np.ones(len(means), dtype=bool)
        for bounds, missed in zip((self.limits, self.targets), misses, strict=True):
            slacks = [self._tolerance(bound.output, means[best]) * abs(bound.factor) for bound in bounds]
            near &= (missed <= np.where(missed[best] > 0, _AS_NEAR * missed[best] + slacks, 0)).all(axis=1)
        return near

    def _tolerance(self, output: Output, means: Array) -> float:
        place = self.outputs.index(output)
        return tolerance(output, float(np.nan_to_num(means[place])), bool(self.noisy[place]))

    def slack(self, means: Array) -> float:
        """The largest difference in score that is about the same."""
        scored = np.flatnonzero(self.weights)
        slacks = [abs(self.weights[at]) * self._tolerance(self.outputs[at], means) for at in scored]
        return min(slacks, default=0.0)

    def _dearer(self, means: Array, others: Array) -> bool:
        return any(
            sign(it) * (means[place] - others[place]) > self._tolerance(it, others)
            for it in self.seconds
            for place in [self.outputs.index(it)]
        )


def _levelled(values: Array) -> Array:
    """Sums of the same money in another order must tie."""
    values = np.nan_to_num(values)
    return np.round(values / (np.abs(values).max() or 1), 11)
