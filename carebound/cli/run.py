"""`carebound run`: a study from the command line."""

import argparse
import json
import math
import sys
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from carebound import words
from carebound.catalogue import add_file, own_model, versions_pinned
from carebound.cli.kept_runs import KeptRuns
from carebound.own.printing import prints_to_stderr
from carebound.reports import advice, sentences, tables
from carebound.settings import settings
from carebound.study.answer import Answer, Assessed
from carebound.study.budgets import LEAST_BUDGET
from carebound.study.definition import Study, default_study, read_study, revised
from carebound.study.framing import Framing
from carebound.study.further import further
from carebound.study.job import StudyRun
from carebound.study.timing import runs_within
from carebound.study.trial import Trial, seconds_per_run
from engine.errors import InputError, SimulationError
from engine.evaluator import Execution, whole_number
from engine.failures import ModelChanged, PlanFailed, TimedOut
from models.registry import shipped_names

#: JSON has no infinity, and programs expect a number.
_UNBOUNDED = 1e308
_WORTH_FORECASTING_SECONDS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study", metavar="NAME_OR_STUDY.toml", help="a scenario's name, a study, a model.py or its folder"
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
    parser.add_argument(
        "--keep-going", action="store_true", help="when a run fails, rule its plan out and go on"
    )
    parser.add_argument(
        "--run-seconds", type=float, metavar="S", help="the time limit of one run of an own model"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def main(arguments: argparse.Namespace) -> int:
    with prints_to_stderr(), versions_pinned():
        workers = settings().workers if arguments.workers is None else arguments.workers
        study = _with_effort(_study(arguments), arguments, workers)
        kept = KeptRuns(arguments.keep, study) if arguments.keep else None
        job, failure = _follow(study, Execution(workers, kept, cluster=settings().cluster, verify=True))
        answer = job.answer() if job.has_answer else None
    if answer:
        print(json.dumps(_as_json(study, answer), indent=2) if arguments.json else _as_text(answer))
    if failure:
        raise type(failure)(f"{failure}{_ways_on(failure)}") from failure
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
        study = default_study(_scenario_name(arguments.study), arguments.preset)
    if arguments.seed is not None:
        study = revised(study, seed=arguments.seed)
    on_failure = "rule_out" if arguments.keep_going else None
    method = {"run_seconds": arguments.run_seconds, "on_failure": on_failure}
    given = {name: value for name, value in method.items() if value is not None}
    return revised(study, method=study.method.model_dump() | given) if given else study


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


def _scenario_name(word: str) -> str:
    """A scenario's name comes before a folder that happens to be called the same."""
    path = Path(word)
    is_folder = path.is_dir() and word not in shipped_names() and own_model(word) is None
    return add_file(path) if path.suffix == ".py" or is_folder else word


def _ways_on(failure: Exception) -> str:
    if not isinstance(failure, PlanFailed):
        return ""
    limit = " --run-seconds sets another limit." * isinstance(failure, TimedOut)
    return f"\n--keep-going rules out plans that fail, and goes on.{limit}"


def _follow(study: Study, execution: Execution) -> tuple[StudyRun, Exception | None]:
    """Run with a progress bar. Ctrl-C and a failed simulation both leave the answer so far."""
    with tqdm(
        total=100,
        miniters=0,
        bar_format="{percentage:3.0f}% |{bar:30}| {elapsed} {desc}",
        leave=False,
        disable=None,
    ) as bar:

        def show(progress: float, message: str) -> None:
            bar.set_description_str(message, refresh=False)
            bar.update(int(100 * progress) - bar.n)

        job = StudyRun(study, replace(execution, tell=show))
        trial = job.try_model()
        for line in [*(f"warning: {warning}" for warning in trial.warnings), *_forecast(job, trial)]:
            bar.write(f"carebound: {line}", sys.stderr)
        try:
            for update in job.updates():
                show(update.progress, update.message)
        except KeyboardInterrupt:
            if job.has_answer:
                job.end_early()
        except (SimulationError, ModelChanged) as error:
            return job, error
    return job, None


def _forecast(job: StudyRun, trial: Trial) -> list[str]:
    budget = job.framing.budget
    if (
        seconds := job.framing.seconds(budget, job.execution.workers, trial.seconds)
    ) < _WORTH_FORECASTING_SECONDS:
        return []
    each = words.amount(trial.seconds, "seconds", 2)
    return [
        f"A run takes {each}, so {budget:,} will take about {words.duration(seconds)}. --budget sets fewer."
    ]


def _as_json(study: Study, answer: Answer) -> dict[str, Any]:
    def entry(plan: Assessed) -> dict[str, Any]:
        return {
            "label": plan.label,
            "decisions": plan.decisions,
            "outputs": {name: _finite(estimate.mean) for name, estimate in plan.outputs.items()},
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
        "plans": [entry(plan) for plan in answer.found] or _unchecked(answer),
        "suggested": None if answer.suggested is None else answer.found.index(answer.plans[answer.suggested]),
        "alternatives": [entry(plan) for plan in answer.plans if plan.role == "alternative"],
        "room_to_move": sentences.room_to_move(answer),
        "currency": study.currency,
        "backtest": answer.backtest or None,
        "input_errors": answer.input_errors and answer.input_errors.model_dump(),
    }


def _finite(number: float) -> float | None:
    """An output that was always missing has no figure, and JSON has no NaN."""
    return number if math.isfinite(number) else None


def _unchecked(answer: Answer) -> list[dict[str, Any]]:
    if (leader := answer.leader) is None:
        return []
    entry = {
        "label": "Leader so far (unchecked)",
        "decisions": leader.decisions,
        "outputs": leader.means,
        "margins": dict.fromkeys(leader.means, _UNBOUNDED),
        "meets_limits": leader.meets_limits,
        "limits": "unsure",
        "changes": [],
    }
    return [entry]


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
