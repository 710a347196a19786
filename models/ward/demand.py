"""The inputs as the random draws need them."""

import math
from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.ward.inputs import MONTH_DAYS, YEAR, WardInputs

#: The ward starts empty. By this many average stays, it has forgotten that.
_WARM_UP_STAYS = 20
#: A queue built up in a busy spell outlasts it, so the warm-up covers a few.
_WARM_UP_SPELLS = 3


class Demand(NamedTuple):
    """Times are in days, and stays are Weibull."""

    mean_gap: float
    stay_scale: float
    stay_power: float
    women: float
    #: The year that counts runs from `start`, a Monday 1 January, to `end`.
    start: float
    end: float
    #: Each day's referrals as a multiple of the average, before busy spells. The last day ends at `end`.
    levels: Array
    #: The standard deviation of the logarithm of a day's spell factor, and its correlation with the next.
    spell_spread: float
    spell_memory: float


def demand_of(inputs: WardInputs) -> Demand:
    """The demand that these inputs describe, with a warm-up long enough for it."""
    power = _weibull_power(inputs.stay_variation / 100)
    start = _WARM_UP_STAYS * inputs.stay * max(1.0, inputs.stay_variation / 100) ** 2
    if inputs.spell_variation:
        start = max(start, _WARM_UP_SPELLS * inputs.spell_days)
    days = np.arange(-math.ceil(start), int(YEAR))
    through_the_year = np.repeat(inputs.month_levels, MONTH_DAYS)
    return Demand(
        mean_gap=7 / inputs.referrals,
        stay_scale=inputs.stay / math.gamma(1 + power),
        stay_power=power,
        women=inputs.women / 100,
        start=start,
        end=start + YEAR,
        levels=inputs.weekday_levels[days % 7] * through_the_year[days % int(YEAR)],
        spell_spread=math.sqrt(math.log1p((inputs.spell_variation / 100) ** 2)),
        spell_memory=math.exp(-1 / inputs.spell_days),
    )


def _weibull_power(variation: float) -> float:
    """The power of an exponential draw that has this coefficient of variation: one over the shape."""
    low, high = 0.0, 4.0
    for _ in range(50):
        middle = (low + high) / 2
        too_varied = math.gamma(1 + 2 * middle) / math.gamma(1 + middle) ** 2 > 1 + variation**2
        low, high = (low, middle) if too_varied else (middle, high)
    return low
