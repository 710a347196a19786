"""CSV and its relatives: cells separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from carebound.tables.encodings import decode
from carebound.tables.grid import Cell, Grid, gather, tidy
from carebound.tables.limits import MAX_CELLS, MAX_ROWS, TooMany
from engine.errors import InputError

#: Text that a spreadsheet would run as a formula. It is written after an apostrophe, and read without it.
FORMULA = re.compile(r"'*\s*[=+\-@]")

# The comma comes last and so loses a tie: in "1,5;2,5" it is the decimal mark.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_DECIMAL = re.compile(r"(?<!\S)-?\d+\.\d+(?:[eE][-+]?\d+)?(?!\S)")
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_PADDING = re.compile(r"\t(?=[,;])|(?<=[,;])\t")
_LINE_END = re.compile(r"[\r\n]")
_TIDY = re.compile(r"[ -&(-<>-~]*")  # Printable ASCII, but for ' and =.
_LINES_EXAMINED = 60
_END = "\x1a"


def read_delimited(data: bytes, name: str, encoding: str | None, most_rows: int) -> Grid:
    text, notes = decode(data, name, encoding)
    text = text.rstrip(_END + "\0").replace("\r\r\n", "\n")
    # Excel can write a million blank rows under a table.
    if tail := _LINE_END.search(text, len(text.rstrip(",; \t\r\n"))):
        text = text[: tail.end()]
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise TooMany(name, "rows", MAX_ROWS)
    if max(map(text.count, _DELIMITERS)) > MAX_CELLS:
        raise TooMany(name, "cells", MAX_CELLS)
    delimiter, skip = split_at(text)
    text = text[skip:]
    if delimiter == " ":
        notes.append("Cells are separated by spaces.")
    elif delimiter != ",":
        notes.append(f"Cells are separated by {_DELIMITERS.get(delimiter, repr(delimiter))}.")
    return gather(name, _records(text, name, delimiter), delimiter, notes, most_rows)


def split_at(text: str) -> tuple[str, int]:
    """What separates the cells, and how many characters at the start only declare that."""
    declared = _DECLARED.match(text)
    return (declared[1], declared.end()) if declared else (_delimiter(text), 0)


def _delimiter(text: str) -> str:
    """The separator that gives most lines the same number of cells."""
    lines = islice(filter(str.strip, io.StringIO(text, newline="")), _LINES_EXAMINED)
    bare = _QUOTED.sub("x", "".join(lines)).splitlines()
    # A tab that only pads another separator, or ends a line, separates nothing.
    unpadded = [_PADDING.sub("", line).strip() if "\t" in line else line for line in bare]

    def lines_alike(delimiter: str) -> int:
        if not any(delimiter in line for line in unpadded):
            return 0
        return max(Counter(line.count(delimiter) for line in bare if delimiter in line).values())

    scores = {delimiter: lines_alike(delimiter) for delimiter in _DELIMITERS}
    # R's write.table and NumPy's savetxt put spaces between cells.
    spaced = sum(len(_DECIMAL.findall(line)) > 1 for line in bare)
    if spaced > max(*scores.values(), len(bare) / 2):
        return " "
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _records(text: str, name: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    # An unclosed quotation mark swallows the end marker, which is how it is noticed.
    reader = csv.reader(
        chain(io.StringIO(text, newline=""), [_END]), delimiter=delimiter, skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            if reader.line_num > line and any(_holds_rows(cell, delimiter, len(cells)) for cell in cells):
                break
            if _TIDY.fullmatch("".join(cells)):  # Most rows need no more than trimming.
                yield line, [cell.strip() or None for cell in cells]
            else:
                yield line, [_cell(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(
        f'{name}, line {line}: a quotation mark (") is not closed, or a cell is far too long. '
        "Remove the mark, or save the file again from a spreadsheet."
    )


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether two stray quotation marks have made one cell of the rows between them."""
    return ("\n" in cell or "\r" in cell) and cell.count(delimiter) >= max(width - 1, 1)


def _cell(raw: str) -> Cell:
    text = tidy(raw)
    if text is None or text[0] not in "'=":
        return text
    if text[0] == "'" and FORMULA.match(text):
        return text[1:].strip()
    if kept_as_text := re.fullmatch(r'="(\d+)"', text):
        return kept_as_text[1]
    return text
