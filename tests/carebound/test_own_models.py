import shutil
from pathlib import Path

import pytest

from carebound.catalogue import add_file, scenario_type, scenario_types
from carebound.study import default_study
from carebound.study.definition import revised
from carebound.study.follow_ups import check_unchanged
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from engine.errors import InputError
from models.registry import shipped_names

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "models" / "walk_in.py"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CAREBOUND_MODELS", str(tmp_path))
    return tmp_path


def test_the_example_agrees_with_erlang_c():
    scenario = scenario_type(add_file(EXAMPLE))
    # Short visits make an eight-hour day long enough to be near the steady state.
    clinic = scenario(scenario.inputs_type(arrivals=60, visit=1))
    waits = [clinic.simulate({"nurses": 2, "phone": 0}, seed)["wait"] for seed in range(100)]
    assert sum(waits) / 100 == pytest.approx(1 / 3, rel=0.08)


def test_an_own_model_gives_the_same_answer_in_workers():
    study = revised(default_study(add_file(EXAMPLE)), method={"budget": 1500})
    alone, together = (answer_study(study, workers) for workers in (1, 2))
    assert alone.model_dump_json() == together.model_dump_json()
    assert alone.found[0].outputs["wait"].difference < 0 and not alone.found[0].broken


def test_a_file_in_the_folder_is_offered_whatever_its_name(folder):
    shutil.copy(EXAMPLE, folder / "models.py")
    scenarios, problems = scenario_types()
    assert (scenarios[-1].name, problems) == ("walk-in", [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("import simpy", "import simpi", "failed to load .*simpi"),
        ("def today", "def tomorrow", "still needs today"),
        ('"walk-in"', '"hcv"', "belongs to a scenario that Carebound ships"),
        ("(Scenario[Clinic])", "", "must define one subclass"),
    ],
)
def test_a_broken_model_is_named_and_spares_the_others(folder, old, new, message):
    (folder / "mine.py").write_text(EXAMPLE.read_text().replace(old, new))
    scenarios, (problem,) = scenario_types()
    assert len(scenarios) == len(shipped_names()) and problem.startswith("mine.py")
    with pytest.raises(InputError, match=message):
        add_file(folder / "mine.py")


def test_a_scenario_s_name_is_never_read_as_a_path():
    with pytest.raises(InputError, match="There is no scenario called"):
        scenario_type(str(EXAMPLE))


def test_too_many_decisions_are_refused(folder):
    many = 'return [Decision(Real(f"x{n}", 0, 1), f"X {n}") for n in range(2001)]\n        return ['
    (folder / "wide.py").write_text(
        EXAMPLE.read_text().replace('"walk-in"', '"wide"').replace("return [", many, 1)
    )
    with pytest.raises(InputError, match="2,001 decisions, and a study can have 2,000"):
        Framing(default_study("wide"))


def test_a_bug_outside_the_simulation_is_a_sentence(folder):
    source = EXAMPLE.read_text().replace('"walk-in"', '"buggy"').replace('"nurses": 3', '"nurses": 3 / 0')
    (folder / "buggy.py").write_text(source)
    with pytest.raises(InputError, match=r"failed to give .*today's plan \(ZeroDivisionError"):
        Framing(default_study("buggy"))


def test_an_answer_is_not_mixed_with_a_later_version_of_its_model(folder):
    source = EXAMPLE.read_text().replace('"walk-in"', '"edited"')
    (folder / "edited.py").write_text(source)
    study = revised(default_study("edited"), method={"budget": 200})
    answer = answer_study(study)
    check_unchanged(study, answer)
    (folder / "edited.py").write_text(source.replace("15 * calls", "25 * calls"))
    with pytest.raises(InputError, match="changed or removed since"):
        check_unchanged(study, answer)
