"""The hepatitis C budget as a scenario (Huang 2016, section 5.1)."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from engine.space import Array, Plan
from engine.variables import Real
from models.hcv import wording
from models.hcv.cohort import History, follow
from models.hcv.disease import BUDGET_QUARTERS, CURED, LIVER_DEATH, PERIODS, Disease
from models.hcv.inputs import HcvInputs
from models.hcv.views import budget_by_period, cohort_over_time, workload
from models.question import Case, Question
from models.scenario import Decision, Output, Scenario
from models.views import View

if TYPE_CHECKING:
    from models.hcv.kernel import Tables

SHARES = [f"screening_{period + 1}" for period in range(PERIODS)]
_STEP = 5
_QALY_WORTH = 100_000


class Totals(NamedTuple):
    """What a plan adds up to, against no programme. The kernel gives the same, in this order."""

    qalys_gained: Any
    deaths_averted: Any
    care_avoided: Any
    cost: Any
    screened: Any
    courses: Any
    unspent: Any


class Hcv(Scenario[HcvInputs]):
    name = "hcv"
    title = "Hepatitis C budget"
    summary = "How much of a ten-year budget should go to finding infections, and how much to treating them?"
    inputs_type = HcvInputs
    noisy = False
    topic = "Money and equipment"
    logic = (
        "The population is followed quarter by quarter for seventy years, as infection scars the liver and "
        "leads to liver failure or cancer. For ten years the budget pays for tests, and then for courses, "
        "sickest first. Some people refuse a test or never come for treatment, and the clinics have limited "
        "room. Health and the cost of care are counted against having no programme. The infections that a "
        "cure prevents in other people are left out."
    )
    order = 10
    revision = 2

    def decisions(self) -> list[Decision]:
        about = "The most of these two years' budget that screening may take. The rest treats the sickest."
        shares = [
            Decision(Real(name, 0, 100), f"Screening share, {years}", "%", help=about, step=_STEP)
            for name, years in zip(SHARES, wording.PERIOD_NAMES, strict=True)
        ]
        size = Decision(
            Real("budget_size", _STEP, self.inputs.most_budget), "Size of the budget", "%", step=_STEP,
            help="Against the budget for ten years in the inputs.",
        )  # fmt: skip
        return [*shares, size]

    def outputs(self) -> list[Output]:
        people: dict[str, Any] = {"better": "higher", "whole": True, "exact": True}
        saving = "Below 0, the programme pays for itself."
        lifetime = "Over seventy years, against having no programme"
        return [
            Output(
                "qalys_gained", "Health gained", "QALYs", "higher", role="qalys", exact=True, main=True,
                help="Years of life in full health gained over having no programme, discounted to today.",
            ),
            Output(
                "cost", "Money spent", "$", role="cost", range=(0, None), exact=True, main=True,
                help="On tests and drugs over ten years, discounted to today.",
            ),
            Output("screened", "People screened", range=(0, None), **people),
            Output("cured", "People cured", range=(0, None), main=True, **people),
            Output("deaths_averted", "Liver deaths averted", main=True, help=f"{lifetime}.", **people),
            Output(
                "unspent", "Budget not spent", "$", range=(0, None), exact=True,
                matters=0.01 * self.inputs.budget * 1e6 or None,
                help="Returned for want of people to test or treat, or of room in the clinics.",
            ),
            Output("courses", "Courses of treatment", range=(0, None), **people),
            Output(
                "care_avoided", "Cost of care avoided", "$", "higher", exact=True, main=True,
                help=f"{lifetime}, discounted to today.",
            ),
            Output("net_cost", "Money spent, less care avoided", "$", exact=True, help=saving),
        ]  # fmt: skip

    def today(self) -> Plan:
        """The whole budget treats known cases."""
        return dict.fromkeys(SHARES, 0.0) | {"budget_size": 100.0}

    def baselines(self) -> dict[str, Plan]:
        plans = {
            "No screening": self.todays_plan | dict.fromkeys(SHARES, 0.0),
            "A tenth on screening throughout": self.todays_plan | dict.fromkeys(SHARES, 10.0),
        }
        return {name: plan for name, plan in plans.items() if plan != self.todays_plan}

    def questions(self) -> list[Question]:
        screening = dict.fromkeys(SHARES[:2], 20.0)
        budget, price = self.inputs.budget, self.inputs.drug_cost
        cases = [
            Case(name="Screen with a fifth of the budget for four years", plan=screening),
            Case(name="Screen, on a quarter less money", plan=screening, inputs={"budget": 0.75 * budget}),
            Case(
                name="Screen, at half the drug price", plan=screening, inputs={"drug_cost": max(price / 2, 1)}
            ),
            Case(name="Screen, and lose nobody to follow-up", plan=screening, inputs={"linked": 100}),
        ]
        return [
            Question(kind="best", goals=["qalys_gained"], free=SHARES),
            Question(kind="trade_off", goals=["cost", "qalys_gained"], worth={"qalys_gained": _QALY_WORTH}),
            Question(kind="good_enough", goals=["qalys_gained"], free=SHARES[:2]),
            Question(kind="what_if", cases=cases),
        ]

    def settle(self, plans: Array, free: Array) -> Array:
        """Where spare money goes to treatment, a share is cut to the least step that buys the same tests."""
        if self.inputs.spare_screening == "Is returned" or not self.inputs.budget:
            return plans
        plans = np.array(plans, dtype=float)
        budgets = self.disease.quarterly_budget * plans[:, PERIODS:] / 100
        needed = _STEP * np.ceil((100 * self._evaluate(plans)[1] / budgets / _STEP).round(9))
        shares = plans[:, :PERIODS]
        plans[:, :PERIODS] = np.where(free[:PERIODS], np.minimum(shares, needed), shares)
        return plans

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        history, untreated = self.history(plan), self._untreated
        spent = history.screening_spend + history.treatment_spend
        totals = Totals(
            qalys_gained=history.qalys - untreated.qalys,
            deaths_averted=untreated.people[-1, LIVER_DEATH] - history.people[-1, LIVER_DEATH],
            care_avoided=untreated.care_cost - history.care_cost,
            cost=spent @ self.disease.discount[:BUDGET_QUARTERS],
            screened=history.screened.sum(),
            courses=history.courses.sum(),
            unspent=np.sum(history.quarterly_budget - spent),
        )
        return self._report(totals)

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        return np.column_stack(list(self._report(Totals(*self._evaluate(plans)[0].T)).values()))

    def _evaluate(self, plans: Array) -> tuple[Array, Array]:
        from models.hcv.kernel import evaluate

        return evaluate(self._tables, np.ascontiguousarray(plans, dtype=float) / 100)

    def _report(self, totals: Totals) -> dict[str, Any]:
        figures = totals._asdict() | {
            "cured": totals.courses * self.inputs.cure_rate / 100,
            "unspent": np.rint(abs(totals.unspent)),  # Whole units of money hide rounding error.
            "net_cost": totals.cost - totals.care_avoided,
        }
        return {output.name: figures[output.name] for output in self.outputs()}

    def seconds_per_replication(self) -> float:
        return 1e-5 + 2e-5 * len(self.inputs.cohorts)

    def describe(self, plan: Plan) -> str:
        screening = wording.screening_shares([plan[name] for name in SHARES])
        if plan["budget_size"] == 100:
            return screening.capitalize()
        return f"A budget of {self._budget(plan)}; {screening}"

    def changes(self, plan: Plan) -> list[str]:
        today, orders = self.todays_plan, []
        if plan == today:
            return []
        if plan["budget_size"] != today["budget_size"]:
            orders.append(f"set the ten-year budget at {self._budget(plan)}, not {self._budget(today)}")
        history, before = self.history(plan), self.history(today)
        if any(plan[name] != today[name] for name in SHARES):
            orders.append(wording.screening_order([plan[name] for name in SHARES], history))
        return orders + wording.treatment_orders(history, before)

    def _budget(self, plan: Plan) -> str:
        return wording.money(self.inputs.budget * 1e6 * plan["budget_size"] / 100, self.currency)

    def cautions(self, question: Question) -> list[str]:
        if question.kind == "what_if":
            return []
        cautions = []
        asked = {*question.goals, *(limit.output for limit in question.limits)}
        counts_money = bool(asked & {"cost", "net_cost"})
        if counts_money and self.inputs.spare_screening == "Is returned":
            cautions.append(
                "Screening money that cannot be spent is returned, so a plan can look cheap by withholding "
                "treatment. Send that money to treatment instead, under 'Screening and treatment'."
            )
        if question.kind == "trade_off" and counts_money and not (question.worth or question.aims):
            cautions.append(
                "This question puts no worth on health, so it holds spending to today's even where more "
                f"would buy health cheaply. Give a QALY a worth, such as {self.currency}{_QALY_WORTH:,}."
            )
        size_is_free = question.free is None or "budget_size" in question.free
        if size_is_free and not counts_money and self.inputs.most_budget > self.todays_plan["budget_size"]:
            cautions.append(
                "This question lets the budget grow and puts no price on it. Fix the size of the budget, "
                "or set a limit on the money spent."
            )
        return cautions

    def unused_inputs(self) -> dict[str, str]:
        unused = {"most_budget": "It only bounds the search."}
        if not self.inputs.weigh_by_age:
            unused["age_quality"] = "Quality of life is set not to fall with age."
        most = follow(self.disease, np.zeros(PERIODS), self.inputs.most_budget / 100)
        if self.disease.capacity * self.inputs.drug_cost > most.quarterly_budget * BUDGET_QUARTERS:
            unused["clinic_courses"] = "The budget cannot pay for enough courses to fill the clinics."
        if np.allclose(most.treatment_spend, most.quarterly_budget):
            unused["carry_over"] = "Known cases use all the treatment money in every quarter."
        if np.allclose(most.people[:, CURED[:-1]], 0):
            reason = "The budget treats only people with cirrhosis."
            unused |= dict.fromkeys(["care_infected", "quality_infected"], reason)
        return unused

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        history = self.history(plan)
        remarks = wording.against_today(means, self.simulate(self.todays_plan, 0), self.currency)
        budget = history.quarterly_budget * BUDGET_QUARTERS
        if means["unspent"] > wording.NOTABLE_SHARE * budget:
            unspent = wording.money(means["unspent"], self.currency)
            remarks.append(
                f"{unspent}, or {means['unspent'] / budget:.0%} of the budget, cannot be spent and is not "
                f"counted as a cost. {wording.why_unspent(self.disease, history)}"
            )
        if (share := self._share_from_other_deaths(plan, means["qalys_gained"])) > wording.NOTABLE_SHARE:
            remarks.append(
                f"{share:.0%} of the health gained comes from fewer deaths of causes other than the liver, "
                "an effect that its source did not find significant. To leave it out, set the share of those "
                "deaths that a cure prevents to 0."
            )
        return remarks

    def _share_from_other_deaths(self, plan: Plan, gained: float) -> float:
        if not self.inputs.excess_removed or gained <= 0:
            return 0.0
        return 1 - self._cautious.simulate(plan, 0)["qalys_gained"] / gained

    def views(self, plan: Plan, seed: int) -> list[View]:
        history = self.history(plan)
        return [
            budget_by_period(history, self.currency),
            workload(history),
            *cohort_over_time(history, self._untreated),
        ]

    def history(self, plan: Plan) -> History:
        """The readable model's account of a plan."""
        return follow(
            self.disease, np.array([plan[name] for name in SHARES]) / 100, plan["budget_size"] / 100
        )

    @cached_property
    def _cautious(self) -> "Hcv":
        return Hcv(self.inputs.model_copy(update={"excess_removed": 0.0}))

    @cached_property
    def disease(self) -> Disease:
        return Disease(self.inputs)

    @cached_property
    def _untreated(self) -> History:
        return follow(self.disease, np.zeros(PERIODS), size=0)

    @cached_property
    def _tables(self) -> "Tables":
        from models.hcv.kernel import tables

        return tables(self.disease)
