"""How often the audited bounds hold, on awkward problems in two dimensions."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import ndtri

from benchmarks.levelset_cases import CASES, EPSILON, Case, covers, lognormal
from benchmarks.report import print_table
from engine.evaluator import Evaluator
from engine.functions import uniform_noise
from engine.levelset.audit import MISS_A_LOOK, MISS_ALLOWED
from engine.levelset.replicated import FIRST_LOOK, Noise, Replicated
from engine.problem import Problem
from engine.space import Array
from engine.variables import Real

#: These get five times the seeds of the others.
MAIN_CASES = (
    "Plateaus",
    "Integer and real",
    "Noise skewed right",
    "Noise that varies 400-fold",
    "Plateaus with noise",
    "Large shared noise, paired",
    "Integer and real, with noise",
)
#: Each has mean zero.
NOISES: dict[str, Callable[[Array], Array]] = {
    "Normal": ndtri,
    "Exponential": lambda u: -np.log(u) - 1,
    "Lognormal": lognormal,
    "Event of chance 5%": lambda u: (u < 0.05) - 0.05,
    "Event of chance 0.5%": lambda u: (u < 0.005) - 0.005,
    "Normal, with a spike of 50 once in 100": lambda u: ndtri(u) + 50 * (u > 0.99) - 0.5,
}


def run(quick: bool) -> None:
    header = ["Problem", "Budget", "Seeds", "Bounds held", "Interval covered", "Worst wrongly maintained"]
    header += ["Worst wrongly pruned", "Largest bound", "Maintained", "Pruned"]
    rows = (
        _coverage(name, case, 3 if quick else 200 if name in MAIN_CASES else 40)
        for name, case in CASES.items()
    )
    print_table(f"Audited PBnB (stated rate 95%, ε = {EPSILON:.1%})", header, rows)
    print_table(
        f"How often a plan's interval ever misses its mean, on the worse side (allowed: {MISS_ALLOWED:.0%})",
        ["Noise", "As noisy as the search found", "Twice as noisy"],
        _miss_rates(300 if quick else 2_000, 6 if quick else 10),
    )


def _coverage(name: str, case: Case, seeds: int) -> list[object]:
    truth, rows = case.truth, []
    for seed in range(seeds):
        result = case.search(seed)
        assert result.guarantee is not None
        bound = max(result.guarantee.wrongly_maintained, result.guarantee.wrongly_pruned)
        held = truth.within_bounds(result), covers(result, truth.level)
        rows.append([*held, *truth.wrong(result), bound, result.maintained.share, result.pruned.share])
    table = np.array(rows, dtype=float)
    return [
        name,
        f"{case.budget:,}",
        seeds,
        *(f"{count:.0f}" for count in table[:, :2].sum(axis=0)),
        *(f"{share:.2%}" for share in table[:, 2:5].max(axis=0)),
        *(f"{share:.1%}" for share in np.median(table[:, 5:], axis=0)),
    ]


def _miss_rates(plans: int, looks: int) -> Iterator[list[object]]:
    for name, noise in NOISES.items():
        yield [name, *(f"{rate:.1%}" for rate in miss_rates(noise, plans, looks))]


def miss_rates(noise: Callable[[Array], Array], plans: int, looks: int) -> list[float]:
    """Tests the audit's one assumption, with the noise learnt from pairs as the search learns it."""
    problem = Problem([Real("x", 0, 1)], ["f"], lambda x, seeds: noise(uniform_noise(x, seeds)), True, True)
    evaluator = Evaluator(problem, 10**9, 0)
    pairs = evaluator.replicate(evaluator.space.sample(evaluator.rng, 16_000), 2).var(axis=1, ddof=1)
    # The means say nothing here, so an arbitrary eighth of the pairs counts as near.
    anywhere = evaluator.rng.random(pairs.shape)
    learnt = [Noise.near(np.zeros(1), anywhere, pairs * scale, 2 * pairs * scale) for scale in (1, 1 / 4)]
    tried = Replicated(evaluator, evaluator.space.sample(evaluator.rng, plans))
    missed = np.zeros((len(learnt), 2, plans), dtype=bool)
    for _ in range(looks):
        tried.replicate(np.arange(plans), np.maximum(tried.moments.counts, FIRST_LOOK))
        for row, neighbours in enumerate(learnt):
            lower, upper = tried.intervals(neighbours, MISS_A_LOOK)
            missed[row] |= np.hstack([lower > 0, upper < 0]).T
    return missed.mean(axis=2).max(axis=1).tolist()
