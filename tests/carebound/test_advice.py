"""Steps, the reason for a suggestion, its words, and cases, on a model whose answers are known by hand."""

import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carebound.catalogue import scenario_type
from carebound.cli import main
from carebound.figures import gallery
from carebound.reports import files, sentences, tables, verdicts
from carebound.study import Study, default_study
from carebound.study.answer import Estimate
from carebound.study.assessment import Assessor
from carebound.study.axes import on_steps
from carebound.study.budgets import LEAST_BUDGET, budget_leaving, shares_of
from carebound.study.definition import read_study, revised
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from carebound.study.preference import Preference
from carebound.study.questions import search_for
from carebound.study.refinement import Refinement
from engine.errors import InputError
from engine.variables import Real
from models.presets import default_preset, presets
from models.registry import shipped_names
from models.scenario import Output
from tests.carebound.line_studies import AWKWARD_NAMES, LINE, line_study

EXACT = {"noise": 0}
BOTH = ["cost", "health"]


@pytest.fixture
def half_hours(monkeypatch):
    """Health is 2 an hour and 1 a nurse. An hour costs 100 and a nurse 30. Today has 4 hours and 2 nurses."""
    kind = scenario_type(line_study().scenario)
    usual = kind.decisions
    monkeypatch.setattr(kind, "decisions", lambda self: [replace(usual(self)[0], step=0.5), *usual(self)[1:]])


def suggestion(study):
    answer = answer_study(study)
    plan = answer.plans[answer.suggested].decisions
    return (plan["hours"], plan["nurses"]), answer


@given(st.floats(-50, 50), st.floats(0.01, 100), st.sampled_from([0.2, 0.25, 1, 5]))
def test_a_search_tries_every_multiple_of_the_step_in_range_and_nothing_else(low, width, step):
    searched = on_steps(Real("x", low, low + width), step)
    first, last = searched.decode(searched.low), searched.decode(searched.high)
    assert low - 1e-6 <= first < last <= low + width + 1e-6
    assert first - searched.step < low and last + searched.step > low + width
    assert searched.step == step or width < 2 * step


@pytest.mark.parametrize("kind", ["best", "good_enough", "shortlist", "trade_off"])
def test_every_plan_found_is_on_the_steps_though_today_s_is_not(half_hours, kind):
    study = revised(line_study(kind, BOTH if kind == "trade_off" else ["health"]), today={"hours": 3.26})
    answer = answer_study(study)
    assert answer.plans[0].decisions["hours"] == 3.26
    assert all(plan.decisions["hours"] % 0.5 == 0 for plan in answer.found)
    assert answer.evaluations <= 3000
    assert gallery.main_picture(answer).figure.data


@pytest.mark.parametrize(("worth", "best"), [(10, (0, 1)), (40, (0, 4)), (80, (10, 4))])
def test_a_worth_picks_the_plan_on_the_frontier(half_hours, worth, best):
    assert suggestion(line_study("trade_off", BOTH, EXACT, worth={"health": worth}))[0] == best


def test_the_advice_says_at_what_worth_it_flips(half_hours):
    _, answer = suggestion(line_study("trade_off", BOTH, EXACT, worth={"health": 40}))
    # A QALY costs 30 through nurses and 50 through hours.
    assert [flip.at for flip in answer.flips] == pytest.approx([30, 50], abs=1)
    assert "best value at $40 a quality-adjusted life year" in sentences.headline(answer)[2]


def test_an_aim_picks_the_cheapest_plan_that_meets_it(half_hours):
    plan, answer = suggestion(
        line_study("trade_off", BOTH, EXACT, aims=[{"output": "health", "at_least": 15}])
    )
    assert plan == (5.5, 4)
    assert {plan.limits for plan in answer.found} == {"met", "missed"}
    assert "$50 more would bring health to 16 QALYs" in sentences.headline(answer)[2]


@pytest.mark.parametrize("top", [6, 10])
def test_without_a_worth_the_best_within_today_s_spend_is_suggested_whatever_the_range(half_hours, top):
    plan, answer = suggestion(line_study("trade_off", BOTH, EXACT, ranges={"hours": (0, top)}))
    # Today spends 460 for 10. Three hours and four nurses give 10 for 420; 3.5 and three, 10 for 440.
    assert plan == (3, 4)
    assert [answer.plans[flip.plan].outputs["health"].mean for flip in answer.flips] == [11]
    assert sentences.headline(answer)[:2] == [
        "Lower opening hours from 4 to 3 and raise nurses from 2 to 4.",
        "This cuts cost by $40 (to $420). It leaves health about the same.",
    ]
    assert len(tables.handful(answer)) <= 7 < len(answer.found)


