"""How a scenario declares its inputs. Forms, validation, templates and reports all read these."""

import csv
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from engine.errors import InputError
from models.refusals import reason_for

DATA = Path(__file__).resolve().parent.parent / "data"

#: In the scenario's paper; read in another cited source; calculated from public data; or our own guess.
Basis = Literal["published", "sourced", "derived", "assumed"]
#: How else a column's numbers are written: 07:30 or 5pm for a time of day, and 52+ for the end of a band.
Written = Literal["", "time of day", "band"]


class Inputs(BaseModel):
    """A scenario's inputs: numbers, flags, `Literal` choices, dates, and tables (`list` of a `Row`)."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Row(Inputs):
    """One row of a table. A column holds text, numbers, flags, `Literal` choices or dates, or also None."""


def field(
    default: Any,
    label: str,
    *,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    help: str = "",
    basis: Basis = "assumed",
    source: str = "",
    main: bool = False,
    group: str = "",
    opened: bool = False,
    names: str = "",
    defines: str = "",
    along: tuple[str, ...] = (),
    written: Written = "",
    sets_limits_on: tuple[str, ...] = (),
) -> Any:
    """An input. `main` inputs come first on the form, and the rest fold away under their `group`.

    A unit of "%" means that the value is held as people write it: 63.5, not 0.635.
    An `opened` table is shown without a click. A column with `names` holds the `name` of a row of that table,
    or else a name from the column that `defines` that word. When the name is deleted, the columns that go
    `along` with this one are emptied too. `sets_limits_on` gives the beginnings of the names of the outputs
    whose limits the ready-made questions take from this input.
    """
    extra: dict[str, Any] = {"unit": unit, "basis": basis, "source": source, "main": main, "group": group}
    extra |= {"opened": opened, "names": names, "defines": defines, "along": along}
    extra |= {"written": written, "sets_limits_on": sets_limits_on}
    return Field(default, title=label, description=help, ge=low, le=high, json_schema_extra=extra)


def column(label: str, *, default: Any = ..., **details: Any) -> Any:
    """A column of a `Row`, with the details of `field`. With a default, a file may leave it out."""
    return field(default, label, **details)


def table(
    default: str | list[dict[str, Any]] | None, label: str, *, least: int = 1, most: int = 500, **details: Any
) -> Any:
    """A table of `least` to `most` rows. The default is rows, or a CSV under data/ headed by column names."""
    declared = field(None, label, **details)
    return Field(
        default_factory=lambda: shipped_rows(default) if isinstance(default, str) else default or [],
        validate_default=True,
        title=label,
        description=declared.description,
        min_length=least,
        max_length=most,
        json_schema_extra=declared.json_schema_extra,
    )


def shipped_rows(file: str) -> list[dict[str, str]]:
    with (DATA / file).open(encoding="utf-8", newline="") as lines:
        return [{name: cell for name, cell in row.items() if cell != ""} for row in csv.DictReader(lines)]


@dataclass(frozen=True)
class Declared:
    """One input or column, as its declaration describes it."""

    name: str
    label: str
    #: float, int, bool, str, datetime.date, or list for a table.
    kind: type
    unit: str
    help: str
    basis: Basis
    source: str
    main: bool
    group: str
    required: bool
    #: The range of a number, or of a table's row count.
    low: float | None
    high: float | None
    options: tuple[Any, ...]
    row: type[Row] | None
    currency: str = "$"
    opened: bool = False
    names: str = ""
    defines: str = ""
    along: tuple[str, ...] = ()
    written: Written = ""
    sets_limits_on: tuple[str, ...] = ()

    @property
    def columns(self) -> dict[str, "Declared"]:
        return declared(self.row, self.currency) if self.row else {}

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def declared(model: type[Inputs], currency: str = "$") -> dict[str, Declared]:
    return {name: _describe(name, info, currency) for name, info in model.model_fields.items()}


def _describe(name: str, info: FieldInfo, currency: str) -> Declared:
    kind: Any = info.annotation
    if type(None) in typing.get_args(kind):
        kind = next(part for part in typing.get_args(kind) if part is not type(None))
    options, row = (), None
    if typing.get_origin(kind) is Literal:
        kind, options = type(typing.get_args(kind)[0]), typing.get_args(kind)
    elif typing.get_origin(kind) is list:
        kind, row = list, typing.get_args(kind)[0]
    extra: Any = info.json_schema_extra or {}

    def bound(*names: str) -> float | None:
        return next((getattr(rule, n) for rule in info.metadata for n in names if hasattr(rule, n)), None)

    return Declared(
        name=name,
        label=info.title or name.replace("_", " ").capitalize(),
        kind=kind,
        unit=extra.get("unit", "").replace("$", currency),
        help=info.description or "",
        basis=extra.get("basis", "assumed"),
        source=extra.get("source", ""),
        main=extra.get("main", False),
        group=extra.get("group", ""),
        required=info.is_required(),
        low=bound("ge", "min_length"),
        high=bound("le", "max_length"),
        options=options,
        row=row,
        currency=currency,
        opened=extra.get("opened", False),
        names=extra.get("names", ""),
        defines=extra.get("defines", ""),
        along=extra.get("along", ()),
        written=extra.get("written", ""),
        sets_limits_on=extra.get("sets_limits_on", ()),
    )


Model = TypeVar("Model", bound=Inputs)
_PROBLEMS_NAMED = 5


def validate(model: type[Model], values: Mapping[str, Any]) -> Model:
    """Check values against a declaration. The error names each field as the form labels it."""
    try:
        return model.model_validate(dict(values))
    except ValidationError as error:
        problems = [_explain(model, problem) for problem in error.errors()[:_PROBLEMS_NAMED]]
        if error.error_count() > _PROBLEMS_NAMED:
            problems.append(f"There are {error.error_count() - _PROBLEMS_NAMED} more.")
        raise InputError(" ".join(problems)) from None


def _explain(model: type[Inputs], problem: Mapping[str, Any]) -> str:
    places: list[str] = []
    fields = declared(model)
    about = None
    for step in problem["loc"]:
        if isinstance(step, int):
            places.append(f"row {step + 1}")
        elif about := fields.get(step):
            places.append(about.label)
            fields = declared(about.row) if about.row else {}
        else:
            return f"{', '.join([*places, step])}: there is no such input. Use one of {', '.join(fields)}."
    reason = _reason(problem, about).rstrip(".") + "."
    return f"{', '.join(places)}: {reason}" if places else reason


def _reason(problem: Mapping[str, Any], about: Declared | None) -> str:
    given = problem["input"]
    beyond = problem["type"] in ("greater_than_equal", "less_than_equal", "too_short", "too_long")
    if about is None or given is None or not beyond:
        return reason_for(problem)
    ends = [f"{word} {end:,.12g}" for word, end in (("at least", about.low), ("at most", about.high))
            if end is not None]  # fmt: skip
    if about.row:
        return f"it has {len(given):,} rows, and needs {' and '.join(ends)}"
    return f"{given} is out of range. It must be {' and '.join(ends)}"


def unique_names(names: list[str], table_label: str) -> None:
    """For validators: rows that decisions are named after need distinct, non-empty names."""
    seen: set[str] = set()
    for number, name in enumerate(names, start=1):
        if not name.strip():
            raise ValueError(f"{table_label}, row {number}: the name is empty.")
        if name in seen:
            raise ValueError(f"{table_label}, row {number}: the name {name!r} is used twice.")
        seen.add(name)
