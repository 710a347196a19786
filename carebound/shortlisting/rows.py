"""What the readers of replications ask about a grid's rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from carebound.tables import Cell, Grid, is_number, is_text, text_of
from carebound.tables.grid import quoted
from carebound.tables.layout import SPARE_ROWS
from carebound.words import counted, listing
from engine.errors import InputError

#: This many cells of a row show what kind of row it is.
SAMPLED = 40


def filled(cells: Sequence[Cell]) -> int:
    """How many cells are not blank."""
    return len(cells) - cells.count(None)


def is_figures(cells: Sequence[Cell]) -> bool:
    """Whether a row holds more numbers than words."""
    return sum(map(is_number, cells[:SAMPLED])) > sum(map(is_text, cells[:SAMPLED]))


def header_row(grid: Grid) -> int:
    """The first row of words that is as wide as the table, which titles and their settings are not."""
    top = grid.rows[:SPARE_ROWS]
    widest = max(map(filled, top))
    worded = [
        row for row, cells in enumerate(top) if any(map(is_text, cells)) and not any(map(is_number, cells))
    ]
    figures = next(
        (row for row, cells in enumerate(top) if filled(cells) == widest and row not in worded), None
    )
    above = [row for row in worded if figures is None or row < figures]
    return max(above, key=lambda row: filled(top[row]), default=0)


def left_out(grid: Grid, rows: Sequence[int], why: str) -> list[str]:
    """A note that names these rows, if there are any."""
    named = []
    for row in rows:
        first = next((cell for cell in grid.rows[row] if cell is not None), None)
        named.append(f"{grid.line(row)} ({quoted(first)})" if is_text(first) else grid.line(row))
    return [f"{grid.name}: left out, {why}: {listing(named, most=12)}."] if rows else []


def refuse_uneven_rows(grid: Grid, rows: list[int]) -> None:
    """A lost or extra separator would give the rest of its row to the wrong columns."""
    if not grid.delimiter or grid.is_turned:
        return
    edge = len(grid.rows[0]) + grid.first_column - 1
    widths = [min(grid.widths[row], edge) for row in rows]
    usual = Counter(widths).most_common(1)[0][0]
    for row, width in zip(rows, widths, strict=True):
        if width != usual and (width < usual or any(grid.rows[row][usual - grid.first_column + 1 :])):
            raise InputError(
                f"{grid.place(row)} has {counted(width, 'cell')}, where most lines have {usual:,}. "
                "Give every line the same number, keeping the separators of empty cells."
            )


def with_row_names_headed(grid: Grid) -> Grid:
    """R's write.table gives its row names no heading, which leaves the header one cell short."""
    top, body = grid.rows[0], grid.widths[1:SPARE_ROWS]
    is_short = grid.delimiter and len(body) > 1 and set(body) == {grid.widths[0] + 1}
    if is_short and top[-1] is None and all(map(is_text, top[:-1])) and len(top) > 2:
        return replace(grid, rows=[[None, *top[:-1]], *grid.rows[1:]], widths=[body[0], *grid.widths[1:]])
    return grid


def titled_tables(grid: Grid) -> list[Grid]:
    """Tables one below another, each under its own title and the same header, as if each had a sheet."""
    header = header_row(grid)
    headings = grid.rows[header]
    if not header or filled(headings) < 2 or any(map(is_number, headings)):
        return [grid]
    starts = [row - 1 for row in range(header, len(grid.rows)) if grid.rows[row] == headings]
    titles = [text_of(grid.rows[row][0]) for row in starts if filled(grid.rows[row]) == 1]
    # A report that is printed in pages has the same title on each, or numbers them.
    if len(starts) < 2 or len(set(titles) - {""}) < len(starts) or "page" in titles[-1].casefold():
        return [grid]
    return [
        replace(grid.part(list(range(start + 1, end))), sheet=title)
        for title, start, end in zip(titles, starts, [*starts[1:], len(grid.rows)], strict=True)
    ]
