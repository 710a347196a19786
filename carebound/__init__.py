"""Carebound: sets of good plans for scarce hospital staff, equipment and money.

The names in `__all__`, here and in `carebound.modelling`, are the whole public Python interface.
"""

from typing import TYPE_CHECKING, Any

from carebound.api import minimize, mopbnb, pbnb
from engine.errors import InputError, SimulationError
from engine.estimates.ranges import Range
from engine.problem import Problem
from engine.variables import Choice, Integer, Real

if TYPE_CHECKING:
    from carebound.shortlisting import shortlist

__version__ = "1.0.0"
__all__ = [
    "Choice",
    "InputError",
    "Integer",
    "Problem",
    "Range",
    "Real",
    "SimulationError",
    "minimize",
    "mopbnb",
    "pbnb",
    "shortlist",
]


def __getattr__(name: str) -> Any:
    # Imported on demand, so that every worker process does not load the file readers.
    if name == "shortlist":
        from carebound.shortlisting import shortlist

        return shortlist
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
