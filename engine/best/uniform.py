"""Uniform random search: the yardstick for every other method."""

from engine.best.trials import Steps, Trials

_BATCH = 2_000


def search(trials: Trials) -> Steps:
    while True:
        yield from trials.score(trials.space.sample(trials.rng, _BATCH))
