"""Specialist staffing: the frontier, its risk on fresh demand, and what heavy tails change."""

import time
from typing import Any

import numpy as np

from benchmarks.report import print_table
from engine.estimates import mean_and_margin
from engine.space import Array, Plan
from models.inputs import validate
from models.presets import presets
from models.question import Limit, Question
from models.scenario import Solved
from models.specialists.frontier import fitting_demand
from models.specialists.inputs import SpecialistInputs
from models.specialists.scenario import Specialists

SEED = 1
#: The penalty limit of Figure 3.4 in Linz (2018).
PUBLISHED_LIMIT = 116_000


def load(preset: str, **changes: Any) -> Specialists:
    return Specialists(validate(SpecialistInputs, presets("specialists")[preset].values() | changes))


def solve(scenario: Specialists, question: Question, points: int = 10, fixed: Plan | None = None) -> Solved:
    solver = scenario.solver(question, fixed or {})
    assert solver is not None
    return list(solver(points, SEED))[-1]


def fresh_risk(scenario: Specialists, plan: Plan, count: int = 200) -> tuple[Array, Array]:
    rows = np.tile(scenario.space.encode(plan), (count, 1))
    return mean_and_margin(scenario.simulate_many(rows, np.arange(count))[:, 0])


def _clusters(scenario: Specialists, plan: Plan) -> str:
    return ", ".join(map(str, scenario.clusters(plan)))


def frontier(preset: str) -> None:
    scenario = load(preset)
    started, processor, first = time.perf_counter(), time.process_time(), None
    solver = scenario.solver(scenario.original_question(), {})
    assert solver is not None
    for solved in solver(10, SEED):  # noqa: B007
        first = first or time.process_time() - processor
    seconds, processor = time.perf_counter() - started, time.process_time() - processor
    demand, rows = fitting_demand(scenario.network, SEED), []
    for plan, gap in zip(solved.plans, solved.gaps, strict=True):
        fitted = scenario.network.score(scenario.staffing(plan), demand)
        fresh = "{:,.0f} ± {:,.0f}".format(*fresh_risk(scenario, plan))
        figures = [f"{fitted['penalty']:,.0f}", f"{fitted['risk']:,.0f}", fresh, f"{gap:.2%}"]
        rows.append([*figures, _clusters(scenario, plan)])
    print_table(
        f"{preset}: {seconds:.0f} s, {processor:.0f} s on the processor, {first:.1f} to start",
        ["Penalty", "Risk when solving", "Risk on fresh demand (95%)", "Gap", "Clusters"],
        rows,
    )


def heavy_tails() -> None:
    """The published fits differ in their means as well as their tails, so one case has only the tails."""
    cases = {
        "Normal": load("normal"),
        "Weibull, as printed": load("weibull_as_printed"),
        "Weibull": load("weibull"),
    }
    limits = [Limit(output="penalty", at_most=PUBLISHED_LIMIT), Limit(output="cover", at_least=100)]
    question = Question(kind="best", goals=["risk"], limits=limits)
    plans = {name: solve(scenario, question).plans[0] for name, scenario in cases.items()}
    print_table(
        f"The safest plan within a penalty of {PUBLISHED_LIMIT:,} (the paper: more clusters with Weibull)",
        [
            "Demand planned for",
            "Clusters",
            "Risk under that demand",
            "Risk of the plan made for normal demand",
        ],
        [
            [name, _clusters(scenario, plans[name])]
            + ["{:,.0f} ± {:,.0f}".format(*fresh_risk(scenario, plans[own])) for own in (name, "Normal")]
            for name, scenario in cases.items()
        ],
    )


def at_todays_spend() -> None:
    """The default question's plans, beside today's."""
    scenario, started = load("monthly"), time.process_time()
    solved = solve(scenario, scenario.questions()[0])
    seconds, rows = time.process_time() - started, []
    demand = np.concatenate(
        [scenario.network.draw(np.random.default_rng(seed)) for seed in range(50)], axis=2
    )
    for plan, gap in zip([scenario.today(), *solved.plans], [None, *solved.gaps], strict=True):
        scores = scenario.network.score(scenario.staffing(plan), demand)
        figures = [f"{scores[name]:,.0f}" for name in ("penalty", "shortfall", "hours_short", "site_cover")]
        rows.append([*figures, "today" if gap is None else f"{gap:.2%}"])
    header = ["Cost", "Short in an average month", "In a bad month", "Least cover at a site", "Gap"]
    print_table(f"monthly: {seconds:.1f} s on the processor", header, rows)


def run(quick: bool) -> None:
    at_todays_spend()
    frontier("normal")
    if not quick:
        frontier("weibull_as_printed")
        heavy_tails()
