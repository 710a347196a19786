"""Each published method learns where to simulate, which random search does not."""

import numpy as np
import pytest

from carebound import Integer, Problem, Real, minimize, mopbnb, pbnb
from engine.best import mod_pbnb
from engine.best.partition import Region
from engine.evaluator import Evaluator
from engine.functions import sphere, uniform_noise
from engine.methods import methods_of, search
from engine.space import Space

PLANE = [Real("a", -5, 5), Real("b", -5, 5)]
PUBLISHED = [name for name in methods_of("best") if name not in ("auto", "random")]


def watched(variables, goals, truth, noise=0.0):
    seen = []

    def simulate(x, seeds):
        seen.extend(x)
        return truth(x) + noise * uniform_noise(x, seeds, len(goals))

    return Problem(variables, goals, simulate, noise > 0, True), seen


def late_share(seen, near):
    """Of the last third of the runs."""
    return near(np.array(seen[-len(seen) // 3 :])).mean()


def bowl(x):
    return sphere(x - 1.3)[:, None]


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_best_plan_method_ends_nearer_the_bottom_than_random_search_can_expect(method):
    budget = {"mod-pbnb": 5_000, "ocba-lookahead": 1_000}.get(method, 600)
    values = [minimize(watched(PLANE, ["f"], bowl)[0], method, budget, seed).value for seed in range(4)]
    # The least of n uniform plans has a mean of 100 / πn.
    assert np.mean(values) < 0.5 * 100 / (np.pi * budget)


def test_random_search_does_as_that_formula_says():
    values = [minimize(watched(PLANE, ["f"], bowl)[0], "random", 500, seed).value for seed in range(40)]
    assert np.mean(values) == pytest.approx(100 / (np.pi * 500), rel=0.35)


def test_mod_pbnb_does_not_cut_a_box_that_awaits_pruning():
    space, rng = Space(PLANE), np.random.default_rng(0)
    region = Region.whole(space).adding(space.sample(rng, 20), np.arange(20.0))
    trials = Evaluator(watched(PLANE, ["f"], bowl)[0], 1, 0)
    assert len(mod_pbnb._branch(trials, region, low=-2, high=-1)) == 1
    assert len(mod_pbnb._branch(trials, region, low=5, high=9)) == 4


@pytest.mark.parametrize("variant", ["2013", "2016"])
def test_pbnb_ends_by_sampling_the_edge_of_the_level_set(variant):
    problem, seen = watched(PLANE, ["f"], bowl)
    pbnb(problem, epsilon=0.1, budget=30_000, variant=variant)
    # This ring is a tenth of the plane.
    assert late_share(seen, lambda x: abs(bowl(x) * np.pi - 10) < 5) > 2 * 0.1


def test_mopbnb_ends_by_sampling_near_the_front():
    problem, seen = watched(
        PLANE, ["f", "g"], lambda x: np.column_stack([sphere(x - np.array([end, 0])) for end in (-2, 2)])
    )
    mopbnb(problem, 10_000, variant="2014")
    # This strip is 6% of the plane.
    assert late_share(seen, lambda x: (abs(x) < [3, 0.5]).all(axis=1)) > 0.5


@pytest.mark.parametrize("method", methods_of("shortlist"))
def test_a_shortlist_spends_its_later_runs_on_the_contenders(method):
    problem, seen = watched([Integer("n", 0, 49)], ["f"], lambda x: 10 + x, noise=6)
    evaluator = Evaluator(problem, 2_000, 0)
    list(search("shortlist", evaluator, method, candidates=evaluator.space.enumerate(), top=3))
    assert late_share(seen, lambda x: x < 10) > 0.7
