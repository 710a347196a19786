"""How often a quick shortlist of the ward leads with the best design, or its equal."""

from collections.abc import Iterator

import numpy as np

from benchmarks.report import print_table
from carebound.study.definition import Method, Study
from carebound.study.framing import Framing
from carebound.study.questions.shortlist import ShortlistOfPlans
from engine.estimates import Moments, violation
from engine.evaluator import Evaluator, Execution
from engine.space import Array

#: The truth comes from a race on other seeds: so many replications of so many of the leading designs.
_RACE = ((8, 5_000), (60, 60), (1_500, 6))
#: A design is the best's equal if its goal is within this share of it.
_EQUAL = 0.02


def run(quick: bool) -> None:
    """About three minutes of processor time."""
    header = ["Preset", "Designs", "Runs", "Seeds", "Led with the best or its equal", "Leader beyond a limit"]
    rows = (leading(preset, 3 if quick else 20) for preset in ("costed", "rehabilitation"))
    print_table("The ward's shortlist at quick effort", header, rows)


def leading(preset: str, seeds: int) -> list[object]:
    """The table's row for a preset."""
    searches = list(_searches(preset, seeds))
    designs, leaders = searches[0].candidates, np.array([it.latest.chosen[0] for it in searches])
    means = _true_means(searches[0].framing, designs, np.unique(leaders))
    within = violation(means, 1) == 0
    best = means[within, 0].min()
    equal = within[leaders] & (means[leaders, 0] <= best + _EQUAL * abs(best))
    return [
        preset,
        len(designs),
        f"{searches[0].evaluator.budget:,}",
        seeds,
        equal.sum(),
        sum(~within[leaders]),
    ]


def _searches(preset: str, seeds: int) -> Iterator[ShortlistOfPlans]:
    for seed in range(seeds):
        study = Study(scenario="ward", preset=preset, seed=seed, method=Method(effort="quick"))
        search = ShortlistOfPlans(Framing(study), Execution())
        for result in search.results:
            search.take(result)
        yield search


def _true_means(framing: Framing, designs: Array, leaders: Array) -> Array:
    """Close estimates for the best designs and for the leaders. The others' are infinite."""
    evaluator, rows = Evaluator(framing.problem(whole_plans=True), 10**7, 12_345), np.arange(len(designs))
    hopes = np.zeros((len(rows), 2))
    for replications, most in _RACE:
        rows = np.union1d(rows[np.lexsort(hopes.T)[:most]], leaders)
        found = Moments.of(evaluator.replicate(designs[rows], np.arange(replications)))
        hopes = np.column_stack([found.means[:, 0], violation(found.means - 2 * found.errors, 1)])
    means = np.full((len(designs), evaluator.width), np.inf)
    means[rows] = found.means
    return means
