"""The three searches on budgets of 100 to 3,000, beside other tools. Only public functions are called."""

import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.few_runs_cases import CASES, Case
from benchmarks.few_runs_peers import PEERS, Log
from benchmarks.report import print_table
from carebound import minimize, mopbnb, pbnb
from engine.boxes import Boxes
from engine.space import Array

BUDGETS = {"best": [100, 300, 1_000], "good_enough": [300, 1_000, 3_000], "trade_off": [200, 500, 2_000]}
TITLES = {
    "best": "Best plan: mean regret % (truly infeasible %)",
    "good_enough": "Map: good set confirmed under a bound % (bounds broken %)",
    "trade_off": "Trade-off: true hypervolume %",
}
GROUPS: dict[str, Callable[[Case], bool]] = {
    "Smooth": lambda case: case.smooth and not case.unseen,
    "Rough": lambda case: not case.smooth and not case.unseen,
    "Unseen, smooth": lambda case: case.smooth and case.unseen,
    "Unseen, rough": lambda case: not case.smooth and case.unseen,
}
SEEDS = {"Carebound": 6, "Random search": 5, "NSGA-II": 5, "TPE": 2, "Gaussian process": 2}
_POINTS = 5_000


def inside(boxes: Boxes, plans: Array) -> Array:
    within = np.zeros(len(plans), dtype=bool)
    for lower, upper in zip(boxes.lower, boxes.upper, strict=True):
        within |= ((plans >= lower) & (plans <= upper)).all(axis=1)
    return within


def scored(case: Case, question: str, pick: Array) -> tuple[float, float]:
    return case.regret(pick) if question == "best" else (case.hypervolume(pick), 0)


def ours(case: Case, question: str, budget: int, seed: int) -> tuple[float, float]:
    """A search's score, and whether it failed in the way that its title names."""
    problem = case.problem(question)
    if question == "best":
        return case.regret(case.space.encode(minimize(problem, budget=budget, seed=seed).plan))
    if question == "trade_off":
        return scored(case, question, mopbnb(problem, budget, seed).plans)
    result = pbnb(problem, budget=budget, seed=seed, threshold=case.target)
    if result.guarantee is None:
        return 0, False
    plans, truth = (part[:_POINTS] for part in case.uniform)
    good, kept, lost = (
        case.mapped(truth) <= case.target,
        inside(result.maintained, plans),
        inside(result.pruned, plans),
    )
    broken = (kept & ~good).mean() > result.guarantee.wrongly_maintained or (
        lost & good
    ).mean() > result.guarantee.wrongly_pruned
    return (kept & good).sum() / good.sum(), broken


def measure(entrant: str, case: Case, question: str, seed: int) -> list[tuple[float, float]]:
    budgets = BUDGETS[question]
    if entrant not in PEERS:
        return [ours(case, question, budget, seed) for budget in budgets]
    PEERS[entrant](log := Log(case.problem(question), seed), budgets)
    return [scored(case, question, log.pick(budget)) for budget in budgets]


def rows(question: str, cases: list[Case], seeds: dict[str, int]) -> Iterator[list[str]]:
    for entrant, count in seeds.items():
        if question != "good_enough" or entrant not in PEERS:
            scores = 100 * np.array(
                [[measure(entrant, case, question, seed) for seed in range(count)] for case in cases]
            )
            groups = [scores[[belongs(case) for case in cases]] for belongs in GROUPS.values()]
            yield [
                entrant,
                *(_cell(group.mean(axis=(0, 1)), question) if len(group) else "" for group in groups),
            ]


def _cell(means: Array, question: str) -> str:
    scores, failures = (", ".join(f"{it:.0f}" for it in column) for column in means.T)
    return scores if question == "trade_off" else f"{scores} ({failures})"


def own_work(case: Case) -> Iterator[list[str]]:
    for question in BUDGETS:
        search = {"best": minimize, "good_enough": pbnb, "trade_off": mopbnb}[question]
        tracemalloc.start()
        began = time.process_time()
        search(case.problem(question), budget=1_000)
        yield [
            search.__name__,
            f"{time.process_time() - began:.1f}",
            f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}",
        ]
        tracemalloc.stop()


def run(quick: bool) -> None:
    cases, seeds = (CASES[:2], {"Carebound": 1, "Random search": 1}) if quick else (CASES, SEEDS)
    for question, budgets in BUDGETS.items():
        title = f"{TITLES[question]}, at {', '.join(map(str, budgets))} runs"
        print_table(title, ["", *GROUPS], rows(question, cases, seeds))
    widest = max(CASES, key=lambda case: case.space.dimension)
    print_table(
        "1,000 runs with ten decisions",
        ["Search", "Processor seconds", "Most MB allocated"],
        own_work(widest),
    )
