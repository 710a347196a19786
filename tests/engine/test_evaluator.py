import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import InputError, SimulationError, Stopped
from engine.evaluator import Evaluator, Execution
from engine.problem import Problem
from engine.seeds import FIRST_FRESH, FIRST_HELD_OUT, Seeds
from engine.variables import Integer, Real


class Counted:
    """Returns its plan and its seed, and counts its rows."""

    def __init__(self):
        self.rows = 0

    def __call__(self, plans, seeds):
        self.rows += len(plans)
        return np.column_stack([plans[:, 0], seeds])


class ListJournal:
    def __init__(self, entries=()):
        self.entries, self.place = list(entries), 0

    def replay(self, fingerprint):
        if self.place < len(self.entries) and self.entries[self.place][0] == fingerprint:
            self.place += 1
            return self.entries[self.place - 1][1].ravel()
        del self.entries[self.place :]
        return None

    def record(self, fingerprint, outputs):
        self.entries.append((fingerprint, outputs))
        self.place += 1


def evaluator_of(simulate, kind=Real, budget=10_000, seed=1, noisy=True, **execution):
    problem = Problem([kind("x", 0, 9)], ["plan", "seed"], simulate, noisy, vectorized=True)
    return Evaluator(problem, budget, seed, Execution(**execution))


def ask(evaluator, sizes):
    return np.vstack([evaluator.evaluate(evaluator.space.sample(evaluator.rng, size)) for size in sizes])


@given(st.integers(0, 2**63), st.sampled_from([0, FIRST_FRESH - 2500, FIRST_HELD_OUT, 2**32 - 5000]))
def test_no_two_replications_share_a_seed(study_seed, first):
    seeds = Seeds(study_seed)(np.arange(first, first + 5000))
    assert len(set(seeds.tolist())) == 5000
    assert seeds.max() < 2**32


def test_seeds_never_change_between_releases():
    assert Seeds(1)(np.array([0, 1, FIRST_FRESH])).tolist() == [3121850561, 299325156, 3345354655]


def test_plans_share_seeds_on_numbered_replications_and_never_on_fresh_ones():
    evaluator, plans = evaluator_of(Counted()), np.array([[1.0], [2.0]])
    common, fresh = evaluator.replicate(plans, np.arange(5))[..., 1], evaluator.replicate(plans, 5)[..., 1]
    assert np.array_equal(common[0], common[1])
    assert len({*common[0], *fresh.ravel()}) == 15


@given(st.lists(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), min_size=1), min_size=1))
def test_a_discrete_pair_is_simulated_and_charged_once(batches):
    evaluator = evaluator_of(counted := Counted(), Integer)
    for batch in map(np.array, batches):
        values = evaluator.evaluate(batch[:, :1], batch[:, 1])
        assert np.array_equal(values, np.column_stack([batch[:, 0], Seeds(1)(batch[:, 1])]))
    assert counted.rows == evaluator.evaluations == len({pair for batch in batches for pair in batch})


def test_the_budget_cannot_be_passed():
    evaluator = evaluator_of(counted := Counted(), budget=10)
    ask(evaluator, [7])
    with pytest.raises(RuntimeError, match="3 left"):
        ask(evaluator, [4])
    assert counted.rows == 7


@given(st.lists(st.integers(1, 300), min_size=1, max_size=6), st.integers(0, 600))
def test_an_interrupted_run_resumes_to_the_same_outputs_and_repeats_nothing(sizes, stop_at):
    def watch(evaluations):
        if evaluations >= stop_at:
            raise Stopped

    counted, journal = Counted(), ListJournal()
    try:
        ask(evaluator_of(counted, journal=journal, watch=watch), sizes)
    except Stopped:
        assert counted.rows < sum(sizes)
    resumed = ask(evaluator_of(counted, journal=ListJournal(journal.entries)), sizes)
    assert np.array_equal(resumed, ask(evaluator_of(Counted()), sizes))
    assert counted.rows == sum(sizes)


def test_the_journal_of_another_seed_is_not_believed():
    ask(evaluator_of(Counted(), journal=(journal := ListJournal())), [20, 20])
    other = ask(evaluator_of(Counted(), seed=2, journal=ListJournal(journal.entries)), [20, 20])
    assert np.array_equal(other, ask(evaluator_of(Counted(), seed=2), [20, 20]))


def test_a_simulation_that_writes_to_its_arguments_moves_nothing():
    def simulate(plans, seeds):
        plans[:] = 0
        return np.hstack([plans, plans])

    evaluator_of(simulate).evaluate(plans := np.ones((5, 1)))
    assert (plans == 1).all()


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("fault", "words"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: np.nan, "NaN for wait"), (sys.exit, "SystemExit")],
)
def test_a_failing_simulation_names_the_plan(vectorized, fault, words):
    def one(plan, seed):
        return fault() if plan["beds"] == 7 else 0.0

    simulate = (lambda x, seeds: [one({"beds": row[0]}, 0) for row in x]) if vectorized else one
    problem = Problem([Integer("beds", 0, 9)], ["wait"], simulate, vectorized=vectorized)
    with pytest.raises(SimulationError, match=f"{words}.* beds = 7 "):
        Evaluator(problem, 10, 0).evaluate(np.arange(10.0)[:, None])


@pytest.mark.parametrize("bad", [{"budget": 0}, {"budget": 2.5}, {"seed": -1}, {"workers": 0}])
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        evaluator_of(Counted(), **bad)
