"""The ward's costs, demand, candidates and words."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.ward import preset_inputs, study_layouts
from carebound import shortlist
from carebound.study.definition import read_study
from carebound.study.framing import Framing
from engine.errors import InputError
from models.inputs import validate
from models.question import Limit, Question
from models.ward import SCENARIO as Ward
from models.ward.inputs import DAYS, WardInputs
from models.ward.kernel import draw_levels, draw_patients
from models.ward.layout import Layout

HOSPITALS = Path(__file__).parents[1] / "hospitals"


def ward(today=None, preset="costed", **values):
    scenario = Ward(preset_inputs(preset, **values))
    if today:
        scenario.todays_plan = Layout(*today)._asdict()
    return scenario


def replicate(scenario, layouts, count):
    plans = np.repeat(np.array(layouts, dtype=float), count, axis=0)
    plans[:, 1] = np.maximum(plans[:, 1], 1)
    runs = scenario.simulate_many(plans, np.tile(np.arange(count), len(layouts)))
    return runs.reshape(len(layouts), count, -1)


@pytest.mark.parametrize(
    ("layout", "built", "orders"),
    [
        ((24, 5, 4), 0, []),
        ((26, 5, 4), 2, ["add 2 single rooms, for 26 beds in all instead of 24"]),
        ((19, 5, 3), 0, ["take out 1 bay of 5 beds, for 19 beds in all instead of 24"]),
        ((24, 4, 5), 20, ["rebuild 4 bays of 5 beds as 5 bays of 4 beds"]),
        ((24, 3, 0), 20, ["take out 4 bays of 5 beds", "add 20 single rooms"]),
    ],
)
def test_costs_and_orders_start_from_the_users_today(layout, built, orders):
    scenario = ward((24, 5, 4), referrals=9, bed_cost=100, single_room_cost=7, conversion_cost=30)
    layout = Layout(*layout)
    cost, building = replicate(scenario, [layout], 1)[0, 0, -2:]
    assert (cost, building) == (100 * layout.beds + 7 * layout.singles + 3 * built, 30 * built)
    assert scenario.changes(layout._asdict()) == orders


def test_the_baseline_has_the_users_beds():
    assert [plan["beds"] for plan in ward((52, 6, 4)).baselines().values()] == [52]


def test_referrals_follow_the_week_and_the_year_and_keep_their_average():
    weekend = [{"day": "Saturday", "level": 50}, {"day": "Sunday", "level": 0}]
    demand = ward(
        referrals=1_400, stay=1, weekdays=weekend, months=[{"month": "February", "level": 200}]
    ).demand
    days = np.floor(draw_patients(demand, np.uint64(1))[0] - demand.start).astype(int)
    counts = np.bincount(days[days >= 0], minlength=365)
    assert counts.sum() == pytest.approx(200 * 365, rel=0.015)
    assert counts[31:59].mean() / counts[59:].mean() == pytest.approx(2, rel=0.04)
    by_day = counts[:364].reshape(52, 7).sum(axis=0)
    assert by_day / by_day[:5].mean() == pytest.approx([1, 1, 1, 1, 1, 0.5, 0], abs=0.04)


def test_spells_have_the_size_and_length_asked_for():
    demand = ward(spell_variation=20, spell_days=10).demand
    levels = np.array([draw_levels(demand, np.uint64(seed)) for seed in range(300)])
    assert (levels.mean(), levels.std()) == pytest.approx((1, 0.2), rel=0.03)
    assert np.corrcoef(levels[:, :-10].ravel(), levels[:, 10:].ravel())[0, 1] == pytest.approx(0.37, abs=0.03)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"weekdays": [{"day": day, "level": 0} for day in DAYS]}, "every row is 0"),
        ({"months": [{"month": "May", "level": 1}] * 2}, "row 2: the name 'May' is used twice"),
        ({"referrals": 2_000, "stay": 30, "most_beds": 0}, "Check that referrals are for a week"),
    ],
)
def test_impossible_demand_is_named(values, message):
    with pytest.raises(InputError, match=message):
        validate(WardInputs, values)


def test_a_ward_where_one_sex_cannot_fit_says_so():
    scenario = ward(referrals=30, stay=4.8)
    assert "Women need 12.8 beds" in scenario.remarks(Layout(24, 12, 2)._asdict(), {})[0]
    for fitting in (Layout(25, 12, 2), Layout(24, 8, 3), Layout(21, 3, 0)):
        assert scenario.remarks(fitting._asdict(), {}) == []


def test_a_ward_too_small_for_its_winter_says_so():
    assert "January" in ward(preset="division").remarks(Layout(180, 6, 20)._asdict(), {})[0]


def test_only_questions_that_leave_something_out_are_cautioned():
    scenario = ward()
    assert not any(map(scenario.cautions, scenario.questions()))
    papers = Question(kind="shortlist", goals=["wait"], limits=[Limit(output="utilisation", at_least=80)])
    free, floor = scenario.cautions(papers)
    assert "as free" in free
    assert "floor on beds in use" in floor


@pytest.mark.parametrize("preset", ["costed", "rehabilitation"])
def test_a_large_division_has_few_enough_candidates_to_judge(preset):
    scenario = ward(
        (200, 6, 27), preset, referrals=210, stay=6.2, stay_variation=130, fewest_beds=190, most_beds=240
    )
    assert 20 <= len(scenario.candidates()) <= scenario.budget("shortlist") / 30


def test_single_rooms_are_not_closed_to_build_bays_for_a_trivial_saving():
    scenario = ward((200, 6, 27), referrals=210, stay=6.2)
    assert next(plan for plan in scenario.candidates() if plan["beds"] == 208)["bays"] == 28


def test_a_division_with_a_winter_peak_is_offered_beds_close_to_its_ceiling():
    """Its 264 beds' worth of patients fill 90% of 294."""
    scenario = Framing(read_study((HOSPITALS / "ward_large.toml").read_bytes(), "large")).scenario
    assert len({plan["beds"] for plan in scenario.candidates()} & set(range(294, 299))) >= 2


