"""The default variant on a small discrete space: try every plan, and replicate those still in doubt."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.boxes import Boxes
from engine.estimates.order import standard_scores
from engine.evaluator import Evaluator
from engine.levelset import notes
from engine.levelset.goal import Goal, limits, meets, order_statistic, quantile_place, ranked
from engine.levelset.partition import MAINTAINED, PRUNED, UNDECIDED, Partition
from engine.levelset.replicated import FIRST_LOOK, MISSES, Noise, Replicated
from engine.levelset.samples import thinned
from engine.results import Guarantee, LevelSet
from engine.space import Array

_STEPS = 20
#: Under noise every plan's interval must hold at once, so larger spaces are better sampled.
_MOST_NOISY_PLANS = 1_000
_MOST_NUMBERS = 1_000_000
#: Until every plan is tried, a box needs this many tried plans to be classed.
_FEWEST_TRIED = 6
#: A plan that is not proved must clear the level by this share of its margin to be classed.
_LIKELY = 0.4
#: Without declared ranges, this share of the budget is spent even on a clear map, in search of rare events.
_LEAST_SPENT = 0.25


def can_try_all(evaluator: Evaluator) -> bool:
    size = evaluator.space.size
    if evaluator.problem.noisy:
        return size <= min(_MOST_NOISY_PLANS, evaluator.remaining / (2 * FIRST_LOOK))
    return size <= min(evaluator.remaining, _MOST_NUMBERS / evaluator.space.dimension)


def census(evaluator: Evaluator, goal: Goal) -> Iterator[LevelSet]:
    count = Census(evaluator, goal)
    size, noisy = len(count.everyone.plans), evaluator.problem.noisy
    first = FIRST_LOOK if noisy else 1
    start = int(np.clip(evaluator.budget // (50 * first), 1, size // _STEPS + 1))
    for rows in np.split(np.arange(size), np.unique(np.linspace(start, size, _STEPS, dtype=int))[:-1]):
        count.everyone.replicate(rows, first)
        yield count.level_set()
    step = evaluator.remaining // _STEPS + 1
    while noisy and count.everyone.look_again(count.wanting(), np.ones(size), step):
        yield count.level_set()


class Census:
    def __init__(self, evaluator: Evaluator, goal: Goal) -> None:
        self._evaluator, self._goal = evaluator, goal
        # In random order, the plans tried so far are always a uniform sample.
        self.everyone = Replicated(evaluator, evaluator.rng.permutation(evaluator.space.enumerate()))
        size = len(self.everyone.plans)
        self._lottery = evaluator.rng.random(size)
        self._classes, self._since = np.full(size, UNDECIDED), np.zeros(size, dtype=int)
        self._iteration = 0
        self._unclear = np.ones(size, dtype=bool)

    def wanting(self) -> Array:
        """The plans that could use more replications."""
        evaluator = self._evaluator
        early = evaluator.ranges.assumed.any() and evaluator.evaluations < _LEAST_SPENT * evaluator.budget
        return self._unclear | (early and not self._unclear.any())

    def level_set(self) -> LevelSet:
        """Class the plans tried so far, as the next iteration."""
        self._iteration += 1
        goal, everyone, noisy = self._goal, self.everyone, self._evaluator.problem.noisy
        size, tried = len(everyone.plans), int(np.count_nonzero(everyone.moments.counts))
        moments = everyone.moments[:tried]
        means = moments.means
        place = quantile_place(goal.delta, tried)
        level = order_statistic(ranked(means), place) if goal.threshold is None else goal.threshold
        edges = limits(level, means.shape[1])
        noise = Noise.near(edges, means, moments.variances, moments.jumps**2) if noisy else None
        # Against a fixed target, a plan can be misjudged in one direction only.
        miss = goal.alpha / (size * MISSES * (2 if goal.threshold is None else 1))
        lower, upper = (end[:tried] for end in everyone.intervals(noise, miss))
        classes, interval = self._proved(ranked(lower), ranked(upper), place)
        self._unclear = classes == UNDECIDED
        if self._evaluator.ranges.unseen.any():
            # Nothing can be shown, so the map, which then has no guarantee, goes by the means.
            classes, lower, upper = self._proved(ranked(means), ranked(means), place)[0], means, means
        gaps = means - edges
        scores = standard_scores(gaps, np.where(gaps > 0, means - lower, upper - means))
        unproved = self._add_likeliest(classes, scores.max(axis=1))

        partition = self._boxes(classes)
        samples = thinned(everyone.plans[:tried], means, self._lottery[:tried])
        guarantee = None
        said: tuple[str, ...] = (notes.NOT_ALL_TRIED,)
        if tried == size and self._evaluator.ranges.unseen.any():
            said = notes.on_assumptions(self._evaluator) + notes.on_scarcity(samples, goal, interval)
        elif tried == size:
            guarantee = Guarantee(1 - goal.alpha if noisy else 1.0, *unproved)
            said = notes.on_scarcity(samples, goal, interval) + notes.on_doubt(partition, goal, guarantee)
            said += notes.on_assumptions(self._evaluator)
        elif goal.threshold is None:
            slack = 2 * np.sqrt(place * (1 - tried / size))
            low, high = (order_statistic(ranked(means), round(place + sign * slack)) for sign in (-1, 1))
            interval = (min(low, interval[0]), max(high, interval[1]))
        evaluations = self._evaluator.evaluations
        result = partition.level_set(interval, evaluations, self._iteration, guarantee, samples, said)
        if tried < size or not noisy:
            return result
        plans = everyone.plans[(classes == UNDECIDED) & meets(ranked(means), level)]
        since = np.full(len(plans), self._iteration)
        return replace(result, likely=Boxes(plans, plans, np.full(len(plans), 1 / size), since))

    def _proved(self, lower: Array, upper: Array, place: int) -> tuple[Array, tuple[float, float]]:
        """The classes, and the interval for the level, that follow if every plan's interval holds."""
        if (threshold := self._goal.threshold) is not None:
            interval, good = (threshold, threshold), meets(upper, threshold)
        else:
            interval = (order_statistic(lower, place), order_statistic(upper, place))
            # A plan is good if fewer than `place` others could be strictly better.
            rivals = np.searchsorted(np.sort(lower), upper) - (lower < upper)
            good = np.isfinite(upper) & (rivals < place)
        return np.select([good, ~meets(lower, interval[1])], [MAINTAINED, PRUNED], UNDECIDED), interval

    def _add_likeliest(self, classes: Array, scores: Array) -> list[float]:
        """Class as many unproved plans as epsilon allows. Returns the shares so maintained and pruned."""
        size, shares = len(self.everyone.plans), []
        for kind, safety in ((MAINTAINED, -scores), (PRUNED, scores)):
            allowed, least = int(self._goal.epsilon * size), _LIKELY
            if kind == MAINTAINED and not (classes == MAINTAINED).any():
                # Noisy ties can never be proved, and must not leave the level set empty.
                allowed, least = max(1, allowed), 0
            rows = np.flatnonzero((classes == UNDECIDED) & (safety >= least))
            rows = rows[np.argsort(-safety[rows], kind="stable")[:allowed]]
            classes[rows] = kind
            shares.append(len(rows) / size)
        return shares

    def _boxes(self, classes: Array) -> Partition:
        """Halve the space until the tried plans in each box agree."""
        plans, partition = self.everyone.plans, Partition(self._evaluator.space)
        owners = np.zeros(len(plans), dtype=int)
        while True:
            votes = np.bincount(
                3 * owners[: len(classes)] + classes - MAINTAINED, minlength=3 * len(partition)
            )
            votes = votes.reshape(-1, 3)
            mixed = np.flatnonzero(np.count_nonzero(votes, axis=1) > 1)
            if len(mixed) == 0:
                break
            partition.split(mixed, partition.sides(mixed).argmax(axis=1), plans, owners)
        known = votes.sum(axis=1) >= np.minimum(_FEWEST_TRIED, np.bincount(owners))
        partition.classes = np.where(known, votes.argmax(axis=1) + MAINTAINED, UNDECIDED)
        self._since[partition.classes[owners] != self._classes] = self._iteration
        self._classes = partition.classes[owners]
        np.maximum.at(partition.since, owners, self._since)
        return partition
