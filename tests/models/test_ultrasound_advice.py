"""The ultrasound scenario's today, units, costs and words."""

from pathlib import Path

import numpy as np
import pytest

from carebound.study.definition import read_study
from carebound.study.framing import Framing
from engine.errors import InputError
from models.inputs import validate
from models.presets import presets
from models.question import Limit, Question
from models.ultrasound import SCENARIO

HOSPITALS = Path(__file__).parents[1] / "hospitals"
CENTRES = ("Central", "Bellevue", "Tacoma")


def scenario_of(preset="weekly", **values):
    return SCENARIO(validate(SCENARIO.inputs_type, presets("ultrasound")[preset].values() | values))


def one_clinic(preset, patients_a_day, **values):
    clinics = [{"name": "Only", "visits": patients_a_day}]
    return scenario_of(preset, clinics=clinics, centres=[{"name": "Hub"}], imaging_share=100, **values)


def means(scenario, plan, count=300):
    rows = np.tile(scenario.space.encode(scenario.today() | plan), (count, 1))
    values = scenario.simulate_many(rows, np.arange(count)).mean(axis=0)
    return dict(zip((output.name for output in scenario.outputs()), values, strict=True))


def slots(plan):
    return [value for name, value in plan.items() if name.startswith("slots at")]


@pytest.mark.parametrize("most", [1, 5, 20, None])
def test_today_follows_the_referrals_and_not_the_bound(most):
    centres = [{"name": name, "most_slots": most} for name in CENTRES]
    assert slots(scenario_of(centres=centres).today()) == [2, 2, 3]
    assert slots(scenario_of("quality-90", centres=centres).today()) == [0.4, 0.4, 0.6]
    assert slots(scenario_of(centres=centres, imaging_share=0).today()) == [0, 0, 0]


def test_typed_slots_are_todays_and_must_fit():
    assert slots(scenario_of("huang-2016").today()) == [5, 5, 5]
    with pytest.raises(InputError, match="row 1: its slots a week today are more than"):
        scenario_of(centres=[{"name": name, "most_slots": 1, "slots_today": 6} for name in CENTRES])


@pytest.mark.parametrize(("working_days", "week"), [(250, 5), (365, 7)])
def test_slots_a_week_are_that_many_slots_a_day(working_days, week):
    daily = one_clinic("quality-90", 0.5, working_days=working_days)
    weekly = one_clinic("quality-90", 0.5, working_days=working_days, slots_per="week")
    assert means(daily, {"slots at Hub": 1}, 5) == means(weekly, {"slots at Hub": week}, 5)


def test_one_year_of_a_tight_plan_has_the_long_run_wait():
    """With slots at 1.1 times referrals, the slotted-queue formula gives 20 days."""
    warm, cold = (one_clinic("quality-90", 0.25, warm_up=warm_up) for warm_up in (True, False))
    assert means(warm, {"slots at Hub": 0.275}, 3_000)["wait"] == pytest.approx(20, rel=0.07)
    assert means(cold, {"slots at Hub": 0.275})["wait"] < 14


def test_a_settled_list_costs_its_slots_and_scans_and_no_more():
    scenario = one_clinic("quality-90", 0.25, mile_cost=0)
    cost = means(scenario, {"slots at Hub": 0.4}, 3_000)["cost"]
    assert cost == pytest.approx(100 * 750 + 62.5 * 1_800, rel=0.005)


def test_an_mri_after_an_unclear_scan_prevents_its_share_of_the_extra_errors():
    scenario = one_clinic("weekly", 4, quality=80, unclear_share=25, unclear_errors=70, mile_cost=0)
    alone = means(scenario, {"machine at Only": "yes", "slots at Hub": 0})
    first = means(scenario, {"machine at Only": "yes", "slots at Hub": 10, "MRI if unclear": "yes"})
    wrong_alone, wrong_first = 1_000 * (0.05 + 0.95 * 0.2), 1_000 * (0.05 + 0.95 * 0.2 * 0.3)
    assert (alone["wrong_diagnoses"], first["wrong_diagnoses"]) == pytest.approx(
        (wrong_alone, wrong_first), rel=0.01
    )
    scans = 4_857 + 1_000 + 1_000 * 114
    assert alone["cost"] == pytest.approx(scans + wrong_alone * 2_100, rel=0.01)
    assert first["cost"] == pytest.approx(scans + 500 * 750 + 250 * 1_800 + wrong_first * 2_100, rel=0.01)


def test_a_centre_with_referrals_and_no_slots_breaks_the_default_limits():
    scenario = scenario_of()
    plan = scenario.baselines()["Ultrasound first, MRI if unclear"]
    limits = scenario.questions()[0].limits
    for changed, kept in (({}, True), ({"slots at Central": 0}, False)):
        figures = means(scenario, plan | changed)
        assert all(figures[limit.output] <= limit.at_most for limit in limits) == kept


def test_orders_start_from_the_users_today():
    scenario = scenario_of()
    assert scenario.changes(scenario.baselines()["Ultrasound everywhere"]) == [
        "put an ultrasound machine at every clinic",
        "send nobody for an MRI, even if a scan is unclear",
        "release the 7 MRI slots a week now reserved",
    ]
    scenario.todays_plan = scenario.today() | {"machine at Burien": "yes", "slots at Tacoma": 0.0}
    assert scenario.changes(scenario.today()) == [
        "stop using ultrasound at Burien",
        "reserve 3 MRI slots a week at Tacoma instead of none",
    ]
    assert "MRI only" in scenario.baselines()


def test_only_questions_that_leave_something_out_are_cautioned():
    scenario = scenario_of(longest_wait=5)
    assert not any(map(scenario.cautions, scenario.questions()))
    cheapest = Question(kind="best", goals=["cost"], limits=[Limit(output="wait", at_most=5.1)])
    diagnoses, wait = scenario.cautions(cheapest)
    assert "wrong diagnoses" in diagnoses
    assert "Every plan meets this limit" in wait


@pytest.mark.parametrize(
    ("hospital", "best"), [("tiny", "Ultrasound everywhere"), ("large", "Ultrasound first, MRI if unclear")]
)
def test_the_best_value_of_the_plain_plans_suits_the_hospital(hospital, best):
    scenario = Framing(
        read_study((HOSPITALS / f"ultrasound_{hospital}.toml").read_bytes(), hospital)
    ).scenario
    figures = {
        name: means(scenario, plan, 20) for name, plan in ({"Today": {}} | scenario.baselines()).items()
    }
    assert min(figures, key=lambda name: figures[name]["cost"] + 1e5 * figures[name]["qalys_lost"]) == best
