"""The shape of a long table: its rows of results, and what each column tells about them."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby

from carebound.shortlisting.headings import (
    names_designs,
    names_index,
    names_outputs,
    names_seeds,
    run_number,
    run_rank,
)
from carebound.shortlisting.replications import File
from carebound.shortlisting.rows import SAMPLED, filled, header_row, is_figures, left_out, refuse_uneven_rows
from carebound.shortlisting.runs import SURELY_COUNTING
from carebound.tables import Cell, Grid, is_number, is_text, text_of
from carebound.tables.layout import key, unmarked
from carebound.tables.summaries import Label, label_of
from carebound.words import listing
from engine.errors import InputError

#: Beside a column that names the output, the first of these headings holds its value.
_VALUE_HEADINGS = ("value", "values", "result", "recordedvalue", "average", "mean", "avg")
_ROWS_SAMPLED = 5_000


@dataclass
class LongLayout:
    """Columns are given by their places in the grid."""

    grid: Grid
    header: int
    headings: list[Cell]
    rows: list[int]
    run: int | None
    #: The columns that name the design, and the factors that tell designs apart where names do not.
    designs: list[int] = field(default_factory=list)
    factors: list[int] = field(default_factory=list)
    #: The columns that name a stacked output, and the one that holds its plain value.
    stacks: list[int] = field(default_factory=list)
    value: int | None = None
    #: The columns that may hold outputs.
    values: list[int] = field(default_factory=list)
    _labels: dict[int, list[str]] = field(default_factory=dict)

    def heading(self, column: int) -> str:
        """A column's heading, without any footnote mark."""
        return unmarked(self.headings[column])

    def labels(self, column: int) -> list[str]:
        """A column's text in each row. A blank continues the label above, unless the runs start again."""
        if column not in self._labels:
            labels = [text_of(self.grid.rows[row][column]) for row in self.rows]
            for at in (at for at, label in enumerate(labels) if not label):
                if not at or column == self.run or (column in self.designs[-1:] and self._restarts(at)):
                    what = "design" if column in self.designs else f"“{self.heading(column)}”"
                    raise InputError(
                        f"{self.grid.place(self.rows[at], column)}: the {what} is blank. Fill it in."
                    )
                labels[at] = labels[at - 1]
            self._labels[column] = labels
        return self._labels[column]

    def tell_rows_apart(self, columns: list[int]) -> bool:
        """Whether no two rows have the same run and the same labels in these columns."""
        keys = map(self.labels, columns if self.run is None else [self.run, *columns])
        return len(set(zip(*keys, strict=True))) == len(self.rows)

    def _restarts(self, at: int) -> bool:
        if self.run is None or self.stacks:
            return False
        earlier, later = (run_number(self.grid.rows[row][self.run]) for row in self.rows[at - 1 : at + 1])
        return bool(earlier and later and later <= earlier)


def is_long(grid: Grid) -> bool:
    """Whether the rows are of several designs or outputs, so that each replication has more than one."""
    header = header_row(grid)
    headings, body = grid.rows[header], grid.rows[header + 1 : header + _ROWS_SAMPLED]
    if (
        not body
        or is_figures(headings)
        or sum(bool(it and run_rank(it[0])) for it in map(run_number, headings)) > 1
    ):
        return False
    run = _run_column(headings)
    runs_are_distinct = run is not None and len({row[run] for row in body}) == len(body)
    for column, heading in enumerate(headings[:SAMPLED]):
        cells = [row[column] for row in body if row != headings and filled(row) > 1]
        numbers = [it for cell in cells if (it := run_number(cell))]
        stretches = [len(list(same)) for cell, same in groupby(cells) if cell is not None]
        if column == run and 3 * (len(numbers) - len(set(numbers))) >= len(numbers) > 0:
            # Tables one below another repeat their runs too, but have a title or a header between them.
            between = any(not any(map(is_number, row)) for row in body[1 : len(numbers)])
            if not between or any(map(names_designs, headings)):
                return True
        elif names_designs(heading) and sum(map(is_number, cells[:SAMPLED])) == sum(
            map(_is_level, cells[:SAMPLED])
        ):
            if 2 * filled(cells) < len(cells) and len(stretches) == filled(cells) and runs_are_distinct:
                continue  # A summary beside a matrix.
            if len(set(cells)) < len(cells) or (run is not None and column != run):
                return run is not None or not any(map(run_rank, (row[column] for row in body[:SAMPLED])))
        elif column != run and len(stretches) > 1 and min(stretches) == max(stretches) >= SURELY_COUNTING:
            return True
    return False


