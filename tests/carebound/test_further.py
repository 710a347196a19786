"""Small studies: searching further, and effort chosen as time."""

import json

import pytest

from carebound.cli import main
from carebound.study import timing
from carebound.study.definition import read_study, revised
from carebound.study.framing import Framing
from carebound.study.further import further
from carebound.study.job import StudyRun
from engine.errors import InputError
from engine.evaluator import Execution
from tests.carebound.line_studies import LINE, line_study
from tests.engine.test_evaluator import ListJournal


def finished(study, journal=None):
    job = StudyRun(study, Execution(journal=journal))
    for _ in job.updates():
        pass
    return job


class CountingJournal(ListJournal):
    recorded = 0

    def record(self, fingerprint, outputs):
        self.recorded += len(outputs)
        super().record(fingerprint, outputs)


@pytest.mark.parametrize(
    ("kind", "goals"), [("best", ["health"]), ("good_enough", ["health"]), ("trade_off", ["health", "cost"])]
)
def test_a_study_of_50_runs_is_searched_further_at_the_cost_of_the_new_runs_alone(kind, goals):
    study, journal = line_study(kind, goals, budget=50), CountingJournal()
    first = finished(study, journal)
    assert first.answer().suggested is not None and first.evaluations <= 50

    journal.place = journal.recorded = 0
    longer = further(study, 60)
    second = finished(longer, journal)
    assert 0 < journal.recorded <= 60
    assert first.evaluations < second.answer().evaluations <= 110
    # The new search holds the old one's runs, and its file gives the same answer with no journal.
    assert second.search.evaluator.batches[0][1].tolist() == first.search.evaluator.batches[0][1].tolist()
    again = finished(read_study(longer.toml().encode(), "study.toml"))
    assert again.answer().model_dump_json() == second.answer().model_dump_json()


@pytest.mark.parametrize("changes", [{"budget": 50_000}, {"budget": 200, "method": {"name": "2016"}}])
def test_a_search_that_cannot_reuse_its_runs_starts_again_with_all_of_them(changes):
    method = further(line_study(**changes), 400).method
    assert (method.earlier, method.budget) == ([], changes["budget"] + 400)


def test_too_few_more_runs_and_budgets_out_of_order_are_refused():
    study = line_study(budget=100)
    with pytest.raises(InputError, match="at least 50"):
        further(study, 10)
    with pytest.raises(InputError, match=r"method\.earlier"):
        StudyRun(revised(study, method={"budget": 100, "earlier": [200]}), Execution())


def test_the_command_keeps_its_runs_in_a_file_and_leaves_another_studys_alone(tmp_path, capsys):
    study, kept = tmp_path / "study.toml", tmp_path / "runs.jsonl"
    study.write_text(line_study("best", budget=50).toml())
    command = ["run", str(study), "--model", str(LINE), "--workers", "1", "--json", "--keep", str(kept)]
    assert main(command) == 0
    before = kept.read_bytes()
    kept.write_bytes(before + b'["half a li')
    capsys.readouterr()
    assert main([*command, "--further", "50"]) == 0
    assert 50 < json.loads(capsys.readouterr().out)["evaluations"] <= 100
    after = kept.read_bytes()
    assert after.startswith(before) and len(after) > len(before) and b"half" not in after
    for other in (["--seed", "9"], ["--budget", "500"]):
        assert main([*command, *other]) == 2
        assert kept.read_bytes() == after


def test_a_slow_model_is_offered_waits_whose_runs_fit_in_them(monkeypatch):
    framing = Framing(line_study())
    assert timing.waits_offered(framing, 1) == {}
    for module in ("timing", "framing"):
        monkeypatch.setattr(f"carebound.study.{module}.seconds_per_run", lambda setting: 2.0)
    assert timing.waits_offered(framing, 1) == {120: 58, 600: 290, 1_800: 890, 3_600: 1_700}
