"""Shortlists: which few of a fixed list of plans meet the limits and are close to the best."""

from engine.shortlist.methods import METHODS, least_budget, search
from engine.shortlist.result import Shortlist

__all__ = ["METHODS", "Shortlist", "least_budget", "search"]
