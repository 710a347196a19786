"""Intervals and verdicts, against the binomial law, enumeration and simulations whose means are known."""

import itertools

import numpy as np
import pytest
from scipy import stats

from engine.errors import InputError, SimulationError
from engine.estimates import Basis, Moments, Range, Ranges, certify, differences, intervals
from engine.estimates.confidence import undeclared
from engine.evaluator import Evaluator
from engine.problem import Problem
from engine.variables import Integer

PERCENT = Range(0, 100)


def test_moments_taken_in_parts_equal_those_of_all_the_runs():
    runs = 1e9 + np.random.default_rng(0).exponential(size=(3, 50, 2))
    moments = Moments.of(runs[:, :7])
    moments.add(np.arange(3), 43, runs[:, 7:])
    np.testing.assert_allclose(moments.means, runs.mean(axis=1))
    np.testing.assert_allclose(moments.variances, runs.var(axis=1, ddof=1))
    np.testing.assert_allclose(moments.skewness, stats.skew(runs - 1e9, axis=1))


@pytest.mark.parametrize(("events", "count"), [(0, 200), (3, 200), (17, 36), (5, 5), (0, 1)])
def test_a_yes_or_no_output_gets_clopper_and_pearsons_interval(events, count):
    found = intervals(100.0 * (np.arange(count) < events)[None, :, None], Ranges([PERCENT]))[0, 0]
    exact = stats.binomtest(events, count).proportion_ci()
    assert (found.lower, found.upper) == pytest.approx((100 * exact.low, 100 * exact.high), abs=1e-6)


@pytest.mark.parametrize("count", [6, 25])
@pytest.mark.parametrize("values", [(0, 1, 100), (0, 30, 100), (0, 90, 100), (10, 20, 60)])
def test_no_distribution_on_three_values_beats_a_declared_range(count, values):
    draws = np.array([(a, b, count - a - b) for a in range(count + 1) for b in range(count + 1 - a)])
    runs = np.array([np.repeat(values, draw) for draw in draws], dtype=float)[..., None]
    found = intervals(runs, Ranges([PERCENT]))
    for weights in itertools.product([0.002, 0.03, 0.15, 0.5, 1], repeat=3):
        chances = np.array(weights) / sum(weights)
        law, mean = stats.multinomial.pmf(draws, count, chances), chances @ values
        assert max(law @ (found.upper[:, 0] < mean), law @ (found.lower[:, 0] > mean)) <= 0.025


def test_a_wide_range_costs_a_calm_output_no_more_than_the_event_that_no_run_could_rule_out():
    runs = np.random.default_rng(0).normal(50, 1, (1, 1_000, 1))
    unmet = 50 * (1 - 0.025 ** (1 / 1_000))
    assert intervals(runs, Ranges([PERCENT])).margins.item() < unmet + Moments.of(runs).margins().item()


def test_skewed_runs_are_covered_where_students_interval_fails():
    runs = np.random.default_rng(0).lognormal(0, 1.3, (1_000, 36, 1)) - np.exp(1.3**2 / 2)
    found, moments = intervals(runs), Moments.of(runs)
    assert ((found.lower > 0) | (found.upper < 0)).mean() < 0.05
    assert (abs(moments.means) > moments.margins()).mean() > 0.12


def test_an_output_that_never_varied_is_not_exact_but_a_cost_is():
    runs = np.zeros((3, 200, 2))
    runs[..., 1] = [[100], [200], [300]]
    found = intervals(runs)[0]
    assert found.basis.tolist() == [Basis.UNSEEN, Basis.STEADY] and found.upper.tolist() == [np.inf, 100]
    assert "1 run in 67" in found[0].caveat("Overflow")
    assert differences(runs[1:], runs[0]).margins.tolist() == [[np.inf, 0]] * 2


def test_plans_that_met_the_same_events_are_not_called_the_same():
    runs = np.zeros((2, 200, 1))
    runs[:, :2] = 100
    for ranges in (None, Ranges([PERCENT])):
        assert differences(runs[:1], runs[1], ranges).margins.item() == pytest.approx(1.83, abs=0.03)


def test_a_rare_bill_that_one_plan_met_widens_the_others():
    runs = np.random.default_rng(0).normal(20_000, 300, (2, 200, 1))
    runs[1, 50] += 300_000
    found = intervals(runs)[0, 0]
    assert found.upper - found.means > 3_000 and found.means - found.lower < 100


