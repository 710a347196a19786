"""How often each 95% statement is false on problems whose truth is known, and how much is still claimed."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.known_truth import FIRST, KNOWN, SECOND, Known
from benchmarks.report import print_table
from engine.estimates import differences, intervals
from engine.evaluator import Evaluator
from engine.methods import search
from engine.space import Array

BUDGETS = (3_200, 40_000)
#: The runs of each plan behind a reported figure, in a study of each budget.
REPORTED_RUNS = {3_200: 36, 40_000: 200}
FIRST_SEED = 100


class Outcome(NamedTuple):
    """What one run said."""

    claimed: bool
    false: bool
    #: For a map, the share of the good set that it confirmed. For a best plan, its cost over the least.
    figure: float = np.nan
    #: The plan that it answered with is truly within the limit.
    within: bool = True
    #: No range was declared, and no run met an event that hides behind everyday values.
    unmet: bool = False


def last(question: str, evaluator: Evaluator, method: str | None = None, **options: Any) -> Any:
    """A search's finished answer."""
    *_, answer = search(question, evaluator, method, **options)
    return answer


def good_enough(known: Known, declared: bool, budget: int, seed: int) -> Outcome:
    """A map claims something if it confirms more than may be wrong. Any guarantee can be false."""
    found = last("good_enough", Evaluator(known.mapping(declared), budget, seed), threshold=known.threshold)
    if found.guarantee is None:
        return Outcome(False, False, 0.0)
    low, high = found.threshold_interval
    held = known.truth.within_bounds(found) and low <= known.truth.level <= high
    claimed = found.maintained.share > found.guarantee.wrongly_maintained + 1e-9
    return Outcome(claimed, not held, claimed * known.truth.good_share(found.maintained) / known.truth.share)


def limit_met(known: Known, declared: bool, budget: int, seed: int) -> Outcome:
    """The verdict on the best plan: met or missed."""
    evaluator = Evaluator(known.cheapest(declared), budget, seed)
    found = last("best", evaluator)
    plan = evaluator.space.encode(found.plan)[None]
    within = bool(known.risk(plan)[0] <= known.limit)
    false = found.verdict == ("missed" if within else "met")
    return Outcome(found.verdict == "met", false, known.cost(plan)[0] / known.least_cost - 1, within)


def shortlist(known: Known, declared: bool, budget: int, seed: int, method: str = "bootcomp") -> Outcome:
    """All plans listed meet the limit and are near the first, and none that meets it is beyond the gap."""
    plans = known.grid(7)
    found = last("shortlist", Evaluator(known.cheapest(declared), budget, seed), method, candidates=plans)
    costs, within = known.cost(plans), known.risk(plans) <= known.limit
    lead = costs[found.chosen[0]]
    true = within[found.chosen].all() and costs[found.chosen].max() <= 1.05 * lead + 1e-6
    true &= lead - costs[within].min() <= found.gap + 1e-6
    return Outcome(found.shown, found.shown and not true, lead / costs[within].min() - 1)


