"""What every PBnB variant promises, whatever the problem."""

import os
import re
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.levelset_cases import CASES, PLANE, Case, Truth, covers, sphere_level
from carebound.api import pbnb
from engine.errors import InputError, SimulationError
from engine.evaluator import Evaluator, Execution
from engine.functions import FUNCTIONS, sphere, uniform_noise
from engine.levelset import notes
from engine.methods import methods_of, search
from engine.parallel.workers import shut_down
from engine.problem import Problem
from engine.space import Space
from engine.variables import Choice, Integer, Real

every_variant = pytest.mark.parametrize("variant", methods_of("good_enough"))
SPHERE = FUNCTIONS["sphere"]
SHAPES = [
    sphere,
    lambda x: np.floor(x.sum(axis=1)),
    lambda x: np.sin(7 * x).sum(axis=1),
    lambda x: 0 * x[:, 0],
]


@st.composite
def problems(draw):
    variables = []
    for name in "abc"[: draw(st.integers(1, 3))]:
        low, span = draw(st.integers(-5, 5)), draw(st.integers(0, 12))
        kinds = [
            Real(name, low, low + span + 0.5),
            Integer(name, low, low + span),
            Choice(name, range(span + 1)),
        ]
        variables.append(draw(st.sampled_from(kinds)))
    shape, noise = draw(st.sampled_from(SHAPES)), draw(st.sampled_from([0, 1]))
    ceilings = draw(st.lists(st.integers(-6, 12), max_size=1))

    def simulate(x, seeds):
        means = np.column_stack([shape(x), *(x[:, 0] - ceiling for ceiling in ceilings)])
        return means + noise * (uniform_noise(x, seeds, means.shape[1]) - 0.5)

    return Problem(variables, ["f"], simulate, noise > 0, True, constraints=["limit"] * len(ceilings))


def parts(result):
    return result.maintained, result.pruned, result.undecided


def assert_partition(result, space):
    lower, upper, shares, iterations = (
        np.concatenate([getattr(boxes, field) for boxes in parts(result)])
        for field in ("lower", "upper", "shares", "iterations")
    )
    assert shares.sum() == pytest.approx(1)
    assert shares == pytest.approx(space.shares(lower, upper))
    assert (space.lower <= lower).all() and (lower <= upper).all() and (upper <= space.upper).all()
    assert (iterations <= result.iteration).all()
    plans = space.sample(np.random.default_rng(0), 100)[:, None]
    assert (((lower <= plans) & (plans <= upper)).all(axis=2).sum(axis=1) == 1).all()


def fingerprint(result):
    corners = [(boxes.lower.tobytes(), boxes.upper.tobytes()) for boxes in parts(result)]
    return corners, result.threshold_interval, result.guarantee, result.samples.values.tobytes()


@every_variant
@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    problem=problems(),
    budget=st.sampled_from([1, 2, 3, 30, 500, 4_000]) | st.integers(1, 8_000),
    delta=st.sampled_from([0.1, 0.001, 0.5, 0.99]),
    threshold=st.none() | st.integers(-2, 20),
)
def test_every_snapshot_partitions_the_space_within_the_budget(variant, problem, budget, delta, threshold):
    evaluator = Evaluator(problem, budget, 0)
    results = list(search("good_enough", evaluator, variant, delta=delta, threshold=threshold))
    assert results[-1].evaluations == evaluator.evaluations <= budget
    assert (np.diff([result.iteration for result in results]) > 0).all()
    for result in results:
        assert_partition(result, evaluator.space)
        assert result.threshold_interval[0] <= result.threshold_interval[1]
        assert result.guarantee is not None or result.notes
        assert len(result.samples.plans) == len(result.samples.values) > 0


@every_variant
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("noise", [0, 1])
def test_the_sphere_is_mapped_within_epsilon(variant, dimension, noise):
    problem, level = SPHERE.problem(dimension, noise), sphere_level(dimension)
    truth = Truth(problem, sphere, level, cells=256 if dimension == 2 else 64)
    settings = {"budget": 30_000}
    if variant != "audited":
        settings = {"budget": 150_000 * (4 if noise else 1), "max_replications": 4}
    for seed in range(2):
        result = pbnb(problem, seed=seed, variant=variant, **settings)
        assert max(truth.wrong(result)) <= 0.025
        assert result.maintained.share > 0.02 and result.pruned.share > 0.7
        assert covers(result, level)


@every_variant
def test_the_same_seed_gives_the_same_map_with_one_worker_or_two(variant, tmp_path):
    problem = SPHERE.problem(2, 1)

    def slow_until_shared(x, seeds):
        # A cheap simulation would never leave this process.
        (tmp_path / str(os.getpid())).touch()
        if len(list(tmp_path.glob("[0-9]*"))) < 2:
            time.sleep(0.002 * len(x))
        return problem.simulate(x, seeds)

    shared = replace(problem, simulate=slow_until_shared)
    one, two, other = (
        fingerprint(pbnb(job, budget=40_000, seed=seed, workers=workers, variant=variant))
        for job, seed, workers in ((problem, 1, 1), (shared, 1, 2), (problem, 2, 1))
    )
    shut_down()
    assert len(list(tmp_path.glob("[0-9]*"))) == 2
    assert one == two != other


