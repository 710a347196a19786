"""The default method: try every plan where that is affordable, and otherwise evolve, with restarts."""

import itertools
import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from engine.best import course
from engine.best.contest import distinct, halve
from engine.best.distribution import Distribution, Pace
from engine.best.evolution import descend, evolve, evolve_pooled, least_pairs, put_forward
from engine.best.trials import Steps, Trials
from engine.estimates import Moments
from engine.evaluator import Evaluator
from engine.results import Best
from engine.surrogate import share_of_search

#: Under noise, every plan enters a contest when the budget allows this many replications each.
_REPLICATIONS_TO_LIST = 8
#: Or this many, where a limit is on rare events and there are more than a few plans.
_REPLICATIONS_TO_LIST_EVENTS, _ALWAYS_LISTED = 500, 16
_PILOT_PLANS, _PILOT_SHARE, _MOST_PILOT_RUNS = 12, 0.02, 50
#: A pilot that has met no event goes on, to at most so many times its length.
_LONGER_PILOT = 5
#: Single runs can judge a limit whose variance is under this share of the squared distance to it.
_SLIGHT = 0.02
_WIDE_STEP = 0.3
#: Noise would be mistaken for shape, so the distribution's size and shape are learnt more slowly.
_NOISY_PACE = Pace(step=0.25, deviations=0.2, correlations=0.5)
#: Separate runs look for different valleys when each can have about this many evaluations a decision.
_HEAT_EVALUATIONS = 90
_MOST_HEATS = 6
_HEATS_SHARE = 0.6
_CONTEST_SHARE = 0.015


def run(evaluator: Evaluator, surrogate: bool) -> Iterator[Best]:
    """The method's answers. When runs are few, a surrogate does the search or starts it."""
    if surrogate and (share := share_of_search(evaluator, "best")):
        from engine.surrogate.best import guided

        return course.follow("auto", partial(guided, share, search), evaluator)
    return course.run("auto", search, evaluator)


def search(trials: Trials) -> Steps:
    size = trials.space.size
    if not trials.noisy:
        yield from (_list_exact if size <= trials.limit else _evolve_exact)(trials)
        return
    pooled = size > _ALWAYS_LISTED and (yield from _limits_are_noisy(trials))
    rare = pooled and trials.evaluator.ranges.eventful[1:].any()
    if size * (_REPLICATIONS_TO_LIST_EVENTS if rare else _REPLICATIONS_TO_LIST) <= trials.plans_left:
        plans = trials.space.enumerate()
        yield from halve(trials, plans, trials.plans_left, min(4, len(plans)))
    elif pooled:
        budget = trials.plans_left - max(4, trials.plans_left // 200)
        yield from put_forward(
            trials, (yield from evolve_pooled(trials, _distribution(trials, True), budget))
        )
    else:
        yield from _evolve_noisy(trials)


def _limits_are_noisy(trials: Trials) -> Generator[None, None, bool]:
    """Whether a pilot finds that chance is large beside the plans' distances from a limit."""
    evaluator, space = trials.evaluator, trials.space
    each = min(_MOST_PILOT_RUNS, int(_PILOT_SHARE * trials.plans_left) // _PILOT_PLANS)
    if evaluator.ranges.exact[1:].all() or each < 2:
        return False
    plans = np.vstack([space.lower, space.upper, space.sample(trials.rng, _PILOT_PLANS - 2)])
    moments = Moments.of(evaluator.replicate(plans, each))
    while evaluator.ranges.unseen[1:].any() and moments.counts[0] < _LONGER_PILOT * each:
        moments.add(np.arange(len(plans)), each, evaluator.replicate(plans, each))
    trials.remember(plans, moments.means)
    yield
    noisy = np.median(moments.variances, axis=0) > _SLIGHT * np.median(moments.means**2, axis=0)
    return bool((noisy | evaluator.ranges.eventful)[1:].any())


def _distribution(trials: Trials, first: bool) -> Distribution:
    """The first run starts near today's plan, if there is one. Any other starts anywhere."""
    space, pace = trials.space, _NOISY_PACE if trials.noisy else Pace()
    if first and trials.start is not None:
        step = min(0.25, 1 / math.sqrt(space.dimension))
        return Distribution(space, space.to_unit(trials.start), step, True, pace)
    return Distribution(space, trials.rng.random(space.dimension), _WIDE_STEP, False, pace)


def _list_exact(trials: Trials) -> Steps:
    yield from trials.estimate(trials.rng.permutation(trials.space.enumerate()))


def _evolve_exact(trials: Trials) -> Steps:
    """A small population descends fastest. Each restart doubles it, to see past more local dips."""
    for run in itertools.count():
        pairs = min(least_pairs(trials) << min(run, 6), max(least_pairs(trials), trials.plans_left // 60))
        yield from descend(trials, _distribution(trials, run == 0), pairs)


def _evolve_noisy(trials: Trials) -> Steps:
    """Heats, each challenging the champion so far. The last champion's run then goes on to the end."""
    total = trials.plans_left
    heats = min(_MOST_HEATS, int(_HEATS_SHARE * total / _HEAT_EVALUATIONS / (trials.space.dimension + 4)))
    heat = int(_HEATS_SHARE * total / heats) if heats > 1 else total - max(4, total // 200)
    contest = max(8, int(_CONTEST_SHARE * total))
    champion = _distribution(trials, first=True)
    plans = yield from evolve(trials, champion, heat, report=True)
    # A settled champion has nothing more to learn, so its share goes to further heats.
    while trials.plans_left > (0.1 if champion.settled() else 1.05 - _HEATS_SHARE) * total + contest:
        yield from put_forward(trials, plans)
        challenger = _distribution(trials, first=False)
        rivals = yield from evolve(
            trials, challenger, min(heat, trials.plans_left - 2 * contest), report=False
        )
        pair = distinct(np.array([plans[0], rivals[0]]))
        if (
            len(pair) > 1
            and ((yield from halve(trials, pair, min(contest, trials.plans_left), 1)) == pair[1]).all()
        ):
            champion, plans = challenger, rivals
    if heats > 1:
        yield from put_forward(trials, plans)
        last = yield from evolve(trials, champion, trials.plans_left - contest, report=True)
        plans = np.vstack([last, plans[:1]])
    yield from put_forward(trials, plans)
