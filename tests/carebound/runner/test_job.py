"""One turn of a job, in this process, with jobs written for the purpose."""

import numpy as np
import pytest

from carebound import InputError
from carebound.jobs import Update
from carebound.runner import job
from carebound.store import Store, User
from carebound.store.database import FILE_NAME, Database
from carebound.store.turns import active, claim
from engine.errors import Stopped

ANN = User("ann")


@pytest.fixture
def store():
    return Store()


@pytest.fixture
def id(store):
    return store.submit("lab", {}, ANN, name="A job")


@pytest.fixture
def take_turn(store, id, home, monkeypatch):
    monkeypatch.setattr(job, "_LOOK_SECONDS", 0)
    monkeypatch.setattr(job, "_RESULT_SECONDS", 1000)

    def take_turn(updates):
        monkeypatch.setattr(job, "start", lambda kind, spec, execution: updates)
        store.resume(id, ANN)
        job.Run(claim(Database(home / FILE_NAME), id), workers=1).run()
        return store.get(id)

    return take_turn


def counting(last=10, before=lambda step: None):
    step = 0
    try:
        for step in range(1, last + 1):
            before(step)
            yield Update(step / 10, f"Step {step}", lambda step=step: str(step))
    except Stopped:
        yield Update(step / 10, "Stopped", lambda: f"stopped at {step}")
        raise


def test_the_first_result_is_stored_at_once_and_the_last_always(store, id, take_turn):
    seen = []
    record = take_turn(counting(before=lambda step: seen.append(store.result(id))))
    assert seen == [None] + ["1"] * 9
    assert (record.state, record.progress, record.revision, store.result(id)) == ("finished", 1, 2, "10")


def test_a_replay_never_puts_back_an_earlier_result_or_progress(store, id, take_turn):
    record = take_turn(counting(before=lambda step: step == 6 and store.stop(id, ANN)))
    assert (record.state, store.result(id)) == ("stopped", "stopped at 6")
    record = take_turn(counting(before=lambda step: step == 2 and store.stop(id, ANN)))
    assert (record.state, record.progress, store.result(id)) == ("stopped", 0.6, "stopped at 6")
    assert (take_turn(counting()).state, store.result(id)) == ("finished", "10")


def test_changed_code_starts_afresh_and_says_so(store, id, take_turn, monkeypatch):
    take_turn(counting(before=lambda step: step == 6 and store.stop(id, ANN)))
    assert store.get(id).notes == ""
    monkeypatch.setattr(job, "code_version", lambda name: "another")
    record = take_turn(counting(before=lambda step: step == 2 and store.stop(id, ANN)))
    assert (record.progress, store.result(id)) == (0.2, "stopped at 2")
    assert "started afresh" in record.notes


@pytest.mark.parametrize(("kind", "shown"), [(InputError, True), (KeyError, False)])
def test_a_failure_keeps_the_work_and_shows_only_messages_meant_for_users(
    store, id, take_turn, caplog, kind, shown
):
    def fail(step):
        if step == 5:
            raise kind("Nurses: too few.")

    record = take_turn(counting(before=fail))
    assert (record.state, store.result(id)) == ("failed", "4")
    assert (record.error == "Nurses: too few.") if shown else ("Nurses" not in record.error)
    assert "Traceback" in caplog.text


def test_a_result_that_cannot_be_built_fails_the_job(take_turn):
    record = take_turn(iter([Update(1, "", lambda: 1 / 0)]))
    assert (record.state, record.revision) == ("failed", 0)
    assert "runner.log" in record.error


def test_time_spent_queueing_for_a_processor_does_not_count_in_later_turns(store, id, home):
    turn = claim(database := Database(home / FILE_NAME), id)
    turn.excuse(90)
    turn.requeue(yielded=True)
    assert active(database)[0].limit_from == 90


def test_a_job_that_keeps_killing_its_process_fails(store, id, home):
    states = []
    while turn := claim(Database(home / FILE_NAME), id):
        turn.requeue(crashed=True)
        states.append(store.get(id).state)
    assert states == ["queued"] * 4 + ["failed"]


def test_a_job_that_comes_after_a_finished_study_replays_its_journal(store, home, monkeypatch):
    id, replayed = store.submit("study", {}, ANN, name="First"), []

    def start(kind, spec, execution):
        replayed.append(execution.journal.replay(b"round"))
        if replayed[-1] is None:
            execution.journal.record(b"round", np.array([7.0]))
        yield Update(1, "", lambda: "done")

    monkeypatch.setattr(job, "start", start)
    job.Run(claim(Database(home / FILE_NAME), id), workers=1).run()
    later = store.submit("study", {}, ANN, name="Further", after=id)
    job.Run(claim(Database(home / FILE_NAME), later), workers=1).run()
    assert replayed == [None, [7.0]]
    assert store.get(later).state == "finished"