def interval(known: Known, declared: bool, budget: int, seed: int, paired: bool = False) -> Outcome:
    """The mean of a plan that is well within the limit, or its difference from one at the limit."""
    plans = known.grid(7)
    plans = plans[np.argsort(-known.risk(plans), stable=True)]
    plans = plans[known.risk(plans) <= known.limit]
    plans = plans[[0, len(plans) // 2]]
    evaluator = Evaluator(known.mapping(declared), budget, seed)
    runs, truths = evaluator.replicate(plans, np.arange(REPORTED_RUNS[budget])), known.risk(plans)
    if paired:
        found, truth = differences(runs[1:], runs[0], evaluator.ranges)[0, 0], truths[1] - truths[0]
    else:
        found, truth = intervals(runs, evaluator.ranges)[1, 0], truths[1]
    return Outcome(bool(np.isfinite(found.margins)), not found.lower - 1e-9 <= truth <= found.upper + 1e-9)


STATEMENTS: dict[str, Callable[[Known, bool, int, int], Outcome]] = {
    "Map": good_enough,
    "Limit met": limit_met,
    "Shortlist": shortlist,
    "Interval": interval,
    "Difference": lambda *run: interval(*run, paired=True),
}


def outcome(statement: str, name: str, declared: bool, budget: int, seed: int) -> Outcome:
    """One run, watched for whether it met the problem's hidden event."""
    known, met = KNOWN[name], []

    def draw(x: Array, seeds: Array) -> Array:
        met.append(known.hidden is None or known.hidden(x, seeds).any())
        return known.draw(x, seeds)

    watched = replace(known, draw=draw)
    vars(watched).update(truth=known.truth, least_cost=known.least_cost)
    found = STATEMENTS[statement](watched, declared, budget, seed)
    return found._replace(unmet=not any(met) and not (declared and known.bounded))


def coverage(outcomes: dict[tuple[str, str, bool, int], list[Outcome]]) -> Iterator[list[object]]:
    """A row for each statement, set of problems, declaration and budget."""
    sets = {"First eight": FIRST, "Second eight": SECOND}
    for statement, title, declared, budget in itertools.product(STATEMENTS, sets, (True, False), BUDGETS):
        each = {name: outcomes[statement, name, declared, budget] for name in sets[title]}
        false = {name: sum(it.false for it in runs if not it.unmet) for name, runs in each.items()}
        runs = [it for runs in each.values() for it in runs if not it.unmet]
        apart = [it.false for runs in each.values() for it in runs if it.unmet]
        worst = max(false, key=false.__getitem__)
        yield [
            *(statement, title, "yes" if declared else "no", f"{budget:,}", f"{len(runs):,}"),
            f"{np.mean([it.claimed for it in runs]):.0%}",
            f"{sum(false.values()) / len(runs):.1%}",
            f"`{worst}`, {false[worst]} of {sum(not it.unmet for it in each[worst])}" * (false[worst] > 0),
            f"{sum(apart)} of {len(apart)}" * bool(apart),
        ]


#: The statement, the problem, the budget and what the figure is.
USEFULNESS = (
    ("Map", "icu", 50_000, "Share of the good set confirmed"),
    ("Map", "clinic", 20_000, "Share of the good set confirmed"),
    ("Limit met", "icu_real", 48_000, "Cost over the least"),
    ("Limit met", "gentle", 40_000, "Cost over the least"),
)


def usefulness(outcomes: Iterable[list[Outcome]]) -> Iterator[list[object]]:
    """A row for each of `USEFULNESS`."""
    for (statement, name, budget, figure), runs in zip(USEFULNESS, outcomes, strict=True):
        low, median, high = np.quantile([it.figure for it in runs], [0.1, 0.5, 0.9], method="nearest")
        within = sum(it.within for it in runs) if statement == "Limit met" else ""
        spread = f"{median:.1%} ({low:.1%} to {high:.1%})"
        yield [f"`{name}`", f"{budget:,}", len(runs), figure, spread, sum(it.false for it in runs), within]


def report(outcomes: dict[tuple[str, str, bool, int], list[Outcome]]) -> None:
    """Print both tables."""
    header = ["Statement", "Problems", "Ranges", "Budget", "Runs", "Claimed", "False", "Worst problem"]
    print_table("95% statements", [*header, "False with the event unmet"], coverage(outcomes))
    header = ["Problem", "Budget", "Seeds", "Figure", "Median (10th to 90th percentile)", "False"]
    runs = (outcomes[statement, name, False, budget] for statement, name, budget, _ in USEFULNESS)
    print_table("Without declared ranges", [*header, "Truly within the limit"], usefulness(runs))


def cells() -> dict[tuple[str, str, bool, int], int]:
    """The seeds of each statement, problem, declaration and budget. Searches get 104 a row of the table."""
    every = itertools.product(STATEMENTS, KNOWN, (True, False), BUDGETS)
    seeds = {cell: 100 if cell[0] in ("Interval", "Difference") else 13 for cell in every}
    return seeds | {(statement, name, False, budget): 100 for statement, name, budget, _ in USEFULNESS}


def run(quick: bool) -> None:
    """About twenty minutes of processor time, or three minutes if `quick`."""
    runs = [
        (cell, FIRST_SEED + seed) for cell, seeds in cells().items() for seed in range(1 if quick else seeds)
    ]
    outcomes: dict[tuple[str, str, bool, int], list[Outcome]] = {}
    found = Parallel(n_jobs=-1)(delayed(outcome)(*cell, seed) for cell, seed in runs)
    for (cell, _), result in zip(runs, found, strict=True):
        outcomes.setdefault(cell, []).append(result)
    report(outcomes)
