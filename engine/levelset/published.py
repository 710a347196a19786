"""PBnB as in Huang and Zabinsky (2013, section 2) and Huang (2016, section 4.1.3)."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from engine.evaluator import Evaluator
from engine.levelset import notes
from engine.levelset.goal import Goal, meets, order_statistic, quantile_place, ranked
from engine.levelset.partition import MAINTAINED, PRUNED, UNDECIDED, Partition
from engine.levelset.replicated import Replicated
from engine.levelset.rules import (
    FIRST_REPLICATIONS,
    INCREMENT,
    PATIENCE,
    Rules,
    points_to_confirm,
    quantile_interval,
)
from engine.levelset.samples import thin
from engine.results import LevelSet, Samples
from engine.space import Array

#: Why a point was drawn. Only the first kind is uniform over the undecided region.
_UNIFORM, _CONFIRMING, _LISTED = range(3)
#: Points times decisions that may be held at once, or boxes times decisions.
_MOST_NUMBERS = 30_000_000


class Published:
    def __init__(self, evaluator: Evaluator, goal: Goal, rules: Rules) -> None:
        self._evaluator, self._goal, self._rules = evaluator, goal, rules
        self._partition = Partition(evaluator.space)
        self._noisy = evaluator.problem.noisy
        self._replications = (
            min(FIRST_REPLICATIONS, rules.max_replications, evaluator.budget) if self._noisy else 1
        )
        #: The points in undecided boxes.
        self._tried = Replicated(evaluator, np.empty((0, evaluator.space.dimension)))
        self._owners, self._kinds = np.empty((2, 0), dtype=int)
        self._lottery = np.empty(0)
        #: Plans, values and lottery numbers of a few of the points in classed boxes.
        self._retired = (self._tried.plans, self._tried.moments.means, self._lottery)
        #: Which boxes have had every plan tried.
        self._listed = np.zeros(1, dtype=bool)
        self._interval = (-math.inf, math.inf) if goal.threshold is None else (goal.threshold, goal.threshold)
        self._voided: list[str] = []
        self._cut_short = False
        self._k = 0

    def run(self) -> Iterator[LevelSet]:
        partition, rules = self._partition, self._rules
        # The first step can take much of the budget, so a part of it is shown as iteration 0.
        first = np.clip(self._evaluator.budget // (50 * self._replications), 1, 50)
        self._draw(np.zeros(first, dtype=int), _UNIFORM)
        if (start := self._evaluator.problem.start) is not None and self._room() > 0:
            self._add(partition.space.encode(start)[None], np.zeros(1, dtype=int), _CONFIRMING)
        yield self._level_set(finished=False)
        if not rules.thesis:
            self._branch()
        idle = PATIENCE
        while True:
            self._k += 1
            if not rules.thesis or idle >= PATIENCE:
                self._sample()
                self._replicate()
                self._estimate_level()
                idle = PATIENCE if self._k == 1 else 1
            idle = 0 if self._confirm() else idle + 1
            finished = self._cut_short or len(self._branchable()) == 0
            if 2 * partition.lower.size > _MOST_NUMBERS and not finished:
                finished = self._cut_short = True
            yield self._level_set(finished)
            if finished:
                return
            self._branch()

    @property
    def _alpha(self) -> float:
        return self._goal.alpha / 2**self._k

    def _undecided(self) -> Array:
        return np.flatnonzero(self._partition.classes == UNDECIDED)

    def _counts(self, points: Array | slice = slice(None)) -> Array:
        return np.bincount(self._owners[points], minlength=len(self._partition))

    def _room(self) -> int:
        """How many more points the budget and the memory allow."""
        space_left = _MOST_NUMBERS // self._evaluator.space.dimension - len(self._owners)
        return min(self._evaluator.remaining // self._replications, space_left)

    def _add(self, plans: Array, owners: Array, kind: int) -> None:
        self._tried.replicate(self._tried.extend(plans), self._replications)
        self._owners = np.append(self._owners, owners)
        self._kinds = np.append(self._kinds, np.full(len(owners), kind))
        self._lottery = np.append(self._lottery, self._evaluator.rng.random(len(owners)))

    def _draw(self, owners: Array, kind: int) -> None:
        self._add(self._partition.sample(self._evaluator.rng, owners), owners, kind)

    def _list(self, boxes: Array) -> None:
        """Try every plan of these boxes."""
        partition = self._partition
        if len(boxes := boxes[~self._listed[boxes]]):
            plans = [partition.space.enumerate(partition.lower[box], partition.upper[box]) for box in boxes]
            self._add(np.concatenate(plans), np.repeat(boxes, [len(part) for part in plans]), _LISTED)
            self._listed[boxes] = True

    def _needed(self, boxes: Array) -> Array:
        """The points on which the theorems want each box judged."""
        epsilon = self._goal.epsilon
        if self._rules.thesis:
            return np.full(len(boxes), float(points_to_confirm(self._alpha, epsilon)))
        shares, places = np.unique(self._partition.shares[boxes], return_inverse=True)
        return np.array([points_to_confirm(self._alpha, epsilon / 2**self._k / v) for v in shares], float)[
            places
        ]

    def _sample(self) -> None:
        """Step 1: top up the uniform sample of the undecided region."""
        partition, boxes, rng = self._partition, self._undecided(), self._evaluator.rng
        held, shares = self._counts(self._kinds == _UNIFORM)[boxes], partition.shares[boxes]
        if self._rules.thesis:
            total = float(INCREMENT * self._k)
        else:
            # Uneven boxes all get the density of the largest, which needs the highest.
            targets = np.round(self._needed(boxes)[shares.argmax()] * shares / shares.max())
            total = np.maximum(targets, held).sum()
        sizes = partition.sizes(boxes)
        if sizes.sum() <= total and sizes[~self._listed[boxes]].sum() <= self._room():
            self._list(boxes)
            return
        missing = max(0, total - held.sum())
        self._cut_short = bool(missing > self._room())
        if self._rules.thesis or self._cut_short:
            self._draw(partition.by_volume(rng, boxes, int(min(missing, self._room()))), _UNIFORM)
        else:
            self._draw(np.repeat(boxes, np.maximum(targets - held, 0).astype(int)), _UNIFORM)

    def _replicate(self) -> None:
        """Step 2: replicate until the closest two means can be ordered, or as far as the cap allows."""
        tried, rules = self._tried, self._rules
        at_cap = self._replications >= rules.max_replications and notes.REPLICATIONS_CAPPED in self._voided
        if not self._noisy or at_cap or (deviation := math.sqrt(tried.moments.variances.max(initial=0))) == 0:
            return
        means = tried.moments.means
        groups = self._owners if rules.thesis else np.zeros_like(self._owners)
        order = np.lexsort((means[:, 0], groups))
        # A discrete plan can be drawn twice, and need not be ordered against itself.
        rivals = (np.diff(groups[order]) == 0) & np.diff(tried.plans[order], axis=0).any(axis=1)
        gaps = np.diff(means[order, 0])[rivals]
        closest = float(min(gaps.min(initial=math.inf), abs(means[:, 1:]).min(initial=math.inf)))
        gap = max(closest, rules.indifference)
        root = -2 * float(ndtri(self._alpha / 2)) * deviation / gap if gap > 0 else math.inf
        affordable = self._replications + self._evaluator.remaining // len(means)
        allowed = min(rules.max_replications, affordable)
        if root > math.sqrt(allowed) or closest < rules.indifference:
            self._void(notes.REPLICATIONS_CAPPED)
        self._replications = max(self._replications, math.ceil(min(root * root, allowed)))
        tried.replicate(np.arange(len(means)), self._replications - tried.moments.counts)

    def _estimate_level(self) -> None:
        """Step 3. An interval that has closed on a plateau stays, since ties can maintain more than delta."""
        if self._interval[0] == self._interval[1]:
            return
        maintained, undecided, pruned = map(self._partition.share, (MAINTAINED, UNDECIDED, PRUNED))
        slack = self._goal.epsilon * self._rules.thesis
        low = (self._goal.delta - maintained - slack * pruned) / undecided
        high = (self._goal.delta - maintained + slack * maintained) / undecided
        ranks = ranked(self._tried.moments.means)
        if self._listed[self._undecided()].all():
            ranks = ranks[self._kinds == _LISTED]
            first, last = quantile_place(low, len(ranks)), quantile_place(high, len(ranks))
            self._interval = (
                order_statistic(ranks, min(first, len(ranks))),
                order_statistic(ranks, max(last, 1)),
            )
        else:
            self._interval = quantile_interval(ranks[self._kinds == _UNIFORM], low, high, self._alpha)

    def _verdicts(self) -> Array:
        """(4.10) and (4.11), with ties counted in the level set."""
        ranks, counts = ranked(self._tried.moments.means), self._counts()
        surely, possibly = (self._counts(meets(ranks, end)) for end in self._interval)
        return np.select(
            [counts == 0, surely == counts, possibly == 0], [UNDECIDED, MAINTAINED, PRUNED], UNDECIDED
        )

    def _confirm(self) -> bool:
        """Steps 4 and 5: sample the elite and worst boxes further, and class those that hold."""
        partition, before = self._partition, self._verdicts()
        boxes = np.flatnonzero(before != UNDECIDED)
        boxes = boxes[np.argsort(-partition.shares[boxes], kind="stable")]
        needed = wanted = self._needed(boxes)
        if (density := self._rules.density) is not None:
            grid = math.exp(min(partition.space.dimension * math.log(density), 700))
            wanted = np.minimum(needed, np.ceil(grid * partition.shares[boxes] * (1 - 1e-12)))
        sizes, counts = partition.sizes(boxes), self._counts()[boxes]
        small = self._listed[boxes] | (sizes <= wanted)
        more = np.where(small, np.where(self._listed[boxes], 0, sizes), np.maximum(wanted - counts, 0))
        paid = (np.cumsum(more) <= self._room()) | (more == 0)
        self._cut_short |= not paid.all()
        self._list(boxes[paid & small])
        self._draw(np.repeat(boxes[paid & ~small], more[paid & ~small].astype(int)), _CONFIRMING)
        self._replicate()

        holds = paid & (self._verdicts()[boxes] == before[boxes])
        if (holds & ~small & (counts + more < needed)).any():
            self._void(notes.DENSITY_CAPPED)
        partition.mark(boxes[holds], before[boxes[holds]], self._k)
        self._retire(partition.classes[self._owners] != UNDECIDED)
        return bool(holds.any())

    def _branchable(self) -> Array:
        boxes = self._undecided()
        diagonals = np.linalg.norm(self._partition.sides(boxes), axis=1)
        whole = math.sqrt(np.count_nonzero(self._partition.space.upper > self._partition.space.lower))
        return boxes[diagonals > self._rules.resolution * whole * (1 + 1e-9)]

    def _branch(self) -> None:
        partition, boxes = self._partition, self._branchable()
        # Rounding keeps the order of equal sides from depending on their last digit.
        axes = partition.sides(boxes).astype(np.float32).argmax(axis=1)
        partition.split(boxes, axes, self._tried.plans, self._owners)
        self._listed = np.append(self._listed, self._listed[boxes])

    def _void(self, why: str) -> None:
        if why not in self._voided:
            self._voided.append(why)

    def _with_retired(self, points: Array | slice) -> tuple[Array, Array, Array]:
        weights = (self._partition.shares / np.maximum(self._counts(), 1))[self._owners[points]]
        current = (
            self._tried.plans[points],
            self._tried.moments.means[points],
            self._lottery[points] / np.sqrt(weights),
        )
        plans, values, lottery = (np.concatenate(pair) for pair in zip(self._retired, current, strict=True))
        rows = thin(plans, values, lottery)
        return plans[rows], values[rows], lottery[rows]

    def _retire(self, points: Array) -> None:
        self._retired = self._with_retired(points)
        self._tried.keep(~points)
        self._owners, self._kinds, self._lottery = (
            a[~points] for a in (self._owners, self._kinds, self._lottery)
        )

    def _level_set(self, finished: bool) -> LevelSet:
        samples = Samples(*self._with_retired(slice(None))[:2])
        said = tuple(self._voided)
        if finished:
            said += (notes.CUT_SHORT,) * self._cut_short + notes.on_scarcity(
                samples, self._goal, self._interval
            )
        guarantee = None if self._voided else self._rules.guarantee(self._goal, self._noisy)
        if self._k == 0:
            guarantee, said = None, (notes.JUST_STARTED,)
        evaluations = self._evaluator.evaluations
        return self._partition.level_set(self._interval, evaluations, self._k, guarantee, samples, said)
