"""Running means, their intervals, and verdicts on limits."""

from engine.estimates.confidence import Basis, Intervals, caveat, differences, intervals
from engine.estimates.moments import Moments, mean_and_margin
from engine.estimates.order import best_first, violation
from engine.estimates.ranges import Range, Ranges
from engine.estimates.verdicts import Certificate, Verdict, certify, judge, statuses

__all__ = [
    "Basis",
    "Certificate",
    "Intervals",
    "Moments",
    "Range",
    "Ranges",
    "Verdict",
    "best_first",
    "caveat",
    "certify",
    "differences",
    "intervals",
    "judge",
    "mean_and_margin",
    "statuses",
    "violation",
]
