import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carebound import Choice, Integer, Problem, Real, mopbnb
from engine.evaluator import Evaluator
from engine.functions import FUNCTIONS, fonseca_fleming
from engine.pareto.dominance import beaten, front_rows, leading_rows, spread_rows
from engine.pareto.entrants import Entrants
from engine.pareto.neighbours import sharpened
from engine.pareto.partition import Partition
from engine.space import Space

seeds = st.integers(0, 10_000)


@given(seeds, st.integers(2, 5))
def test_dominance_agrees_with_comparing_every_pair(seed, objectives):
    points, others = np.random.default_rng(seed).integers(0, 5, (2, 30, objectives)).astype(float)
    unbeaten = {tuple(p) for p in points if not any((q <= p).all() and (q < p).any() for q in points)}
    assert sorted(map(tuple, points[front_rows(points, objectives)])) == sorted(unbeaten)
    assert beaten(others, points).tolist() == [any((p <= other).all() for p in points) for other in others]


@given(seeds)
def test_leading_rows_are_the_fronts_peeled_one_by_one(seed):
    values = np.random.default_rng(seed).integers(-3, 4, (40, 3)).astype(float)
    left, peeled = np.arange(40), []
    while len(left):
        layer = front_rows(values[left], 2)
        peeled += left[layer].tolist()
        left = np.delete(left, layer)
    assert leading_rows(values, 2, 40).tolist() == peeled


def test_replications_asked_for_in_parts_give_the_same_means(monkeypatch):
    def raced():
        evaluator = Evaluator(FUNCTIONS["kursawe"].problem(3, 1.0), 10_000, 1)
        return Entrants.of(evaluator, evaluator.space.sample(evaluator.rng, 9), 8).doubled(evaluator, 2)

    whole = raced()
    monkeypatch.setattr("engine.pareto.entrants.RUNS_AT_ONCE", 20)
    parts = raced()
    for name in ("plans", "means", "half", "quarter", "errors"):
        assert getattr(parts, name) == pytest.approx(getattr(whole, name))


def test_a_front_past_its_limit_is_thinned_and_keeps_its_ends(monkeypatch):
    monkeypatch.setattr("engine.pareto.archive.MOST_KEPT", 25)
    problem = Problem([Real("x", 0, 1)], ["a", "b"], lambda plan, seed: (plan["x"], -plan["x"]), noisy=False)
    along = mopbnb(problem, 1_500).values[:, 0]
    assert (len(along), along[0], along[-1]) == (25, 0, 1)


def test_thinning_keeps_the_ends_and_evens_out_the_rest():
    along = np.linspace(0, 1, 500) ** 3
    kept = along[spread_rows(np.column_stack([along, 1 - along]), 21)]
    assert (len(kept), kept[0], kept[-1]) == (21, 0, 1)
    assert np.diff(kept).max() < 0.1


@given(seeds)
def test_the_boxes_always_partition_the_space(seed):
    rng = np.random.default_rng(seed)
    space = Space([Integer("a", -3, 7), Choice("b", ["x", "y", "z"]), Integer("c", 1, 5)])
    partition, every = Partition(space), space.enumerate()
    for iteration in range(5):
        partition.update(space.sample(rng, 4), iteration)
    partition.update(every, 5)
    boxes = partition.retained()
    homes = ((boxes.lower <= every[:, None]) & (every[:, None] <= boxes.upper)).all(axis=2)
    assert (homes.sum(axis=1) == 1).all()
    assert boxes.share == pytest.approx(1)


def test_the_variable_that_good_plans_agree_on_is_split_first():
    space = Space([Real("idle", 0, 1), Real("matters", 0, 1)])
    partition = Partition(space)
    partition.update(np.random.default_rng(0).random((50, 2)) * [1, 0.1], 1)
    assert partition.retained().upper.tolist() == [[1, 0.5]]


def test_doubling_entrants_equals_replicating_at_once():
    evaluator = Evaluator(FUNCTIONS["kursawe"].problem(3, 1), 1_000, 0)
    plans = evaluator.space.sample(evaluator.rng, 5)
    stepwise = Entrants.of(evaluator, plans, 4).doubled(evaluator, times=2)
    outputs = evaluator.replicate(plans, np.arange(16))
    np.testing.assert_allclose(stepwise.means, outputs.mean(axis=1))
    np.testing.assert_allclose(stepwise.quarter, outputs[:, :4].mean(axis=1))
    np.testing.assert_allclose(stepwise.moments.errors, outputs.std(axis=1, ddof=1) / 4)


def errors_before_and_after(problem, truth):
    evaluator = Evaluator(problem, 10_000, 0)
    entrants = Entrants.of(evaluator, evaluator.rng.uniform(-1, 1, (500, 2)), 4)
    estimates, _ = sharpened(evaluator.space, entrants, entrants[:0])
    return (entrants.means - truth(entrants.plans)).std(), (estimates - truth(entrants.plans)).std()


def test_neighbours_halve_the_error_on_a_smooth_surface():
    before, after = errors_before_and_after(FUNCTIONS["fonseca-fleming"].problem(2, 0.3), fonseca_fleming)
    assert after < before / 2


def test_neighbours_do_no_harm_when_plans_share_their_noise():
    def rough(x):
        return np.sin(200 * x)

    variables = [Real("a", -1, 1), Real("b", -1, 1)]
    shared = Problem(variables, ["f", "g"], lambda x, seeds: rough(x) + (seeds % 7)[:, None], True, True)
    assert errors_before_and_after(shared, rough)[1] < 1e-9
