"""From files to replications: which sheets hold results, and whether a name is a design's or an output's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, Literal

from carebound.shortlisting.headings import by_factors, names_designs, names_outputs
from carebound.shortlisting.long_layout import is_long
from carebound.shortlisting.long_table import read_long_table
from carebound.shortlisting.matrices import Matrix, from_array, padded, stacked, together
from carebound.shortlisting.names import distinctive
from carebound.shortlisting.replications import File, Replications
from carebound.shortlisting.rows import SAMPLED, filled, left_out, titled_tables, with_row_names_headed
from carebound.shortlisting.runs import SURELY_COUNTING, find_count, runs_go_across
from carebound.shortlisting.wide import Level, Wide, read_wide
from carebound.tables import Ambiguous, Grid, is_number, is_text
from carebound.tables.layout import SPARE_ROWS, key
from carebound.tables.reading import empty
from carebound.words import listing
from engine.errors import InputError

#: What a file or a sheet stands for, where its headings do not say.
Each = Literal["output", "design"]


def read_matrices(sources: Mapping[str, Any], keep: Mapping[str, bool] | None = None) -> Replications:
    """Each output's source is a `File`, a data frame, or anything that makes a two-dimensional array."""
    matrices: list[Matrix] = []
    for output, source in sources.items():
        known = next((matrix.labels for matrix in matrices if matrix.labels), None)
        if not isinstance(source, File) and hasattr(source, "to_csv") and hasattr(source, "columns"):
            source = _frame_as_file(source, output, keep or {})
        matrix = _one_output(source, known) if isinstance(source, File) else from_array(source, output)
        matrices.append(replace(matrix, output=output))
    return together(matrices)


def read_tables(files: Sequence[File], each: Each = "design") -> Replications:
    """All the outputs and designs in these files."""
    if not files:
        raise InputError("Give at least one table.")
    notes: list[str] = []
    sheets = [(file, grid) for file in files for grid in _sheets_of_results(file, notes)]
    stems = [PurePath(file.name).stem for file, _ in sheets]
    if each == "output":
        stems = [(stem[:1].upper() + stem[1:]).replace("_", " ") for stem in stems]
    elif not any(map(is_number, short := distinctive(stems))) and not any(map(files[0].holds, stems)):
        stems = short
    titles = [grid.sheet or stem for (_, grid), stem in zip(sheets, stems, strict=True)]
    if len(files) == len(sheets) > 1 and len(set(titles)) < len(titles):
        titles = stems
    parts: dict[str, list[Matrix]] = {}
    known = None
    for (file, grid), title in zip(sheets, titles, strict=True):
        stands_for: Each = "output" if any(map(file.holds, titles)) else each
        for matrix in _matrices(grid, file, title, stands_for, known):
            parts.setdefault(key(matrix.output) or matrix.output, []).append(matrix)
            known = known or matrix.labels
    matrices = list(map(stacked, parts.values()))
    # An output that only some designs have is no reason to refuse the others.
    most = max(len(matrix.values) for matrix in matrices)
    for matrix in [it for it in matrices if len(it.values) < most and each == "design"]:
        if not files[0].holds(matrix.output):
            notes.append(f"The output “{matrix.output}” was not used, since some designs lack it.")
            matrices.remove(matrix)
    if each == "design" and all(len(it) > 1 for it in parts.values()):
        matrices = [padded(matrix, max(it.values.shape[1] for it in matrices)) for matrix in matrices]
    if any(map(files[0].holds, (matrix.output for matrix in matrices))):
        matrices = [it if files[0].holds(it.output) else replace(it, place=None) for it in matrices]
    read = together(matrices)
    return replace(read, notes=notes + read.notes)


def _frame_as_file(frame: Any, name: str, keep: Mapping[str, bool]) -> Any:
    """A frame with named columns is judged as its file would be, since it may have an index or totals."""
    if not all(isinstance(label, str) for label in frame.columns) or frame.empty:
        return frame
    has_labels = frame.index.nlevels == 1 and any(isinstance(label, str) for label in frame.index)
    text = frame.to_csv(index=has_labels, na_rep="NA")
    return File(name, text.encode(), decimal=".", header=True, runs="down", keep=keep)


def _one_output(file: File, known: list[str] | None) -> Matrix:
    """The output that the file is known to hold, or else its first sheet's."""
    notes: list[str] = []
    sheets = _sheets_of_results(file, notes)
    stem = PurePath(file.name).stem
    grid = max(sheets, key=lambda it: (file.holds(it.sheet), key(it.sheet) == key(stem)))
    if len(sheets) > 1 and not file.outputs:
        others = [it.sheet for it in sheets if it is not grid]
        notes.append(
            f"{file.name}: only the sheet “{grid.sheet}” was read, not {_listed(others)}. "
            f"To choose one, write {file.name}:{others[0]}."
        )
    matrices = _matrices(grid, file, grid.sheet or stem, "output", known)
    outputs = [matrix.output for matrix in matrices]
    wanted = [it for it in matrices if file.holds(it.output) or file.holds(grid.sheet) or not file.outputs]
    if len(wanted) != 1:
        outputs = [it.sheet for it in sheets] if len(sheets) > 1 else outputs
        raise InputError(f"{file.name} holds {_listed(outputs)}. Choose one, as in {file.name}:{outputs[0]}.")
    return replace(wanted[0], notes=notes + wanted[0].notes)


