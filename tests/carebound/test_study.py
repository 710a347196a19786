import re

import numpy as np
import pytest

from carebound.reports import sentences
from carebound.study import Study, default_study
from carebound.study.answer import Answer
from carebound.study.definition import read_study, revised
from carebound.study.follow_ups import around, budget_ladder, shortlist_of
from carebound.study.framing import Framing
from carebound.study.job import StudyRun, answer_study
from carebound.study.questions import search_for
from engine.errors import InputError, SimulationError, Stopped
from engine.evaluator import Execution
from tests.carebound.line_studies import line_study

TWO = ["hours", "nurses"]


def true_health(plan):
    return 2 * plan["hours"] + plan["nurses"]


def test_a_target_on_a_goal_to_raise_maps_the_plans_above_it():
    answer = answer_study(line_study(free=TWO, target=18, inputs={"noise": 0}, budget=20_000))
    good, bad = answer.good_enough.maintained, answer.good_enough.pruned
    # With n nurses, 18 needs (18 - n) / 2 hours of the 10.
    truth = np.mean([1 - (18 - nurses) / 20 for nurses in range(1, 5)])
    assert truth - 0.03 < good.share < truth + 0.01
    assert 1 - truth - 0.03 < bad.share < 1 - truth + 0.01
    assert np.median(2 * good.lower[:, 0] + good.lower[:, 1]) >= 18


def test_with_a_target_the_cheapest_plan_that_reaches_it_is_suggested():
    answer = answer_study(line_study(free=TWO, target=18, inputs={"noise": 0}, budget=20_000))
    plan = answer.plans[answer.suggested]
    # Four nurses and seven hours.
    assert 820 <= plan.outputs["cost"].mean < 850
    assert sentences.headline(answer)[2].startswith("It is the cheapest plan found that keeps health at 18")


def test_the_threshold_of_a_goal_to_raise_is_in_its_own_units():
    answer = answer_study(line_study(free=["hours"], inputs={"noise": 0}, budget=20_000))
    low, high = answer.good_enough.steps[-1].threshold
    assert 19 < low <= 2 * 9 + 2 <= high < 21


def test_the_best_plan_of_a_level_set_reaches_the_corner():
    answer = answer_study(line_study(free=TWO))
    assert answer.plans[answer.suggested].decisions == {"hours": 10, "nurses": 4, "site": "North"}


def test_fixed_decisions_and_narrowed_ranges_are_kept():
    study = line_study("best", free=TWO, fixed={"site": "South"}, ranges={"hours": (2, 5), "nurses": (1, 3)})
    assert answer_study(study).found[0].decisions == pytest.approx({"hours": 5, "nurses": 3, "site": "South"})


def test_a_limit_binds_the_best_plan():
    plan = answer_study(line_study("best", limits=[{"output": "cost", "at_most": 620}])).found[0]
    # A nurse buys health at $30 and an hour at $50, so: four nurses, and five hours with the rest.
    assert not plan.broken
    assert true_health(plan.decisions) == pytest.approx(14, abs=0.3)


@pytest.mark.parametrize(
    ("kind", "goals"),
    [
        ("best", ["cost"]),
        ("good_enough", ["cost"]),
        ("shortlist", ["cost"]),
        ("trade_off", ["cost", "health"]),
    ],
)
def test_when_no_plan_meets_the_limits_it_says_so_and_shows_the_nearest(kind, goals):
    answer = answer_study(line_study(kind, goals, limits=[{"output": "health", "at_least": 40}]))
    assert re.match("No plan (found meets|could be shown to meet) every limit", sentences.headline(answer)[0])
    assert true_health(answer.plans[answer.suggested].decisions) > 22


def test_a_frontier_is_made_of_efficient_plans_in_order():
    answer = answer_study(line_study("trade_off", ["cost", "health"], inputs={"noise": 0}, budget=6000))
    costs = [plan.outputs["cost"].mean for plan in answer.found]
    assert costs == sorted(costs)
    assert all(plan.decisions["nurses"] == 4 for plan in answer.found if plan.decisions["hours"] > 1)
    assert {plan.decisions["site"] for plan in answer.found} == {"North"}
    ladder = budget_ladder(answer, *answer.goals)
    assert [answer.plans[place] for place in ladder] == answer.found


def test_reported_intervals_cover_the_truth_at_about_their_rate():
    covered = []
    for seed in range(40):
        plan = answer_study(revised(line_study("best", budget=300), seed=seed)).found[0]
        health = plan.outputs["health"]
        covered.append(abs(health.mean - true_health(plan.decisions)) <= health.margin)
    assert sum(covered) >= 34
    assert 0 < health.difference_margin < health.margin


