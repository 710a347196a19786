"""The shrinking ball: one observation a plan, averaged with the observations near it (Linz 2018, §6.1)."""

import numpy as np

from engine.space import Array, Space

#: As a share of each axis. After k observations the radius is this over the fourth root of k.
_FIRST_RADIUS = 0.1
#: Only the latest observations are kept, so that an estimate costs the same however long the run.
_COORDINATES_KEPT = 40_000
_LEAST_KEPT = 500
_MOST_KEPT = 4_000
_BLOCK = 128


class ShrinkingBall:
    def __init__(self, space: Space, width: int) -> None:
        kept = min(max(_COORDINATES_KEPT // space.dimension, _LEAST_KEPT), _MOST_KEPT)
        self._space = space
        self._points = np.zeros((kept, space.dimension))
        self._half_norms = np.zeros(kept)
        self._outputs = np.zeros((kept, width))
        self._seen = 0

    def estimate(self, plans: Array, outputs: Array) -> Array:
        # Options stay a whole unit apart, so plans with different choices never share a ball.
        points = np.where(self._space.unordered, plans, self._space.to_unit(plans))
        blocks = [slice(first, first + _BLOCK) for first in range(0, len(plans), _BLOCK)]
        return np.concatenate([self._add(points[block], outputs[block]) for block in blocks])

    def _add(self, points: Array, outputs: Array) -> Array:
        places = np.arange(self._seen, self._seen + len(points)) % len(self._points)
        half_norms = (points**2).sum(axis=1) / 2
        self._points[places], self._half_norms[places], self._outputs[places] = points, half_norms, outputs
        self._seen += len(points)
        known = slice(min(self._seen, len(self._points)))
        radius = _FIRST_RADIUS / self._seen**0.25
        closeness = points @ self._points[known].T - self._half_norms[known]
        near = (closeness >= (half_norms - radius**2 / 2)[:, None]).astype(float)
        return near @ self._outputs[known] / near.sum(axis=1, keepdims=True)
