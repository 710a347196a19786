import datetime
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.campaign import (
    CLINIC_PLANS,
    REAL_DAYS_IN_LAB,
    TABLE_3_3,
    TABLE_3_4,
    bands_at_counts,
    days_in_lab,
    means,
    preset,
)
from engine.errors import InputError
from models.campaign.costs import plates_within
from models.campaign.draws import draw as draw_people
from models.campaign.forecast import ARRIVED, BACKLOG
from models.campaign.inputs import CampaignInputs
from models.campaign.plans import BY_APPOINTMENT
from models.campaign.replication import Replication
from models.campaign.scenario import Campaign
from models.campaign.setup import CLINIC_DECISIONS, PLATES
from models.inputs import declared, shipped_rows, validate
from models.presets import presets

START = datetime.date(2011, 9, 26)
ALL_FREE = np.ones(12, bool)


def build(**inputs):
    return Campaign(validate(CampaignInputs, inputs))


def count(day, arrived, processed):
    return {"date": START + datetime.timedelta(day), "arrived": arrived, "processed": processed}


def outputs(scenario, runs=1, **changes):
    return {it.name: means(scenario, [changes], it.name, runs)[0] for it in scenario.outputs()}


@st.composite
def cases(draw):
    """Small campaigns, from idle to hopelessly overloaded, and a plan for each."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    inputs = {}
    for name, it in declared(CampaignInputs).items():
        if it.kind is float and rng.random() < 0.4:
            inputs[name] = draw(st.floats(it.low, it.high))
    inputs |= {
        "staff": int(rng.integers(1, 700)),
        "patients": int(rng.choice([0, 30, 400])),
        "stations": int(rng.integers(1, 7)),
        "couriers": int(rng.integers(1, 13)),
        "plate_size": int(rng.choice([1, 4, 29])),
        "plates_at_once": int(rng.integers(1, 4)),
        "analysers": int(rng.choice([1, 1, 3])),
        "laboratory": "Our own" if rng.random() < 0.8 else "An outside laboratory",
        "outside_days": int(rng.integers(1, 61)),
        "weekend_days": str(rng.choice(["Saturday", "Saturday and Sunday"])),
        "closed_days": [{"date": START + datetime.timedelta(int(day))} for day in rng.integers(30, size=3)],
        "target_days": int(rng.integers(1, 15)),
        "start": START - datetime.timedelta(int(rng.integers(7))),
        "arrivals": [{"week": week + 1, "visits": rng.random() ** 8} for week in range(rng.integers(1, 14))],
    }
    if rng.random() < 0.5:
        inputs |= {"draw_minutes": 60, "shot_minutes": rng.uniform(1, 60)}
    if rng.random() < 0.4:
        arrived = int(rng.random() * build(**inputs).inputs.expected_specimens)
        inputs["counts"] = [count(int(rng.integers(40)), arrived, int(rng.random() * arrived))]
    scenario = build(**inputs)
    return scenario, scenario.settle(scenario.space.sample(rng, 1), ALL_FREE), draw(st.integers(0, 2**32 - 1))


@settings(max_examples=120)
@given(cases())
def test_the_kernel_equals_the_simpy_model(case):
    scenario, plans, seed = case
    readable = scenario.simulate(scenario.space.decode(plans[0]), seed)
    compiled = scenario.simulate_many(plans, np.array([seed], np.uint64))[0]
    assert np.isfinite(compiled).all()
    assert compiled == pytest.approx(
        [readable[output.name] for output in scenario.outputs()], rel=1e-9, abs=1e-9
    )


def test_the_kernel_equals_the_simpy_model_in_a_crowded_full_size_clinic():
    scenario = build()
    crowded = {"weeks": 8, "nurses": 2, "quiet_weeks": 4, "quiet_staff": 3}
    assert outputs(scenario, **crowded) == pytest.approx(scenario.simulate(scenario.today() | crowded, 0))


def test_a_result_does_not_depend_on_the_rest_of_its_batch():
    scenario, rng = build(staff=600, patients=100), np.random.default_rng(0)
    plans, seeds = scenario.space.sample(rng, 60), rng.integers(3, size=60).astype(np.uint64)
    plans = scenario.settle(plans, ALL_FREE)
    plans[:40, CLINIC_DECISIONS] = plans[rng.integers(3, size=40)][:, CLINIC_DECISIONS]
    alone = [scenario.simulate_many(plans[[row]], seeds[[row]])[0] for row in range(60)]
    assert np.array_equal(scenario.simulate_many(plans, seeds), alone)


def test_people_are_drawn_as_the_inputs_say():
    draws = draw_people(build(staff=40_000, patients=10_000).setup, np.uint64(1))
    assert np.bincount(draws.groups).tolist() == [36_000, 10_000, 4_000]
    assert stats.kstest(draws.places, "uniform").pvalue > 0.001
    assert stats.kstest(np.diff(draws.places) * 50_000, "expon").pvalue > 0.001
    assert stats.kstest(draws.places[draws.groups == 1], "uniform").pvalue > 0.001
    for minutes, mean, uptake in ((draws.draw_minutes, 10, [0.804, 0]), (draws.shot_minutes, 4, [0.95, 1])):
        assert [np.mean(minutes[draws.groups == group] > 0) for group in (0, 1)] == pytest.approx(
            uptake, rel=0.01
        )
        assert stats.kstest(minutes[minutes > 0], stats.gamma(25, scale=mean / 25).cdf).pvalue > 0.001


def steady_clinic(stations, load, **inputs):
    """Blood draws only, spread evenly over 17 weeks of 60 hours, so that the stations have this load."""
    minutes = load * stations * 17 * 3_600 / 20_000
    scenario = build(
        staff=20_000, patients=0, stations=stations, draw_minutes=minutes, decline_shot=100, decline_test=0,
        off_site=0, check_in_minutes=0, **inputs,
    )  # fmt: skip
    plan = {"weeks": 17, "pattern": BY_APPOINTMENT, "nurses": 1}
    return minutes, means(scenario, [plan], "staff_minutes", 60)[0] - minutes


def test_exponential_draws_wait_as_erlang_c_says():
    minutes, wait = steady_clinic(stations=4, load=0.75, time_spread=100)
    all_busy = 3**4 / math.factorial(4) / (1 - 0.75)
    must_wait = all_busy / (sum(3**busy / math.factorial(busy) for busy in range(4)) + all_busy)
    assert wait == pytest.approx(must_wait * minutes / (4 - 3), rel=0.03)


def test_one_station_waits_as_pollaczek_and_khinchine_say():
    minutes, wait = steady_clinic(stations=1, load=0.7, time_spread=30)
    assert wait == pytest.approx(0.7 / (1 - 0.7) * (1 + 0.3**2) / 2 * minutes, rel=0.02)


def test_a_backlog_is_worked_off_as_calculated_by_hand():
    # 290 specimens of Monday noon, and nobody to come: five plates on Tuesday and five on Wednesday.
    scenario = build(
        staff=290, decline_test=0, plate_spread=0, pace_doubt=0, target_days=1, counts=[count(0, 290, 0)],
        still_to_come="Make up the expected total",
    )  # fmt: skip
    plate_ends = 8 * 60 + np.array([195, 255, 330, 390, 465])
    result = outputs(scenario, weeks=3, plates=5)
    assert result["days_to_result"] == pytest.approx(1.5 + (plate_ends.mean() - 720) / 1_440)
    assert (result["on_time"], result["peak_backlog"]) == (10, 145)
    assert result["cost"] == 14 * (12 * (4 * 60 + 30) + (8 + 5) * 45)


@given(st.integers(4, 16), st.integers(10, 200), st.integers(10, 200), st.integers(1, 4))
def test_the_plates_that_fit_in_a_day_are_those_that_the_model_runs(hours, sampling, testing, at_once):
    scenario = build(
        staff=200, patients=0, counts=[count(0, 200, 0)], plate_size=1, plate_spread=0, pace_doubt=0,
        sampling_minutes=sampling, testing_minutes=testing, plates_at_once=at_once, analysers=1 + at_once % 2,
    )  # fmt: skip
    plan = scenario.today() | {"lab_hours": hours, "plates": scenario.space.upper[PLATES]}
    reported = Replication(scenario.setup, scenario.space.encode(plan), 0).by_day("reported")
    assert reported[1] == plates_within(scenario.inputs, hours)


def test_phlebotomists_never_give_shots():
    scenario = build(staff=1, patients=2_000, off_site=100, shot_minutes=10)
    assert outputs(scenario, nurses=1)["patient_minutes"] == pytest.approx(
        outputs(build(staff=1, patients=2_000, off_site=100, shot_minutes=10, stations=1))["patient_minutes"]
    )


def test_the_candidates_are_the_240_published_configurations():
    scenario = preset("as_planned")
    plans = scenario.candidates()
    assert len({tuple(scenario.space.encode(plan)) for plan in plans}) == len(plans) == 240
    assert {plan["plates"] for plan in plans if plan["lab_hours"] == 8} == {5}


@pytest.mark.parametrize("weeks", TABLE_3_4)
def test_the_fitted_preset_stays_within_a_quarter_of_table_3_4(weeks):
    assert days_in_lab(preset("as_planned"), weeks, 30) == pytest.approx(TABLE_3_4[weeks], rel=0.25)


@pytest.mark.parametrize("weeks", TABLE_3_3)
def test_the_refitted_preset_stays_within_a_quarter_of_tables_3_3_and_3_4(weeks):
    scenario, plans = preset("as_planned_refit"), [{"weeks": weeks} | plan for plan in CLINIC_PLANS]
    assert means(scenario, plans, "staff_minutes", 100) == pytest.approx(TABLE_3_3[weeks], rel=0.25)
    assert days_in_lab(scenario, weeks, 100) == pytest.approx(TABLE_3_4[weeks], rel=0.25)


def test_todays_plan_reproduces_the_real_campaign():
    scenario = build()
    bands, truth = bands_at_counts(scenario, scenario.today())
    assert bands[1, ARRIVED] == pytest.approx(truth[ARRIVED], rel=0.02)
    assert np.abs(bands[1, BACKLOG] - truth[BACKLOG]).mean() <= 126
    assert means(scenario, [{}], "days_in_lab", 50)[0] == pytest.approx(REAL_DAYS_IN_LAB, rel=0.25)


def test_a_plan_without_nurses_is_refused():
    scenario = build()
    with pytest.raises(InputError, match="nurses"):
        scenario.simulate(scenario.today() | {"nurses": 0}, 0)


@pytest.mark.parametrize(
    ("inputs", "plan"),
    [
        ({"testing_minutes": 480}, {}),
        ({}, {"plates": 1, "weeks": 3}),
        ({"stations": 1, "draw_minutes": 60}, {"early_week_hours": 4, "late_week_hours": 4}),
    ],
)
def test_unfinished_work_is_reported_and_scores_badly(inputs, plan):
    scenario = build(**inputs)
    result, plan = outputs(scenario, **plan), scenario.today() | plan
    assert result["unfinished"] > 1_000
    assert result["on_time"] < 30
    assert result["days_to_result"] > 50
    assert scenario.remarks(plan, result)[0].startswith(f"Not finished by day {7 * plan['weeks'] + 120}")


def test_the_replay_shows_the_replication_that_was_scored():
    scenario = build(staff=1_500, patients=300, stations=2, plate_size=8)
    backlog, _, queue, busy, money = scenario.views(scenario.today(), 0)
    result = outputs(scenario)
    assert backlog.replay and queue.replay and busy.replay
    assert sum(part.y for part in backlog.series).max() == result["peak_backlog"]
    in_use = sum(part.y for part in busy.series)
    assert set(in_use[queue.series[0].y > 0]) == {2}
    assert sum(money.series[0].y) == pytest.approx(result["cost"], abs=150)


@given(cases())
@settings(max_examples=10)
def test_any_plan_can_be_pictured(case):
    scenario, plans, seed = case
    for view in scenario.views(scenario.space.decode(plans[0]), seed)[:-1]:
        assert {len(series.y) for series in view.series} == {len(view.x)}


@pytest.mark.parametrize("name", presets("campaign"))
def test_every_preset_offers_valid_plans_after_pickling(name):
    scenario = pickle.loads(pickle.dumps(preset(name)))
    for plan in [scenario.today(), *scenario.baselines().values(), *scenario.candidates()]:
        assert scenario.space.decode(scenario.space.encode(plan)) == plan


def test_a_forecast_starts_from_the_real_backlog_whatever_the_plan():
    scenario = preset("under_way", counts_held_back=3)
    for plan in (scenario.today(), scenario.today() | {"plates": 8, "lab_hours": 14, "weeks": 6}):
        bands, _ = bands_at_counts(scenario, plan)
        assert bands[..., 1].tolist() == [[2_730, 1_830, 900]] * 3


def test_counts_held_back_do_not_reach_the_forecast():
    first_two = shipped_rows("campaign/counts_2011.csv")[:2]
    assert outputs(preset("under_way", counts_held_back=3)) == outputs(build(counts=first_two))


@pytest.mark.parametrize(
    ("rule", "seen", "to_come"),
    [
        ("Follow the turnout so far", 500, 500),
        ("Follow the turnout so far", 700, 600),
        ("Make up the expected total", 700, 300),
        ("Make up the expected total", 1_200, 0),
    ],
)
def test_the_remaining_arrivals_are_rescaled_from_the_count(rule, seen, to_come):
    scenario = build(
        staff=1_000, decline_test=0, turnout_doubt=0, still_to_come=rule, counts=[count(13, seen, seen)],
        arrivals=[{"week": week, "visits": 1} for week in (1, 2, 3, 4)],
    )  # fmt: skip
    arrived = Replication(scenario.setup, scenario.space.encode(scenario.today()), 0).by_day("received")
    assert (arrived[13], arrived[-1]) == (0, to_come)


def test_a_backlog_keeps_its_age():
    scenario = build(
        counts=[count(4, 1_000, 0), count(30, 1_000, 0)], still_to_come="Make up the expected total"
    )
    assert outputs(scenario, plates=10, lab_hours=16)["on_time"] < 100 * (1 - 1_000 / 4_020) + 1


def test_a_campaign_cannot_be_made_to_end_in_the_past():
    scenario = preset("under_way", counts_held_back=0)
    assert scenario.space.lower[0] == scenario.today()["weeks"] == 14
    assert outputs(scenario)["peak_backlog"] == 0


def test_the_preview_sets_the_forecast_against_the_counts():
    assert build().preview(build().today()) == []
    scenario = preset("under_way")
    backlog, _, test = scenario.preview(scenario.today())
    band, used, later = backlog.series
    assert (backlog.x[16], used.y[16], band.y[16]) == (datetime.date(2011, 10, 12), 1_092, 1_092)
    assert later.y[~np.isnan(later.y)].tolist() == [900, 600, 101, 0]
    assert band.low[31] < band.y[31] < band.high[31]
    assert [row["Actual backlog"] for row in test.rows] == ["900", "600", "101", "0"]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"stations": 0}, "Stations in the clinic: 0 is out of range"),
        ({"counts": [count(-1, 5, 0)]}, "row 1: 25 September 2011 is not in the 52 weeks"),
        ({"counts": [count(5, 5, 0), count(5, 9, 0)]}, "row 2: .* is not after the row above"),
        ({"counts": [count(5, 9, 0), count(6, 5, 0)]}, "row 2: a total is lower"),
        ({"counts": [count(5, 9, 10)]}, "row 1: 10 specimens were processed but only 9"),
        ({"counts": [count(5, 50_000, 0)]}, "row 1: 50,000 specimens arrived, but only 4,020"),
        ({"counts": [count(5, 9, 0)], "counts_held_back": 1}, "no count to forecast from"),
        ({"arrivals": [{"week": 2, "visits": 1}]}, "row 1: this is week 2"),
        ({"arrivals": [{"week": 1, "visits": 0}]}, "every week is 0"),
    ],
)
def test_impossible_inputs_are_named(inputs, message):
    with pytest.raises(InputError, match=message):
        build(**inputs)