def _sheets_of_results(file: File, notes: list[str]) -> list[Grid]:
    """The sheets that hold replications, and not notes, settings or summaries. Failing any, the fullest."""
    sheets = [table for grid in file.sheets() for table in titled_tables(with_row_names_headed(grid))]
    if not sheets:
        raise empty(file.name)
    if len(sheets) == 1:
        return sheets
    used = [grid for grid in sheets if _holds_results(grid)] or [max(sheets, key=lambda it: len(it.rows))]
    if others := [grid.sheet for grid in sheets if not any(grid is it for it in used)]:
        notes.append(f"{file.name}: sheets without replications were left out: {_listed(others)}.")
    return used


def _holds_results(grid: Grid) -> bool:
    top = grid.part(list(range(min(len(grid.rows), 2 * SPARE_ROWS))))
    if any(count and count.is_named for count in map(find_count, (top, top.turned()))) or is_long(grid):
        return True
    if names_designs(grid.sheet) or any(names_designs(row[0]) for row in top.rows):
        return False
    figures = [row for row in top.rows if sum(map(is_number, row[:SAMPLED])) > 1]
    if sum(not any(map(is_text, row[:SAMPLED])) for row in figures) >= SURELY_COUNTING:
        return True
    return sum(sum(map(is_number, row[:SAMPLED])) >= SURELY_COUNTING for row in figures) > 1


def _matrices(grid: Grid, file: File, title: str, each: Each, known: list[str] | None) -> list[Matrix]:
    """A matrix for each output in one sheet."""
    if is_long(grid):
        long = read_long_table(grid, file, title)
        return [
            Matrix(long.origins[name], name, values, long.designs, long.notes, None, long.details)
            for name, values in long.outputs.items()
        ]
    notes = []
    if runs_go_across(grid, file):
        remarks = [row for row, cells in enumerate(grid.rows) if filled(cells) == 1]
        notes = left_out(grid, remarks, "as a title or remark")
        grid = grid.part([row for row, cells in enumerate(grid.rows) if filled(cells) > 1]).turned()
        grid = replace(grid, notes=[*grid.notes, "Each column was read as a replication."])
    wide = read_wide(grid, file, known, outputs_only=each == "design")
    if not wide.levels and each == "design":
        raise InputError(f"{grid.name} has no header that names its outputs. Add one.")
    naming = _output_levels(wide, file, each)
    designs = _labels([level for level in wide.levels if level not in naming])
    outputs = _labels(naming) or [title] * len(wide.columns)
    matrices = []
    for output in dict.fromkeys(outputs):
        places = [at for at, name in enumerate(outputs) if name == output]

        def place(design: int, run: int, places: list[int] = places) -> str:
            if run >= len(wide.rows):
                return f"{grid.name}, run {run + 1}"
            return grid.place(wide.rows[run], wide.columns[places[design]])

        labels = [designs[at] for at in places] if designs else [title] if naming else None
        details = {it.title: [it.labels[at] for at in places] for it in wide.settings}
        matrices.append(
            Matrix(grid.name, output, wide.values[places], labels, notes + wide.notes, place, details)
        )
    return matrices


def _output_levels(wide: Wide, file: File, each: Each) -> list[Level]:
    """The rows of headings that name outputs. The others name designs."""
    levels = wide.levels
    if len(levels) > 1 and any(map(file.holds, _labels(levels))):
        return levels
    if holding := [it for it in levels if any(map(file.holds, it.labels)) or names_outputs(it.title)]:
        return holding
    if any(names_designs(level.title) for level in levels):
        return [it for it in levels if not names_designs(it.title) and it not in wide.settings]
    worded = [level for level in levels if level not in wide.settings]
    if len(worded) < 2 or each == "design":
        return worded if each == "design" else []
    if file.outputs:
        return []
    choices = {_listed(list(dict.fromkeys(level.labels))): (level.labels[0],) for level in worded}
    raise Ambiguous(
        f"{wide.grid.name} has more than one row of headings. Which are the outputs? Choose one, as in "
        f"{file.name}:{worded[0].labels[0]}. If each column is a design, name them in one row.",
        "outputs",
        choices | {"None: each column is a design": (PurePath(file.name).stem,)},
    )


def _labels(levels: list[Level]) -> list[str]:
    """One name for each column. Levels that are numbers need their titles: Beds 44."""
    columns = [
        by_factors({it.title: it.labels}) if len(levels) > 1 and is_number(it.labels[0]) else it.labels
        for it in levels
    ]
    return [", ".join(labels) for labels in zip(*columns, strict=True)]


def _listed(names: list[str]) -> str:
    return listing([f"“{name}”" for name in names])
