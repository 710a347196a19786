"""What a second worker gains through the public functions, and what a Dask cluster costs."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.report import print_table
from carebound import Problem, Real, minimize, mopbnb, pbnb
from engine.evaluator import Evaluator, Execution
from engine.parallel.cluster import Cluster, disconnect
from engine.parallel.workers import LocalWorkers, Workers, shut_down
from engine.simulation import Simulation

_VARIABLES = [Real("a", -2, 2), Real("b", -2, 2)]
_SEARCHES: dict[str, tuple[Callable[..., Any], int]] = {
    "pbnb": (pbnb, 1),
    "mopbnb": (mopbnb, 2),
    "minimize": (minimize, 1),
}


def run(quick: bool) -> None:
    cases = [
        ("10 ms", 0.01, 300 if quick else 1_500),
        ("10 µs", 0.0, 10_000 if quick else 100_000),
        ("vectorised", None, 20_000 if quick else 200_000),
    ]
    rows = []
    for label, seconds, budget in cases:
        for name, (search, objectives) in list(_SEARCHES.items())[: 1 if quick else None]:
            problem = _problem(seconds, objectives)
            # Short runs are noisy, so they are repeated. Every run with two workers starts its own.
            repeats = 1 if quick or seconds else 3
            pairs = [[_seconds(search, problem, budget, w) for w in (1, 2)] for _ in range(repeats)]
            one, two = np.min(pairs, axis=0)
            rows.append((label, name, f"{budget:,}", f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"))
    header = ("Simulation", "Search", "Budget", "1 worker, s", "2 workers, s", "Speed-up")
    print_table("The local pool, its start included", header, rows)
    with loopback_cluster() as (address, _):
        _report_cluster(address, quick)


def _problem(seconds: float | None, objectives: int) -> Problem:
    """A closure that keeps Python busy for so long, or with None, a vectorised formula."""

    def one(plan: dict[str, float], seed: int) -> list[float]:
        until = time.thread_time() + (seconds or 0)
        while time.thread_time() < until:
            sum(range(500))
        return [(plan["a"] - k) ** 2 + plan["b"] ** 2 + seed % 1000 / 1e4 for k in range(objectives)]

    def many(x: Any, seeds: Any) -> Any:
        return (x[:, :1] - np.arange(objectives)) ** 2 + (x[:, 1] ** 2 + seeds % 1000 / 1e4)[:, None]

    names = ["first", "second"][:objectives]
    return Problem(_VARIABLES, names, many if seconds is None else one, vectorized=seconds is None)


def _seconds(search: Callable[..., Any], problem: Problem, budget: int, workers: int) -> float:
    shut_down()
    began = time.perf_counter()
    search(problem, budget=budget, seed=1, workers=workers)
    return time.perf_counter() - began


def _report_cluster(address: str, quick: bool) -> None:
    simulation = Simulation(_problem(None, 1))
    began = time.perf_counter()
    cluster = Cluster(simulation, address)
    connecting = time.perf_counter() - began
    rows = [
        ("Local pool", _trip(LocalWorkers(simulation, 1, None)), ""),
        ("Dask", _trip(cluster), f"{connecting:.1f}"),
    ]
    print_table("The cost of sharing a round", ("Workers", "A round, ms", "Connecting, s"), rows)

    executions = (Execution(1), Execution(2), Execution(cluster=address))
    timings = []
    for seconds, batches in [(0.01, 2)] if quick else [(0.001, 40), (0.003, 15), (0.01, 6), (0.03, 2)]:
        problem = _problem(seconds, 1)
        times = [_batches(problem, batches, execution) for execution in executions]
        timings.append((f"{1000 * seconds:g}", *(f"{1000 * each:.0f}" for each in times)))
    header = ("A replication, ms", "1 worker, ms", "2 local workers, ms", "2 Dask workers, ms")
    print_table("A batch of 100 replications, once the workers have started", header, timings)


def _trip(workers: Workers) -> str:
    while workers.count() < 2:
        time.sleep(0.05)
    times = []
    for _ in range(30):
        began = time.perf_counter()
        workers.share(np.zeros((100, 2)), np.zeros(100, np.uint64))
        times.append(time.perf_counter() - began)
    return f"{1000 * statistics.median(times):.1f}"


def _batches(problem: Problem, batches: int, execution: Execution) -> float:
    evaluator = Evaluator(problem, 10**6, 1, execution)
    evaluator.evaluate(np.zeros((100, 2)))
    began = time.perf_counter()
    for _ in range(batches):
        evaluator.evaluate(np.zeros((100, 2)))
    return (time.perf_counter() - began) / batches


@contextmanager
def loopback_cluster() -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """A real scheduler's address, and its two workers' processes. Everything listens on loopback only."""
    from distributed import Client

    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).resolve().parents[1])}
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "scheduler.json")
        shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        worker = ["distributed.cli.dask_worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder]
        processes = [
            subprocess.Popen(
                [sys.executable, "-m", *command, *shared, "--scheduler-file", file],
                env=environment,
                stderr=subprocess.DEVNULL,
            )
            for command in (["distributed.cli.dask_scheduler", "--port", "0"], worker, worker)
        ]
        try:
            deadline = time.monotonic() + 120
            while not Path(file).exists() and time.monotonic() < deadline:
                time.sleep(0.1)
            with Client(scheduler_file=file, set_as_default=False, timeout=60) as client:
                client.wait_for_workers(2, timeout=120)
                address = client.scheduler.address
            yield address, processes[1:]
        finally:
            disconnect()
            for process in processes:
                process.kill()
                process.wait()
