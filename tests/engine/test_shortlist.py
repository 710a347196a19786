import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from engine.errors import InputError
from engine.evaluator import Evaluator
from engine.methods import methods_of, search
from engine.problem import Problem
from engine.seeds import Seeds
from engine.shortlist.bootcomp import BootComp, Rules
from engine.shortlist.bootstrap import chances_of_closeness, chances_of_meeting
from engine.shortlist.ocba import allocate
from engine.shortlist.stages import LEAST_ADDED
from engine.variables import Integer

LIMIT = "Transfers at most 50"


def table_problem(goals, excess=None, spread=1.0, common=False, noisy=True):
    """Design i has mean goals[i], and a limit that it exceeds by excess[i]. Noise is normal."""
    means = np.array([goals] if excess is None else [goals, excess], dtype=float).T

    def simulate(plans, seeds):
        designs = plans[:, 0].astype(int)
        keys = seeds[:, None] + (0 if common else 1_000_003 * designs[:, None].astype(np.uint64))
        bits = Seeds(0)(keys + 7919 * np.arange(means.shape[1], dtype=np.uint64))
        return means[designs] + spread * ndtri((bits + 0.5) / 2**32)

    limits = [] if excess is None else [LIMIT]
    variables = [Integer("design", 0, len(means) - 1)]
    return Problem(variables, ["goal"], simulate, noisy, vectorized=True, constraints=limits)


def run(problem, budget=2_000, seed=0, **options):
    evaluator = Evaluator(problem, budget, seed)
    return list(
        search(
            "shortlist",
            evaluator,
            options.pop("method", None),
            candidates=evaluator.space.enumerate(),
            **options,
        )
    )


def every_resample(count):
    return np.array(list(itertools.product(range(count), repeat=count)))


def test_chance_of_meeting_limits_together_equals_enumeration():
    excess = np.random.default_rng(1).normal(-0.2, 1, (6, 5, 2))
    met = excess[:, every_resample(5)].mean(axis=2) <= 0
    together, singly = chances_of_meeting(excess, 40_000, np.random.default_rng(2))
    assert together == pytest.approx(met.all(axis=2).mean(axis=1), abs=0.01)
    assert singly == pytest.approx(met.mean(axis=1), abs=0.01)


def test_chance_of_being_close_together_equals_enumeration():
    goals = np.random.default_rng(3).normal(10, 1, (6, 5))
    goals = goals[np.argsort(goals.mean(axis=1))]
    gaps = (goals - goals[0])[:, every_resample(5)].mean(axis=2)
    close = gaps <= 0.15 * goals[0].mean()
    together, rivalling = chances_of_closeness(goals, 0.15, 40_000, np.random.default_rng(4))
    assert together == pytest.approx([close[: n + 1].all(axis=0).mean() for n in range(6)], abs=0.01)
    assert rivalling == pytest.approx((gaps <= 0).mean(axis=1), abs=0.01)


def test_a_missing_value_is_left_out_and_is_not_zero():
    excess = np.array([[[1.0], [1.0], [np.nan]] + [[1.0]] * 7, [[-1.0], [np.nan]] + [[-1.0]] * 8])
    assert chances_of_meeting(excess, 1_000, np.random.default_rng(0))[0].tolist() == [0, 1]
    goals = np.array([[10.0] * 10, [11.0] * 9 + [np.nan]])
    assert chances_of_closeness(goals, 0.095, 1_000, np.random.default_rng(0))[0].tolist() == [1, 0]


def test_common_random_numbers_survive_the_resampling():
    # The noise is a hundred times the gaps, but it is the same for every design.
    answer = run(table_problem([1000, 1010, 1040, 1100], spread=1000, common=True), 4_000)[-1]
    assert answer.chosen.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("goals", "wanted"),
    [([100, 102, 110, 200], [0, 1]), ([-100, -98, -90, 0], [0, 1]), ([0, 0, 0.5, 3], [0, 1])],
)
def test_the_tolerance_works_for_any_sign_of_the_best_mean(goals, wanted):
    assert run(table_problem(goals, spread=0.0))[-1].chosen.tolist() == wanted


def test_a_design_that_might_be_the_best_reaches_stage_two():
    winners = [run(table_problem([0.3, 0.0, 0.3, 0.3, 3]), 3_000, seed, first_stage=10) for seed in range(10)]
    assert sum(answers[-1].chosen[0] == 1 for answers in winners) >= 9


def test_each_fallen_design_is_told_why():
    problem = table_problem([10, 5, 10.2, 11.5, 20], [-1, 1, -1, -1, -1], spread=0.01)
    answer = run(problem)[-1]
    assert answer.reasons == (
        "",
        f"Misses the limit: {LIMIT}",
        "",
        "More than 5% behind the best",
        "More than 30% behind the best",
    )
    assert [count for _, count in answer.steps] == [5, 4, 3, 3, 2]
    assert answer.replications[1] < answer.replications[0]


