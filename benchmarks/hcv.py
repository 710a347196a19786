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
    "paper_40_high": ([60, 0, 0, 0, 0], 3_842_081_631),
    "paper_50_high": ([0, 20, 20, 0, 0], 3_186_339_442),
    "paper_60_high": ([0, 20, 0, 20, 0], 1_802_296_572),
    "paper_40_low": ([0, 0, 0, 0, 0], 3_839_336_212),
    "paper_50_low": ([0, 0, 0, 0, 0], 3_182_871_728),
    "paper_60_low": ([0, 0, 0, 0, 0], 1_800_940_994),
}


def preset(name: str, **changes: float) -> Hcv:
    return Hcv(validate(HcvInputs, presets("hcv")[name].values() | changes))


def qalys_a_person(name: str, **changes: float) -> tuple[float, float]:
    """Ours and the paper's, under the paper's best plan."""
    scenario, (shares, total) = preset(name, **changes), PUBLISHED[name]
    people = scenario.inputs.cohorts[0].people
    plan = scenario.space.decode(np.array([*shares, 100]))
    return scenario.history(plan).qalys / people, total / 4 / people


def _gains(scenario: Hcv, shares: Array) -> Array:
    plans = np.column_stack([shares, np.full(len(shares), 100)])
    return scenario.simulate_many(plans, np.zeros(len(plans), np.uint64))[:, 0]


def best_on_the_grid(scenario: Hcv) -> tuple[list[int], float]:
    """The best shares in the paper's steps of 20, and the QALYs that they gain."""
    plans = np.array(list(itertools.product(range(0, 101, 20), repeat=5)))
    gains = _gains(scenario, plans)
    return plans[gains.argmax()].tolist(), gains.max()


def _whole_budget(name: str) -> float:
    return 50_000 if name.endswith("high") else 10_000


def _grid_row(name: str) -> list[str]:
    scenario, shares = preset(name), PUBLISHED[name][0]
    ours, gain = best_on_the_grid(scenario)
    theirs = _gains(scenario, np.array([shares]))[0]
    undivided = best_on_the_grid(preset(name, budget=_whole_budget(name)))[0]
    return [name, str(shares), str(ours), f"{gain / theirs - 1:+.1%}", str(undivided)]


def _gain_row(age: int) -> list[str]:
    names, ratios = (f"paper_{age}_high", f"paper_{age}_low"), []
    for divided in (True, False):
        high, low = (qalys_a_person(it, **({} if divided else {"budget": _whole_budget(it)})) for it in names)
        ours, paper = np.subtract(high, low)
        ratios.append(f"{ours / paper:.2f}")
    return [f"{age} to {age + 9}", *ratios]


def run(quick: bool) -> None:
    totals = {name: qalys_a_person(name) for name in PUBLISHED}
    print_table(
        "QALYs a person",
        ["Preset", "Ours", "Table 5.1 ÷ 4", "Difference"],
        [[name, f"{a:.2f}", f"{b:.2f}", f"{a / b - 1:+.1%}"] for name, (a, b) in totals.items()],
    )
    print_table(
        "The gain from the larger budget, in times the paper's",
        ["Cohort", "Budget divided by size", "Whole budget each"],
        [_gain_row(age) for age in (40, 50, 60)],
    )
    print_table(
        "Best screening shares (%), in steps of 20",
        ["Preset", "The paper's", "Ours", "Our plan's extra gain", "Ours, whole budget each"],
        [_grid_row(name) for name in PUBLISHED],
    )
    rows = []
    for name in ("paper_40_high", "all_adults"):
        scenario = preset(name)
        shares = np.random.default_rng(0).uniform(0, 100, (2_000 if quick else 20_000, 5))
        _gains(scenario, shares[:1])
        began = time.process_time()
        _gains(scenario, shares)
        rows.append([name, f"{len(shares) / (time.process_time() - began):,.0f}"])
    print_table("Speed", ["Preset", "Plans a second of processor time"], rows)
