"""The methods and their parts, against formulas and enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from benchmarks.binding_limits import CASES, bowl, outcome
from carebound import Choice, Integer, Problem, Real, minimize
from engine.best import auto
from engine.best.ball import ShrinkingBall
from engine.best.course import stages
from engine.best.edge import at_the_edge
from engine.best.hit_and_run import propose
from engine.best.partition import Region, ocba_shares, quantile_bounds
from engine.best.trials import Reserve, Trials
from engine.evaluator import Evaluator
from engine.functions import FUNCTIONS, rosenbrock, sphere, uniform_noise
from engine.space import Space


def reals(count):
    return [Real(f"x{axis}", -5, 5) for axis in range(count)]


def solve(variables, truth, budget, noise=0.0, method="auto", constraints=(), start=None, seed=1, **options):
    """The true outputs of the answer."""

    def simulate(x, seeds):
        values = truth(x).reshape(len(x), -1)
        return values + noise * ndtri(uniform_noise(x, seeds, values.shape[1]))

    problem = Problem(variables, ["f"], simulate, noise > 0, True, constraints=constraints, start=start)
    best = minimize(problem, method, budget, seed=seed, **options)
    return truth(Space(variables).encode(best.plan)[None])[0]


def test_auto_follows_a_curved_valley_to_its_end():
    assert solve(reals(4), rosenbrock, 3_000) < 1e-8


def test_auto_averages_noise_away():
    assert solve(reals(5), lambda x: sphere(x - 1.3), 3_000, noise=1) < 0.2


def test_auto_tries_every_plan_when_it_can():
    table = np.random.default_rng(0).random((20, 20))
    variables = [Integer("row", 0, 19), Choice("column", range(20))]
    assert solve(variables, lambda x: table[*x.astype(int).T], 400) == table.min()
    assert solve(variables, lambda x: table[*x.astype(int).T], 8_000, noise=0.1) < table.min() + 0.02


def test_auto_finds_the_best_of_ten_million_choices():
    costs = np.random.default_rng(0).random((10, 5))
    variables = [Choice(f"c{axis}", range(5)) for axis in range(10)]
    found = solve(variables, lambda x: costs[range(10), x.astype(int)].sum(axis=1), 1_000)
    assert found == pytest.approx(costs.min(axis=1).sum())


def test_auto_shares_out_staff_as_enumeration_does():
    def truth(x):
        return np.column_stack([(np.arange(1, 6) / (1 + x)).sum(axis=1), x.sum(axis=1) / 17 - 1])

    variables = [Integer(f"n{axis}", 0, 9) for axis in range(5)]
    every = truth(Space(variables).enumerate())
    assert solve(variables, truth, 1_500, constraints=["staff"])[0] == pytest.approx(
        every[every[:, 1] <= 0, 0].min()
    )


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 1e-3), (0.1, 0.6)])
def test_auto_ends_just_inside_a_binding_constraint(noise, tolerance):
    def truth(x):
        return np.column_stack([sphere(x), 1 - x.mean(axis=1)])

    found = [solve(reals(4), truth, 3_000, noise, constraints=["mean"], seed=seed) for seed in range(1, 11)]
    values, excesses = np.transpose(found)
    assert excesses.max() <= 0
    assert values.mean() < 4 + tolerance


@pytest.mark.parametrize(
    ("name", "budget"),
    [
        ("Bowl cut by a plane", 3_000),
        ("Bowl, from a fair plan today", 3_000),
        ("Bowl, in whole hundredths", 3_000),
        ("Bowl cut by two planes", 3_000),
        ("Bowl, in ranges ten times as wide", 4_000),
    ],
)
def test_auto_ends_near_a_noisy_limit_whatever_the_seed(name, budget):
    over, within, _ = np.transpose([outcome(CASES[name], budget, seed) for seed in range(12)])
    # Another processor draws other paths, so one miss in twelve must not decide the test.
    assert np.sort(over)[-2] < 0.35 and np.median(over) < 0.18
    assert within.sum() >= 11


def trials_of(truth, variables, seed, noise=0.1, start=None):
    def simulate(x, seeds):
        return np.column_stack(truth(x)) + noise * ndtri(uniform_noise(x, seeds, 2))

    problem = Problem(variables, ["f"], simulate, vectorized=True, constraints=["limit"], start=start)
    return Trials(Evaluator(problem, 3_000, seed), Reserve(300, 150), 1)


def test_autos_own_search_is_not_drawn_across_a_noisy_limit():
    excesses = []
    for seed in range(10):
        trials = trials_of(bowl, reals(4), seed)
        list(auto.search(trials))
        excesses.append(bowl(trials.leaders()[0].plan[None])[1])
    assert -0.06 < np.mean(excesses) < 0.02


@pytest.mark.parametrize("begins", [0.5, 1, 2])
@pytest.mark.parametrize("safest", [5, 50])
def test_a_plan_slides_to_just_inside_its_limit_however_far_the_safest_plan_is(begins, safest):
    excesses = []
    for seed in range(10):
        trials = trials_of(bowl, [Real(f"x{axis}", -safest, safest) for axis in range(4)], seed)
        trials.safest = trials.space.upper
        excesses.append(bowl(at_the_edge(trials, np.full(4, begins), 700, 5).plan[None])[1])
        assert trials.evaluator.evaluations <= 700
    assert -0.04 < np.min(excesses) <= np.max(excesses) < 0


def test_a_plan_does_not_slide_to_a_limit_that_costs_it_nothing():
    trials = trials_of(lambda x: [sphere(x - 3), 1 - x.mean(axis=1)], reals(4), 0)
    trials.safest = trials.space.upper
    assert at_the_edge(trials, np.full(4, 3.0), 200, 4).plan == pytest.approx([3] * 4, abs=0.15)


@pytest.mark.parametrize("today", [1.2, 1.01])
def test_today_wins_only_if_it_beats_the_searchs_plan_once_that_is_within_its_limit(today):
    start = {f"x{axis}": today for axis in range(4)}
    trials = trials_of(bowl, reals(4), 0, noise=0.01, start=start)
    found = np.array([[1.1, 0.7, 1.1, 0.7]])

    def method(trials):
        trials.nominate(found, (yield from trials.estimate(found)))

    list(stages(method, trials))
    value, excess = bowl(trials.leaders()[0].plan[None])
    assert excess < 0 and value <= min(4.3, sphere(trials.start[None]))


def test_auto_improves_a_good_start_in_two_hundred_dimensions():
    variables, optimum = reals(200), np.random.default_rng(0).uniform(-3, 3, 200)
    start = Space(variables).decode(optimum + 0.5)
    assert solve(variables, lambda x: sphere(x - optimum), 6_000, noise=1, start=start) < 25  # From 50.


def test_mod_pbnb_stops_sampling_where_it_has_pruned():
    seen = []
    solve(reals(1), lambda x: (seen.extend(x[:, 0]), x[:, 0])[1], 3_000, method="mod-pbnb")
    assert max(seen[-300:]) < -2.5


def test_cma_es_handles_noise_by_its_learning_rate():
    settings = {"method": "cma-es", "noise_handling": True}
    assert solve(reals(3), lambda x: sphere(x - 1.3), 1_500, noise=1, **settings) < 1


def test_the_ball_averages_neighbours_but_never_across_options():
    ball = ShrinkingBall(Space([Real("a", 0, 100), Choice("c", range(500))]), 1)
    plans = np.array([[50, 0], [51, 0], [50, 1], [90, 0.0]])
    assert ball.estimate(plans, np.array([[1.0], [3], [10], [20]]))[:, 0].tolist() == [2, 2, 10, 20]


def test_hit_and_run_moves_every_point_and_stays_in_the_cube():
    rng = np.random.default_rng(0)
    points = rng.random((4_000, 3))
    moved = propose(rng, points, np.array([False, False, True]))
    assert (moved != points).any(axis=1).all()
    assert ((moved > 0) & (moved < 1)).all()
    assert np.abs(moved.mean(axis=0) - 0.5).max() < 0.02


def test_ocba_follows_the_standard_rule():
    best, second, third = ocba_shares(np.array([0.0, 1, 2]), np.array([1.0, 2, 1]))
    assert second / third == pytest.approx((2 / 1) ** 2 / (1 / 2) ** 2)
    assert best == pytest.approx(np.hypot(second / 2, third / 1))


def test_quantile_bounds_cover_at_their_rate():
    samples = np.random.default_rng(0).random((1_000, 80))
    low, high = np.array([quantile_bounds(sample, 0.15) for sample in samples]).T
    assert 0.88 < ((low <= 0.15) & (high >= 0.15)).mean() < 0.97


@given(axes=st.lists(st.integers(0, 2), max_size=5), parts=st.integers(2, 5))
def test_splitting_keeps_every_plan_in_exactly_one_region(axes, parts):
    space = Space([Real("a", 0, 1), Integer("n", -2, 8), Choice("c", range(3))])
    regions = [Region.whole(space).adding(space.sample(np.random.default_rng(0), 50), np.arange(50.0))]
    for axis in axes:
        regions = [*regions[1:], *regions[0].split(axis, parts)]
    assert sum(np.exp(region.log_share) for region in regions) == pytest.approx(1)
    assert sorted(np.concatenate([region.scores for region in regions])) == list(range(50))
    assert all(((it.lower <= it.plans) & (it.plans <= it.upper)).all() for it in regions)


@pytest.mark.parametrize(
    ("name", "optimum", "value"),
    [
        ("sphere", 0, 0),
        ("rosenbrock", 1, 0),
        ("centred-sinusoidal", 90, -3.5),
        ("shifted-sinusoidal", 30, -3.5),
        ("ackley", 0, 0),
        ("griewank", 0, 0),
        ("rastrigin", 0, 0),
    ],
)
def test_each_function_has_its_published_minimum(name, optimum, value):
    function = FUNCTIONS[name]
    assert function.true_value(np.full((1, 4), float(optimum)))[0] == pytest.approx(value, abs=1e-12)
    anywhere = Space(function.problem(4).variables).sample(np.random.default_rng(0), 2_000)
    assert function.true_value(anywhere).min() > value


def test_a_functions_noise_has_its_stated_size_and_does_not_cancel_between_plans():
    problem, seeds = FUNCTIONS["sphere"].problem(1, 0.2, relative=True), np.arange(5_000, dtype=np.uint64)
    left, right = (problem.simulate(np.full((5_000, 1), x), seeds)[:, 0] for x in (-3.0, 3.0))
    assert (left.mean(), left.std()) == pytest.approx((9, 1.8), rel=0.03)
    assert abs(np.corrcoef(left, right)[0, 1]) < 0.05
