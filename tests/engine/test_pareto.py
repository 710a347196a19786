from itertools import pairwise

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carebound import Choice, Integer, Problem, Real, mopbnb
from engine.errors import InputError
from engine.evaluator import Evaluator
from engine.functions import FUNCTIONS, fonseca_fleming, uniform_noise
from engine.methods import methods_of, search
from engine.pareto.published import CAPPED, CUT_SHORT

both_variants = pytest.mark.parametrize("variant", methods_of("trade_off"))
FONSECA = FUNCTIONS["fonseca-fleming"]
#: The integral under Fonseca-Fleming's known front, from (1, 1).
FONSECA_VOLUME = 0.34211
MIXED = [Real("hours", 0, 4), Integer("staff", 0, 5), Choice("site", ["a", "b", "c"]), Integer("one", 2, 2)]
SMALL = [Integer("staff", 0, 5), Integer("beds", 0, 3), Choice("site", ["a", "b", "c"])]


def tug(x):
    """Two goals that pull the first two decisions apart. The second site is best for both."""
    penalty = 3.0 * (x[:, 2:3] != 1)
    return np.column_stack([x[:, 0] + 2 * x[:, 1], (4 - x[:, 0]) ** 2 + (5 - x[:, 1]) ** 2]) + penalty


def problem_of(variables, truth, noise=0.0, goals=2, limits=0, **details):
    def simulate(x, seeds):
        return truth(x) + noise * (uniform_noise(x, seeds, goals + limits) - 0.5)

    names = [f"output {number}" for number in range(goals + limits)]
    return Problem(variables, names[:goals], simulate, noise > 0, True, constraints=names[goals:], **details)


def inside(plans, boxes):
    return ((boxes.lower <= plans[:, None]) & (plans[:, None] <= boxes.upper)).all(axis=2).any(axis=1)


@both_variants
@settings(max_examples=15)
@given(
    budget=st.integers(1, 12) | st.integers(13, 500),
    noise=st.sampled_from([0, 2]),
    variables=st.sampled_from([MIXED, SMALL]),
    seed=st.integers(0, 99),
)
def test_every_result_is_a_valid_answer_within_any_budget(variant, budget, noise, variables, seed):
    evaluator = Evaluator(problem_of(variables, tug, noise), budget, seed)
    fronts = list(search("trade_off", evaluator, variant))
    assert fronts[-1].evaluations == evaluator.evaluations <= budget
    assert all(a.evaluations <= b.evaluations and a.iteration < b.iteration for a, b in pairwise(fronts))
    for front in fronts:
        assert len(front.plans) > 0
        assert front.values.shape == front.margins.shape == (len(front.plans), 2)
        assert moocore.is_nondominated(front.values).all()
        assert inside(front.plans, front.retained).all()
        assert 0 < front.retained.share <= 1 + 1e-9
        assert all((evaluator.space.encode(evaluator.space.decode(p)) == p).all() for p in front.plans)
        if not noise:
            np.testing.assert_array_equal(front.values, tug(front.plans))


@both_variants
@pytest.mark.parametrize("noise", [0, 0.3])
def test_the_same_seed_gives_the_same_front(variant, noise):
    first, again, other = (
        mopbnb(FONSECA.problem(2, noise), 400, seed, variant=variant) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.plans, again.plans)
    np.testing.assert_array_equal(first.values, again.values)
    assert not np.array_equal(first.plans, other.plans)


@pytest.mark.parametrize(("variant", "budget"), [("improved", 4_000), ("2014", 12_000)])
def test_the_known_front_is_found_early_and_steadily(variant, budget):
    fronts = list(search("trade_off", Evaluator(FONSECA.problem(2), budget, 0), variant))
    assert 20 <= len(fronts) <= 100
    assert fronts[0].evaluations <= 0.02 * budget
    last = fronts[-1]
    assert moocore.hypervolume(last.values, ref=1) > 0.995 * FONSECA_VOLUME
    assert 1_000 <= len(last.samples.plans) <= 2_000
    # The true set is the diagonal between -0.707 and 0.707.
    diagonal = np.linspace(-0.69, 0.69, 100)[:, None] * [1, 1]
    assert inside(diagonal, last.retained).mean() > 0.95
    assert last.retained.share < 0.02


@both_variants
@pytest.mark.parametrize("noise", [0, 0.5])
def test_a_small_discrete_space_gives_the_enumerated_front(variant, noise):
    evaluator = Evaluator(problem_of(SMALL, tug, noise), 20_000, 0)
    *_, front = search("trade_off", evaluator, variant)
    truth = moocore.filter_dominated(tug(evaluator.space.enumerate()))
    found = moocore.filter_dominated(tug(front.plans))
    assert set(map(tuple, found)) == set(map(tuple, truth))
    if not noise:
        assert front.evaluations <= 72


def test_a_mixed_space_reaches_its_corners_and_the_right_choice():
    front = mopbnb(problem_of(MIXED, tug), 1_500)
    assert (front.plans[:, 2] == 1).all()
    np.testing.assert_array_equal(front.values.min(axis=0), [0, 0])


