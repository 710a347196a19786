"""Carebound: sets of good plans for scarce hospital staff, equipment and money.

The names in `__all__`, here and in `carebound.modelling`, are the whole public Python interface.
"""

import importlib
from typing import TYPE_CHECKING, Any

from carebound.api import minimize, mopbnb, pbnb
from engine.boxes import Boxes
from engine.errors import InputError, SimulationError
from engine.estimates.ranges import Range
from engine.problem import Problem
from engine.results import Best, Front, Guarantee, LevelSet, Samples
from engine.variables import Choice, Integer, Real

if TYPE_CHECKING:
    from carebound.shortlisting import FileShortlist, shortlist

__version__ = "1.2.0"
__all__ = [
    "Best",
    "Boxes",
    "Choice",
    "FileShortlist",
    "Front",
    "Guarantee",
    "InputError",
    "Integer",
    "LevelSet",
    "Problem",
    "Range",
    "Real",
    "Samples",
    "SimulationError",
    "minimize",
    "mopbnb",
    "pbnb",
    "shortlist",
]

# Results print, and pickle, under the names that users import.
for _result in (Best, Boxes, Front, Guarantee, LevelSet, Samples):
    _result.__module__ = __name__


def __getattr__(name: str) -> Any:
    # Imported on demand, so that every worker process does not load the file readers.
    if name in ("FileShortlist", "shortlist"):
        return getattr(importlib.import_module("carebound.shortlisting"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
