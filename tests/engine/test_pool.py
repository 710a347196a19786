import os
import signal
import threading
import time

import numpy as np
import pytest

from carebound import Problem, Real, SimulationError, minimize
from engine.errors import InputError
from engine.evaluator import Evaluator, Execution
from engine.parallel import pool
from engine.parallel.workers import LocalWorkers, shut_down, split
from engine.seeds import Seeds


@pytest.fixture(scope="module", autouse=True)
def no_workers_left():
    yield
    shut_down()


def napping(extra=lambda plan: None, seconds=0.004):
    """A closure whose outputs are a value of the plan and seed, and the process that gave it."""

    def simulate(plan, seed):
        time.sleep(seconds)
        extra(plan)
        return plan["x"] + seed, os.getpid()

    return Problem([Real("x", 0, 1)], ["value", "process"], simulate)


def until_shared(evaluator, size=20, without=()):
    """Evaluate, checking every value, until a batch is shared. Returns the other processes."""
    for first in range(0, 10_000, size):
        plans, numbers = evaluator.space.sample(evaluator.rng, size), np.arange(first, first + size)
        values = evaluator.evaluate(plans, numbers)
        assert np.array_equal(values[:, 0], plans[:, 0] + Seeds(1)(numbers))
        if others := set(values[:, 1].astype(int).tolist()) - {os.getpid(), *without}:
            return others
    pytest.fail("no worker ever joined")


def test_a_closure_is_shared_and_a_killed_worker_is_replaced_with_nothing_lost():
    evaluator = Evaluator(napping(), 10**6, 1, Execution(workers=2))
    (worker,) = until_shared(evaluator)
    threading.Timer(0.02, os.kill, (worker, signal.SIGTERM)).start()
    assert until_shared(evaluator, without={worker})


def test_a_search_gives_the_same_answer_with_one_worker_and_two(tmp_path):
    def simulate(plan, seed):
        time.sleep(0.005)
        (tmp_path / str(os.getpid())).touch()
        return (plan["x"] - 0.3) ** 2 + np.random.default_rng(seed).normal(0, 0.01)

    until_shared(Evaluator(napping(), 10**6, 1, Execution(workers=2)))
    problem = Problem([Real("x", 0, 1)], ["value"], simulate)
    one, two = (minimize(problem, "mod-pbnb", budget=400, seed=3, workers=workers) for workers in (1, 2))
    assert (one.plan, one.value, one.evaluations) == (two.plan, two.value, two.evaluations)
    assert len(list(tmp_path.glob("[0-9]*"))) == 2


def test_the_first_failing_plan_is_named_whoever_met_it():
    problem = napping(lambda plan: 1 / (plan["x"] <= 1))
    until_shared(evaluator := Evaluator(problem, 10**6, 1, Execution(workers=2)))
    with pytest.raises(SimulationError, match="x = 2 ") as caught:
        evaluator.evaluate(np.array([[0], [2], [3], [0], [0], [0]]))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_simulation_that_cannot_be_sent_runs_here_with_a_warning():
    lock = threading.Lock()
    evaluator = Evaluator(napping(lambda plan: lock.locked()), 10**6, 1, Execution(workers=2))
    with pytest.warns(UserWarning, match="runs in one process"):
        assert (evaluator.evaluate(np.zeros((60, 1)))[:, 1] == os.getpid()).all()


def napping_in_threads(plans, seeds):
    time.sleep(0.004 * len(plans))
    if (plans > 1).any():
        raise ValueError("too many")
    return np.column_stack([plans[:, 0] + seeds, np.full(len(plans), threading.get_ident() % 10**9)])


def test_threads_share_a_short_search_and_name_the_first_failing_plan():
    problem = Problem([Real("x", 0, 1)], ["value", "thread"], napping_in_threads, vectorized=True)
    evaluator = Evaluator(problem, 100, 1, Execution(workers=2, threads=True))
    plans, numbers = evaluator.space.sample(evaluator.rng, 20), np.arange(20) % 5
    values = evaluator.evaluate(plans, numbers)
    assert np.array_equal(values[:, 0], plans[:, 0] + Seeds(1)(numbers))
    assert len(set(values[:, 1])) > 1
    with pytest.raises(SimulationError, match="x = 2 "):
        evaluator.evaluate(np.array([[0], [2], [3], [4], [5], [6]]))


