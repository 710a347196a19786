"""Where to sample next: around the thin parts of the front, by whichever moves have been paying."""

from dataclasses import dataclass

import numpy as np

from engine.pareto.dominance import MOST_FOR_VOLUME, nearest, room, scaled
from engine.pareto.partition import Partition
from engine.space import Array, Space

#: How much of a move's record is remembered from one round to the next.
_MEMORY = 0.85
#: The share of proposals that start from a plan behind the front, which keeps other valleys alive.
_FROM_BEHIND = 0.15
#: The share of uniform proposals that ignore the boxes.
_ANYWHERE = 0.25
_NEIGHBOURS = 12
#: About the largest share of proposals that one plan of a long front can start.
_MOST_FOR_ONE = 0.05
_LEAST_LOOKED_AT = 200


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
        # Each move keeps this share of proposals whatever its record, and the rest follows the records.
        # A long step on one axis pays rarely but is the way out of a false front, so it keeps the most.
        floors = {
            self._within_box: 0.04,
            self._between: 0.04,
            self._along: 0.04,
            self._one_axis: 0.25,
            self._few_axes: 0.04,
            self._blend: 0.04,
            self._stride: 0.04,
        }
        self._moves, self._floors = list(floors), np.array(list(floors.values()))
        self._gains = np.zeros(len(self._moves))
        self._tries = np.zeros(len(self._moves))

    def propose(self, parents: Parents, count: int) -> tuple[Array, Array]:
        """Plans, which may repeat, and the number of the move that made each."""
        rates = self._gains / (self._tries + 1) + 1e-12
        shares = self._floors + (1 - self._floors.sum()) * rates / rates.sum()
        moves = self._rng.choice(len(shares), count, p=shares)
        members = self._families(parents, count)
        plans = np.empty((count, self._space.dimension))
        for number, move in enumerate(self._moves):
            rows = np.flatnonzero(moves == number)
            plans[rows] = move(_Family(*parents.plans[members[:, rows]]))
        # Clipping puts plans exactly on the bounds, where uniform sampling never lands.
        plans = np.where(self._space.discrete, np.round(plans), plans)
        return np.clip(plans, self._space.lower, self._space.upper) + 0.0, moves

    def reward(self, moves: Array, front: Array, places: Array) -> None:
        """Credit each move with the room around its plans that are on the front: `places` are rows or -1."""
        earned = np.bincount(moves[places >= 0], room(front, places[places >= 0]), len(self._moves))
        self._gains = _MEMORY * self._gains + earned / (earned.sum() or 1)
        self._tries = _MEMORY * self._tries + np.bincount(moves, minlength=len(self._moves))

    def _families(self, parents: Parents, count: int) -> Array:
        rng, size, everyone = self._rng, len(parents.front), len(parents.plans)
        base, far, other_far = self._from_thin_parts(parents.front, count)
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

    def _from_thin_parts(self, front: Array, count: int) -> Array:
        """Rows [3, count] of the front, the likelier the more room they have."""
        rows = np.arange(len(front))
        if front.shape[1] > MOST_FOR_VOLUME:  # Room is slow to measure there, so look at a sample.
            rows = self._rng.permutation(rows)[: max(count, _LEAST_LOOKED_AT)]
        weights = room(front, rows) ** 1.5 + 1e-30
        # The ends have room by definition, and would otherwise take most of a dense front's samples.
        weights = np.minimum(weights, max(weights.mean(), np.median(weights) * len(rows) * _MOST_FOR_ONE))
        return self._rng.choice(rows, (3, count), p=weights / weights.sum())

    def _within_box(self, family: _Family) -> Array:
        """Uniform in a retained box, as published; and now and then anywhere, in case pruning was wrong."""
        plans = self._partition.sample_beside(self._rng, family.base)
        anywhere = self._rng.random(len(plans)) < _ANYWHERE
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
        return self._stepped(family.base, self._some_axes(len(family.base), 0.0), least=0.02)

    def _few_axes(self, family: _Family) -> Array:
        axes = self._some_axes(len(family.base), min(0.5, 2 / self._space.dimension))
        return self._stepped(family.base, axes, least=0.001)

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
