"""One run of the evolution strategy behind `auto`, on an exact or a noisy problem."""

import numpy as np

from engine.best.distribution import Distribution
from engine.best.trials import Measured, Steps, Trials
from engine.estimates import best_first, violation
from engine.space import Array

#: A noisy run is sized to last so many generations, so a larger budget buys a larger population.
_GENERATIONS, _GENERATIONS_A_DECISION, _MOST_GENERATIONS = 30, 5, 200
_FEWEST_GENERATIONS = 6
#: While noise decides the ranking, a run widens, so that differences stand out. While the ranking is
#: reliable, it narrows in its second half, to sharpen the answer. Both are powers of e over a whole run.
_UNRELIABLE, _WIDENING = 0.1, 3.0
_RELIABLE, _NARROWING = 0.15, 5.0
#: Plans at a limit must differ in it by this many deviations of its noise, or the goal alone would steer
#: them across it. While they do not, each generation widens by this power of e.
_FELT, _FEELING = 1.5, 0.15
#: Standard errors of the last check.
_SAFETY = 2.5
_REPEATED_SHARE = 0.06
#: The answer is the centre averaged over the last part of the run. Each of these parts gives a finalist.
_AVERAGED_SHARES = (0.15, 0.0, 0.05, 0.4)
_POOLED_SHARES = (0.4, 0.15)
#: A run ends once its centre has stood still for this many generations.
_SETTLED = 15
_REPORTS = 20
#: The share of an axis below which a pooled run does not let its plans huddle.
_NARROWEST_POOLED = 0.04


def least_pairs(trials: Trials) -> int:
    return max(3, int(2 + 1.5 * np.log(trials.space.dimension)))


class Penalty:
    """Weighs each constraint just enough to hold the population's mean on its boundary, or inside it."""

    def __init__(self, constraints: int, weights: tuple[float, float] = (0.2, 50), pace: float = 0.3) -> None:
        self._range, self._pace = weights, pace
        self._weights = np.full(constraints, 2.0)
        self._typical = np.zeros(constraints)

    def merits(self, outputs: Array) -> Array:
        if outputs.shape[1] == 1:
            return outputs[:, 0]
        spreads = outputs.std(axis=0) + 1e-100
        excess = outputs[:, 1:].mean(axis=0)
        # Common random numbers shift a whole generation, so the excess is judged by its recent size too.
        self._typical = 0.8 * self._typical + 0.2 * np.abs(excess)
        pressure = (excess / (spreads[1:] + self._typical)).clip(-2, 2)
        self._weights = (self._weights * np.exp(self._pace * pressure)).clip(*self._range)
        terms = np.column_stack([outputs[:, 0], np.maximum(outputs[:, 1:], 0)])
        return (terms - terms.min(axis=0)) / spreads @ np.append(1, self._weights)


def descend(trials: Trials, distribution: Distribution, pairs: int) -> Steps:
    """Without noise: go on until the best plan of this run stops improving."""
    penalty = Penalty(trials.evaluator.width - 1)
    patience = 10 + 15 * trials.space.dimension // pairs
    record, stale = (np.inf, np.inf), 0
    while stale < patience:
        outputs = yield from trials.estimate(trials.space.from_unit(distribution.ask(trials.rng, pairs)))
        distribution.tell(penalty.merits(outputs))
        best = outputs[best_first(outputs)[0]]
        breach, value = float(violation(best, 1)), float(best[0])
        if (breach * (1 + 1e-9), value + 1e-9 * abs(value)) < record:
            record, stale = (breach, value), 0
        stale += 3 if distribution.settled() else 1


class Noise:
    """What running a few plans of each generation a second time reveals."""

    def __init__(self, width: int) -> None:
        #: Near 1 when two replications rank the same plans alike, and near 0 when noise decides.
        self.agreement = 0.7
        self.variances = np.zeros(width)
        #: The part of each variance that plans on one replication do not share.
        self._unshared = np.zeros(width)

    def observe(self, first: Array, second: Array) -> None:
        self.variances += 0.1 * (((first - second) ** 2).mean(axis=0) / 2 - self.variances)
        self._unshared += 0.1 * ((first - second).var(axis=0, ddof=1) / 2 - self._unshared)
        one, other = first[:, 0] - first[:, 0].mean(), second[:, 0] - second[:, 0].mean()
        if (total := one @ one + other @ other) > 0:
            self.agreement += 0.15 * (2 * one @ other / total - self.agreement)

    def margins(self, checks: float) -> Array:
        """How far inside each constraint to aim, so as to pass a check on so many replications."""
        return np.append(0, _SAFETY * np.sqrt(self.variances[1:] / checks))

    def hides_a_limit(self, outputs: Array) -> bool:
        """Whether a generation is at a limit, or beyond it, and too narrow to tell which way is safer."""
        spreads = outputs.std(axis=0, ddof=1)
        at_it = outputs.mean(axis=0) > -spreads
        return bool((at_it & (spreads < _FELT * np.sqrt(self._unshared)))[1:].any())


