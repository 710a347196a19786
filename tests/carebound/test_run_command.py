import json

import pytest

from carebound.cli import main
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from tests.carebound.line_studies import LINE, line_study


def test_a_scenario_s_name_runs_its_default_study(capsys):
    assert main(["run", "hcv", "--budget", "2000", "--seed", "3", "--workers", "1", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["scenario"], result["method"], result["seed"]) == ("hcv", "auto", 3)
    assert 1000 < result["evaluations"] <= 2000
    assert set(result["plans"][0]["decisions"]) >= {f"screening_{period}" for period in range(1, 6)}
    assert result["plans"][0]["outputs"]["qalys_gained"] > result["today"]["outputs"]["qalys_gained"]


def test_a_study_file_gives_the_dashboard_s_answer(tmp_path, capsys):
    study = Framing(line_study("best", budget=500)).pinned()
    (tmp_path / "mine.toml").write_text(study.toml())
    assert main(["run", str(tmp_path / "mine.toml"), "--model", str(LINE), "--json"]) == 0
    (plan,) = json.loads(capsys.readouterr().out)["plans"]
    assert plan["outputs"]["health"] == answer_study(study).found[0].outputs["health"].mean


def test_an_own_model_runs_from_its_file_and_is_answered_in_words(capsys):
    assert main(["run", str(LINE), "--budget", "1000"]) == 0
    assert "Raise opening hours from 4 to 10 and raise nurses from 2 to 4." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hvc"], "no scenario called 'hvc'"),
        (["absent.toml"], "absent.toml cannot be read"),
        (["hcv", "--seed", "-1"], "seed"),
        (["hcv", "--workers", "0"], "workers"),
        (["hcv", "--preset", "x"], "none called 'x'"),
    ],
)
def test_bad_arguments_get_a_message_and_no_traceback(arguments, message, capsys):
    assert main(["run", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_a_failed_simulation_is_named(tmp_path, capsys):
    (tmp_path / "mine.toml").write_text(line_study(inputs={"breaks_above": 8}).toml())
    assert main(["run", str(tmp_path / "mine.toml")]) == 1
    assert "returned NaN for Health on the plan Opening hours" in capsys.readouterr().err
