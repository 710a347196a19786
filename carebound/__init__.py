"""Carebound: sets of good plans for scarce hospital staff, equipment and money.

The names in `__all__` are the whole public Python interface. Everything else may change.
"""

from carebound.api import minimize, mopbnb, pbnb
from engine.errors import InputError, SimulationError
from engine.problem import Problem
from engine.variables import Choice, Integer, Real

__version__ = "1.0.0"
__all__ = [
    "Choice",
    "InputError",
    "Integer",
    "Problem",
    "Real",
    "SimulationError",
    "minimize",
    "mopbnb",
    "pbnb",
]
