import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.hcv import PUBLISHED, best_on_the_grid, preset, qalys_a_person
from engine.errors import InputError
from models.hcv.disease import CURED, WAITING
from models.hcv.inputs import HcvInputs
from models.hcv.scenario import Hcv
from models.hcv.wording import against_today
from models.inputs import declared, shipped_rows, validate
from models.presets import presets
from models.question import Question

percent = st.floats(0, 100)
shares = st.lists(percent, min_size=5, max_size=5)


def build(**inputs):
    return Hcv(validate(HcvInputs, inputs))


def cohort(**changes):
    return {"name": "A", "people": 10_000, "age": 50, "male_share": 100, "infected_men": 10,
            "infected_women": 0, **changes}  # fmt: skip


def plan_of(scenario, values, size=100):
    return scenario.space.decode(np.array([*values, size], dtype=float))


def kernel_outputs(scenario, values, size=100):
    row = scenario.simulate_many(np.array([[*values, size]], dtype=float), np.zeros(1, np.uint64))[0]
    return dict(zip([output.name for output in scenario.outputs()], row, strict=True))


@st.composite
def scenarios(draw):
    numbers = {
        name: draw(st.floats(it.low, it.high)) for name, it in declared(HcvInputs).items() if it.kind is float
    }
    cohorts = [
        cohort(
            name=str(number), people=draw(st.integers(1, 10**6)), age=draw(st.integers(18, 110)),
            male_share=draw(percent), infected_men=draw(percent), infected_women=draw(percent),
        )
        for number in range(draw(st.integers(1, 3)))
    ]  # fmt: skip
    return build(
        **numbers | {"budget": draw(st.floats(0, 500)), "stage_2": draw(st.floats(1, 100))},
        cohorts=cohorts,
        weigh_by_age=draw(st.booleans()),
        carry_over=draw(st.booleans()),
        clinic_courses=draw(st.sampled_from([0, 50, 10**8])),
        spare_screening=draw(st.sampled_from(["Is returned", "Goes to treatment"])),
    )


@given(scenarios(), shares)
def test_the_population_is_conserved(scenario, values):
    people = scenario.history(plan_of(scenario, values)).people
    total = sum(row.people for row in scenario.inputs.cohorts)
    assert people.sum(axis=1) == pytest.approx(total, rel=1e-10)
    assert people.min() >= -1e-9


@given(scenarios(), shares)
def test_no_budget_is_overspent(scenario, values):
    history, inputs = scenario.history(plan_of(scenario, values)), scenario.inputs
    quarterly = inputs.budget * 1e6 / 40
    for_screening = quarterly * np.repeat(values, 8) / 100
    screening = history.screening_spend
    taken = screening if inputs.spare_screening == "Goes to treatment" else for_screening
    assert np.all(screening <= for_screening + 1e-6)
    left = quarterly - taken - history.treatment_spend
    assert np.all((left.cumsum() if inputs.carry_over else left) >= -1e-5)
    assert np.all(history.courses <= scenario.disease.capacity + 1e-6)
    assert np.all(history.screened * inputs.antibody_cost <= screening + 1e-6)


@given(scenarios(), shares, st.floats(5, 100))
def test_the_kernel_equals_the_readable_model(scenario, values, size):
    readable = scenario.simulate(plan_of(scenario, values, size), 0)
    compiled = kernel_outputs(scenario, values, size)
    for name in ("care_avoided", "net_cost"):  # Small differences between sums of up to a million million.
        assert compiled.pop(name) == pytest.approx(readable.pop(name), rel=1e-8, abs=1)
    assert compiled.pop("unspent") == pytest.approx(readable.pop("unspent"), abs=1)
    assert compiled == pytest.approx(readable, rel=1e-8, abs=1e-6)


