"""Particle swarm optimisation (Linz 2018, appendix A.2, with the settings of §3.2)."""

import numpy as np

from engine.best.trials import Steps, Trials

PARTICLES = 10
_INERTIA = 0.7
_PULL = 2.0
#: Options have no direction to move in. A particle keeps its own, copies a best plan's, or draws a new one.
_KEEP_OWN_BEST_SWARM_NEW = (0.35, 0.25, 0.3, 0.1)


def search(trials: Trials) -> Steps:
    space, rng = trials.space, trials.rng
    points = trials.starting_points(PARTICLES)
    velocities = np.zeros_like(points)
    own_best, own_scores = points.copy(), np.full(PARTICLES, np.inf)
    while True:
        scores = yield from trials.score(space.from_unit(points))
        better = scores < own_scores
        own_best[better], own_scores[better] = points[better], scores[better]
        swarm_best = own_best[own_scores.argmin()]
        to_own, to_swarm, anywhere = rng.random((3, *points.shape))
        velocities = _INERTIA * velocities + _PULL * (
            to_own * (own_best - points) + to_swarm * (swarm_best - points)
        )
        moved = (points + velocities).clip(0, 1)
        velocities = moved - points  # A wall absorbs the speed into it.
        source = np.searchsorted(np.cumsum(_KEEP_OWN_BEST_SWARM_NEW[:-1]), to_own)
        points = np.where(space.unordered, np.choose(source, [points, own_best, swarm_best, anywhere]), moved)
