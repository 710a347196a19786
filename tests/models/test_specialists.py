import itertools
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

from benchmarks.specialists import SEED, fresh_risk, load, solve
from engine.errors import InputError
from models.question import Limit, Question
from models.specialists import curve, frontier
from models.specialists.clusterings import every_clustering
from models.specialists.frontier import fitting_demand
from models.specialists.hours import PRICES, priced_shortfall
from models.specialists.network import tail_weights
from models.specialists.scenario import hours_of, server_of
from models.specialists.views import positions

TRADE_OFF = Question(kind="trade_off", goals=["penalty", "risk"])
DEMAND = {"A": (900, 200, None), "B": (300, 500, 450), "C": (400, 450, 700), "D": (200, 300, 0)}
TRIPS = {"AB": 2, "AC": 3, "BC": 0.5, "AD": 4, "CD": 1}


def small(clinics="ABC", specialties="x", **changes):
    tables = {
        "services": [
            dict(zip(("average", "spread", "capacity"), DEMAND[c], strict=True), clinic=c, specialty=s)
            for c in clinics
            for s in specialties
        ],
        "specialties": [
            {
                "name": s,
                "weight": n,
                "cost": 2 / n,
                "travel_factor": n,
                "threshold": 800,
                "unfamiliarity": 0.4,
            }
            for n, s in enumerate(specialties, start=1)
        ],
        "trips": [
            {"origin": pair[0], "destination": pair[1], "penalty": penalty}
            for pair, penalty in TRIPS.items()
            if set(pair) <= set(clinics)
        ],
    }
    return load("weibull", **tables | {"overlaps": [], "draws": 100} | changes)


def best(goal, **most):
    limits = [Limit(output=output, at_most=value) for output, value in most.items()]
    return Question(kind="best", goals=[goal], limits=limits)


def fitted(scenario, plan):
    return scenario.network.score(scenario.staffing(plan), fitting_demand(scenario.network, SEED))


def edited(table, rows, **cells):
    values = load("normal").inputs.model_dump()[table]
    for row in rows:
        values[row] |= cells
    return {table: values}


def brute_force(scenario, most_penalty):
    """The least risk: every valid choice of clinics, each with the textbook linear program for its hours."""
    network, space = scenario.network, scenario.space
    demand = fitting_demand(network, SEED)
    specialties, clinics, draws = demand.shape
    places, periods = specialties * clinics, specialties * draws
    # Variables: hours, shortfalls [specialty, clinic, draw], values at risk, excesses [specialty, draw].
    ones = np.ones((draws, 1))
    short = [
        np.kron(np.eye(places), ones),
        np.eye(places * draws),
        np.zeros((places * draws, specialties + periods)),
    ]
    summed = np.kron(np.eye(specialties), np.kron(np.ones((1, clinics)), np.eye(draws)))
    excess = [np.zeros((periods, places)), -summed, np.kron(np.eye(specialties), ones), np.eye(periods)]
    cost = np.pad(network.cost.repeat(clinics), (0, places * draws + specialties + periods))
    tail = network.weight.repeat(draws) / (network.worst_share * draws)
    objective = np.concatenate([np.zeros(places + places * draws), network.weight, tail])
    bounds = [(0, most) for most in network.capacity.flat] + [(0, None)] * (len(cost) - places)
    rows, least = np.vstack([-np.hstack(short), -np.hstack(excess), cost]), np.inf
    choices = [getattr(variable, "options", [0]) for variable in space.variables]
    for values in itertools.product(*choices):
        plan = dict(zip(space.names, values, strict=True))
        try:
            scenario.check_plan(plan)
        except InputError:
            continue
        served_by = scenario.staffing(plan).served_by
        loads = [
            demand[i, served_by[i] == hub].sum(axis=0) for i in range(specialties) for hub in range(clinics)
        ]
        left = most_penalty - scenario.simulate(plan, 0)["penalty"]
        if left >= 0:
            sides = np.concatenate([-np.ravel(loads), np.zeros(periods), [left]])
            least = min(least, linprog(objective, rows, sides, bounds=bounds).fun)
    return least


