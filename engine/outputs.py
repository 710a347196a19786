"""Reads a simulation's outputs from whatever it returned: by name where it has names, else by position."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.space import Array

_LABELS_SHOWN = 12


class Unreadable(ValueError):
    """The message completes "The simulation ...", and says what is wanted."""


class OutputReader:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        #: Set once labels were passed over, and the values taken in their order.
        self.note = ""

    def one(self, returned: Any) -> Array:
        """One replication's outputs. None, pandas' NA and the like become NaN."""
        if returned is None:
            raise Unreadable(f"returned nothing, in place of {self._wanted()}")
        if (columns := self._columns(returned, rows=1)) is not None:
            return np.array([_number(*pair) for pair in zip(self.names, columns, strict=True)])
        values = np.asarray(returned, dtype=float).ravel()
        if len(values) != len(self.names):
            raise Unreadable(f"returned {len(values)} values for {', '.join(self.names)}")
        return values

    def many(self, returned: Any, rows: int) -> Array:
        """A vectorised simulation's outputs [rows, outputs]."""
        if getattr(returned, "ndim", 2) == 2 and (columns := self._columns(returned, rows=0)) is not None:
            returned = np.column_stack(columns)
        values, wanted = np.asarray(returned, dtype=float), (rows, len(self.names))
        if values.shape != wanted and not (wanted[1] == 1 and values.shape == wanted[:1]):
            raise Unreadable(f"returned shape {values.shape} where {wanted} was needed")
        return values.reshape(wanted)

    def _columns(self, returned: Any, rows: int) -> list[Any] | None:
        """What it holds under each output's name. None if it is to be read by position."""
        if isinstance(returned, float | np.ndarray | list):
            return None
        if isinstance(returned, Mapping):
            try:
                return [returned[name] for name in self.names]
            except KeyError:
                raise self._misnamed(list(returned)) from None
        if hasattr(returned, "iloc"):
            if returned.ndim == 2 and rows == 1 and 1 in returned.shape:
                down = len(returned) > 1 or self.names[0] in returned.index
                returned = returned.iloc[:, 0] if down else returned.iloc[0]
            return self._ordered(dict(returned.items()))
        if hasattr(returned, "_asdict"):
            return self._ordered(returned._asdict())
        if dataclasses.is_dataclass(returned) or _is_record(returned):
            if not all(hasattr(returned, name) for name in self.names):
                raise self._misnamed([name for name in dir(returned) if not name.startswith("_")])
            return [getattr(returned, name) for name in self.names]
        return None

    def _ordered(self, labelled: dict[Any, Any]) -> list[Any] | None:
        """Labels on something that also has an order, which serves when they are not the outputs' names."""
        if all(name in labelled for name in self.names):
            return [labelled[name] for name in self.names]
        labels, names = [_loosely(label) for label in labelled], [_loosely(name) for name in self.names]
        if set(names) <= set(labels) and len(set(names)) == len(names):
            return [list(labelled.values())[labels.index(name)] for name in names]
        misplaced = any(label in names and label != name for label, name in zip(labels, names, strict=False))
        if misplaced or len(labels) != len(names):
            raise self._misnamed(list(labelled))
        if any(isinstance(label, str) for label in labelled):
            pairs = ", ".join(f"{label} as {name}" for label, name in zip(labelled, self.names, strict=True))
            self.note = (
                f"The labels returned are not the outputs' names, so they were read by position: {pairs}."
            )
        return None

    def _misnamed(self, labels: list[Any]) -> Unreadable:
        shown = ", ".join(map(repr, labels[:_LABELS_SHOWN])) + ", …" * (len(labels) > _LABELS_SHOWN)
        missing = ", ".join(repr(name) for name in self.names if name not in labels)
        return Unreadable(f"gave no {missing} (it returned {shown or 'no names'}; wanted: {self._wanted()})")

    def _wanted(self) -> str:
        return "a number for each of " + ", ".join(map(repr, self.names))


def _is_record(value: Any) -> bool:
    numeric = any(hasattr(value, method) for method in ("__float__", "__array__", "__len__"))
    return hasattr(value, "__dict__") and not numeric


def _loosely(label: Any) -> str:
    return "".join(filter(str.isalnum, str(label))).casefold()


def _number(name: str, value: Any) -> float:
    if isinstance(value, float | int):
        return float(value)
    if type(value).__name__ == "NAType":
        return np.nan
    try:
        return np.asarray(value, dtype=float).item()
    except (TypeError, ValueError):
        found = f"{len(value)} values" if np.ndim(value) else repr(value)[:60]
        raise Unreadable(f"returned {found} for {name}, where one number was needed") from None
