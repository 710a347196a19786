"""The errors whose messages are written for users."""

from typing import Any


class InputError(ValueError):
    """Something a user gave cannot be used. The message names it and says what would work."""


class BudgetError(InputError):
    """The budget `given` is too small for `method`. The `least` that works would do, or one of `mends`."""

    def __init__(self, given: int, least: int, method: str, mends: tuple[str, ...] = ()) -> None:
        super().__init__(given, least, method, mends)
        self.given, self.least, self.method, self.mends = given, least, method, mends

    def __str__(self) -> str:
        mends = ", or ".join([f"Raise it to at least {self.least:,}", *self.mends])
        return f"budget: {self.given:,} is too small for {self.method}. {mends}."


class SimulationError(RuntimeError):
    """A simulation raised or returned something unusable. The message names the plan."""

    #: The last answer before the failure, if the search had one.
    partial: Any = None


class Stopped(Exception):
    """Raised by an evaluator's watcher to end a search early."""
