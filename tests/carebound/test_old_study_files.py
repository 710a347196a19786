"""Study files from before format 2: those that users typed, and those that the release wrote."""

from functools import cache
from pathlib import Path

import pytest

from carebound.reports import sentences
from carebound.study.definition import read_study, revised
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from engine.methods import methods_of
from models.presets import default_preset

TESTS = Path(__file__).parent.parent
TYPED = {path.stem: path for path in sorted((TESTS / "cases" / "scenarios").glob("*.toml"))}
WRITTEN = {path.stem: path for path in sorted((TESTS / "fixtures" / "study-files-1").glob("*.toml"))}
FORMAT_2 = b"format = 2\n"


@cache
def answered(path, first_line=b"", budget=70):
    """A small study. Naming the method keeps an exact solver, which takes seconds, out of it."""
    study = read_study(first_line + path.read_bytes(), path.name)
    methods = methods_of(Framing(study).question.kind)
    name = next(iter(methods), "")
    options = {"surrogate": False} if name and methods[name].takes("surrogate") else {}
    study = revised(study, method={"budget": budget, "name": name, "options": options})
    return study, answer_study(study)


@pytest.mark.parametrize("name", TYPED)
def test_a_typed_file_keeps_its_preset_and_points_to_the_new_default(name):
    study, answer = answered(TYPED[name])
    assert answer.finished and answer.suggested is not None
    assert study.preset_name != default_preset(study.scenario, 2)
    assert ("format = 2" in sentences.headline(answer)[-1]) == (not study.preset)


@pytest.mark.parametrize("name", TYPED)
def test_a_typed_file_runs_as_format_2(name):
    study, answer = answered(TYPED[name], FORMAT_2)
    assert answer.finished and answer.suggested is not None
    assert study.preset_name == (study.preset or default_preset(study.scenario, 2))
    assert "format = 2" not in " ".join(sentences.headline(answer))


@pytest.mark.parametrize("name", WRITTEN)
def test_a_file_that_the_release_wrote_runs_with_its_own_question_and_today(name):
    study, answer = answered(WRITTEN[name])
    assert answer.finished and answer.suggested is not None
    assert (answer.question.kind, answer.question.goals) == (study.question.kind, study.question.goals)
    assert {key: answer.plans[0].decisions[key] for key in study.today} == pytest.approx(study.today)


def test_a_ward_whose_queue_runs_away_is_not_simply_kept():
    said = sentences.headline(answered(TYPED["ward_two_bays"], FORMAT_2, 400)[1])
    assert said[0].startswith("Do not act on this yet: the queue for a bed would grow without end.")


def test_a_floor_on_beds_in_use_does_not_simply_close_a_bed():
    said = sentences.headline(answered(TYPED["ward_small12"], budget=1500)[1])
    assert said[0].startswith("Do not act on this yet: it closes beds while patients wait")


def test_with_no_patients_every_limit_is_met_for_certain():
    answer = answered(TYPED["ultrasound_no_demand"], FORMAT_2)[1]
    assert answer.plans[answer.suggested].limits == "met"
    assert "too close" not in " ".join(sentences.headline(answer))
