"""Planning from today's staff: real hours short, floors at each site, whole steps and posts."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy import stats

from benchmarks.specialists import SEED, load, solve
from engine.errors import InputError
from models.question import Limit, Question
from models.specialists import curve
from models.specialists.frontier import fitting_demand
from models.specialists.scenario import hours_of, server_of

FLOORS = [Limit(output="site_cover", at_least=90), Limit(output="cover", at_least=100)]


def trust(coast=None, **changes):
    """One specialty at two sites, by the month. A post is 140 hours."""
    tables = {
        "specialties": [{"name": "Skin", "cost": 100}],
        "services": [
            {"clinic": "City", "specialty": "Skin", "average": 200, "spread": 40, "staffed": 280},
            {"clinic": "Coast", "specialty": "Skin", "average": 60, "spread": 25, "staffed": 42}
            | (coast or {}),
        ],
        "trips": [{"origin": "City", "destination": "Coast", "penalty": 90}],
    }
    return load("monthly", **tables | changes)


def fitted(scenario, plan):
    return scenario.network.score(scenario.staffing(plan), fitting_demand(scenario.network, SEED))


@cache
def default_frontier():
    scenario = load("monthly", draws=100)
    return scenario, solve(scenario, scenario.questions()[0], 3).plans


@pytest.mark.parametrize("pattern", ["Gamma", "Normal", "Weibull"])
def test_every_pattern_keeps_the_typed_average_and_spread(pattern):
    network = trust({"spread": 110}, distribution=pattern, draws=2000).network
    demand = network.draw_evenly(np.random.default_rng(0))[0]
    np.testing.assert_allclose(network.mean[0], [200, 60])
    np.testing.assert_allclose([demand.mean(axis=1), demand.std(axis=1)], [[200, 60], [40, 110]], rtol=0.02)


def test_editing_the_averages_moves_the_weibull_preset():
    rows = [row.model_dump() | {"average": 1.5 * row.average} for row in load("weibull").inputs.services]
    assert load("weibull", services=rows).network.mean.sum() == pytest.approx(sum(r["average"] for r in rows))
    assert load("weibull_as_printed").network.mean.sum() == pytest.approx(36_508, abs=1)


def test_the_shortfall_matches_the_gamma_formula_and_shows_what_cover_hides():
    def short(mean, spread, hours):
        return stats.gamma((mean / spread) ** 2, scale=spread**2 / mean).expect(lambda x: x - hours, lb=hours)

    scenario, truth = trust(), short(200, 40, 280) + short(60, 25, 42)
    result = fitted(scenario, scenario.today())
    assert (result["shortfall"], result["unstaffed"]) == pytest.approx((truth, 100 * truth / 260), rel=0.01)
    assert (result["cover"], result["site_cover"]) == pytest.approx((100 * 322 / 260, 70))


def test_hours_short_in_a_bad_period_are_unweighted():
    scenario = load("normal")
    staffing, demand = scenario.staffing(scenario.today()), fitting_demand(scenario.network, SEED)
    totals = np.maximum(demand - staffing.hours[..., None], 0).sum(axis=(0, 1))
    assert fitted(scenario, scenario.today())["hours_short"] == pytest.approx(np.sort(totals)[-50:].mean())


def test_the_frontier_is_on_the_steps_and_floors_and_marks_today_s_spend():
    scenario, plans = default_frontier()
    scores, today = [fitted(scenario, plan) for plan in plans], fitted(scenario, scenario.today())
    assert not any((scenario.staffing(plan).hours % 14).any() for plan in plans)
    assert all(score["site_cover"] >= 90 and score["cover"] >= 100 for score in scores)
    for more in (1, 1.05, 1.1):
        spare = [more * today["penalty"] - score["penalty"] for score in scores]
        assert any(0 <= money < 14 * 160 for money in spare)


@pytest.mark.parametrize("goal", ["shortfall", "hours_short"])
@pytest.mark.parametrize("budget", [27_000, 32_200, 40_000])
def test_the_solver_finds_the_best_plan_on_the_steps(goal, budget):
    scenario = trust(draws=200)
    demand, least = fitting_demand(scenario.network, SEED), np.inf
    hours = [*itertools.product(range(168, 400, 14), range(0, 150, 14))]
    for hub, (city, coast) in itertools.product(("City", "Coast"), hours):
        plan = {
            hours_of("Skin", "City"): city,
            hours_of("Skin", "Coast"): coast,
            server_of("Skin", "Coast"): hub,
        }
        score = scenario.network.score(scenario.staffing(scenario.today() | plan), demand)
        if score["penalty"] <= budget and score["site_cover"] >= 90 and score["cover"] >= 100:
            least = min(least, score[goal])
    question = Question(kind="best", goals=[goal], limits=[Limit(output="penalty", at_most=budget), *FLOORS])
    assert fitted(scenario, solve(scenario, question).plans[0])[goal] == pytest.approx(least)


@pytest.mark.parametrize("clusterings", [1, 100])
def test_a_site_too_small_for_its_floor_sends_its_patients_on(monkeypatch, clusterings):
    monkeypatch.setattr(curve, "_MOST_CLUSTERINGS", clusterings)
    scenario = trust({"capacity": 42})
    for plan in solve(scenario, scenario.questions()[0], 3).plans:
        assert plan[server_of("Skin", "Coast")] == "City" and fitted(scenario, plan)["site_cover"] >= 90


def test_today_is_typed_or_follows_the_demand():
    assert trust({"staffed": None}).today()[hours_of("Skin", "Coast")] == 70
    closed = trust({"staffed": 0}).today()
    assert (closed[server_of("Skin", "Coast")], closed[hours_of("Skin", "City")]) == ("City", 280)
    with pytest.raises(InputError, match="row 2: more hours are staffed today than the capacity"):
        trust({"capacity": 30})


def test_changes_name_the_sites_and_start_from_the_planner_s_today():
    scenario = trust()
    plan = scenario.today() | {hours_of("Skin", "City"): 238, hours_of("Skin", "Coast"): 84}
    assert scenario.changes(plan) == ["in Skin, add 0.3 posts at Coast, and take away 0.3 posts at City"]
    assert scenario.describe(plan) == "Skin: 1.7 posts at City and 0.6 at Coast"
    scenario.todays_plan = plan
    gathered = scenario.baselines()["Gather at the largest clinic"]
    assert scenario.changes(gathered | {hours_of("Skin", "City"): 308}) == [
        "move Skin, staff and patients, from Coast to City",
        "in Skin, take away 0.1 posts at City",
    ]
    scenario.todays_plan = gathered
    assert scenario.changes(plan)[0] == "start seeing Skin patients at Coast"


def test_a_specialty_that_loses_is_named():
    scenario = trust()
    plan = scenario.today() | {hours_of("Skin", "City"): 196}
    assert scenario.remarks(plan, {})[0].startswith("Skin loses by this plan")
    assert scenario.remarks(scenario.today(), {}) == []


def test_the_paper_s_question_is_told_that_it_can_starve_a_site():
    scenario = trust()
    assert not any(scenario.cautions(question) for question in scenario.questions())
    assert "starved" in scenario.cautions(scenario.original_question())[0]


def test_many_changes_have_a_gist_that_adds_up_the_posts():
    scenario = load("monthly")
    names = [hours_of(specialty, "Clinic 4") for specialty in scenario.network.specialties[:3]]
    plan = scenario.today() | {name: scenario.today()[name] + 14 for name in names}
    assert scenario.gist(plan) == ["add 0.3 posts in all at Clinic 4"]
    assert scenario.gist(scenario.today() | {names[0]: plan[names[0]]}) == []
