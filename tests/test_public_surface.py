"""What released programs rely on, and the examples that the manual gives."""

import inspect
import re
from pathlib import Path

import pytest

import carebound
from carebound import Problem, Real, SimulationError, modelling, pbnb
from carebound.study.definition import read_study
from carebound.study.job import answer_study

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)[1]


@pytest.mark.parametrize(
    ("name", "leading"),
    [
        ("Problem", "variables objectives simulate noisy vectorized constraints start"),
        ("Real", "name low high"),
        ("Integer", "name low high"),
        ("Choice", "name options"),
        ("pbnb", "problem delta alpha epsilon budget seed workers threshold variant"),
        ("mopbnb", "problem budget seed workers variant"),
        ("minimize", "problem method budget seed workers"),
        ("shortlist", "minimise maximise at_least at_most table designs first_stage"),
    ],
)
def test_released_arguments_keep_their_names_and_order(name, leading):
    assert (
        list(inspect.signature(getattr(carebound, name)).parameters)[: len(leading.split())]
        == leading.split()
    )


def test_released_modelling_names_remain():
    released = (
        "Bars Choice Decision InputError Inputs Integer Limit Lines Output Question Real Row Scenario Series"
    )
    assert {*released.split(), "column", "field", "table"} <= set(vars(modelling))


def test_the_python_example_runs_and_finds_the_obvious_plan():
    names = {}
    exec(example("python.md", "python"), names)
    assert names["best"].plan == {"hours": pytest.approx(14, abs=0.1), "nurses": 5, "site": "north"}
    assert 0.05 < names["good"].maintained.share < 0.125
    assert len(names["front"].plans) > 10


def test_the_study_file_example_runs():
    answer = answer_study(read_study(example("command-line.md", "toml").encode(), "example.toml"))
    assert answer.found[0].decisions["screening_3"] == 10 and not answer.found[0].broken


def test_a_failure_keeps_the_last_result():
    calls = []

    def simulate(plan, seed):
        calls.append(plan)
        return plan["x"] / (len(calls) < 500)

    with pytest.raises(SimulationError, match=r"ZeroDivisionError.* x = ") as failure:
        pbnb(Problem([Real("x", 0, 1)], ["y"], simulate, noisy=False), budget=5000)
    assert 0 < failure.value.partial.evaluations < 500


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_s_links_lead_somewhere(page):
    text = re.sub(r"`[^`]*`", "", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(("module", "page"), [(carebound, "python.md"), (modelling, "own-model.md")])
def test_every_public_name_has_a_docstring_and_is_in_the_manual(module, page):
    manual = (ROOT / "docs" / page).read_text("utf-8")
    assert [name for name in module.__all__ if not re.search(rf"\b{name}\b", manual)] == []
    named = {name: getattr(module, name) for name in module.__all__}
    # A dataclass without a docstring is given its signature as one.
    bare = [name for name, it in named.items() if (it.__doc__ or f"{name}(").startswith(f"{name}(")]
    assert bare == []


def test_every_member_of_a_scenario_is_in_the_manual():
    manual = (ROOT / "docs" / "own-model.md").read_text("utf-8")
    members = {
        *vars(modelling.Scenario),
        *modelling.Output.__annotations__,
        *modelling.Decision.__annotations__,
    }
    assert [name for name in members if name[0] != "_" and not re.search(rf"\b{name}\b", manual)] == []


def test_results_show_under_the_names_that_users_import():
    for name in ("Best", "Boxes", "FileShortlist", "Front", "Guarantee", "LevelSet", "Samples"):
        assert repr(getattr(carebound, name)) == f"<class 'carebound.{name}'>"