def test_the_study_file_repeats_the_answer():
    study = Framing(
        revised(line_study("best", inputs={"price": 80}, budget=500), today={"nurses": 3})
    ).pinned()
    again = read_study(study.toml().encode(), "study.toml")
    assert again == study
    assert answer_study(again).model_dump_json() == answer_study(study).model_dump_json()


def test_an_answer_survives_being_stored():
    stored = answer_study(line_study(budget=300)).model_dump_json()
    assert Answer.model_validate_json(stored).model_dump_json() == stored


def test_a_stop_keeps_an_answer_that_claims_no_more_than_it_has():
    def watch(evaluations):
        if evaluations > 1500:
            raise Stopped

    job = StudyRun(line_study(free=TWO, budget=20_000), Execution(watch=watch))
    with pytest.raises(Stopped):
        list(job.updates())
    answer = job.answer()
    assert answer.found and not answer.finished
    assert answer.good_enough.guarantee is None
    assert "No guarantee" in " ".join(sentences.sureness(answer))


def test_a_simulation_that_returns_nan_is_named_by_its_labels():
    with pytest.raises(SimulationError, match=r"NaN for Health on the plan Opening hours = (8|9|10)"):
        answer_study(line_study(inputs={"breaks_above": 8}))


def test_changed_inputs_lose_the_default_s_source():
    changed, untouched = (
        answer_study(line_study("best", inputs=it, budget=200)) for it in ({"price": 5}, {})
    )
    assert (changed.assumptions[0].basis, changed.assumptions[0].source) == ("yours", "")
    assert (untouched.assumptions[0].basis, untouched.assumptions[0].source) == ("published", "A paper")


def test_follow_up_studies_start_from_the_answer():
    study = line_study("trade_off", ["cost", "health"])
    answer = answer_study(study)
    plan = answer.found[3]
    mapped = Framing(around(study, answer, plan))
    assert mapped.free.tolist() == [True, True, False]
    assert mapped.setting.plan(mapped.base) == plan.decisions
    assert mapped.question.target > plan.outputs["cost"].mean
    shortlist = answer_study(shortlist_of(study, answer))
    assert len(shortlist.shortlist.candidates) == len(answer.found)
    assert all(plan.outputs["health"].difference > -0.5 for plan in shortlist.found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inputs": {"price": -1}}, "Price of an hour: -1 is out of range"),
        ({"inputs": {"prise": 1}}, "prise: there is no such input"),
        ({"inputs": {"sites": [{"name": "A", "rent": "x"}]}}, "Sites, row 1, Rent"),
        ({"ranges": {"hours": (5, 5)}}, "Opening hours: the range 5 to 5 is empty"),
        ({"ranges": {"hours": (5, 50)}}, "Opening hours: 50.0 is not a number from 0 to 10"),
        ({"ranges": {"site": (0, 1)}}, "Site: a choice has no range"),
        ({"free": []}, "Every decision is fixed"),
        ({"free": ["ours"]}, "no decision called 'ours'"),
        ({"free": ["hours"], "fixed": {"nurses": 9}}, "Nurses: 9 is not a number from 1 to 4"),
        ({"goals": ["wealth"]}, "no output called 'wealth'"),
        ({"kind": "trade_off"}, "needs at least two"),
        ({"method": {"name": "pso"}}, "does not answer this question"),
        ({"budget": 49}, "Simulation runs: 49 is too few"),
        ({"method": {"delta": 2}}, "delta"),
        ({"method": {"options": {"variant": "2013"}}}, "variant"),
    ],
)
def test_bad_studies_are_refused_before_the_run(changes, message):
    with pytest.raises(InputError, match=message):
        search_for(Framing(line_study(**changes)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"scenario = ", "not valid TOML"),
        (b'scenario = "hcv"\nformat = 3', "newer Carebound"),
        (b'scenario = "hcv"\nsead = 2', "sead: there is no such setting"),
        (b'name = "caf\xe9"', "not UTF-8"),
    ],
)
def test_bad_study_files_are_named(text, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        read_study(text, "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_file_saved_on_windows_reads_the_same(encoding):
    study = default_study("hcv")
    assert read_study(study.toml().replace("\n", "\r\n").encode(encoding), "study.toml") == study


def test_a_study_file_needs_only_its_scenario():
    assert Framing(Study(scenario="hcv")).pinned().inputs == default_study("hcv").inputs


def test_of_equally_cheap_good_plans_the_one_most_like_today_s_is_suggested():
    # Hours are free, so every plan with one nurse and 5.5 hours or more is as cheap. Today has 4 hours.
    study = line_study(inputs={"price": 0, "noise": 0}, free=["hours", "nurses"], target=12)
    answer = answer_study(study)
    plan = answer.plans[answer.suggested].decisions
    assert plan["nurses"] == 1
    assert 5.5 <= plan["hours"] < 6
