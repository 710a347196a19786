"""The readable definition of the model: the cohorts, quarter by quarter, for seventy years."""

from dataclasses import dataclass

import numpy as np

from engine.space import Array
from models.hcv.disease import (
    BUDGET_QUARTERS,
    CURED,
    LOST,
    NEGATIVE,
    PERIOD_QUARTERS,
    QUARTERS,
    SICKEST_FIRST,
    STATES,
    UNAWARE,
    UNTESTED,
    WAITING,
    Disease,
)


@dataclass(frozen=True)
class History:
    #: People [quarter, state] at the start of each quarter, and at the very end.
    people: Array
    #: These two are discounted, over all seventy years.
    qalys: float
    care_cost: float
    #: The new money in each quarter that has a budget. The four below run over those quarters.
    quarterly_budget: float
    screened: Array
    screening_spend: Array
    courses: Array
    treatment_spend: Array


def follow(disease: Disease, shares: Array, size: float) -> History:
    """The history under each period's screening share, from 0 to 1, with `size` times the budget."""
    given, people, budget = disease.given, disease.start.copy(), disease.quarterly_budget * size
    totals = np.empty((QUARTERS + 1, STATES))
    screened, screening_spend, courses = np.zeros((3, BUDGET_QUARTERS))
    qalys = care_cost = carried = 0.0
    for quarter in range(QUARTERS):
        totals[quarter] = people.sum(axis=0)
        if budget and quarter < BUDGET_QUARTERS:
            set_aside = budget * shares[quarter // PERIOD_QUARTERS]
            screened[quarter], screening_spend[quarter] = _screen(disease, people, set_aside)
            if given.spare_screening == "Goes to treatment":
                set_aside = screening_spend[quarter]
            rest = budget - set_aside + carried
            courses[quarter] = _treat(disease, people, min(rest / given.drug_cost, disease.capacity))
            carried = rest - courses[quarter] * given.drug_cost if given.carry_over else 0.0
        qalys += disease.discount[quarter] * np.sum(people * disease.qalys[disease.at(quarter)])
        care_cost += disease.discount[quarter] * np.sum(people * disease.care)
        people = np.einsum("si,sij->sj", people, disease.moves[disease.at(quarter)])
    totals[QUARTERS] = people.sum(axis=0)
    treatment_spend = courses * given.drug_cost
    return History(totals, qalys, care_cost, budget, screened, screening_spend, courses, treatment_spend)


def _screen(disease: Disease, people: Array, money: float) -> tuple[float, float]:
    healthy = people[:, UNTESTED] * disease.reach
    infected = people[:, UNAWARE] * disease.reach[:, None]
    tests = healthy.sum() + infected.sum()
    price = tests * disease.given.antibody_cost + infected.sum() * disease.given.confirmation_cost
    offered = money / price if price > money else 1.0
    people[:, UNTESTED] -= offered * healthy
    people[:, NEGATIVE] += offered * healthy
    people[:, UNAWARE] -= offered * infected
    people[:, WAITING] += offered * infected * disease.given.linked / 100
    people[:, LOST] += offered * infected * (1 - disease.given.linked / 100)
    return offered * tests, offered * price


def _treat(disease: Disease, people: Array, most: float) -> float:
    """Start at most this many courses, and return how many were started."""
    courses = 0.0
    for stages in SICKEST_FIRST:
        waiting, left = people[:, WAITING[stages]], max(most - courses, 0.0)
        treated = left / waiting.sum() if waiting.sum() > left else 1.0
        cures = waiting * treated * disease.given.cure_rate / 100
        people[:, WAITING[stages]] -= cures
        people[:, CURED[stages]] += cures
        courses += treated * waiting.sum()
    return courses
