"""The stores and study files that releases wrote open whole, and mean what they meant."""

import csv
import io
import json
import shutil
import tomllib

import pytest
from streamlit.testing.v1 import AppTest

from carebound import catalogue
from carebound.reports import files, sentences
from carebound.runner import job
from carebound.store import Store, User
from carebound.store.database import FILE_NAME, Database
from carebound.store.turns import claim
from carebound.study import Study
from carebound.study.answer import Answer
from carebound.study.definition import read_study, revised
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from tests.fixtures.releases import RELEASES, as_far_as, meaning

FILES = [path for folder in RELEASES for path in sorted(folder.glob("*.toml"))]
#: The files that the dashboard offered for the studies in the store.
STORED = [path for path in FILES if not path.stem.startswith(("typed-", "from-"))]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.stem}")


def named(*stems):
    return each([path for path in FILES if path.stem in stems])


def read(path):
    return read_study(path.read_bytes(), path.name)


@pytest.fixture
def store(path, home):
    home.mkdir()
    shutil.copyfile(path.with_name(FILE_NAME), home / FILE_NAME)
    return Store()


@pytest.fixture
def record(path, store):
    (found,) = [it for it in store.records(kind="study") if it.name == read(path).name]
    return found


def test_release_1_1_left_a_study_of_each_of_its_ten_cards():
    assert len({read(path).scenario for path in STORED if path.parent.name == "release-1.1"}) == 10


@each(FILES)
def test_a_file_loses_nothing_that_was_written_in_it(path):
    written = json.loads(json.dumps(tomllib.loads(path.read_text("utf-8")), default=str))  # Dates as text.
    assert as_far_as(Framing(read(path)).pinned().model_dump(mode="json"), written) == written


@each(FILES)
def test_a_file_asks_what_it_asked(path):
    then, now = json.loads(path.with_name("meanings.json").read_text())[path.stem], meaning(read(path))
    for plan in ("fixed", "today"):
        assert now.pop(plan) == pytest.approx(then.pop(plan))
    assert now == then


@each(STORED)
def test_a_stored_study_is_the_study_of_its_file(path, store, record):
    assert Framing(Study.model_validate(store.spec(record.id))).pinned() == Framing(read(path)).pinned()
    assert record.state == ("stopped" if path.stem == "stopped" else "finished")


@each(STORED)
def test_a_stored_answer_keeps_its_figures_and_reports_them(path, store, record):
    text = store.result(record.id)
    # As text, NaN equals NaN.
    then, answer = json.loads(text, parse_constant=str), Answer.model_validate_json(text)
    assert as_far_as(json.loads(answer.model_dump_json(), parse_constant=str), then) == then

    _, *rows = csv.reader(io.StringIO(files.plans_csv(answer).decode("utf-8-sig")))
    assert len(rows) == len(then["plans"]) > 1
    for row, plan in zip(rows, then["plans"], strict=True):
        numbers = [float(cell) for cell in row if cell.lstrip("-").replace(".", "", 1).isdigit()]
        assert all(pytest.approx(plan["outputs"][goal.name]["mean"]) in numbers for goal in answer.goals)
    study = Study.model_validate(store.spec(record.id))
    assert sentences.headline(answer)
    assert study.name in files.report(study, answer)
    assert files.workbook(study, answer).startswith(b"PK")


@named("fitted", "from-fit")
def test_a_fitted_file_still_rests_on_its_records(path):
    study = read(path)
    answer = answer_study(revised(study, method={"budget": 300}))
    assert answer.backtest == study.records.backtest.verdict
    assert answer.input_errors.refits > 0
    assert sum(it.basis == "from your records" for it in answer.assumptions) == len(study.records.fitted)


@named("fitted")
def test_a_stored_fitted_study_reports_its_back_test(path, store, record):
    study, answer = read(path), Answer.model_validate_json(store.result(record.id))
    assert study.records.backtest.passed and answer.input_errors.refits > 0
    assert study.records.backtest.verdict in files.report(study, answer)


@named("stopped")
@pytest.mark.parametrize("journal", ["dropped", "replayed"])
def test_a_stopped_study_keeps_its_answer_so_far_and_continues(
    path, store, record, home, journal, monkeypatch
):
    """Replayed, the journal fits only until the method, or the processor, asks for other plans."""
    if journal == "dropped":
        monkeypatch.setattr(catalogue, "__version__", "a later release")
    else:
        monkeypatch.setattr(job, "code_version", lambda name: record.code)
    database, earlier = Database(home / FILE_NAME), Answer.model_validate_json(store.result(record.id))
    assert (earlier.method, earlier.finished) == ("auto", False) and earlier.suggested is not None
    with database.read() as connection:
        assert connection.execute("SELECT count(*) FROM journal WHERE job = ?", (record.id,)).fetchone()[0]

    store.resume(record.id, User(record.owner))
    job.Run(claim(database, record.id), workers=1).run()
    answer, unbroken = Answer.model_validate_json(store.result(record.id)), answer_study(read(path))
    assert store.get(record.id).state == "finished" and answer.finished
    assert ("started afresh" in store.get(record.id).notes) == (journal == "dropped")
    assert [plan.model_dump_json() for plan in answer.plans] == [
        plan.model_dump_json() for plan in unbroken.plans
    ]


def stopped_page(id):
    from carebound.store import Store
    from pages.widgets.runs import follow

    follow(Store().get(id))


@named("stopped")
@pytest.mark.parametrize("changed", [False, True])
def test_a_stopped_study_says_beforehand_if_it_must_start_afresh(path, store, record, changed, monkeypatch):
    monkeypatch.setattr(catalogue, "code_version", lambda name: "a later one" if changed else record.code)
    monkeypatch.setattr("pages.widgets.runs.current_user", lambda: User(record.owner))
    page = AppTest.from_function(stopped_page, args=(record.id,), default_timeout=600).run()
    assert [button.label for button in page.button] == ["Continue"]
    said = page.info[0].value
    assert ("must start afresh" in said, "same result" in said) == (changed, not changed)
