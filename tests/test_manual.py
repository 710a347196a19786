"""The manual's links lead somewhere, its code and commands work, and its reference lacks nothing."""

import argparse
import ast
import dataclasses
import functools
import importlib
import inspect
import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import carebound
from carebound import catalogue, cli, modelling
from carebound.study.definition import Method, Study, read_study
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from models.registry import shipped, shipped_names

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
README = ROOT / "README.md"
PAGES = [README, ROOT / "CHANGELOG.md", *sorted(DOCS.rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"(?:[A-Z_]+=\S+ )*(?:carebound|\./run)(?!\S)(.*)")
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def blocks(page, *languages):
    return [code for language, code in FENCE.findall(page.read_text("utf-8")) if language in languages]


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def spans(page):
    return re.findall(r"`([^`]+)`", prose(page))


def links(page):
    """Each link within the project, as its file and its anchor."""
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`]+`", "code", prose(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in targets]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(page):
    """The words after `carebound` in each line of a page's shell blocks, up to any redirection."""
    lines = "".join(blocks(page, "sh", "console", "")).replace("\\\n", " ").splitlines()
    found = (COMMAND.fullmatch(line.removeprefix("$ ")) for line in lines)
    return [shlex.split(re.split(r" [<>|] ", it[1])[0], comments=True) for it in found if it]


def named(words):
    """The command that these words start, and the rest of them."""
    return (words[0], words[1:]) if words and not words[0].startswith(("-", "[")) else ("serve", words)


@functools.cache
def parser(command):
    made = argparse.ArgumentParser(prog=command, allow_abbrev=False)
    importlib.import_module(f"carebound.cli.{command}").add_arguments(made)
    return made


def flags(command):
    return set(FLAG.findall(parser(command).format_usage()))


def missing(names, *pages):
    """The names that the pages never set as code."""
    code = set(re.findall(r"\w+", " ".join(span for page in pages for span in spans(DOCS / page))))
    return [name for name in names if not name.startswith("_") and name not in code]


def members(thing):
    """A function's arguments, or a class's fields."""
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    if inspect.isfunction(thing):
        return [it.name for it in inspect.signature(thing).parameters.values() if it.kind != it.VAR_KEYWORD]
    return list(getattr(thing, "model_fields", getattr(thing, "_fields", ())))


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page_and_names_every_card():
    assert set(PAGES) - {README, *(file for file, _ in links(README))} == set()
    for name in shipped_names():
        assert re.search(rf"\[{re.escape(shipped(name).title)}\]\(\S+\) \| `{name}`", prose(README))


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (.*)", prose(ROOT / "CHANGELOG.md"), re.MULTILINE)[1] == carebound.__version__


@each_page
def test_commands_are_ones_that_exist(page):
    for command, words in map(named, commands(page)):
        if command not in ("test", "bench"):
            parser(command).parse_args(words)
    # In a sentence a command may have gaps to fill, so only its name and flags are checked.
    for found in filter(None, map(COMMAND.fullmatch, spans(page))):
        command, words = named(found[1].split())
        if command == "bench":
            benchmarks = [ROOT / "benchmarks" / f"{word}.py" for word in words if word.isidentifier()]
            assert all("\ndef run(quick" in file.read_text("utf-8") for file in benchmarks), found[0]
        elif command not in ("test", "COMMAND"):
            assert set(FLAG.findall(found[1])) <= flags(command), found[0]


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_every_command_and_flag_is_in_the_manual(command):
    assert command == "serve" or f"`carebound {command}" in prose(DOCS / "command-line.md")
    written = {flag for page in PAGES for span in spans(page) for flag in FLAG.findall(span)}
    assert flags(command) - written == set()


@each_page
def test_study_files_are_sound_and_python_imports_what_exists(page):
    for text in blocks(page, "toml"):
        values = tomllib.loads(text)
        if "scenario" not in values:
            modelling.Question(**{"kind": "what_if"} | values)
        elif page.name != "tutorial-analyst.md":  # Its model is its own, and it is run below.
            Framing(read_study(text.encode(), page.name))
    for code in blocks(page, "python"):
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("carebound"):
                assert {it.name for it in node.names} <= set(importlib.import_module(node.module).__all__)


@pytest.mark.parametrize(
    ("module", "pages"),
    [(carebound, ["python.md", "shortlist-from-files.md"]), (modelling, ["modelling.md", "python.md"])],
    ids=["carebound", "modelling"],
)
def test_every_public_name_is_in_the_reference_with_its_fields_and_arguments(module, pages):
    assert missing(module.__all__, pages[0]) == []
    lacking = {name: missing(members(getattr(module, name)), *pages) for name in module.__all__}
    assert {name: parts for name, parts in lacking.items() if parts} == {}


def test_every_member_of_a_scenario_is_in_the_reference():
    assert missing([*vars(modelling.Scenario), *modelling.Scenario.__annotations__], "modelling.md") == []


def test_every_key_of_a_study_file_is_in_the_reference():
    page = (DOCS / "command-line.md").read_text("utf-8")
    keys = [key for part in (Study, Method, modelling.Question) for key in members(part)]
    assert [key for key in keys if not re.search(rf"[`\[.]{key}[`\]]|^{key} = ", page, re.MULTILINE)] == []


def test_the_analyst_s_tutorial_can_be_followed(tmp_path, monkeypatch, capsys):
    page = DOCS / "tutorial-analyst.md"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(catalogue, "_added", {})
    for text in blocks(page, "python", "toml"):
        file = tmp_path / text.splitlines()[0].removeprefix("# ")
        file.parent.mkdir(exist_ok=True)
        file.write_text(text, "utf-8")
    printed = []
    for words in filter(None, commands(page)):
        assert cli.main(words + ["--workers", "1"] * (words[0] == "run")) == 0
        printed.append(capsys.readouterr().out)
    answer, template, cases = printed
    assert answer.startswith(blocks(page, "text")[0])
    assert tomllib.loads(template)["inputs"]["patients"] == 120
    busier, helped = (plan["outputs"]["late"] for plan in json.loads(cases)["plans"])
    assert helped < json.loads(cases)["today"]["outputs"]["late"] < busier


def test_the_python_example_runs_and_finds_the_obvious_plan():
    names = {}
    exec(blocks(DOCS / "python.md", "python")[0], names)
    assert names["best"].plan == {"hours": pytest.approx(14, abs=0.1), "nurses": 5, "site": "north"}
    assert 0.05 < names["good"].maintained.share < 0.125
    assert len(names["front"].plans) > 10


def test_the_example_of_inputs_runs():
    names = {"__name__": __name__}
    exec(blocks(DOCS / "modelling.md", "python")[0], names)
    assert names["Clinic"]().sites[0].rooms == 4


def test_the_shortlist_s_command_and_python_agree(monkeypatch, capsys):
    page, names = DOCS / "shortlist-from-files.md", {}
    monkeypatch.chdir(ROOT / "examples" / "shortlist")
    assert cli.main([*commands(page)[0], "--json"]) == 0
    final = json.loads(capsys.readouterr().out)["final"]
    exec(blocks(page, "python")[0], names)
    assert final and names["result"].final == final


def test_the_study_file_example_runs_within_its_ranges():
    study = read_study(blocks(DOCS / "command-line.md", "toml")[0].encode(), "example.toml")
    answer = answer_study(study.model_copy(update={"method": Method(budget=400)}))
    suggested = answer.plans[answer.suggested].decisions
    assert 22 <= suggested["beds"] <= 28 and suggested["bay_size"] == 5


def test_the_manager_s_tutorial_names_controls_that_exist():
    sources = [*(ROOT / "pages").rglob("*.py"), *(ROOT / "models" / "pathway").glob("beds*.py")]
    shown = "".join(file.read_text("utf-8") for file in [*sources, ROOT / "carebound/reports/sentences.py"])
    labels = re.findall(r"\*\*([A-Z][^*]*)\*\*", prose(DOCS / "tutorial-manager.md"))
    assert labels and [label for label in labels if f'{label}"' not in shown] == []
