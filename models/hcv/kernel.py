"""The compiled twin of `cohort.follow`.

Left alone, people move independently of each other. So the lifetime gain from one cure can be worked out
once, backwards from year seventy, and a plan needs only its forty budget quarters.
"""

from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.hcv.disease import (
    BUDGET_QUARTERS,
    CURED,
    LIVER_DEATH,
    NEGATIVE,
    PERIOD_QUARTERS,
    PERIODS,
    QUARTERS,
    REACHABLE,
    STAGES,
    STATES,
    UNTESTED,
    WAITING,
    Disease,
)
from models.kernels import kernel

_WAITING, _CURED = int(WAITING[0]), int(CURED[0])
#: What one cure gains: QALYs, liver deaths averted and the cost of care avoided.
_GAINS = 3


class Tables(NamedTuple):
    #: Only the states that screening and treatment can still reach [stratum, state].
    start: Array
    reach: Array
    #: The possible moves between those states, and their chances [year, stratum, move].
    origins: Array
    destinations: Array
    chances: Array
    #: The gains from one cure [quarter, stratum, stage, gain].
    gains: Array
    discount: Array
    budget: float
    antibody_cost: float
    confirmation_cost: float
    drug_cost: float
    cure_rate: float
    linked: float
    capacity: float
    spare_to_treatment: bool
    carry_over: bool


def tables(disease: Disease) -> Tables:
    """The disease as the kernel reads it."""
    worth = np.zeros((len(disease.sex), STATES, _GAINS))
    worth[:, LIVER_DEATH, 1] = -1
    gains = np.empty((BUDGET_QUARTERS, len(disease.sex), STAGES, _GAINS))
    for quarter in reversed(range(QUARTERS)):
        worth = disease.moves[disease.at(quarter)] @ worth
        worth[..., 0] += disease.discount[quarter] * disease.qalys[disease.at(quarter)]
        worth[..., 2] -= disease.discount[quarter] * disease.care
        if quarter < BUDGET_QUARTERS:
            gains[quarter] = worth[:, CURED] - worth[:, WAITING]
    yearly = np.array([disease.moves[disease.at(quarter)] for quarter in range(0, BUDGET_QUARTERS, 4)])
    origins, destinations = np.nonzero(yearly[..., :REACHABLE, :REACHABLE].any(axis=(0, 1)))
    given = disease.given
    return Tables(
        disease.start[:, :REACHABLE].copy(),
        disease.reach,
        origins.astype(np.uint32),
        destinations.astype(np.uint32),
        np.ascontiguousarray(yearly[..., origins, destinations]),
        gains,
        disease.discount,
        disease.quarterly_budget,
        given.antibody_cost,
        given.confirmation_cost,
        given.drug_cost,
        given.cure_rate / 100,
        given.linked / 100,
        disease.capacity,
        given.spare_screening == "Goes to treatment",
        given.carry_over,
    )


@kernel
def _screen(model: Tables, people: Array, money: float) -> tuple[float, float]:
    healthy = infected = 0.0
    for stratum in range(len(people)):
        healthy += people[stratum, UNTESTED] * model.reach[stratum]
        for stage in range(STAGES):
            infected += people[stratum, stage] * model.reach[stratum]
    price = (healthy + infected) * model.antibody_cost + infected * model.confirmation_cost
    offered = money / price if price > money else 1.0
    for stratum in range(len(people)):
        tested = offered * model.reach[stratum]
        people[stratum, NEGATIVE] += tested * people[stratum, UNTESTED]
        people[stratum, UNTESTED] *= 1 - tested
        for stage in range(STAGES):
            people[stratum, _WAITING + stage] += tested * people[stratum, stage] * model.linked
            people[stratum, stage] *= 1 - tested
    return offered * (healthy + infected), offered * price


@kernel
def _treat(model: Tables, people: Array, most: float, quarter: int, gained: Array) -> float:
    courses = 0.0
    for top in range(STAGES - 1, 0, -1):
        stages = range(top if top > 1 else 0, top + 1)
        waiting, left = 0.0, most - courses
        if left <= 0:
            break
        for stratum in range(len(people)):
            for stage in stages:
                waiting += people[stratum, _WAITING + stage]
        treated = left / waiting if waiting > left else 1.0
        courses += treated * waiting
        for stratum in range(len(people)):
            for stage in stages:
                cures = people[stratum, _WAITING + stage] * treated * model.cure_rate
                people[stratum, _WAITING + stage] -= cures
                people[stratum, _CURED + stage] += cures
                for gain in range(_GAINS):
                    gained[gain] += cures * model.gains[quarter, stratum, stage, gain]
    return courses


@kernel
def evaluate(model: Tables, plans: Array) -> tuple[Array, Array]:
    """The `Totals` of each plan, and the most that it spends on screening in a quarter of each period.

    A plan is its screening shares and then the size of its budget, all as fractions.
    """
    totals, peaks = np.zeros((len(plans), _GAINS + 4)), np.zeros((len(plans), PERIODS))
    for row in range(len(plans)):
        people, moved = model.start.copy(), model.start.copy()
        budget, carried = model.budget * plans[row, PERIODS], 0.0
        for quarter in range(BUDGET_QUARTERS):
            period = quarter // PERIOD_QUARTERS
            set_aside = budget * plans[row, period]
            screened, screening_spend = _screen(model, people, set_aside)
            peaks[row, period] = max(peaks[row, period], screening_spend)
            rest = budget - (screening_spend if model.spare_to_treatment else set_aside) + carried
            courses = _treat(model, people, min(rest / model.drug_cost, model.capacity), quarter, totals[row])
            carried = rest - courses * model.drug_cost if model.carry_over else 0.0
            spent = screening_spend + courses * model.drug_cost
            totals[row, _GAINS] += spent * model.discount[quarter]
            totals[row, _GAINS + 1] += screened
            totals[row, _GAINS + 2] += courses
            totals[row, _GAINS + 3] += budget - spent
            moved.fill(0.0)
            for move in range(len(model.origins)):
                origin, destination = model.origins[move], model.destinations[move]
                for stratum in range(len(people)):
                    chance = model.chances[quarter // 4, stratum, move]
                    moved[stratum, destination] += people[stratum, origin] * chance
            people, moved = moved, people
    return totals, peaks
