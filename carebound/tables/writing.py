"""Tables to take away. Text is always written as text, so that a spreadsheet never runs it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Literal

import numpy as np

from carebound.tables.delimited import FORMULA
from carebound.tables.table import row_type
from models.inputs import Declared, declared

Rows = Iterable[Sequence[Any]]

GUIDE, GUIDE_HEADER = "How to fill it in", ["Column", "Holds", "Needed", "Meaning"]
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TITLE_LENGTH = 31
_NARROWEST, _WIDEST, _HEADING_WRAPS_AT = 10, 70, 24


def write_csv(header: Sequence[str], rows: Rows) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (header, *rows):
        cells = [_plain(value) for value in row]
        cells = [f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in cells]
        # Where Excel splits on semicolons, an unquoted "a;=1+1" would start a cell with a formula.
        risky = any(isinstance(cell, str) and re.search("[;\t|]", cell) for cell in cells)
        (csv.writer(text, quoting=csv.QUOTE_NONNUMERIC) if risky else writer).writerow(cells)
    return text.getvalue().encode("utf-8-sig")


def write_workbook(sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "Carebound"
    for title, (header, rows) in sheets.items():
        _fill(book.create_sheet(sheet_title(title, book.sheetnames)), header, rows)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def template(about: Declared, rows: Iterable[Mapping[str, Any]], format: Literal["csv", "xlsx"]) -> bytes:
    """These rows under the table's headings, to edit and upload again. A workbook explains them too."""
    sheet = sheet_of(about, rows)
    if format == "csv":
        return write_csv(*sheet)
    return write_workbook({about.label: sheet, GUIDE: (GUIDE_HEADER, guide_to(about))})


def sheet_of(about: Declared, rows: Iterable[Mapping[str, Any]]) -> tuple[Sequence[str], Rows]:
    """A table's headings and cells."""
    columns = declared(row_type(about)).values()
    return [it.heading for it in columns], [[row.get(it.name) for it in columns] for row in rows]


def guide_to(about: Declared) -> list[list[str]]:
    """A row under `GUIDE_HEADER` for each of a table's columns."""
    return [
        [it.heading, _allowed(it), "yes" if it.required else "no", it.help]
        for it in declared(row_type(about)).values()
    ]


def _allowed(column: Declared) -> str:
    if column.options:
        return f"One of: {', '.join(map(str, column.options))}"
    kinds = {int: "A whole number", float: "A number", bool: "Yes or no", date: "A date"}
    ends = (("at least", column.low), ("at most", column.high)) if column.kind in (int, float) else ()
    return ", ".join(
        [kinds.get(column.kind, "Text"), *(f"{w} {end:,.12g}" for w, end in ends if end is not None)]
    )


def _plain(value: Any) -> str | float | date | None:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return None if math.isnan(value) else str(value) if math.isinf(value) else value
    if value is None or isinstance(value, int | date):
        return value
    return _CONTROL.sub("", str(value))


def sheet_title(wanted: str, taken: list[str]) -> str:
    """The nearest title that Excel allows, and that no other sheet has."""
    stem = " ".join(re.sub(r"[\[\]:*?/\\]", " ", _CONTROL.sub("", wanted)).split()).strip("'") or "Sheet"
    title, number = stem[:_TITLE_LENGTH], 1
    while title.casefold() in map(str.casefold, taken):
        number += 1
        title = f"{stem[: _TITLE_LENGTH - 4]} {number}"
    return title


def _fill(sheet: Any, header: Sequence[str], rows: Rows) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    for row in (header, *rows):
        sheet.append([_plain(value) for value in row])
    wrapped = Alignment(wrap_text=True, vertical="top")
    for top, *cells in sheet.iter_cols() if header else ():
        numbers = [cell.value for cell in cells if isinstance(cell.value, int | float)]
        places = _decimal_places(numbers)
        width = min(len(str(top.value)), _HEADING_WRAPS_AT)
        for cell in (top, *cells):
            if isinstance(cell.value, str):
                # openpyxl takes "=1+1" for a formula. The prefix keeps it text after a person edits the cell.
                cell.data_type = "s"
                if FORMULA.match(cell.value):
                    cell.quotePrefix = True
                if len(cell.value) > _WIDEST:
                    cell.alignment = wrapped
                width = max(width, 0 if cell is top else len(cell.value))
            elif isinstance(cell.value, int | float):
                cell.number_format = f"#,##0.{'0' * places}".rstrip(".")
                width = max(width, len(f"{cell.value:,.{places}f}"))
        top.font, top.fill = Font(bold=True), PatternFill("solid", fgColor="E8EEF2")
        top.alignment = Alignment(wrap_text=True, vertical="top", horizontal="right" if numbers else "left")
        sheet.column_dimensions[top.column_letter].width = min(max(width, _NARROWEST), _WIDEST) + 2
    sheet.freeze_panes = "A2"


def _decimal_places(numbers: list[float]) -> int:
    """As few as show the column exactly, or else three figures of its smallest number. Cells keep all."""
    smallest = min((abs(number) for number in numbers if number), default=1)
    enough = min(max(2 - math.floor(math.log10(smallest)), 0), 6)
    exact = (places for places in range(max(enough, 4)) if all(round(n, places) == n for n in numbers))
    return next(exact, enough)
