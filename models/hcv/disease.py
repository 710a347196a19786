"""The health states, and what happens to people in a quarter when nobody is screened or treated."""

import numpy as np

from engine.space import Array
from models.hcv.inputs import ByAge, HcvInputs

PERIODS = 5
PERIOD_QUARTERS = 8
BUDGET_QUARTERS = PERIODS * PERIOD_QUARTERS
QUARTERS = BUDGET_QUARTERS + 60 * 4

#: F0 that never progresses, then F0 to F4. UNAWARE, WAITING, CURED and LOST each hold these six in order.
STAGES = 6
UNAWARE, WAITING, CURED = (group * STAGES + np.arange(STAGES) for group in range(3))
UNTESTED, NEGATIVE = 3 * STAGES, 3 * STAGES + 1
#: Screening and treatment can reach only the states below this number.
REACHABLE = NEGATIVE + 1
#: Infected people who refuse a test or never come for treatment.
LOST = REACHABLE + np.arange(STAGES)
#: REFUSING holds the uninfected who would refuse a test.
REFUSING, LIVER_FAILURE, CANCER, LIVER_DEATH, OTHER_DEATH = range(REACHABLE + STAGES, REACHABLE + STAGES + 5)
STATES = OTHER_DEATH + 1
#: Stages in the order of treatment. Nobody can tell the two kinds of F0 apart.
SICKEST_FIRST = ([5], [4], [3], [2], [0, 1])
_AGES = np.arange(200)
#: Unless told otherwise, clinics can treat this share of the infected in a year.
_USUAL_CAPACITY = 0.2


class Disease:
    """The inputs as arrays. A stratum is one sex of one cohort, and sex 0 is men."""

    def __init__(self, given: HcvInputs) -> None:
        self.given = given
        cohorts = given.cohorts
        self.sex = np.tile([0, 1], len(cohorts))
        self.age = np.repeat([cohort.age for cohort in cohorts], 2)
        visits = np.ravel([(cohort.visits_men, cohort.visits_women) for cohort in cohorts]) / 100
        #: The share of each stratum that sees a clinician in a quarter, and so can be offered a test.
        self.reach = _quarterly(visits, months=12)
        self.quarterly_budget = given.budget * 1e6 / BUDGET_QUARTERS
        self.discount = (1 + given.discount_rate / 100) ** (-np.arange(QUARTERS) / 4)
        #: People [stratum, state].
        self.start = _start(given)
        infected = self.start[:, [*UNAWARE, *WAITING, *LOST]].sum()
        #: The courses that the clinics can start in a quarter.
        self.capacity = float(given.clinic_courses or _USUAL_CAPACITY * infected) / 4
        #: Chances [sex, age, from, to].
        self.moves = _moves(given)
        #: QALYs in a quarter [sex, age, state].
        self.qalys = _quality(given) / 4
        #: The cost of a quarter's care [state].
        self.care = _care(given) / 4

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
    aware, accepts, linked = given.aware / 100, given.accepts / 100, given.linked / 100
    start[:, UNAWARE] = by_stage * (1 - aware) * accepts
    start[:, WAITING] = by_stage * aware * linked
    start[:, LOST] = by_stage * ((1 - aware) * (1 - accepts) + aware * (1 - linked))
    start[:, [UNTESTED, REFUSING]] = np.outer(np.maximum(people - infected, 0), [accepts, 1 - accepts])
    return start


def _moves(given: HcvInputs) -> Array:
    moves = np.tile(np.eye(STATES), (2, len(_AGES), 1, 1))

    def leave(state: int, to: int, chance: Array | float) -> None:
        """Risks act in turn on those still in the state, so that every row keeps its sum of one."""
        leaving = moves[..., state, state] * chance
        moves[..., state, to] += leaving
        moves[..., state, state] -= leaving

    ratio = np.ones(LIVER_DEATH)
    ratio[[*UNAWARE, *WAITING, *LOST, LIVER_FAILURE, CANCER]] = given.mortality_ratio
    ratio[CURED] = 1 + (given.mortality_ratio - 1) * (1 - given.excess_removed / 100)
    survives_year = 1 - _by_age(given.life_table)
    for state in range(LIVER_DEATH):
        leave(state, OTHER_DEATH, 1 - survives_year ** (ratio[state] / 4))
    leave(LIVER_FAILURE, LIVER_DEATH, 1 - np.exp(-given.liver_failure_deaths / 2))
    leave(CANCER, LIVER_DEATH, 1 - np.exp(-given.cancer_deaths / 2))

    to_cancer = _quarterly(given.to_cancer / 100, months=6)
    progresses = _quarterly(_by_age(given.progression), months=6)
    leave(LIVER_FAILURE, CANCER, to_cancer)
    for stages, cleared in ((UNAWARE, UNTESTED), (WAITING, NEGATIVE), (LOST, REFUSING)):
        for unscarred in stages[:2]:
            leave(unscarred, cleared, _quarterly(given.clearance / 100, months=6))
        for stage in stages[1:-1]:
            leave(stage, stage + 1, progresses)
    for stages, risk in ((UNAWARE, 1.0), (WAITING, 1.0), (LOST, 1.0), (CURED, given.risk_after_cure / 100)):
        leave(stages[-1], CANCER, risk * to_cancer)
        leave(stages[-1], LIVER_FAILURE, risk * _quarterly(given.to_liver_failure / 100, months=6))

    for cured, unaware in zip(CURED.tolist(), UNAWARE.tolist(), strict=True):
        leave(cured, unaware, 1 - np.exp(-given.recurrence / 1_000 / 4))
    infections, stable = given.incidence / 100_000 / 4, given.never_progress / 100
    for healthy, stages in ((UNTESTED, UNAWARE), (NEGATIVE, UNAWARE), (REFUSING, LOST)):
        leave(healthy, stages[0], 1 - np.exp(-infections * stable))
        leave(healthy, stages[1], 1 - np.exp(-infections * (1 - stable)))
    return moves


def _quality(given: HcvInputs) -> Array:
    quality = np.ones(STATES)
    by_stage = [given.quality_infected] * (STAGES - 1) + [given.quality_cirrhosis]
    quality[UNAWARE] = quality[WAITING] = quality[LOST] = by_stage
    quality[LIVER_FAILURE:] = given.quality_liver_failure, given.quality_cancer, 0, 0
    by_age = _by_age(given.age_quality) if given.weigh_by_age else np.ones((2, len(_AGES)))
    return by_age[..., None] * quality


def _care(given: HcvInputs) -> Array:
    care = np.zeros(STATES)
    care[UNAWARE] = care[WAITING] = care[LOST] = [given.care_infected] * (STAGES - 1) + [given.care_cirrhosis]
    care[CURED[-1]] = given.care_cirrhosis * given.risk_after_cure / 100
    care[[LIVER_FAILURE, CANCER]] = given.care_liver_failure, given.care_cancer
    return care
