"""The experiment of Linz (2018), chapter 6: every best-plan method on 72 noisy problems."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import rankdata

from benchmarks.report import print_table
from carebound.lab.traces import held_at
from engine.evaluator import Evaluator
from engine.functions import FUNCTIONS, Function
from engine.methods import methods_of, search
from engine.space import Array

BUDGET = 5_000
SEEDS = range(101, 104)
CHECKPOINTS = np.arange(100, BUDGET + 1, 100)
HALFWAY = CHECKPOINTS.tolist().index(BUDGET // 2)
NAMES = ("ackley", "rosenbrock", "shifted-sinusoidal", "centred-sinusoidal", "griewank", "rastrigin")
CENTRED = ("ackley", "centred-sinusoidal", "griewank", "rastrigin")
#: Off centre, the strongest methods and the yardstick run again.
RIVALS = ("auto", "cma-es, ball", "ipaphr, ball", "pso, ball", "random, ball")
#: Tables 6.5 to 6.8, a digit a column: the six functions, then noise, dimension and integer share.
PAPER = {
    "cma-es": "122611" "11" "12" "111",
    "pso": "263522" "23" "23" "322",
    "saphr at 500": "317146" "32" "51" "233",
    "ipaphr at 500": "436233" "44" "34" "444",
    "mod-pbnb": "544354" "55" "46" "556",
    "np-pbnb": "655465" "66" "65" "665",
    "qnp": "771777" "77" "77" "777",
}  # fmt: skip


class Case(NamedTuple):
    name: str
    noise: float
    dimension: int
    integer_share: float
    off_centre: bool = False


class Entrant(NamedTuple):
    label: str
    method: str
    options: dict[str, Any]

    @property
    def title(self) -> str:
        estimate = "20 replications" if "replications" in self.options else "ball"
        return self.label if self.method == "auto" else f"{self.label}, {estimate}"


CASES = [Case(*case) for case in itertools.product(NAMES, (0.1, 0.2), (10, 20), (0.0, 0.5, 1.0))]
OFF_CENTRE = [Case(name, 0.1, dimension, 0.5, True) for name in CENTRED for dimension in (10, 20)]


def entrants() -> list[Entrant]:
    single = [Entrant(method, method, {}) for method in methods_of("best")]
    single += [Entrant(f"{method} at 500", method, {"temperature": 500}) for method in ("saphr", "ipaphr")]
    repeated = [one._replace(options={**one.options, "replications": 20}) for one in single[1:]]
    return [*single, *repeated, Entrant("cma-es with noise handling", "cma-es", {"noise_handling": True})]


def function_of(case: Case, seed: int) -> Function:
    """Off centre, the optimum moves by 10 to 30% of each axis, in whole steps and a random direction."""
    function = FUNCTIONS[case.name]
    if not case.off_centre:
        return function
    rng = np.random.default_rng(seed)
    shares = rng.uniform(0.1, 0.3, case.dimension) * rng.choice([-1, 1], case.dimension)
    shift = np.round(shares * (function.high - function.low))
    return replace(function, true_value=lambda x: function.true_value(x - shift))


def measure(entrant: Entrant, case: Case, seed: int) -> Array:
    """The true value of the answer at each checkpoint, then the processor's milliseconds an evaluation."""
    function = function_of(case, seed)
    problem = function.problem(case.dimension, case.noise, True, int(case.dimension * case.integer_share))
    evaluator, began = Evaluator(problem, BUDGET, seed), time.process_time()
    answers = list(search("best", evaluator, entrant.method, **entrant.options))
    cost = 1000 * (time.process_time() - began) / evaluator.evaluations
    plans = np.array([evaluator.space.encode(answer.plan) for answer in held_at(answers, CHECKPOINTS)])
    return np.append(function.true_value(plans), cost)


def measure_all(field: Sequence[Entrant], cases: Sequence[Case], seeds: range) -> Array:
    """Means over seeds: [entrant, case, checkpoints + 1]."""
    runs = Parallel(n_jobs=-1)(delayed(measure)(*run) for run in itertools.product(field, cases, seeds))
    return np.reshape(runs, (len(field), len(cases), len(seeds), -1)).mean(axis=2)


def ranking(field: Sequence[Entrant], results: Array) -> Iterator[list[object]]:
    values, costs = results[..., :-1], results[..., -1]
    ranks = rankdata(values, axis=0).mean(axis=1)
    random = [place for place, one in enumerate(field) if one.method == "random"]
    for place in np.argsort(ranks[:, -1]):
        one = field[place]
        # Against random search that estimates in the same way.
        peer = random[-1] if "replications" in one.options else random[0]
        wins = "" if place in random else f"{(values[place, :, -1] < values[peer, :, -1]).mean():.0%}"
        yield [
            one.title,
            f"{ranks[place, HALFWAY]:.1f}",
            f"{ranks[place, -1]:.1f}",
            wins,
            f"{costs[place].max():.2f}",
        ]


def beside_paper(field: Sequence[Entrant], cases: Sequence[Case], results: Array) -> Iterator[list[object]]:
    """The paper's seven methods, ranked by (6.1) halfway through, over both ways of estimating."""
    values = np.array([results[[one.label == label for one in field], :, :-1] for label in PAPER])
    best, worst = values.min(axis=(0, 1, 3)), values.max(axis=(0, 1, 3))
    adjusted = ((values[..., HALFWAY] - best) / (worst - best)).mean(axis=1)
    groups = [(FUNCTIONS[name].title, [case.name == name for case in cases]) for name in NAMES]
    groups += [(f"{noise:.0%} noise", [case.noise == noise for case in cases]) for noise in (0.1, 0.2)]
    groups += [(f"{size} dimensions", [case.dimension == size for case in cases]) for size in (10, 20)]
    groups += [
        (f"{share:.0%} integer", [case.integer_share == share for case in cases]) for share in (0, 0.5, 1)
    ]
    for column, (title, members) in enumerate(groups):
        if any(members):
            ours = rankdata(adjusted[:, members].mean(axis=1), method="min")
            yield [
                title,
                *(f"{rank} ({row[column]})" for rank, row in zip(ours, PAPER.values(), strict=True)),
            ]


def run(quick: bool) -> None:
    field, seeds = entrants(), SEEDS[: 1 if quick else None]
    cases = [Case("rosenbrock", 0.1, 10, 0.5)] if quick else CASES
    header = [
        "Method",
        "Mean rank at 2,500",
        "Mean rank at 5,000",
        "Beats random search",
        "Most ms an evaluation",
    ]
    results = measure_all(field, cases, seeds)
    print_table(f"{len(cases)} cases, seeds a case: {len(seeds)}", header, ranking(field, results))
    print_table("Our rank (the paper's)", ["Cases", *PAPER], beside_paper(field, cases, results))
    if not quick:
        title = f"Optimum moved off centre: {len(OFF_CENTRE)} cases, seeds a case: {len(seeds)}"
        field = [one for one in field if one.title in RIVALS]
        print_table(title, header, ranking(field, measure_all(field, OFF_CENTRE, seeds)))
