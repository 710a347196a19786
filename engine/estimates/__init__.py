"""Running means, their intervals, and the order of plans under constraints."""

from engine.estimates.moments import Moments, mean_and_margin
from engine.estimates.order import best_first, violation

__all__ = ["Moments", "best_first", "mean_and_margin", "violation"]
