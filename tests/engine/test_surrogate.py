"""The surrogate and its audit, against formulas and known truth."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import ndtri

from carebound import Choice, Integer, Problem, Range, Real, minimize, mopbnb, pbnb
from engine.evaluator import Evaluator
from engine.functions import uniform_noise
from engine.levelset.partition import Partition
from engine.space import Space
from engine.surrogate import mapping, share_of_search
from engine.surrogate.audit import Audit, Claim
from engine.surrogate.model import Surrogate
from engine.surrogate.process import Features, GaussianProcess
from engine.surrogate.response import Linear

SQUARE = [Real("a", 0, 1), Real("b", 0, 1)]
MIXED = [Real("a", 0, 1), Integer("n", 0, 20), Choice("c", list("xyz"))]


def problem(simulate, variables=SQUARE, goals=("f",), **more):
    return Problem(variables, goals, simulate, vectorized=True, **more)


def draws(x, seeds):
    return uniform_noise(x, seeds)[:, 0]


def fitted(simulate, runs=200, **more):
    surrogate = Surrogate(Evaluator(problem(simulate, **more), 10**6, 0), runs)
    surrogate.run(surrogate.space.sample(surrogate.rng, surrogate.left))
    return surrogate


def test_the_tuning_gradient_matches_finite_differences():
    space, rng = Space(MIXED), np.random.default_rng(0)
    features = Features(space)
    process, points = GaussianProcess(features), features(space.sample(rng, 25))
    data = (points, rng.normal(size=25), process._fixed_terms(points, 1 + rng.random(25), np.arange(25) // 4))
    logs = rng.normal(-1, 0.5, 7)
    numeric = approx_fprime(logs, lambda it: process._loss(it, *data)[0], 1e-6)
    assert process._loss(logs, *data)[1] == pytest.approx(numeric, abs=1e-3)


@pytest.mark.parametrize(
    "noise",
    [lambda mean, draw: -mean * np.log(draw), lambda mean, draw: 10.0 * (10 * draw < mean)],
    ids=["exponential", "yes or no"],
)
def test_it_estimates_the_mean_of_a_skewed_output_and_not_its_typical_value(noise):
    surrogate = fitted(lambda x, seeds: noise(np.exp(2 * x[:, 0] - 1), draws(x, seeds)), 1_400)
    plans = np.column_stack([np.linspace(0.2, 0.9, 8), np.full(8, 0.5)])
    ratios = surrogate.outputs(surrogate.means(plans))[:, 0] / np.exp(2 * plans[:, 0] - 1)
    assert ratios.mean() == pytest.approx(1, abs=0.15)


def test_a_linear_cost_is_known_exactly():
    (line,) = fitted(
        lambda x, _: 3 * x[:, 0] + 40 * x[:, 1] + 7 * (x[:, 2] == 1), 20, variables=MIXED
    ).responses
    assert isinstance(line, Linear)
    assert line.mean(Features(Space(MIXED))(np.array([[0.5, 10, 1]]))) == pytest.approx(408.5)


def test_the_hand_over_is_gradual_and_leaves_small_lists_and_wide_spaces_alone():
    def share(budget, variables=SQUARE):
        return share_of_search(Evaluator(problem(draws, variables), budget, 0), "best")

    shares = [share(budget) for budget in range(100, 4_000, 100)]
    assert (shares[0], shares[-1]) == (1, 0) and all(-0.25 < step <= 0 for step in np.diff(shares))
    assert share(200, [Integer("n", 1, 20)]) == share(200, [Real(f"x{at}", 0, 1) for at in range(40)]) == 0


def test_a_hundred_runs_find_a_cheap_plan_within_a_noisy_limit_in_batches():
    batches = []

    def truth(x):
        wait = 30 * np.exp(-2 * x[:, 0] - 0.15 * x[:, 1] - 0.5 * (x[:, 2] == 1))
        return np.column_stack([10 * x[:, 0] + x[:, 1], wait - 3])

    def simulate(x, seeds):
        return truth(x) + np.outer(ndtri(draws(x, seeds)), [0, 0.3])

    evaluator = Evaluator(limited := problem(simulate, MIXED, constraints=["wait"]), 100, 0)
    surrogate = Surrogate(evaluator, 80)
    for _ in surrogate.rounds(0.2, lambda size: evaluator.space.sample(evaluator.rng, size)):
        batches.append(evaluator.evaluations)
    assert np.diff([0, *batches]).min() >= 8
    cost, excess = truth(Space(MIXED).encode(minimize(limited, budget=100).plan)[None])[0]
    # The cheapest within the limit costs 9.01.
    assert excess <= 0 and cost < 10.5


def test_the_best_plan_seen_wins_even_where_the_model_smooths_it_away():
    start = {"a": 0.123, "b": 0.456}
    needle = problem(lambda x, seeds: 5 * x[:, 0] - 9 * (x[:, 0] == 0.123) + draws(x, seeds), start=start)
    assert minimize(needle, budget=150).plan == start


def test_it_gives_up_on_a_landscape_without_pattern_and_the_usual_search_goes_on():
    def scrambled(x, seeds):
        return draws(x, np.zeros_like(seeds)) + 0.01 * draws(x, seeds)

    surrogate = Surrogate(Evaluator(problem(scrambled), 200, 0), 200)
    list(surrogate.rounds(0.2, lambda size: surrogate.space.sample(surrogate.rng, size)))
    assert surrogate.gave_up and surrogate.evaluator.evaluations < 100
    assert 180 <= minimize(problem(scrambled), budget=200).evaluations <= 200
    assert pbnb(problem(scrambled), budget=400, threshold=0.5).likely is None


@pytest.mark.parametrize("seed", range(12))
def test_a_front_from_150_runs_lies_along_the_true_one(seed):
    def simulate(x, seeds):
        return np.column_stack([x[:, 0], (1 - x[:, 0]) ** 2 + x[:, 1] + 0.05 * ndtri(draws(x, seeds))])

    plans = mopbnb(problem(simulate, goals=["f", "g"]), 150, seed).plans
    assert len(plans) >= 6 and np.ptp(plans[:, 0]) > 0.6 and plans[:, 1].max() < 0.1


def test_a_map_from_300_runs_confirms_good_plans_and_keeps_likely_ones_apart():
    result = pbnb(
        problem(lambda x, seeds: x.sum(axis=1) + 0.2 * ndtri(draws(x, seeds))), budget=300, threshold=0.9
    )
    assert result.maintained.share > 0.405 / 3 and result.maintained.upper.sum(axis=1).max() < 1
    assert result.guarantee.wrongly_maintained < result.maintained.share / 2
    assert {box.tobytes() for box in result.likely.lower} <= {box.tobytes() for box in result.undecided.lower}
    assert result.maintained.share + result.likely.share == pytest.approx(0.405, abs=0.06)


@pytest.mark.parametrize(
    ("noise", "ranges"),
    [
        (lambda draw: 2 + ndtri(draw), {}),
        (lambda draw: -2 * np.log(draw), {}),
        (lambda draw: 20.0 * (draw < 0.1), {}),
        (lambda draw: 20.0 * (draw < 0.1), {"f": Range(0, 20)}),
    ],
    ids=["normal", "exponential", "rare", "rare, declared"],
)
def test_the_audit_seldom_confirms_plans_that_only_just_miss(noise, ranges):
    surrogate = fitted(lambda x, seeds: noise(draws(x, seeds)), 120, ranges=ranges)

    def confirmed(level):
        audit = Audit(surrogate, Partition(surrogate.space), np.array([0]), Claim(level, 1, 0.5, 0.05), 600)
        list(audit.rounds())
        return len(audit.confirmed())

    # Every plan's mean is 2.
    assert sum(confirmed(1.99) for _ in range(12)) <= 1
    assert confirmed(9)


def test_nothing_is_confirmed_of_an_output_that_never_moved_unless_its_range_is_declared():
    def quiet(x, seeds):
        return np.zeros(len(x))

    unknown = pbnb(problem(quiet), epsilon=0.1, budget=400, threshold=0.4)
    assert unknown.guarantee is None and mapping.NEVER_VARIED in unknown.notes
    assert pbnb(problem(quiet, ranges={"f": "yes-no"}), epsilon=0.1, budget=400, threshold=0.4).guarantee


@pytest.mark.parametrize("run", [30, 200], ids=["in the search", "in the audit"])
def test_one_huge_bill_leaves_nothing_confirmed(run):
    counter = iter(range(10**6))

    def simulate(x, seeds):
        bills = np.array([next(counter) == run for _ in seeds])
        return x.sum(axis=1) + 0.1 * ndtri(draws(x, seeds)) + 500 * bills

    result = pbnb(problem(simulate), budget=300, threshold=0.9)
    assert result.guarantee is None or result.maintained.share == 0
