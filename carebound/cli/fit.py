"""`carebound fit`: from an extract of records to a study, with its back-test."""

import argparse
import datetime
import json
import sys
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tqdm import tqdm

from carebound import words
from carebound.catalogue import add_file
from carebound.fitting.columns import ROLES, choose_columns
from carebound.fitting.dating import Options
from carebound.fitting.fit import Fit, fit, fitting_of
from carebound.fitting.summary import what_was_learnt, what_was_set_aside, what_was_withheld
from carebound.own.printing import prints_to_stderr
from carebound.study.definition import default_study
from carebound.study.template import commented
from carebound.tables import Ambiguous
from carebound.tables.extracts import extract_bytes, read_extract
from engine.errors import InputError

#: A file of this size takes a few seconds, so its progress is shown even in a log.
_LARGE = 10_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="such as beds or pathway, or a model.py")
    parser.add_argument("file", metavar="FILE", type=Path, help="the extract: CSV or Excel, or a .gz or .zip")
    columns = parser.add_argument_group(
        "columns", "Any that is left out is guessed. `none` leaves it unused."
    )
    for role, label in ROLES.items():
        columns.add_argument(f"--{role.replace('_', '-')}", metavar="COL", help=label.lower())
    parser.add_argument(
        "--category",
        action="append",
        default=[],
        metavar="COL",
        help="confirm that this column's labels are not patients, so that they are kept; may be repeated",
    )
    parser.add_argument("--out", type=Path, metavar="STUDY.toml", help="write the fitted study here")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--preset", default="", help="take the inputs that records cannot tell from this preset"
    )
    parser.add_argument(
        "--since", type=datetime.date.fromisoformat, metavar="YYYY-MM-DD", help="leave out earlier rows"
    )
    parser.add_argument(
        "--timezone", metavar="ZONE", help="such as Europe/London, to allow for clock changes"
    )
    doubts = parser.add_argument_group("where the file is ambiguous")
    order = doubts.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_true", default=None, help="03/04 is 3 April")
    order.add_argument(
        "--month-first", action="store_false", default=None, dest="day_first", help="it is 4 March"
    )
    doubts.add_argument("--epoch", choices=["unix", "sas"], help="what times in seconds are counted from")
    doubts.add_argument("--unit", choices=["minutes", "hours", "days", "weeks"], help="of lengths or waits")
    doubts.add_argument("--encoding", help="of a file that is not Unicode, such as cp1250")


def main(arguments: argparse.Namespace) -> int:
    out = arguments.out
    if out and out.exists() and arguments.file.exists() and out.samefile(arguments.file):
        raise InputError("--out names the extract itself. Give the study another name.")
    try:
        with prints_to_stderr():
            found = _fit(arguments)
    except Ambiguous as doubt:
        raise InputError(f"{doubt} {_flags(doubt)}") from None
    if out:
        try:
            out.write_text(commented(found.study), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    if arguments.json:
        print(*_columns(found, arguments), sep="\n", file=sys.stderr)
    print(json.dumps(_as_json(found), indent=2) if arguments.json else _as_text(found, arguments))
    return 0


def _fit(arguments: argparse.Namespace) -> Fit:
    path = Path(arguments.scenario)
    scenario = add_file(path) if path.suffix == ".py" else arguments.scenario
    fitting_of(scenario)
    base, data = default_study(scenario, arguments.preset), extract_bytes(arguments.file)
    quiet = len(data) < _LARGE and not sys.stderr.isatty()
    with tqdm(
        desc="Reading the file", total=1, bar_format="{percentage:3.0f}% {desc}", leave=False, disable=quiet
    ) as bar:

        def progress(share: float, doing: str) -> None:
            bar.n = share
            bar.set_description_str(doing)

        extract = read_extract(data, arguments.file.name, arguments.encoding)
        del data
        columns = choose_columns(extract, {role: getattr(arguments, role) for role in ROLES})
        options = Options(arguments.day_first, arguments.epoch, arguments.unit, arguments.timezone)
        return fit(base, extract, columns, options, arguments.since, progress, arguments.category)


def _flags(doubt: Ambiguous) -> str:
    if doubt.option == "day_first":
        return "Add --day-first or --month-first."
    return f"Add --{doubt.option} with one of: {', '.join(doubt.choices.values())}."


def _columns(found: Fit, arguments: argparse.Namespace) -> list[str]:
    return [
        f"--{role.replace('_', '-')}: {heading}{' (guessed)' * (getattr(arguments, role) is None)}"
        for role, heading in found.columns.items()
    ]


def _withheld(found: Fit) -> list[str]:
    return [
        f'{what_was_withheld(it)} If you have looked, and none is a patient, add --category "{it.column}".'
        for it in found.withheld
    ]


def _as_json(found: Fit) -> dict[str, Any]:
    return {
        "columns": found.columns,
        "rows": found.rows,
        "used": found.used,
        "set_aside": found.set_aside,
        "fitted": found.figures,
        "backtest": found.evidence.backtest.model_dump(exclude={"course"}),
        "notes": [*found.warnings, *_withheld(found), *found.notes],
        "withheld": [asdict(it) for it in found.withheld],
        "asks": found.evidence.asks,
    }


def _as_text(found: Fit, arguments: argparse.Namespace) -> str:
    backtest = found.evidence.backtest
    measures = [
        f"{it.name}: {words.number(it.observed)}, where the model gave {words.number(it.simulated)} "
        f"({words.number(it.low)} to {words.number(it.high)})."
        for it in backtest.measures
    ]
    routes = [f"{it.group}: {it.step} to {it.to}, {words.percent(it.share)}" for it in found.learnt.routes]
    after = (
        f"Run it with: carebound run {arguments.out}" if arguments.out else "Add --out STUDY.toml to keep it."
    )
    parts = {
        "Columns": _columns(found, arguments),
        "Rows": [*what_was_set_aside(found), *found.notes],
        "Labels": _withheld(found),
        "Learnt": [*what_was_learnt(found), *found.warnings],
        "Routes": routes,
        "Back-test": [backtest.verdict, *measures],
        "What the records cannot tell": found.evidence.asks,
        "The study": [after],
    }
    # A flag that is split over two lines cannot be copied.
    wrapper = textwrap.TextWrapper(100, "  ", "    ", break_on_hyphens=False)
    return "\n\n".join(
        "\n".join([title, *map(wrapper.fill, lines)]) for title, lines in parts.items() if lines
    )
