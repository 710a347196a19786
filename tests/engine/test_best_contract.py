"""What every best-plan method promises."""

import os
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carebound import Choice, InputError, Integer, Problem, Real, minimize
from engine.errors import Stopped
from engine.estimates import intervals
from engine.evaluator import Evaluator, Execution
from engine.functions import FUNCTIONS, uniform_noise
from engine.methods import methods_of, search
from engine.parallel.workers import shut_down
from engine.space import Space
from tests.engine.test_evaluator import ListJournal

VARIABLES = [Real("a", -2, 3), Integer("n", -1, 9), Choice("c", ["x", "y", "z"]), Integer("one", 4, 4)]
SETTINGS = [
    *((method, {}) for method in methods_of("best")),
    *((method, {"replications": 3}) for method in methods_of("best") if method != "auto"),
    ("saphr", {"temperature": 500}),
    ("ipaphr", {"temperature": 500}),
]
every_setting = pytest.mark.parametrize(("method", "options"), SETTINGS, ids=str)
every_method = pytest.mark.parametrize("method", methods_of("best"))


def bowl(x):
    return (x[:, 0] - 1) ** 2 + np.abs(x[:, 1] - 3) + 2 * (x[:, 2] != 1)


def noisy_bowl(x, seeds):
    return np.column_stack([bowl(x) + uniform_noise(x, seeds)[:, 0] - 0.5, x[:, 0] - 0.5])


def mixed(simulate=noisy_bowl):
    start = {"a": -1.0, "n": 7, "c": "z", "one": 4}
    return Problem(VARIABLES, ["cost"], simulate, vectorized=True, constraints=["room"], start=start)


def answers(problem, method, options, seed=1, execution=None, budget=400):
    return [vars(it) for it in search("best", Evaluator(problem, budget, seed, execution), method, **options)]


@every_setting
def test_it_keeps_to_bounds_and_budget_and_resumes_to_the_same_answers(method, options):
    seen = []

    def watched(x, seeds):
        seen.extend(x)
        return noisy_bowl(x, seeds)

    whole = answers(mixed(watched), method, options)
    tried, space = np.array(seen), Space(VARIABLES)
    assert ((space.lower <= tried) & (tried <= space.upper)).all()
    assert (tried[:, 1:] == tried[:, 1:].round()).all()
    assert 360 <= len(tried) == whole[-1]["evaluations"] <= 400
    assert {(-1, 7, 2, 4), tuple(space.lower), tuple(space.upper)} <= set(map(tuple, tried))
    assert whole[0]["evaluations"] <= 8
    assert 15 <= len(whole) <= 100

    def stop_halfway(evaluations):
        if evaluations >= 200:
            raise Stopped

    journal = ListJournal()
    with pytest.raises(Stopped):
        answers(mixed(), method, options, execution=Execution(journal=journal, watch=stop_halfway))
    journal.place = 0
    seen.clear()
    assert answers(mixed(watched), method, options, execution=Execution(journal=journal)) == whole
    assert len(seen) <= 200


@pytest.fixture(scope="module")
def worker():
    """A worker that is up, since a search never waits for one."""

    def process(plan, seed):
        time.sleep(0.004)
        return os.getpid()

    evaluator = Evaluator(Problem([Real("x", 0, 1)], ["process"], process), 100_000, 0, Execution(workers=2))
    while (evaluator.evaluate(np.zeros((20, 1))) == os.getpid()).all():
        pass
    yield
    shut_down()


@every_method
def test_only_the_seed_changes_the_result(method, worker):
    def slow_enough_to_share(x, seeds):
        time.sleep(0.01 * len(x))
        return x[:, :2] + uniform_noise(x, seeds, 2)

    problem = mixed(slow_enough_to_share)
    quick = mixed(lambda x, seeds: x[:, :2] + uniform_noise(x, seeds, 2))
    alone = answers(quick, method, {}, budget=180)
    assert answers(quick, method, {}, seed=2, budget=180) != alone
    assert answers(problem, method, {}, execution=Execution(workers=2), budget=180) == alone


