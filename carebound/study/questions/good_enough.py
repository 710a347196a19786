"""Which plans are good enough?"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from carebound.study.answer import GoodEnough, Region, Step, sign
from carebound.study.assessment import LEAST_REPLICATIONS, Assessor, Entry, replications_within
from carebound.study.questions.search import Search, distinct, numbered, spread_out
from engine.estimates import best_first, violation
from engine.levelset import VARIANTS, search
from engine.results import LevelSet
from engine.space import Array

_FINALISTS = 10
_EXAMPLES = 24
_MOST_AXES_FOR_CORNERS = 5


class GoodEnoughPlans(Search):
    methods = VARIANTS
    latest: LevelSet

    def start(self, options: dict[str, Any]) -> Iterator[LevelSet]:
        self.steps: dict[int, Step] = {}
        self.sign = sign(self.framing.goals[0])
        method, target = self.framing.study.method, self.framing.question.target
        settings = {"delta": method.delta, "alpha": method.alpha, "epsilon": method.epsilon} | options
        threshold = None if target is None else self.sign * target
        return search(self.evaluator, variant=self.method, threshold=threshold, **settings)

    def take(self, result: LevelSet) -> None:
        super().take(result)
        low, high = sorted(self.sign * end for end in result.threshold_interval)
        self.steps[result.iteration] = Step(
            iteration=result.iteration,
            maintained=result.maintained.share,
            pruned=result.pruned.share,
            threshold=(low, high),
        )

    def picture(self) -> dict[str, Any]:
        result = self.latest
        part = GoodEnough(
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

    def entries(self, assessor: Assessor) -> list[Entry]:
        translation = self.framing.translation
        runs = self.framing.check_budget // 3
        rows = distinct(translation.expand(self._finalists()))[: runs // LEAST_REPLICATIONS]
        replications = replications_within(runs, len(rows))
        scores = translation.scores(assessor.simulate(rows, replications, "choose").mean(axis=1))
        winner = best_first(scores)[0]
        label = "Nearest plan" if violation(scores[winner], 1) > 0 else "Best plan"
        others = distinct(np.vstack([rows[winner], translation.expand(self._examples())]))[1:]
        return [Entry(label, "found", rows[winner]), *numbered(others, first=2)]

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

    def _examples(self) -> Array:
        """Middles of good boxes, as unlike each other as possible."""
        space, good = self.framing.space, self.latest.maintained
        middles = space.from_unit(np.full(space.dimension, 0.5), good.lower, good.upper)
        if len(good) == 0:
            return middles
        count = min(_EXAMPLES, self.framing.check_budget // 40)
        return middles[spread_out(space.to_unit(middles), count, [int(good.shares.argmax())])]
