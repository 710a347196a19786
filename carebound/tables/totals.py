"""Totals and subtotals among the rows of a declared table, by the rule in `summaries`."""

import numpy as np

from carebound.tables.grid import Grid, quoted, text_of
from carebound.tables.numbers import is_text, rough_number
from carebound.tables.summaries import Label, Match, label_of, match
from engine.space import Array

#: Other statistics of a few rows are too often equal to one of them.
_TELLING = ("total", "mean", "spread")


def without_totals(
    grid: Grid, rows: list[int], numeric: list[int], name: int | None, notes: list[str]
) -> list[int]:
    """The rows that are no summary of others. `name` is the column that names each row, if one does."""
    if len(rows) < 2:
        return rows
    cells = [grid.rows[row] for row in rows]
    titles = [
        row[name] if name is not None and row[name] else next(filter(is_text, row), None) for row in cells
    ]
    nameless = [name is not None and row[name] is None for row in cells]
    labels = list(map(label_of, titles))
    suspects = [at for at in range(len(rows)) if labels[at] or nameless[at]]
    ends = {0, len(rows) - 1}
    mark = "," if grid.delimiter == ";" else "."
    values = np.array([[rough_number(row[column], mark) for column in numeric] for row in cells])

    skipped: set[int] = set()
    for at in sorted({*suspects, *ends}):
        says_total = "total" in text_of(titles[at]).casefold()
        found = _match(values, at, suspects, 1 if says_total or labels[at] == Label.SURE else 2)
        about = f"{quoted(titles[at]) if titles[at] else 'The row'} on {grid.line(rows[at])}"
        at_an_end = set(range(at)) <= skipped or all(labels[later] for later in range(at + 1, len(rows)))
        # All Saints may well have an average number of visits.
        by_luck = found and found.statistic != "total" and labels[at] == Label.HINT and not at_an_end
        if found and (labels[at] or nameless[at]) and not by_luck:
            notes.append(f"{about} was skipped, as the {found.statistic} of other rows.")
            skipped.add(at)
        elif labels[at] == Label.SURE and at_an_end:
            notes.append(f"{about} was skipped, as a summary of other rows.")
            skipped.add(at)
        elif found and found.statistic == "total" and len(rows) > 2:
            notes.append(f"{about} equals the total of the other rows. It was kept: remove it if it is one.")
        elif labels[at] >= Label.STATISTIC or says_total:
            notes.append(f"{about} was kept, since it does not add up as a summary. Remove it if it is one.")
    return [row for at, row in enumerate(rows) if at not in skipped]


def _match(values: Array, at: int, suspects: list[int], fewest: int) -> Match | None:
    """What a row equals: a statistic of all the plain rows, or of the group just above or below it."""
    plain = np.setdiff1d(np.arange(len(values)), [*suspects, at])
    groups = [plain]
    if at in suspects:
        before = max((other for other in suspects if other < at), default=-1)
        after = min((other for other in suspects if other > at), default=len(values))
        groups += [np.arange(before + 1, at), np.arange(at + 1, after)]
    for group in groups:
        found = match(values[at], values[group], every_cell=False) if len(group) >= fewest else None
        if found and found.statistic in _TELLING:
            return found
    return None
