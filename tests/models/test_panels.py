import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.panels import best_plan, fresh_runs, load
from engine.errors import InputError
from engine.estimates import mean_and_margin
from models.panels.kernel import draw
from models.panels.names import clinic_of, share_of, virtual_hours_of
from models.panels.system import VIRTUAL, build_system
from models.presets import presets
from models.views import Bars, Lines

LOW, HIGH = "Low morbidity", "High morbidity"
PANELS = [f"Panel {number}" for number in range(1, 6)]
EVEN = {share_of(group, panel): 20 for group in (LOW, HIGH) for panel in PANELS}


def means(scenario, plan, count=40):
    names = [output.name for output in scenario.outputs()]
    return dict(zip(names, fresh_runs(scenario, [plan], count)[0].mean(axis=0), strict=True))


def edited(table, row, **cells):
    rows = load("balanced").inputs.model_dump()[table]
    rows[row] |= cells
    return {table: rows}


def settled(scenario, changes, free):
    row = scenario.space.encode(scenario.today() | EVEN | changes)
    return scenario.space.decode(scenario.settle(row[None], np.isin(scenario.space.names, free))[0])


def round_the_clock(requests, virtual=0, virtual_hours=0, **changes):
    """Two physicians who never close, each with `requests` a day and no appointments."""
    hours = dict.fromkeys(("virtual_least", "virtual_today", "virtual_most"), virtual_hours)
    return load(
        "balanced",
        panels=[{"name": name, "clinic": "Clinic 1", "hours": 24, **hours} for name in "AB"],
        groups=[{"name": LOW, "virtual": virtual, "no_show": 10}],
        demand=[{"group": LOW, "clinic": "Clinic 1", "requests": 2 * requests}],
        **{"booked": 0, "days": 365, "cover": False} | changes,
    )


