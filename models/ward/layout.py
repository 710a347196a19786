"""A ward's design, and the list of designs worth comparing."""

from typing import NamedTuple

import numpy as np

from engine.space import Plan
from models.ward.inputs import WardInputs

_MOST_DESIGNS = 1_500


class Layout(NamedTuple):
    beds: int
    bay_size: int
    bays: int

    @property
    def singles(self) -> int:
        return self.beds - self.bay_size * self.bays

    @classmethod
    def of(cls, plan: Plan) -> "Layout":
        """The plan, without any bays that do not fit."""
        beds, size = int(plan["beds"]), int(plan["bay_size"])
        return cls(beds, size, min(int(plan["bays"]), beds // size))


def designs(inputs: WardInputs) -> list[Layout]:
    """Each number of beds: all in single rooms, and with each size and number of bays that fits.

    Where that would be too many, the numbers of beds and of bays are thinned evenly.
    """
    return next(found for most in range(30, 1, -1) if len(found := _grid(inputs, most)) <= _MOST_DESIGNS)


def _grid(inputs: WardInputs, most: int) -> list[Layout]:
    def spread(low: int, high: int) -> list[int]:
        return np.linspace(low, high, min(most, high - low + 1)).round().astype(int).tolist()

    found = []
    for beds in spread(inputs.fewest_beds, inputs.most_beds):
        found.append(Layout(beds, inputs.smallest_bay, 0))
        for size in range(inputs.smallest_bay, inputs.largest_bay + 1):
            found.extend(Layout(beds, size, bays) for bays in spread(1, beds // size))
    return found
