"""The health states, and what happens to people in a quarter when nobody is screened or treated."""

import numpy as np

from engine.space import Array
from models.hcv.inputs import ByAge, HcvInputs

PERIODS = 5
PERIOD_QUARTERS = 8
BUDGET_QUARTERS = PERIODS * PERIOD_QUARTERS
QUARTERS = BUDGET_QUARTERS + 60 * 4

#: F0 that never progresses, then F0 to F4. Each of the three groups below holds these six in order.
STAGES = 6
UNAWARE, WAITING, CURED = (group * STAGES + np.arange(STAGES) for group in range(3))
UNTESTED, NEGATIVE, LIVER_FAILURE, CANCER, LIVER_DEATH, OTHER_DEATH = range(3 * STAGES, 3 * STAGES + 6)
STATES = OTHER_DEATH + 1
#: Stages in the order of treatment. Nobody can tell the two kinds of F0 apart.
SICKEST_FIRST = ([5], [4], [3], [2], [0, 1])
_AGES = np.arange(200)


class Disease:
    """The inputs as arrays. A stratum is one sex of one cohort, and sex 0 is men."""

    def __init__(self, given: HcvInputs) -> None:
        self.given = given
        cohorts = given.cohorts
        self.sex = np.tile([0, 1], len(cohorts))
        self.age = np.repeat([cohort.age for cohort in cohorts], 2)
        visits = np.ravel([(cohort.visits_men, cohort.visits_women) for cohort in cohorts]) / 100
        #: The share of each stratum that could be tested in a quarter.
        self.reach = _quarterly(visits, months=12) * given.accepts / 100
        self.quarterly_budget = given.budget * 1e6 / BUDGET_QUARTERS
        self.discount = (1 + given.discount_rate / 100) ** (-np.arange(QUARTERS) / 4)
        #: People [stratum, state].
        self.start = _start(given)
        #: Chances [sex, age, from, to].
        self.moves = _moves(given)
        #: QALYs in a quarter [sex, age, state].
        self.qalys = _quality(given) / 4

    def at(self, quarter: int) -> tuple[Array, Array]:
        """Each stratum's index into `moves` and `qalys`."""
        return self.sex, self.age + quarter // 4


def _quarterly(chance: Array | float, months: int) -> Array:
    return 1 - (1 - np.asarray(chance)) ** (3 / months)


def _by_age(rows: list[ByAge]) -> Array:
    latest = np.searchsorted([row.age for row in rows], _AGES, side="right") - 1
    return np.array([(row.men, row.women) for row in rows])[latest.clip(0)].T


def _start(given: HcvInputs) -> Array:
    people = np.ravel([np.array([c.male_share, 100 - c.male_share]) * c.people / 100 for c in given.cohorts])
    infected = people * np.ravel([(c.infected_men, c.infected_women) for c in given.cohorts]) / 100
    unscarred, *scarred = np.array(given.stage_shares) / sum(given.stage_shares)
    stable = given.never_progress / 100
    by_stage = np.outer(infected, [unscarred * stable, unscarred * (1 - stable), *scarred])
    start = np.zeros((len(people), STATES))
    start[:, UNAWARE] = by_stage * (1 - given.aware / 100)
    start[:, WAITING] = by_stage * given.aware / 100
    start[:, UNTESTED] = np.maximum(people - infected, 0)
    return start


def _moves(given: HcvInputs) -> Array:
    moves = np.tile(np.eye(STATES), (2, len(_AGES), 1, 1))

    def leave(state: int, to: int, chance: Array | float) -> None:
        """Risks act in turn on those still in the state, so that every row keeps its sum of one."""
        leaving = moves[..., state, state] * chance
        moves[..., state, to] += leaving
        moves[..., state, state] -= leaving

    ratio = np.ones(LIVER_DEATH)
    ratio[[*UNAWARE, *WAITING, LIVER_FAILURE, CANCER]] = given.mortality_ratio
    ratio[CURED] = 1 + (given.mortality_ratio - 1) * (1 - given.excess_removed / 100)
    survives_year = 1 - _by_age(given.life_table)
    for state in range(LIVER_DEATH):
        leave(state, OTHER_DEATH, 1 - survives_year ** (ratio[state] / 4))
    leave(LIVER_FAILURE, LIVER_DEATH, 1 - np.exp(-given.liver_failure_deaths / 2))
    leave(CANCER, LIVER_DEATH, 1 - np.exp(-given.cancer_deaths / 2))

    to_cancer = _quarterly(given.to_cancer / 100, months=6)
    progresses = _quarterly(_by_age(given.progression), months=6)
    leave(LIVER_FAILURE, CANCER, to_cancer)
    for stages, cleared in ((UNAWARE, UNTESTED), (WAITING, NEGATIVE)):
        for unscarred in stages[:2]:
            leave(unscarred, cleared, _quarterly(given.clearance / 100, months=6))
        for stage in stages[1:-1]:
            leave(stage, stage + 1, progresses)
        leave(stages[-1], CANCER, to_cancer)
        leave(stages[-1], LIVER_FAILURE, _quarterly(given.to_liver_failure / 100, months=6))

    for cured, unaware in zip(CURED.tolist(), UNAWARE.tolist(), strict=True):
        leave(cured, unaware, 1 - np.exp(-given.recurrence / 1_000 / 4))
    infections, stable = given.incidence / 100_000 / 4, given.never_progress / 100
    for healthy in (UNTESTED, NEGATIVE):
        leave(healthy, UNAWARE[0], 1 - np.exp(-infections * stable))
        leave(healthy, UNAWARE[1], 1 - np.exp(-infections * (1 - stable)))
    return moves


def _quality(given: HcvInputs) -> Array:
    quality = np.ones(STATES)
    quality[UNAWARE] = quality[WAITING] = [given.quality_infected] * (STAGES - 1) + [given.quality_cirrhosis]
    quality[LIVER_FAILURE:] = given.quality_liver_failure, given.quality_cancer, 0, 0
    by_age = _by_age(given.age_quality) if given.weigh_by_age else np.ones((2, len(_AGES)))
    return by_age[..., None] * quality
