"""Real processes, running real studies of a slow own model."""

import dataclasses
import os

import psutil
import pytest

from benchmarks.faults import MODELS, USER, SlowStudy, supervisor, survivors, wait_for
from carebound.runner import sharing, stop_runner
from carebound.runner import supervisor as supervising
from carebound.settings import settings
from carebound.store import Store
from carebound.store.database import FILE_NAME, Database
from engine.parallel.processes import family


@pytest.fixture(autouse=True)
def elsewhere(home, tmp_path, monkeypatch):
    """The runner must find Carebound from any folder, even one with a models.py of its own."""
    (tmp_path / "models.py").write_text("raise SystemExit('the wrong models')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CAREBOUND_MODELS", str(MODELS))
    monkeypatch.setenv("CAREBOUND_WORKERS", "1")
    yield
    stop_runner()


@pytest.fixture
def tally(tmp_path):
    return tmp_path / "tally"


def test_killing_a_worker_the_job_and_the_runner_changes_nothing_and_leaves_no_orphan(tally, monkeypatch):
    monkeypatch.setenv("CAREBOUND_WORKERS", "2")
    study = SlowStudy(tally, 3000, pause=0.05)
    wait_for(lambda: study.poll().revision)
    for victim in (lambda: study.simulating("worker"), lambda: study.simulating("job"), supervisor):
        wait_for(lambda: study.simulating("worker"))
        before, doomed = study.poll(), family(wait_for(victim))
        doomed[0].kill()
        assert not survivors(doomed)
        assert study.poll().progress >= before.progress
    study.hurry()
    assert study.ending().state == "finished"
    assert study.is_right()


@pytest.mark.skipif(not psutil.LINUX, reason="sessions share the processor only on Linux")
def test_a_run_gives_way_to_the_dashboard(tally):
    study = SlowStudy(tally, 1500, pause=0.01)
    job = wait_for(lambda: study.simulating("job"))
    assert job.nice() == min(19, max(3, os.nice(0)))
    assert os.getsid(job.pid) == os.getsid(0)
    assert os.getpgid(job.pid) != os.getpgid(0)


def test_a_stop_and_a_shutdown_both_resume_without_repeating_the_search(tally):
    study, store = SlowStudy(tally, 1500, pause=0.01), Store()
    wait_for(lambda: study.poll().progress > 0.2)
    store.stop(study.id, USER)
    assert study.ending().state == "stopped"
    assert store.result(study.id) not in (None, study.expected)

    first_turn = {what for _, _, what in study.replications()}
    tally.write_text("")
    store.resume(study.id, USER)
    progress = study.poll().progress
    wait_for(lambda: study.poll().progress > progress)
    assert len(first_turn & {what for _, _, what in study.replications()}) < len(first_turn) / 10

    everyone = family(supervisor())
    stop_runner()
    assert store.get(study.id).state == "queued"
    assert not survivors(everyone)
    study.hurry()
    assert study.ending().state == "finished"
    assert study.is_right()


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux can limit another process's files")
def test_a_disk_that_takes_no_more_loses_nothing_and_the_run_continues_afterwards(tally, home):
    (done := SlowStudy(tally.with_name("done"), 400, pause=0)).ending()
    study = SlowStudy(tally, 3000, pause=0.01)
    wait_for(lambda: study.poll().revision)
    limit = (home / FILE_NAME).stat().st_size
    wait_for(lambda: study.simulating("job")).rlimit(psutil.RLIMIT_FSIZE, (limit, limit))
    study.hurry()
    record = study.ending()
    assert record.state == "failed"
    assert "Free some space" in record.error
    assert done.is_right()
    Store().resume(study.id, USER)
    assert study.ending().state == "finished"
    assert study.is_right()


@pytest.fixture
def supervise(home, monkeypatch):
    """Runs a supervisor in this process, so that its patience can be shortened, until something holds."""
    monkeypatch.setattr("benchmarks.faults.ensure_runner", lambda: None)
    monkeypatch.setattr(supervising, "_STOP_SECONDS", 0.5)
    runners = []

    def supervise(until, **limits):
        if not runners:
            given = dataclasses.replace(settings(), **limits)
            runners.append(supervising.Supervisor(Database(home / FILE_NAME), given))
        return wait_for(lambda: until() or (runners[0].tick() and None))

    yield supervise
    for runner in runners:
        runner.close()


def test_a_failing_simulation_names_the_plan_and_keeps_the_work(tally, supervise, home):
    study = SlowStudy(tally, 600, pause=0, fault="raise")
    supervise(lambda: not study.poll().active)
    assert study.poll().state == "failed"
    assert "the diary is full) on the plan" in study.poll().error
    assert "The leader so far" in Store().result(study.id)
    log = (home / "runner.log").read_text()
    assert "the diary is full" in log and "seeing a patient" not in log


def test_a_model_that_crashes_python_names_the_plan(tally, supervise):
    study = SlowStudy(tally, 400, fault="crash")
    supervise(lambda: not study.poll().active)
    assert "without warning (exit code 9) on the plan Hours = 8" in study.poll().error


@pytest.mark.parametrize(
    ("fault", "limits", "words"),
    [("none", {"run_minutes": 0.02}, "time limit of 0.02"), ("hoard", {"run_megabytes": 250}, "250 MB")],
)
def test_a_hung_or_greedy_model_is_ended_at_the_limit(tally, supervise, fault, limits, words):
    study = SlowStudy(tally, 400, pause=3600, fault=fault)
    supervise(lambda: not study.poll().active, **limits)
    assert study.poll().state == "failed"
    assert words in study.poll().error
    assert study.poll().seconds > 1


def test_a_long_study_makes_way_for_a_short_one_and_still_ends_right(tally, supervise, monkeypatch):
    monkeypatch.setattr(supervising, "SLOTS", 1)
    monkeypatch.setattr(sharing, "_BEFORE_NEW", 0)
    monkeypatch.setattr(sharing, "_WARM_UPS_BEFORE_NEW", 1)
    long = SlowStudy(tally, 3000, pause=0.05)
    short = SlowStudy(tally.with_name("short"), 400, pause=0)
    supervise(lambda: long.poll().state == "running")
    assert Store().position(short.id) == 1
    supervise(lambda: not short.poll().active)
    assert short.is_right()
    assert long.poll().active
    long.hurry()
    supervise(lambda: not long.poll().active)
    assert long.is_right()


def test_an_idle_supervisor_leaves_and_takes_its_spare_process_with_it(home, monkeypatch):
    monkeypatch.setattr(supervising, "_IDLE_SECONDS", 0.2)
    Store()
    before = set(psutil.Process().children())
    supervising.serve(settings())
    assert set(psutil.Process().children()) <= before
