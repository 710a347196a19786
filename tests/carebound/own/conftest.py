import json
import textwrap
from types import SimpleNamespace

import pytest

from carebound import catalogue
from carebound.cli import main

_MODEL = """\
from carebound.modelling import *
{head}
class Mine(Scenario[Inputs]):
    name, title, summary, inputs_type, noisy = "{name}", "Mine", "How many desks?", Inputs, {noisy}

    def decisions(self):
        return [Decision(Integer("desks", 1, 6), "Desks")]

    def outputs(self):
        return [Output("load", "Load")]

    def today(self):
        return {{"desks": 1}}

    def simulate(self, plan, seed):
{body}
"""


@pytest.fixture(autouse=True)
def nothing_added(monkeypatch):
    monkeypatch.setattr(catalogue, "_added", {})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The administrator's folder of models."""
    (folder := tmp_path / "own").mkdir()
    monkeypatch.setenv("CAREBOUND_MODELS", str(folder))
    return folder


@pytest.fixture
def write_model(folder):
    def write_model(body, head="", name="mine", noisy=False, file="mine.py"):
        body = textwrap.indent(textwrap.dedent(body).strip(), 8 * " ")
        (path := folder / file).parent.mkdir(exist_ok=True)
        path.write_text(_MODEL.format(head=head, body=body, name=name, noisy=noisy))
        return path

    return write_model


@pytest.fixture
def run(capfd):
    """`carebound run --json`. Its output is read where a pipe would get it, and must be JSON alone."""

    def run(*words, budget=60, workers=1):
        capfd.readouterr()
        code = main(["run", *map(str, words), "--json", f"--budget={budget}", f"--workers={workers}"])
        out, err = capfd.readouterr()
        answer = json.loads(out, parse_constant=pytest.fail) if out else {}
        today, plans = answer.get("today", {}).get("outputs"), answer.get("plans", [])
        said = " ".join(answer.get("summary", []))
        return SimpleNamespace(code=code, err=err, said=said, today=today, plans=plans, answer=answer)

    return run
