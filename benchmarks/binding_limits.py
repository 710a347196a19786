"""How near `auto` ends to an optimum that lies on a limit, when runs are noisy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.special import ndtri

from benchmarks.report import print_table
from engine.evaluator import Evaluator
from engine.functions import sphere, uniform_noise
from engine.methods import search
from engine.problem import Problem
from engine.space import Array
from engine.variables import Integer, Real, Variable

#: The seeds at each budget.
SEEDS = {3_000: range(1_001, 1_101), 10_000: range(1_001, 1_021)}
#: An answer is far off when it costs this share more than the optimum.
FAR = 0.25


class Case(NamedTuple):
    variables: list[Variable]
    #: The goal, and then each limit's excess.
    truth: Callable[[Array], list[Array]]
    optimum: float
    #: The deviation of one run's goal, and of its limits.
    noise: tuple[float, float] = (0.1, 0.1)
    #: Whether plans that share a seed share their noise.
    common: bool = False
    today: dict[str, float] | None = None


def reals(count: int, low: float = -5, high: float = 5) -> list[Variable]:
    return [Real(f"x{axis}", low, high) for axis in range(count)]


def integers(count: int, low: int, high: int) -> list[Variable]:
    return [Integer(f"n{axis}", low, high) for axis in range(count)]


def bowl(x: Array) -> list[Array]:
    return [sphere(x), 1 - x.mean(axis=1)]


def staffing(x: Array) -> list[Array]:
    """The fewest staff who keep the sum of four waits within a limit. They number 4, 8, 12 and 16."""
    return [x.sum(axis=1), (np.array([1, 4, 9, 16]) / x).sum(axis=1) / 2.5 - 1 - 1e-9]


CASES = {
    "Bowl cut by a plane": Case(reals(4), bowl, 4),
    "Bowl, with three times the noise": Case(reals(4), bowl, 4, (0.3, 0.3)),
    "Bowl, with common noise": Case(reals(4), bowl, 4, common=True),
    "Bowl, with no noise in the limit": Case(reals(4), bowl, 4, (0.5, 0)),
    "Bowl, in ranges ten times as wide": Case(reals(4, -50, 50), bowl, 4),
    "Bowl, in whole hundredths": Case(integers(4, -500, 500), lambda n: bowl(n / 100), 4),
    "Bowl, in ten dimensions": Case(reals(10), bowl, 10),
    "Bowl, from a fair plan today": Case(reals(4), bowl, 4, today={"x0": 2, "x1": 1, "x2": 1.5, "x3": 0.5}),
    "Bowl cut by two planes": Case(reals(4), lambda x: [sphere(x), 1 - x[:, 0], 1 + x[:, 1:3].mean(1)], 3),
    "Slope within a ball": Case(reals(4), lambda x: [8 + x.sum(axis=1), sphere(x) / 4 - 1], 4),
    "Staff for four queues": Case(reals(4, 1, 40), staffing, 40, (0, 0.1)),
    "Staff, in whole people": Case(integers(4, 1, 40), staffing, 40, (0, 0.1)),
    "A limit that does not bind": Case(reals(4), lambda x: [1 + sphere(x - 2), 1 - x.mean(axis=1)], 1),
}


def outcome(case: Case, budget: int, seed: int, method: str = "auto") -> tuple[float, bool, bool]:
    """The answer's share over the optimum, whether it truly keeps its limits, and whether that was shown."""
    limits = len(case.truth(np.ones((1, len(case.variables))))) - 1
    noise = np.repeat(case.noise, [1, limits])

    def simulate(x: Array, seeds: Array) -> Array:
        draws = uniform_noise(x * (not case.common), seeds, 1 + limits)
        return np.column_stack(case.truth(x)) + noise * ndtri(draws)

    names = [f"limit {place}" for place in range(limits)]
    problem = Problem(
        case.variables, ["cost"], simulate, vectorized=True, constraints=names, start=case.today
    )
    evaluator = Evaluator(problem, budget, seed)
    *_, best = search("best", evaluator, method)
    value, *excesses = np.ravel(case.truth(evaluator.space.encode(best.plan)[None]))
    return value / case.optimum - 1, max(excesses) <= 0, best.verdict == "met"


def row(name: str, seeds: range, budget: int) -> list[object]:
    runs = Parallel(n_jobs=-1)(delayed(outcome)(CASES[name], budget, seed) for seed in seeds)
    over, within, shown = np.transpose(runs)
    counts = ((over > FAR).sum(), (within == 0).sum(), shown.sum())
    return [name, f"{np.median(over):.1%}", f"{over.max():.1%}", *map(int, counts)]


def run(quick: bool) -> None:
    header = ["Problem", "Median over the optimum", "Worst", "Far off", "Beyond a limit", "Shown to be met"]
    for budget, every in SEEDS.items():
        seeds = every[: 3 if quick else None]
        print_table(f"{budget:,} runs, {len(seeds)} seeds", header, (row(it, seeds, budget) for it in CASES))
