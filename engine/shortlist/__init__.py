"""Shortlists: which few of a fixed list of plans meet the limits and are close to the best."""

from engine.shortlist.methods import LEAST_FIRST_STAGE
from engine.shortlist.result import Shortlist

__all__ = ["LEAST_FIRST_STAGE", "Shortlist"]
