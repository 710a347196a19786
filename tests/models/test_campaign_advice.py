"""The campaign's plans, today, calendar and words, as a planner meets them."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.campaign import bands_at_counts, preset
from engine.errors import InputError
from models.campaign.costs import plates_within
from models.campaign.forecast import BACKLOG
from models.campaign.replication import Replication
from models.campaign.setup import LAB_HOURS, PLATES
from models.question import Question
from tests.models.test_campaign import START, build, outputs


def hospital(**inputs):
    return preset("next_campaign", **inputs)


def remarks(scenario, **plan):
    return " ".join(scenario.remarks(scenario.today() | plan, outputs(scenario, **plan)))


@given(st.integers(0, 2**32 - 1))
def test_settled_plans_are_valid_and_their_plates_fit(seed):
    scenario, rng = hospital(), np.random.default_rng(seed)
    free = rng.random(12) < 0.7
    points = np.where(free, scenario.space.sample(rng, 20).round(), scenario.space.encode(scenario.today()))
    plans = scenario.settle(points, free)
    assert np.array_equal(plans[:, ~free], points[:, ~free])
    assert np.array_equal(scenario.settle(plans, free), plans)
    assert np.all(plans[:, PLATES] <= plates_within(scenario.inputs, plans[:, LAB_HOURS]))
    for row in plans:
        scenario.check_plan(scenario.space.decode(row))


def test_typed_plates_are_printed_and_paid_for_even_if_they_do_not_fit():
    scenario = build(staff=500)
    assert "lab 7 h, 5.81 plates a day" in scenario.describe(
        scenario.today() | {"lab_hours": 7, "plates": 5.81}
    )
    more, fewer = (outputs(scenario, lab_hours=7, plates=plates)["cost"] for plates in (5.81, 4))
    assert more - fewer == pytest.approx(1.81 * 45 * 65, rel=0.05)
    assert "7 hours hold 4" in remarks(scenario, lab_hours=7, plates=5.81)


def test_starving_the_clinic_worsens_the_tb_figures():
    staffed, starved = outputs(build(), 5), outputs(build(), 5, on_duty=1, nurses=1)
    assert starved["days_in_lab"] < staffed["days_in_lab"]
    assert starved["on_time"] < staffed["on_time"] - 20
    assert starved["days_to_result"] > staffed["days_to_result"]


def test_today_is_scaled_to_the_hospital():
    assert hospital().today() == build().today() | {"plates": 4}
    assert preset("as_planned").today()["plates"] == 5
    rural = hospital(staff=300, patients=50, stations=2, off_site=0)
    assert outputs(rural)["cost"] < outputs(hospital())["cost"] / 10
    city = hospital(staff=20_000, patients=8_000, stations=20, analysers=4).today()
    assert (city["early_week_hours"], city["lab_hours"], city["plates"]) == (12, 8, 14)


def test_flu_shots_alone_pay_for_no_laboratory_and_ask_nothing_of_it():
    scenario = hospital(decline_test=100, patients=0)
    today = scenario.today()
    assert outputs(scenario)["cost"] == pytest.approx(today["weeks"] * 5 * 4 * 5 * 60, rel=1e-3)
    asked = " ".join(question.model_dump_json() for question in scenario.questions())
    assert not any(word in asked for word in ("on_time", "days_to_result", "plates"))
    assert "lab" not in scenario.describe(today)


def test_an_outside_laboratory_takes_its_days_and_its_fee():
    sent = {"laboratory": "An outside laboratory", "staff": 1_000, "decline_test": 0, "outside_days": 4}
    paid, free = outputs(build(**sent)), outputs(build(**sent, outside_price=0))
    assert paid["days_in_lab"] == pytest.approx(4)
    assert paid["cost"] - free["cost"] == pytest.approx(10_000)


def test_wages_follow_the_teams_the_weekends_and_the_closed_days():
    closed = [{"date": START + datetime.timedelta(day)} for day in (1, 90)]
    scenario = build(staff=20, patients=0, decline_test=100, closed_days=closed)
    plan = {"on_duty": 4, "nurses": 2, "quiet_weeks": 3, "quiet_staff": 1, "weekend_hours": 4}
    full, quiet = 49 * 12 + 10 * 4 * 1.5, 15 * 12 + 3 * 4 * 1.5
    assert outputs(scenario, **plan)["cost"] == pytest.approx(full * (2 * 60 + 2 * 30) + quiet * 60)


def test_nothing_happens_on_a_closed_day_and_weekends_get_their_share():
    scenario = build(
        closed_days=[{"date": START + datetime.timedelta(8)}], weekend_days="Saturday and Sunday"
    )
    run = Replication(scenario.setup, scenario.space.encode(scenario.today() | {"weekend_hours": 8}), 0)
    received, reported = (np.diff(run.by_day(step), prepend=0) for step in ("received", "reported"))
    assert received[8] == reported[8] == 0 < reported[9]
    assert received[5:7].mean() / received[:3].mean() == pytest.approx(0.3, abs=0.08)


def test_doubt_about_the_pace_brings_the_later_counts_into_the_band():
    def inside(**inputs):
        scenario = preset("under_way", counts_held_back=3, **inputs)
        bands, truth = bands_at_counts(scenario, scenario.today())
        return bands[0, BACKLOG, 2] <= truth[BACKLOG, 2] <= bands[2, BACKLOG, 2]

    assert inside() and not inside(pace_doubt=0)


def test_changes_are_orders_from_the_planners_own_today():
    scenario = hospital()
    scenario.todays_plan = scenario.today() | {"nurses": 5, "saturday_hours": 4}
    assert scenario.changes(scenario.todays_plan) == []
    plan = scenario.today() | {"nurses": 2, "on_duty": 4, "quiet_weeks": 6, "quiet_staff": 1, "plates": 5.0}
    plan["late_week_hours"] = 8
    assert scenario.changes(plan) == [
        "staff the clinic with 2 nurses and 2 phlebotomists, not 5 nurses",
        "keep only 1 nurse from week 8",
        "open the clinic 8 hours a day on Thursday and Friday, not 12",
        "run 5 plates a day, not 4",
        "close the laboratory on Saturday",
    ]


def test_the_bottleneck_is_named_with_its_mend():
    assert remarks(hospital(), plates=5) == ""
    assert "everyone still comes, in 8 weeks instead of 13" in remarks(hospital(), weeks=8)
    assert "Add stations" in remarks(hospital(staff=20_000, analysers=4))
    assert "Add an analyser" in remarks(hospital(staff=30_000, stations=30, analysers=1))
    assert "assumes 3 analysers" in remarks(hospital(staff=30_000, stations=30))
    assert "even with no queue" in remarks(hospital(check_in_minutes=25))


def test_a_question_is_told_what_it_leaves_out():
    scenario = hospital()
    assert not any(map(scenario.cautions, scenario.questions()))
    clinic, laboratory = scenario.cautions(Question(kind="best", goals=["cost"]))
    assert "long queues" in clinic and "delaying" in laboratory


@pytest.mark.parametrize(
    ("plan", "message"),
    [({"on_duty": 3}, "Nurses: 4 is more than the 3"), ({"quiet_weeks": 13}, "fewer than the campaign's 13")],
)
def test_a_plan_that_does_not_add_up_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        build().check_plan(build().today() | plan)


def test_a_visit_of_many_hours_is_objected_to():
    scenario, alone = hospital(), {"on_duty": 1, "nurses": 1, "quiet_staff": 1}
    assert "clinic would take" in scenario.objection(scenario.today() | alone, outputs(scenario, **alone))
    assert scenario.objection(scenario.today(), outputs(scenario)) == ""