def test_today_s_plan_is_kept_when_nothing_beats_it(half_hours, tmp_path, capsys):
    study = revised(
        line_study("best", ["cost"], limits=[{"output": "health", "at_least": 9.6}]),
        today={"hours": 3, "nurses": 4},
    )
    (tmp_path / "study.toml").write_text(study.toml())
    assert main(["run", str(tmp_path / "study.toml"), "--model", str(LINE), "--json", "--workers", "1"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["summary"][0] == "Keep today's plan."
    plan = result["plans"][result["suggested"]]
    assert (plan["decisions"], plan["limits"]) == (result["today"]["decisions"], "met")


def test_when_the_search_s_favourite_just_misses_its_neighbour_is_tried_and_not_only_today_s(half_hours):
    study = line_study("best", ["cost"], EXACT, limits=[{"output": "health", "at_least": 9}])
    framing = Framing(revised(study, today={"hours": 10, "nurses": 4}))
    rows = np.array([[2, 4, 0], framing.setting.today])
    preference = Preference.of(framing, np.array([24, 1120]), np.zeros(2, dtype=bool))
    refinement = Refinement(framing, Assessor(framing.setting, 1), preference, rows, 200, moves=True)
    list(refinement.rounds())
    assert refinement.finalists(2).tolist() == [[2.5, 4, 0], [2, 4, 0]]


def test_a_tie_goes_to_the_cheaper_plan_and_then_to_the_smaller_change(half_hours):
    inputs = EXACT | {"effect": 0}
    assert suggestion(line_study("best", inputs=inputs))[0] == (0, 4)
    assert suggestion(line_study("best", inputs=inputs | {"price": 0}))[0] == (4, 4)
    assert suggestion(line_study("shortlist", inputs=inputs | {"price": 0}, budget=8000))[0] == (4, 4)


def test_a_best_plan_ends_with_a_map_that_holds_it(half_hours):
    plan, answer = suggestion(
        line_study("best", ["cost"], budget=20_000, limits=[{"output": "health", "at_least": 14.5}])
    )
    assert plan == (5.5, 4)
    mapped = answer.mapped
    assert [axis.name for axis in mapped.free] == ["hours", "nurses"]
    good = mapped.good_enough.maintained
    assert good.share > 0
    assert (good.lower @ [1, 1] >= 14.5).all() and (good.upper @ [50, 30] <= mapped.question.target).all()
    # A tenth dearer is 737, which one nurse and seven hours keep within.
    assert "Opening hours: 5.5 to 7." in sentences.room_to_move(answer)


@pytest.mark.parametrize(
    ("difference", "margin", "said"),
    [
        (-0.17, 0.05, "about the same"),
        (-3, 1, "better"),
        (3, 1, "worse"),
        (-0.5, 2, "too close to call"),
        (0, 0, "the same"),
    ],
)
def test_a_difference_that_does_not_matter_is_about_the_same(difference, margin, said):
    estimate = Estimate(mean=20, margin=1, difference=difference, difference_margin=margin)
    assert verdicts.verdict(estimate, Output("wait", "Wait", "minutes", matters=1)) == said


def test_people_are_whole():
    assert verdicts.figure(8.37, Output("lost", "Lost", "patients", whole=True)) == "8 patients"


def test_cases_change_the_plan_or_the_inputs_on_the_same_patients():
    cases = [
        {"name": AWKWARD_NAMES[0]},
        {"name": "Longer", "plan": {"hours": "+2"}},
        {"name": "Dearer", "inputs": {"price": "+15%", "sites": {"rent": 7}}},
        {"name": "Both", "plan": {"hours": 9}, "inputs": {"effect": 1}},
    ]
    study = line_study("what_if", [], cases=cases)
    answer = answer_study(study)
    assert [plan.label for plan in answer.found] == [case["name"] for case in cases]
    differences = [[plan.outputs[name].difference for name in BOTH] for plan in answer.found]
    assert np.allclose(differences, [[0, 0], [200, 4], [67, 0], [500, 1]])
    assert answer.suggested is None and answer.evaluations <= 3000
    assert "Longer: this raises health from" in " ".join(sentences.headline(answer))
    assert "<script>alert" not in files.report(study, answer)


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([], "give from 1 to 30"),
        ([{"name": "A"}, {"name": "A"}], "row 2: give it a name"),
        ([{"name": "A", "plan": {"hours": 11}}], "“A”: Opening hours: 11 is not a number from 0 to 10"),
        ([{"name": "A", "plan": {"ours": 1}}], "no decision called 'ours'"),
        ([{"name": "A", "inputs": {"prise": 1}}], "no input called 'prise'"),
        ([{"name": "A", "inputs": {"price": "-200%"}}], "Price of an hour: -100.0 is out of range"),
    ],
)
def test_a_bad_case_is_named(cases, message):
    with pytest.raises(InputError, match=message):
        search_for(Framing(line_study("what_if", [], cases=cases)))