def test_healthy_people_live_as_the_life_table_says():
    scenario = build(cohorts=[cohort(people=1, infected_men=0)], incidence=0, discount_rate=0)
    alive, years = 1.0, 0.0
    for row in shipped_rows("hcv/life_table.csv")[14:]:
        survivors = alive * (1 - float(row["men"]))
        alive, years = survivors, years + (alive + survivors) / 2
    # Counting people at the start of each quarter adds half a quarter.
    assert scenario.history(scenario.today()).qalys == pytest.approx(years + 1 / 8, abs=0.01)


def test_curing_everyone_at_once_gains_a_geometric_series():
    scenario = build(
        cohorts=[cohort()], life_table=[{"age": 0, "men": 0.02, "women": 0.02}], aware=100, cure_rate=100,
        progression=[{"age": 0, "men": 0, "women": 0}], stage_4=0, clearance=0, recurrence=0, incidence=0,
        linked=100, clinic_courses=4_000,
    )  # fmt: skip

    def lifetime(yearly_survival):
        ratio = (yearly_survival / 1.03) ** 0.25
        return (1 - ratio**280) / (1 - ratio) / 4

    outputs = kernel_outputs(scenario, [0] * 5)
    assert outputs["qalys_gained"] == pytest.approx(1_000 * (lifetime(0.98) - 0.955 * lifetime(0.98**1.79)))
    assert outputs["cost"] == pytest.approx(1_000 * 94_500)
    assert outputs["care_avoided"] == pytest.approx(1_000 * 500 * lifetime(0.98**1.79))


def test_liver_deaths_match_people_followed_one_by_one():
    scenario = build(cohorts=[cohort(people=1, infected_men=100)], budget=0, incidence=0)
    rng, count = np.random.default_rng(1), 40_000
    # 0 to 4 are the stages, 5 liver failure, 6 cancer, 7 liver death, 8 safe or dead of other causes.
    state = rng.choice(5, count, p=[0.2275, 0.2275, 0.326, 0.117, 0.102])
    state[(state == 0) & (rng.random(count) < 0.242)] = 8
    life_table = {int(row["age"]): float(row["men"]) for row in shipped_rows("hcv/life_table.csv")}
    for quarter in range(280):
        age = 50 + quarter // 4
        onward = 0.0606 if age < 60 else 0.1046 if age < 70 else 0.1397
        before = state.copy()
        half_year_risks = [
            (range(7), 8, 1 - (1 - life_table[age]) ** (1.79 / 2)),
            ([5], 7, 1 - math.exp(-0.153)),
            ([6], 7, 1 - math.exp(-0.2165)),
            ([0], 8, 0.006),
            ([4, 5], 6, 0.0104),
            ([4], 5, 0.0198),
            *(([stage], stage + 1, onward) for stage in range(4)),
        ]
        for origins, to, chance in half_year_risks:
            struck = rng.choice(count, rng.binomial(count, 1 - math.sqrt(1 - chance)), replace=False)
            state[struck[np.isin(before[struck], origins) & (state[struck] == before[struck])]] = to
    modelled = scenario.history(scenario.today()).people[-1, -2]
    assert modelled == pytest.approx(np.mean(state == 7), abs=3 * 0.5 / math.sqrt(count))


@pytest.mark.parametrize("name", PUBLISHED)
def test_qalys_a_person_are_within_five_percent_of_table_5_1(name):
    ours, published = qalys_a_person(name)
    assert ours == pytest.approx(published, rel=0.05)


@pytest.mark.parametrize("age", [40, 50, 60])
def test_the_papers_low_budget_is_best_spent_without_screening(age):
    assert best_on_the_grid(preset(f"paper_{age}_low"))[0] == [0] * 5


def test_those_who_refuse_a_test_are_never_tested():
    scenario = build(cohorts=[cohort()], accepts=10, aware=0)
    assert kernel_outputs(scenario, [50] * 5)["screened"] == pytest.approx(1_000, rel=0.02)