def evolve(trials: Trials, distribution: Distribution, budget: int, report: bool) -> Measured:
    """Under noise: spend the budget, or less if the answer settles. Returns candidate plans, likeliest first.

    Each generation shares one new replication. So plans are compared on common random numbers, yet the run
    as a whole cannot fit itself to any few of them.
    """
    evaluator, space = trials.evaluator, trials.space
    began, penalty, noise = evaluator.evaluations, Penalty(evaluator.width - 1), Noise(evaluator.width)
    generations = min(_MOST_GENERATIONS, _GENERATIONS + _GENERATIONS_A_DECISION * space.dimension)
    pairs = max(least_pairs(trials), budget // generations // 2)
    repeated = max(3, int(_REPEATED_SHARE * 2 * pairs))
    centres, elite, steady = [distribution.centre()], np.empty((0, space.dimension)), 0
    while (spent := evaluator.evaluations - began) + 2 * pairs + repeated <= budget and steady < _SETTLED:
        plans = space.from_unit(distribution.ask(trials.rng, pairs))
        outputs = yield from trials.estimate(plans, evaluator.fresh(1))
        noise.observe(outputs[:repeated], (yield from trials.estimate(plans[:repeated], evaluator.fresh(1))))
        outputs = outputs + noise.margins(trials.reserve.check)
        merits = penalty.merits(outputs)
        distribution.tell(merits)
        share = (evaluator.evaluations - began - spent) / budget
        if noise.hides_a_limit(outputs):
            distribution.scale(_FEELING)
        elif noise.agreement < _UNRELIABLE:
            distribution.scale(_WIDENING * share)
        elif noise.agreement > _RELIABLE and spent > budget / 2:
            distribution.scale(-_NARROWING * share)
        elite = plans[merits.argsort(kind="stable")[:2]]
        centres.append(distribution.centre())
        moved = np.abs(space.from_unit(centres[-1]) - space.from_unit(centres[-2])) > 1e-5 * space.extent
        steady = steady + 1 if distribution.settled() and not moved.any() else 0
        if report and len(centres) % max(1, budget // (2 * pairs) // _REPORTS) == 0:
            yield from put_forward(trials, _candidates(trials, centres))
    return np.vstack([_candidates(trials, centres), elite])


def evolve_pooled(trials: Trials, distribution: Distribution, budget: int) -> Measured:
    """The same where one run says little about a limit: fewer plans, each judged on the mean of many runs."""
    evaluator, space = trials.evaluator, trials.space
    # Weights that swing widely would swing the population across the limit and back.
    penalty, noise = Penalty(evaluator.width - 1, (2, 12), 0.1), Noise(evaluator.width)
    pairs, end = least_pairs(trials) + 2, evaluator.evaluations + budget
    generations = min(_MOST_GENERATIONS, _GENERATIONS + _GENERATIONS_A_DECISION * space.dimension)
    # A plan at a limit on rare events needs a fair chance of meeting one, even at the cost of generations.
    ranges = evaluator.ranges
    rarity = (ranges.event * ranges.eventful / np.maximum(-ranges.least, 1e-100) * (ranges.least < 0))[
        1:
    ].max()
    generations = int(np.clip(budget / (2 * pairs * max(rarity, 1)), _FEWEST_GENERATIONS, generations))
    half = max(1, budget // (4 * pairs * generations))
    centres = [distribution.centre()]
    while evaluator.evaluations + 4 * pairs * half <= end:
        plans = space.from_unit(distribution.ask(trials.rng, pairs))
        first = yield from trials.estimate(plans, evaluator.fresh(half))
        second = yield from trials.estimate(plans, evaluator.fresh(half))
        noise.observe(first, second)
        spare = ranges.spare(noise.margins(trials.reserve.check / half))
        distribution.tell(penalty.merits((first + second) / 2 + spare))
        centres.append(distribution.centre())
        # A population too narrow to feel a limit through the noise would follow the objective alone.
        distribution.scale(
            max(0, np.log(_NARROWEST_POOLED / (space.to_unit(plans).std(axis=0).max() + 1e-3)))
        )
        if len(centres) % max(1, generations // _REPORTS) == 0:
            yield from put_forward(trials, _candidates(trials, centres))
    return _candidates(trials, centres, _POOLED_SHARES)


def put_forward(trials: Trials, plans: Array) -> Steps:
    """Nominate plans, valued by the first. Always on the same replications, so that progress shows."""
    outputs = yield from trials.estimate(plans[:1], np.arange(max(1, trials.limit // 2_000)))
    trials.nominate(plans, np.tile(outputs, (len(plans), 1)))


def _candidates(trials: Trials, centres: list[Array], shares: tuple[float, ...] = _AVERAGED_SHARES) -> Array:
    averages = [np.mean(centres[-max(1, int(share * len(centres))) :], axis=0) for share in shares]
    return trials.space.from_unit(np.where(trials.space.unordered, centres[-1], averages))