@pytest.mark.parametrize(
    ("code", "written"), [("GBP", "£1,120"), ("eur", "€1,120"), ("CHF", "1,120 CHF"), ("CAD", "CA$1,120")]
)
def test_money_is_written_in_the_study_s_currency_and_not_converted(code, written):
    answer = answer_study(revised(line_study("best", inputs=EXACT), currency=code))
    assert f"(to {written.removesuffix(' CHF')})" in sentences.headline(answer)[1]
    assert written.replace("1,120", "100") == answer.assumptions[0].value


def test_an_unknown_currency_is_refused():
    with pytest.raises(InputError, match="'POUNDS' is not a currency's code"):
        revised(line_study(), currency="pounds")


@pytest.mark.parametrize(("name", "preset"), [(name, it) for name in shipped_names() for it in presets(name)])
def test_a_new_study_file_is_the_preset_s_own_study(name, preset, capsysbinary):
    assert main(["new", name, "--preset", preset]) == 0
    text = capsysbinary.readouterr().out
    assert tomllib.loads(text.decode())["format"] == 2
    assert Framing(read_study(text, "new.toml")).pinned() == Framing(default_study(name, preset)).pinned()


RELEASED = {
    "campaign": "as_it_happened",
    "hcv": "aged_40_high",
    "panels": "balanced",
    "specialists": "normal",
    "ultrasound": "quality-90",
    "ward": "rehabilitation",
}


@pytest.mark.parametrize("name", RELEASED)
@pytest.mark.parametrize("first_line", ["", "format = 1"])
def test_an_old_file_keeps_its_preset_and_points_to_the_new_default(name, first_line):
    study = read_study(f'{first_line}\nscenario = "{name}"'.encode(), "old.toml")
    assert study.preset_name == RELEASED[name] != default_preset(name, 2)
    assert "format = 2" in study.format_notes()[0]
    assert Study(scenario=name).format_notes() == []


@given(st.integers(1, 100_000), st.sampled_from(["best", "shortlist"]), st.booleans(), st.booleans())
def test_the_budget_that_an_error_recommends_leaves_the_search_enough(runs, kind, noisy, tested):
    budget = budget_leaving(runs, kind, noisy, tested=tested)
    shares = shares_of(budget, kind, noisy, tested=tested)
    assert shares.search >= runs and shares.search + shares.check + shares.map == budget >= LEAST_BUDGET


@pytest.mark.parametrize("budget", [50, 51, 80, 200, 333])
@pytest.mark.parametrize("kind", ["best", "good_enough", "shortlist", "trade_off"])
def test_a_small_study_answers_within_its_budget(kind, budget):
    limits = [{"output": "health", "at_least": 12}]
    answer = answer_study(
        line_study(kind, BOTH if kind == "trade_off" else ["cost"], budget=budget, limits=limits)
    )
    assert answer.suggested is not None and answer.evaluations <= budget


def test_the_nearest_plan_does_not_spend_much_to_come_slightly_nearer():
    framing = Framing(line_study("best", ["cost"], EXACT, limits=[{"output": "health", "at_least": 100}]))
    preference = Preference.of(framing, np.array([10, 460]), np.zeros(2, dtype=bool))
    rows = np.array([[10, 4, 0], [9, 4, 0], [1, 4, 0]])
    assert preference.order(rows, np.array([[24, 9000], [22, 1000], [6, 200]]))[0] == 1


def test_a_gist_leads_and_every_order_still_follows(half_hours, monkeypatch):
    study = line_study("best", inputs=EXACT)
    usual = sentences.headline(answer_study(study))[0]
    monkeypatch.setattr(scenario_type(study.scenario), "gist", lambda self, plan: ["do more"])
    said = sentences.headline(answer_study(study))
    assert (said[0], said[4].lower()) == ("Do more.", f"in full: {usual.lower()}")