def test_only_those_who_come_for_treatment_are_cured():
    everyone, half = (build(cohorts=[cohort()], linked=it, clinic_courses=10**6) for it in (100, 50))
    cured = [kernel_outputs(it, [50] * 5)["cured"] for it in (everyone, half)]
    assert cured[1] == pytest.approx(cured[0] / 2, rel=0.01)


def test_full_clinics_hold_treatment_back_and_are_named():
    scenario = build(cohorts=[cohort()], clinic_courses=8, budget=50)
    outputs = kernel_outputs(scenario, [0] * 5)
    assert outputs["courses"] == pytest.approx(80)
    assert "clinics are the bottleneck: they can start 8 " in scenario.remarks(scenario.today(), outputs)[0]


def test_cirrhosis_that_keeps_all_its_risk_averts_no_liver_deaths():
    cirrhosis = {f"stage_{stage}": 0 for stage in range(4)} | {"mortality_ratio": 1, "recurrence": 0}
    averted = [
        kernel_outputs(build(cohorts=[cohort()], incidence=0, risk_after_cure=risk, **cirrhosis), [0] * 5)
        for risk in (0, 25, 100)
    ]
    none, some, whole = (outputs["deaths_averted"] for outputs in averted)
    assert none > some > 1 and whole == pytest.approx(0, abs=1e-6)


def test_money_carried_over_treats_those_who_are_found_later():
    inputs = {"cohorts": [cohort()], "budget": 5, "aware": 0, "spare_screening": "Goes to treatment"}
    late = [0, 0, 50, 0, 0]
    assert kernel_outputs(build(**inputs), late)["unspent"] == pytest.approx(2e6)
    assert kernel_outputs(build(**inputs, carry_over=True), late)["unspent"] == 0


def test_a_smaller_size_of_budget_is_a_smaller_budget():
    halved = kernel_outputs(preset("all_adults", budget=25), [10] * 5)
    assert kernel_outputs(preset("all_adults"), [10] * 5, size=50) == pytest.approx(halved)


@given(st.lists(st.integers(0, 20), min_size=5, max_size=5))
def test_settling_trims_idle_shares_without_changing_a_figure(steps):
    scenario, plan = preset("all_adults"), np.array([[*steps, 20]]) * 5.0
    settled = scenario.settle(plan, np.ones(6, bool))
    assert np.all(settled <= plan) and not np.any(settled % 5)
    assert np.array_equal(scenario.settle(settled, np.ones(6, bool)), settled)
    assert kernel_outputs(scenario, settled[0, :5]) == pytest.approx(kernel_outputs(scenario, plan[0, :5]))


def test_a_health_system_cannot_save_by_earmarking_money_for_screening():
    scenario = preset("health_system")
    assert kernel_outputs(scenario, [100] * 5)["cost"] > 0.95 * kernel_outputs(scenario, [0] * 5)["cost"]
    trade_off = Question(kind="trade_off", goals=["cost", "qalys_gained"], worth={"qalys_gained": 50_000})
    assert scenario.cautions(trade_off) == []
    assert "withholding treatment" in build().cautions(trade_off)[0]


def test_a_question_that_lets_the_budget_grow_for_nothing_is_cautioned():
    scenario = preset("all_adults")
    assert "no price on it" in scenario.cautions(Question(kind="best", goals=["qalys_gained"]))[0]
    assert "no worth" in scenario.cautions(Question(kind="trade_off", goals=["cost", "qalys_gained"]))[0]
    assert not any(map(scenario.cautions, scenario.questions()))


def test_health_that_rests_on_other_causes_of_death_is_pointed_out():
    counted, left_out = preset("all_adults", excess_removed=100), preset("all_adults")
    more, less = (kernel_outputs(it, [10] * 5) for it in (counted, left_out))
    share = 1 - less["qalys_gained"] / more["qalys_gained"]
    assert counted.remarks(plan_of(counted, [10] * 5), more)[-1].startswith(f"{share:.0%} of the health")
    assert "of the health" not in " ".join(left_out.remarks(plan_of(left_out, [10] * 5), less))


