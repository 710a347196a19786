"""Two versions of a model never meet in one answer."""

import json
import os
import time

import numpy as np
import pytest

from carebound.analysis import sensitivity
from carebound.runner import job
from carebound.store import Store, User
from carebound.store.database import FILE_NAME, Database
from carebound.store.turns import claim
from carebound.study import Study, default_study
from carebound.study.answer import Answer
from carebound.study.definition import revised
from carebound.study.framing import Framing
from engine.evaluator import Evaluator, Execution
from engine.failures import ModelChanged
from engine.parallel import isolation
from engine.parallel.workers import load, serialise
from engine.probe import Probe

ANN = User("ann")


class Job:
    """A stored job, whose turns are taken in this process."""

    def __init__(self, home, monkeypatch, kind="study", spec=None):
        study = revised(default_study("mine"), method={"budget": 300, "options": {"surrogate": False}})
        self.store, self._database = Store(), Database(home / FILE_NAME)
        self.id = self.store.submit(
            kind, spec or study.model_dump(mode="json"), ANN, name="A", scenario="mine"
        )
        self._patch = monkeypatch
        monkeypatch.setattr(job, "_LOOK_SECONDS", 0)

    def turn(self, midway=None):
        """`midway` is called once, after the job's first update."""
        waiting, take = [midway] if midway else [], job.Run._take

        def taking(run, update):
            take(run, update)
            while waiting:
                waiting.pop()()

        self.store.resume(self.id, ANN)
        with self._patch.context() as patch:
            patch.setattr(job.Run, "_take", taking)
            job.Run(claim(self._database, self.id), workers=1).run()
        return self.store.get(self.id)

    def stopped(self):
        assert self.turn(lambda: self.store.stop(self.id, ANN)).state == "stopped"
        return self

    def rates(self):
        """The rates that lie behind the answer: the plans' figures, and the search's own."""
        answer = Answer.model_validate_json(self.store.result(self.id))
        loads = [plan.outputs["load"].mean for plan in answer.plans] + [load for _, load in answer.descent]
        return {round(load, -2) for load in loads}


def body(rate):
    return f"return dict(load={rate} + random.Random(seed).random() - plan['desks'])"


def written_earlier(path, text):
    path.write_text(text)
    os.utime(path, (time.time() - 9, time.time() - 9))


def test_files_saved_during_a_run_change_nothing(write_model, folder, home, monkeypatch):
    (folder / "late.py").write_text("RATE = 100")
    write_model("import late\n" + body("late.RATE"), "import random", noisy=True)

    def save():
        (folder / "late.py").write_text("RATE = 2000")
        write_model(body(300), "import random", noisy=True)
        isolation.shut_down()  # So the next run is in a new process, as on a worker that joins late.

    study = Job(home, monkeypatch)
    assert (study.turn(save).state, study.rates()) == ("finished", {100})


def test_a_file_saved_during_a_sensitivity_test_changes_nothing(write_model, home, monkeypatch):
    def save(factor):
        head = "class Inputs(Inputs):\n    rate: float = field(1.0, 'Rate', low=0)"
        write_model(f"return dict(load={factor} * self.inputs.rate * plan['desks'])", head)

    save(1)
    monkeypatch.setattr(sensitivity, "JOINT_DRAWS", 10)
    request = sensitivity.Request(study=default_study("mine"), label="Two", plan={"desks": 2})
    test = Job(home, monkeypatch, "sensitivity", request.model_dump(mode="json"))
    assert test.turn(lambda: save(1000)).state == "finished"
    assert np.allclose(json.loads(test.store.result(test.id))["joint"], 1, atol=0.2)


@pytest.mark.parametrize("reading", ["open('rate.txt').read()", "run_program('sh', 'say.sh')"])
def test_data_saved_during_a_run_ends_it(write_model, folder, home, monkeypatch, reading):
    written_earlier(folder / "rate.txt", "100")
    written_earlier(folder / "say.sh", "cat rate.txt")
    write_model(body(f"float({reading})"), "import random", noisy=True)
    study = Job(home, monkeypatch)
    record = study.turn(lambda: (folder / "rate.txt").write_text("200"))
    assert record.state == "failed" and "rate.txt changed during the run" in record.error
    assert study.rates() == {100}


def test_files_that_a_model_writes_are_not_its_data(write_model, run):
    steps = """
        run_program('sh', '-c', f'echo {seed % 7} > out.txt')
        return dict(load=float(open('out.txt').read()))
    """
    assert run(write_model(steps, noisy=True)).code == 0


def test_a_package_upgraded_before_continuing_starts_afresh(write_model, tmp_path, home, monkeypatch):
    (site := tmp_path / "site" / "vendor").mkdir(parents=True)
    (site / "__init__.py").write_text("RATE = 100")
    monkeypatch.syspath_prepend(site.parent)
    isolation.shut_down()
    write_model("import vendor\n" + body("vendor.RATE"), "import random", noisy=True)
    study = Job(home, monkeypatch).stopped()
    (site / "__init__.py").write_text("RATE = 2000")
    record = study.turn()
    assert (record.state, study.rates()) == ("finished", {2000}) and "started afresh" in record.notes


def test_a_change_that_no_file_shows_is_found_by_repeating_saved_runs(write_model, home, monkeypatch):
    monkeypatch.setenv("RATE", "100")
    write_model(body("float(os.environ['RATE'])"), "import os, random", noisy=True)
    study = Job(home, monkeypatch).stopped()
    monkeypatch.setenv("RATE", "200")
    isolation.shut_down()
    monkeypatch.setattr(isolation, "_seen", {})
    record = study.turn()
    assert (record.state, study.rates()) == ("finished", {200}) and "started afresh" in record.notes


@pytest.mark.parametrize("rate", ["100", "100 + random.random()"])
def test_neither_an_unrelated_file_nor_unseeded_chance_resets_a_study(write_model, home, monkeypatch, rate):
    write_model(body(rate), "import random", noisy=True)
    study = Job(home, monkeypatch).stopped()
    write_model(body(1), name="other", file="other.py")
    record = study.turn()
    assert (record.state, record.notes) == ("finished", "")


def test_a_worker_that_gives_other_figures_is_refused():
    probe = Probe(np.ones((1, 1)), np.ones(1), np.array([[23.1]]))
    load(*serialise(lambda plans, seeds: plans * 23.1), probe)
    with pytest.raises(ModelChanged):
        load(*serialise(lambda plans, seeds: plans * 33.8), probe)


def test_an_out_of_date_dask_worker_fails_the_run_by_name(write_model, monkeypatch):
    pytest.importorskip("distributed")
    from benchmarks.pool import loopback_cluster

    write_model(
        "time.sleep(0.02)\n" + body("float(os.environ['RATE'])"), "import os, random, time", noisy=True
    )
    monkeypatch.setenv("RATE", "33.8")
    with loopback_cluster() as (address, _):
        monkeypatch.setenv("RATE", "23.1")
        evaluator = Evaluator(
            Framing(Study(scenario="mine")).problem(), 999, 1, Execution(cluster=address, verify=True)
        )
        with pytest.raises(ModelChanged, match=r"a worker on .* has another version"):
            evaluator.evaluate(np.ones((999, 1)))
