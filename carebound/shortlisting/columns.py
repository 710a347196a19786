"""Which columns of a wide table hold results: not its indexes, seeds, remarks or summaries."""

import numpy as np

from carebound.shortlisting.headings import names_index, names_seeds, run_rank
from carebound.shortlisting.replications import File
from carebound.shortlisting.runs import SURELY_COUNTING, Count
from carebound.tables import Cell, Grid, is_missing, is_number, text_of
from carebound.tables.grid import quoted
from carebound.tables.layout import SPARE_ROWS
from carebound.tables.numbers import rough_number
from carebound.tables.summaries import Label, Match, at_the_ends, label_of, match
from engine.errors import InputError
from engine.space import Array

#: Whole numbers this many times the size of every result look like seeds.
_SEED_SIZE = 100


def result_columns(
    grid: Grid,
    rows: list[int],
    header: list[Cell] | None,
    count: Count | None,
    file: File,
    notes: list[str],
    *,
    outputs_only: bool,
) -> list[int]:
    """The columns of results, with a note on each of the others."""
    sample = [grid.rows[row] for row in rows[:SPARE_ROWS]]
    headings = header or [None] * len(sample[0])
    values = np.array([[rough_number(cell) for cell in row] for row in sample[: 2 * SURELY_COUNTING]]).T
    columns: list[int] = []
    for column, heading in enumerate(headings):
        given = [row[column] for row in sample if not is_missing(row[column])]
        name, about = _name(grid, column, heading)
        told = True if heading is not None and file.holds(name) else file.told_to_keep(name)
        steps = set(np.diff(values[column]).tolist()) if len(sample) >= SURELY_COUNTING else set()
        is_whole = len(given) >= SURELY_COUNTING and not (values[column] % 1).any()
        is_numbering = header is not None and is_whole and len(set(given)) == len(given)
        counts = is_whole and steps == {1} and values[column][0] in (0, 1)
        if count and column == count.column:
            reason = "numbers the replications"
        elif told is not None:
            reason = "" if told else "was to be skipped"
        elif run_rank(heading) or names_seeds(heading):
            reason = "holds the replications' names or seeds"
        elif given and not any(map(is_number, given)):
            reason = "has no numbers"
        elif not given and heading is None and (header or not columns or np.isnan(values[column:]).all()):
            continue
        elif (counts and not columns) or (is_numbering and names_index(heading) and (heading or not columns)):
            reason = "is an index"
        elif not outputs_only and (
            counts or (is_whole and _is_like_seeds(column, given, steps, values, not columns))
        ):
            doubt = f"{about} looks like an index or seeds. Does it hold results?"
            reason = "" if file.keeps(name, doubt, "It holds results") else "is an index"
        else:
            reason = ""
        if reason:
            notes.append(f"{about} {reason}, and was left out.")
        else:
            columns.append(column)
    if not columns:
        raise InputError(f"{grid.name} has no column of results. Give a column for each design.")
    return columns


def _is_like_seeds(column: int, given: list[Cell], steps: set[float], values: Array, leads: bool) -> bool:
    """Whole numbers that never repeat, and dwarf the rest, or lead it and rise evenly or alone are whole."""
    if len(values) < 3 or len(set(given)) < len(given):
        return False
    sizes = np.nan_to_num(np.abs(values)).mean(axis=1)
    alone = (np.nan_to_num(values[column + 1 :]) % 1).any(axis=1).all()
    dwarfs = sizes[column] > max(1_000, _SEED_SIZE * np.delete(sizes, column).max())
    return bool(dwarfs or (leads and (alone or (len(steps) == 1 and steps != {1}))))


def without_summary_columns(
    grid: Grid, columns: list[int], header: list[Cell] | None, values: Array, file: File, notes: list[str]
) -> list[int]:
    """The places in `columns` of those that do not summarise the others. `values` is [columns, runs]."""
    headings = [header[column] if header else None for column in columns]
    if any(file.holds(text_of(heading)) for heading in headings):  # Outputs may well add up.
        return list(range(len(columns)))
    labels = list(map(label_of, headings))
    plain = [
        at for at, label in enumerate(labels) if label < Label.STATISTIC and (headings[at] or not header)
    ]
    if not plain:
        return list(range(len(columns)))
    values = values[:, :: -(-values.shape[1] // SPARE_ROWS)]
    found, beyond = _matches(values, plain, labels)
    varies = np.nanmax(values, axis=1, initial=-np.inf) > np.nanmin(values, axis=1, initial=np.inf)
    # Run length and warm-up come before the results, and are the same in every run.
    settings = int(np.argmax(varies)) if header and len(values[0]) >= SURELY_COUNTING else 0
    kept = []
    for at, column in enumerate(columns):
        name, about = _name(grid, column, headings[at])
        at_an_end = not plain[0] < at < plain[-1]
        equals = found.get(at)
        if file.told_to_keep(name):
            kept.append(at)
        elif equals and (labels[at] or at not in plain or at in beyond):
            notes.append(f"{about} is the {equals.statistic} of the other columns, and was left out.")
        elif labels[at] == Label.SURE and at_an_end and len(plain) > 1:
            notes.append(f"{about} summarises the other columns, and was left out.")
        else:
            if labels[at] == Label.SURE or at in beyond or (at_an_end and at not in plain and len(plain) > 1):
                file.keeps(name, f"{about} may be a summary of the other columns. Is it?", "It is a design")
            elif at < settings and varies[settings:].all() and values[at, 0] > 0:
                file.keeps(name, f"{about} is the same in every run. Is it a setting?", "It is a design")
            elif equals:
                notes.append(f"{about} equals the {equals.statistic} of the others. It was kept as a design.")
            kept.append(at)
    return kept


def _matches(values: Array, plain: list[int], labels: list[Label]) -> tuple[dict[int, Match], list[int]]:
    """The columns that equal a statistic of the plain ones, and plain ones that follow all the designs."""
    last = at_the_ends(values[plain], before=0, after=SURELY_COUNTING, fewest=2)
    last = last if any(it and _is_new(it) for it in last.values()) else {}
    beyond = [plain[place] for place in last]
    found = {plain[place]: it for place, it in last.items() if it}
    designs = [at for at in plain if at not in beyond]
    groups = [designs, [at for at in designs if not labels[at]]]
    for at in range(len(values)):
        if at not in plain or (at in designs and len(designs) <= SPARE_ROWS):
            for group in groups:
                others = [other for other in group if other != at]
                equals = match(values[at], values[others]) if len(others) > 1 else None
                if equals and (at not in plain or (equals.beyond_luck and _is_new(equals))):
                    found[at] = equals
    return found, beyond


def _is_new(found: Match) -> bool:
    """A design that merely ties with another equals their minimum, maximum or median."""
    return found.statistic not in ("minimum", "maximum", "median", "count")


def _name(grid: Grid, column: int, heading: Cell) -> tuple[str, str]:
    """What the user calls a column, and how a sentence begins with it."""
    about = f"{grid.name}, {grid.column(column)}"
    return (
        (grid.column(column), about)
        if heading is None
        else (text_of(heading), f"{about} ({quoted(heading)})")
    )
