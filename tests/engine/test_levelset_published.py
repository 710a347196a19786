"""The published variants, against the papers' formulas and tables."""

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.levelset_cases import GRID, Case, tilted
from benchmarks.levelset_published import TABLE_4_2
from carebound.api import pbnb
from engine.evaluator import Evaluator
from engine.functions import FUNCTIONS
from engine.levelset import notes
from engine.levelset.rules import points_to_confirm, quantile_interval
from engine.methods import search
from engine.variables import Integer, Real

both = pytest.mark.parametrize("variant", ["2016", "2013"])
SPHERE = FUNCTIONS["sphere"]


def test_the_ranks_are_those_of_equations_4_8_and_4_9():
    ranks = np.arange(1, 1_001)
    r = ranks[binom.cdf(ranks - 1, 1_000, 0.08) <= 0.0125].max()
    s = ranks[binom.cdf(ranks - 1, 1_000, 0.12) >= 1 - 0.0125].min()
    assert quantile_interval(ranks[::-1], 0.08, 0.12, 0.025) == (r, s)


def test_an_end_that_no_rank_satisfies_is_infinite():
    assert quantile_interval(np.arange(5), 0.1, 0.9, 0.05) == (-np.inf, np.inf)
    assert quantile_interval(np.arange(500), -0.2, 1.3, 0.05) == (-np.inf, np.inf)


def test_a_box_is_confirmed_on_the_fewest_points_that_would_find_its_wrong_part():
    count = points_to_confirm(0.025, 0.025)
    assert 0.975**count <= 0.025 < 0.975 ** (count - 1)


@pytest.mark.parametrize("name", TABLE_4_2)
def test_the_2016_variant_is_near_table_4_2(name):
    samples, share = TABLE_4_2[name][2]
    result = pbnb(FUNCTIONS[name].problem(2), variant="2016")
    assert samples / 2 < result.evaluations < 2 * samples
    assert result.maintained.share == pytest.approx(share, abs=0.025)


def test_the_density_cap_voids_the_guarantee():
    capped, free = (pbnb(SPHERE.problem(2), budget=10**6, variant="2016", density=d) for d in (100, None))
    assert capped.guarantee is None and notes.DENSITY_CAPPED in capped.notes
    assert free.guarantee.confidence == pytest.approx(2 * 0.95**4 - 1) and free.notes == ()


@both
@pytest.mark.parametrize("indifference", [0, 10])
def test_the_replication_cap_and_the_indifference_zone_void_the_guarantee(variant, indifference):
    result = pbnb(SPHERE.problem(2, 1), variant=variant, indifference=indifference)
    assert result.guarantee is None and notes.REPLICATIONS_CAPPED in result.notes


@both
def test_well_separated_noisy_plans_earn_the_guarantee(variant):
    case = Case([Integer("x", 0, 19)], lambda x: x[:, 0], lambda _, means, u: means + 0.1 * (u - 0.5))
    result = pbnb(case.problem, variant=variant, threshold=4.5)
    assert result.maintained.share == pytest.approx(0.25) and result.guarantee is not None


@both
def test_a_budget_that_ends_the_run_is_reported(variant):
    result = pbnb(SPHERE.problem(3), budget=5_000, variant=variant)
    assert notes.CUT_SHORT in result.notes and result.undecided.share > 0.1


@both
def test_small_boxes_are_enumerated(variant):
    case = Case(GRID, tilted)
    result = pbnb(case.problem, variant=variant)
    assert result.evaluations == 240 and case.truth.wrong(result) == (0, 0)
    assert result.maintained.share > 0.06


@both
def test_uneven_integer_splits_do_not_bias_the_interval(variant):
    # Halving three values gives boxes of one and two. Equal samples from each would put the median near 1.
    case = Case([Integer("x", 0, 2), Real("y", 0, 1)], lambda x: x.sum(axis=1))
    for result in search("good_enough", Evaluator(case.problem, 20_000, 0), variant, delta=0.5):
        assert result.threshold_interval[0] <= 1.5 <= result.threshold_interval[1]