@pytest.mark.parametrize(
    ("clinics", "specialties", "distribution", "limit"),
    [("ABCD", "x", "Weibull", 6000), ("ABCD", "x", "Normal", 9000), ("ABC", "xy", "Weibull", 9000)],
)
def test_the_program_equals_brute_force(clinics, specialties, distribution, limit):
    scenario = small(clinics, specialties, distribution=distribution)
    solved = solve(scenario, best("risk", penalty=limit))
    scores, truth = fitted(scenario, solved.plans[0]), brute_force(scenario, limit)
    assert scores["penalty"] <= limit
    assert scores["risk"] == pytest.approx(truth, rel=0.002)
    assert solved.gaps[0] < 0.005


def test_a_search_cut_short_reports_a_gap_that_still_holds():
    scenario = small("ABCD")
    early = next(scenario.solver(best("risk", penalty=9000), {})(1, SEED))
    scores, kept = fitted(scenario, early.plans[0]), 1 - early.gaps[0]
    assert scores["risk"] > 1.05 * brute_force(scenario, 9000)
    assert brute_force(scenario, kept * scores["penalty"]) >= kept * scores["risk"]


def test_too_many_clusterings_are_searched_move_by_move_and_say_so(monkeypatch):
    scenario = small("ABCD")
    monkeypatch.setattr(curve, "_MOST_CLUSTERINGS", 1)
    solved = solve(scenario, best("risk", penalty=9000))
    assert fitted(scenario, solved.plans[0])["risk"] == pytest.approx(brute_force(scenario, 9000), rel=0.03)
    assert solved.gaps[0] > 0.01 and "too many ways" in solved.notes[-1]


def test_the_frontier_grows_point_by_point_and_repeats_from_its_seed(capfd):
    scenario = small("ABCD", "xy")
    steps = list(scenario.solver(scenario.original_question(), {})(6, SEED))
    assert [len(step.plans) for step in steps][-9:] == list(range(1, 10))
    assert (np.diff([step.progress for step in steps]) > 0).all() and steps[-1].progress == 1
    scores = [fitted(scenario, plan) for plan in steps[-1].plans]
    assert (np.diff([s["penalty"] for s in scores]) > 0).all() and (
        np.diff([s["risk"] for s in scores]) < 0
    ).all()
    assert min(s["cover"] for s in scores) >= 100 and max(steps[-1].gaps) < 0.005
    assert solve(scenario, scenario.original_question(), 6) == steps[-1]
    assert capfd.readouterr().out == ""


def test_whatever_the_solver_prints_stays_off_stdout(monkeypatch, capfd):
    milp = frontier.milp
    monkeypatch.setattr(frontier, "milp", lambda *a, **k: os.write(1, b"debugging") and milp(*a, **k))
    solve(small(), best("penalty"))
    os.write(1, b"ours")
    assert capfd.readouterr().out == "ours"


def test_fixed_decisions_and_ranges_are_honoured():
    scenario = small("ABCD")
    fixed = {server_of("x", "B"): "C", hours_of("x", "B"): 50.0}
    question = TRADE_OFF.model_copy(update={"ranges": {hours_of("x", "A"): (1000, 1200)}})
    plans = solve(scenario, question, 4, fixed).plans
    assert len(plans) >= 4
    for plan in plans:
        scenario.check_plan(plan)
        assert fixed.items() <= plan.items() and 1000 <= plan[hours_of("x", "A")] <= 1200


def test_a_limit_on_risk_holds_on_fresh_demand_without_waste():
    scenario = small(draws=400)
    risk, _ = fresh_risk(scenario, solve(scenario, best("penalty", risk=700)).plans[0], 1000)
    assert 600 < risk <= 700


def test_limits_that_no_plan_meets_give_the_nearest_plan():
    scenario = small("BC")
    question = TRADE_OFF.model_copy(update={"limits": [Limit(output="cover", at_least=500)]})
    assert scenario.staffing(solve(scenario, question).plans[0]).hours.tolist() == [[450, 700]]
    question.limits[:] = [Limit(output="cover", at_least=100), Limit(output="penalty", at_most=1)]
    assert [fitted(scenario, p)["penalty"] for p in solve(scenario, question).plans] == [
        pytest.approx(1400, 1e-4)
    ]


