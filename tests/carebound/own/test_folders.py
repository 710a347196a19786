"""A model is a folder, apart from every other."""

import os
import pickle
import sys
from pathlib import Path

import pytest

from carebound.catalogue import edition, is_edition, scenario_type, scenario_types

CASES = Path(__file__).with_name("cases")


def load_of(name):
    kind = scenario_type(name)
    return kind(kind.inputs_type()).simulate({"desks": 1}, 0)["load"]


@pytest.mark.parametrize("given", ["sibling/wrapper.py", "sibling"])
def test_a_model_imports_its_neighbour_and_reads_its_own_data(run, given):
    here = Path.cwd()
    assert run(CASES / given).today == {"load": 9}
    assert Path.cwd() == here and "clinic" not in sys.modules


def test_two_projects_each_keep_their_module_of_the_same_name(run, monkeypatch):
    monkeypatch.setenv("CAREBOUND_MODELS", str(CASES / "two_projects"))
    path = list(sys.path)
    assert (run("south").today, run("north").today) == ({"load": 40}, {"load": 10})
    assert sys.path == path


def test_a_script_beside_the_models_is_never_run(monkeypatch, home):
    home.mkdir()
    monkeypatch.setenv("CAREBOUND_MODELS", str(CASES / "script_beside"))
    (problem,) = scenario_types()[1]
    assert problem.startswith("run_trial.py must define") and not list(home.iterdir())


def test_a_broken_model_is_run_once_a_version(write_model, tmp_path):
    tally = tmp_path / "tally"
    for version in (1, 2):
        write_model("pass", head=f"open({str(tally)!r}, 'a').write('x')\n{version * '1'} / 0")
        for _ in range(3):
            assert "mine.py, line 3" in scenario_types()[1][0]
        assert len(tally.read_text()) == version


@pytest.mark.parametrize("package", ["models", "engine", "queue", "plain"])
@pytest.mark.parametrize("marked", [True, False])
def test_a_project_s_packages_may_have_any_name_and_be_imported_late(write_model, folder, package, marked):
    for name, rate in (("a", 3), ("b", 5)):
        write_model(
            f"import {package}.ward\nreturn dict(load={package}.ward.RATE)", "", name, file=f"{name}/w.py"
        )
        (inside := folder / name / package).mkdir()
        if marked or package == "queue":
            (inside / "__init__.py").touch()
        (inside / "ward.py").write_text(f"from .rates import RATE\nfrom {package} import rates")
        (inside / "rates.py").write_text(f"RATE = {rate}")
    ours = sys.modules["models"]
    assert [load_of(name) for name in "aba"] == [3, 5, 3]
    assert sys.modules["models"] is ours and scenario_types()[1] == []


def test_a_wrapper_may_be_named_after_the_package_that_it_wraps(write_model):
    write_model("return dict(load=simpy.Environment(4).now)", "import simpy", file="simpy.py")
    assert load_of("mine") == 4


def test_pickles_and_importlib_find_a_project_s_modules(write_model, folder):
    body = "return dict(load=pickle.load(open('fit.pkl', 'rb'))() + importlib.import_module('fits').rate())"
    write_model(body, "import importlib, pickle", file="p/mine.py")
    (folder / "p" / "fits.py").write_text("def rate():\n    return 2")
    (folder / "p" / "fit.pkl").write_bytes(b"cfits\nrate\n" + pickle.STOP)
    assert load_of("mine") == 4


def test_paths_may_start_where_the_command_was_given(write_model, tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rate.txt").write_text("7")
    assert run(write_model("return dict(load=float(open('rate.txt').read()))")).today == {"load": 7}


def test_a_model_may_build_on_a_base_class_beside_it(write_model, folder):
    base = write_model("return dict(load=self.rate)", file="base.py")
    base.write_text(base.read_text().replace("name, title,", "_, title,"))
    (folder / "east.py").write_text("from base import Mine\nclass East(Mine):\n    name, rate = 'east', 6")
    assert (load_of("east"), scenario_types()[1]) == (6, [])


def test_the_edition_follows_the_model_s_modules_and_data_and_nothing_else(write_model, folder):
    write_model("import late\nreturn dict(load=late.RATE)", "DATA = open('data.csv').read()")
    editions = []
    changes = [("late.py", "RATE = 1"), ("other.py", "1"), ("notes.csv", "2"), ("late.py", "RATE = 22")]
    (folder / "data.csv").write_text("1")
    for name, text in [*changes, ("data.csv", "33")]:
        (folder / name).write_text(text)
        editions.append(edition("mine"))
    assert [editions.index(it) for it in editions] == [0, 0, 0, 3, 4]
    os.utime(folder / "mine.py")
    assert is_edition("mine", editions[-1]) and not is_edition("mine", editions[0])
