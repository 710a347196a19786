"""What the pathway refuses, what it warns of, and what its tables mean."""

import re

import numpy as np
import pytest

from benchmarks.pathway_peers import replicate
from carebound.figures.views import view_figure
from engine.errors import InputError
from models.inputs import validate
from models.pathway.inputs import PathwayInputs
from models.pathway.scenario import Pathway
from models.pathway.week import days_of
from models.views import Diagram, Table

CLINIC = {
    "time_unit": "minutes",
    "target": 30,
    "days": 28,
    "resources": [{"name": "Nurses", "count": 2, "cost": 300}, {"name": "Doctors", "count": 3, "cost": 900}],
    "groups": [{"name": "All", "arrivals": 100, "first_step": "Vitals"}],
    "steps": [
        {"name": "Vitals", "resource": "Nurses", "mean": 10},
        {"name": "Consultation", "resource": "Doctors", "mean": 30},
    ],
    "routes": [{"step": "Vitals", "to": "Consultation"}],
}


def clinic(**changes):
    return Pathway(validate(PathwayInputs, CLINIC | changes))


def with_row(table, place, **cells):
    return {table: [row | (cells if at == place else {}) for at, row in enumerate(CLINIC[table])]}


def route(step, to, share=100, **more):
    return {"step": step, "to": to, "share": share} | more


def shift(resource, start, end, **more):
    return {"resource": resource, "start": start, "end": end} | more


def remarks(scenario, runs=5, **changes):
    means = {name: figures.mean() for name, figures in replicate(scenario, runs, **changes).items()}
    return means, " ".join(scenario.remarks(scenario.today() | changes, means))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"routes": [route("Vitals", "Consultation", 80), route("Vitals", "Vitals", 30)]},
            "Routes, row 2: the shares after Vitals add up to 110%. Lower them",
        ),
        (
            {"routes": [route("Vitals", "Consultaton")]},
            "Routes, row 1, Go to step: there is no step called 'Consultaton'. Did you mean 'Consultation'?",
        ),
        (
            with_row("groups", 0, first_step="X"),
            "Groups of patients, row 1, First step: there is no step called",
        ),
        (
            with_row("steps", 1, resource="Bed"),
            "Steps, row 2, Needs: there is no resource called 'Bed'. Add it",
        ),
        (
            {"routes": [route("Vitals", "Consultation"), route("Consultation", "Vitals")]},
            "Routes, row 2: the group All goes round a loop that nobody leaves, by way of Vitals, Cons",
        ),
        (with_row("resources", 1, count=0, most=0), "Resources, row 2: Doctors is never on duty"),
        (
            {"shifts": [shift("Doctors", 9, 17, count=0, most=0)]},
            "Resources, row 2: Doctors is never on duty",
        ),
        (
            with_row("steps", 1, also="Nurses")
            | {"shifts": [shift("Doctors", 9, 17), shift("Nurses", 17, 9)]},
            "Steps, row 2: Doctors and Nurses are never on duty together",
        ),
        ({"shifts": [shift("Doctors", 9, 17, days="Funday")]}, "Shifts, row 1, Days: 'Funday' names no days"),
        (with_row("resources", 0, least=3), "Resources, row 1: today's 2 lies outside the numbers to try"),
        (with_row("steps", 1, name="Vitals"), "Steps, row 2: the name 'Vitals' is used twice"),
        (
            with_row("steps", 0, shape="observed"),
            "Steps, row 1: the shape is observed, but Observed times has no",
        ),
        (
            {"hours": [{"hour": 9, "level": 0}]},
            "Arrivals by hour, row 1: every hour of Monday has the level 0",
        ),
        ({"present": [{"step": "Vitals", "patients": 3}]}, "Today's patients, row 1: a steady state has no"),
        (with_row("groups", 0, arrivals=0), "Groups of patients, row 1: nobody arrives"),
        (with_row("groups", 0, arrivals=1e6), "patients, and the limit is 3,000,000"),
        ({"routes": [route("Vitals", "Vitals", 99.99)]}, "steps, and the limit is 12,000,000"),
        ({"steps": [{"name": f"S{n}", "mean": 1} for n in range(101)]}, "Steps: it has 101 rows"),
    ],
)
def test_bad_tables_are_refused_by_table_and_row(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        clinic(**changes)


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", [0, 1, 2, 3, 4]),
        ("Friday to Monday", [0, 4, 5, 6]),
        ("tue, Thurs", [1, 3]),
        ("Weekends", [5, 6]),
    ],
)
def test_days_are_read_as_people_write_them(text, days):
    assert days_of(text) == days


def test_shifts_add_up_run_past_midnight_and_are_paid_for():
    shifts = [
        shift("Doctors", 22, 6, days="Sun", name="Night", count=1, cost=1_200),
        shift("Doctors", 5, 12, days="Mon-Fri"),
        shift("Doctors", 13, 17, days="Mon-Fri"),
    ]
    scenario = clinic(shifts=shifts)
    assert scenario.today() == {"Nurses": 2, "Doctors": 3, "Doctors: Night": 1}
    times, levels = scenario.roster.week(scenario.roster.today)
    hours = [3, 5.5, 6, 12.5, 16, 24 * 5 + 9, 24 * 6 + 23]
    assert levels[np.searchsorted(times, np.multiply(hours, 60), "right") - 1, 1].tolist() == [
        1,
        4,
        3,
        0,
        3,
        0,
        1,
    ]
    weekly = 2 * 300 * 7 + 3 * 900 * 5 + 1_200
    assert scenario.simulate(scenario.today(), 1)["cost"] == pytest.approx(weekly * 365 / 7)


