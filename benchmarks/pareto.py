"""MOPBnB beside NSGA-II and the published rule: true hypervolume at equal budgets."""

import time
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.pareto_problems import Case, from_paper, from_pymoo, peer_hypervolume
from benchmarks.report import print_table
from carebound import mopbnb
from engine.evaluator import Evaluator
from engine.pareto import race
from engine.pareto.dominance import front_rows, nearest
from engine.space import Array

FONSECA = from_paper("fonseca-fleming", 2, (1, 1), 11_643)
KURSAWE = from_paper("kursawe", 3, (-14, 1), 31_104)
NOISY = [replace(FONSECA, budget=200_000, noise=0.3), replace(KURSAWE, budget=200_000, noise=1)]
SHORT_NOISY = [replace(case, budget=20_000) for case in NOISY]
MAIN = [
    FONSECA,
    KURSAWE,
    *NOISY,
    from_pymoo("zdt1", (1.1, 1.1), 10_000, n_var=10),
    from_pymoo("zdt3", (1.1, 1.1), 10_000, n_var=10),
    from_pymoo("dtlz2", (1.1,) * 3, 10_000, n_var=12, n_obj=3),
]
#: Other budgets, false fronts, constraints, and noise with three objectives.
FURTHER = [
    replace(KURSAWE, budget=2_000),
    *SHORT_NOISY,
    from_pymoo("zdt4", (1.1, 2), 15_000),
    from_pymoo("osy", (0, 80), 10_000),
    from_pymoo("dtlz2", (1.1,) * 3, 30_000, 0.1, n_var=7, n_obj=3),
]
#: These played no part in choosing the defaults.
UNSEEN = [
    from_pymoo("zdt6", (1.1, 1.1), 10_000),
    from_pymoo("tnk", (1.2, 1.2), 5_000),
    from_pymoo("dtlz7", (1.1, 1.1, 6.6), 5_000, n_var=10, n_obj=3),
    from_pymoo("wfg4", (2.2, 4.4), 5_000, n_var=8, n_obj=2),
]
#: With one observation a plan, finding neighbours is slow beyond this budget.
_MOST_SINGLE = 20_000


def run(quick: bool) -> None:
    seeds = range(1 if quick else 3)
    cases = MAIN + FURTHER + UNSEEN
    if quick:
        cases = [replace(case, budget=case.budget // (10 if case.noise else 5)) for case in MAIN]
    print_table(
        f"True hypervolume, median of {len(seeds)} seeds",
        ["Problem", "Noise SD", "Budget", "Reference point", "Improved", "NSGA-II", "2014", "CPU seconds"],
        (_compared(case, seeds) for case in cases),
    )
    if not quick:
        print_table(
            f"Estimates from neighbours, median of {len(seeds)} seeds",
            ["Problem", "Budget", "Improved", "Improved, own means only", "One observation a plan"],
            (_with_and_without_neighbours(case, seeds) for case in SHORT_NOISY + NOISY),
        )


def _hypervolume(case: Case, seeds: range, variant: str = "improved") -> str:
    fronts = (mopbnb(case.problem(), case.budget, seed, variant=variant) for seed in seeds)
    return f"{np.median([case.hypervolume(front.plans) for front in fronts]):.5g}"


def _compared(case: Case, seeds: range) -> list[object]:
    started = time.process_time()
    ours = _hypervolume(case, seeds)
    seconds = (time.process_time() - started) / len(seeds)
    others = [f"{peer_hypervolume(case, seeds):.5g}", _hypervolume(case, seeds, "2014")]
    return [case.title, case.noise or "", f"{case.budget:,}", case.reference, ours, *others, f"{seconds:.1f}"]


def _with_and_without_neighbours(case: Case, seeds: range) -> list[object]:
    with patch.object(race, "_MOST_SHARPENED", 0):
        plain = _hypervolume(case, seeds)
    single = "not run"
    if case.budget <= _MOST_SINGLE:
        single = f"{np.median([case.hypervolume(_single_observation(case, seed)) for seed in seeds]):.5g}"
    return [case.title, f"{case.budget:,}", _hypervolume(case, seeds), plain, single]


def _single_observation(case: Case, seed: int, iterations: int = 12) -> Array:
    """The idea of MOPBnB(so): halve and prune, judging each plan by the mean of its √n nearest."""
    evaluator = Evaluator(case.problem(), case.budget, seed)
    space = evaluator.space
    lower, upper = space.lower[None], space.upper[None]
    plans, outputs = np.empty((0, space.dimension)), np.empty((0, evaluator.width))
    for _ in range(iterations):
        first_upper, second_lower = space.halve(lower, upper, space.sides(lower, upper).argmax(axis=1))
        lower, upper = np.vstack([lower, second_lower]), np.vstack([first_upper, upper])
        homes = np.arange(case.budget // iterations) % len(lower)
        new = space.sample(evaluator.rng, len(homes), lower[homes], upper[homes])
        plans, outputs = np.vstack([plans, new]), np.vstack([outputs, evaluator.evaluate(new)])
        estimates = outputs[nearest(plans, new, int(np.sqrt(len(plans))))].mean(axis=1)
        front = front_rows(estimates, evaluator.width)
        lower, upper = lower[np.unique(homes[front])], upper[np.unique(homes[front])]
    return new[front]
