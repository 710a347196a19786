"""The same known truths through whole studies, which go on to choose, test and report a suggestion."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.certainty import BUDGETS, FIRST_SEED
from benchmarks.known_truth import KNOWN
from benchmarks.report import print_table
from carebound.catalogue import add_file
from carebound.study import Study
from carebound.study.job import answer_study
from engine.space import Space

MODEL = Path(__file__).parent / "known_model" / "known.py"
KINDS = ("best", "shortlist", "good_enough", "trade_off")


class Said(NamedTuple):
    """Of a study's suggested plan."""

    met: bool
    false_verdict: bool
    false_interval: bool
    within: bool
    over_least: float


def said(kind: str, name: str, declared: bool, budget: int, seed: int) -> Said:
    known = KNOWN[name]
    limit = [{"output": "risk", "at_most": known.limit}]
    question = {
        "good_enough": {"goals": ["risk"], "target": known.limit},
        "trade_off": {"goals": ["cost", "risk"], "aims": limit},
    }.get(kind, {"goals": ["cost"], "limits": limit})
    study = Study(
        scenario=add_file(MODEL),
        inputs={"problem": name, "declared": declared},
        question={"kind": kind, **question},
        method={"budget": budget},
        seed=seed,
    )
    answer = answer_study(study)
    plan = answer.plans[answer.suggested]
    row = Space(known.variables).encode(plan.decisions)[None]
    risk, (low, high) = known.risk(row)[0], plan.outputs["risk"].interval
    within = bool(risk <= known.limit)
    false = plan.limits == ("missed" if within else "met")
    over = known.cost(row)[0] / known.least_cost - 1
    return Said(plan.limits == "met", false, not low - 1e-9 <= risk <= high + 1e-9, within, over)


def _rows(names: list[str], seeds: int) -> Iterator[list[object]]:
    for kind, budget in itertools.product(KINDS, BUDGETS):
        cases = itertools.product(names, range(seeds))
        found = np.array([said(kind, name, seed % 2 == 0, budget, FIRST_SEED + seed) for name, seed in cases])
        met, verdicts, intervals, within, _ = found.sum(axis=0)
        counts = (f"{count:.0f}" for count in (met, verdicts, intervals, within))
        yield [f"`{kind}`", f"{budget:,}", len(found), *counts, f"{np.median(found[:, -1]):.1%}"]


def run(quick: bool) -> None:
    """Every other seed declares its range."""
    header = ["Question", "Budget", "Studies", "Met", "False verdict", "False interval", "Truly within"]
    rows = _rows(list(KNOWN)[:2], 1) if quick else _rows(list(KNOWN), 4)
    print_table("The suggested plan", [*header, "Median cost over the least"], rows)
