"""A trade-off's peak memory as its budget grows."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.report import print_table
from carebound import mopbnb
from carebound.study.definition import default_study, revised
from carebound.study.job import answer_study
from engine.functions import FUNCTIONS

BUDGETS = {
    "The ultrasound study": (300_000, 3_000_000, 10_000_000),
    "Kursawe, with noise": (300_000, 3_000_000, 30_000_000),
}


def _measure(name: str, budget: int) -> list[str]:
    import resource  # Not on Windows.

    began = time.process_time()
    if name.startswith("Kursawe"):
        mopbnb(FUNCTIONS["kursawe"].problem(3, 1.0), budget)
    else:
        answer_study(revised(default_study("ultrasound"), method={"budget": budget}))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return [name, f"{budget:,}", f"{peak:.0f}", f"{time.process_time() - began:.0f}"]


def run(quick: bool) -> None:
    cases = [
        (name, budget) for name, budgets in BUDGETS.items() for budget in budgets[: 2 if quick else None]
    ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = (pool.submit(_measure, *case).result() for case in cases)
        print_table("Each in a new process", ["Problem", "Budget", "Peak (MB)", "Processor seconds"], rows)
