"""Workbooks (.xlsx, .xls and .ods), checked for size before anything is parsed."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from carebound.tables.grid import Cell, Grid, Percent, gather, tidy
from carebound.tables.limits import MAX_CELLS, MAX_SPAN, MAX_UNPACKED_MB, MEGABYTE
from carebound.tables.markup import Markup, is_percent_format, ods_markup, xlsx_markup
from engine.errors import InputError

ZIPPED, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_PARTS = 2_000

#: Each row's number from 0, and its values from the first column on.
Values = Iterable[tuple[int, list[Any]]]


class Workbook:
    """A workbook's visible sheets, each read when it is asked for.

    In one `of_patients`, dates keep their hour, and sheets go by number, since a title may be a name.
    """

    def __init__(self, data: bytes, name: str, of_patients: bool = False) -> None:
        self.name, self._of_patients = name, of_patients
        with self._refusing_damage():
            self._book = _Zipped(data, name) if data.startswith(ZIPPED) else _OldExcel(data)
        self.titles = self._book.titles

    def grid(self, title: str, most_rows: int) -> Grid:
        """One sheet's cells. A cell that is merged down several rows counts for each of them."""
        several = len(self.titles) > 1
        called = str(self.titles.index(title) + 1) if self._of_patients else title
        name = f"{self.name}, sheet “{called}”" if several else self.name
        with self._refusing_damage():
            values, markup = self._book.sheet(title, name)
            merged = any(last > first for first, last, _ in markup.merged)
            notes = ["A cell merged down several rows was read in each of them."] if merged else []
            grid = gather(name, _records(values, markup, self._of_patients), "", notes, most_rows)
        return replace(grid, sheet=called if several else "")

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # The libraries raise many kinds, and Rust's panic is no Exception.
            raise InputError(
                f"{self.name} is damaged, has a password or is not a workbook. "
                "Save it again as CSV, or as .xlsx without a password."
            ) from error


class _Zipped:
    """An .xlsx or .ods file."""

    def __init__(self, data: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._archive = zipfile.ZipFile(io.BytesIO(data))
        parts = self._archive.infolist()
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_MB * MEGABYTE:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_MB} MB. "
                "Copy the table to a new workbook, or save it as CSV."
            )
        names = self._archive.namelist()
        if "xl/workbook.xml" not in names and not {"mimetype", "content.xml"} <= set(names):
            raise InputError(f"{name} is not an Excel workbook. Save it as .xlsx, .ods or CSV.")
        for part in parts:  # Reading a part also proves that it is no larger than it says.
            with self._archive.open(part) as packed:
                if b"<!ENTITY" in packed.read(part.file_size):
                    raise ValueError("A workbook declares no entities.")
        self._ods = None if "xl/workbook.xml" in names else ods_markup(self._archive)
        if self._ods:  # Calamine reads every sheet of an .ods file on opening it.
            _check_span(name, list(self._ods.values()))
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.titles = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]

    def sheet(self, title: str, name: str) -> tuple[Values, Markup]:
        markup = self._ods[title] if self._ods else xlsx_markup(self._archive, title)
        _check_span(name, [markup])
        sheet = self._book.get_sheet_by_name(title)
        if sheet.start is None:
            return [], markup
        markup.merged += [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
        margin = [""] * sheet.start[1]
        return ((row, margin + values) for row, values in enumerate(sheet.iter_rows())), markup


class _OldExcel:
    """An .xls file. Calamine cannot tell its percentages or errors from other cells, and xlrd can."""

    def __init__(self, data: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.titles = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]

    def sheet(self, title: str, name: str) -> tuple[Values, Markup]:
        sheet = self._book.sheet_by_name(title)
        markup = Markup(merged=[(top, below - 1, left) for top, below, left, _ in sheet.merged_cells])
        return enumerate([self._value(cell) for cell in row] for row in sheet.get_rows()), markup

    def _value(self, cell: Any) -> Any:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value
        shown = self._book.format_map[self._book.xf_list[cell.xf_index].format_key].format_str or ""
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _percent(cell.value) if is_percent_format(shown) else cell.value
        if cell.value < 1 or "[h" in shown.lower():
            return timedelta(cell.value)
        return xlrd.xldate_as_datetime(cell.value, self._book.datemode)


def _check_span(name: str, sheets: list[Markup]) -> None:
    if sum(sheet.height * sheet.width for sheet in sheets) > MAX_SPAN:
        largest = max(sheets, key=lambda sheet: sheet.height * sheet.width)
        raise InputError(
            f"{name} reaches row {largest.height:,} and column {largest.width:,}, which is more than "
            f"{MAX_CELLS:,} cells, the limit. Delete any stray cells, or copy the table to a new workbook."
        )


def _records(values: Values, markup: Markup, times: bool) -> Iterator[tuple[int, list[Cell]]]:
    starting: dict[int, list[tuple[int, int]]] = {}
    for first, last, column in markup.merged:
        starting.setdefault(first, []).append((last, column))
    carried: list[tuple[int, int, Cell]] = []
    for row, given in values:
        if given.count("") == len(given) and row not in markup.faults:
            continue
        cells = [value if type(value) is float else _cell(value, times) for value in given]
        for column in markup.percentages.get(row, ()):
            if column < len(cells) and type(share := cells[column]) is float:
                cells[column] = _percent(share)
        for column, text in markup.faults.get(row, {}).items():
            cells += [None] * (column + 1 - len(cells))
            cells[column] = text
        if carried or row in starting:
            carried = [merge for merge in carried if merge[0] >= row]
            carried += [(last, at, cells[at]) for last, at in starting.get(row, ()) if at < len(cells)]
            for _, column, cell in carried:
                cells += [None] * (column + 1 - len(cells))
                cells[column] = cell
        yield row + 1, cells


def _percent(share: float) -> Percent:
    return Percent(f"{share * 100:.15g}")


def _cell(value: Any, times: bool) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, datetime):
        return value if times else value.date()
    if isinstance(value, bool | date | Percent):
        return value
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"-{clock}" if value < timedelta(0) else clock
    return float(value)
