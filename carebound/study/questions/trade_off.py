"""What is the trade-off?"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from carebound.study.answer import Assessed, Region, TradeOff
from carebound.study.assessment import Assessor, Entry
from carebound.study.questions.search import Search, distinct, numbered
from engine.methods import search, titles_of
from engine.pareto.dominance import spread_rows
from engine.results import Front
from engine.space import Array

_FEWEST_PLANS, MOST_PLANS = 12, 250
_REPLICATIONS_WANTED = 40


def _to_unit_range(scores: Array) -> Array:
    spans = np.ptp(scores, axis=0)
    return (scores - scores.min(axis=0)) / np.where(spans > 0, spans, 1)


def knee(scores: Array, allowed: list[int]) -> int:
    """The plan that bulges most towards the ideal, once each goal is scaled to its range on the front."""
    unit = _to_unit_range(scores[allowed])
    # The second term settles a straight front, where every plan bulges alike, in favour of its middle.
    return allowed[int((unit.sum(axis=1) + 0.01 * unit.max(axis=1)).argmin())]


class TradeOffPlans(Search):
    methods = titles_of("trade_off")
    latest: Front

    def start(self, options: dict[str, Any]) -> Iterator[Front]:
        return search("trade_off", self.evaluator, self.method, **options)

    def picture(self) -> dict[str, Any]:
        goals = len(self.framing.goals)
        signs = self.framing.translation.factors[:goals]
        part = TradeOff(
            front=self.latest.values * signs,
            tried=self.latest.samples.values[:, :goals] * signs,
            retained=Region.of(self.latest.retained),
        )
        return {"trade_off": part}

    def entries(self, assessor: Assessor) -> list[Entry]:
        values = self.latest.values
        affordable = self.framing.check_budget / (
            _REPLICATIONS_WANTED if self.framing.scenario.noisy else 1.2
        )
        count = int(np.clip(affordable, _FEWEST_PLANS, MOST_PLANS))
        kept = spread_rows(values, count)
        in_order = kept[np.argsort(values[kept, 0], kind="stable")]
        return numbered(distinct(self.framing.translation.expand(self.latest.plans[in_order])))

    def suggest(self, found: list[Assessed]) -> int:
        return knee(self.goal_scores(found), self.nearest(found))
