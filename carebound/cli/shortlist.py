"""`carebound shortlist`: BootComp on files of replications."""

import argparse
import json
import shlex
import sys
from pathlib import Path
from typing import Any

from carebound import words
from carebound.shortlisting.api import load, split_output
from carebound.shortlisting.listing import Columns, as_csv, described, runs_needed
from carebound.shortlisting.replications import Replications
from carebound.shortlisting.selection import FileShortlist
from carebound.tables import Ambiguous
from engine.errors import InputError

_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Each FILE is a CSV file or a workbook with a row for each replication and a column for each design. "
        "FILE:NAME picks one of several sheets or outputs. With --table, give an output's name for each FILE."
    )
    goal = parser.add_mutually_exclusive_group(required=True)
    goal.add_argument("--minimise", metavar="FILE", help="the output to make small")
    goal.add_argument("--maximise", metavar="FILE", help="the output to make large")
    for side in ("least", "most"):
        parser.add_argument(
            f"--at-{side}",
            metavar="FILE=V",
            type=_limit,
            action="append",
            default=[],
            help=f"this output's mean must be at {side} V; may be repeated",
        )
    add = parser.add_argument
    add(
        "--first-stage",
        metavar="N",
        type=int,
        help="replications in stage 1 (default: all that every design has)",
    )
    add(
        "--tolerance",
        metavar="SHARE",
        type=float,
        default=0.05,
        help="how far behind the best (default 0.05)",
    )
    add(
        "--table",
        metavar="FILE",
        nargs="+",
        action="extend",
        help="one long table of designs, replications and outputs; or a file or a sheet for each design",
    )
    add("--designs", metavar="FILE", help="a table that says what each design is")
    add("--to-run", metavar="FILE", type=Path, help="write the designs that need more replications as CSV")
    add("--seed", metavar="N", type=int, default=0, help="for the resampling (default 0)")
    add("--json", action="store_true", help="print JSON, with designs numbered from 1")
    add = parser.add_argument_group("when a file is ambiguous").add_argument
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1252")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a first row of whole numbers is a header",
    )
    add("--runs", choices=["down", "across"], help="which way the replications go")
    for flag, does in (("--keep", "use"), ("--skip", "leave out")):
        add(
            flag,
            metavar="NAME",
            action="append",
            default=[],
            help=f"{does} this row or column; may be repeated",
        )


def main(arguments: argparse.Namespace) -> int:
    maximise = arguments.minimise is None
    try:
        request = load(
            arguments.maximise if maximise else arguments.minimise,
            arguments.at_least,
            arguments.at_most,
            arguments.table,
            arguments.designs,
            decimal=arguments.decimal,
            encoding=arguments.encoding,
            header=arguments.header,
            runs=arguments.runs,
            keep=dict.fromkeys(arguments.keep, True) | dict.fromkeys(arguments.skip, False),
        )
    except Ambiguous as error:
        flags = " or ".join(_flag(error.option, value) for value in error.choices.values())
        raise InputError(str(error) if error.option == "outputs" else f"{error} Add {flags}") from None
    result = request.answer(maximise, arguments.first_stage, arguments.tolerance, arguments.seed)
    if arguments.to_run:
        _write(arguments.to_run, as_csv(runs_needed(request.data, result)), arguments)
    for note in result.notes:
        print(f"Note: {note}", file=sys.stderr)
    print(_as_json(result) if arguments.json else _as_text(request.data, result))
    return 0


def _flag(option: str, value: Any) -> str:
    if option == "header":
        return "--header" if value else "--no-header"
    if option == "keep":
        return " ".join(f"--{'keep' if kept else 'skip'} {shlex.quote(name)}" for name, kept in value.items())
    return f"--{option} {value}"


def _limit(text: str) -> tuple[str, float]:
    output, _, value = text.rpartition("=")
    try:
        if output:
            return output, float(value.removesuffix("%"))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a file and a number, such as transfers.csv=50")


def _write(path: Path, content: bytes, arguments: argparse.Namespace) -> None:
    limited = (name for name, _ in arguments.at_least + arguments.at_most)
    inputs = (arguments.minimise, arguments.maximise, *(arguments.table or ()), arguments.designs, *limited)
    if path.resolve() in {split_output(Path(name))[0].resolve() for name in inputs if name}:
        raise InputError(f"--to-run would overwrite {path}, which is one of the inputs. Choose another name.")
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _as_json(result: FileShortlist) -> str:
    return json.dumps(
        {
            "stage1": {
                "replications": result.first_stage,
                "feasible": result.feasible,
                "shortlist": result.shortlist,
            },
            "final": result.final,
            "to_run": result.to_run,
            "nearest": result.nearest,
            "statement": result.statement,
            "notes": result.notes,
            "names": result.names,
            "reasons": result.reasons,
        }
    )


def _as_text(data: Replications, result: FileShortlist) -> str:
    lines = [*(f"{count:>7,}  {label}" for label, count in result.steps), "", result.statement, ""]
    if result.to_run:
        lines.append(
            f"Run more of: {', '.join(result.names[number - 1] for number in sorted(result.to_run))}"
        )
    if shown := result.final or result.nearest:
        title = "Leading so far" if result.to_run else "The shortlist" if result.final else "The nearest"
        cut = f", the first {_SHOWN} of {len(shown):,} (--json lists them all)" if len(shown) > _SHOWN else ""
        lines += [f"{title}{cut}:", *_aligned(described(data, result, shown[:_SHOWN]))]
    return "\n".join(lines)


def _aligned(columns: Columns) -> list[str]:
    texts = [
        [heading, *(words.number(cell, 4) if isinstance(cell, float) else str(cell) for cell in cells)]
        for heading, cells in columns.items()
    ]
    padded = [[text.rjust(max(map(len, column))) for text in column] for column in texts]
    return ["  ".join(row) for row in zip(*padded, strict=True)]
