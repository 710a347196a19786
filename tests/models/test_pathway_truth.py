"""The pathway against formulas, other simulators and a published study."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks import pathway_peers as peers
from benchmarks.pathway_peers import errors_apart, replicate
from models.pathway.inputs import PathwayInputs
from models.pathway.scenario import Pathway


def one_step(count, arrivals, days=365, tables=None, **step):
    """Arrivals are given by the hour."""
    return pathway(
        days=days,
        resources=[{"name": "R", "count": count}],
        groups=[{"name": "G", "arrivals": 24 * arrivals, "first_step": "S"}],
        steps=[{"name": "S", "resource": "R", "shape": "exponential"} | step],
        **tables or {},
    )


def pathway(**tables):
    return Pathway(PathwayInputs(**tables))


def assert_mean(runs, truth, precision=0.03):
    """Within sampling error, and that error is small enough to tell."""
    error = runs.std(ddof=1) / len(runs) ** 0.5
    assert abs(runs.mean() - truth) <= 3.5 * error + 1e-9
    assert error <= precision * truth


def erlang_b(servers, load):
    return stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)


def erlang_c(servers, load):
    return erlang_b(servers, load) / (1 - load / servers * (1 - erlang_b(servers, load)))


@pytest.mark.parametrize("shape", ["exponential", "lognormal", "gamma", "fixed"])
def test_patients_are_turned_away_as_erlang_b_says_whatever_the_shape(shape):
    runs = replicate(one_step(26, 5.5 / 24, mean=110, variation=120, shape=shape, when_full="leave"), 60)
    load = 5.5 / 24 * 110
    assert_mean(runs["turned_away"], 100 * erlang_b(26, load))
    assert_mean(runs["occupancy"], 100 * load * (1 - erlang_b(26, load)) / 26)
    assert_mean(runs["time_in_system"], 110)
    assert np.allclose(runs["within_target"], 100 - runs["turned_away"]) and not runs["wait"].any()


def test_waits_are_erlang_c_s():
    runs, chance = replicate(one_step(5, 1, mean=4), 60), erlang_c(5, 4)
    drain = 5 / 4 - 1
    assert_mean(runs["delayed"], 100 * chance)
    assert_mean(runs["wait"], chance / drain)
    assert_mean(runs["within_target"], 100 * (1 - chance * math.exp(-4 * drain)))
    assert_mean(runs["wait_90"], math.log(10 * chance) / drain)
    assert_mean(runs["waiting_at_end"], chance / drain, precision=0.3)


def test_a_network_with_feedback_is_jackson_s():
    scenario = peers.feedback(40).ours
    runs, first = replicate(scenario, 40), 8 / (1 - 0.5 * 0.3)
    total = 0
    for step, servers, rate, mean in (("S1", 3, first, 0.25), ("S2", 2, first / 2, 0.3)):
        wait = erlang_c(servers, rate * mean) / (servers / mean - rate)
        assert_mean(runs[f"wait_at_{step}"], wait)
        total += rate / 8 * (wait + mean)
    assert_mean(runs["time_in_system"], total)
    assert scenario.roster.wanted(scenario.roster.today) == pytest.approx([first * 0.25, first * 0.15])


def test_priorities_give_cobham_s_waits():
    classes = [("A", 0.2, 1.0, 50), ("B", 0.3, 0.5, 100), ("C", 0.2, 2.0, 30)]
    scenario = pathway(
        days=1_000,
        resources=[{"name": "R"}],
        steps=[{"name": "S", "resource": "R", "mean": 1, "shape": "gamma"}],
        groups=[
            {"name": name, "arrivals": 24 * rate, "first_step": "S", "priority": 3 * place + 1}
            for place, (name, rate, *_) in enumerate(classes)
        ],
        durations=[
            {"step": "S", "group": name, "mean": mean, "variation": cv} for name, _, mean, cv in classes
        ],
    )
    runs, ahead = replicate(scenario, 30), 0
    residual = sum(rate * mean**2 * (1 + (cv / 100) ** 2) / 2 for _, rate, mean, cv in classes)
    for name, rate, mean, _ in classes:
        assert_mean(runs[f"wait_of_{name}"], residual / (1 - ahead) / (1 - ahead - rate * mean))
        ahead += rate * mean


def test_giving_up_at_random_is_erlang_a():
    # With patience as long as service, the number present is Poisson, as with unlimited servers.
    runs, present = replicate(one_step(3, 1, mean=4, patience=4, patience_varies=True), 20), np.arange(60)
    queue = stats.poisson.pmf(present, 4) @ np.maximum(present - 3, 0)
    assert_mean(runs["wait"], queue)
    assert_mean(runs["gave_up"], 100 * queue / 4)


def test_outliers_fill_a_second_ward_as_two_erlang_b_systems_do():
    scenario = pathway(
        resources=[{"name": "A", "count": 4}, {"name": "B", "count": 2}],
        groups=[{"name": "G", "arrivals": 24, "first_step": "S"}],
        steps=[
            {
                "name": "S",
                "resource": "A",
                "overflow": "B",
                "mean": 4,
                "shape": "exponential",
                "when_full": "leave",
            }
        ],
    )
    runs = replicate(scenario, 20)
    assert_mean(runs["turned_away"], 100 * erlang_b(6, 4))
    assert_mean(runs["outliers"], 100 * (erlang_b(4, 4) - erlang_b(6, 4)))


def test_a_place_kept_across_steps_is_one_long_visit():
    scenario = pathway(
        resources=[{"name": "Room"}, {"name": "Nurse", "count": 9}],
        groups=[{"name": "G", "arrivals": 6, "first_step": "A"}],
        steps=[
            {"name": "A", "resource": "Room", "also": "Nurse", "mean": 1, "shape": "fixed"},
            {"name": "B", "mean": 1, "shape": "exponential", "keeps_place": True},
            {
                "name": "C",
                "resource": "Nurse",
                "also": "Room",
                "mean": 0.5,
                "shape": "fixed",
                "keeps_place": True,
            },
        ],
        routes=[{"step": "A", "to": "B"}, {"step": "B", "to": "C"}],
    )
    runs = replicate(scenario, 60)
    # Pollaczek and Khinchine's wait, for a visit of mean 2.5 and variance 1.
    assert_mean(runs["wait"], 0.25 * (2.5**2 + 1) / (2 * (1 - 0.25 * 2.5)))
    assert_mean(runs["occupancy_of_Nurse"], 100 * 0.25 * 1.5 / 9)
    assert scenario.roster.wanted(scenario.roster.today) == pytest.approx([0.625, 0.375])


def test_occupancy_follows_arrivals_that_vary_by_hour_weekday_and_month():
    patterns = {
        "hours": [{"hour": 8, "level": 3}, {"hour": 20, "level": 1}],
        "weekdays": [{"days": "Sat-Sun", "level": 40}],
        "months": [{"month": 2, "level": 150}],
        "start_date": "2027-01-28",
    }
    scenario = one_step(500, 4, 8, patterns, mean=10, shape="lognormal", variation=80)
    times = np.arange(0.25, 8, 0.75)
    census = np.array([scenario.history(scenario.today(), seed).occupancy(times, "R") for seed in range(150)])
    ago = np.arange(0.05, 200, 0.1)
    staying = stats.lognorm(math.log(1.64) ** 0.5, scale=10 / 1.64**0.5).sf(ago)
    for time, counts in zip(times, census.T, strict=True):
        day, hour = np.divmod(24 * time - ago, 24)
        rate = np.where((hour >= 8) & (hour < 20), 6, 2) * np.where((day + 3) % 7 >= 5, 0.4, 1)
        assert_mean(counts, 0.1 * (rate * np.where(day >= 4, 1.5, 1)) @ staying)


def test_busy_spells_have_the_spread_and_memory_asked_for():
    scenario = one_step(1, 2, 6_000, {"busy_spells": 20, "spell_days": 5, "daily_variation": 10}, mean=0)
    daily = scenario.history(scenario.today(), 1).arrivals(np.arange(6_001))
    assert daily.mean() == pytest.approx(48, rel=0.03)
    assert daily.var() == pytest.approx(48 + 48**2 * (1.04 * 1.01 - 1), rel=0.1)
    assert np.cov(daily[5:], daily[:-5])[0, 1] == pytest.approx(48**2 * (1.04 ** math.exp(-1) - 1), rel=0.25)


@pytest.mark.parametrize("shape", ["exponential", "lognormal", "gamma", "fixed", "observed"])
def test_today_s_patients_leave_as_those_of_a_steady_state_would(shape):
    tables = {
        "start": "today",
        "present": [{"step": "S", "patients": 20_000, "state": "started"}],
        "quantiles": [{"step": "S", "percentile": p, "time": t} for p, t in ((50, 2), (90, 9))],
    }
    scenario = one_step(1, 0, 1, tables, mean=10, variation=70, shape=shape)
    run, spread = scenario.history(scenario.today(), 1), scenario.roster.flows.laws[0][0].spread
    assert_mean(24 * run.ended, 10 * (1 + spread**2) / 2)


def test_observed_times_keep_their_percentiles_and_take_the_step_s_average():
    points = [{"step": "S", "percentile": p, "time": t} for p, t in ((50, 2), (90, 6), (100, 16))]
    scenario = one_step(999, 5, 200, {"quantiles": points}, mean=6.4, shape="observed")
    run = scenario.history(scenario.today(), 1)
    assert_mean(24 * (run.ended - run.started), 6.4)
    assert np.percentile(24 * (run.ended - run.started), [50, 90]) == pytest.approx([4, 12], rel=0.05)


def test_a_list_is_cleared_at_the_rate_of_the_slots_that_are_not_missed():
    tables = {
        "time_unit": "weeks",
        "target": 18,
        "start": "today",
        "present": [{"step": "S", "patients": 1_000, "waited_from": 0, "waited_to": 20}],
    }
    scenario = one_step(1, 0, 70, tables, mean=0, no_shows=20)
    scenario = pathway(**dict(scenario.inputs) | {"resources": [{"name": "R", "count": 52, "kind": "slots"}]})
    runs = replicate(scenario, 20)
    assert_mean(runs["waiting_at_end"], 1_000 - 520 * 0.8)
    # The longest waiters go first. Those who had waited under 8 weeks are still within 18.
    assert_mean(runs["list_within_target"], 100 * 400 / (1_000 - 520 * 0.8))
    assert runs["occupancy"].mean() == pytest.approx(100, abs=0.5)


@pytest.mark.parametrize("name", peers.TWINS)
def test_ciw_agrees(name):
    twin = peers.TWINS[name]
    ours, records = replicate(twin.ours, 100), [twin.in_ciw(seed) for seed in range(6)]
    for output, figure in twin.figures.items():
        assert abs(errors_apart(ours[output], np.array(list(map(figure, records))))) < 3.5, output


def test_treat_sim_agrees_where_its_arrivals_are_level():
    ours, theirs = peers.centre_in_carebound(200, flat=True), peers.centre_in_treat_sim(40, flat=True)
    for name in ours:
        assert abs(errors_apart(ours[name], theirs[name])) < 3.5, name


@pytest.mark.parametrize("unit", peers.STROKE_DELAYS)
def test_the_stroke_study_s_chances_of_delay_are_met(unit):
    for beds, published in peers.STROKE_DELAYS[unit].items():
        assert peers.stroke_delay(unit, beds, 40) == pytest.approx(published, abs=0.015), beds
