"""The default method."""

from engine.best import cma_es
from engine.best.trials import Steps, Trials


def search(trials: Trials) -> Steps:
    if not trials.noisy and trials.space.size <= trials.plans_left:
        yield from trials.estimate(trials.space.enumerate())
    else:
        yield from cma_es.search(trials)
