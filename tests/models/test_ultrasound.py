import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.ultrasound_reference import means, reference_front
from carebound import Problem, mopbnb
from engine.errors import InputError
from engine.pareto.dominance import beaten
from models.inputs import validate
from models.presets import presets
from models.ultrasound import SCENARIO
from models.ultrasound.provision import Provision
from models.ultrasound.published import published_plans
from models.views import Lines, Map


def scenario_of(**values):
    return SCENARIO(validate(SCENARIO.inputs_type, values))


def one_clinic(patients_a_day, **values):
    clinics = [{"name": "Only", "visits": patients_a_day}]
    return scenario_of(clinics=clinics, centres=[{"name": "Hub"}], imaging_share=100, **values)


def mean_outputs(scenario, row, replications=400):
    values = scenario.simulate_many(np.tile(row, (replications, 1)), np.arange(replications)).mean(axis=0)
    return dict(zip((output.name for output in scenario.outputs()), values, strict=True))


@st.composite
def scenarios(draw):
    centres = [f"Centre {number}" for number in range(draw(st.integers(1, 3)))]
    clinic = st.fixed_dictionaries(
        {
            "visits": st.floats(0, 30),
            "centre": st.sampled_from(centres),
            "second_centre": st.sampled_from(centres),
            "second_share": st.floats(0, 100),
            "miles": st.none() | st.floats(0, 50),
        }
    )
    rows = draw(st.lists(clinic, min_size=1, max_size=5))
    return scenario_of(
        clinics=[{"name": f"Clinic {number}", **row} for number, row in enumerate(rows)],
        centres=[{"name": name, "most_slots": 2} for name in centres],
        imaging_share=draw(st.sampled_from([0, 0.3, 1])),
        years=draw(st.integers(1, 2)),
        working_days=draw(st.integers(20, 100)),
        longest_wait=draw(st.sampled_from([1, 7, 250])),
        learning=draw(st.booleans()),
        warm_up=draw(st.booleans()),
        slots_per=draw(st.sampled_from(["day", "week"])),
        unclear_share=draw(st.sampled_from([0, 30])),
    )


@given(scenarios(), st.integers(0, 2**32 - 2))
def test_the_kernel_equals_the_simpy_model(scenario, seed):
    rng = np.random.default_rng(seed)
    plans = scenario.space.sample(rng, 4)
    plans[:, ~scenario.space.discrete] *= rng.choice([0, 1e-300, 0.05, 1], (4, scenario.network.centres))
    seeds = np.array([seed + 1, seed, seed + 1, seed], dtype=np.uint64)
    defined = [
        list(scenario.simulate(scenario.space.decode(plan), int(its)).values())
        for plan, its in zip(plans, seeds, strict=True)
    ]
    assert np.isfinite(defined).all()
    np.testing.assert_allclose(scenario.simulate_many(plans, seeds), defined, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("rate", "slots"), [(0.2, 0.4), (3.0, 4.0), (0.1, 5.0)])
def test_the_wait_is_that_of_a_slotted_queue(rate, slots):
    """With Poisson arrivals and evenly spaced slots, the mean wait is 1 / (2 (slots - rate))."""
    waited = mean_outputs(one_clinic(rate, years=10), [0, slots])["wait"]
    assert waited == pytest.approx(1 / (2 * (slots - rate)), rel=0.02)


def test_the_baselines_cost_what_the_published_inputs_add_up_to():
    scenario = scenario_of(**presets("ultrasound")["huang-2016"].values())
    visits = 133.1898 * 250
    patients = visits * 0.005
    loss_if_wrong = 0.95 * 0.16 + 0.05 * 0.04
    today = mean_outputs(scenario, scenario.space.encode(scenario.today()), 2_000)
    expected = visits * 300 + 15 * 250 * 750 + patients * 1_800 + today["miles"] * 0.575
    assert today["total_cost"] == pytest.approx(expected, rel=2e-4)
    assert today["qalys_lost"] == pytest.approx(patients * 0.05 * loss_if_wrong, rel=0.02)
    everywhere = mean_outputs(scenario, scenario.space.encode(*scenario.baselines().values()), 2_000)
    assert everywhere["cost"] == pytest.approx(17 * 4_857 + patients * 114, rel=2e-3)
    assert everywhere["qalys_lost"] == pytest.approx(patients * (1 - 0.95 * 0.9) * loss_if_wrong, rel=0.01)


def test_no_slots_is_not_free():
    scenario = one_clinic(1)
    none, enough = mean_outputs(scenario, [0, 0]), mean_outputs(scenario, [0, 2])
    assert none["wait"] == pytest.approx(250)
    assert none["left_waiting"] == pytest.approx(250, rel=0.02)
    assert none["cost"] == pytest.approx(250 * (1_500 + 750 + 750 + 300 + 20 * 0.575), rel=0.02)
    assert none["qalys_lost"] > 20 * enough["qalys_lost"]
    assert "Hub" in scenario.remarks(scenario.space.decode(np.array([0, 0.9])), none)[0]
    assert scenario.remarks(scenario.today(), enough) == []


