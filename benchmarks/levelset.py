"""The audited PBnB against its targets: volume maintained for a budget, time and memory."""

import multiprocessing
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.levelset_published import TABLE_4_2
from benchmarks.report import print_table
from carebound.api import pbnb
from engine.functions import FUNCTIONS

#: Function, dimension, noise, budget, and the share to maintain.
TARGETS = [
    *((name, 2, 0, 3_000, 0.055) for name in TABLE_4_2),
    *((name, 3, 0, 15_000, 0.06) for name in TABLE_4_2),
    *((name, 5, 0, 700_000, 0.058) for name in TABLE_4_2),
    ("sphere", 2, 1, 50_000, 0.06),
    ("centred-sinusoidal", 2, 1, 1_000_000, 0.04),
]


def run(quick: bool) -> None:
    header = ["Problem", "Budget", "Seeds", "Target", "Maintained", "Lowest", "Pruned"]
    header += ["Bounds (maintained, pruned)", "Table 4.2"]
    print_table("Audited PBnB: medians over seeds", header, _targets(quick))
    header = [
        "Budget",
        "Seconds",
        "CPU seconds",
        "Peak memory (MB)",
        "CPU time against a tenth of the budget",
    ]
    print_table("Rosenbrock in 5 dimensions: best of 3 fresh processes", header, _speed(quick))


def _targets(quick: bool) -> Iterator[list[object]]:
    for name, dimension, noise, budget, target in TARGETS:
        large = budget > 100_000
        if quick and dimension == 5:
            continue
        seeds = (1 if large else 3) if quick else (5 if large else 21)
        rows = []
        for seed in range(seeds):
            result = pbnb(FUNCTIONS[name].problem(dimension, noise), budget=budget, seed=seed)
            assert result.guarantee is not None
            bounds = result.guarantee.wrongly_maintained, result.guarantee.wrongly_pruned
            rows.append([result.maintained.share, result.pruned.share, *bounds])
        maintained, pruned, *medians = np.median(rows, axis=0)
        yield [
            f"{FUNCTIONS[name].title}, {dimension}-D" + ", N(0, 1) noise" * noise,
            *(f"{budget:,}", seeds),
            *(f"{share:.1%}" for share in (target, maintained, min(rows)[0], pruned)),
            ", ".join(f"{bound:.1%}" for bound in medians),
            "" if noise else "{1:.1%} with {0:,}".format(*TABLE_4_2[name][dimension]),
        ]


def _speed(quick: bool) -> Iterator[list[object]]:
    before = None
    for budget in (7_000, 70_000) if quick else (7_000, 70_000, 700_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            seconds, cpu, megabytes = np.min(list(pool.map(_timed, [budget] * 3)), axis=0)
        yield [
            f"{budget:,}",
            f"{seconds:.2f}",
            f"{cpu:.2f}",
            f"{megabytes:.0f}",
            f"{cpu / before:.1f}" if before else "",
        ]
        before = cpu


def _timed(budget: int) -> tuple[float, float, float]:
    import resource  # Not on Windows, where the other tables still run.

    problem = FUNCTIONS["rosenbrock"].problem(5)
    pbnb(problem, budget=100)  # Imports are not part of the run.
    wall, cpu = time.perf_counter(), time.process_time()
    pbnb(problem, budget=budget)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - wall, time.process_time() - cpu, peak