def test_the_offered_load_is_what_unlimited_places_would_see():
    scenario = clinic(
        hours=[{"hour": 9, "level": 1}, {"hour": 15, "level": 0}],
        weekdays=[{"days": "Sun", "level": 0}],
        routes=[route("Vitals", "Consultation"), route("Consultation", "Vitals", 30)],
        days=700,
    )
    run = scenario.history({"Nurses": 999, "Doctors": 999}, 1)
    simulated = (
        run.occupancy((np.arange(700 * 24 * 4) + 0.5) / 96, "Doctors").reshape(100, 168, 4).mean(axis=(0, 2))
    )
    assert simulated.max() > 11
    assert scenario.roster.offered_load[:, 1] == pytest.approx(simulated, abs=1)


def test_closing_is_not_best_because_those_still_waiting_count():
    means, said = remarks(clinic(), Doctors=0)
    assert means["within_target"] == 0 and means["wait"] > 14 * 24 * 60
    assert "The queue for Doctors never settles: there is none" in said


def test_a_queue_that_never_settles_is_named_and_breaks_the_question_s_limit():
    scenario = clinic(target=1e5)
    means, said = remarks(scenario, Doctors=2)
    assert means["within_target"] == 100 and "The queue for Doctors never settles: the work is 104%" in said
    assert all(
        any(limit.output == "load" and limit.at_most < means["load"] for limit in question.limits)
        for question in scenario.questions()[:-1]
    )
    assert remarks(scenario)[1] == ""


def test_a_queue_that_grows_only_because_of_blocking_is_named():
    steps = [CLINIC["steps"][0] | {"mean": 13}, CLINIC["steps"][1] | {"mean": 13, "when_full": "block"}]
    means, said = remarks(clinic(steps=steps), Nurses=1, Doctors=1)
    assert means["load"] < 95 and "The queue for Vitals has not settled" in said


def test_deadlock_is_named_and_only_where_it_happens():
    steps = [step | {"when_full": "block", "mean": 10} for step in CLINIC["steps"]]
    scenario = clinic(
        steps=steps, routes=[route("Vitals", "Consultation"), route("Consultation", "Vitals", 40)]
    )
    means, said = remarks(scenario, Nurses=1, Doctors=1)
    assert means["deadlocked"] == 100 and means["within_target"] < 5
    assert "deadlock in 100% of runs: Nurses and Doctors fill" in said
    assert remarks(scenario, Nurses=9, Doctors=9)[0]["deadlocked"] == 0
    assert "deadlocked" not in clinic(steps=steps).simulate({"Nurses": 1, "Doctors": 1}, 1)


def test_plans_meet_the_same_patients_and_another_group_changes_none_of_them():
    def times(scenario, plan):
        run = scenario.history(plan, 7)
        chosen = run.visits(group="All") & (run.joined < 10) & (run.step == 0)
        return np.sort(run.ended[chosen] - run.started[chosen])

    more = [*CLINIC["groups"], {"name": "Others", "arrivals": 9, "first_step": "Vitals"}]
    usual = times(clinic(start="today"), {"Nurses": 1, "Doctors": 3})
    assert len(usual) > 900
    assert times(clinic(start="today", groups=more), {"Nurses": 5, "Doctors": 2}) == pytest.approx(usual)


def test_a_step_s_average_time_can_be_a_decision():
    scenario, name = clinic(**with_row("steps", 1, least_mean=15)), "Average time at Consultation"
    assert scenario.questions()[0].free == ["Nurses", "Doctors"]
    halved = clinic(**with_row("steps", 1, mean=15))
    use = [
        replicate(*case, **plan)["occupancy_of_Doctors"].mean()
        for case, plan in (((scenario, 9), {name: 15}), ((halved, 9), {}))
    ]
    assert use[0] == pytest.approx(use[1], rel=0.02)
    assert scenario.changes(scenario.today() | {name: 20}) == [
        "bring the average time at Consultation from 30 to 20 minutes"
    ]


def test_the_pictures_show_the_loads_the_bottleneck_and_the_warm_up():
    scenario = clinic(
        **with_row("steps", 0, name="<b>Vitals"),
        groups=[CLINIC["groups"][0] | {"first_step": "<b>Vitals"}],
        routes=[route("<b>Vitals", "Consultation")],
        shifts=[shift("Doctors", 0, 22)],
    )
    tables, views = scenario.preview(scenario.today())[0], scenario.views(scenario.today(), 1)
    assert tables.boxes[1].lines == ["10 minutes", "Nurses: 35% load"]
    assert f"warm-up of {scenario.roster.flows.warm_up_days} days" in tables.caption
    assert [box.name for box in views[0].boxes if box.marked] == ["Consultation"]
    assert [arrow.amount for arrow in views[0].arrows] == pytest.approx([100, 100], rel=0.02)
    assert "Doctors: the roster against demand" in [view.title for view in views]
    for view in (view for view in [tables, *views] if not isinstance(view, Table)):
        assert "<b><b>" not in view_figure(view).to_json(validate=False).replace("\\u003c", "<").replace(
            "\\u003e", ">"
        )


def test_the_replay_shows_each_patient_where_the_run_has_them():
    scenario = clinic()
    replay, run = scenario.views(scenario.today(), 1)[-1], scenario.history(scenario.today(), 1)
    assert isinstance(replay, Diagram) and len(view_figure(replay).frames) == len(replay.moments)
    for moment in replay.moments[::9]:
        hour, minute = map(int, moment.label[-5:].split(":"))
        time = np.array([(60 * hour + minute) / 1_440])
        at_doctor = np.asarray(moment.boxes) == 2
        assert (at_doctor & moment.waiting).sum() == run.waiting(time, "Consultation")
        assert (at_doctor & ~moment.waiting).sum() == run.occupancy(time, "Doctors")
