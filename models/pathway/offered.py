"""What a pathway would be like if nobody ever had to wait, worked out without simulating its queues."""

import numpy as np

from engine.space import Array
from models.pathway import demand
from models.pathway.flows import Flows
from models.pathway.week import WEEK

#: The week is worked out in this many parts of each hour, so that a sudden opening keeps its edge.
_PARTS = 4
_LEAST_SPREAD = 0.01
_JOURNEYS = 20_000


def offered_load(flows: Flows) -> Array:
    """The places [168, resources] in use in each hour of the week, from Monday.

    With no queues the network is linear, so each harmonic of the week's arrivals passes through it alone, and
    each step delays and damps it. For this, a step's time is taken to be a gamma with its mean and variation.
    """
    arrivals = np.fft.rfft(np.repeat(24 * demand.by_hour_of_week(flows.inputs), _PARTS, axis=1), axis=1)
    load = np.zeros((arrivals.shape[1], flows.work.shape[2]), dtype=complex)
    load[0] = arrivals[:, 0] @ flows.work.sum(axis=1)
    for group, waves in enumerate(arrivals):
        harmonics = 1 + np.flatnonzero(np.abs(waves[1:]) > 1e-6 * np.abs(waves[0]))
        steps = np.flatnonzero(flows.visits[group] > 1e-12)
        spreads = np.array([max(flows.laws[group][step].spread, _LEAST_SPREAD) for step in steps], float)
        turns = 2j * np.pi / WEEK * harmonics[:, None] * np.maximum(flows.means[group, steps], 1e-3)
        passed = (1 + turns * spreads**2) ** -(spreads**-2)
        feeding = flows.onward[group][np.ix_(steps, steps)].T * passed[:, None, :]
        entering = (steps == flows.first_steps[group])[:, None]
        joining = np.linalg.solve(np.eye(len(steps)) - feeding, entering.astype(complex))[:, :, 0]
        staying = joining / flows.visits[group, steps] * (1 - passed) / turns
        load[harmonics] += waves[harmonics, None] * (staying @ flows.work[group, steps])
    return np.maximum(np.fft.irfft(load, axis=0).reshape(168, _PARTS, -1).mean(axis=1), 0)


def unhindered_share(flows: Flows) -> float:
    """The % whose whole time would be within the target, from a fixed sample of lognormal journeys."""
    rng, inputs = np.random.default_rng(0), flows.inputs
    variances = np.log1p([[law.spread**2 for law in laws] for laws in flows.laws])
    ways = np.cumsum(flows.onward, axis=2)
    groups = rng.choice(len(inputs.groups), _JOURNEYS, p=flows.arrivals / flows.arrivals.sum())
    steps, going, minutes = flows.first_steps[groups], np.arange(_JOURNEYS), np.zeros(_JOURNEYS)
    while len(going):
        at = groups[going], steps
        minutes[going] += flows.means[at] * rng.lognormal(-variances[at] / 2, np.sqrt(variances[at]))
        steps = (ways[at] < rng.random((len(going), 1))).sum(axis=1)
        going, steps = going[steps < len(inputs.steps)], steps[steps < len(inputs.steps)]
    return 100 * float(np.mean(minutes <= inputs.target * inputs.minutes))
