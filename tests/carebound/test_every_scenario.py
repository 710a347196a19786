"""What every shipped scenario must do through the study layer."""

import html

import numpy as np
import pytest

from carebound.analysis.sensitivity import uncertain_inputs
from carebound.catalogue import scenario_type
from carebound.figures import gallery
from carebound.reports import files, sentences
from carebound.reports.robustness import outcomes_to_test
from carebound.study import default_study
from carebound.study.definition import read_study, revised
from carebound.study.follow_ups import usual_question
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from carebound.study.questions import search_for
from engine.parallel.threads import Threads
from models.presets import presets
from models.registry import shipped_names

QUESTIONS = [
    (name, kind)
    for name in shipped_names()
    for kind in sentences.QUESTIONS
    if kind != "shortlist" or scenario_type(name).noisy
]


@pytest.mark.parametrize(("name", "preset"), [(name, it) for name in shipped_names() for it in presets(name)])
def test_every_preset_is_ready_to_run_and_survives_its_file(name, preset):
    framing = Framing(default_study(name, preset))
    search_for(framing)
    pinned = framing.pinned()
    assert Framing(read_study(pinned.toml().encode(), "study.toml")).pinned() == pinned
    assert uncertain_inputs(framing.setting)


@pytest.mark.parametrize(("name", "kind"), QUESTIONS)
def test_every_question_has_a_starting_point_that_runs_as_it_is(name, kind):
    study = default_study(name)
    assert search_for(Framing(revised(study, question=usual_question(study.model(), kind)))).method


@pytest.mark.parametrize(("name", "kind"), [it for it in QUESTIONS if it[1] != "shortlist"])
def test_every_search_gives_valid_plans_a_picture_and_sentences(name, kind):
    study = default_study(name)
    method = {"budget": 330, "name": {"trade_off": "improved", "best": "auto"}.get(kind, "")}
    if kind != "what_if":
        method["options"] = {
            "surrogate": False
        }  # Its own tests hold it to the same contract, and it is slow.
    study = revised(study, question=usual_question(study.model(), kind), method=method)
    answer = answer_study(study)
    setting = Framing(study).setting
    assert answer.found and answer.evaluations <= 330
    for plan in answer.found:
        setting.row(plan.decisions)
    assert gallery.main_picture(answer).figure.data
    said = " ".join(
        [*sentences.headline(answer), *sentences.sureness(answer), *sentences.room_to_move(answer)]
    )
    assert "_" not in said and "unknown" not in said
    if kind == "best":
        title = setting.views(answer.found[0].decisions, 1)[0].title
        assert title in html.unescape(files.report(study, answer).split("<body>")[1])


@pytest.mark.parametrize("name", shipped_names())
def test_a_kernel_gives_the_same_figures_in_threads(name):
    framing = Framing(default_study(name))
    plans = framing.translation.expand(framing.space.sample(np.random.default_rng(0), 12))
    seeds, simulate = np.arange(12, dtype=np.uint64) // 2, framing.scenario.simulate_many
    assert np.array_equal(Threads(simulate, 3).share(plans, seeds)[0], simulate(plans, seeds))


def test_assumptions_are_tested_first_on_a_figure_that_they_can_move():
    method = {"budget": 60, "options": {"surrogate": False}}
    tested = outcomes_to_test(answer_study(revised(default_study("beds"), method=method)))
    assert [output.name for output in tested] == ["within_target_at_Medical", "capacity"]


def test_an_exact_search_stops_once_its_answer_has_stood_for_half_its_runs():
    study = revised(default_study("hcv"), method={"budget": 30_000})
    answer, whole = answer_study(study), search_for(Framing(study))
    *_, best = whole.results
    assert answer.evaluations < 0.7 * whole.evaluator.evaluations
    assert answer.plans[answer.suggested].outputs["qalys_gained"].mean == pytest.approx(-best.value, rel=1e-3)


def test_a_shortlist_of_too_many_combinations_draws_a_sample_and_says_so():
    study = default_study("specialists")
    search = search_for(Framing(revised(study, question=usual_question(study.model(), "shortlist"))))
    search.take(next(search.results))
    assert f"{len(search.candidates):,} were drawn at random" in search.notes()[0]