@pytest.mark.parametrize(
    "question",
    [best("travel"), best("risk", staffing=100), Question(kind="good_enough", goals=["risk"])],
)
def test_other_questions_are_left_to_the_general_search(question):
    assert small().solver(question, {}) is None


def test_risk_on_fresh_demand_matches_the_normal_formula():
    scenario = small("A", distribution="Normal", draws=2000)
    risk, _ = fresh_risk(scenario, scenario.today() | {hours_of("x", "A"): 1000})
    assert risk == pytest.approx(900 + 200 * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05 - 1000, rel=0.01)


def test_the_penalty_adds_up_as_by_hand():
    scenario = small("ABC", "xy", overlaps=[{"specialty": "y", "other": "x", "share": 10}])
    plan = scenario.today() | {server_of("y", "B"): "A"}
    plan |= {name: 100 for name in plan if "hours" in name}
    result = scenario.simulate(plan, 0)
    assert result["staffing"] == 300 * 2 + 300 * 1
    assert result["travel"] == pytest.approx(0.9 * 300 * 2 * 2)
    assert result["unfamiliarity"] == pytest.approx(0.4 * (1.1 * 900 - 800) + 0.4 * (0.9 * 1200 - 800))
    assert result["cover"] == pytest.approx(100 * 200 / (0.9 * 1600))
    assert "No patients are sent to the hours staffed for y at B." in scenario.remarks(plan, result)


@pytest.mark.parametrize("preset", ["monthly", "normal", "weibull", "weibull_as_printed"])
def test_expected_demand_is_the_mean_of_the_draws(preset):
    network, rng = load(preset).network, np.random.default_rng(0)
    drawn = np.mean([network.draw(rng) for _ in range(100)], axis=(0, 3))
    np.testing.assert_allclose(drawn, network.mean, rtol=0.03)
    np.testing.assert_allclose(network.draw_evenly(rng).mean(axis=2), network.mean, rtol=0.01)


def test_a_blank_weibull_fit_has_the_table_s_mean_and_spread():
    network = small().network
    fit = stats.weibull_min(network.demand.shape[0], scale=network.demand.scale[0])
    np.testing.assert_allclose([fit.mean(), fit.std()], [[900, 300, 400], [200, 500, 450]], rtol=1e-3)


def test_a_fractional_tail_takes_part_of_a_draw():
    values = np.arange(10.0)
    assert tail_weights(values, 0.25) @ values == pytest.approx((9 + 8 + 0.5 * 7) / 2.5)


@given(st.integers(0, 1000))
def test_priced_shortfall_is_the_least_over_all_hours(seed):
    rng = np.random.default_rng(seed)
    loads, weights = rng.integers(0, 20, (4, 6)).astype(float), rng.random(6) / 6
    low, high = np.sort(rng.integers(0, 25, (2, 4)), axis=0).astype(float)
    for own, least, most, values in zip(
        loads, low, high, priced_shortfall(loads, weights, low, high), strict=True
    ):
        hours = np.arange(least, most + 1)[:, None]
        costs = (np.maximum(own - hours, 0) @ weights)[:, None] + hours * PRICES
        np.testing.assert_allclose(values, costs.min(axis=0), atol=1e-9)


def test_clusterings_are_counted_by_the_idempotent_numbers():
    counts = [len(every_clustering(np.ones((n, n), bool), 10_000)) for n in range(1, 8)]
    assert counts == [1, 3, 10, 41, 196, 1057, 6322]


@given(st.integers(0, 1000))
def test_any_search_point_settles_to_a_valid_plan_that_then_stays(seed):
    scenario, rng = small("ABCD", "xy") if seed % 2 else load("normal"), np.random.default_rng(seed)
    space = scenario.space
    free, today = rng.random(space.dimension) < rng.choice([0.3, 0.7, 1]), space.encode(scenario.today())
    plans = scenario.settle(np.where(free, space.sample(rng, 5), today), free)
    assert (plans[:, ~free] == today[~free]).all() and (scenario.settle(plans, free) == plans).all()
    seeds = np.array([1, 2, 1, 3, 2], np.uint64)
    for row, own, together in zip(plans, seeds, scenario.simulate_many(plans, seeds), strict=True):
        scenario.check_plan(space.decode(row))
        assert list(scenario.simulate(space.decode(row), int(own)).values()) == together.tolist()


