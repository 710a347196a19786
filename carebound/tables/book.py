"""All of a scenario's tables as one workbook, a sheet each, to fill in and upload again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from carebound.tables.layout import key
from carebound.tables.limits import check_size
from carebound.tables.table import most_rows, rows_in
from carebound.tables.workbook import OLD_EXCEL, ZIPPED, Workbook
from carebound.tables.writing import (
    GUIDE,
    GUIDE_HEADER,
    Rows,
    guide_to,
    sheet_of,
    sheet_title,
    write_workbook,
)
from engine.errors import InputError
from models.inputs import Declared


@dataclass(frozen=True)
class ReadBook:
    """The tables that a workbook has sheets for."""

    #: Valid rows, by the table's name.
    tables: dict[str, list[dict[str, Any]]]
    #: How the file was read, in plain sentences that may quote it.
    notes: list[str]


def write_book(tables: Sequence[Declared], values: Mapping[str, Any]) -> bytes:
    """A sheet for each table, with its rows from `values`, and one that explains every column."""
    sheets: dict[str, tuple[Sequence[str], Rows]] = {
        title: sheet_of(about, values[about.name]) for title, about in _titles(tables).items()
    }
    guide = [[about.label, *row] for about in tables for row in guide_to(about)]
    return write_workbook(sheets | {GUIDE: (["Table", *GUIDE_HEADER], guide)})


def read_book(data: bytes, name: str, tables: Sequence[Declared], **options: Any) -> ReadBook:
    """Each sheet that is named after a table. The options are those of `read_table`, but for the encoding."""
    check_size(name, len(data))
    if not data.startswith((ZIPPED, OLD_EXCEL)):
        raise InputError(
            f"{name} is not a workbook. Save it as .xlsx, or upload it under the one table that it holds."
        )
    book, titles = Workbook(data, name), _titles(tables)
    known = {key(about.name): about for about in tables} | {
        key(title): about for title, about in titles.items()
    }
    read, notes = {}, []
    for title in book.titles:
        about = known.get(key(title))
        if about is None:
            notes += [f"The sheet “{title}” is named after no table, so it was not read."] * (title != GUIDE)
        elif about.name in read:
            raise InputError(f"{name} has two sheets for {about.label}. Delete or rename “{title}”.")
        elif (grid := book.grid(title, most_rows(about))).rows:
            table = rows_in(grid, about, **options)
            read[about.name] = table.rows
            notes += [f"{about.label}: {note}" for note in table.notes]
    if not read:
        raise InputError(
            f"{name} has no sheet with a table on it. Start from the download, or name its sheets "
            f"{', '.join(titles)}."
        )
    if kept := [about.label for about in tables if about.name not in read]:
        notes.append(f"These tables are not in it, and stay as they are: {', '.join(kept)}.")
    return ReadBook(read, notes)


def _titles(tables: Sequence[Declared]) -> dict[str, Declared]:
    titles: dict[str, Declared] = {}
    for about in tables:
        titles[sheet_title(about.label, [GUIDE, *titles])] = about
    return titles
