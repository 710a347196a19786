"""The public function."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from carebound.shortlisting.designs import with_designs
from carebound.shortlisting.replications import File, Replications, unused, without_unit
from carebound.shortlisting.selection import FileShortlist, Limit, select
from carebound.shortlisting.sources import read_matrices, read_tables
from carebound.tables import read_file
from carebound.tables.layout import key
from carebound.words import listing
from engine.errors import InputError
from engine.shortlist.bootcomp import Rules

Limits = Mapping[Any, float] | Iterable[tuple[Any, float]]
FilePath = str | PathLike[str]


def shortlist(
    minimise: Any = None,
    *,
    maximise: Any = None,
    at_least: Limits = (),
    at_most: Limits = (),
    table: FilePath | Sequence[FilePath] | None = None,
    designs: FilePath | None = None,
    first_stage: int | None = None,
    tolerance: float = 0.05,
    seed: int = 0,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    runs: Literal["down", "across"] | None = None,
    keep: Mapping[str, bool] | None = None,
) -> FileShortlist:
    """Shortlist the designs that meet the limits and are within `tolerance` of the best, by BootComp.

    Each output is a matrix of replications by designs: the path of a CSV file or a workbook, or an array.
    "book.xlsx:Wait" picks one of a file's outputs. With `table`, the path of one long table or of a file for
    each design, each output is instead given by its name. Limits are `{output: value}` or
    `[(output, value)]`. Stage 1 uses the first `first_stage` replications: by default, as many as every
    design has. `decimal`, `encoding`, `header`, `runs` and `keep` settle what a file leaves ambiguous.
    """
    if (minimise is None) == (maximise is None):
        raise InputError("Give exactly one goal: an output to minimise, or one to maximise.")
    goal = maximise if minimise is None else minimise
    reading = {"decimal": decimal, "encoding": encoding, "header": header, "runs": runs, "keep": keep or {}}
    request = load(goal, at_least, at_most, table, designs, **reading)
    return request.answer(maximise is not None, first_stage, tolerance, seed)


@dataclass(frozen=True)
class Request:
    data: Replications
    goal: str
    limits: list[Limit]

    def answer(self, maximise: bool, first_stage: int | None, tolerance: float, seed: int) -> FileShortlist:
        settings: dict[str, Any] = {"maximise": maximise, "first_stage": first_stage, "seed": seed}
        return select(self.data, self.goal, self.limits, rules=Rules(tolerance), **settings)


def load(
    goal: Any,
    at_least: Limits,
    at_most: Limits,
    table: FilePath | Sequence[FilePath] | None,
    designs: FilePath | None,
    **reading: Any,
) -> Request:
    """Reads the files that a shortlist is asked of. `reading` holds the options of a `File`."""

    def file(path: FilePath, *outputs: str) -> File:
        return File(Path(path).name, read_file(Path(path)), outputs=outputs, **reading)

    if reading.get("runs") not in (None, "down", "across"):
        raise InputError(f"runs must be 'down' or 'across', not {reading['runs']!r}.")

    lower, upper = _pairs("at_least", at_least), _pairs("at_most", at_most)
    sources = [goal, *(source for source, _ in lower + upper)]
    if table is None:
        matrices: dict[str, Any] = {}
        known: dict[Path | int, str] = {}
        names = []
        for place, source in enumerate(sources):
            identity = Path(source) if isinstance(source, str | PathLike) else id(source)
            if identity not in known and isinstance(identity, Path):
                path, output = split_output(identity)
                known[identity] = name = unused(output or path.stem, matrices)
                matrices[name] = file(path, output) if output else file(path)
            elif identity not in known:
                known[identity] = name = f"output {place}" if place else "goal"
                matrices[name] = source
            names.append(known[identity])
        data = read_matrices(matrices, reading.get("keep"))
    else:
        if not all(isinstance(source, str) for source in sources):
            raise InputError("With a long table, give each output as the name of its column.")
        paths = [table] if isinstance(table, str | PathLike) else list(table)
        data = read_tables([file(path, *sources) for path in paths])
        names = [_column(data, source, listing([Path(path).name for path in paths])) for source in sources]
    limits = [
        Limit(name, value, at_least=place < len(lower))
        for place, (name, (_, value)) in enumerate(zip(names[1:], lower + upper, strict=True))
    ]
    return Request(data if designs is None else with_designs(data, file(designs)), names[0], limits)


def _pairs(name: str, limits: Limits) -> list[tuple[Any, float]]:
    try:
        return [
            (source, value) for source, value in (limits.items() if isinstance(limits, Mapping) else limits)
        ]
    except (TypeError, ValueError):
        raise InputError(f"{name}: give {{output: value}}, or a list of (output, value) pairs.") from None


def split_output(source: Path) -> tuple[Path, str]:
    """The file and the output in book.xlsx:Wait. A plain path has no output."""
    text = str(source)
    with suppress(OSError):  # Reading the file will say what is wrong.
        for at, letter in enumerate(text):
            if letter == ":" and Path(text[:at]).is_file() and not source.is_file():
                return Path(text[:at]), text[at + 1 :]
    return source, ""


def _column(data: Replications, wanted: str, table: str) -> str:
    alike = (
        [wanted] if wanted in data.outputs else [name for name in data.outputs if key(name) == key(wanted)]
    )
    alike = alike or [name for name in data.outputs if key(without_unit(name)) == key(wanted)]
    if len(alike) != 1:
        found = listing([f"“{name}”" for name in data.outputs], most=20)
        raise InputError(f"{table} has no output “{wanted}”. Its outputs are {found}.")
    return alike[0]
