"""The readable definition of the model: the cohorts, quarter by quarter, for seventy years."""

from dataclasses import dataclass

import numpy as np

from engine.space import Array
from models.hcv.disease import (
    BUDGET_QUARTERS,
    CURED,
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
    #: Discounted, over all seventy years.
    qalys: float
    #: These four run over the quarters that have a budget.
    screened: Array
    screening_spend: Array
    cured: Array
    treatment_spend: Array


def follow(disease: Disease, shares: Array | None) -> History:
    """The history under each period's screening share, from 0 to 1. None is no programme at all."""
    people = disease.start.copy()
    totals = np.empty((QUARTERS + 1, STATES))
    screened, screening_spend, cured, treatment_spend = np.zeros((4, BUDGET_QUARTERS))
    qalys = 0.0
    for quarter in range(QUARTERS):
        totals[quarter] = people.sum(axis=0)
        if shares is not None and quarter < BUDGET_QUARTERS:
            set_aside = disease.quarterly_budget * shares[quarter // PERIOD_QUARTERS]
            screened[quarter], screening_spend[quarter] = _screen(disease, people, set_aside)
            if disease.given.spare_screening == "Goes to treatment":
                set_aside = screening_spend[quarter]
            rest = disease.quarterly_budget - set_aside
            cured[quarter], treatment_spend[quarter] = _treat(disease, people, rest)
        qalys += disease.discount[quarter] * np.sum(people * disease.qalys[disease.at(quarter)])
        people = np.einsum("si,sij->sj", people, disease.moves[disease.at(quarter)])
    totals[QUARTERS] = people.sum(axis=0)
    return History(totals, qalys, screened, screening_spend, cured, treatment_spend)


def _screen(disease: Disease, people: Array, money: float) -> tuple[float, float]:
    healthy = people[:, UNTESTED] * disease.reach
    infected = people[:, UNAWARE] * disease.reach[:, None]
    tests = healthy.sum() + infected.sum()
    price = tests * disease.given.antibody_cost + infected.sum() * disease.given.confirmation_cost
    offered = money / price if price > money else 1.0
    people[:, UNTESTED] -= offered * healthy
    people[:, NEGATIVE] += offered * healthy
    people[:, UNAWARE] -= offered * infected
    people[:, WAITING] += offered * infected
    return offered * tests, offered * price


def _treat(disease: Disease, people: Array, money: float) -> tuple[float, float]:
    cured = spent = 0.0
    for stages in SICKEST_FIRST:
        waiting = people[:, WAITING[stages]]
        price, left = waiting.sum() * disease.given.drug_cost, max(money - spent, 0.0)
        treated = left / price if price > left else 1.0
        cures = waiting * treated * disease.given.cure_rate / 100
        people[:, WAITING[stages]] -= cures
        people[:, CURED[stages]] += cures
        cured += cures.sum()
        spent += treated * price
    return cured, spent