@pytest.mark.parametrize("goals", [3, 5])
def test_many_objectives_approach_the_simplex(goals):
    """Distances to the unit vectors: the best plans are their mixtures, whose decisions sum to one."""
    variables = [Real(f"x{axis}", -2, 2) for axis in range(goals)]
    problem = problem_of(variables, lambda x: ((x[:, None] - np.eye(goals)) ** 2).sum(axis=2), goals=goals)
    front = mopbnb(problem, 1_500)
    assert np.median(np.abs(front.plans.sum(axis=1) - 1)) < 0.25
    assert (front.values.min(axis=0) < 0.15).all()


@both_variants
@pytest.mark.parametrize("noise", [0, 0.2])
def test_limits_are_met(variant, noise):
    problem = problem_of(MIXED, lambda x: np.column_stack([tug(x), x[:, 0] - 1]), noise, limits=1)
    front = mopbnb(problem, 3_000, variant=variant)
    assert front.feasible
    assert 0.7 < front.plans[:, 0].max() <= 1 + noise / 4


@both_variants
@pytest.mark.parametrize("noise", [0, 0.05])
def test_impossible_limits_give_the_nearest_plans(variant, noise):
    problem = problem_of(MIXED, lambda x: np.column_stack([tug(x), 5 - x[:, 0]]), noise, limits=1)
    front = mopbnb(problem, 2_000, variant=variant)
    assert not front.feasible
    assert "met all the limits" in front.notes[0]
    assert (front.plans[:, 0] > 3.8).all()


@both_variants
def test_todays_plan_is_tried(variant):
    today = {"hours": 1.234, "staff": 3, "site": "c", "one": 2}
    needle = problem_of(MIXED, lambda x: tug(x) - 99 * (x[:, :1] == 1.234), start=today)
    assert mopbnb(needle, 1, variant=variant).plans.tolist() == [[1.234, 3, 2, 2]]


@both_variants
@pytest.mark.parametrize("noisy", [False, True])
def test_a_plateau_ends_with_one_plan(variant, noisy):
    problem = Problem(MIXED, ["a", "b"], lambda x, _: np.ones((len(x), 2)), noisy, True)
    assert mopbnb(problem, 300, variant=variant).values.tolist() == [[1, 1]]


@both_variants
def test_final_values_come_from_replications_that_the_search_never_saw(variant):
    calls = []
    inner = FONSECA.problem(2, 0.3)

    def simulate(x, seeds):
        calls.append(np.column_stack([x, seeds, inner.simulate(x, seeds)]))
        return calls[-1][:, 3:]

    front = mopbnb(Problem(inner.variables, inner.objectives, simulate, True, True), 4_000, variant=variant)
    log = np.vstack(calls)
    first_fresh = np.flatnonzero(log[:, 2] == log[-1, 2])[0]
    fresh = log[np.isin(log[:, 2], log[first_fresh:, 2])]
    assert not np.isin(log[:3_100, 2], fresh[:, 2]).any()
    for plan, value in zip(front.plans, front.values, strict=True):
        np.testing.assert_allclose(fresh[(fresh[:, :2] == plan).all(axis=1), 3:].mean(axis=0), value)


def test_heavy_noise_leaves_a_good_front_with_honest_margins():
    front = mopbnb(FONSECA.problem(2, 0.3), 20_000, seed=3)
    truth = fonseca_fleming(front.plans)
    assert moocore.hypervolume(truth, ref=1) > 0.85 * FONSECA_VOLUME
    assert (np.abs(front.values - truth) <= front.margins).mean() > 0.8


def test_the_published_rule_takes_its_printed_sample_size_and_says_what_limited_it():
    # Equation (5): ln(0.05 / 2) / ln(0.9) rounds up to 36 plans in each of two boxes.
    assert next(search("trade_off", Evaluator(FONSECA.problem(2), 50_000, 0), "2014")).evaluations == 72
    assert mopbnb(FONSECA.problem(2), 50_000, variant="2014").notes == ()
    assert mopbnb(FONSECA.problem(2), 100, variant="2014").notes == (CUT_SHORT,)
    noisy = FONSECA.problem(2, 0.3)
    assert CAPPED in mopbnb(noisy, 5_000, variant="2014").notes
    assert CAPPED not in mopbnb(noisy, 5_000, variant="2014", indifference=10).notes


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"variant": "2015"}, "variant"),
        ({"delta": 0.1}, "delta"),
        ({"variant": "2014", "speed": 1}, "speed"),
        ({"variant": "2014", "delta": 1}, "delta"),
        ({"variant": "2014", "alpha": "low"}, "alpha"),
        ({"variant": "2014", "replications": 1}, "replications"),
        ({"variant": "2014", "max_replications": 3}, "max_replications"),
        ({"variant": "2014", "indifference": -1}, "indifference"),
    ],
)
def test_bad_settings_are_refused_before_the_run(options, named):
    with pytest.raises(InputError, match=f"^{named}:"):
        search("trade_off", Evaluator(FONSECA.problem(2), 100, 0), options.pop("variant", None), **options)


def test_one_objective_is_refused():
    with pytest.raises(InputError, match="at least two"):
        search("trade_off", Evaluator(FUNCTIONS["sphere"].problem(2), 100, 0))
