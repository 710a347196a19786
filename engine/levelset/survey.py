"""The audited variant's search. It is a heuristic: the guarantee rests on the audit alone."""

import numpy as np

from engine.estimates.order import standard_scores
from engine.evaluator import Evaluator
from engine.levelset.goal import Goal, limits, meets, ranked
from engine.levelset.partition import MAINTAINED, PRUNED, UNDECIDED, Partition, members
from engine.levelset.replicated import FIRST_LOOK, Noise
from engine.levelset.samples import thinned
from engine.results import Samples
from engine.space import Array

POINTS_A_BOX = 10
#: A noisy box with this many points is split even if no axis is seen to matter.
_CROWDED = 320
#: Under noise, a box is classed when it clears the level by this many standard errors.
_CLEARANCE = 1.5
#: The chance given to a surprise in a box that looks safe, so that large ones are still explored.
_SURPRISE = 0.002
#: Boxes in one or two dimensions are all drawn.
_MOST_DRAWN, _MOST_BOXES = 4_000, 200_000
#: Keeps the stored points to about 80 MB.
_MOST_NUMBERS = 10_000_000


class Survey:
    """Points spread evenly within each box, and what they say about it. Any box can change class again."""

    def __init__(self, evaluator: Evaluator, goal: Goal) -> None:
        self._evaluator, self._goal = evaluator, goal
        space, width = evaluator.space, evaluator.width
        self.partition = Partition(space)
        self._noisy = evaluator.problem.noisy
        # Two replications a point tell noise from real differences within a box.
        self._replications = min(2, evaluator.budget) if self._noisy else 1
        self._plans = np.empty((0, space.dimension))
        self._values, self._variances = np.empty((2, 0, width))
        self._owners = np.empty(0, dtype=int)
        self._lottery = np.empty(0)
        #: How much each axis seemed to matter in each box's ancestors.
        self._effects = np.zeros((1, space.dimension))

        count = int(np.clip(evaluator.budget // (50 * self._replications), 1, 4 * POINTS_A_BOX))
        plans = space.sample(evaluator.rng, count)
        if evaluator.problem.start is not None:
            plans[0] = space.encode(evaluator.problem.start)
        self._add(plans, np.zeros(count, dtype=int))
        self._assess(1)

    def refine(self, allowance: int, iteration: int) -> bool:
        """Spend at most `allowance` where most volume may be misclassed. False if nothing is worth it."""
        boxes = self._most_doubtful()
        room = _MOST_NUMBERS // self._plans.shape[1] - len(self._plans)
        points = min(allowance // self._replications, room)
        boxes = boxes[: points // (POINTS_A_BOX // 2)]
        if len(boxes) == 0:
            return False
        effects, clear = self._axis_effects(boxes)
        sides, counts = self.partition.sides(boxes), self._counts[boxes]
        splits = sides.any(axis=1) & (clear | (counts >= _CROWDED)) & (counts >= POINTS_A_BOX)
        more = np.minimum(np.maximum(counts, POINTS_A_BOX - counts), points)
        within = np.cumsum(np.where(splits, POINTS_A_BOX, more)) <= points
        within[0] = True
        splits, grows = splits & within, ~splits & within

        wanted = np.zeros(len(self.partition) + splits.sum(), dtype=int)
        wanted[boxes[grows]] = (counts + more)[grows]
        wanted[self._split(boxes[splits], effects[splits], sides[splits])] = POINTS_A_BOX
        missing = np.maximum(wanted - np.bincount(self._owners, minlength=len(wanted)), 0)
        owners = np.repeat(np.arange(len(wanted)), missing)[:points]
        self._add(self.partition.sample(self._evaluator.rng, owners), owners)
        self._assess(iteration)
        return True

    def samples(self) -> Samples:
        # Between an even spread over the space and an even spread over the boxes.
        return thinned(self._plans, self._estimates, self._lottery / np.sqrt(self._weights))

    def noise(self) -> Noise:
        return Noise.near(self.limits, self._estimates, self._variances, 2 * self._variances)

    def box_variances(self) -> Array:
        return self._box_means(self._variances)

    def safest_first(self, noise: Noise | None) -> dict[int, Array]:
        """Each class's boxes by their chance in an audit, which sees neither level nor plan sharply."""
        blur = np.zeros(len(self.limits)) if noise is None else noise.variance / (2 * FIRST_LOOK)
        if self._goal.threshold is None:
            low, high = self._quantiles(ranked(self._estimates), [self._goal.delta * k for k in (0.85, 1.15)])
            if high < np.inf:
                blur[0] += ((high - low) / 2) ** 2
        scales = np.sqrt(blur + self._errors**2 + self._doubts / 100)[self._owners]
        scores = standard_scores(self._estimates - self.limits, scales).max(axis=1)
        clearances = np.maximum(scores * self.partition.classes[self._owners], 0)
        order = np.argsort(self._box_means(1 / (1 + clearances[:, None] ** 2))[:, 0], kind="stable")
        return {kind: order[self.partition.classes[order] == kind] for kind in (MAINTAINED, PRUNED)}

    def box_gaps(self) -> Array:
        """How far each box's mean lies above each output's limit."""
        return self._box_means(self._estimates) - self.limits

    def maintain_likeliest(self, iteration: int) -> None:
        """Maintain boxes that only lean that way: on a noisy plateau none is ever clear of the level."""
        good = np.bincount(self._owners, meets(ranked(self._estimates), self.level), len(self._counts))
        leaning = (good == self._counts) & (self._counts >= POINTS_A_BOX)
        self.partition.mark(np.flatnonzero(leaning), MAINTAINED, iteration)

    def share_within(self, margins: Array) -> float:
        """The share of the space whose class would change if outputs moved by `margins`."""
        possibly, surely = (meets(ranked(self._estimates + sign * margins), self.level) for sign in (-1, 1))
        return float(self._weights[possibly & ~surely].sum())

    def _add(self, plans: Array, owners: Array) -> None:
        outputs = self._evaluator.replicate(plans, self._replications)
        self._plans = np.concatenate([self._plans, plans])
        self._values = np.concatenate([self._values, outputs.mean(axis=1)])
        if self._noisy:
            self._variances = np.concatenate([self._variances, (outputs[:, 0] - outputs[:, -1]) ** 2 / 2])
        self._owners = np.append(self._owners, owners)
        self._lottery = np.append(self._lottery, self._evaluator.rng.random(len(plans)))

    def _box_means(self, columns: Array) -> Array:
        sums = [np.bincount(self._owners, column, len(self._counts)) for column in columns.T]
        return np.column_stack(sums) / np.maximum(self._counts, 1)[:, None]

    def _assess(self, iteration: int) -> None:
        """Estimate the level, then class each box and say how safely."""
        owners, partition = self._owners, self.partition
        self._counts = np.bincount(owners, minlength=len(partition))
        counts = np.maximum(self._counts, 1)[:, None]
        self._weights = (partition.shares / counts[:, 0])[owners]
        # Deviations from one of the box's own points are exactly zero on a plateau.
        anchors = np.zeros((len(partition), self._values.shape[1]))
        anchors[owners] = self._values
        deviations = self._values - anchors[owners]
        offsets = self._box_means(deviations)
        total = (
            np.maximum(self._box_means(deviations**2) - offsets**2, 0) * counts / np.maximum(counts - 1, 1)
        )
        self._spreads = np.sqrt(total)

        self._estimates = self._values
        real, errors = total, np.zeros_like(total)
        if self._noisy:
            noise = self._box_means(self._variances) / self._replications
            real = np.maximum(total - noise * (1 + 2 / np.sqrt(counts)), 0)
            # A box that has met no event yet is no surer than if it had met one.
            event = self._evaluator.ranges.rare_jump / (counts * self._replications)
            errors = np.sqrt(noise / counts + event**2)
            # Pull points towards their box's mean until only the real differences are left.
            pull = 1 - np.sqrt(np.divide(real, total, out=np.ones_like(total), where=total > 0))
            self._estimates = self._values - pull[owners] * (deviations - offsets[owners])
            self._mostly_real = real > noise
        ranks = lower = upper = ranked(self._estimates)
        if self._noisy:
            margins = _CLEARANCE * errors[owners]
            lower, upper = ranked(self._estimates - margins), ranked(self._estimates + margins)
        self._find_level(ranks, lower, upper)

        surely = np.bincount(owners, meets(upper, self.level), len(partition))
        possibly = np.bincount(owners, meets(lower, self.level), len(partition)) if self._noisy else surely
        classes = np.select([surely == self._counts, possibly == 0], [MAINTAINED, PRUNED], UNDECIDED)
        classes[self._counts < POINTS_A_BOX] = UNDECIDED
        partition.mark(np.arange(len(partition)), classes, iteration)

        self._errors, self._doubts = errors, real + errors**2
        #: How many deviations each box's mean lies above each limit.
        self._scores = standard_scores(anchors + offsets - self.limits, np.sqrt(self._doubts))

    def _find_level(self, ranks: Array, lower: Array, upper: Array) -> None:
        """The level, and a working interval for it that carries no guarantee."""
        delta, threshold = self._goal.delta, self._goal.threshold
        if threshold is not None:
            self.level, self.interval = threshold, (threshold, threshold)
        else:
            doubt = self.partition.shares**2 / np.maximum(self._counts, 1)
            slack = float(np.sqrt(doubt[self.partition.classes == UNDECIDED].sum() + doubt.sum() / 20))
            low, self.level, high = self._quantiles(ranks, [delta - slack, delta, delta + slack])
            if self._noisy:
                (low,), (high,) = (
                    self._quantiles(lower, [delta - slack]),
                    self._quantiles(upper, [delta + slack]),
                )
            self.interval = (low if delta > slack else -np.inf, high if delta + slack < 1 else np.inf)
        self.limits = limits(self.level, self._values.shape[1])

    def _quantiles(self, ranks: Array, shares: list[float]) -> list[float]:
        order = np.argsort(ranks)
        places = np.searchsorted(np.cumsum(self._weights[order]), shares)
        return ranks[order[np.minimum(places, len(order) - 1)]].tolist()

    def _most_doubtful(self) -> Array:
        """The boxes that hold most of the volume at risk, worst first."""
        partition, dimension = self.partition, self._plans.shape[1]
        clearances = np.clip(self._scores.max(axis=1) * partition.classes, 0, 10)
        tail = 0.25 * np.exp(-(clearances**2) / 2)
        doubt = partition.shares * np.where(partition.classes == UNDECIDED, 0.5, tail + _SURPRISE)
        negligible = self._goal.grain / 2 ** (5 + 3 * min(dimension, 6))
        boxes = np.flatnonzero(doubt > negligible)
        if self._evaluator.space.discrete.all() and not self._noisy:
            boxes = boxes[(partition.sizes(boxes) > 1) | (self._counts[boxes] < POINTS_A_BOX)]
        boxes = boxes[np.argsort(-doubt[boxes], kind="stable")]
        most = np.searchsorted(np.cumsum(doubt[boxes]), 0.75 * doubt[boxes].sum()) + 1
        return boxes[: min(most, (_MOST_DRAWN if dimension <= 2 else _MOST_BOXES) - len(partition))]

    def _axis_effects(self, boxes: Array) -> tuple[Array, Array]:
        """How much of the variation in each box each axis explains, and whether that is more than noise."""
        partition = self.partition
        rows, places = members(boxes, self._owners, len(partition))
        counts = np.maximum(self._counts[boxes], 1)

        def mean(column: Array) -> Array:
            return np.bincount(places, column, len(boxes)) / counts

        def standardised(column: Array) -> Array:
            centred = column - mean(column)[places]
            return centred / (np.sqrt(mean(centred**2)) + 1e-9)[places]

        # The output that is most likely to rule a box out is the one to separate.
        outputs = self._scores[boxes].argmax(axis=1)
        spreads = self._spreads[boxes, outputs][places]
        values, limit = self._values[rows, outputs[places]], self.limits[outputs]
        centre = np.where(np.isfinite(limit), limit, mean(values))[places]
        gaps = np.divide(values - centre, spreads, out=np.zeros(len(rows)), where=spreads > 0)
        response = standardised(np.arcsinh(gaps))

        lower = partition.lower[boxes]
        widths = partition.upper[boxes] - lower + partition.space.discrete
        slopes, bends = np.empty((2, *lower.shape))
        for axis in range(lower.shape[1]):
            position = standardised((self._plans[rows, axis] - lower[places, axis]) / widths[places, axis])
            slopes[:, axis] = mean(response * position) ** 2
            bends[:, axis] = mean(response * standardised(position**2)) ** 2
        clear = np.ones(len(boxes), dtype=bool)
        if self._noisy:
            significant = np.maximum(slopes, bends).max(axis=1) * counts > 2 * np.log(4 * lower.shape[1])
            clear = significant | self._mostly_real[boxes, outputs]
        # Less what chance alone would explain, or long axes that do not matter would be split.
        return slopes + bends / 2 - 1.5 / counts[:, None], clear

    def _split(self, boxes: Array, effects: Array, sides: Array) -> Array:
        """Halve each box along the axis that matters most, and return all the halves."""
        effects = effects + self._effects[boxes]
        axes = ((np.maximum(effects, 0) + 1e-3) * np.sqrt(sides)).argmax(axis=1)
        # Halving an axis quarters the variation along it.
        effects[np.arange(len(boxes)), axes] /= 4
        self._effects[boxes] = effects / 2
        self._effects = np.concatenate([self._effects, self._effects[boxes]])
        return np.append(boxes, self.partition.split(boxes, axes, self._plans, self._owners))
