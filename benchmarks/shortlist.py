"""BootComp and OCBA-m: correct selection beside sim-tools, the ward study's counts, and speed."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.report import print_table
from benchmarks.ward import STUDY
from carebound.shortlisting import shortlist
from carebound.study.definition import Study
from carebound.study.framing import Framing
from carebound.study.questions.shortlist import candidate_rows
from engine.evaluator import Evaluator, Execution
from engine.methods import search
from engine.problem import Problem
from engine.space import Array
from engine.variables import Integer

_DESIGNS, _FIRST_STAGE, _TOP = 10, 20, 3
#: Currie and Monks, §4.1.1.
_PAPERS_RULES = {"first_tolerance": 0.6, "first_confidence": 0.8, "tolerance": 0.3}
_OUTPUTS = ("wait_times", "util", "transfers")


def run(quick: bool) -> None:
    _ten_designs(10 if quick else 100, (300, 1_000) if quick else (300, 600, 2_000))
    if STUDY.is_dir():
        _ward_study(3 if quick else 30)
    else:
        print(f"\nThe shortlist from the study's files needs them in {STUDY}.")
    _speed(quick)


def _ten_designs(experiments: int, budgets: tuple[int, ...]) -> None:
    methods: list[Callable[[Array, int, int], Any]] = [
        partial(_ours, **_PAPERS_RULES),
        partial(_ours, method="ocba-m"),
        _sim_tools,
    ]

    def row(spread: int, common: bool, budget: int) -> list[object]:
        correct = np.zeros(len(methods))
        for seed in range(experiments):
            noise = np.random.default_rng(seed).normal(0, spread, (1 if common else _DESIGNS, budget))
            draws = np.arange(1, _DESIGNS + 1)[:, None] + noise
            correct += [sorted(method(draws, budget, seed)) == [7, 8, 9] for method in methods]
        return [
            spread,
            "yes" if common else "no",
            f"{budget:,}",
            *(f"{n / experiments:.3f}" for n in correct),
        ]

    # The paper's noise, then one large enough to tell the methods apart.
    cases = [(1, True), (1, False), (6, True), (6, False)]
    print_table(
        f"Chance of selecting the three largest of ten designs, {experiments} experiments",
        ["Noise SD", "Common random numbers", "Budget", "BootComp", "Our OCBA-m", "sim-tools' OCBA-m"],
        (row(spread, common, budget) for spread, common in cases for budget in budgets),
    )


def _ours(draws: Array, budget: int, seed: int, **options: Any) -> Array:
    """Every method is told the same outputs: draws[design, n] for a design's n-th replication."""
    used = [0] * _DESIGNS

    def simulate(plans: Array, seeds: Array) -> list[float]:
        values = []
        for design in plans[:, 0].astype(int).tolist():
            values.append(-draws[design, used[design]])
            used[design] += 1
        return values

    problem = Problem([Integer("design", 0, _DESIGNS - 1)], ["output"], simulate, vectorized=True)
    evaluator = Evaluator(problem, budget, seed)
    *_, last = search(
        "shortlist",
        evaluator,
        options.pop("method", None),
        candidates=evaluator.space.enumerate(),
        top=_TOP,
        first_stage=_FIRST_STAGE,
        **options,
    )
    return last.chosen


class _Replayed:
    """The same draws, as sim-tools asks for them."""

    def __init__(self, draws: Array) -> None:
        self._streams = [iter(row.tolist()) for row in draws]

    def register_observer(self, observer: Any) -> None:
        self._observer = observer

    def simulate(self, design: int) -> None:
        self._observer.feedback(self, design, next(self._streams[design]))


def _sim_tools(draws: Array, budget: int, seed: int) -> Array:
    from sim_tools.ovs.fixed_budget import OCBAM

    with np.errstate(all="ignore"):
        return OCBAM(
            _Replayed(draws), _DESIGNS, budget, delta=10, n_0=_FIRST_STAGE, m=_TOP, obj="max"
        ).solve()


def _ward_study(seeds: int) -> None:
    wait, use, moves = (np.genfromtxt(STUDY / f"replications_{name}.csv", delimiter=",") for name in _OUTPUTS)
    beds = np.loadtxt(STUDY / "doe.csv", delimiter=",", skiprows=1, dtype=int)[:, 1]

    def span(counts: list[int]) -> str:
        return " to ".join(map(str, dict.fromkeys((min(counts), max(counts))))) if counts else "none"

    rows: list[list[object]] = [["Currie and Monks: 80, 50", "5 stated", 175, 37, 28, 48]]
    for least, most, first in ((80, 50, 10), (80, 50, 5), (86, 40, 10)):
        limits: dict[str, Any] = {"at_least": [(use, least)], "at_most": [(moves, most)]}
        results = [shortlist(wait, **limits, first_stage=first, seed=seed) for seed in range(seeds)]
        counts = [
            span([len(getattr(it, part)) for it in results]) for part in ("feasible", "shortlist", "final")
        ]
        rows.append(
            [
                f"Ours: {least}, {most}",
                first,
                *counts,
                span([beds[n - 1] for it in results for n in it.final]),
            ]
        )
    header = [
        "Least % in use, most transfers",
        "First stage",
        "Feasible",
        "Shortlisted",
        "Final",
        "Their beds",
    ]
    print_table(f"The ward study's files, over {seeds} seeds", header, rows)


def _speed(quick: bool) -> None:
    rows = []
    if STUDY.is_dir():
        wait, use, moves = (STUDY / f"replications_{name}.csv" for name in _OUTPUTS)
        options = [f"--minimise={wait}", f"--at-least={use}=80", f"--at-most={moves}=50", "--first-stage=10"]
        times = []
        for _ in range(1 if quick else 5):
            began = time.perf_counter()
            command = [sys.executable, "-m", "carebound", "shortlist", *options]
            subprocess.run(command, cwd=Path(__file__).parents[1], check=True, capture_output=True)
            times.append(time.perf_counter() - began)
        rows.append(["The whole command, on the study's files", f"{np.median(times):.1f}", 2])

    framing = Framing(Study(scenario="ward", preset="rehabilitation"))
    designs, budget = candidate_rows(framing)[0], framing.budget // (4 if quick else 1)
    framing.scenario.simulate_many(designs[:1], np.arange(1))
    began = time.perf_counter()
    *_, last = search(
        "shortlist",
        Evaluator(framing.problem(whole_plans=True), budget, 0, Execution(workers=2)),
        candidates=designs,
    )
    label = f"Both stages on {len(designs):,} simulated wards, {last.evaluations:,} replications"
    rows.append([label, f"{time.perf_counter() - began:.1f}", 30])
    print_table("Speed", ["Job", "Seconds", "Target"], rows)
