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
    LIVER_FAILURE,
    QUARTERS,
    STAGES,
    STATES,
    WAITING,
    Disease,
)
from models.kernels import kernel

# The layout of models.hcv.disease, repeated because numba's cache would not see it change there.
_STAGES, _WAITING, _CURED, _UNTESTED, _NEGATIVE = 6, 6, 12, 18, 19


class Tables(NamedTuple):
    #: Only the states that screening and treatment can still reach [stratum, state].
    start: Array
    reach: Array
    #: The possible moves between those states, and their chances [year, stratum, move].
    origins: Array
    destinations: Array
    chances: Array
    #: QALYs gained and liver deaths averted by one cure [quarter, stratum, stage, 2].
    gains: Array
    discount: Array
    budget: float
    antibody_cost: float
    confirmation_cost: float
    drug_cost: float
    cure_rate: float
    spare_to_treatment: bool


def tables(disease: Disease) -> Tables:
    worth = np.zeros((len(disease.sex), STATES, 2))
    worth[:, LIVER_DEATH, 1] = -1
    gains = np.empty((BUDGET_QUARTERS, len(disease.sex), STAGES, 2))
    for quarter in reversed(range(QUARTERS)):
        worth = disease.moves[disease.at(quarter)] @ worth
        worth[..., 0] += disease.discount[quarter] * disease.qalys[disease.at(quarter)]
        if quarter < BUDGET_QUARTERS:
            gains[quarter] = worth[:, CURED] - worth[:, WAITING]
    yearly = np.array([disease.moves[disease.at(quarter)] for quarter in range(0, BUDGET_QUARTERS, 4)])
    origins, destinations = np.nonzero(yearly[..., :LIVER_FAILURE, :LIVER_FAILURE].any(axis=(0, 1)))
    given = disease.given
    return Tables(
        disease.start[:, :LIVER_FAILURE].copy(),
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
        given.spare_screening == "Goes to treatment",
    )


@kernel
def _screen(model: Tables, people: Array, money: float) -> tuple[float, float]:
    healthy = infected = 0.0
    for stratum in range(len(people)):
        healthy += people[stratum, _UNTESTED] * model.reach[stratum]
        for stage in range(_STAGES):
            infected += people[stratum, stage] * model.reach[stratum]
    price = (healthy + infected) * model.antibody_cost + infected * model.confirmation_cost
    offered = money / price if price > money else 1.0
    for stratum in range(len(people)):
        tested = offered * model.reach[stratum]
        people[stratum, _NEGATIVE] += tested * people[stratum, _UNTESTED]
        people[stratum, _UNTESTED] *= 1 - tested
        for stage in range(_STAGES):
            people[stratum, _WAITING + stage] += tested * people[stratum, stage]
            people[stratum, stage] *= 1 - tested
    return offered * (healthy + infected), offered * price


@kernel
def _treat(model: Tables, people: Array, money: float, quarter: int) -> tuple[float, float, float, float]:
    cured = spent = qalys = averted = 0.0
    for top in range(_STAGES - 1, 0, -1):
        stages = range(top if top > 1 else 0, top + 1)
        price, left = 0.0, max(money - spent, 0.0)
        for stratum in range(len(people)):
            for stage in stages:
                price += people[stratum, _WAITING + stage] * model.drug_cost
        treated = left / price if price > left else 1.0
        spent += treated * price
        for stratum in range(len(people)):
            for stage in stages:
                cures = people[stratum, _WAITING + stage] * treated * model.cure_rate
                people[stratum, _WAITING + stage] -= cures
                people[stratum, _CURED + stage] += cures
                cured += cures
                qalys += cures * model.gains[quarter, stratum, stage, 0]
                averted += cures * model.gains[quarter, stratum, stage, 1]
    return cured, spent, qalys, averted


@kernel
def evaluate(model: Tables, shares: Array) -> Array:
    """The scenario's outputs, in its order, for screening shares [n, period] from 0 to 1."""
    outputs = np.zeros((len(shares), 6))
    for row in range(len(shares)):
        people, moved = model.start.copy(), model.start.copy()
        for quarter in range(len(model.gains)):
            set_aside = model.budget * shares[row, quarter * shares.shape[1] // len(model.gains)]
            screened, screening_spend = _screen(model, people, set_aside)
            rest = model.budget - (screening_spend if model.spare_to_treatment else set_aside)
            cured, treatment_spend, qalys, averted = _treat(model, people, rest, quarter)
            spent = screening_spend + treatment_spend
            outputs[row, 0] += qalys
            outputs[row, 1] += spent * model.discount[quarter]
            outputs[row, 2] += screened
            outputs[row, 3] += cured
            outputs[row, 4] += averted
            outputs[row, 5] += model.budget - spent
            moved.fill(0.0)
            for move in range(len(model.origins)):
                origin, destination = model.origins[move], model.destinations[move]
                for stratum in range(len(people)):
                    chance = model.chances[quarter // 4, stratum, move]
                    moved[stratum, destination] += people[stratum, origin] * chance
            people, moved = moved, people
        outputs[row, 5] = np.rint(abs(outputs[row, 5]))  # Whole dollars hide rounding error.
    return outputs