@pytest.mark.parametrize("count", [2, 3])
def test_a_round_is_split_evenly_and_keeps_each_seed_with_one_worker(count):
    seeds = np.tile(np.arange(6), 5)
    parts = split(seeds, count)
    assert sorted(np.concatenate(parts)) == list(range(30))
    assert [len(set(seeds[rows])) for rows in parts] == [6 // count] * count
    assert split(np.zeros(6), count)[0].tolist() == list(range(0, 6, count))


class Simulated:
    """Drives a pool on a clock of its own, and notes each call and whether workers were started."""

    def __init__(self, monkeypatch, seconds_of_call):
        self.calls, self.started = [], []

        def timed(simulate, plans, seeds):
            self.calls.append(len(plans))
            return plans, seconds_of_call(len(self.calls), len(plans)) / len(plans)

        class Idle:
            trip_seconds = LocalWorkers.trip_seconds

            def __init__(_, simulate, count, warm_up, probe):
                self.started.append(warm_up is not None)

            def count(_):
                return 1

        monkeypatch.setattr(pool, "timed", timed)
        monkeypatch.setattr(pool, "LocalWorkers", Idle)
        monkeypatch.setattr(pool.Pool, "_warm_up", False)

    def run(self, rows, workers=2):
        problem = Problem([Real("x", 0, 1)], ["value"], print, vectorized=True)
        Evaluator(problem, rows, 1, Execution(workers)).evaluate(np.zeros((rows, 1)))
        return self


@pytest.mark.parametrize("slow_call", [1, 3])
def test_a_call_that_compiles_does_not_start_workers_for_a_cheap_simulation(monkeypatch, slow_call):
    run = Simulated(monkeypatch, lambda call, rows: 10 * (call == slow_call) + 1e-6 * rows).run(500_000)
    assert not run.started
    assert len(run.calls) < 10


@pytest.mark.parametrize("loading", [0, 2])
def test_workers_warm_up_only_a_simulation_that_is_slow_to_load(monkeypatch, loading):
    run = Simulated(monkeypatch, lambda call, rows: loading * (call == 1) + 0.01 * rows).run(500)
    assert run.started == [loading > 0]


def test_rounds_grow_when_a_call_is_slow_however_few_rows_it_has(monkeypatch):
    assert len(Simulated(monkeypatch, lambda call, rows: 3 + 1e-5 * rows).run(20_000, workers=1).calls) < 15


@pytest.fixture(scope="module")
def cluster():
    pytest.importorskip("distributed")
    from benchmarks.pool import loopback_cluster

    with loopback_cluster() as running:
        yield running


def test_a_cluster_gives_the_local_values_also_when_a_worker_dies(cluster):
    address, workers = cluster
    evaluator = Evaluator(napping(seconds=0.01), 10**6, 1, Execution(cluster=address))
    until_shared(evaluator, size=60)
    plans, numbers = evaluator.space.sample(evaluator.rng, 300), np.arange(300)
    threading.Timer(0.4, workers[0].kill).start()
    values = evaluator.evaluate(plans, numbers)
    assert workers[0].wait() != 0
    assert np.array_equal(values[:, 0], plans[:, 0] + Seeds(1)(numbers))
    assert values[0, 1] != os.getpid()


def test_a_cluster_without_workers_is_named(cluster, monkeypatch):
    address, workers = cluster
    for worker in workers:
        worker.kill()
        worker.wait()
    time.sleep(0.5)
    monkeypatch.setattr("engine.parallel.cluster._CONNECT_SECONDS", 0.3)
    with pytest.raises(InputError, match="CAREBOUND_CLUSTER: no worker answered"):
        Evaluator(napping(), 10**6, 1, Execution(cluster=address)).evaluate(np.zeros((200, 1)))
