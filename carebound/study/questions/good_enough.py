"""Which plans are good enough?"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from carebound.study.answer import GoodEnough, Region, Step, sign
from carebound.study.assessment import Entry
from carebound.study.preference import Preference
from carebound.study.questions.search import Search, distinct, numbered
from engine.boxes import Boxes
from engine.estimates import best_first
from engine.methods import search, titles_of
from engine.results import LevelSet
from engine.space import Array

_FINALISTS = 10
_EXAMPLES = 12
_PRICED = 60
_EPSILON, _MOST_EPSILON = 0.025, 0.25
#: An audit can show an epsilon of about this, divided by the budget.
_NOISY_AUDIT, _EXACT_AUDIT = 800, 50
#: When the audit confirms less than this share of what the search found, the rest is shown as likely.
_CONFIRMED = 0.8
_MOST_AXES_FOR_CORNERS = 5


class GoodEnoughPlans(Search):
    methods = titles_of("good_enough")
    latest: LevelSet

    def start(self, options: dict[str, Any]) -> Iterator[LevelSet]:
        self.steps: dict[int, Step] = {}
        self.unaudited: Boxes | None = None
        self.sign = sign(self.framing.goals[0])
        method, target = self.framing.study.method, self.framing.question.target
        # A small budget cannot show a small epsilon, and trying to would leave the whole map undecided.
        showable = (_NOISY_AUDIT if self.framing.scenario.noisy else _EXACT_AUDIT) / self.evaluator.budget
        # Yet an error as large as the good set would say nothing.
        most = min(_MOST_EPSILON, max(method.delta / 2, _EPSILON)) if target is None else _MOST_EPSILON
        epsilon = float(np.clip(showable, _EPSILON, most)) if method.epsilon is None else method.epsilon
        settings: dict[str, Any] = {"delta": method.delta, "alpha": method.alpha, "epsilon": epsilon}
        settings |= options
        threshold = None if target is None else self.sign * target
        return search("good_enough", self.evaluator, self.method, threshold=threshold, **settings)

    def take(self, result: LevelSet) -> None:
        super().take(result)
        if result.guarantee is None:
            self.unaudited = result.maintained
        low, high = sorted(self.sign * end for end in result.threshold_interval)
        self.steps[result.iteration] = Step(
            iteration=result.iteration,
            maintained=result.maintained.share,
            pruned=result.pruned.share,
            threshold=(low, high),
        )

    def picture(self) -> dict[str, Any]:
        result = self.latest
        # A result's likely boxes lie beside the confirmed ones. A search's own first map takes them in.
        likely = self.unaudited if result.likely is None else result.likely
        believed = (likely.share if likely else 0) + result.maintained.share * (result.likely is not None)
        # Or much of the map would be "not yet sure", where the search has a firm opinion.
        vague = result.likely is not None and result.undecided.share > 1 - _CONFIRMED
        shown = likely is not None and (vague or believed * _CONFIRMED > result.maintained.share)
        part = GoodEnough(
            likely=Region.of(likely) if likely and shown else None,
            rest_unlikely=shown and result.likely is not None,
            maintained=Region.of(result.maintained),
            undecided=Region.of(result.undecided),
            pruned=Region.of(result.pruned),
            steps=list(self.steps.values()),
            delta=self.framing.study.method.delta,
            guarantee=result.guarantee,
            tried=result.samples.plans,
            tried_goal=self.sign * result.samples.values[:, 0],
        )
        return {"good_enough": part}

    def listed(self) -> list[Entry]:
        examples = self._good_points(self.latest.maintained, min(_EXAMPLES, self.framing.shares.check // 100))
        return numbered(distinct(self.framing.translation.expand(examples)))

    def contenders(self, preference: Preference) -> Array:
        count, result = _PRICED * (preference.rule == "target"), self.latest
        priced = [
            self._good_points(it, count, corners=True) for it in (result.maintained, result.likely) if it
        ]
        # A small study can try only the first few, so the best and the possibly cheaper take turns.
        turns = itertools.zip_longest(self._finalists(), *priced)
        points = [point for turn in turns for point in turn if point is not None]
        return distinct(self.framing.translation.expand(np.array(points)))

    def _finalists(self) -> Array:
        """The best plans seen, today's, and the bounds, which uniform sampling never reaches."""
        space, samples = self.framing.space, self.latest.samples
        points = samples.plans[best_first(samples.values)[:_FINALISTS]]
        if space.dimension <= _MOST_AXES_FOR_CORNERS:
            corners = np.array(list(itertools.product(*zip(space.lower, space.upper, strict=True))))
        else:
            corners = np.array([space.lower, space.upper])
        unit = space.to_unit(points[:1])
        pushed = np.where(unit < 0.05, space.lower, np.where(unit > 0.95, space.upper, points[:1]))
        return np.vstack([pushed, self.framing.start, points, corners])

    def _good_points(self, good: Boxes, count: int, corners: bool = False) -> Array:
        """Middles of these boxes, or their corners too, as unlike each other as possible."""
        space = self.framing.space
        points = space.from_unit(np.full(space.dimension, 0.5), good.lower, good.upper)
        if count == 0 or len(good) == 0:
            return points[:0]
        points = np.vstack([points, good.lower, good.upper]) if corners else points
        return points[_spread_out(space.to_unit(points), count, int(good.shares.argmax()))]


def _spread_out(points: Array, count: int, first: int) -> list[int]:
    """Places of up to `count` points: `first`, then each time the one farthest from all taken."""
    taken = [first]
    distance = np.linalg.norm(points - points[first], axis=1)
    while len(taken) < count and distance.max() > 0:
        taken.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[taken[-1]], axis=1))
    return taken