@every_variant
def test_a_stopped_run_continues_to_the_same_map(variant):
    class Journal(dict):
        replay, record = dict.get, dict.__setitem__

    problem, journal = SPHERE.problem(2, 1), Journal()
    stopped = search("good_enough", Evaluator(problem, 100_000, 3, Execution(journal=journal)), variant)
    next(stopped), next(stopped)
    *_, resumed = search("good_enough", Evaluator(problem, 100_000, 3, Execution(journal=journal)), variant)
    assert fingerprint(resumed) == fingerprint(pbnb(problem, budget=100_000, seed=3, variant=variant))


@every_variant
def test_the_first_snapshot_comes_early_and_later_work_leaves_it_alone(variant):
    results = search("good_enough", Evaluator(SPHERE.problem(2), 20_000, 0), variant)
    first = next(results)
    before = fingerprint(first)
    list(results)
    assert first.evaluations <= 400 and first.guarantee is None
    assert fingerprint(first) == before


@every_variant
def test_a_plateau_that_holds_the_quantile_is_maintained_whole(variant):
    case = CASES["Plateaus"]
    result = pbnb(case.problem, budget=200_000, variant=variant)
    assert result.threshold_interval == (0, 0)
    assert result.maintained.share == pytest.approx(np.pi * 20 / 400, abs=0.025)


@every_variant
def test_a_fixed_target_maps_the_feasible_plans_that_meet_it(variant):
    case = Case(PLANE, lambda x: np.column_stack([sphere(x), -x[:, 0]]), constraints=1, threshold=64.0)
    result = pbnb(case.problem, budget=100_000, threshold=64, variant=variant)
    assert result.threshold_interval == (64, 64)
    assert result.maintained.share == pytest.approx(np.pi * 32 / 400, abs=0.03)
    assert result.maintained.lower[:, 0].min() > -0.2


@every_variant
def test_when_nothing_is_feasible_nothing_is_maintained_and_the_nearest_is_kept(variant):
    case = Case(PLANE, lambda x: np.column_stack([x[:, 0], 1 + sphere(x - 3)]), constraints=1)
    result = pbnb(case.problem, budget=10_000, variant=variant)
    assert len(result.maintained) == 0 and result.pruned.share > 0.95
    assert notes.NONE_FEASIBLE in result.notes
    assert result.samples.values[0, 1] < 3


@every_variant
def test_samples_are_thinned_but_keep_the_best_plan_seen(variant):
    seen = []

    def simulate(x, _):
        seen.append(sphere(x).min())
        return sphere(x)

    samples = pbnb(Problem(PLANE, ["f"], simulate, False, True), budget=30_000, variant=variant).samples
    assert 1_000 < len(samples.plans) <= 3_100
    assert samples.values[0, 0] == min(seen)
    assert samples.values[:, 0] == pytest.approx(sphere(samples.plans))
    assert np.histogram2d(*samples.plans.T, bins=4, range=[[-10, 10]] * 2)[0].min() > 0


@every_variant
def test_todays_plan_is_tried(variant):
    problem = replace(SPHERE.problem(2), start={"x1": 0, "x2": 0})
    assert pbnb(problem, budget=500, variant=variant).samples.plans[0].tolist() == [0, 0]


@every_variant
def test_250_decisions_end_within_the_budget(variant):
    problem = SPHERE.problem(250, 1, integers=125)
    result = pbnb(problem, budget=3_000, variant=variant)
    assert result.evaluations <= 3_000
    assert_partition(result, Space(problem.variables))


def test_a_failing_simulation_leaves_the_last_map():
    def simulate(x, _):
        return np.where(abs(sphere(x) - sphere_level(2)) < 0.01, np.nan, sphere(x))

    with pytest.raises(SimulationError, match="NaN") as caught:
        pbnb(Problem(PLANE, ["f"], simulate, False, True))
    assert_partition(caught.value.partial, Space(PLANE))


@pytest.mark.parametrize(
    "settings",
    [
        {"variant": "2020"},
        {"variant": ["2016"]},
        {"delta": 0},
        {"delta": 10},
        {"alpha": 1},
        {"alpha": "0.05"},
        {"epsilon": float("nan")},
        {"epsilon": True},
        {"threshold": float("inf")},
        {"resolution": 0.1},
        {"density": 100, "variant": "2013"},
        {"density": 0, "variant": "2016"},
        {"resolution": 2, "variant": "2016"},
        {"max_replications": 1, "variant": "2016"},
        {"indifference": -1, "variant": "2013"},
    ],
)
def test_a_bad_setting_is_refused_by_name_before_the_run(settings):
    with pytest.raises(InputError, match=f"^{next(iter(settings))}: "):
        search("good_enough", Evaluator(SPHERE.problem(2), 100, 0), settings.pop("variant", None), **settings)


def test_two_objectives_are_refused():
    with pytest.raises(InputError, match="one goal, not 2"):
        search("good_enough", Evaluator(FUNCTIONS["kursawe"].problem(2), 100, 0))


def test_notes_are_plain_sentences():
    sentences = [text for name, text in vars(notes).items() if name.isupper() and isinstance(text, str)]
    assert sentences and all(re.fullmatch(r"[A-Z][A-Za-z ,.]+\.", text) for text in sentences)
