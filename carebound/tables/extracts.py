"""A long table of patients' rows, read a column at a time. No message here ever quotes a cell."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from carebound.tables.delimited import split_at
from carebound.tables.encodings import decode
from carebound.tables.faults import quoting_no_row
from carebound.tables.grid import Ambiguous, text_of
from carebound.tables.header import Header, header_of
from carebound.tables.layout import SPARE_ROWS
from carebound.tables.limits import MAX_EXTRACT_MB, MAX_EXTRACT_ROWS, MAX_ROWS, MEGABYTE, TooMany
from carebound.tables.reading import empty, refuse_other_kinds
from carebound.tables.workbook import OLD_EXCEL, ZIPPED, Workbook
from engine.errors import InputError
from engine.space import Array

_MOST_BYTES = MAX_EXTRACT_MB * MEGABYTE
_HEAD = 200_000
_PADDING = " \t\xa0\u200b\ufeff\u202f"


@dataclass(frozen=True)
class Extract:
    """Trimmed text under each heading. Blank rows are left out."""

    name: str
    columns: dict[str, pa.Array] = field(repr=False)
    #: Each row's line in the file, from 1.
    lines: Array
    #: The lines that have more cells than there are headings.
    overlong: list[int]
    notes: list[str]
    #: What the top row holds, by column, where it may be a patient's. A flag may name a column by it.
    unquoted: dict[str, str] = field(default_factory=dict, repr=False)


def extract_bytes(path: Path) -> bytes:
    """The bytes of an extract named on the command line, within the limit."""
    try:
        _check_size(path.name, path.stat().st_size)
        with path.open("rb") as file:
            return file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


@quoting_no_row()
def read_extract(data: bytes, name: str, encoding: str | None = None) -> Extract:
    """A CSV file or a workbook's longest sheet, which may be packed as .gz or .zip."""
    _check_size(name, len(data))
    data = _unpacked(data, name)
    refuse_other_kinds(data, name)
    return (
        _from_workbook(data, name)
        if data.startswith((ZIPPED, OLD_EXCEL))
        else _from_text(data, name, encoding)
    )


def _check_size(name: str, size: int) -> None:
    if size > _MOST_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {MAX_EXTRACT_MB} MB. Keep only the columns that are "
            "needed, or a shorter period."
        )


def _unpacked(data: bytes, name: str) -> bytes:
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_MOST_BYTES + 1)
        elif data.startswith(ZIPPED):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                return data
            tables = [
                part
                for part in archive.infolist()
                if re.search(
                    r"(^|/)(?!\.|readme|licen[cs]e)[^/]*\.(csv|tsv|txt|xlsx?|ods)$", part.filename, re.I
                )
            ]
            if len(tables) != 1:
                raise InputError(f"{name} holds {len(tables)} tables. Pack the extract by itself.")
            with archive.open(tables[0]) as packed:
                data = packed.read(_MOST_BYTES + 1)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile):
        raise InputError(
            f"{name} is damaged or has a password. Unpack it, and use the file inside."
        ) from None
    _check_size(name, len(data))
    return data


def _from_workbook(data: bytes, name: str) -> Extract:
    book = Workbook(data, name, of_patients=True)
    grid = max(
        (book.grid(title, MAX_ROWS) for title in book.titles), key=lambda it: len(it.rows), default=None
    )
    if grid is None or not grid.rows:
        raise empty(name)
    header = header_of([list(map(text_of, row)) for row in grid.rows[: 2 * SPARE_ROWS]], name)
    rows = grid.rows[header.first :]
    columns = [
        pa.array([text_of(row[at]) for row in rows], pa.string()) for at in range(len(header.headings))
    ]
    notes = [f"Only sheet {grid.sheet} of {len(book.titles)}, the longest, was read."] * bool(grid.sheet)
    return _tidied(name, header, columns, np.array(grid.lines[header.first :]), [], notes)


