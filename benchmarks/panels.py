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
from models.panels.names import MOVES, SAME_DAY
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
    """The overall penalty of the plans that search points stand for, with the paper's decisions only."""

    scenario: Panels

    def settle(self, points: Array) -> Array:
        plans = np.where(np.isin(self.scenario.space.names, [MOVES, SAME_DAY]), 0, points)
        return self.scenario.settle(plans, np.ones(points.shape[1], bool))

    def __call__(self, points: Array, seeds: Array) -> Array:
        return self.scenario.simulate_many(self.settle(points), seeds)[:, 0]


def best_plan(scenario: Panels, budget: int) -> Plan:
    penalty, space = Penalty(scenario), scenario.space
    problem = Problem(space.variables, ["penalty"], penalty, vectorized=True, start=scenario.today())
    found = minimize(problem, budget=budget, seed=SEED)
    return space.decode(penalty.settle(space.encode(found.plan)[None])[0])


def fresh_runs(scenario: Panels, plans: list[Plan], count: int = 200) -> Array:
    """Outputs [plan, replication, output], paired, on seeds that no search uses."""
    rows = np.repeat([scenario.space.encode(plan) for plan in plans], count, axis=0)
    seeds = np.tile(Seeds(SEED)(FIRST_HELD_OUT + np.arange(count)), len(plans))
    return scenario.simulate_many(rows, seeds).reshape(len(plans), count, -1)


def compare(preset: str, budget: int | None = None) -> None:
    """Our best plan on the paper's objective, beside today's and the baselines."""
    scenario = load(preset)
    budget = budget or presets("panels")[preset].budget or scenario.budget("best")
    started = time.process_time()
    plans = {"Our best": best_plan(scenario, budget), "Today": scenario.today(), **scenario.baselines()}
    seconds = time.process_time() - started
    runs = fresh_runs(scenario, list(plans.values()))
    gains = np.transpose(mean_and_margin(runs[:, :, 0] - runs[0, :, 0], axis=1))
    print_table(
        f"{preset}: {budget:,} replications in {seconds:.0f} s of processor time",
        ["Plan", "Penalty", "Above ours (95%)", "Turned away %"],
        [
            [name, f"{means[0]:.3f}", f"{gain:.3f} ± {margin:.3f}", f"{means[1]:.1f}"]
            for name, means, (gain, margin) in zip(plans, runs.mean(axis=1), gains, strict=True)
        ],
    )


def published_order() -> None:
    """Which readings of the paper give its order of plans?"""
    readings = {
        "Virtual waits by the day": load("published"),
        "By the hour": load("published_hourly"),
        "By the hour, 90% booked": load("published_hourly", booked=90),
        "By the hour, half the demand": load("published_hourly", demand_level=50),
        "By the hour, a third of the demand": load("published_hourly", demand_level=100 / 3),
    }
    rows = [["The paper", *map(str, PUBLISHED.values())]]
    for title, scenario in readings.items():
        runs = fresh_runs(scenario, [scenario.baselines()[name] for name in PUBLISHED])[:, :, 0]
        rows.append(
            [title, *(f"{m:.2f} ± {e:.2f}" for m, e in zip(*mean_and_margin(runs, axis=1), strict=True))]
        )
    print_table("The penalty of the paper's plans", ["Reading", *PUBLISHED], rows)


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
    names = ["uneven_lists"] if quick else ["uneven_lists", "network"]
    header = ["Preset", "SimPy", "Kernel", "Ratio"]
    print_table("Replications a second of processor time", header, [speed(name) for name in names])
    published_order()
    for name in ["published_hourly"] if quick else ["published_hourly", "balanced"]:
        compare(name, 2_000 if quick else None)
