"""A shortlist's designs as tables, to show and to take away."""

from collections.abc import Iterable
from typing import Any

from carebound.shortlisting.replications import Replications, unused
from carebound.shortlisting.selection import ENOUGH_REPLICATIONS, FileShortlist
from carebound.tables import write_csv

Columns = dict[str, list[Any]]


def described(data: Replications, result: FileShortlist, numbers: Iterable[int]) -> Columns:
    """These designs, with what they are and their means."""
    places = [number - 1 for number in numbers]
    columns = _identified(data, places)
    for name, means in result.means.items():
        columns[unused(name, columns)] = means[places].tolist()
    columns[unused("Replications", columns)] = result.replications[places].tolist()
    return columns


def every_design(data: Replications, result: FileShortlist) -> Columns:
    """All designs and what became of each, those that went furthest first."""
    to_run, final = set(result.to_run), set(result.final)
    order = list(
        dict.fromkeys(
            [
                *result.final,
                *result.to_run,
                *result.shortlist,
                *result.feasible,
                *range(1, len(result.names) + 1),
            ]
        )
    )

    def outcome(number: int) -> str:
        if number in to_run:
            return "Needs more replications"
        return result.reasons[number - 1] or (
            "On the shortlist" if number in final and not to_run else "Still standing"
        )

    columns = described(data, result, order)
    return {
        "Design": columns.pop("Design"),
        unused("Outcome", columns): [outcome(number) for number in order],
        **columns,
    }


def runs_needed(data: Replications, result: FileShortlist) -> Columns:
    columns = _identified(data, [number - 1 for number in sorted(result.to_run)])
    for heading, number in (
        ("From replication", result.first_stage + 1),
        ("To replication", ENOUGH_REPLICATIONS),
    ):
        columns[unused(heading, columns)] = [number] * len(result.to_run)
    return columns


def table_to_fill_in(data: Replications, result: FileShortlist) -> bytes:
    """The replications so far as one long table, followed by an empty row for each that is needed."""
    rows: list[list[Any]] = []
    for place, name in enumerate(data.designs):
        runs = zip(
            *(values[place, : data.lengths[place]].tolist() for values in data.outputs.values()), strict=True
        )
        rows.extend([name, number, *run] for number, run in enumerate(runs, start=1))
    for design in sorted(result.to_run):
        numbers = range(result.first_stage + 1, ENOUGH_REPLICATIONS + 1)
        rows.extend([data.designs[design - 1], number, *[None] * len(data.outputs)] for number in numbers)
    return write_csv(["Design", "Replication", *data.outputs], rows)


def as_csv(columns: Columns) -> bytes:
    return write_csv(list(columns), zip(*columns.values(), strict=True))


def _identified(data: Replications, places: list[int]) -> Columns:
    columns: Columns = {"Design": _typed([data.designs[place] for place in places])}
    for heading, cells in data.details.items():
        columns[unused(heading, columns)] = _typed([cells[place] for place in places])
    return columns


def _typed(cells: list[str]) -> list[Any]:
    """Whole numbers as numbers, so that a table sorts them rightly. 007 stays text."""
    plain = all(
        cell.isascii() and cell.isdigit() and len(cell) < 16 and cell == str(int(cell)) for cell in cells
    )
    return [int(cell) if plain else cell for cell in cells]