def _from_text(data: bytes, name: str, encoding: str | None) -> Extract:
    if data.count(b"\n") > MAX_EXTRACT_ROWS + SPARE_ROWS:
        raise TooMany(name, "rows", MAX_EXTRACT_ROWS)
    text, notes = _decoded(data, name, encoding)
    text = text.rstrip("\x1a\0").replace("\r\r\n", "\n")
    delimiter, skip = split_at(text[:_HEAD])
    head = io.StringIO(text[skip:_HEAD], newline="")
    lines = list(islice(head, 2 * SPARE_ROWS))
    try:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]
    except csv.Error:
        raise InputError(f"{name} is not a table. Save it as CSV or as an Excel workbook (.xlsx).") from None
    header = header_of(rows, name)
    first = header.first
    body = text[skip + sum(map(len, lines[:first])) :].encode()
    del text
    columns, places, overlong = _cells(body, name, delimiter, len(header.headings))
    return _tidied(name, header, columns, places + first, [at + first for at in overlong], notes)


def _decoded(data: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """As any table is decoded, but without the examples, which could be patients' names."""
    try:
        text, notes = decode(data, name, encoding)
    except Ambiguous as doubt:
        choices = {label.partition(":")[0]: page for label, page in doubt.choices.items()}
        raise Ambiguous(str(doubt), doubt.option, choices) from None
    advice = (
        f"The text was read as {encoding or 'Western European'}. If names look wrong, save it as CSV UTF-8."
    )
    return text, [advice] * bool(notes)


def _cells(body: bytes, name: str, delimiter: str, width: int) -> tuple[list[pa.Array], Array, list[int]]:
    """The columns, each row's line, and the lines with too many cells. Short rows are filled with blanks."""
    if not body.strip():
        raise InputError(f"{name} has no rows under its header.")
    uneven: dict[int, str] = {}

    def keep(row: pyarrow.csv.InvalidRow) -> str:
        uneven[row.number] = row.text
        return "skip"

    names = list(map(str, range(width)))
    unclosed = InputError(
        f'{name}: a quotation mark (") is not closed, so rows run together. Remove it, or save the file '
        "again from a spreadsheet."
    )
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=8 * MEGABYTE),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=keep,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        split = {
            line: next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True), [])
            for line, text in uneven.items()
        }
    except (pa.ArrowInvalid, csv.Error):
        raise unclosed from None
    overlong = [line for line, cells in split.items() if any(map(str.strip, cells[width:]))]
    lines = np.delete(np.arange(1, len(table) + len(split) + 1), np.array(list(split), int) - 1)
    for line in overlong:
        del split[line]
    lines = np.concatenate([lines, np.array(list(split), int)])
    order = np.argsort(lines, kind="stable")
    columns = []
    for at, column in enumerate(table.columns):
        mended = pa.array([cells[at] if at < len(cells) else "" for cells in split.values()], pa.string())
        columns.append(pa.concat_arrays([*column.chunks, mended]).take(order))
    swallowed = rf"\n(?:[^\n]*{re.escape(delimiter)}){{{max(width - 1, 1)}}}"
    if b'"' in body and any(pc.any(pc.match_substring_regex(it, swallowed)).as_py() for it in columns):
        raise unclosed
    return columns, lines[order], overlong


def _tidied(
    name: str,
    header: Header,
    columns: list[pa.Array],
    lines: Array,
    overlong: list[int],
    notes: list[str],
) -> Extract:
    columns = [pc.utf8_trim(column, _PADDING + '"') for column in columns]
    used, is_header = np.zeros(len(lines), bool), np.ones(len(lines), bool)
    for heading, column in zip(header.headings, columns, strict=True):
        used |= pc.binary_length(column).to_numpy() > 0
        is_header &= pc.equal(column, header.unquoted.get(heading, heading)).to_numpy(zero_copy_only=False)
    used &= ~is_header
    if not used.any():
        raise InputError(f"{name} has no rows that fit under its header.")
    kept = {heading: column.filter(used) for heading, column in zip(header.headings, columns, strict=True)}
    return Extract(name, kept, lines[used], overlong, notes + header.notes, header.unquoted)
