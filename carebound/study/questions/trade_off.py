"""What is the trade-off?"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from carebound.study.answer import Region, TradeOff
from carebound.study.assessment import Entry
from carebound.study.preference import Preference
from carebound.study.questions.search import Search, distinct, numbered
from engine.methods import search, titles_of
from engine.pareto.dominance import spread_rows
from engine.results import Front
from engine.space import Array

_FEWEST_PLANS, MOST_PLANS = 12, 250
_RUNS_A_PLAN = 60
_CONTENDERS = 12


class TradeOffPlans(Search):
    methods = titles_of("trade_off")
    latest: Front

    def start(self, options: dict[str, Any]) -> Iterator[Front]:
        return search("trade_off", self.evaluator, self.method, **options)

    def standing(self) -> object:
        return self.latest.values.tobytes()

    def picture(self) -> dict[str, Any]:
        goals = len(self.framing.goals)
        signs = self.framing.translation.factors[:goals]
        part = TradeOff(
            front=self.latest.values * signs,
            tried=self.latest.samples.values[:, :goals] * signs,
            retained=Region.of(self.latest.retained),
        )
        return {"trade_off": part}

    def listed(self) -> list[Entry]:
        values = self.latest.values
        affordable = self.framing.shares.check / (_RUNS_A_PLAN if self.framing.scenario.noisy else 2)
        kept = spread_rows(values, int(np.clip(affordable, _FEWEST_PLANS, MOST_PLANS)))
        in_order = kept[np.argsort(values[kept, 0], kind="stable")]
        return numbered(distinct(self.framing.translation.expand(self.latest.plans[in_order])))

    def contenders(self, preference: Preference) -> Array:
        rows = self.framing.translation.expand(self.latest.plans)
        return self.preferred(preference, rows, self.latest.values, _CONTENDERS)
