"""Which rows of a wide table are replications, and which way the replications go."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from carebound.shortlisting.headings import names_designs, names_outputs, names_seeds, run_number, run_rank
from carebound.shortlisting.replications import File
from carebound.shortlisting.rows import SAMPLED, filled, is_figures, left_out
from carebound.tables import Ambiguous, Cell, Grid, is_number, is_text, text_of
from carebound.tables.grid import quoted
from carebound.tables.layout import SPARE_ROWS
from carebound.tables.summaries import Label, at_the_ends, label_of, match
from carebound.words import listing
from engine.space import Array

#: This many cells that count upwards in ones are labels, not results.
SURELY_COUNTING = 5
#: The most unlabelled summaries looked for, above the replications and below them.
_MOST_ABOVE, _MOST_BELOW = 8, 12
_LABEL_COLUMNS = 4
_WORTH_A_NOTE = 0.01


@dataclass(frozen=True)
class Count:
    """A column whose labels number the replications."""

    column: int
    #: What comes before each number, such as "run".
    word: str
    #: Whether a heading or the word says that these are replications.
    is_named: bool


def find_count(grid: Grid) -> Count | None:
    """The column that is headed as the replications' numbers, or else a leading one that counts up."""
    top = grid.rows[: 2 * SPARE_ROWS]
    found = []
    width = len(top[0])
    for column in {*range(min(width, SAMPLED)), width - 1} if width > 1 else ():
        cells = [row[column] for row in top]
        labels = [it for cell in cells if (it := run_number(cell))]
        if not labels:
            continue
        word = Counter(word for word, _ in labels).most_common(1)[0][0]
        numbers = [number for it, number in labels if it == word]
        steps = sum(later == earlier + 1 for earlier, later in pairwise(numbers))
        # A title's "Replications, 10" heads nothing: the labels must follow, and fill the rows that do.
        headed = [
            (run_rank(cell) or 0.5 * names_seeds(cell), row) for row, cell in enumerate(cells[:SPARE_ROWS])
        ]
        rank = max(
            (rank for rank, row in headed if rank and _mostly_labelled(top[row + 1 :], column)), default=0
        )
        rank = rank or (run_rank(word) if len(numbers) > 1 else 0)
        counts = steps >= (1 if word else SURELY_COUNTING - 1) and steps >= 0.7 * (len(numbers) - 1)
        leads = column < _LABEL_COLUMNS and not any(is_number(it) for it in top[len(top) // 2][:column])
        if (rank and (steps or len(set(numbers)) == len(numbers))) or (counts and leads):
            found.append((rank >= 1, counts, rank, -column, Count(column, word, bool(rank))))
    return max(found, key=lambda it: it[:4])[4] if found else None


def _mostly_labelled(rows: list[list[Cell]], column: int) -> bool:
    numbers = [row[column] for row in rows if is_number(row[column]) or run_number(row[column])]
    return 2 * sum(run_number(cell) is not None for cell in numbers) > len(numbers)


def runs_go_across(grid: Grid, file: File) -> bool:
    """Whether each column is a replication. Raises `Ambiguous` if the rows have names that do not tell."""
    down = find_count(grid)
    if down and down.is_named:
        return False
    top = grid.rows[:SPARE_ROWS]
    for cells in top:
        if sum(bool(it and run_rank(it[0])) for it in map(run_number, cells[:SAMPLED])) > 1:
            return True
    body = [cells for cells in top if sum(map(is_number, cells[:SAMPLED])) > 1]
    side = [cells[0] for cells in body if is_text(cells[0]) and label_of(cells[0]) < Label.STATISTIC]
    corners = [cells for cells in top if filled(cells) > 1 and cells not in body[1:] and is_text(cells[0])]
    if down and not down.word:
        # Under "Design", 1, 2, 3 down the side could count either.
        if not any(names_designs(cells[down.column]) for cells in corners):
            return False
        side = [cells[down.column] for cells in body[1:]]
    elif 2 * len(side) <= len(body):
        return False
    if any(run_rank(cells[0]) for cells in corners):
        return bool(find_count(grid.turned()))
    if file.runs:
        return file.runs == "across"
    headed = any(not is_figures(cells) and filled(cells) == filled(body[-1]) for cells in top)
    named = any(names_designs(cells[0]) or names_outputs(cells[0]) for cells in corners)
    if any(file.holds(text_of(cell)) for cell in side):
        return True
    if not headed and (names_designs(down.word if down else None) or (named and not down)):
        return True
    raise Ambiguous(
        f"{grid.name}: its rows are called {listing(list(map(quoted, side)), most=5)}, which may not be "
        "replications. Are the replications its rows, or do they go across? If its rows are the outputs of "
        "one design, give a file for each design.",
        "runs",
        {"Each row is a replication": "down", "Each column is a replication": "across"},
    )


def counted_rows(grid: Grid, count: Count, file: File, notes: list[str]) -> list[int]:
    """The rows that keep the count, in its order."""
    labels = (run_number(row[count.column]) for row in grid.rows)
    numbers = {row: it[1] for row, it in enumerate(labels) if it and it[0] == count.word}
    rows = list(numbers)
    # A year in a title, or a numbered footnote, is no run.
    while (
        len(rows) > 1 and not _has_results(grid, rows[0], count) and numbers[rows[0]] + 1 != numbers[rows[1]]
    ):
        del rows[0]
    while len(rows) > 1 and not _has_results(grid, rows[-1], count) and filled(grid.rows[rows[-1]]) > 1:
        rows.pop()
    # Nor is a header that numbers its columns from 0, over runs that do too.
    if len(rows) > 2 and numbers[rows[0]] == numbers[rows[1]] == numbers[rows[2]] - 1:
        del rows[0]
    rising = sum(numbers[later] == numbers[earlier] + 1 for earlier, later in pairwise(rows))
    if 2 * rising < len(rows) - 1 or len(set(map(numbers.get, rows))) == len(rows):
        return _without_strays(grid, rows, numbers, count, file, notes)
    for at in range(1, len(rows)):
        if numbers[rows[at]] <= numbers[rows[at - 1]]:
            if len(rows) - at < SURELY_COUNTING:
                return rows[:at]
            doubt = (
                f"{grid.place(rows[at])}: the count of replications starts again. Is this more of the same "
                "output? If it is another output, give it a sheet or a file of its own."
            )
            if not file.keeps(grid.line(rows[at]), doubt, "These are further replications"):
                return rows[:at]
    return rows


def _has_results(grid: Grid, row: int, count: Count) -> bool:
    return any(is_number(cell) for at, cell in enumerate(grid.rows[row]) if at != count.column)


def _without_strays(
    grid: Grid, rows: list[int], numbers: dict[int, int], count: Count, file: File, notes: list[str]
) -> list[int]:
    """A total of the whole table is labelled 55 under runs 1 to 10. A run that failed leaves a small gap."""
    steps = [numbers[later] - numbers[earlier] for earlier, later in pairwise(rows)]
    if 2 * steps.count(1) < len(steps):
        is_shuffled = max(map(numbers.__getitem__, rows)) <= 2 * len(rows)
        return sorted(rows, key=numbers.__getitem__) if is_shuffled else rows
    leaps = len(steps) > 2 and steps[-1] > SURELY_COUNTING and steps[-2] == 1
    if leaps and not file.told_to_keep(grid.line(rows[-1])):
        return rows[:-1]
    if gaps := [row for row, step in zip(rows[1:], steps, strict=True) if step > 1]:
        notes.append(
            f"{grid.place(gaps[0], count.column)}: the count skips a number. The rows were all used."
        )
    return sorted(rows, key=numbers.__getitem__)


def without_unlabelled_summaries(
    grid: Grid, rows: list[int], values: Array, file: File, notes: list[str]
) -> list[int]:
    """The places in `rows` that are left when those at either end that summarise the rest are gone."""
    values = np.asfortranarray(values[:, :: -(-values.shape[1] // SAMPLED)])
    found = at_the_ends(values, before=_MOST_ABOVE, after=_MOST_BELOW, fewest=SURELY_COUNTING)
    gone = []
    for at, equals in sorted(found.items()):
        line = grid.line(rows[at])
        doubt = f"{grid.place(rows[at])} lies beyond a summary of the other rows. Is it a replication?"
        if not (file.told_to_keep(line) if equals else file.keeps(line, doubt, "It is a replication")):
            gone.append(at)
    notes += left_out(grid, [rows[at] for at in gone], "as the total, mean or spread of the other rows")
    if not found and (equals := match(values[-1], values[:-1])) and equals.luck < _WORTH_A_NOTE:
        notes.append(f"{grid.place(rows[-1])} equals the {equals.statistic} of the other rows. It was kept.")
    return np.setdiff1d(np.arange(len(rows)), gone).tolist()


def without_settings(grid: Grid, rows: list[int], values: Array, file: File, notes: list[str]) -> list[int]:
    """The places in `rows` that are left without first rows of whole numbers, over rows that are not."""
    whole = (np.nan_to_num(values[:SPARE_ROWS]) % 1 == 0).all(axis=1)
    first = int(np.argmin(whole))
    stands_out = first and len(whole) - first >= SURELY_COUNTING and not whole[first:].any()
    if stands_out and values.shape[1] > 1 and values[:first].all():
        doubt = f"{grid.place(rows[0])} has only whole numbers, unlike the rows below. Is it a replication?"
        if not file.keeps(grid.line(rows[0]), doubt, "It is a replication"):
            notes += left_out(grid, rows[:first], "as settings")
            return list(range(first, len(rows)))
    return list(range(len(rows)))
