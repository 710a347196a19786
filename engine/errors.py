"""The errors whose messages are written for users."""

from typing import Any


class InputError(ValueError):
    """Something a user gave cannot be used. The message names it and says what would work."""


class SimulationError(RuntimeError):
    """A simulation raised or returned something unusable. The message names the plan."""

    #: The last answer before the failure, if the search had one.
    partial: Any = None


class Stopped(Exception):
    """Raised by an evaluator's watcher to end a search early."""
