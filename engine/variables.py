"""The kinds of decision variable."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real as Number
from typing import Any

from engine.errors import InputError


def _is_number(value: object) -> bool:
    return isinstance(value, Number) and math.isfinite(value)


def _check_within(name: str, value: Any, low: float, high: float) -> float:
    if not _is_number(value) or not low <= value <= high:
        raise InputError(f"{name}: {value!r} is not a number from {low:g} to {high:g}.")
    return float(value)


@dataclass(frozen=True)
class Real:
    """Any number from `low` to `high`."""

    name: str
    low: float
    high: float

    def __post_init__(self) -> None:
        if not (_is_number(self.low) and _is_number(self.high)):
            raise InputError(f"{self.name}: both ends of the range must be finite numbers.")
        if self.low >= self.high:
            raise InputError(f"{self.name}: the range {self.low:g} to {self.high:g} is empty. Raise its top.")

    def decode(self, number: float) -> float:
        return float(number)

    def encode(self, value: Any) -> float:
        return _check_within(self.name, value, self.low, self.high)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    name: str
    low: int
    high: int

    def __post_init__(self) -> None:
        if not all(_is_number(end) and end == int(end) for end in (self.low, self.high)):
            raise InputError(f"{self.name}: both ends of the range must be whole numbers.")
        if self.low > self.high:
            raise InputError(f"{self.name}: the range {self.low:g} to {self.high:g} is empty. Raise its top.")

    def decode(self, number: float) -> int:
        return round(number)

    def encode(self, value: Any) -> float:
        number = _check_within(self.name, value, self.low, self.high)
        if not number.is_integer():
            raise InputError(f"{self.name}: {value!r} is not a whole number.")
        return number


@dataclass(frozen=True)
class Stepped(Integer):
    """The multiples of `step`. In an array, as in `low` and `high`, it is the number of steps."""

    step: float

    def decode(self, number: float) -> Any:
        return round(round(number) * self.step, 6)

    def encode(self, value: Any) -> float:
        ends = (self.decode(end) for end in (self.low, self.high))
        return float(round(_check_within(self.name, value, *ends) / self.step))


@dataclass(frozen=True)
class Choice:
    """One of `options`, which have no order. In an array it is the option's index."""

    name: str
    options: Sequence[Any]

    def __post_init__(self) -> None:
        if isinstance(self.options, str) or len(self.options) == 0:
            raise InputError(f"{self.name}: give a list of at least one option.")
        object.__setattr__(self, "options", tuple(self.options))
        for place, option in enumerate(self.options):
            if self.options.index(option) != place:
                raise InputError(f"{self.name}: the option {option!r} is listed twice.")

    @property
    def low(self) -> int:
        return 0

    @property
    def high(self) -> int:
        return len(self.options) - 1

    def decode(self, number: float) -> Any:
        return self.options[round(number)]

    def encode(self, value: Any) -> float:
        if value not in self.options:
            raise InputError(f"{self.name}: {value!r} is not one of {', '.join(map(str, self.options))}.")
        return float(self.options.index(value))


Variable = Real | Integer | Choice