@pytest.mark.parametrize(
    ("net_cost", "said"), [(-3000, "it saves $3,000 against today."), (4000, "today costs about $200.")]
)
def test_the_cost_of_a_qaly_is_also_given_less_the_care_avoided(net_cost, said):
    today = {"qalys_gained": 100, "cured": 50, "cost": 1000, "net_cost": 0}
    plan = {"qalys_gained": 120, "cured": 51, "cost": 9000, "net_cost": net_cost}
    money, cures = against_today(plan, today, "$")
    assert money.endswith(said) and "about as many people as today, but sicker" in cures
    assert against_today(today, today, "$") == []


def test_changes_are_tests_and_courses_a_year():
    scenario = build(cohorts=[cohort(people=10**6)], budget=10, antibody_cost=100, confirmation_cost=0.01)
    scenario.currency = "£"
    assert scenario.changes(scenario.today()) == []
    assert scenario.changes(plan_of(scenario, [0, 50, 10, 10, 0], size=50)) == [
        "set the ten-year budget at £5 million, not £10 million",
        "treat only known cases in years 1–2, then test 2,500 people a year in years 3–4 "
        "(with up to 50% of the budget), 500 in years 5–8 (10%), then stop testing",
        "treat 5 people a year on average, not 11",
    ]


def test_the_sickest_are_treated_first():
    scenario = build(cohorts=[cohort()], budget=10)
    after_a_quarter = scenario.history(scenario.today()).people[1]
    assert after_a_quarter[CURED[-1]] > 0
    assert after_a_quarter[WAITING[-1]] > 0
    assert not after_a_quarter[CURED[:-1]].any()


def test_splitting_a_cohort_in_two_changes_nothing():
    whole = build(cohorts=[cohort()], budget=20)
    halves = build(cohorts=[cohort(people=4_000), cohort(name="B", people=6_000)], budget=20)
    assert kernel_outputs(halves, [5, 1, 0, 9, 0]) == pytest.approx(kernel_outputs(whole, [5, 1, 0, 9, 0]))


def test_money_that_cannot_be_spent_is_reported_or_passed_on():
    returned, passed_on = build(), build(spare_screening="Goes to treatment", excess_removed=0)
    outputs = kernel_outputs(returned, [100] * 5)
    assert outputs["cured"] == 0
    assert "cannot be spent" in returned.remarks(plan_of(returned, [100] * 5), outputs)[0]
    outputs = kernel_outputs(passed_on, [100] * 5)
    assert "cannot be spent" not in " ".join(passed_on.remarks(plan_of(passed_on, [100] * 5), outputs))


@pytest.mark.parametrize("name", presets("hcv"))
def test_each_preset_pictures_its_whole_budget_after_pickling(name):
    scenario = pickle.loads(pickle.dumps(preset(name)))
    budget = scenario.views(plan_of(scenario, [60, 0, 0, 0, 0]), 0)[0]
    millions = sum(np.sum(part.y) for part in budget.series) * (1_000 if "billion" in budget.y_label else 1)
    assert millions == pytest.approx(scenario.inputs.budget, rel=1e-3)


def test_a_plan_is_described_by_its_runs_of_years():
    scenario = build()
    phrase = scenario.describe(plan_of(scenario, [20, 20, 0, 2.5, 0]))
    assert phrase == "Screening gets 20% in years 1–4, 2.5% in years 7–8"


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"cure_rate": 120}, "Cured by a course: 120 is out of range"),
        ({"cohorts": [cohort(age=15)]}, "Cohorts, row 1: the age is 15"),
        ({"cohorts": [cohort(), cohort()]}, "used twice"),
        ({f"stage_{stage}": 0 for stage in range(5)}, "all five shares are 0"),
        ({"progression": [{"age": 50, "men": 0, "women": 0}] * 2}, "row 2: age 50 comes after"),
    ],
)
def test_impossible_inputs_are_named(inputs, message):
    with pytest.raises(InputError, match=message):
        build(**inputs)
