"""Lists, appointment books, rotas and cover, and the advice that rests on them."""

import numpy as np
import pytest

from benchmarks.panels import fresh_runs, load
from models.panels.names import MOVES, SAME_DAY, clinic_of, share_of
from models.panels.rota import week_of
from models.question import Question


def means(scenario, count=30, **plan):
    runs = fresh_runs(scenario, [scenario.today() | plan], count)[0]
    return dict(zip((output.name for output in scenario.outputs()), runs.mean(axis=0), strict=True))


def surgery(*lists, no_show=0, **changes):
    """Full-timers with 24 slots a day at one clinic. A list of 2,400 asks for 24 visits a day."""
    visits_only = {"clinic": "Clinic 1", "hours": 8, "virtual_today": 0, "virtual_most": 0}
    tables = {
        "panels": [
            {"name": name, "patients": size, **visits_only} for name, size in zip("ABCD", lists, strict=False)
        ],
        "groups": [{"name": "All", "virtual": 0, "no_show": no_show, "requests_a_year": 2.6}],
    }
    return load("uneven_lists", **tables | {"same_day_today": 0} | changes)


def test_today_is_the_typed_lists_and_nobody_travels():
    scenario = load("uneven_lists")
    assert scenario.workload(scenario.today()).patients == pytest.approx([2050, 1550, 1650, 1150, 1300])
    assert scenario.inputs.requests_a_day == pytest.approx(7700 * (1.87 + 4.42) / 2 / 260)
    result = means(scenario, 3)
    assert (result["travel"], result["moved"], result["largest_list"]) == (0, 0, 2050)


def test_typed_lists_stand_when_requests_are_typed_too():
    scenario = load("uneven_lists", demand=load("balanced").inputs.model_dump()["demand"])
    assert scenario.workload(scenario.today()).patients == pytest.approx([2050, 1550, 1650, 1150, 1300])


def test_blank_lists_follow_the_hours_at_each_clinic():
    scenario = load("balanced")
    loads = scenario.workload(scenario.today()).loads
    assert loads[0] == pytest.approx(loads[3]) and loads[1] == pytest.approx(loads[4])
    assert means(scenario, 3)["travel"] == 0


def test_only_those_for_whom_there_is_no_room_travel():
    demand = [{"group": "All", "clinic": clinic, "requests": 20} for clinic in ("Clinic 1", "Clinic 2")]
    scenario = surgery(1000, 1000, demand=demand)
    plan = {clinic_of("B"): "Clinic 2", share_of("All", "A"): 70, share_of("All", "B"): 30}
    assert means(scenario, **plan)["travel"] == pytest.approx(20, rel=0.03)


def test_moves_go_from_the_busiest_to_the_least_busy_and_stop_when_lists_are_even():
    scenario = surgery(3000, 2000, 1000)
    plan = scenario.today() | {MOVES: 400}
    assert scenario.workload(plan).patients == pytest.approx([2600, 2000, 1400])
    assert scenario.changes(plan) == ["move 400 patients from A to C"]
    assert scenario.simulate(plan, 1)["moved"] == 400
    assert scenario.baselines()["Lists evened out at each clinic"][MOVES] == 1000
    assert surgery(2000, 2000).baselines() == {}


def test_changes_start_from_the_planner_s_own_today():
    scenario = surgery(3000, 1000)
    plan = scenario.today()
    scenario.todays_plan = plan | {share_of("All", "A"): 50, share_of("All", "B"): 50, SAME_DAY: 20}
    assert scenario.simulate(plan, 1)["moved"] == 1000
    assert sorted(scenario.changes(plan)) == [
        "give A a list of 3,000 patients, not 2,000",
        "give B a list of 1,000 patients, not 2,000",
        "keep no appointments for the same day, not 20%",
    ]


def test_an_overloaded_book_is_full_from_the_first_day_and_its_excess_is_turned_away():
    result = means(surgery(2950, 0, booked=100, cover=False))
    assert result["days_to_appointment"] == pytest.approx(15, abs=0.1)
    assert result["unserved"] == pytest.approx(100 * (1 - 24 / 29.5), abs=1.5)
    assert result["turned_away"] == pytest.approx(5 * (29.5 - 24), rel=0.1)


def test_the_wait_for_an_appointment_is_that_of_a_queue_with_fixed_slots():
    # A slotted M/D/1 queue waits load / (2 (1 - load)) slots, here out of 24 a day.
    result = means(surgery(2280, 2280, booked=100), 400)
    assert result["days_to_appointment"] == pytest.approx(0.95 / (2 * 0.05) / 24, rel=0.12)


def test_cover_and_kept_slots_each_get_more_same_day_patients_seen():
    alone = means(surgery(2600, 1600, cover=False))
    covered = means(surgery(2600, 1600))
    assert covered["unserved"] < alone["unserved"] / 2 and covered["own_physician"] < alone["own_physician"]
    kept = means(surgery(2600, 1600, cover=False, same_day_today=20))
    assert kept["seen_on_the_day"] > alone["seen_on_the_day"] + 1
    assert kept["days_to_appointment"] > alone["days_to_appointment"]


@pytest.mark.parametrize("preset", ["uneven_lists", "balanced", "published"])
def test_more_missed_appointments_never_score_better(preset):
    usual = load(preset)
    groups = [group.model_dump() | {"no_show": 6 * group.no_show} for group in usual.inputs.groups]
    before, after = means(usual, 10), means(load(preset, groups=groups), 10)
    assert all(after[name] > before[name] for name in ("penalty", "days_to_appointment"))


def test_one_more_physician_lowers_the_penalty():
    panels = load("balanced").inputs.model_dump()["panels"]
    larger = load("balanced", panels=[*panels, panels[2] | {"name": "New"}])
    assert means(larger)["penalty"] < means(load("balanced"))["penalty"]


def test_sessions_fill_whole_days_around_the_days_off():
    assert week_of(5, None, "Wed and fri.", turn=0) == [1, 1, 0, 1, 0]
    assert week_of(5, 5, "", turn=0) == [1, 0, 1, 0, 0.5]
    assert np.add(week_of(5, 6, "", turn=0), week_of(5, 6, "", turn=1)).all()


def test_a_day_with_no_physician_is_named_as_the_bottleneck():
    panels = [row.model_dump() | {"days_off": "Fri"} for row in surgery(500, 500).inputs.panels]
    scenario = surgery(panels=panels, booked=0)
    result = means(scenario)
    assert result["unserved"] == pytest.approx(20, abs=2)
    assert "Same-day patients find no physician at Clinic 1 on Fridays." in scenario.remarks(
        scenario.today(), result
    )


def test_an_overloaded_clinic_is_told_how_many_sessions_it_lacks():
    scenario = surgery(2700, 2700)  # 90 hours of visits a week need 100, and there are 80.
    assert "Add sessions each week: 5 at Clinic 1." in " ".join(
        scenario.remarks(scenario.today(), means(scenario))
    )


def test_only_a_planner_s_own_questions_need_cautions():
    scenario = load("uneven_lists")
    assert not any(scenario.cautions(question) for question in scenario.questions())
    assert len(scenario.cautions(Question(kind="best", goals=["days_to_appointment"]))) == 2
