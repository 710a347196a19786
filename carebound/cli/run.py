"""`carebound run`: a study from the command line."""

import argparse
import contextlib
import json
import math
import sys
import textwrap
from pathlib import Path
from typing import Any

from tqdm import tqdm

from carebound import words
from carebound.catalogue import add_file
from carebound.cli.kept_runs import KeptRuns
from carebound.reports import advice, sentences, tables
from carebound.settings import settings
from carebound.study.answer import Answer, Assessed
from carebound.study.budgets import LEAST_BUDGET
from carebound.study.definition import Study, default_study, read_study, revised
from carebound.study.framing import Framing
from carebound.study.further import further
from carebound.study.job import StudyRun
from carebound.study.timing import runs_within
from carebound.study.trial import seconds_per_run
from engine.errors import InputError, SimulationError
from engine.evaluator import Execution, whole_number

#: JSON has no infinity, and programs expect a number.
_UNBOUNDED = 1e308


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study", metavar="NAME_OR_STUDY.toml", help="a scenario's name, a study, or a model.py"
    )
    parser.add_argument("--preset", default="", help="with a scenario's name: start from this preset")
    parser.add_argument("--model", type=Path, metavar="FILE.py", help="the own model that a study file names")
    parser.add_argument("--seed", type=int, help="replaces the study's seed")
    effort = parser.add_mutually_exclusive_group()
    effort.add_argument("--budget", type=int, help="replaces the study's budget of replications")
    effort.add_argument(
        "--minutes", type=float, help="replaces it with the replications that fit in this time"
    )
    parser.add_argument(
        "--keep", type=Path, metavar="FILE", help="keep the runs in this file, and reuse those in it"
    )
    parser.add_argument(
        "--further",
        type=int,
        action="append",
        default=[],
        metavar="RUNS",
        help="then search further, with so many more replications; may be repeated",
    )
    parser.add_argument(
        "--workers", type=int, help="processes to simulate in; the result does not depend on it"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def main(arguments: argparse.Namespace) -> int:
    # Whatever a model prints must not end up in the JSON.
    with contextlib.redirect_stdout(sys.stderr):
        workers = settings().workers if arguments.workers is None else arguments.workers
        study = _with_effort(_study(arguments), arguments, workers)
        kept = KeptRuns(arguments.keep, study) if arguments.keep else None
        job = StudyRun(study, Execution(workers, kept, cluster=settings().cluster))
        failure = _follow(job)
    if job.search.latest is not None:
        answer = job.answer()
        print(json.dumps(_as_json(study, answer), indent=2) if arguments.json else _as_text(answer))
    if failure:
        raise failure
    return 0 if job.frame.finished else 130


def _study(arguments: argparse.Namespace) -> Study:
    if arguments.model:
        add_file(arguments.model)
    path = Path(arguments.study)
    if path.suffix.lower() == ".toml":
        if arguments.preset:
            raise InputError("--preset goes with a scenario's name. A study file names its own preset.")
        try:
            study = read_study(path.read_bytes(), path.name)
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    else:
        study = default_study(add_file(path) if path.suffix == ".py" else arguments.study, arguments.preset)
    if arguments.seed is not None:
        study = revised(study, seed=arguments.seed)
    return study


def _with_effort(study: Study, arguments: argparse.Namespace, workers: int) -> Study:
    budget = arguments.budget
    if (minutes := arguments.minutes) is not None:
        if not 0 < minutes < math.inf:
            raise InputError(f"--minutes: {minutes:g} is not a number above 0.")
        framing = Framing(study)
        seconds_per_run(framing.setting, wait=None)
        budget = max(runs_within(framing, 60 * minutes, whole_number("workers", workers, 1)), LEAST_BUDGET)
        wait = words.duration(framing.seconds(budget, workers))
        print(f"{budget:,} simulation runs take about {wait}. --budget {budget} repeats this study.")
    if budget is not None:
        study = revised(study, method=study.method.model_dump() | {"budget": budget, "earlier": []})
    for runs in arguments.further:
        study = further(study, runs)
        if not study.method.earlier:
            print(f"This search cannot reuse its runs, so it starts again with {study.method.budget:,}.")
    return study


def _follow(job: StudyRun) -> SimulationError | None:
    """Run with a progress bar. Ctrl-C and a failed simulation both leave the answer so far."""
    with tqdm(
        total=100, bar_format="{percentage:3.0f}% |{bar:30}| {elapsed} {desc}", leave=False, disable=None
    ) as bar:
        try:
            for update in job.updates():
                bar.set_description_str(update.message, refresh=False)
                bar.update(int(100 * update.progress) - bar.n)
        except KeyboardInterrupt:
            job.assess_early()
        except SimulationError as error:
            return error
    return None


def _as_json(study: Study, answer: Answer) -> dict[str, Any]:
    def entry(plan: Assessed) -> dict[str, Any]:
        return {
            "label": plan.label,
            "decisions": plan.decisions,
            "outputs": {name: estimate.mean for name, estimate in plan.outputs.items()},
            "margins": {name: min(estimate.margin, _UNBOUNDED) for name, estimate in plan.outputs.items()},
            "meets_limits": not plan.broken,
            "limits": plan.limits,
            "changes": advice.changes(answer, plan),
        }

    return {
        "scenario": study.scenario,
        "method": answer.method,
        "seed": answer.seed,
        "evaluations": answer.evaluations,
        "finished": answer.finished,
        "summary": [*sentences.headline(answer), *sentences.sureness(answer)],
        "today": entry(answer.plans[0]),
        "plans": [entry(plan) for plan in answer.found],
        "suggested": None if answer.suggested is None else answer.found.index(answer.plans[answer.suggested]),
        "alternatives": [entry(plan) for plan in answer.plans if plan.role == "alternative"],
        "room_to_move": sentences.room_to_move(answer),
        "currency": study.currency,
    }


def _as_text(answer: Answer) -> str:
    def wrapped(lines: list[str]) -> str:
        return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)

    shown = [answer.plans[place] for place in tables.handful(answer)]
    header, rows = tables.plans_to_read(answer, shown)
    plans = [
        f"{label}: {what}. "
        + "; ".join(f"{name} {cell}" for name, cell in zip(header[2:], cells, strict=True) if cell)
        for label, what, *cells in rows
    ]
    if left_out := sum(plan not in shown for plan in answer.found):
        plans.append(f"--json gives {words.counted(left_out, 'more plan')}.")
    sections = [
        [f"{answer.scenario_title}. {sentences.question(answer)}"],
        sentences.headline(answer),
        sentences.room_to_move(answer),
        sentences.sureness(answer),
        plans,
        [f"{answer.method_title}; {answer.evaluations:,} simulation runs; seed {answer.seed}."],
    ]
    return "\n\n".join(wrapped(lines) for lines in sections if lines)
