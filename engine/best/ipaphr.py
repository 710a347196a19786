"""Interacting particles with pattern hit-and-run (Linz 2018, appendix A.2)."""

import numpy as np

from engine.best.hit_and_run import propose, schedule
from engine.best.trials import Steps, Trials

PARTICLES = 10


def search(trials: Trials, *, temperature: float | None = None) -> Steps:
    space, rng, heat = trials.space, trials.rng, schedule(trials, temperature)
    points = trials.starting_points(PARTICLES)
    scores = yield from trials.score(space.from_unit(points))
    while True:
        candidates = propose(rng, points, space.unordered)
        found = yield from trials.score(space.from_unit(candidates))
        gains = scores - found
        weights = np.exp((gains - gains.max()) / heat())
        chosen = rng.choice(PARTICLES, PARTICLES, p=weights / weights.sum())
        points, scores = candidates[chosen], found[chosen]
