"""A method's options, and the checks of their values. A check returns the value to use, or refuses it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from engine.errors import InputError

Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Option:
    """A setting of a method. Forms offer those that have a `label`."""

    name: str
    default: Any
    check: Check
    label: str = ""
    help: str = ""
    #: Whether it means nothing for a model without chance.
    needs_noise: bool = False


def number(holds: Callable[[float], bool], wanted: str) -> Check:
    """A check for a finite number of which `holds` is true. `wanted` says so in words."""

    def check(name: str, value: Any) -> float:
        if isinstance(value, bool) or not (
            isinstance(value, Real) and math.isfinite(value) and holds(float(value))
        ):
            raise InputError(f"{name}: {value!r} is not {wanted}.")
        return float(value)

    return check


def optional(check: Check) -> Check:
    """The same check, which also lets None through."""
    return lambda name, value: None if value is None else check(name, value)


def flag(name: str, value: Any) -> bool:
    """A check for true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{name}: {value!r} is neither true nor false.")
    return value


chance = number(lambda value: 0 < value < 1, "a number above 0 and below 1. For 95%, give 0.95")
tolerance = number(lambda value: 0 <= value <= 10, "a share from 0 to 10. For 5%, give 0.05")