def test_widening_the_beds_to_consider_adds_no_candidates():
    usual, wide = ward(), ward(fewest_beds=5, most_beds=400)
    assert (usual.today(), usual.candidates()) == (wide.today(), wide.candidates())


@pytest.mark.parametrize(("hospital", "fewest", "most"), [("tiny", 9, 11), ("pounds", 23, 25)])
def test_the_cheapest_candidate_within_the_limits_suits_the_hospital(hospital, fewest, most):
    """Erlang C needs 10 single rooms for the hospice, which has 8 beds, and 24 for the ward of 32."""
    framing = Framing(read_study((HOSPITALS / f"ward_{hospital}.toml").read_bytes(), hospital))
    layouts = np.array([list(plan.values()) for plan in framing.scenario.candidates()])
    layouts = layouts[abs(layouts[:, 0] - most) <= 4]
    scores = framing.translation.scores(replicate(framing.scenario, layouts, 60).mean(axis=1))
    within = (scores[:, 1:] <= 0).all(axis=1)
    assert fewest <= layouts[within][scores[within, 0].argmin(), 0] <= most


def test_the_papers_ward_makes_the_transfers_of_its_table_2():
    layouts = [(48, 3, bays) for bays in (0, *range(3, 10))] + [(48, 4, 2), (48, 4, 3)]
    wait, in_use, transfers = replicate(ward(preset="currie_monks"), layouts, 200).mean(axis=1).T[:3]
    assert transfers == pytest.approx([0, 12.7, 16.5, 20.9, 24.4, 29.9, 35.3, 40.2, 12.5, 17.3], rel=0.15)
    assert in_use == pytest.approx(81.0, abs=0.5)
    # The paper's 50 replications leave its 4.9 hours uncertain by 1.4.
    assert wait == pytest.approx(4.9, abs=1.4)


def test_the_papers_procedure_on_our_ward_gives_about_its_28_designs_of_48_beds():
    layouts = study_layouts()
    assert len(layouts) == 1_051
    layouts = layouts[(layouts[:, 0] == 48) | (layouts[:, 2] == 0)]
    wait, in_use, transfers = replicate(ward(preset="currie_monks"), layouts, 50).T[:3]
    final = shortlist(wait, at_least=[(in_use, 80)], at_most=[(transfers, 50)], first_stage=10).final
    assert set(layouts[np.array(final) - 1, 0]) == {48}
    assert len(final) == pytest.approx(28, abs=3)