def test_practice_follows_the_learning_curve():
    """The gaps of a clinic's first scans are a geometric series."""
    wrong = mean_outputs(one_clinic(2, quality=70, learning=True, halving_scans=10), [1, 0])[
        "wrong_diagnoses"
    ]
    assert wrong == pytest.approx(500 * 0.05 + 0.95 * 0.3 / (1 - 0.5**0.1), rel=0.01)


def test_referrals_split_and_travel_as_in_the_table():
    scenario = scenario_of()
    assert Provision.of(scenario.inputs, np.zeros(20)).demand(scenario.network)[0] / 0.005 == pytest.approx(
        3.45 + 12.1821 + 8.5217, rel=1e-4
    )
    # One degree of latitude is 69.1 miles.
    centres = [{"name": name, "latitude": at, "longitude": 0} for name, at in (("Far", 40), ("Near", 51))]
    clinic = {"name": "A", "visits": 1, "latitude": 50, "longitude": 0}
    net = scenario_of(clinics=[clinic], centres=centres).network
    assert (net.centre[0], net.miles[0]) == (1, pytest.approx(2 * 69.1, rel=1e-3))


def test_a_plain_table_of_25_clinics_is_enough():
    names = ["<script>", "=1+1", "Central MRI", *(f"Clinic {number}" for number in range(22))]
    centres = ["central", " Bellevue", "TACOMA"] * 9
    scenario = scenario_of(
        clinics=[{"name": name, "visits": 6, "centre": centres[row]} for row, name in enumerate(names)]
    )
    assert scenario.space.dimension == 28
    assert published_plans(scenario.inputs) == []
    diagram = scenario.views(scenario.today(), 0)[0]
    assert not diagram.geographic
    assert len({place.name for place in diagram.places}) == len({(p.x, p.y) for p in diagram.places}) == 28
    assert sum(flow.amount for flow in diagram.flows) == pytest.approx(25 * 6 * 0.005 * 250)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"centre": "Nowhere"}, "row 1: there is no MRI centre called 'Nowhere'"),
        ({"centre": None}, "row 1: name its MRI centre"),
        ({"latitude": 47}, "row 1: give both latitude and longitude"),
        ({"second_centre": "Tacoma"}, "row 1: give the share"),
        ({"second_share": 20}, "row 1: name the second centre"),
        ({"name": "B"}, "row 2: the name 'B' is used twice"),
        ({"visits": -1}, "Visits a day"),
        ({"visits": 5_000}, "patients would need imaging"),
    ],
)
def test_a_bad_clinic_is_named(changes, message):
    clinics = [{"name": name, "visits": 1, "centre": "Central"} for name in "AB"]
    with pytest.raises(InputError, match=message):
        scenario_of(clinics=[clinics[0] | changes, clinics[1]], imaging_share=10)


@pytest.mark.parametrize("preset", presets("ultrasound"))
def test_each_preset_has_valid_plans_and_questions(preset):
    scenario = scenario_of(**presets("ultrasound")[preset].values())
    plans = np.array([scenario.space.encode(plan) for plan in scenario.candidates()])
    assert len(np.unique(plans, axis=0)) == len(plans) > 30
    today = mean_outputs(scenario, scenario.space.encode(scenario.today()))
    for question in scenario.questions():
        assert set(question.goals) <= set(today)
        assert set(question.free or []) <= set(scenario.space.names)
        assert all(today[limit.output] <= limit.at_most for limit in question.limits)


def test_the_replay_shows_the_replication_that_was_scored():
    scenario = scenario_of()
    plan = scenario.today() | {"machine at Olympia": "yes", "slots at Tacoma": 0.1}
    views = scenario.views(plan, 7)
    assert isinstance(views[0], Map)
    assert "Olympia" not in {flow.origin for flow in views[0].flows}
    waiting = next(view for view in views if isinstance(view, Lines) and view.replay)
    assert sum(series.y[-1] for series in waiting.series) == scenario.simulate(plan, 7)["left_waiting"] > 0
    assert scenario.describe(plan) == "Ultrasound at Olympia, 0.9 MRI slots a day"


def test_the_published_plans_are_as_the_text_describes_them():
    plans = published_plans(scenario_of().inputs)
    assert [sum(plan.quality == p for plan in plans) for p in (90, 80, 70)] == [4, 9, 8]
    assert (plans[0].row[:17].sum(), round(plans[0].row[17:].sum(), 1)) == (11, 2.8)
    assert (plans[3].row[:17].sum(), round(plans[3].row[17:].sum(), 2)) == (5, 8.81)


def test_the_search_nears_the_enumerated_front_and_beats_the_published_plans():
    scenario, checks = scenario_of(warm_up=False), np.arange(10)
    plans, reference = reference_front(scenario, checks, levels=15)
    np.testing.assert_allclose(means(scenario, plans, checks), reference)

    def simulate(x, seeds):
        return scenario.simulate_many(x, seeds)[:, :2]

    front = mopbnb(Problem(scenario.space.variables, ["cost", "loss"], simulate, True, True), 60_000)
    found = means(scenario, front.plans, checks)
    corner = (700_000, reference[:, 1].max())
    assert moocore.hypervolume(found, ref=corner) > 0.95 * moocore.hypervolume(reference, ref=corner)
    published = np.array([plan.row for plan in published_plans(scenario.inputs) if plan.quality == 90])
    assert beaten(means(scenario, published, checks), found).all()
