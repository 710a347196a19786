"""The hepatitis C budget as a scenario (Huang 2016, section 5.1)."""

from collections.abc import Mapping
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from engine.space import Array, Plan
from engine.variables import Real
from models.hcv.cohort import History, follow
from models.hcv.disease import BUDGET_QUARTERS, LIVER_DEATH, PERIODS, Disease
from models.hcv.inputs import HcvInputs
from models.hcv.views import PERIOD_NAMES, budget_by_period, cohort_over_time
from models.question import Question
from models.scenario import Decision, Output, Scenario
from models.views import View

if TYPE_CHECKING:
    from models.hcv.kernel import Tables

_SHARES = [f"screening_{period + 1}" for period in range(PERIODS)]
_NOTABLE_UNSPENT = 0.02


class Hcv(Scenario[HcvInputs]):
    name = "hcv"
    title = "Hepatitis C budget"
    summary = "How much of a ten-year budget should go to finding infections, and how much to treating them?"
    inputs_type = HcvInputs
    noisy = False
    order = 10

    def decisions(self) -> list[Decision]:
        about = "The share of these two years' budget set aside for screening. The rest treats the sickest."
        return [
            Decision(Real(name, 0, 100), f"Screening share, {years}", "%", help=about)
            for name, years in zip(_SHARES, PERIOD_NAMES, strict=True)
        ]

    def outputs(self) -> list[Output]:
        return [
            Output(
                "qalys_gained", "Health gained", "QALYs", "higher", role="qalys",
                help="Years of life in full health gained over having no programme, discounted to today.",
            ),
            Output("cost", "Money spent", "$", help="On tests and drugs, discounted to today.", role="cost"),
            Output("screened", "People screened", better="higher"),
            Output("cured", "People cured", better="higher"),
            Output(
                "deaths_averted", "Liver deaths averted", better="higher",
                help="Over seventy years, against having no programme.",
            ),
            Output("unspent", "Budget not spent", "$", help="Returned for want of people to test or treat."),
        ]  # fmt: skip

    def today(self) -> Plan:
        return dict.fromkeys(_SHARES, 0.0)

    def baselines(self) -> dict[str, Plan]:
        return {"A tenth on screening throughout": dict.fromkeys(_SHARES, 10.0)}

    def questions(self) -> list[Question]:
        return [
            Question(kind="good_enough", goals=["qalys_gained"], free=_SHARES[:2]),
            Question(kind="trade_off", goals=["cost", "qalys_gained"]),
            Question(kind="best", goals=["qalys_gained"]),
        ]

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        history, untreated = self.history(plan), self._untreated
        spent = history.screening_spend + history.treatment_spend
        return {
            "qalys_gained": history.qalys - untreated.qalys,
            "cost": spent @ self.disease.discount[:BUDGET_QUARTERS],
            "screened": history.screened.sum(),
            "cured": history.cured.sum(),
            "deaths_averted": untreated.people[-1, LIVER_DEATH] - history.people[-1, LIVER_DEATH],
            "unspent": np.rint(abs(np.sum(self.disease.quarterly_budget - spent))),
        }

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.hcv.kernel import evaluate

        return evaluate(self._tables, np.ascontiguousarray(plans, dtype=float) / 100)

    def seconds_per_replication(self) -> float:
        return 5e-6 + 1e-5 * len(self.inputs.cohorts)

    def describe(self, plan: Plan) -> str:
        shares = [f"{plan[name]:.{0 if plan[name] >= 10 else 1}f}".removesuffix(".0") for name in _SHARES]
        parts = []
        for share, run in groupby(range(PERIODS), key=shares.__getitem__):
            periods = list(run)
            if share != "0":
                parts.append(f"{share}% in years {2 * periods[0] + 1}–{2 * periods[-1] + 2}")
        return f"Screening gets {', '.join(parts)}" if parts else "No screening: treat known cases only"

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        budget = self.inputs.budget * 1e6
        if means["unspent"] <= _NOTABLE_UNSPENT * budget:
            return []
        return [
            f"{means['unspent'] / budget:.0%} of the budget cannot be spent, because more is set aside than "
            "there are people to test or treat at the time. It is returned, and is not counted as a cost."
        ]

    def views(self, plan: Plan, seed: int) -> list[View]:
        history = self.history(plan)
        return [budget_by_period(self.disease, history), *cohort_over_time(history, self._untreated)]

    def history(self, plan: Plan) -> History:
        return follow(self.disease, np.array([plan[name] for name in _SHARES]) / 100)

    @cached_property
    def disease(self) -> Disease:
        return Disease(self.inputs)

    @cached_property
    def _untreated(self) -> History:
        return follow(self.disease, None)

    @cached_property
    def _tables(self) -> "Tables":
        from models.hcv.kernel import tables

        return tables(Disease(self.inputs))
