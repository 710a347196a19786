"""The worst cases of the certainty benchmark, on a few seeds each."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import certainty
from benchmarks.known_truth import KNOWN
from carebound import minimize, mopbnb, pbnb
from engine.evaluator import Evaluator
from engine.levelset import notes

SEEDS = range(3)


@pytest.mark.parametrize("name", KNOWN)
def test_each_problems_runs_average_to_its_truth_and_keep_to_its_range(name):
    known = KNOWN[name]
    plan = known.grid(3)[:1]
    runs = Evaluator(known.mapping(True), 10_000, 0).replicate(plan, 10_000)
    assert runs.mean() == pytest.approx(known.risk(plan)[0], abs=4 * runs.std() / 100)


@pytest.mark.parametrize("declared", [False, True])
def test_a_map_of_overflows_holds_and_confirms_two_of_the_three_good_sizes(declared):
    runs = [certainty.good_enough(KNOWN["icu"], declared, 50_000, seed) for seed in SEEDS]
    assert not any(run.false for run in runs) and min(run.figure for run in runs) > 0.66


@pytest.mark.parametrize("name", ["reserve", "surge_rare"])
def test_a_rare_bill_behind_everyday_noise_does_not_break_a_map(name):
    assert not any(certainty.good_enough(KNOWN[name], False, 20_000, seed).false for seed in SEEDS)


def test_a_map_confirms_most_of_a_large_good_set_and_says_how_much_may_be_wrong():
    known = KNOWN["clinic"]
    found = pbnb(known.mapping(False), threshold=known.limit, budget=20_000, seed=0)
    assert found.maintained.share > 0.6 and known.truth.within_bounds(found)
    assert known.truth.wrong(found)[0] / found.maintained.share <= found.maintained_may_be_wrong < 0.05
    assert found.notes[-1].startswith(notes.TYPICAL_RUNS)


@pytest.mark.parametrize("name", ["icu", "icu_real"])
def test_a_map_whose_runs_were_all_zero_has_a_guarantee_only_with_a_range(name):
    calm = replace(KNOWN[name], draw=lambda x, seeds: np.zeros(len(x)))
    found = pbnb(calm.mapping(False), threshold=20, budget=8_000)
    assert found.guarantee is None and "was the same in all" in found.notes[0]
    found = pbnb(calm.mapping(True), threshold=20, budget=8_000)
    assert found.guarantee.wrongly_maintained <= 0.025 and found.maintained.share > 0.5


@pytest.mark.parametrize(("name", "budget", "over"), [("icu_real", 48_000, 0.1), ("gentle", 40_000, 0.03)])
def test_the_best_plan_is_within_its_limit_and_nearly_the_cheapest(name, budget, over):
    runs = [certainty.limit_met(KNOWN[name], False, budget, seed) for seed in SEEDS]
    assert all(run.claimed and run.within for run in runs)
    assert np.median([run.figure for run in runs]) < over


def test_a_best_plan_that_few_runs_cannot_settle_says_how_many_would():
    best = minimize(KNOWN["icu"].cheapest(True), budget=600, surrogate=False)
    assert best.verdict == "unsure" and "runs of it would" in best.notes[0]


@pytest.mark.parametrize("name", ["icu_grid", "clinic_grid"])
def test_a_shortlist_on_skewed_or_rare_outcomes_is_true(name):
    assert not any(certainty.shortlist(KNOWN[name], False, 3_200, seed).false for seed in SEEDS)


def test_a_shortlist_with_enough_runs_claims_a_cheap_plan_and_bounds_its_gap():
    found = certainty.shortlist(KNOWN["breaches"], False, 3_200, 0)
    assert found.claimed and not found.false and found.figure < 0.1


def test_ocba_is_not_sure_of_plans_that_merely_met_no_event():
    known = KNOWN["icu_grid"]
    evaluator = Evaluator(known.cheapest(False), 3_200, 0)
    found = certainty.last("shortlist", evaluator, "ocba-m", candidates=known.grid(7))
    assert "too close to call" in found.statement


def test_a_trade_off_on_overflows_keeps_its_safe_end():
    known = KNOWN["icu_real"]
    risks = known.risk(mopbnb(known.trade_off(False), budget=20_000).plans)
    assert len(risks) > 10 and risks.min() < 0.1 and risks.max() > 5


def test_a_limit_that_no_run_came_near_leaves_a_shortlist_but_no_certainty():
    calm = replace(KNOWN["icu"], draw=lambda x, seeds: np.zeros(len(x)))
    found = certainty.last("shortlist", Evaluator(calm.cheapest(False), 600, 0), candidates=calm.grid(2))
    assert found.chosen[0] == 0 and not found.shown and "not shown" in found.statement
    assert "was the same in all" in found.notes[-1]


@pytest.mark.parametrize("budget", [60, 400])
def test_a_map_with_too_few_runs_for_rare_events_confirms_nothing(budget):
    known = KNOWN["stock_outs"]
    found = pbnb(known.mapping(True), threshold=known.limit, budget=budget, surrogate=False)
    assert found.maintained_may_be_wrong in (None, 1) and found.evaluations <= budget