def _is_level(cell: Cell) -> bool:
    return is_number(cell) and run_number(cell) is not None


def _run_column(headings: list[Cell]) -> int | None:
    ranks = [run_rank(cell) or 0.5 * names_seeds(cell) for cell in headings]
    return ranks.index(max(ranks)) if max(ranks) else None


def lay_out_long(grid: Grid, file: File, notes: list[str]) -> LongLayout:
    """Finds the header, the rows of results and each column's part, with notes on what was left out."""
    header = header_row(grid)
    headings = _headings(grid, header)
    run = _run_column(headings)
    named = [column for column, heading in enumerate(headings) if names_designs(heading)]
    rows = _result_rows(grid, header, run, named, file, notes)
    refuse_uneven_rows(grid, rows)
    layout = LongLayout(grid, header, headings, rows, run)

    def varies(column: int) -> bool:
        given = (cell for row in rows if (cell := grid.rows[row][column]) is not None)
        first = next(given, None)
        return any(cell != first for cell in given)

    others = [
        column
        for column, heading in enumerate(headings)
        if column != run and column not in named and heading is not None
        if file.holds(text_of(heading)) or not (names_index(heading) or names_seeds(heading))
        if file.told_to_keep(text_of(heading)) is not False
    ]
    _find_stacks(layout, [column for column in others if is_text(grid.rows[rows[0]][column])], named, file)
    layout.designs = [column for column in named if varies(column)] or named[-1:]
    if len(layout.designs) > 1 and run is not None:  # A number beside a name adds nothing.
        alone = [it for it in layout.designs if layout.tell_rows_apart([it, *layout.stacks])]
        layout.designs = sorted(alone, key=lambda it: is_number(layout.labels(it)[0]))[:1] or layout.designs
    others = [column for column in others if column not in layout.stacks]
    layout.factors = _factors(layout, [it for it in others if varies(it) and it != layout.value], file)
    if layout.factors:
        factors = listing([f"“{layout.heading(column)}”" for column in layout.factors])
        notes.append(f"{grid.name}: the designs were told apart by {factors}.")
    layout.values = [
        column
        for column in others
        if not run_rank(headings[column])
        and (column not in layout.factors or file.holds(layout.heading(column)))
    ]
    return layout


def _headings(grid: Grid, header: int) -> list[Cell]:
    """The header, with the row above or below where that completes it."""
    cells = grid.rows[header]
    given = [cell for cell in cells if cell is not None]
    above = grid.rows[header - 1] if header else None
    below = grid.rows[header + 1] if header + 1 < len(grid.rows) else None
    if below and None in cells and filled(below) > 1 and not any(map(is_number, below)):
        above, cells = cells, below
    elif above is None or filled(above) < 2 or (len(set(given)) == len(cells)):
        return cells
    headings: list[Cell] = []
    group = None
    for upper, lower in zip(above, cells, strict=True):
        group = group if upper is None else upper
        is_shared = lower is not None and cells.count(lower) > 1
        headings.append(
            f"{text_of(group)} {text_of(lower)}" if is_shared else upper if lower is None else lower
        )
    return headings


