"""The hepatitis C model beside Table 5.1 of Huang (2016), and the speed of its kernel."""

import itertools
import time

import numpy as np

from benchmarks.report import print_table
from engine.space import Array
from models.hcv.inputs import HcvInputs
from models.hcv.scenario import Hcv
from models.inputs import validate
from models.presets import presets

#: Table 5.1: the best screening shares on a grid, and the total QALYs, which appear to be summed by quarter.
PUBLISHED = {
    "aged_40_high": ([60, 0, 0, 0, 0], 3_842_081_631),
    "aged_50_high": ([0, 20, 20, 0, 0], 3_186_339_442),
    "aged_60_high": ([0, 20, 0, 20, 0], 1_802_296_572),
    "aged_40_low": ([0, 0, 0, 0, 0], 3_839_336_212),
    "aged_50_low": ([0, 0, 0, 0, 0], 3_182_871_728),
    "aged_60_low": ([0, 0, 0, 0, 0], 1_800_940_994),
}


def preset(name: str, **changes: float) -> Hcv:
    return Hcv(validate(HcvInputs, presets("hcv")[name].values() | changes))


def qalys_a_person(name: str) -> tuple[float, float]:
    """Ours and the paper's, under the paper's best plan."""
    scenario, (shares, total) = preset(name), PUBLISHED[name]
    people = scenario.inputs.cohorts[0].people
    return scenario.history(scenario.space.decode(np.array(shares))).qalys / people, total / 4 / people


def _gains(scenario: Hcv, plans: Array) -> Array:
    return scenario.simulate_many(plans, np.zeros(len(plans), np.uint64))[:, 0]


def _grid_row(name: str, fine_steps: list[int]) -> list[str]:
    scenario, shares = preset(name), PUBLISHED[name][0]
    row = [presets("hcv")[name].title, f"{shares}: {_gains(scenario, np.array([shares]))[0]:,.0f}"]
    for steps in (range(0, 101, 20), fine_steps):
        plans = np.array(list(itertools.product(steps, repeat=5)))
        gains = _gains(scenario, plans)
        row.append(f"{plans[gains.argmax()].tolist()}: {gains.max():,.0f}")
    plans = np.array(list(itertools.product(range(0, 101, 20), repeat=5)))
    return [*row, str(plans[_gains(preset(name, antibody_cost=150), plans).argmax()].tolist())]


def run(quick: bool) -> None:
    totals = {name: qalys_a_person(name) for name in PUBLISHED}
    print_table(
        "QALYs a person",
        ["Preset", "Ours", "Table 5.1 ÷ 4", "Difference"],
        [
            [presets("hcv")[n].title, f"{a:.2f}", f"{b:.2f}", f"{a / b - 1:+.1%}"]
            for n, (a, b) in totals.items()
        ],
    )
    fine_steps = [0, 5, 10, 15, 20] if quick else [0, 2, 4, 6, 8, 10, 15, 20, 30]
    print_table(
        "Best screening shares (%), and QALYs gained in our model",
        ["Preset", "The paper's plan", "Ours, in steps of 20", f"Ours, among {fine_steps}", "At $150 a test"],
        [_grid_row(name, fine_steps) for name in PUBLISHED],
    )
    rows = []
    for name in ("aged_40_high", "health_system"):
        scenario = preset(name)
        plans = scenario.space.sample(np.random.default_rng(0), 20_000)
        _gains(scenario, plans[:1])
        began = time.process_time()
        _gains(scenario, plans)
        rows.append([presets("hcv")[name].title, f"{len(plans) / (time.process_time() - began):,.0f}"])
    print_table("Speed", ["Preset", "Plans a second of processor time"], rows)
