"""What the partition methods share: cutting a box into parts, quantile bounds, and OCBA's allocation."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from engine.best.trials import Trials
from engine.space import Array, Space

#: The settings of Linz (2018), §6.2.
ALPHA = 0.1
EPSILON = 0.05
DELTA = 0.15
BRANCHES = 4

#: A real side shorter than this share of its axis is not cut again.
_SHORTEST_SIDE = 1e-6
_MOST_OPTIONS_APART = 12


@dataclass(frozen=True, eq=False)
class Region:
    """A box, with the plans tried in it and their scores."""

    space: Space
    lower: Array
    upper: Array
    plans: Array
    scores: Array

    @classmethod
    def whole(cls, space: Space) -> "Region":
        return cls(space, space.lower, space.upper, np.empty((0, space.dimension)), np.empty(0))

    @property
    def log_share(self) -> float:
        return float(np.log(self.space.sides(self.lower, self.upper)).sum())

    def sides(self) -> Array:
        """Each side as a share of its axis, or zero where it cannot be cut."""
        sides = self.space.sides(self.lower, self.upper)
        return sides * np.where(self.space.discrete, self.upper > self.lower, sides > _SHORTEST_SIDE)

    def longest_axis(self, rng: np.random.Generator) -> int | None:
        sides = self.sides()
        return int(rng.choice(np.flatnonzero(sides >= sides.max() * 0.999))) if sides.any() else None

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.space.sample(rng, count, self.lower, self.upper)

    def adding(self, plans: Array, scores: Array) -> "Region":
        plans, scores = np.vstack([self.plans, plans]), np.append(self.scores, scores)
        return Region(self.space, self.lower, self.upper, plans, scores)

    def cuts(self, axis: int, parts: int) -> tuple[Array, Array]:
        """The edges of near-equal parts along an axis, and the part that each tried plan lies in."""
        low, high = self.lower[axis], self.upper[axis] + self.space.discrete[axis]
        if self.space.unordered[axis]:
            parts = _MOST_OPTIONS_APART  # Neighbouring options have nothing in common.
        if self.space.discrete[axis]:
            parts = min(parts, int(high - low))
            edges = low + np.arange(parts + 1) * (high - low) // parts
        else:
            edges = np.linspace(low, high, parts + 1)
        return edges, np.searchsorted(edges[1:-1], self.plans[:, axis], side="right")

    def split(self, axis: int, parts: int) -> list["Region"]:
        edges, places = self.cuts(axis, parts)
        children = []
        for part in range(len(edges) - 1):
            lower, upper, inside = self.lower.copy(), self.upper.copy(), places == part
            lower[axis], upper[axis] = edges[part], edges[part + 1] - self.space.discrete[axis]
            children.append(Region(self.space, lower, upper, self.plans[inside], self.scores[inside]))
        return children


def sample_each(trials: Trials, regions: list[Region], counts: Array) -> Generator[None, None, list[Region]]:
    """The regions, each with so many more uniform plans tried."""
    lower = np.repeat([region.lower for region in regions], counts, axis=0)
    upper = np.repeat([region.upper for region in regions], counts, axis=0)
    plans = trials.space.sample(trials.rng, len(lower), lower, upper)
    scores = yield from trials.score(plans)
    return [
        region.adding(plans[end - count : end], scores[end - count : end]) if count else region
        for region, count, end in zip(regions, counts, np.cumsum(counts), strict=True)
    ]


def quantile_bounds(scores: Array, delta: float) -> tuple[float, float]:
    """Order statistics that hold the quantile with confidence 1 - ALPHA, by (A.3) and (A.4)."""
    below = bdtr(np.arange(len(scores)), len(scores), min(delta, 1.0))
    padded = np.concatenate([[-np.inf], np.sort(scores), [np.inf]])
    return padded[(below <= ALPHA / 2).sum()], padded[(below < 1 - ALPHA / 2).sum() + 1]


def ocba_shares(estimates: Array, deviations: Array) -> Array:
    """The shares of all samples that best tell the lowest estimate from the others: the standard rule."""
    best = estimates.argmin()
    scale = max(deviations.max(), np.ptp(estimates)) or 1.0
    # Floors, so that a tie or a region without spread neither takes everything nor divides by zero.
    deviations = np.maximum(deviations / scale, 1e-3)
    shares = (deviations / np.maximum((estimates - estimates[best]) / scale, 1e-3)) ** 2
    shares[best] = 0
    shares[best] = deviations[best] * np.linalg.norm(shares / deviations) or 1.0
    return shares / shares.sum()


def top_up(shares: Array, held: Array, count: int) -> Array:
    """Divide `count` new samples so that the totals come closer to `shares`."""
    wanted = np.maximum(shares * (held.sum() + count) - held, 0) + 1e-9
    return np.diff(np.round(np.cumsum(wanted) / wanted.sum() * count), prepend=0).astype(int)