def test_typed_plans_are_refused_by_name():
    scenario = small()
    with pytest.raises(InputError, match="B can staff at most 450 hours of x"):
        scenario.check_plan(scenario.today() | {hours_of("x", "B"): 451})
    with pytest.raises(InputError, match="B sends its x patients to C, which sends its own to A"):
        scenario.check_plan(scenario.today() | {server_of("x", "B"): "C", server_of("x", "C"): "A"})


def test_today_s_plan_and_the_decisions_do_not_move_with_uncertain_inputs():
    usual, varied = load("normal"), load("weibull", demand_level=120, travel_level=80, worst_share=6)
    assert (usual.space.variables, usual.today()) == (varied.space.variables, varied.today())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"trips": []},
            "Oncology at Clinic 4 needs 1,758 hours on average, and no clinic within its reach",
        ),
        (
            edited("services", range(2, 21, 3), capacity=0),
            "Behavioural health at Clinic 1 needs .* more than 0",
        ),
        (
            edited("services", (0, 15), capacity=6500) | {"demand_level": 125},
            "Oncology at Clinic 1, .* 3 more needs .* only 23,500",
        ),
        (edited("services", [4], specialty="Oncology"), "row 5: Oncology at Clinic 2 is listed twice"),
        (edited("services", [4], specialty="Other"), "row 5: 'Other' is not in the table Specialties"),
        (edited("services", [0], shape=None), "row 1: give both the Weibull shape and scale"),
        (edited("services", [0], average=-1), "row 1, Average demand"),
        (edited("services", range(21), average=0, spread=0), "every average is zero"),
        (edited("trips", [2], origin="Elsewhere"), "row 3: 'Elsewhere' is not in the table Demand"),
        (edited("overlaps", [1], share=95), "shares of Behavioural health add up to more than 100%"),
    ],
)
def test_bad_inputs_name_the_place_and_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        load("normal", **changes)


def test_the_pictures_show_the_clusters_and_their_hours():
    scenario = small("ABCD")
    plan = scenario.today() | {server_of("x", "B"): "A", hours_of("x", "B"): 0}
    clusters, hours, _ = scenario.views(plan, 0)
    assert {(flow.origin, flow.destination) for flow in clusters.flows} == {("B", "A"), ("D", "C")}
    assert (hours.categories, hours.series[1].y.tolist()) == (["A", "C"], [1200, 600])
    a, b, c, _ = positions(scenario.network.distance)
    assert np.linalg.norm(b - c) < np.linalg.norm(a - b) < np.linalg.norm(a - c)
    assert len(small("A").views(small("A").today(), 0)) == 3


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_the_solver_gives_valid_plans_on_odd_networks(seed):
    rng = np.random.default_rng(seed)
    unit = rng.choice([0.01, 1, 1000])
    services = [
        {"clinic": "A", "specialty": "x", "average": 100 * unit, "spread": rng.choice([0, 90]) * unit}
    ]
    for clinic in "BC":
        average, spread, capacity = unit * rng.choice([0, 50]), rng.choice([0, 3]), unit * rng.choice([0, 60])
        row = {"average": average, "spread": spread * average, "capacity": capacity}
        services.append({"clinic": clinic, "specialty": rng.choice(["x", "x", "y"]).item(), **row})
    services.append({"clinic": "A", "specialty": "y", "average": 0, "spread": 0})
    changes = {
        "travel_level": rng.choice([0, 100]),
        "distribution": rng.choice(["Gamma", "Normal", "Weibull"]).item(),
    }
    scenario = small("ABC", "xy", services=services, **changes)
    fixed = {name: value for name, value in scenario.today().items() if rng.random() < 0.3}
    solved = solve(scenario, rng.choice([TRADE_OFF, *scenario.questions()[:2]]), 3, fixed)
    for plan, gap in zip(solved.plans, solved.gaps, strict=True):
        scenario.check_plan(plan)
        assert fixed.items() <= plan.items() and 0 <= gap < 0.02
        assert np.isfinite(list(scenario.simulate(plan, 0).values())).all()
    assert scenario.views(solved.plans[0], 0)
    for plan in scenario.baselines().values():
        scenario.check_plan(plan)
