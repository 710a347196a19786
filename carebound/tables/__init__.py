"""Reads tables as people really save them, and writes tables that spreadsheets open safely."""

from carebound.tables.book import read_book, write_book
from carebound.tables.grid import Ambiguous, Cell, Grid, text_of
from carebound.tables.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_MB, MAX_UPLOAD_MB
from carebound.tables.numbers import Numbers, is_missing, is_number, is_text, read_numbers
from carebound.tables.reading import read_file, read_grid
from carebound.tables.table import ReadTable, read_table
from carebound.tables.writing import template, write_csv, write_workbook

__all__ = [
    "MAX_CELLS",
    "MAX_COLUMNS",
    "MAX_ROWS",
    "MAX_UNPACKED_MB",
    "MAX_UPLOAD_MB",
    "Ambiguous",
    "Cell",
    "Grid",
    "Numbers",
    "ReadTable",
    "is_missing",
    "is_number",
    "is_text",
    "read_book",
    "read_file",
    "read_grid",
    "read_numbers",
    "read_table",
    "template",
    "text_of",
    "write_book",
    "write_csv",
    "write_workbook",
]