def test_designs_come_back_when_stage_two_leaves_nothing():
    # Design 0 looks feasible in stage 1 only. Designs 1 to 14 are far behind it, and close to each other.
    outputs = np.zeros((16, 40, 2))
    outputs[:, :, 0] = np.array([1, *np.linspace(10, 10.2, 14), 30])[:, None]
    outputs[:, :, 1] = -1
    outputs[0, 10:, 1] = 5
    procedure = BootComp(outputs[:, :10], [LIMIT], Rules(), np.random.default_rng(0))
    assert procedure.shortlist.tolist() == [0]
    while len(procedure.waiting):
        procedure.judge(outputs[procedure.waiting])
    assert procedure.final.tolist() == list(range(1, 15))
    assert "another look at 14 plans" in procedure.notes()[0]


def test_a_better_design_that_stage_one_doubted_gets_another_look():
    # Design 1 is within its limit, but by too little for ten replications to show it every time.
    problem = table_problem([20, 10], [-5, -0.3])
    answers = [run(problem, 1_000, seed, first_stage=10)[-1] for seed in range(8)]
    assert all(answer.chosen.tolist() == [1] for answer in answers)
    assert any("might match or beat the best" in note for answer in answers for note in answer.notes)


@pytest.mark.parametrize("method", methods_of("shortlist"))
def test_when_nothing_qualifies_the_nearest_are_shown(method):
    answer = run(table_problem([1, 2, 3, 4], [9, 5, 3, 7], spread=0.1), method=method, top=2)[-1]
    assert not answer.feasible
    assert answer.chosen.tolist() == [2, 1]
    assert "no plan" in answer.statement.lower()


@pytest.mark.parametrize("common", [False, True])
@pytest.mark.parametrize(
    "options", [{"method": "ocba-m"}, {"first_tolerance": 0.6, "first_confidence": 0.8, "tolerance": 0.3}]
)
def test_the_three_largest_of_ten_designs_are_found(options, common):
    problem = table_problem(-np.arange(1, 11), common=common)
    for seed in range(3):
        assert run(problem, 600, seed, top=3, first_stage=20, **options)[-1].chosen.tolist() == [9, 8, 7]


def test_ocba_follows_its_published_ratios():
    added = allocate(np.array([1.0, 2.0, 4.0]), np.array([10, 10, 10]), 2_070)
    assert (added + 10).tolist() == [1_600, 400, 100]


def test_ocba_spends_on_the_designs_at_the_line_and_honours_limits():
    problem = table_problem([0, 1, 5, 5.3, 12, -9], [-9, -9, -9, -9, -9, 9])
    answer = run(problem, method="ocba-m", top=3, first_stage=10)[-1]
    assert answer.chosen.tolist() == [0, 1, 2]
    assert answer.replications[[2, 3]].min() > 5 * answer.replications[[0, 1, 4, 5]].max()


def test_ocba_admits_when_designs_tie():
    answer = run(table_problem([1] * 8, common=True), method="ocba-m", top=3)[-1]
    assert "too close to call" in answer.statement


@given(
    designs=st.lists(st.tuples(st.integers(-3, 3), st.floats(-1, 0.5)), min_size=1, max_size=25),
    spare=st.integers(0, 400),
    method=st.sampled_from(list(methods_of("shortlist"))),
    spread=st.sampled_from([0.0, 1.0]),
    top=st.integers(1, 4),
)
def test_every_answer_is_valid_and_within_budget(designs, spare, method, spread, top):
    problem = table_problem(*zip(*designs, strict=True), spread=spread)
    budget = 5 * len(designs) + LEAST_ADDED * min(len(designs), 10) + spare
    answers = run(problem, budget, method=method, top=top)
    for answer in answers:
        assert 1 <= len(answer.chosen) <= top
        assert answer.replications.sum() == answer.evaluations <= budget
        assert (np.isnan(answer.values[:, 0]) == (answer.replications == 0)).all()
        assert bool(answer.statement) == (answer is answers[-1])
    assert (np.diff([answer.progress for answer in answers]) >= 0).all()
    last = answers[-1]
    assert last.reasons.count("") == last.steps[-1][1]
    assert all((last.reasons[index] == "") == last.feasible for index in last.chosen)
    assert run(problem, budget, method=method, top=top)[-1].reasons == last.reasons


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "bootcomp, ocba-m"),
        ({"beta": 0.1}, "beta: bootcomp has no such option"),
        ({"method": "ocba-m", "tolerance": 0.1}, "tolerance: ocba-m has no such"),
        ({"confidence": 95}, "For 95%, give 0.95"),
        ({"tolerance": "wide"}, "tolerance"),
        ({"top": 0}, "top"),
        ({"first_stage": 2}, "first_stage"),
        ({"first_stage": 100}, "at least 1,100"),
    ],
)
def test_bad_settings_are_refused_before_any_simulation(options, message):
    evaluator = Evaluator(table_problem(range(10)), 500, 0)
    with pytest.raises(InputError, match=message):
        search(
            "shortlist",
            evaluator,
            options.pop("method", None),
            candidates=evaluator.space.enumerate(),
            **options,
        )


def test_unsuitable_problems_are_refused():
    with pytest.raises(InputError, match="chance"):
        run(table_problem([1, 2], noisy=False))
    with pytest.raises(InputError, match="at least one plan"):
        search("shortlist", Evaluator(table_problem([1, 2]), 500, 0), candidates=np.empty((0, 1)))
