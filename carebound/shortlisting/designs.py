"""The optional table that says what each design is."""

from dataclasses import replace

from carebound.shortlisting.replications import (
    File,
    Replications,
    is_text,
    names_designs,
    refuse_uneven_rows,
    table_rows,
    unused,
)
from carebound.tables import Grid, text_of
from carebound.words import counted
from engine.errors import InputError


def with_designs(replications: Replications, file: File) -> Replications:
    """Rows are matched to designs by a Design column, by its name or number; or else in order."""
    grid = file.grid()
    notes = [f"{grid.name}: {note}" for note in grid.notes]
    header, *rows = table_rows(grid, notes)
    refuse_uneven_rows(grid, [header, *rows])
    headings = grid.rows[header]
    if not any(map(is_text, headings)):
        raise InputError(f"{grid.place(header)}: the table of designs needs a header that names its columns.")
    labelled = next((column for column, cell in enumerate(headings) if names_designs(cell)), None)
    matched = None if labelled is None else _matched(grid, rows, labelled, replications.designs)
    if matched is None:
        if len(rows) != len(replications.designs):
            raise InputError(
                f"{grid.name} has {counted(len(rows), 'row')} under its header, but the replications are of "
                f"{counted(len(replications.designs), 'design')}. Give a row for each design."
            )
        notes.append(f"{grid.name}: its rows were matched to the designs in order.")
    details: dict[str, list[str]] = {}
    for column, heading in enumerate(headings):
        if heading is not None and not (matched and column == labelled):
            name = unused(text_of(heading), details)
            details[name] = [text_of(grid.rows[row][column]) for row in matched or rows]
    return replace(replications, details=details, notes=replications.notes + notes)


def _matched(grid: Grid, rows: list[int], column: int, designs: list[str]) -> list[int] | None:
    """Each design's row. None if the column neither names nor numbers the designs."""
    by_label: dict[str, int] = {}
    for row in rows:
        label = text_of(grid.rows[row][column])
        if by_label.setdefault(label, row) != row:
            raise InputError(
                f"{grid.place(row, column)}: this design is also on {grid.line(by_label[label])}. Remove one."
            )
    numbers = [[str(first + place) for place in range(len(designs))] for first in (0, 1)]
    for labels in (designs, *numbers):
        if all(label in by_label for label in labels):
            return [by_label[label] for label in labels]
    if any(label in by_label for label in designs):
        lacking = next(label for label in designs if label not in by_label)
        raise InputError(f"{grid.name} has no row for the design “{lacking}”. Add one.")
    return None
