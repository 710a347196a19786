"""The ultrasound scenario's reference front, by enumeration."""

import itertools

import moocore
import numpy as np

from engine.space import Array
from models.ultrasound.provision import Provision
from models.ultrasound.scenario import Ultrasound

_ROWS_AT_ONCE = 100_000


def means(scenario: Ultrasound, plans: Array, seeds: Array) -> Array:
    """Mean cost and health lost [n, 2], every plan on the same seeds."""
    parts = np.array_split(plans, 1 + len(plans) * len(seeds) // _ROWS_AT_ONCE)
    runs = (scenario.simulate_many(np.repeat(p, len(seeds), axis=0), np.tile(seeds, len(p))) for p in parts)
    return np.vstack([run[:, :2].reshape(-1, len(seeds), 2).mean(axis=1) for run in runs])


def reference_front(scenario: Ultrasound, seeds: Array, levels: int) -> tuple[Array, Array]:
    """Plans and their means: the best of every choice of machines, with `levels` levels of slots a centre.

    Once the machines at clinics that split their referrals are set, cost and health lost are sums over
    the centres, replication by replication. So each centre's front is found alone, and they are added.
    """
    net = scenario.network
    shared = np.flatnonzero(np.bincount(net.clinic) > 1)
    found = []
    known: dict[tuple[int, bytes], tuple[Array, Array]] = {}
    for setting in itertools.product((0, 1), repeat=len(shared)):
        base = np.append(np.ones(net.clinics), np.zeros(net.centres))
        base[shared] = setting
        plans, values = base[None], means(scenario, base[None], seeds)
        for centre in range(net.centres):
            key = (centre, base[net.clinic[net.centre == centre]].tobytes())
            if key not in known:
                known[key] = _changes(scenario, base, centre, shared, seeds, levels)
            steps, gains = known[key]
            sums = (values[:, None] + gains).reshape(-1, 2)
            old, new = np.divmod(np.flatnonzero(moocore.is_nondominated(sums)), len(gains))
            plans, values = plans[old] + steps[new], values[old] + gains[new]
        found.append((plans, values))
    plans, values = map(np.vstack, zip(*found, strict=True))
    best = moocore.is_nondominated(values)
    return plans[best], values[best]


def _changes(
    scenario: Ultrasound, base: Array, centre: int, shared: Array, seeds: Array, levels: int
) -> tuple[Array, Array]:
    """The efficient changes to `base` at one centre, and what each does to the means."""
    net = scenario.network
    own, column = np.setdiff1d(net.clinic[net.centre == centre], shared), net.clinics + centre
    plans = []
    for machines in itertools.product((0, 1), repeat=len(own)):
        block = np.tile(base, (levels, 1))
        block[:, own] = machines
        if demand := Provision.of(scenario.inputs, block[0]).demand(net)[centre]:
            block[1:, column] = np.geomspace(demand / 2, scenario.space.upper[column], levels - 1)
        plans.append(block)
    every = np.vstack(plans)
    gains = means(scenario, every, seeds) - means(scenario, base[None], seeds)
    best = moocore.is_nondominated(gains)
    return every[best] - base, gains[best]
