"""Picks a handful of plans to show first, names each for what it is, and finds where the advice flips."""

import numpy as np

from carebound import words
from carebound.study.answer import Assessed, Flip, sign, spend_of, tolerance
from carebound.study.framing import Framing
from carebound.study.preference import Preference
from engine.space import Array
from models.scenario import Output

KEEP = "Keep today's plan"
_MORE_SPEND = (0.05, 0.1)
_MOST_NAMED = 6
#: Every worth of two significant digits, as multiples of a power of ten.
_WORTHS = np.outer(10.0 ** np.arange(-4, 3), np.arange(10, 100)).ravel()


class Naming:
    """Works on places in `plans`, which are the plans in the running."""

    def __init__(
        self, framing: Framing, preference: Preference, plans: list[Assessed], rows: Array, means: Array
    ) -> None:
        self._framing, self._preference = framing, preference
        self._plans, self._rows, self._means = plans, rows, means
        self._scores = preference.scores(means)
        self._order = preference.order(rows, means)

    def flips(self, suggested: int) -> list[Flip]:
        """What else the same reason would pick, if it were a little different."""
        if self._preference.rule == "worth":
            return self._other_worths()
        if self._preference.rule == "spend":
            return self._more_spend(suggested)
        return [*self._cheaper(suggested), *self._further(suggested)]

    def names(self, suggested: int, flips: list[Flip]) -> dict[int, str]:
        names = {suggested: self._suggestion(suggested)}
        for place, name in [*((flip.plan, self._of_flip(flip)) for flip in flips), *self._extremes()]:
            distinct = not any(self.alike(place, other) for other in names)
            if place not in names and (distinct or any(flip.plan == place for flip in flips)):
                names[place] = name
        return dict(list(names.items())[:_MOST_NAMED])

    def alike(self, first: int, second: int) -> bool:
        """Whether two plans are about the same on all that the question is about."""
        preference = self._preference
        asked = [*self._framing.goals, *preference.seconds, *(bound.output for bound in preference.required)]
        return all(
            abs(self._means[first, at] - self._means[second, at])
            <= tolerance(output, self._means[first, at], preference.noisy[at])
            for output in asked
            for at in [preference.outputs.index(output)]
        )

    def _suggestion(self, place: int) -> str:
        if (self._rows[place] == self._preference.today).all():
            return KEEP
        if self._plans[place].limits == "missed":
            return "Nearest plan"
        spend = spend_of(self._framing.goals)
        within = "spend" if spend.role == "cost" else words.in_sentence(spend.label)
        return {
            "goal": "Best plan",
            "target": "Cheapest good plan",
            "worth": "Best value",
            "aims": "Cheapest on target" if spend.role == "cost" else "Best on target",
            "spend": f"Best within today's {within}",
        }[self._preference.rule]

    def _of_flip(self, flip: Flip) -> str:
        scored = self._preference.outputs[int(np.abs(self._preference.weights).argmax())]
        better = "Cheaper" if scored.role == "cost" else f"Better on {words.in_sentence(scored.label)}"
        money = words.amount(flip.at, self._framing.scenario.currency)
        return {
            "lower_worth": f"Best value below {money}",
            "higher_worth": f"Best value from {money}",
            "more_spend": f"Best with {words.percent(flip.at)} more",
            "unsure": f"{better}, but too close to call",
            "missed": f"{better}, but falls short",
            "further": "One step further",
        }[flip.kind]

    def _other_worths(self) -> list[Flip]:
        name, worth = next(iter(self._framing.question.worth.items()))
        output = self._framing.setting.output(name)
        worths = _WORTHS * 10.0 ** np.floor(np.log10(worth or 1000))
        flips = []
        for lower, side in ((True, worths[worths < worth][::-1]), (False, worths[worths > worth])):
            held = worth
            for money in side:
                place = self._preference.worth(output, money).order(self._rows, self._means)[0]
                if not self.alike(place, self._order[0]):
                    at = words.rounded(held if lower else money, 6)
                    flips.append(Flip(kind="lower_worth" if lower else "higher_worth", at=at, plan=place))
                    break
                held = money
        return flips

    def _more_spend(self, suggested: int) -> list[Flip]:
        flips: list[Flip] = []
        for more in _MORE_SPEND if self._preference.targets[0].value else ():
            place = self._preference.spending(more).order(self._rows, self._means)[0]
            if place not in (suggested, *(flip.plan for flip in flips)):
                flips.append(Flip(kind="more_spend", at=more, plan=place))
        return flips or self._further(suggested)

    def _cheaper(self, suggested: int) -> list[Flip]:
        """The plan with a better score that comes nearest to meeting the limits."""
        gain = self._scores[suggested] - self._scores
        for place in self._order:
            verdict = self._plans[place].limits
            if gain[place] > self._preference.slack(self._means[suggested]) and verdict != "met":
                return [Flip(kind=verdict, plan=place)]
        return []

    def _further(self, suggested: int) -> list[Flip]:
        """On a frontier, the least extra spend that buys a difference that matters."""
        goals = self._framing.goals
        if len(goals) < 2:
            return []
        spend = spend_of(goals)
        wanted = next(goal for goal in goals if goal != spend)
        spent, got = self._signed(spend), self._signed(wanted)
        enough = tolerance(wanted, got[suggested], self._framing.scenario.noisy)
        better = [at for at in self._within_limits() if got[at] < got[suggested] - enough]
        return [Flip(kind="further", plan=min(better, key=spent.__getitem__))] if better else []

    def _extremes(self) -> list[tuple[int, str]]:
        """The best on each goal, or the cheapest of those that are about as good."""
        allowed, extremes = self._within_limits(), []
        for goal in self._framing.goals if allowed else []:
            signed = self._signed(goal)
            best = signed[allowed].min()
            tied = [at for at in allowed if signed[at] <= best + tolerance(goal, best, False)]
            place = min(tied, key=lambda at: [self._signed(it)[at] for it in self._preference.seconds])
            name = "Cheapest" if goal.role == "cost" else f"Best on {words.in_sentence(goal.label)}"
            if (self._rows[place] != self._preference.today).any():
                extremes.append((place, name))
        return extremes if self._preference.rule != "goal" else []

    def _within_limits(self) -> list[int]:
        excesses = self._preference.excesses(self._means, self._preference.limits)
        return [place for place in self._order if (excesses[place] <= 0).all()]

    def _signed(self, output: Output) -> Array:
        return sign(output) * self._means[:, self._preference.outputs.index(output)]
