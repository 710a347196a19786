"""Every release must open the stores of every earlier one."""

from pathlib import Path

import pytest

from carebound.analysis import comparison, sensitivity
from carebound.cli import main
from carebound.runner.job import Run
from carebound.store import Store, User
from carebound.store.database import FILE_NAME, FORMAT, Database
from carebound.store.turns import claim
from carebound.study import Study
from carebound.study.answer import Answer

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
READERS = {
    "study": (Study, Answer),
    "comparison": (comparison.Request, comparison.Comparison),
    "sensitivity": (sensitivity.Request, sensitivity.Sensitivity),
}


@pytest.fixture(params=range(1, FORMAT + 1))
def store(request, home):
    home.mkdir()
    (home / FILE_NAME).write_bytes((FIXTURES / f"format-{request.param}" / FILE_NAME).read_bytes())
    return Store()


@pytest.mark.parametrize("kind", READERS)
def test_every_spec_and_result_is_understood(store, kind):
    spec_type, result_type = READERS[kind]
    records = store.records(kind=kind) + store.records(kind=kind, deleted=True)
    assert records
    for record in records:
        spec = spec_type.model_validate(store.spec(record.id))
        assert getattr(spec, "study", spec).model().name == record.scenario
        if record.name == "Refused":
            assert "none such" in record.error
        else:
            assert record.state in ("finished", "stopped")
            result_type.model_validate_json(store.result(record.id))


def test_a_stopped_study_resumes(store, home):
    (record,) = [record for record in store.records(kind="study") if record.state == "stopped"]
    partial = store.result(record.id)
    store.resume(record.id, User(record.owner))
    Run(claim(Database(home / FILE_NAME), record.id), workers=1).run()
    assert store.get(record.id).state == "finished"
    earlier, answer = (Answer.model_validate_json(text) for text in (partial, store.result(record.id)))
    assert (earlier.finished, answer.finished) == (False, True)
    assert answer.evaluations > earlier.evaluations


def test_it_can_be_backed_up_and_restored(store, tmp_path):
    before = store.records(kind="study")
    assert main(["backup", str(tmp_path / "copy")]) == main(["restore", str(tmp_path / "copy")]) == 0
    assert store.records(kind="study") == before
