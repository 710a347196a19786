"""Excel workbooks, checked for size before anything is parsed."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from itertools import repeat
from typing import Any

from carebound.tables.grid import Cell, Grid, Percent, gather, tidy
from carebound.tables.limits import MAX_CELLS, MAX_UNPACKED_MB, MEGABYTE, TooMany
from engine.errors import InputError

_MAX_PARTS = 2_000
_EXCEL_ROWS = 1_048_576
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')


class Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        try:
            has_formulas = self._inspect(data)
            self._values = _open(data, values=True)
            self._formulas = _open(data, values=False) if has_formulas else None
        except InputError:
            raise
        except Exception as error:  # openpyxl raises many kinds for a damaged file.
            raise self._damaged() from error
        self.titles = [sheet.title for sheet in self._values.worksheets if sheet.sheet_state == "visible"]

    def grid(self, title: str, most_rows: int) -> Grid:
        several = len(self.titles) > 1
        name = f"{self.name}, sheet “{title}”" if several else self.name
        notes = [f"Only the sheet “{title}” was read."] if several else []
        try:
            with warnings.catch_warnings(action="ignore"):
                return gather(name, self._records(title), "", notes, most_rows)
        except InputError:
            raise
        except Exception as error:
            raise self._damaged() from error

    def _inspect(self, data: bytes) -> bool:
        """Refuses what would be slow or unsafe to parse. Returns whether there are any formulas."""
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_MB * MEGABYTE:
                raise InputError(
                    f"{self.name} unpacks to more than the limit of {MAX_UNPACKED_MB} MB. "
                    "Copy the table to a new workbook, or save it as CSV."
                )
            if not any(part.filename.startswith("xl/") for part in parts):
                raise InputError(f"{self.name} is not an Excel workbook. Save it as .xlsx or as CSV.")
            has_formulas = False
            for part in parts:
                with archive.open(part) as packed:
                    content = packed.read(part.file_size)
                if b"<!ENTITY" in content:
                    raise self._damaged()
                has_formulas = has_formulas or b"<f>" in content or b"<f " in content
        return has_formulas

    def _records(self, title: str) -> Iterator[tuple[int, list[Cell]]]:
        formulas = _rows(self._formulas[title]) if self._formulas else repeat(())
        visited = 0
        for line, (row, sources) in enumerate(zip(_rows(self._values[title]), formulas, strict=False), 1):
            visited += len(row)
            if visited > MAX_CELLS or line > _EXCEL_ROWS:
                raise TooMany(self.name, "cells", MAX_CELLS)
            cells = [_cell(cell) for cell in row]
            for index, source in enumerate(sources):
                # A formula that was never calculated must not pass for a blank.
                if source.data_type == "f" and cells[index] is None and row[index].data_type == "n":
                    cells[index] = source.value if isinstance(source.value, str) else "=formula"
            yield line, cells

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.name} is damaged or is not an Excel workbook. Save it again as .xlsx or CSV."
        )


def _open(data: bytes, *, values: bool) -> Any:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
        return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    return sheet.iter_rows()


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, bool | date):
        return value
    if not isinstance(value, int | float):
        return tidy(str(value))
    shown = cell.number_format
    if "%" in shown and "%" in _LITERAL_IN_FORMAT.sub("", shown):
        return Percent(f"{value * 100:.15g}")
    return float(value)