@st.composite
def practices(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    clinics, groups = "XYZ"[: one_of(1, 3)], "gh"[: one_of(1, 2)]
    panels = [
        {"name": name, "clinic": "X", "hours": one_of(2.5, 8, 9.37, 24), "virtual_today": 0,
         "virtual_most": one_of(0, 0.25, 2), "patients": one_of(None, 300, 2000),
         "sessions": one_of(None, None, 1, 3), "days_off": one_of(None, "Tue")}
        for name in "ABCD"[: one_of(2, 3, 4)]
    ]  # fmt: skip
    return load(
        "balanced",
        panels=panels,
        clinics=[{"name": name, "rooms": None if name == "X" else one_of(None, 0, 1)} for name in clinics],
        groups=[
            {"name": name, "virtual": one_of(0, 20, 100), "no_show": one_of(0, 30, 95), "wait_points": points}
            for points, name in enumerate(groups, start=1)
        ],
        demand=[{"group": g, "clinic": c, "requests": one_of(0.01, 5, 25)} for g in groups for c in clinics],
        trips=[{"origin": "X", "destination": name, "length": one_of(0, 0.4)} for name in clinics[1:]],
        booked=one_of(0, 50, 90, 100),
        visit_minutes=one_of(7.3, 30, 180),
        visit_spread=one_of(0, 20, 90),
        virtual_minutes=one_of(15, 100),
        patience_minutes=one_of(1, 60, 960, 1440),
        longest_delay_days=one_of(1, 3),
        largest_share=one_of(2, 3),
        days=one_of(1, 4),
        open_days=one_of(3, 7),
        cover=one_of(True, False),
        stay_local=one_of(True, False),
    )


@settings(max_examples=60)
@given(practices(), st.integers(0, 2**32 - 1))
def test_the_kernel_equals_simpy(scenario, seed):
    space = scenario.space
    rows = np.vstack([space.sample(np.random.default_rng(seed), 1), space.upper, space.lower])
    seeds = np.array([seed, 7, seed], np.uint64)
    by_simpy = [
        list(scenario.simulate(space.decode(row), int(own)).values())
        for row, own in zip(rows, seeds, strict=True)
    ]
    assert np.isfinite(by_simpy).all()
    np.testing.assert_allclose(scenario.simulate_many(rows, seeds), by_simpy, rtol=1e-9, atol=1e-9)


def test_walk_ins_wait_as_pollaczek_and_khinchine_say():
    scenario = round_the_clock(requests=30, patience_minutes=1440, visit_spread=60)
    rate, second_moment = 30 / 1440, 30**2 + 18**2 / 6
    result = means(scenario, scenario.today())
    assert result["clinic_wait"] == pytest.approx(rate * second_moment / (2 * (1 - rate * 30)), rel=0.02)
    assert result["unserved"] == 0


def test_impatient_walk_ins_are_lost_as_erlang_says():
    # With fixed visits, accepting a one-minute wait is a loss system with a closed form.
    scenario = round_the_clock(requests=8, patience_minutes=1, visit_minutes=180, visit_spread=0)
    rate = 8 / 1440
    lost_for_each_served = rate * 180 + np.exp(-rate * 1) - 1
    expected = 100 * lost_for_each_served / (1 + lost_for_each_served)
    assert means(scenario, scenario.today())["unserved"] == pytest.approx(expected, rel=0.01)


def test_requests_arrive_at_the_published_rates():
    system = build_system(load("published", days=365).inputs)
    requests = draw(system, np.uint64(3))
    groups, homes, days = system.groups[requests.row], system.homes[requests.row], system.warm_up + 365
    assert np.bincount(groups) == pytest.approx([days / 0.015, days / 0.006], rel=0.02)
    low = groups == 0
    assert np.bincount(homes[low]) / low.sum() == pytest.approx([0.3, 0.5, 0.2], abs=0.01)
    assert (requests.kind[low] == VIRTUAL).mean() == pytest.approx(0.15, abs=0.01)
    assert 24 * 60 <= requests.visit_seconds.min() < requests.visit_seconds.max() <= 36 * 60


def test_travel_and_missed_appointments_follow_the_tables():
    scenario = load("balanced", demand=[{"group": LOW, "clinic": "Clinic 1", "requests": 40}], booked=100)
    even = dict.fromkeys((share_of(LOW, panel) for panel in PANELS), 20)
    for clinic, trips, missed in (("Clinic 1", 0, 10), ("Clinic 2", 33, 12), ("Clinic 3", 100, 12)):
        result = means(
            scenario, scenario.today() | even | {clinic_of(panel): clinic for panel in PANELS}, 200
        )
        assert result["travel"] == pytest.approx(trips)
        assert result["no_shows"] == pytest.approx(0.85 * missed, rel=0.03)


def test_the_penalty_is_the_weighted_sum_of_its_parts():
    points = {"unserved_points": 3, "no_show_points": 5, "travel_points": 7, "wait_points": 11}
    scenario = load(
        "balanced",
        groups=[{"name": LOW, "virtual": 0, "no_show": 10, **points}],
        demand=[{"group": LOW, "clinic": "Clinic 1", "requests": 80}],
        workload_points=2,
        idle_points=2,
        delay_points=0,
        stay_local=False,
    )
    part = scenario.simulate(scenario.today(), 1)
    requests = (draw(build_system(scenario.inputs), np.uint64(1)).when >= 4).sum()
    patients = (3 * part["unserved"] + 5 * part["no_shows"] + 7 * part["travel"]) / 100
    physicians = 2 * part["workload_gap"] / 60 * 5 * 30 / requests
    assert part["penalty"] == pytest.approx(patients + 11 * part["clinic_wait"] / 60 + physicians)


def test_virtual_requests_that_nobody_answers_count_in_full():
    scenario = round_the_clock(requests=5, virtual=100, days=10)
    result = scenario.simulate(scenario.today(), 1)
    assert (result["unserved"], result["virtual_wait"]) == (100, 72)


def test_overloading_two_panels_to_spare_the_rest_scores_worse():
    scenario = load("balanced")
    shares = zip(PANELS, (50, 50, 0, 0, 0), strict=True)
    dumped = scenario.today() | {share_of(g, panel): share for panel, share in shares for g in (LOW, HIGH)}
    before, after = means(scenario, scenario.today()), means(scenario, dumped)
    assert all(after[name] > 1.3 * before[name] for name in ("penalty", "unserved", "clinic_wait"))
    assert re.search(r"hours of Panel 1 \(\d+%\), Panel 2", scenario.remarks(dumped, after)[0])


def test_the_published_preset_says_that_it_is_overloaded():
    scenario = load("published")
    result = means(scenario, scenario.today(), 5)
    assert result["unserved"] > 50
    assert "no plan can serve them all" in scenario.remarks(scenario.today(), result)[0]


@given(practices(), st.integers(0, 1000))
def test_any_search_point_settles_to_a_valid_plan_that_then_stays(scenario, seed):
    space, rng = scenario.space, np.random.default_rng(seed)
    free = rng.random(space.dimension) < rng.choice([0.2, 0.6, 1])
    points = np.vstack([space.sample(rng, 5), space.lower, space.upper])
    plans = scenario.settle(np.where(free, points, space.encode(scenario.today())), free)
    for row in plans:
        scenario.check_plan(space.decode(row))
        space.encode(space.decode(row))
    assert (scenario.settle(plans, free) == plans).all()


@given(st.integers(0, 1000))
def test_whole_shares_settle_to_whole_shares(seed):
    scenario = load("balanced")
    points = np.round(scenario.space.sample(np.random.default_rng(seed), 5))
    shares = scenario.settle(points, np.ones(scenario.space.dimension, bool))[:, :10]
    assert (shares == np.round(shares)).all() and shares.max() <= 60
    assert (shares.reshape(-1, 5).sum(axis=1) == 100).all()


def test_a_lone_free_share_keeps_its_value_and_the_rest_give_way():
    plan = settled(load("balanced"), {share_of(LOW, "Panel 3"): 40}, [share_of(LOW, "Panel 3")])
    assert [plan[share_of(LOW, panel)] for panel in PANELS] == pytest.approx([15, 15, 40, 15, 15])
    assert [plan[share_of(HIGH, panel)] for panel in PANELS] == [20] * 5


def test_several_free_shares_fill_what_the_fixed_ones_leave():
    changes = {share_of(LOW, "Panel 1"): 60, share_of(LOW, "Panel 2"): 20}
    plan = settled(load("balanced"), changes, list(changes))
    assert [plan[share_of(LOW, panel)] for panel in PANELS] == pytest.approx([30, 10, 20, 20, 20])


def test_typed_plans_are_refused_by_name():
    scenario = load("balanced", **edited("clinics", 0, rooms=1))
    with pytest.raises(InputError, match="shares of High morbidity add up to 110%"):
        scenario.check_plan(scenario.today() | EVEN | {share_of(HIGH, "Panel 2"): 30})
    with pytest.raises(InputError, match="Clinic 1 has room for 1, and this plan gives it 2"):
        scenario.check_plan(scenario.today() | {clinic_of("Panel 1"): "Clinic 1"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"panels": []}, "Panels: it has 0 rows"),
        (edited("panels", 1, hours=0), "Panels, row 2, Working time"),
        (edited("panels", 1, clinic="Nowhere"), "Panels, row 2: 'Nowhere' is not in the table Clinics"),
        (edited("panels", 1, name="Panel 1"), "used twice"),
        (edited("panels", 2, virtual_most=10), "row 3: the most virtual care must leave half an hour"),
        (edited("panels", 0, virtual_today=1), "row 1: today's virtual care"),
        (edited("panels", 1, days_off="Wed pm"), "Panels, row 2: 'pm' is not a day of the week"),
        (edited("panels", 1, days_off="Mon, Tue", sessions=11), "row 2: 11 sessions do not fit into 5"),
        ({"open_days": 1} | edited("panels", 0, days_off="monday"), "row 1: every day .* is a day off"),
        (edited("demand", 0, group="Other"), "Requests for care, row 1: 'Other'"),
        (edited("demand", 0, requests=20_000), "Simulate fewer days"),
        (edited("trips", 0, destination="Clinic 3"), "row 2: list each pair"),
        (edited("clinics", 1, rooms=1), "Clinic 2 has room for 1 but holds 2"),
        ({"demand": [{"group": LOW, "clinic": "Clinic 1", "requests": 0}]}, "every row is zero"),
    ],
)
def test_bad_inputs_name_the_place(changes, message):
    with pytest.raises(InputError, match=message):
        load("balanced", **changes)


