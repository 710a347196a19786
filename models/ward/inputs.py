"""What a planner says about the ward."""

import math
from typing import NamedTuple, Self

from pydantic import model_validator

from models.inputs import Inputs, field

YEAR = 365.0
_STUDY = "the replications of Currie and Monks"
#: The ward starts empty. By this many average stays, it has forgotten that.
_WARM_UP_STAYS = 20


class WardInputs(Inputs):
    referrals: float = field(
        12.38,
        "Patients referred",
        unit="a week",
        low=0.5,
        high=500,
        help="They arrive at random, and each waits until a bed can be found.",
        basis="derived",
        source=f"With the average stay, this fills 38.9 beds, as in {_STUDY}",
        main=True,
    )
    stay: float = field(
        22.0,
        "Average stay",
        unit="days",
        low=0.5,
        high=180,
        basis="derived",
        source=f"Fitted to the waits of wards with only single rooms in {_STUDY}",
        main=True,
    )
    women: float = field(
        62.0,
        "Patients who are women",
        unit="%",
        low=0,
        high=100,
        basis="derived",
        source=f"Fitted to the waits of wards with no single rooms in {_STUDY}. "
        "That women are the larger group is assumed",
        main=True,
    )
    fewest_beds: int = field(
        43,
        "Fewest beds to consider",
        low=1,
        high=500,
        basis="sourced",
        source=f"The designs in {_STUDY}",
        main=True,
    )
    most_beds: int = field(
        55,
        "Most beds to consider",
        low=1,
        high=500,
        basis="sourced",
        source=f"The designs in {_STUDY}",
        main=True,
    )
    smallest_bay: int = field(
        3,
        "Smallest bay",
        unit="beds",
        low=2,
        high=30,
        basis="sourced",
        source=f"The designs in {_STUDY}",
        group="Bays",
    )
    largest_bay: int = field(
        12,
        "Largest bay",
        unit="beds",
        low=2,
        high=30,
        source="Currie and Monks try bays of up to 27 beds; we stop at a more usual size",
        group="Bays",
    )
    most_moves: int = field(
        1,
        "Most patients moved to empty a bay",
        low=0,
        high=29,
        help="An empty bay can change sex. With 0, nobody is ever moved from one bay to another.",
        source="Currie and Monks describe such moves, but give no rule",
        group="Bays",
    )
    stay_variation: float = field(
        60.0,
        "Variation in stays",
        unit="%",
        low=10,
        high=200,
        help="The standard deviation, as a share of the average stay.",
        source="No figure is published",
        group="Stays",
    )

    @property
    def beds_needed(self) -> float:
        """The average number of beds in use, if everyone is admitted."""
        return self.referrals / 7 * self.stay

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.fewest_beds > self.most_beds:
            raise ValueError("Fewest beds to consider is above Most beds to consider. Swap them.")
        if self.smallest_bay > self.largest_bay:
            raise ValueError("Smallest bay is larger than Largest bay. Swap them.")
        if self.beds_needed >= self.most_beds:
            raise ValueError(
                f"Most beds to consider: these referrals and stays fill {self.beds_needed:,.1f} beds on "
                f"average, so no ward of up to {self.most_beds} beds can keep up. Allow at least "
                f"{math.floor(self.beds_needed) + 1:,} beds, or lower the referrals or the stay."
            )
        return self


class Demand(NamedTuple):
    """The inputs as the random draws need them. Times are in days, and stays are Weibull."""

    mean_gap: float
    stay_scale: float
    stay_power: float
    women: float
    #: The year that counts runs from `start` to `end`.
    start: float
    end: float


def demand_of(inputs: WardInputs) -> Demand:
    power = _weibull_power(inputs.stay_variation / 100)
    scale = inputs.stay / math.gamma(1 + power)
    start = _WARM_UP_STAYS * inputs.stay * max(1.0, inputs.stay_variation / 100) ** 2
    return Demand(7 / inputs.referrals, scale, power, inputs.women / 100, start, start + YEAR)


def _weibull_power(variation: float) -> float:
    """The power of an exponential draw that has this coefficient of variation: one over the shape."""
    low, high = 0.0, 4.0
    for _ in range(50):
        middle = (low + high) / 2
        too_varied = math.gamma(1 + 2 * middle) / math.gamma(1 + middle) ** 2 > 1 + variation**2
        low, high = (low, middle) if too_varied else (middle, high)
    return low
