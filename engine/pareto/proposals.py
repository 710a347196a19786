"""Where to sample next: around the thin parts of the front, by whichever moves have been paying."""

from dataclasses import dataclass

import numpy as np

from engine.pareto.dominance import nearest, room, scaled
from engine.pareto.partition import Partition
from engine.space import Array, Space

#: The share of proposals divided evenly among the moves, so that none dies out.
_EVEN_SHARE = 0.35
#: How much of a move's record is remembered from one round to the next.
_MEMORY = 0.85
#: The share of proposals that start from a plan behind the front, which keeps other valleys alive.
_FROM_BEHIND = 0.15
_NEIGHBOURS = 12


@dataclass(frozen=True, eq=False)
class Parents:
    """Plans to move from, best first. The first `len(front)` have the objective values `front`."""

    plans: Array
    front: Array


@dataclass(frozen=True, eq=False)
class _Family:
    """For each proposal: the plan it starts from, two neighbours on the front, and any two parents."""

    base: Array
    near: Array
    other_near: Array
    far: Array
    other_far: Array


class Proposer:
    def __init__(self, space: Space, partition: Partition, rng: np.random.Generator) -> None:
        self._space, self._partition, self._rng = space, partition, rng
        self._moves = (
            self._within_box,
            self._between,
            self._along,
            self._one_axis,
            self._few_axes,
            self._blend,
            self._stride,
        )
        self._gains = np.zeros(len(self._moves))
        self._tries = np.zeros(len(self._moves))

    def propose(self, parents: Parents, count: int) -> tuple[Array, Array]:
        """Plans, which may repeat, and the number of the move that made each."""
        rates = self._gains / (self._tries + 1) + 1e-12
        shares = _EVEN_SHARE / len(rates) + (1 - _EVEN_SHARE) * rates / rates.sum()
        moves = self._rng.choice(len(shares), count, p=shares)
        members = self._families(parents, count)
        plans = np.empty((count, self._space.dimension))
        for number, move in enumerate(self._moves):
            rows = np.flatnonzero(moves == number)
            plans[rows] = move(_Family(*parents.plans[members[:, rows]]))
        # Clipping puts plans exactly on the bounds, where uniform sampling never lands.
        plans = np.where(self._space.discrete, np.round(plans), plans)
        return np.clip(plans, self._space.lower, self._space.upper) + 0.0, moves

    def reward(self, moves: Array, gains: Array) -> None:
        """Credit each move with what its plans added to the front."""
        earned = np.bincount(moves, gains, len(self._moves))
        self._gains = _MEMORY * self._gains + earned / (earned.sum() or 1)
        self._tries = _MEMORY * self._tries + np.bincount(moves, minlength=len(self._moves))

    def _families(self, parents: Parents, count: int) -> Array:
        rng, size, everyone = self._rng, len(parents.front), len(parents.plans)
        weights = room(parents.front) ** 1.5 + 1e-30
        # The ends have room by definition, and would otherwise take most of a dense front's samples.
        weights = np.minimum(weights, max(weights.mean(), np.median(weights) * size / 20))
        weights /= weights.sum()
        base, far, other_far = rng.choice(size, (3, count), p=weights)
        points = scaled(parents.front)
        around = nearest(points, points[base], _NEIGHBOURS + 1)
        places = np.minimum((_NEIGHBOURS + 1) ** rng.random((2, count)), around.shape[1] - 1).astype(int)
        members = np.vstack([base, around[np.arange(count), places], far, other_far])
        if everyone > size:
            # A front of a few plans has too little variety of its own.
            chances = np.full((5, 1), max(_FROM_BEHIND, 1 / size))
            chances[0] = _FROM_BEHIND
            behind = size + ((everyone - size) * rng.random(members.shape) ** 2).astype(int)
            members = np.where(rng.random(members.shape) < chances, behind, members)
        return members

    def _within_box(self, family: _Family) -> Array:
        """Uniform in a retained box, as published; and now and then anywhere, in case pruning was wrong."""
        plans = self._partition.sample_beside(self._rng, family.base)
        anywhere = self._rng.random(len(plans)) < 0.25
        plans[anywhere] = self._space.sample(self._rng, anywhere.sum())
        return plans

    def _between(self, family: _Family) -> Array:
        """Into the gap towards a neighbour, or away from it."""
        count = len(family.base)
        share = self._rng.uniform(0.25, 0.75, (count, 1)) * self._rng.choice([1, 1, -1.5], (count, 1))
        line = family.base + share * (family.near - family.base)
        mixed = np.where(self._rng.random(line.shape) < np.abs(share), family.near, family.base)
        return np.where(self._space.unordered, mixed, line)

    def _along(self, family: _Family) -> Array:
        """By the difference of two neighbours, which has the size and direction of the front nearby."""
        return self._shifted(family.base, family.near, family.other_near)

    def _stride(self, family: _Family) -> Array:
        """By the difference of any two parents, on some axes or all."""
        moved = self._shifted(family.base, family.far, family.other_far)
        return np.where(self._some_axes(len(moved), self._rng.random((len(moved), 1))), moved, family.base)

    def _blend(self, family: _Family) -> Array:
        """Some decisions from another good plan."""
        count = len(family.base)
        return np.where(self._some_axes(count, self._rng.random((count, 1))), family.far, family.base)

    def _one_axis(self, family: _Family) -> Array:
        return self._stepped(family.base, self._some_axes(len(family.base), 0.0), 0.02)

    def _few_axes(self, family: _Family) -> Array:
        axes = self._some_axes(len(family.base), min(0.5, 2 / self._space.dimension))
        return self._stepped(family.base, axes, 0.001)

    def _some_axes(self, count: int, chance: Array | float) -> Array:
        """A mask with one axis for certain, and each other by chance."""
        draws = self._rng.random((count, self._space.dimension))
        mask = draws < chance
        mask[np.arange(count), self._rng.integers(self._space.dimension, size=count)] = True
        return mask

    def _shifted(self, base: Array, to: Array, away: Array) -> Array:
        moved = base + self._rng.uniform(0.3, 1.0, (len(base), 1)) * (to - away)
        return np.where(self._space.unordered, np.where(to != away, to, base), moved)

    def _stepped(self, base: Array, axes: Array, least: float) -> Array:
        """Normal steps of every size from `least` to half the range. A choice takes another option."""
        space, rng = self._space, self._rng
        size = 0.5 * (2 * least) ** rng.random((len(base), 1))
        steps = size * space.extent * rng.standard_normal(base.shape)
        steps = np.where(space.discrete, np.sign(steps) * np.ceil(np.abs(steps)), steps)
        other = (base + np.ceil(rng.random(base.shape) * (space.extent - 1))) % space.extent
        return np.where(axes, np.where(space.unordered, other, base + steps), base)
