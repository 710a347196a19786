import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import InputError
from engine.estimates import mean_and_margin
from models.inputs import validate
from models.presets import presets
from models.ward import SCENARIO as Ward
from models.ward.inputs import WardInputs
from models.ward.kernel import draw_patients
from models.ward.layout import Layout
from models.ward.standards import erlang_c


def ward(**values):
    return Ward(validate(WardInputs, values))


def replicate(scenario, layout, count):
    return scenario.simulate_many(np.tile(np.array(layout, dtype=float), (count, 1)), np.arange(count))


@st.composite
def cases(draw, retries=(0,)):
    """Small wards, from half empty to overloaded, so that every way of finding a bed is used."""
    beds, size = draw(st.integers(1, 24)), draw(st.integers(2, 6))
    bays = beds // size - draw(st.integers(0, min(2, beds // size)))
    stay = draw(st.floats(8, 40))
    scenario = ward(
        referrals=max(0.5, draw(st.floats(0.6, 1.2)) * beds * 7 / stay),
        stay=stay,
        stay_variation=draw(st.floats(10, 130)),
        women=draw(st.sampled_from([50, 62, 30, 0, 100])),
        most_moves=draw(st.sampled_from([5, 1, 0])),
        retry_hours=draw(st.sampled_from(retries)),
        spell_variation=draw(st.sampled_from([0, 10])),
    )
    return scenario, Layout(beds, size, bays), draw(st.integers(0, 2**32 - 1))


@given(cases(retries=(0, 0, 24)))
def test_the_kernel_equals_the_simpy_model(case):
    scenario, layout, seed = case
    wanted = list(scenario.simulate(layout._asdict(), seed).values())
    assert scenario.simulate_many(np.array([layout], dtype=float), np.array([seed]))[0] == pytest.approx(
        wanted
    )


@pytest.mark.parametrize("retry_hours", [0, 6])
def test_the_kernel_equals_the_simpy_model_when_whole_bays_are_emptied(retry_hours):
    scenario, layout = ward(most_moves=3, retry_hours=retry_hours), Layout(44, 4, 11)
    for seed, row in enumerate(replicate(scenario, layout, 3)):
        assert row == pytest.approx(list(scenario.simulate(layout._asdict(), seed).values()))
        assert row[2] > 0


@given(cases())
def test_a_bay_never_mixes_sexes_and_no_room_is_overfilled(case):
    scenario, layout, seed = case
    model = scenario.model(layout._asdict(), seed)
    while model.env.peek() < math.inf:
        model.env.step()
        assert all(len({patient.woman for patient in bay}) <= 1 for bay in model.bays)
        assert all(len(bay) <= layout.bay_size for bay in model.bays)
        assert len(model.singles) <= layout.singles
    times = draw_patients(scenario.demand, np.uint64(seed))[0]
    assert len(model.waits) == (times >= scenario.demand.start).sum()


def test_erlang_c_gives_the_textbook_values():
    assert erlang_c(1, 0.8, 1.0) == pytest.approx((4.0, 0.8))
    assert erlang_c(2, 1.0, 1.0) == pytest.approx((1 / 3, 1 / 3))


@pytest.mark.parametrize("layout", [Layout(45, 3, 0), Layout(48, 3, 0)])
def test_single_rooms_with_exponential_stays_agree_with_erlang_c(layout):
    scenario = ward(referrals=38.9 * 7 / 2, stay=2, stay_variation=100)
    means, margins = mean_and_margin(replicate(scenario, layout, 400), confidence=0.999)
    wait, delayed = erlang_c(layout.beds, 38.9, 2)
    wanted = [24 * wait, 100 * 38.9 / layout.beds, 0, 100 * delayed, layout.beds]
    assert (np.abs(means[:5] - wanted) <= margins[:5]).all()
    assert margins[0] < 0.1 * means[0]


def test_stays_have_the_mean_and_variation_asked_for():
    demand = ward(referrals=500, stay=0.5, stay_variation=45, women=70).demand
    times, stays, women = draw_patients(demand, np.uint64(1))
    assert len(times) == pytest.approx(500 / 7 * demand.end, rel=0.02)
    assert (stays.mean(), stays.std() / stays.mean(), women.mean()) == pytest.approx(
        (0.5, 0.45, 0.7), rel=0.02
    )


def test_bays_cost_nothing_when_everyone_is_of_one_sex():
    scenario = ward(women=100)
    assert (replicate(scenario, (44, 4, 11), 5)[:, :4] == replicate(scenario, (44, 4, 0), 5)[:, :4]).all()


