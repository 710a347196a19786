"""A wide table: a row for each replication, under one or more rows of headings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from carebound.shortlisting.columns import result_columns, without_summary_columns
from carebound.shortlisting.headings import run_rank
from carebound.shortlisting.replications import File
from carebound.shortlisting.rows import SAMPLED, filled, is_figures, left_out, refuse_uneven_rows
from carebound.shortlisting.runs import (
    SURELY_COUNTING,
    Count,
    counted_rows,
    find_count,
    without_settings,
    without_unlabelled_summaries,
)
from carebound.tables import Ambiguous, Cell, Grid, is_number, is_text, read_numbers, text_of
from carebound.tables.layout import SPARE_ROWS, unmarked
from carebound.tables.summaries import Label, label_of
from engine.errors import InputError
from engine.space import Array

#: More rows of figures than this, below the count and without a label, may be runs that nobody numbered.
_MOST_UNLABELLED = 5


@dataclass(frozen=True)
class Level:
    """One row of headings."""

    #: What stands to its left, such as Scenario or Beds.
    title: str
    labels: list[str]


@dataclass(frozen=True, eq=False)
class Wide:
    """The results in a wide table, and where they are in its grid."""

    grid: Grid
    rows: list[int]
    columns: list[int]
    #: The headings that tell the columns apart, from the top down.
    levels: list[Level]
    #: Other rows above the runs that give a figure for every column, such as its beds.
    settings: list[Level]
    #: [columns, replications]
    values: Array
    notes: list[str]


def read_wide(grid: Grid, file: File, known: list[str] | None, *, outputs_only: bool) -> Wide:
    """`known` are the designs' names in another file, which show a header of numbers for what it is.

    With `outputs_only` each column is an output, and one that totals others is as good as any.
    """
    notes = [f"{grid.name}: {note}" for note in grid.notes]
    count = find_count(grid)
    rows = counted_rows(grid, count, file, notes) if count else _uncounted_rows(grid)
    head = list(range(min(rows, default=len(grid.rows))))
    lacks_header = rows and not any(_spans(grid.rows[row], grid.rows[rows[0]]) for row in head)
    if lacks_header and _is_header(grid, rows, file.header, known):
        head.append(rows.pop(0))
    if not rows:
        raise InputError(f"{grid.name} has a header and no replications. Add a row for each replication.")
    rows = _with_the_rest_noted(grid, head, rows, count, file, notes)
    spanning = [row for row in reversed(head) if _spans(grid.rows[row], grid.rows[rows[0]])]
    names = max(spanning, key=lambda row: _is_names(grid.rows[row]), default=None)
    refuse_uneven_rows(grid, rows if names is None else [names, *rows])
    header = None if names is None else grid.rows[names]
    columns = result_columns(grid, rows, header, count, file, notes, outputs_only=outputs_only)
    numbers = read_numbers(grid, rows, columns, decimal=file.decimal)
    notes += [f"{grid.name}: {note}" for note in numbers.notes]
    values = numbers.values
    for sift in (without_unlabelled_summaries, *([] if count or not header else [without_settings])):
        kept = sift(grid, rows, values, file, notes)
        rows, values = [rows[at] for at in kept], values[kept]
    kept = list(range(len(columns)))
    if not outputs_only:
        kept = without_summary_columns(grid, columns, header, values.T, file, notes)
    columns = [columns[at] for at in kept]
    levels, settings = _levels(grid, head, columns, notes)
    if not levels and grid.first_column > 1 and not grid.is_turned:
        notes.append(f"{grid.name}: design 1 is in {grid.column(columns[0])}.")
    return Wide(grid, rows, columns, levels, settings, values.T[kept], notes)


def _uncounted_rows(grid: Grid) -> list[int]:
    """From the first row of figures to the last, without repeats of the header and labelled summaries."""
    top = grid.rows[:SPARE_ROWS]
    usual = sorted(map(filled, top))[len(top) // 2]
    figures = [row for row, cells in enumerate(top) if is_figures(cells) and 2 * filled(cells) > usual]
    figures = figures or [row for row, cells in enumerate(top) if is_number(cells[-1])]
    if not figures:
        return []
    # Where most rows leave the first column blank, those that fill it are not runs.
    margin = 2 * sum(top[row][0] is None for row in figures) > len(figures) > 1
    header = [cells for cells in top[: figures[0]] if filled(cells) > 1 or len(cells) == 1]
    rows = []
    for row in range(figures[0], len(grid.rows)):
        cells = grid.rows[row]
        labels = [cell for cell in (cells[0], cells[-1]) if isinstance(cell, str) and not _is_figure(cell)]
        if labels and (cells in header or max(map(label_of, labels)) or (margin and is_text(cells[0]))):
            continue
        rows.append(row)
    while rows and len(top[0]) > 1 and not any(map(is_number, grid.rows[rows[-1]])):
        rows.pop()
    return rows


def _is_figure(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal() or not is_text(text)


def _with_the_rest_noted(
    grid: Grid, head: list[int], rows: list[int], count: Count | None, file: File, notes: list[str]
) -> list[int]:
    """The replications, once the user has had a say. A note names every other row below the header."""
    heading = [grid.rows[row] for row in head]
    others = sorted(set(range(len(head), len(grid.rows))).difference(rows))
    others = [row for row in others if grid.rows[row] not in heading]
    unlabelled = [row for row in others if count and grid.rows[row][count.column] is None]
    unlabelled = [row for row in unlabelled if is_figures(grid.rows[row]) and not is_text(grid.rows[row][0])]
    added = [row for row in others[:SPARE_ROWS] if file.told_to_keep(grid.line(row))]
    if len(unlabelled) > _MOST_UNLABELLED:
        doubt = (
            f"{grid.place(unlabelled[0])}: the rows from here on have no run number. Are they replications?"
        )
        if file.keeps(grid.line(unlabelled[0]), doubt, "They are replications"):
            added = sorted({*added, *unlabelled})
    skipped = [row for row in rows if file.told_to_keep(grid.line(row)) is False] if file.keep else []
    notes += left_out(grid, sorted({*others, *skipped} - {*added}), "as no replication")
    return [row for row in rows if row not in skipped] + added


def _spans(cells: Sequence[Cell], first_run: Sequence[Cell]) -> bool:
    """Whether a row above the runs has a cell over most of their results, as no title has."""
    over = sum(cell is not None and below is not None for cell, below in zip(cells, first_run, strict=True))
    return 2 * over > filled(first_run) or (over > 0 and over == filled(first_run) - 1 and cells[0] is None)


def _is_names(cells: Sequence[Cell]) -> bool:
    names = [cell for cell in cells if cell is not None]
    worded = not is_figures(cells) or any(map(run_rank, cells[:SAMPLED]))
    return worded and 2 * len(set(names)) > len(names)


def _levels(
    grid: Grid, head: list[int], columns: list[int], notes: list[str]
) -> tuple[list[Level], list[Level]]:
    """The rows that name the columns, and those that describe them."""
    varied: dict[int, Level] = {}
    for row in head:
        cells = grid.rows[row]
        title = " ".join(text_of(cell) for cell in cells[: columns[0]] if is_text(cell))
        labels, label = [], ""
        for cell in cells[columns[0] :]:  # A merged heading stands over the blanks to its right.
            labels.append(label := label if cell is None else unmarked(cell))
        labels = [labels[column - columns[0]] for column in columns]
        is_summary = label_of(title) >= Label.STATISTIC or (
            not title and row and _all_numbers(labels) and varied
        )
        if labels[0] and not is_summary and (len(set(labels)) > 1 or len(columns) == 1):
            varied[row] = Level(title, labels)

    def is_full(row: int) -> bool:
        return all(grid.rows[row][column] is not None for column in columns)

    def tell_apart(rows: list[int]) -> bool:
        return len(set(zip(*(varied[row].labels for row in rows), strict=True))) == len(columns)

    factors = [row for row, it in varied.items() if it.title and is_full(row) and _all_numbers(it.labels)]
    factors = [row for row in factors if not run_rank(varied[row].title)]
    names = [row for row in varied if row not in factors and is_full(row) and tell_apart([row])]
    named_runs = [row for row in names if run_rank(varied[row].title)]
    chosen = (named_runs or names)[-1:] or (factors if factors and tell_apart(factors) else [])
    for row in reversed(varied):
        if not (chosen and tell_apart(chosen)):
            chosen = [row, *chosen]
    if chosen and not tell_apart(chosen):
        if len(set(varied[chosen[-1]].labels)) * 2 <= len(columns):
            raise InputError(
                f"{grid.place(chosen[-1])}: the same headings come twice. Give each table a sheet of its "
                "own, or put its output's name in a row above."
            )
        notes.append(f"{grid.place(chosen[-1])} repeats a name, so the designs were numbered from 1.")
        chosen = []
    notes += [f"{grid.place(row)} was read as the names of the results." for row in chosen]
    notes += left_out(grid, [row for row in head if row not in chosen], "as a title, setting or summary")
    return [varied[row] for row in chosen], [varied[row] for row in factors]


def _all_numbers(labels: list[str]) -> bool:
    return all(map(is_number, labels[:SAMPLED]))


def _is_header(grid: Grid, rows: list[int], told: bool | None, known: list[str] | None) -> bool:
    """Whether the first row of figures numbers the designs."""
    top = grid.rows[rows[0]]
    cornered = len(top) > 1 and (top[0] is None or is_text(top[0]))
    labels = [cell for cell in top[cornered:] if cell is not None]
    texts = list(map(text_of, labels))
    if any(map(run_rank, top[:SAMPLED])):
        return True
    if not all(map(_is_whole, labels)) or len(set(texts)) < len(texts):
        return False
    if told is not None:
        return told
    if sorted(texts) == sorted(known or []):
        return True
    below = [[cell for cell in grid.rows[row][cornered:] if cell is not None] for row in rows[1:SPARE_ROWS]]
    counting = len(labels) if labels not in below and (np.diff(list(map(int, texts))) == 1).all() else 0
    unlike_the_rest = bool(below) and not any(all(map(_is_whole, cells)) for cells in below)
    if counting >= SURELY_COUNTING or (unlike_the_rest and (counting > 1 or len(labels) > 2)):
        return True
    if counting > 1 and texts[0] in ("0", "1"):
        raise Ambiguous(
            f"{grid.place(rows[0])}: {', '.join(texts)} could be the designs' numbers, "
            "or the first replication. Say which, or add a header in words.",
            "header",
            {"It numbers the designs": True, "It is the first replication": False},
        )
    return False


def _is_whole(cell: Cell) -> bool:
    text = text_of(cell)
    return text.isascii() and text.isdigit() and len(text) < 16
