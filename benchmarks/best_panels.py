"""Every best-plan method on the panels scenario, and the automatic one's cost in 224 decisions."""

import time
from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from benchmarks.report import print_table
from carebound import minimize
from carebound.study import Study
from carebound.study.framing import Framing
from engine.evaluator import Evaluator
from engine.methods import methods_of
from engine.seeds import FIRST_HELD_OUT
from engine.space import Array

BUDGET = 5_000
SEEDS = range(101, 121)
#: Replications here are common to all plans, so a few go a long way.
REPLICATIONS = 5
HELD_OUT = 200


def gains(framing: Framing, plan: Array) -> Array:
    """The fall in penalty from the even split, on each of the paired runs that no search has seen."""
    checker = Evaluator(framing.problem(), 2 * HELD_OUT, 0)
    today, found = checker.replicate(np.array([framing.start, plan]), FIRST_HELD_OUT + np.arange(HELD_OUT))
    return (today - found)[:, 0]


def field(methods: list[str], budget: int, seeds: range) -> None:
    # The paper's set-up at a third of its demand: from local lists, a search has next to nothing to gain.
    study = Study(scenario="panels", preset="published", inputs={"demand_level": 100 / 3})
    framing = Framing(study.model_copy(update={"today": study.model().baselines()["Even split"]}))
    entrants = {"auto": ("auto", {})}
    for method in methods:
        entrants[f"{method}, ball"] = method, {}
        entrants[f"{method}, {REPLICATIONS} replications"] = method, {"replications": REPLICATIONS}
    found = np.empty((len(entrants), len(seeds)))
    for row, (method, options) in enumerate(entrants.values()):
        for column, seed in enumerate(seeds):
            best = minimize(framing.problem(), method, budget, seed, **options)
            found[row, column] = gains(framing, framing.space.encode(best.plan)).mean()
    ranks = rankdata(-found, axis=0).mean(axis=1)
    rows = [
        [title, f"{rank:.1f}", f"{gain.mean():.4f}", f"{gain.min():.4f} to {gain.max():.4f}"]
        for rank, title, gain in sorted(zip(ranks, entrants, found, strict=True), key=lambda row: row[0])
    ]
    header = ["Method", "Mean rank", "Gain over the even split", "Range"]
    print_table(f"Five panels: {budget:,} evaluations, {len(seeds)} seeds", header, rows)


def overhead() -> None:
    """The 56-panel network's decisions, with a simulation that costs next to nothing."""
    framing = Framing(Study(scenario="panels", preset="network"))
    problem = replace(framing.problem(), simulate=lambda x, seeds: x.sum(axis=1) + seeds % 7)
    began = time.process_time()
    best = minimize(problem, budget=20_000, seed=1)
    row = [framing.space.dimension, f"{1000 * (time.process_time() - began) / best.evaluations:.3f}"]
    print_table("The automatic method's own cost", ["Decisions", "ms an evaluation"], [row])


def run(quick: bool) -> None:
    if quick:
        field(["cma-es", "random"], 2_000, SEEDS[:1])
    else:
        field([method for method in methods_of("best") if method != "auto"], BUDGET, SEEDS)
    overhead()