def test_moving_patients_lets_bays_change_sex_sooner():
    still, moving = (replicate(ward(most_moves=moves), (48, 4, 12), 100).mean(axis=0) for moves in (0, 3))
    assert still[2] == 0 < moving[2]
    assert moving[0] < still[0]


def test_an_overloaded_ward_counts_its_whole_queue_and_says_so():
    scenario = ward(fewest_beds=1)
    assert replicate(scenario, (10, 3, 0), 3)[:, 0].min() > 24 * 365
    assert "cannot keep up" in scenario.remarks(Layout(10, 3, 0)._asdict(), {})[0]
    assert scenario.remarks(Layout(45, 3, 0)._asdict(), {}) == []


def test_the_fitted_model_stands_near_the_real_single_room_waits():
    for beds, days in {43: 1.464, 45: 0.652, 48: 0.204, 50: 0.094}.items():
        assert replicate(ward(), (beds, 3, 0), 1_000)[:, 0].mean() / 24 == pytest.approx(days, rel=0.2)


def test_with_retries_every_wait_is_a_whole_number_of_them():
    model = ward(retry_hours=6).model(Layout(43, 4, 8)._asdict(), 1)
    model.run()
    quarters = 4 * np.array(model.waits)
    assert quarters.max() > 1
    assert quarters == pytest.approx(quarters.round())


def test_a_row_does_not_depend_on_its_batch():
    scenario = pickle.loads(pickle.dumps(ward()))
    plans, seeds = (
        np.array([[44, 4, 9], [48, 6, 8], [44, 4, 9], [50, 3, 0]], dtype=float),
        np.array([7, 2, 2, 7]),
    )
    alone = [scenario.simulate_many(plans[[row]], seeds[[row]])[0] for row in range(4)]
    assert (scenario.simulate_many(plans, seeds) == alone).all()


@pytest.mark.parametrize("free", list(itertools.product([False, True], repeat=3)))
def test_settling_gives_valid_plans_and_leaves_valid_ones_alone(free):
    scenario = ward()
    plans = scenario.space.enumerate()
    settled = scenario.settle(plans, np.array(free))
    valid = plans[:, 1] * plans[:, 2] <= plans[:, 0]
    assert (settled[valid] == plans[valid]).all()
    assert (settled[:, 1] * settled[:, 2] <= settled[:, 0]).all()
    assert ((settled >= scenario.space.lower) & (settled <= scenario.space.upper)).all()
    for column in (0, 1):
        assert free[column] or (settled[:, column] == plans[:, column]).all()


def test_bays_that_exceed_the_beds_are_refused():
    with pytest.raises(InputError, match=r"would take 60 beds, and the ward has 48\. Use at most 8"):
        ward().check_plan({"beds": 48, "bay_size": 6, "bays": 10})


@pytest.mark.parametrize(
    "values",
    [
        *(preset.values() for preset in presets("ward").values()),
        {"fewest_beds": 1, "most_beds": 500, "smallest_bay": 2, "largest_bay": 30},
        {"referrals": 0.5, "stay": 1, "fewest_beds": 1, "most_beds": 1},
    ],
)
def test_candidates_are_distinct_valid_and_bounded(values):
    scenario = ward(**values)
    plans = scenario.candidates()
    assert 1 <= len({scenario.describe(plan) for plan in plans}) == len(plans) <= 1_500
    for plan in [*plans, scenario.today()]:
        scenario.space.encode(plan)
        scenario.check_plan(plan)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"referrals": 30}, "no ward of up to 55 beds can keep up. Allow at least 95 beds"),
        ({"fewest_beds": 60}, "Fewest beds to consider is above"),
        ({"smallest_bay": 20}, "Smallest bay is larger"),
    ],
)
def test_impossible_inputs_are_named(values, message):
    with pytest.raises(InputError, match=message):
        ward(**values)


def test_the_year_view_shows_the_simulated_occupancy():
    scenario, plan = ward(), {"beds": 46, "bay_size": 6, "bays": 6}
    year, layout = scenario.views(plan, 3)
    in_bed = sum(series.y for series in year.series[:-1])
    assert year.replay
    assert in_bed.max() == 46 == sum(layout.series[0].y)
    assert 100 * in_bed.mean() / 46 == pytest.approx(scenario.simulate(plan, 3)["utilisation"], abs=0.5)