def _result_rows(
    grid: Grid, header: int, run: int | None, named: list[int], file: File, notes: list[str]
) -> list[int]:
    body = [row for row in range(header + 1, len(grid.rows)) if grid.rows[row] != grid.rows[header]]
    columns = [*named, *([] if run is None else [run])] or [0]
    seen = {column: Counter(grid.rows[row][column] for row in body) for column in columns}
    labels = {cell: label_of(cell) for column in columns for cell in seen[column] if is_text(cell)}
    numbered = {cell for cell in seen[run] if run_number(cell)} if run is not None else set()
    counts = run is not None and 2 * sum(seen[run][cell] for cell in numbered) > len(body)

    def is_result(cells: list[Cell]) -> bool:
        if counts and run is not None:
            # Under "Total", runs that add up the designs keep the count.
            return cells[run] in numbered and not any(labels.get(cells[it]) == Label.SURE for it in named)
        if filled(cells) < 2 and is_text(next(cell for cell in cells if cell is not None)):
            return False
        return not any(
            labels.get(cells[it]) and (it == run or seen[it][cells[it]] < SURELY_COUNTING) for it in columns
        )

    def is_used(row: int) -> bool:
        told = file.told_to_keep(grid.line(row)) if file.keep else None
        return is_result(grid.rows[row]) if told is None else told

    rows = list(filter(is_used, body))
    if not rows:
        raise InputError(f"{grid.name} has a header and no replications. Add a row for each replication.")
    notes += left_out(grid, range(header), "as a title or setting")
    notes += left_out(grid, sorted(set(body).difference(rows)), "as no replication")
    return rows


def _find_stacks(layout: LongLayout, worded: list[int], named: list[int], file: File) -> None:
    """The columns of words that name a stacked output: by their headings, or by holding a known output."""
    headings = list(map(key, layout.headings))
    value = next((headings.index(it) for it in _VALUE_HEADINGS if it in headings), None)
    cells = {it: {text_of(layout.grid.rows[row][it]) for row in layout.rows} - {""} for it in worded}
    holding = [it for it in worded if any(map(file.holds, cells[it]))]
    headed = [it for it in worded if names_outputs(layout.headings[it])]
    if not holding and not headed and value is not None and named:
        headed = [
            it for it in worded if len(cells[it]) > 1 and SURELY_COUNTING * len(cells[it]) <= len(layout.rows)
        ]
    stacks = [it for it in worded if (it in holding or it in headed) and len(cells[it]) > 1]
    stacks = stacks or holding[:1] or (headed[:1] if value is not None else [])
    layout.stacks = stacks
    for column in (*holding, *stacks):  # The fewest that will do give the plainest names.
        if len(set(zip(*map(layout.labels, stacks), strict=True))) == len(cells[column]):
            layout.stacks = [column]
            break
    layout.value = value if stacks else None


def _factors(layout: LongLayout, columns: list[int], file: File) -> list[int]:
    """The columns that tell apart designs without a name of their own."""
    known = [*layout.designs, *layout.stacks]
    if not columns or (layout.run is not None and layout.designs and layout.tell_rows_apart(known)):
        return []
    if layout.run is None or layout.tell_rows_apart(known):
        # No run is shared, so the factors are the leading columns whose levels each come several times.
        factors: list[int] = []
        for column in () if layout.designs else columns[:-1]:
            keys = zip(*map(layout.labels, [*factors, column, *layout.stacks]), strict=True)
            if min(Counter(keys).values()) < SURELY_COUNTING:
                break
            factors.append(column)
        return factors
    runs = layout.labels(layout.run)
    first_runs = list(dict.fromkeys(runs))[:SURELY_COUNTING]

    def is_factor(column: int) -> bool:
        """Each replication meets the same levels."""
        if layout.grid.rows[layout.rows[0]][column] is None:
            return False
        levels: dict[str, Counter[str]] = {run: Counter() for run in first_runs}
        for run, label in zip(runs, layout.labels(column), strict=True):
            if run in levels:
                levels[run][label] += 1
        return len(levels) > 1 and all(it == levels[first_runs[0]] for it in levels.values())

    leading = [it for it in columns if it < layout.run and not file.holds(layout.heading(it))]
    steady = sorted(filter(is_factor, columns), key=lambda it: file.holds(layout.heading(it)))
    if leading and set(leading) <= set(steady) and layout.tell_rows_apart([*known, *leading]):
        return leading
    for size in range(1, len(steady) + 1):
        if layout.tell_rows_apart([*known, *steady[:size]]):
            return steady[:size]
    return leading if not layout.designs and layout.tell_rows_apart([*known, *leading]) else []