@every_method
def test_it_improves_on_today_within_the_constraint(method):
    best = minimize(mixed(), method, budget=600, seed=3)
    assert best.feasible
    assert best.plan["a"] <= 0.5
    # Today's plan costs 10, and the best feasible one 0.25.
    assert bowl(Space(VARIABLES).encode(best.plan)[None])[0] < 3


@every_method
def test_the_reported_value_comes_from_runs_that_did_not_choose_the_plan(method):
    calls = []

    def pure_noise(x, seeds):
        calls.extend(zip(seeds.tolist(), values := uniform_noise(x, seeds)[:, 0], strict=True))
        return values

    best = minimize(Problem([Real("a", 0, 1)], ["f"], pure_noise, vectorized=True), method, 300)
    (earlier, _), (seeds, values) = zip(*calls[:-30], strict=True), zip(*calls[-30:], strict=True)
    assert len(set(seeds) - set(earlier)) == 30
    assert best.value == pytest.approx(np.mean(values))
    assert best.margin == pytest.approx(intervals(np.reshape(values, (1, 30, 1))).margins.item())
    assert best.margin >= 2.045 * np.std(values, ddof=1) / 30**0.5


@every_method
def test_it_finds_a_corner_and_keeps_a_start_that_nothing_beats(method):
    variables = [Real("a", 0, 1), Real("b", 0, 1)]
    slope = Problem(variables, ["f"], lambda x, _: x[:, 0] - x[:, 1], False, True)
    assert minimize(slope, method, 200).plan == {"a": 0, "b": 1}
    start = {"a": 0.123, "b": 0.456}
    needle = Problem(variables, ["f"], lambda x, _: x[:, 0] != 0.123, False, True, start=start)
    assert minimize(needle, method, 200).plan == start


@every_method
def test_when_nothing_is_feasible_it_says_so_and_gives_the_nearest(method):
    problem = Problem(
        [Real("a", 0, 1)], ["f"], lambda x, _: np.hstack([x, 2 - x]), False, True, constraints=["g"]
    )
    best = minimize(problem, method, 150)
    assert (best.feasible, best.plan) == (False, {"a": 1})


@given(
    method=st.sampled_from(list(methods_of("best"))),
    kinds=st.lists(st.sampled_from([0, 1, 2, 5, -1, -3]), min_size=1, max_size=4),
    noisy=st.booleans(),
    flat=st.booleans(),
    budget=st.integers(1, 200),
)
def test_any_space_and_budget_is_either_refused_or_respected(method, kinds, noisy, flat, budget):
    variables = [
        Integer(f"v{at}", 1, kind)
        if kind > 0
        else Choice(f"v{at}", range(-kind))
        if kind
        else Real(f"v{at}", 0, 1)
        for at, kind in enumerate(kinds)
    ]
    problem = Problem(variables, ["f"], lambda x, _: x.sum(axis=1) * (not flat), noisy, True)
    try:
        results = search("best", Evaluator(problem, budget, 0), method)
    except InputError as error:
        assert "too small" in str(error)
        return
    *_, best = results
    assert 0 < best.evaluations <= budget
    assert best.value == pytest.approx(Space(variables).encode(best.plan).sum() * (not flat))


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        (mixed(), {"method": "simplex"}, "not one of auto, mod-pbnb"),
        (mixed(), {"method": "pso", "temperature": 1}, "choose one of saphr, ipaphr"),
        (mixed(), {"replications": 5}, "auto has no such option"),
        (mixed(), {"method": "saphr", "temperature": 0}, "temperature: 0 is not"),
        (mixed(), {"method": "qnp", "replications": 0.5}, "replications: 0.5"),
        (mixed(), {"method": "qnp", "replications": 50}, r"fewer replications, or use another method \(auto"),
        (mixed(), {"method": "cma-es", "noise_handling": True}, "choice such as c"),
        (FUNCTIONS["sphere"].problem(2), {"method": "pso", "replications": 2}, "no noise"),
        (FUNCTIONS["sphere"].problem(400), {"method": "cma-es"}, "use the method auto"),
        (FUNCTIONS["kursawe"].problem(3), {}, "mopbnb"),
    ],
)
def test_what_cannot_run_is_refused_before_the_run_with_a_mend(problem, settings, message):
    with pytest.raises(InputError, match=message):
        search("best", Evaluator(problem, 500, 0), settings.pop("method", None), **settings)
