"""`carebound check`: prints a user's table as it was understood, or what is wrong with it."""

import argparse
import sys
from pathlib import Path
from typing import Any

from carebound.catalogue import scenario_type
from carebound.tables import Ambiguous, ReadTable, read_file, read_table, text_of
from carebound.tables.related import other_tables_at_fault
from carebound.words import listing
from engine.errors import InputError
from models.inputs import Declared, declared, validate
from models.scenario import AnyScenario

_MARKS = {"point": ".", "comma": ","}
_ORDERS = {"day-first": True, "month-first": False}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="such as ultrasound")
    parser.add_argument("table", metavar="TABLE", help="such as clinics")
    parser.add_argument("file", metavar="FILE", type=Path, help="a CSV file or a workbook")
    parser.add_argument(
        "--with",
        dest="others",
        metavar="TABLE=FILE",
        type=_table_and_file,
        action="append",
        default=[],
        help="another of your tables, to check it against; may be repeated",
    )
    doubts = parser.add_argument_group("for a file that is ambiguous")
    doubts.add_argument("--decimal", choices=_MARKS, help="the decimal mark, which settles 1,234")
    doubts.add_argument("--dates", choices=_ORDERS, help="the order, which settles 03/04/2011")
    doubts.add_argument("--encoding", help="the code page of a file that is not Unicode, such as cp1250")


def main(arguments: argparse.Namespace) -> int:
    scenario = scenario_type(arguments.scenario)
    about = _table(scenario, arguments.table)
    table = _read(arguments.file, about, arguments)
    _print(about, table.rows)
    tables, notes = {about.name: table.rows}, table.notes
    for name, path in arguments.others:
        other = _table(scenario, name)
        read = _read(path, other, arguments)
        tables[other.name] = read.rows
        notes += [f"{path.name}: {note}" for note in read.notes]
    for note in notes:
        print(note, file=sys.stderr)
    try:
        validate(scenario.inputs_type, tables)
    except InputError as error:
        others = other_tables_at_fault(scenario.inputs_type, tables)
        if not others:
            raise InputError(f"{arguments.file.name} was read, but fails a check. {error}") from None
        print(
            f"It does not fit the example's {listing([other.label for other in others])}, so give your own "
            f"too. To check them together, add {' '.join(f'--with {other.name}=FILE' for other in others)}. "
            f"With the example's: {error}",
            file=sys.stderr,
        )
    return 0


def _table_and_file(text: str) -> tuple[str, Path]:
    table, _, file = text.partition("=")
    if not table or not file:
        raise argparse.ArgumentTypeError(f"{text!r} is not a table and a file, such as centres=centres.csv")
    return table, Path(file)


def _read(path: Path, about: Declared, arguments: argparse.Namespace) -> ReadTable:
    try:
        return read_table(
            read_file(path),
            path.name,
            about,
            decimal=_MARKS.get(arguments.decimal),
            day_first=_ORDERS.get(arguments.dates),
            encoding=arguments.encoding,
        )
    except Ambiguous as doubt:
        ways = [f"  {_flag(doubt.option, value):<24}{label}" for label, value in doubt.choices.items()]
        raise InputError("\n".join([str(doubt), *ways])) from None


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
