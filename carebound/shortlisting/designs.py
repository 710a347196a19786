"""The optional table that says what each design is."""

from dataclasses import replace

from carebound.shortlisting.headings import by_factors, names_designs
from carebound.shortlisting.names import are_only_numbers, same_names
from carebound.shortlisting.replications import File, Replications, unused
from carebound.shortlisting.rows import filled, header_row, refuse_uneven_rows
from carebound.tables import Grid, is_text, text_of
from carebound.tables.layout import key
from carebound.tables.reading import chosen, empty
from carebound.tables.totals import without_totals
from carebound.words import counted
from engine.errors import InputError


def with_designs(replications: Replications, file: File) -> Replications:
    """Rows are matched to designs by name, factors or number. Only where neither has names, in order."""
    grid = _sheet(file)
    designs, header = replications.designs, header_row(grid)
    headings = grid.rows[header]
    if not any(map(is_text, headings)):
        raise InputError(f"{grid.place(header)}: the table of designs needs a header that names its columns.")
    notes = list(grid.notes)
    rows = [row for row in range(header + 1, len(grid.rows)) if grid.rows[row] != headings]
    while rows and filled(grid.rows[rows[-1]]) == 1 < filled(headings) and len(rows) > len(designs):
        notes.append(f"The remark on {grid.line(rows.pop())} was skipped.")
    labelled = _naming_column(grid, header, rows, designs)
    if len(rows) > len(designs) and labelled is None:
        rows = without_totals(grid, rows, list(range(len(headings))), None, notes)
    refuse_uneven_rows(grid, [header, *rows])
    if labelled is None:
        matched = _by_factors(grid, header, rows, replications)
    else:
        matched = _by_name(grid, rows, labelled, designs)
    if matched is None:
        if len(rows) != len(designs):
            raise InputError(
                f"{grid.name} has {counted(len(rows), 'row')} under its header, but the replications are of "
                f"{counted(len(designs), 'design')}. Give a row for each design."
            )
        notes.append("Its rows were matched to the designs in order.")
    details = dict(replications.details)
    for column, heading in enumerate(headings):
        cells = [text_of(grid.rows[row][column]) for row in matched or rows]
        if (
            heading is not None
            and not (matched and column == labelled)
            and details.get(str(heading)) != cells
        ):
            details[unused(text_of(heading), details)] = cells
    notes = [f"{grid.name}: {note}" for note in notes]
    return replace(replications, details=details, notes=replications.notes + notes)


def _sheet(file: File) -> Grid:
    """The sheet whose title names designs, or else the first that is more than a note."""
    sheets = list(file.sheets())
    if not sheets:
        raise empty(file.name)
    return chosen(max(sheets, key=lambda grid: (names_designs(grid.sheet), len(grid.rows[0]) > 1)))


def _naming_column(grid: Grid, header: int, rows: list[int], designs: list[str]) -> int | None:
    """The column that holds most of the designs' names, or else the one that is headed as if it did."""
    columns = range(len(grid.rows[header]))
    headed = [at for at in columns if names_designs(it := grid.rows[header][at]) or key(it) == "name"]
    names = {key(design) for design in designs if is_text(design)}
    held = [len(names & {key(grid.rows[row][column]) for row in rows}) for column in columns]
    return held.index(max(held)) if max(held) else next(iter(headed), None)


def _by_name(grid: Grid, rows: list[int], column: int, designs: list[str]) -> list[int] | None:
    """Each design's row. None if the designs have no names, and the column does not number them."""
    by_label: dict[str, int] = {}
    for row in rows:
        label = text_of(grid.rows[row][column])
        if by_label.setdefault(label, row) != row:
            raise InputError(
                f"{grid.place(row, column)}: this design is also on {grid.line(by_label[label])}. Remove one."
            )
    places = same_names(designs, list(by_label))
    if None not in places:
        return [rows[place] for place in places if place is not None]
    if set(places) == {None}:
        for first in (0, 1):
            numbers = [str(first + place) for place in range(len(designs))]
            if all(number in by_label for number in numbers):
                return [by_label[number] for number in numbers]
        if are_only_numbers(designs):
            return None
    raise InputError(
        f"{grid.name} has no row for the design “{designs[places.index(None)]}”. "
        "Add one, or name the designs alike in both files."
    )


def _by_factors(grid: Grid, header: int, rows: list[int], replications: Replications) -> list[int] | None:
    """Each design's row, if the table has the factors that the designs are named by."""
    headings = list(map(key, grid.rows[header]))
    factors = {name: cells for name, cells in replications.details.items() if key(name) in headings}
    wanted = by_factors(factors)
    if len(set(wanted)) < len(replications.designs):
        return None
    given = by_factors(
        {name: [text_of(grid.rows[row][headings.index(key(name))]) for row in rows] for name in factors}
    )
    if lacking := [name for name in wanted if name not in given]:
        raise InputError(f"{grid.name} has no row for the design with {lacking[0]}. Add one.")
    return [rows[given.index(name)] for name in wanted]
