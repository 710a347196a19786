"""The ultrasound scenario: the search against enumeration, the published plans, and the kernel's speed."""

import time

import moocore
import numpy as np

from benchmarks.report import print_table
from benchmarks.ultrasound_reference import means, reference_front
from carebound import Problem, mopbnb
from carebound.study.questions.trade_off import MOST_PLANS
from engine.pareto.dominance import beaten, spread_rows
from engine.seeds import FIRST_HELD_OUT, Seeds
from engine.space import Array
from models.presets import presets
from models.ultrasound.inputs import UltrasoundInputs
from models.ultrasound.published import published_plans
from models.ultrasound.scenario import Ultrasound

#: Millions of dollars and QALYs at each end of the front in Huang (2016), section 5.2.4.
_PAPER_ENDS = {
    90: ("9.64, 3.32", "12.46, 1.14"),
    80: ("9.94, 7.27", "11.74, 1.04"),
    70: ("9.97, 7.27", "13.12, 1.64"),
}
_TOTAL_COST = 7


def run(quick: bool) -> None:
    checks = Seeds(0)(FIRST_HELD_OUT + np.arange(50 if quick else 200))
    scenarios = [_preset("huang-2016", quality=p) for p in ((90,) if quick else (90, 80, 70))]
    _print_speed(scenarios[0])
    print_table(
        "Cost with all visits ($ million) and QALYs lost, a year",
        ["Ultrasound accuracy", "Plan", "Ours", "Paper"],
        (row for scenario in scenarios for row in _beside_paper(scenario, checks)),
    )
    print_table(
        "Share of the reference front's hypervolume: lowest to highest over the seeds",
        [
            "Ultrasound accuracy",
            "Reference point",
            "Improved",
            f"Thinned to {MOST_PLANS} plans",
            "2014",
            "Published plans matched or dominated",
            "CPU seconds",
        ],
        (
            _searched(scenario, checks, range(1 if quick else 3), 30 if quick else 60)
            for scenario in scenarios
        ),
    )


def _preset(name: str, **changes: float) -> Ultrasound:
    return Ultrasound(UltrasoundInputs(**presets("ultrasound")[name].values() | changes))


def _published(scenario: Ultrasound) -> Array:
    plans = published_plans(scenario.inputs)
    return np.array([plan.row for plan in plans if plan.quality == scenario.inputs.quality])


def _beside_paper(scenario: Ultrasound, checks: Array) -> list[list[str]]:
    published, quality = _published(scenario), int(scenario.inputs.quality)
    named = {"MRI only": scenario.today(), **scenario.baselines()}
    rows = [(name, scenario.space.encode(plan), "") for name, plan in named.items()]
    rows += [("First published plan", published[0], _PAPER_ENDS[quality][0])]
    rows += [("Last published plan", published[-1], _PAPER_ENDS[quality][1])]
    table = []
    for name, plan, paper in rows:
        outputs = scenario.simulate_many(np.tile(plan, (len(checks), 1)), checks).mean(axis=0)
        table.append([f"{quality}%", name, f"{outputs[_TOTAL_COST] / 1e6:.2f}, {outputs[1]:.2f}", paper])
    return table


def _searched(scenario: Ultrasound, checks: Array, seeds: range, levels: int) -> list[str]:
    reference = reference_front(scenario, checks, levels)[1]
    # The front's long flat tail is easy to match, so the test stops where 95% of the health is won.
    nearly_best = reference[:, 1] <= reference[:, 1].min() + 0.05 * np.ptp(reference[:, 1])
    corner = (reference[nearly_best, 0].min(), reference[:, 1].max())

    def shares(fronts: list[Array]) -> str:
        found = [
            moocore.hypervolume(f, ref=corner) / moocore.hypervolume(reference, ref=corner) for f in fronts
        ]
        return " to ".join(dict.fromkeys(f"{share:.1%}" for share in (min(found), max(found))))

    def simulate(plans: Array, seeds: Array) -> Array:
        return scenario.simulate_many(plans, seeds)[:, :2]

    problem = Problem(
        scenario.space.variables, ["cost", "loss"], simulate, True, True, start=scenario.today()
    )
    budget = scenario.budget("trade_off")
    started = time.process_time()
    fronts = [mopbnb(problem, budget, seed) for seed in seeds]
    seconds = (time.process_time() - started) / len(seeds)
    ours = [means(scenario, front.plans, checks) for front in fronts]
    shown = [true[spread_rows(front.values, MOST_PLANS)] for true, front in zip(ours, fronts, strict=True)]
    old = [means(scenario, mopbnb(problem, budget, seeds[0], variant="2014").plans, checks)]
    published = means(scenario, _published(scenario), checks)
    return [
        f"{scenario.inputs.quality:.0f}%",
        f"${corner[0]:,.0f}, {corner[1]:.2f} QALYs",
        *map(shares, (ours, shown, old)),
        f"{min(beaten(published, front).sum() for front in shown)} of {len(published)}",
        f"{seconds:.1f}",
    ]


def _print_speed(scenario: Ultrasound) -> None:
    """On random plans, each with its own seed, so that every replication draws its own patients."""
    plans = scenario.space.sample(np.random.default_rng(0), 50_000)
    seeds = np.arange(len(plans), dtype=np.uint64)
    scenario.simulate_many(plans[:1], seeds[:1])
    scenario.simulate(scenario.today(), 0)
    started = time.process_time()
    scenario.simulate_many(plans, seeds)
    kernel = len(plans) / (time.process_time() - started)
    started = time.process_time()
    runs = [scenario.simulate(scenario.space.decode(plan), seed) for seed, plan in enumerate(plans[:200])]
    simpy = len(runs) / (time.process_time() - started)
    row = [f"{simpy:,.0f}", f"{kernel:,.0f}", f"{kernel / simpy:.0f}"]
    print_table("Replications a CPU second, draws included", ["SimPy", "Kernel", "Ratio"], [row])