def certified(chances, runs, seed, declared=PERCENT):
    rng, ranges, asked = np.random.default_rng(seed), Ranges([declared]), []

    def simulate(place, numbers):
        asked.extend(numbers.tolist())
        outputs = 100.0 * (100 * rng.random((1, len(numbers), 1)) < chances[place])
        ranges.observe_runs(outputs)
        return outputs[0]

    certificate = certify(simulate, len(chances), [1.0], ranges, runs)
    assert sorted(asked) == list(range(certificate.runs)) and certificate.runs <= runs
    return certificate


@pytest.mark.parametrize("declared", [PERCENT, Range()])
def test_a_ladder_stops_before_the_plans_that_miss(declared):
    cheapest = [certified([0.1, 0.4, 1.01, 1.02, 3], 8_000, seed, declared).met for seed in range(60)]
    assert cheapest.count(1) >= 50 and sum((place or 0) > 1 for place in cheapest) <= 5


def test_the_runs_said_to_settle_a_plan_do():
    first = certified([0.2], 200, 3)
    assert (first.met, first.unsure) == (None, 0)
    assert sum(certified([0.2], first.verdicts[0].needed, seed).met == 0 for seed in range(20)) >= 12


@pytest.mark.parametrize("runs", [0, 1, 2, 7, 500])
def test_all_zero_runs_without_a_range_show_nothing(runs):
    assert {it.status for it in certified([0, 0, 0], runs, 0, Range()).verdicts} == {"unsure"}


def test_a_plan_far_beyond_its_limit_is_missed():
    assert certified([20], 400, 0).verdicts[0].status == "missed"


def problem(simulate, declared):
    return Problem([Integer("beds", 1, 3)], ["overflow"], simulate, ranges=declared)


@pytest.mark.parametrize(
    ("declared", "said"),
    [((0, 0.2), "declared as 0 to 0.2"), ("yes-no", "declared as 0 or 1"), ("exact", "declared as exact")],
)
def test_a_run_outside_its_declaration_is_named(declared, said):
    evaluator = Evaluator(problem(lambda plan, seed: 0.25 + seed % 2 / 2, {"overflow": declared}), 50, 0)
    with pytest.raises(SimulationError, match=f"overflow, {said}, on the plan beds = 2"):
        evaluator.replicate(np.array([[2.0]]), 20)


@pytest.mark.parametrize(
    "declared",
    [{"other": (0, 1)}, {"overflow": (1, 0)}, {"overflow": "maybe"}, {"overflow": (0, np.nan)}, [(0, 1)]],
)
def test_a_declaration_that_makes_no_sense_is_refused(declared):
    with pytest.raises(InputError, match=r"^ranges: "):
        problem(lambda plan, seed: 0, declared)


def test_bills_of_any_size_are_rare_events_but_a_noisier_plan_is_not():
    rng = np.random.default_rng(0)
    calm = rng.normal(size=(10, 300, 1))
    billed, mixed = calm + (rng.random(calm.shape) < 0.01) * rng.exponential(200, calm.shape), calm.copy()
    mixed[0] *= 1_000
    assert [undeclared(runs).surprise.item() > 0 for runs in (billed, mixed, np.exp(calm))] == [
        True,
        False,
        False,
    ]


def test_a_pass_is_withdrawn_when_a_later_plan_meets_a_rare_event():
    ranges, rng = Ranges([Range()]), np.random.default_rng(0)

    def simulate(place, numbers):
        runs = rng.normal([0, 99.9][place], 1, (len(numbers), 1))
        runs[numbers == 500] += 300_000
        ranges.observe_runs(runs[None])
        return runs

    found = certify(simulate, 2, np.array([100.0]), ranges, 600)
    assert found.verdicts[0].runs < 100 and found.met is None


def test_a_pass_without_a_range_spends_the_runs_left_in_search_of_a_rare_event():
    """One run in 200 is 400 higher, so the true mean is 6 against a limit of 5. A short look sees only 4."""

    def is_met(seed):
        rng, ranges = np.random.default_rng(seed), Ranges([Range()])

        def simulate(place, numbers):
            runs = rng.uniform(3, 5, (len(numbers), 1)) + 400 * (rng.random((len(numbers), 1)) < 0.005)
            ranges.observe_runs(runs[None])
            return runs

        return certify(simulate, 1, np.array([5.0]), ranges, 1_000).met is not None

    assert sum(map(is_met, range(60))) <= 3
