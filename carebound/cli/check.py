"""`carebound check`: prints a user's table as it was understood, or what is wrong with it."""

import argparse
import sys
from pathlib import Path
from typing import Any

from carebound.catalogue import scenario_type
from carebound.tables import Ambiguous, read_file, read_table, text_of
from engine.errors import InputError
from models.inputs import Declared, declared, validate
from models.scenario import AnyScenario

_MARKS = {"point": ".", "comma": ","}
_ORDERS = {"day-first": True, "month-first": False}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="such as ultrasound")
    parser.add_argument("table", metavar="TABLE", help="such as clinics")
    parser.add_argument("file", metavar="FILE", type=Path, help="a CSV file or an Excel workbook")
    doubts = parser.add_argument_group("for a file that is ambiguous")
    doubts.add_argument("--decimal", choices=_MARKS, help="the decimal mark, which settles 1,234")
    doubts.add_argument("--dates", choices=_ORDERS, help="the order, which settles 03/04/2011")
    doubts.add_argument("--encoding", help="the code page of a file that is not Unicode, such as cp1250")


def main(arguments: argparse.Namespace) -> int:
    scenario = scenario_type(arguments.scenario)
    about = _table(scenario, arguments.table)
    try:
        table = read_table(
            read_file(arguments.file),
            arguments.file.name,
            about,
            decimal=_MARKS.get(arguments.decimal),
            day_first=_ORDERS.get(arguments.dates),
            encoding=arguments.encoding,
        )
    except Ambiguous as doubt:
        ways = [f"  {_flag(doubt.option, value):<24}{label}" for label, value in doubt.choices.items()]
        raise InputError("\n".join([str(doubt), *ways])) from None
    _print(about, table.rows)
    for note in table.notes:
        print(note, file=sys.stderr)
    try:
        validate(scenario.inputs_type, {about.name: table.rows})
    except InputError as error:
        raise InputError(
            f"{arguments.file.name} was read, but fails a check, with other inputs at their defaults. {error}"
        ) from None
    return 0


def _table(scenario: type[AnyScenario], wanted: str) -> Declared:
    tables = [about for about in declared(scenario.inputs_type).values() if about.row]
    for about in tables:
        if wanted.casefold() in (about.name.casefold(), about.label.casefold()):
            return about
    offered = f"Choose from {', '.join(about.name for about in tables)}." if tables else "It has no tables."
    raise InputError(f"{scenario.name} has no table called {wanted!r}. {offered}")


def _flag(option: str, value: Any) -> str:
    if option == "encoding":
        return f"--encoding {value}"
    flag, words = ("--decimal", _MARKS) if option == "decimal" else ("--dates", _ORDERS)
    return f"{flag} {next(word for word, meaning in words.items() if meaning == value)}"


def _print(about: Declared, rows: list[dict[str, Any]]) -> None:
    printed = []
    for column in declared(about.row).values() if about.row else ():
        texts = [column.heading, *(text_of(row[column.name]) for row in rows)]
        width = max(map(len, texts))
        printed.append(
            [text.rjust(width) if column.kind in (int, float) else text.ljust(width) for text in texts]
        )
    title = f"{about.label}: {len(rows):,} {'row' if len(rows) == 1 else 'rows'}"
    print("\n".join([title, *("  ".join(line).rstrip() for line in zip(*printed, strict=True))]))
