"""Tells what kind of file this is from its content, since names often mislead."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from carebound.tables.delimited import read_delimited
from carebound.tables.grid import Grid
from carebound.tables.limits import MAX_ROWS, MAX_UPLOAD_MB, MEGABYTE, TooMany, check_size
from carebound.tables.workbook import OLD_EXCEL, ZIPPED, Workbook
from engine.errors import InputError

_OTHER_KINDS = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"<?xml": "an XML file",
    b"<html": "a web page",
    b"<!doctype": "a web page",
}


def read_file(path: Path) -> bytes:
    """The bytes of a file named on the command line, within the limit on uploads."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_UPLOAD_MB * MEGABYTE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    check_size(path.name, len(data))
    return data


def read_grid(data: bytes, name: str, *, encoding: str | None = None) -> Grid:
    """The cells of a CSV file, or of a workbook's first sheet that has any."""
    for grid in read_sheets(data, name, encoding, MAX_ROWS):
        if grid.rows:
            return chosen(grid)
    raise empty(name)


def read_sheets(
    data: bytes, name: str, encoding: str | None, most_rows: int, likely_title: str = ""
) -> Iterator[Grid]:
    """Each sheet's cells. A sheet past a limit is refused last, so that it hides no other."""
    check_size(name, len(data))
    refuse_other_kinds(data, name)
    if not data.startswith((ZIPPED, OLD_EXCEL)):
        yield read_delimited(data, name, encoding, most_rows)
        return
    book, refusal = Workbook(data, name), None
    for title in sorted(book.titles, key=lambda title: title.casefold() != likely_title.casefold()):
        try:
            yield book.grid(title, most_rows)
        except TooMany as error:
            refusal = refusal or error
    if refusal:
        raise refusal


def refuse_other_kinds(data: bytes, name: str) -> None:
    """Names a file that is neither text nor a workbook."""
    start = data[:20].lower()
    for mark, kind in _OTHER_KINDS.items():
        if start.startswith(mark.lower()):
            raise InputError(f"{name} is {kind}. Save the table as CSV, or as .xlsx without a password.")


def chosen(grid: Grid) -> Grid:
    """The grid, with a note if it is one sheet of several."""
    return (
        replace(grid, notes=[f"Only the sheet “{grid.sheet}” was read.", *grid.notes]) if grid.sheet else grid
    )


def empty(name: str) -> InputError:
    return InputError(f"{name} is empty. Save the table in it and try again.")
