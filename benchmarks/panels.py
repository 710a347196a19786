"""Primary-care panels: our best plans beside the published ones, and the kernel beside SimPy."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.report import print_table
from carebound import Problem, minimize
from engine.estimates import mean_and_margin
from engine.seeds import FIRST_HELD_OUT, Seeds
from engine.space import Array, Plan
from models.inputs import validate
from models.panels.inputs import PanelInputs
from models.panels.scenario import Panels
from models.presets import presets

SEED = 1
EVEN = "Even split"
#: Mean objectives in Linz (2018), section 3.2, on a scale that it does not give.
PUBLISHED = {
    EVEN: 8.538,
    "Linz (2018): modified PBnB": 8.134,
    "Linz (2018): NP-PBnB": 8.291,
    "Linz (2018): particle swarm": 9.099,
}


def load(preset: str, **changes: Any) -> Panels:
    return Panels(validate(PanelInputs, presets("panels")[preset].values() | changes))


@dataclass(frozen=True)
class Penalty:
    """The overall penalty of the plans that search points stand for."""

    scenario: Panels

    def settle(self, points: Array) -> Array:
        return self.scenario.settle(points, np.ones(points.shape[1], bool))

    def __call__(self, points: Array, seeds: Array) -> Array:
        return self.scenario.simulate_many(self.settle(points), seeds)[:, 0]


def best_plan(scenario: Panels, budget: int, workers: int = 1) -> Plan:
    penalty, space = Penalty(scenario), scenario.space
    problem = Problem(space.variables, ["penalty"], penalty, vectorized=True, start=scenario.today())
    found = minimize(problem, budget=budget, seed=SEED, workers=workers)
    return space.decode(penalty.settle(space.encode(found.plan)[None])[0])


def fresh_runs(scenario: Panels, plans: list[Plan], count: int = 200) -> Array:
    """Outputs [plan, replication, output], paired, on seeds that no search uses."""
    rows = np.repeat([scenario.space.encode(plan) for plan in plans], count, axis=0)
    seeds = np.tile(Seeds(SEED)(FIRST_HELD_OUT + np.arange(count)), len(plans))
    return scenario.simulate_many(rows, seeds).reshape(len(plans), count, -1)


def _peak_megabytes() -> str:
    try:
        import resource
    except ImportError:
        return "unknown"
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}"


def compare(preset: str, budget: int | None = None, workers: int = 2) -> None:
    scenario = load(preset)
    budget = budget or presets("panels")[preset].budget or scenario.budget("best")
    started, processor = time.perf_counter(), time.process_time()
    plans = {"Our best": best_plan(scenario, budget, workers), EVEN: scenario.today(), **scenario.baselines()}
    seconds, processor = time.perf_counter() - started, time.process_time() - processor
    runs = fresh_runs(scenario, list(plans.values()))
    gains = np.transpose(mean_and_margin(runs[:, :, 0] - runs[0, :, 0], axis=1))
    print_table(
        f"{preset}: {budget:,} replications in {seconds:.0f} s with {workers} workers "
        f"(this process: {processor:.0f} s of processor time, {_peak_megabytes()} MB at its peak)",
        ["Plan", "Penalty", "Above ours (95%)", "Unserved %", "Clinic wait, minutes", "Paper's objective"],
        [
            [name, f"{means[0]:.3f}", f"{gain:.3f} ± {margin:.3f}", f"{means[1]:.1f}", f"{means[2]:.1f}",
             PUBLISHED.get(name, "") if preset != "network" else ""]
            for name, means, (gain, margin) in zip(plans, runs.mean(axis=1), gains, strict=True)
        ],
    )  # fmt: skip
    print(f"\nOur best. {scenario.describe(plans['Our best'])}.")


def published_order() -> None:
    """Does the paper's other figure for booked visits change the order of its plans?"""
    scenario = load("published", booked=90)
    plans = {EVEN: scenario.today(), **scenario.baselines()}
    means, margins = mean_and_margin(fresh_runs(scenario, list(plans.values()))[:, :, 0], axis=1)
    rows = [[name, f"{m:.3f} ± {e:.3f}"] for name, m, e in zip(plans, means, margins, strict=True)]
    print_table("published, with 90% of visits booked", ["Plan", "Penalty"], rows)


def speed(preset: str) -> list[str]:
    """Every replication has a seed of its own, so each pays for its draws."""
    scenario = load(preset)
    plan, count = scenario.today(), round(0.5 / scenario.seconds_per_replication())
    rows = np.tile(scenario.space.encode(plan), (count, 1))
    scenario.simulate_many(rows[:1], np.zeros(1, np.uint64))
    started = time.process_time()
    scenario.simulate_many(rows, np.arange(count, dtype=np.uint64))
    kernel = count / (time.process_time() - started)
    started, repeats = time.process_time(), max(1, count // 400)
    for seed in range(repeats):
        scenario.simulate(plan, seed)
    simpy = repeats / (time.process_time() - started)
    return [preset, f"{simpy:.2f}", f"{kernel:,.0f}", f"{kernel / simpy:.0f}"]


def run(quick: bool) -> None:
    names = list(presets("panels"))[: 1 if quick else None]
    header = ["Preset", "SimPy", "Kernel", "Ratio (target 100)"]
    print_table("Replications a second of processor time", header, [speed(name) for name in names])
    for name in names:
        compare(name, 5_000 if quick else None)
    published_order()
