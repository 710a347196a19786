"""Putting the solver's hours on their steps, such as tenths of a post."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.space import Array
from models.specialists.network import Network, Staffing, pooled, tail_mean

_SLIVER = 1e-7


def steps_up(hours: Array, step: float) -> Array:
    """The next multiples of the step."""
    return np.round(np.ceil(hours / step - _SLIVER) * step, 9) + 0.0


def steps_down(hours: Array, step: float) -> Array:
    """The last multiples of the step."""
    return np.round(np.floor(hours / step + _SLIVER) * step, 9)


@dataclass(frozen=True, eq=False)
class Freedom:
    """What a question leaves open in one specialty."""

    allowed: Array
    #: Each clinic's hours lie between these, which are on the steps unless they are equal.
    low: Array
    high: Array
    #: The least that the hubs' hours may total.
    least_total: float
    #: The least share of its average demand that each hub must staff.
    least_cover: float
    #: A clustering that `allowed` admits.
    start: Array


def on_steps(
    network: Network, plan: Staffing, freedoms: Mapping[int, Freedom], demand: Array, most_penalty: float
) -> Staffing:
    """Round hours down, then buy back the steps that remove most risk for their cost.

    Steps that a specialty's total cover needs are bought first, whatever the limit on the penalty.
    """
    step, hours, loads = network.step, plan.hours.copy(), pooled(plan, demand)
    hubs = plan.served_by == np.arange(len(network.clinics))

    def gains(i: int) -> Array:
        """The risk that a step more at each clinic removes, for its cost. -1 where there is no room."""
        short = np.maximum(loads[i] - hours[i, :, None], 0)
        risks = tail_mean(short.sum(axis=0) - np.minimum(short, step), network.worst_share)
        removed = np.maximum(tail_mean(short.sum(axis=0), network.worst_share) - risks, 0)
        room = hubs[i] & (hours[i] + step * (1 - _SLIVER) <= freedoms[i].high)
        return np.where(room, network.weight[i] * removed / network.cost[i], -1)

    offers = np.full(hours.shape, -1.0)
    for i, freedom in freedoms.items():
        hours[i] = np.clip(steps_down(hours[i], step), freedom.low, freedom.high)
        offers[i] = gains(i)
        while hours[i] @ hubs[i] < freedom.least_total - _SLIVER * step and offers[i].max() >= 0:
            hours[i, offers[i].argmax()] += step
            offers[i] = gains(i)
    left = most_penalty - network.penalties(Staffing(plan.served_by, hours))["penalty"]
    while (
        (affordable := np.where((step * network.cost <= left)[:, None], offers, -1)).max()
        > _SLIVER * offers.max()
        > 0
    ):
        i, clinic = divmod(int(affordable.argmax()), len(network.clinics))
        hours[i, clinic] += step
        left -= step * network.cost[i]
        offers[i] = gains(i)
    moved = hours != plan.hours
    return Staffing(plan.served_by, np.where(moved, np.round(hours, 9), hours))
