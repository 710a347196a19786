"""The three cards: the pathways that they build, their rules of thumb and their words."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks.pathway_peers import replicate
from carebound.study import Study
from carebound.study.cases import resolve
from carebound.study.definition import read_study
from carebound.study.framing import Framing
from engine.errors import InputError
from models.pathway import SCENARIOS
from models.question import Case

HOSPITALS = Path(__file__).parents[1] / "hospitals"


def card(name, **inputs):
    return Study(scenario=name, inputs=inputs).model()


def hospital(name):
    return Framing(read_study((HOSPITALS / f"{name}.toml").read_bytes(), name))


def means(scenario, runs=10, **plan):
    return {name: figures.mean() for name, figures in replicate(scenario, runs, **plan).items()}


@pytest.mark.parametrize("size", ["tiny", "large", "pounds"])
@pytest.mark.parametrize("name", [scenario.name for scenario in SCENARIOS])
def test_the_numbers_tried_reach_a_plan_that_meets_the_question(name, size):
    framing = hospital(f"{name}_{size}")
    ample = means(framing.scenario, 2, **framing.space.decode(framing.space.upper))
    assert not [it.phrase for it in (*framing.bounds, *framing.targets) if it.breaks(ample[it.output.name])]


@pytest.mark.parametrize("name", [scenario.name for scenario in SCENARIOS])
def test_a_what_if_may_leave_the_numbers_tried(name):
    framing = Framing(Study(scenario=name))
    first = framing.setting.space.names[0]
    cases = [Case(name="Closed", plan={first: 0}), Case(name="Huge", plan={first: 900})]
    ready_made = framing.scenario.questions()[-1].cases
    resolved = resolve(framing.study, framing.setting, [*cases, *ready_made])
    assert [case.row[0] for case in resolved[:2]] == [0, 900]


def test_beds_are_filled_by_winter_admissions_delays_and_moves():
    scenario = card("beds")
    medical = 16 * 1.1 * (6 + 0.94 * 0.12 * 6)
    rehabilitation = 16 * 1.1 * 0.06 * (20 + 0.12 * 6)
    surgical = 5 * 1.1 * (4.5 + 0.72) + 4 * (3 + 0.72)
    wanted = np.array([medical, surgical, rehabilitation])
    assert scenario.roster.wanted(scenario.roster.today) == pytest.approx(wanted, rel=0.003)
    assert list(scenario.baselines()["The 85% rule"].values()) == np.ceil(wanted / 0.85).tolist()
    run = scenario.history(scenario.today(), 1)
    assert [run.occupancy(np.zeros(1), ward)[0] for ward in scenario.today()] == [116, 42, 21]
    assert run.arrivals(np.arange(4, 8), group="Planned surgical").tolist() == [
        0,
        0,
        pytest.approx(5.6, abs=1),
    ]


def test_too_few_rehabilitation_beds_block_medical_ones():
    scenario = card("beds")
    short, ample = (means(scenario, Rehabilitation=beds) for beds in (12, 45))
    assert short["blocked"] > 3_000 > 10 > ample["blocked"]
    assert short["outliers"] > 1.5 * ample["outliers"]
    assert scenario.changes(scenario.today() | {"Medical": 123, "Surgical": 60}) == [
        "open 4 beds in Surgical (60, not 56)",
        "close 1 bed in Medical (123, not 124)",
    ]


@pytest.mark.parametrize("cubicles", [None, 500])
def test_the_emergency_visit_has_the_clinician_time_and_admissions_given(cubicles):
    scenario = card("emergency", attendances=120, clinician_minutes=30, admitted=45, cubicles=cubicles)
    roster, flows = scenario.roster, scenario.roster.flows
    assert roster.wanted(roster.today)[0] == pytest.approx(120 * 30 / 1_440)
    assert (flows.arrivals @ flows.visits)[-1] == pytest.approx(0.45 * 120)
    ample = {name: 50 for name in scenario.today() if name != "Cubicles"}
    assert means(scenario, **ample)["occupancy_of_Clinicians"] == pytest.approx(
        100 * 2.5 / (50 * 32 / 24), rel=0.03
    )


def test_square_root_staffing_covers_every_hour_and_no_shift_could_lose_anyone():
    scenario = card("emergency")
    row, load = scenario.row(*scenario.baselines().values()), scenario.roster.offered_load[:, 0]
    covers = np.array([lever.hours for lever in scenario.roster.levers])
    spare = row @ covers - (load + np.sqrt(load) / 2)
    assert spare.min() >= -1e-3
    assert all(spare[hours].min() < 1 for hours, count in zip(covers, row, strict=True) if count)


def test_a_share_out_of_any_roster_s_reach_is_not_chased():
    scenario = hospital("emergency_pounds").scenario
    ceiling = means(scenario, 30, **dict.fromkeys(scenario.today(), 99))["within_target"]
    (aim,), (caution,) = scenario.questions()[0].aims, scenario.cautions(scenario.questions()[0])
    assert ceiling - 5 < aim.at_least < ceiling - 2
    assert caution.startswith("78% is out of a roster's reach")
    assert card("emergency").questions()[0].aims[0].at_least == 85


def test_too_few_cubicles_are_named_as_the_bottleneck():
    scenario = card("emergency", cubicles=6)
    assert "The cubicles are the bottleneck" in scenario.remarks(scenario.today(), means(scenario))[0]


def test_the_list_ends_where_arithmetic_says():
    scenario = card("waiting_list")
    plan = scenario.baselines()["Clearing it by arithmetic"]
    figures = means(scenario, 20, **plan)
    cleared = 52 * (plan["First appointments"] * 0.92 - 60)
    assert figures["waiting_at_First appointment_at_end"] == pytest.approx(1_400 - cleared, abs=45)
    assert 90 < figures["list_within_target"] < 98
    assert (
        f"{math.ceil(60 / 0.92)} first appointments a week keep up"
        in scenario.remarks(plan, figures | {"list_within_target": 95})[0]
    )
    assert "does not keep up" in scenario.remarks(scenario.today(), figures)[0]


@pytest.mark.parametrize(
    ("name", "inputs", "message"),
    [
        (
            "beds",
            {"wards": [{"name": "A", "beds": 9}]},
            "Patients, row 1, Ward: there is no ward called 'Medical'",
        ),
        (
            "beds",
            {"patients": [{"name": "P", "ward": "Medical", "admissions": 1, "stay": 2, "moving": 5}]},
            "Patients, row 1: some move on, so name another ward",
        ),
        (
            "emergency",
            {"roster": [{"name": "Day", "start": 8, "end": 20, "most": 0}]},
            "nobody is ever on duty",
        ),
        ("waiting_list", {"by_date": "2026-01-01"}, "Meet the target by: give a date from two weeks"),
    ],
)
def test_a_card_s_errors_name_its_own_tables(name, inputs, message):
    with pytest.raises(InputError, match=re.escape(message)):
        card(name, **inputs)
