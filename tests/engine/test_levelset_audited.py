"""The default variant's guarantee, against dense grids, enumeration and the binomial law."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.levelset_cases import CASES, GRID, PLANE, Case, Truth, covers, tilted
from benchmarks.levelset_coverage import NOISES, miss_rates
from carebound.api import pbnb
from engine.evaluator import Evaluator
from engine.functions import FUNCTIONS, sphere, uniform_noise
from engine.levelset import notes
from engine.levelset.audit import MISS_ALLOWED, Audit, binomial_bound
from engine.levelset.goal import Goal
from engine.levelset.partition import MAINTAINED, PRUNED
from engine.levelset.survey import Survey
from engine.methods import search
from engine.problem import Problem
from engine.variables import Integer


@pytest.mark.parametrize("name", CASES)
def test_the_bounds_hold_and_are_at_most_epsilon(name):
    case = CASES[name]
    truth = Truth(case.problem, case.mean, case.threshold, cells=512)
    result = case.search(seed=1)
    assert truth.within_bounds(result) and covers(result, truth.level)
    assert max(result.guarantee.wrongly_maintained, result.guarantee.wrongly_pruned) <= 0.025
    assert result.maintained.share > 0


@pytest.mark.parametrize("name", ["Rosenbrock", "Noise skewed right"])
def test_the_audit_catches_a_search_that_got_it_wrong(name):
    case, goal = CASES[name], Goal(0.1, 0.05, 0.025, None)
    truth = Truth(case.problem, case.mean, cells=256)
    for seed in range(5):
        evaluator = Evaluator(case.problem, 40_000, seed)
        survey = Survey(evaluator, goal)
        for iteration in range(12):
            survey.refine(200, iteration)
        partition = survey.partition
        partition.classes = np.where(evaluator.rng.random(len(partition)) < 0.4, MAINTAINED, PRUNED)
        assert min(truth.wrong(partition.level_set((0, 0), 0, 0, None, None, ()))) > 0.025

        audit = Audit(evaluator, goal, survey, survey.noise() if case.draw else None, 600, 600)
        guarantee = audit.conclude(13)
        result = partition.level_set(audit.interval, 0, 13, guarantee, None, ())
        assert truth.within_bounds(result) and covers(result, truth.level)
        assert max(truth.wrong(result)) <= 0.025


@pytest.mark.parametrize("noise", NOISES)
def test_a_plans_interval_misses_no_more_often_than_the_audit_allows(noise):
    assert miss_rates(NOISES[noise], plans=500, looks=7)[0] < MISS_ALLOWED


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (3, 200), (199, 200)])
def test_the_binomial_bound_is_exact(hits, trials):
    assert binom.cdf(hits, trials, binomial_bound(hits, trials, 0.01)) == pytest.approx(0.01)


@pytest.mark.parametrize("name", ["rosenbrock", "centred-sinusoidal", "shifted-sinusoidal"])
def test_3000_evaluations_maintain_more_than_the_thesis_did(name):
    assert pbnb(FUNCTIONS[name].problem(2), budget=3_000).maintained.share >= 0.055


@pytest.mark.parametrize("noise", [0, 1])
def test_only_the_last_of_a_few_dozen_snapshots_has_a_guarantee(noise):
    *earlier, last = search("good_enough", Evaluator(FUNCTIONS["sphere"].problem(2, noise), 30_000, 0))
    assert 20 <= len(earlier) <= 100
    assert all(result.guarantee is None and notes.UNAUDITED in result.notes for result in earlier)
    assert last.guarantee.confidence == 0.95 and notes.UNAUDITED not in last.notes
    assert len(np.unique(last.pruned.iterations)) > 10


def test_a_tiny_budget_gives_no_guarantee_and_says_why():
    result = pbnb(FUNCTIONS["sphere"].problem(2), budget=15)
    assert result.guarantee is None and notes.TOO_SMALL in result.notes


def test_a_rough_function_is_drawn_with_a_few_thousand_boxes():
    result = pbnb(FUNCTIONS["rastrigin"].problem(2), budget=200_000)
    assert len(result.maintained) + len(result.pruned) + len(result.undecided) <= 4_000


def test_decisions_that_do_not_matter_cost_little():
    case = Case(FUNCTIONS["sphere"].problem(8).variables, lambda x: sphere(x[:, 3:5]))
    assert pbnb(case.problem, budget=10_000).maintained.share > 0.07


def test_every_feasible_plan_is_good_when_they_are_fewer_than_delta():
    result = pbnb(CASES["Under 10% feasible"].problem, budget=10_000)
    assert result.maintained.share == pytest.approx(np.pi * 6 / 400, abs=0.003)
    assert notes.FEW_FEASIBLE in result.notes


def test_an_exact_output_keeps_its_ties_beside_a_noisy_limit():
    def mean(x):
        return np.column_stack([0.1 * np.ceil(sphere(x) / 20), x[:, 0] - 20])

    case = Case(PLANE, mean, lambda _, means, u: means + (u - 0.5) * [0, 1], constraints=1)
    assert pbnb(case.problem, budget=20_000).maintained.share > 0.14


def test_plans_that_never_showed_an_event_are_not_claimed_to_be_tied():
    result = pbnb(CASES["Events, 0.04% at the level"].problem, budget=20_000)
    assert 0 < result.maintained.share <= 0.025
    assert notes.UNCONFIRMED in result.notes


@pytest.mark.parametrize(("mean", "good"), [(tilted, 24), (lambda x: np.abs(x[:, 0]), 48)])
def test_a_small_exact_space_is_enumerated(mean, good):
    case = Case(GRID, mean)
    result = pbnb(case.problem)
    assert result.evaluations == 240 and len(result.undecided) == 0
    assert result.maintained.share == pytest.approx(good / 240)
    assert case.truth.wrong(result) == (0, 0)
    assert result.threshold_interval == (case.truth.level, case.truth.level)
    assert (result.guarantee.confidence, result.guarantee.wrongly_maintained) == (1, 0)


def test_pairing_maps_what_shared_noise_hides_and_counts_both_replications():
    case, calls = CASES["Large shared noise, paired"], []

    def simulate(x, seeds):
        calls.append(len(x))
        return case.simulate(x, seeds)

    together = pbnb(replace(case.problem, simulate=simulate), budget=20_000, seed=1)
    alone = pbnb(case.problem, budget=20_000, seed=1, paired=False)
    assert together.maintained.share > 0.05 > alone.maintained.share
    assert together.evaluations == sum(calls) <= 20_000


def test_pairing_is_declined_where_plans_share_no_noise():
    case, seen = CASES["Normal noise"], []

    def simulate(x, seeds):
        seen.extend(seeds.tolist())
        return case.simulate(x, seeds)

    pbnb(replace(case.problem, simulate=simulate), budget=5_000, seed=1)
    assert len(set(seen)) > 0.9 * len(seen)


def test_a_small_noisy_map_shows_as_likely_the_unsure_plans_that_look_good():
    def simulate(plans, seeds):
        return plans[:, 0] + 4 * (uniform_noise(plans, seeds)[:, 0] - 0.5)

    problem = Problem([Integer("x", 0, 19)], ["wait"], simulate, vectorized=True, ranges={"wait": (-50, 50)})
    result = pbnb(problem, threshold=9.5, budget=400, seed=1)
    likely, unsure = set(result.likely.lower[:, 0]), result.undecided
    assert {7, 8} <= likely <= set(range(11))
    assert all(((unsure.lower <= x) & (x <= unsure.upper)).any() for x in likely)