def test_published_plans_match_their_tables_and_leave_with_them():
    plan = load("published").baselines()["Linz (2018): modified PBnB"]
    assert [plan[clinic_of(panel)][-1] for panel in PANELS] == list("21231")
    assert plan[share_of(HIGH, "Panel 4")] == pytest.approx(27.19)
    assert plan[virtual_hours_of("Panel 5")] == 1.8862
    assert [*load("published", **edited("panels", 0, name="Renamed")).baselines()] == ["Even split"]


@pytest.mark.parametrize("preset", presets("panels"))
def test_every_preset_offers_valid_plans_and_pictures(preset):
    scenario = pickle.loads(pickle.dumps(load(preset)))
    assert scenario.space.dimension == (226 if preset == "network" else 22)
    for plan in scenario.candidates():
        scenario.check_plan(plan)
    mix, _, hours, queues, backlog = scenario.views(scenario.today(), 1)
    assert isinstance(mix, Bars) and isinstance(hours, Bars) and isinstance(queues, Lines)
    patients = scenario.workload(scenario.today()).patients.sum()
    assert sum(series.y.sum() for series in mix.series) == pytest.approx(patients, 0.01)
    assert queues.replay and 0 < queues.series[1].y.max() <= len(scenario.inputs.panels)
    assert (np.diff(backlog.series[1].y) >= 0).all() and backlog.series[1].y[-1] > 0


def test_a_short_search_beats_the_even_split_and_the_published_plans():
    scenario = load("published", demand_level=33)
    rivals = scenario.baselines().values()
    penalties = fresh_runs(scenario, [best_plan(scenario, 3_000), *rivals])[:, :, 0]
    gains, margins = mean_and_margin(penalties[1:] - penalties[0], axis=1)
    assert len(gains) == 4 and (gains > margins).all()
