"""Simulated annealing with pattern hit-and-run (Linz 2018, appendix A.2)."""

from engine.best.hit_and_run import propose, schedule
from engine.best.trials import Steps, Trials


def search(trials: Trials, *, temperature: float | None = None) -> Steps:
    space, rng, heat = trials.space, trials.rng, schedule(trials, temperature)
    point = trials.starting_points(1)
    [score] = yield from trials.score(space.from_unit(point))
    while True:
        candidate = propose(rng, point, space.unordered)
        [found] = yield from trials.score(space.from_unit(candidate))
        # Accepts with probability exp((score - found) / temperature), and cannot overflow.
        if found - score <= heat() * rng.standard_exponential():
            point, score = candidate, found
