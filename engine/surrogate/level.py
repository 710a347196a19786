"""Where the edge of the good set lies, as the surrogate sees it, and boxes that follow that edge."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr, ndtr

from engine.evaluator import Evaluator
from engine.levelset.goal import Goal, order_statistic, quantile_place, ranked
from engine.levelset.partition import Partition
from engine.space import Array
from engine.surrogate.candidates import around
from engine.surrogate.model import Surrogate

_OPENING, _CANDIDATES = 0.3, 800
#: One plan in so many looks for the best plan, and not for the edge.
_GREEDY = 8
_POINTS_A_BOX = 12
#: An audit keeps or gives up whole boxes, so none may be larger than this.
_LARGEST_BOX = 1 / 64


class LevelSearch:
    """Simulates where a plan's class is most in doubt. It makes no claim about the map."""

    def __init__(self, evaluator: Evaluator, allowance: int, goal: Goal) -> None:
        self.surrogate, self._goal = Surrogate(evaluator, allowance), goal
        self._uniform = evaluator.space.sample(evaluator.rng, _CANDIDATES * 2 * (goal.threshold is None))

    def rounds(self) -> Iterator[None]:
        """Pauses after each batch. Ends early if the model predicts badly."""
        return self.surrogate.rounds(_OPENING, self._proposals)

    def level(self) -> float:
        """The target, or else the model's estimate of the quantile."""
        if self._goal.threshold is not None:
            return self._goal.threshold
        return self._quantile(self.surrogate.means(self._uniform), self._goal.delta)

    def interval(self) -> tuple[float, float]:
        """The target twice, or a cautious estimate of the quantile from either side."""
        if self._goal.threshold is not None:
            return self._goal.threshold, self._goal.threshold
        means, deviations = self.surrogate.predict(self._uniform)
        delta = self._goal.delta
        slack = 2 * math.sqrt(delta * (1 - delta) / len(means))
        low, high = (self._quantile(means + side * deviations, delta + side * slack) for side in (-1, 1))
        return low, high

    def boxes(self, level: float, most: int) -> Partition:
        """About `most` boxes, halved where the model expects good and other plans side by side."""
        space = self.surrogate.space
        partition, nobody = Partition(space), np.empty(0, dtype=int)
        mixture, new = np.zeros(1), np.zeros(1, dtype=int)
        while True:
            clearances = self._clearances(self._inside(partition, new), level).reshape(len(new), -1)
            # Good boxes are parted by how good they are, since an audit confirms the safest first.
            mixture[new] = (np.tanh(clearances) + np.sign(clearances)).std(axis=1) * np.where(
                clearances.max(axis=1) > 0, 1, 0.3
            )
            worth = partition.shares * (mixture + 10 * (partition.shares > _LARGEST_BOX))
            worth *= partition.sides(np.arange(len(partition))).any(axis=1)
            count = min(int((worth > 1e-6).sum()), most - len(partition), len(partition) // 3 + 2)
            if count <= 0:
                return partition
            chosen = np.argsort(-worth, kind="stable")[:count]
            seconds = partition.split(
                chosen, self._steepest(partition, chosen, level), np.empty((0, space.dimension)), nobody
            )
            new, mixture = np.append(chosen, seconds), np.append(mixture, np.zeros(count))

    def beliefs(self, partition: Partition, level: float) -> tuple[Array, Array]:
        """For each box: the share of its plans that are good, and how far inside the edge they lie.

        The second is for the worse half of a box's plans, in units of noise, and is negative outside.
        """
        surrogate = self.surrogate
        parts = np.array_split(self._inside(partition, np.arange(len(partition))), 1 + len(partition) // 200)
        means, deviations = np.concatenate([surrogate.predict(part) for part in parts], axis=1)
        gaps = surrogate.edges(level) - means
        good = ndtr(gaps / deviations).prod(axis=1).reshape(len(partition), -1)
        noise = np.array([response.noise for response in surrogate.responses])
        clearances = (gaps / np.hypot(deviations, noise / 2)).min(axis=1).clip(-20, 20).reshape(good.shape)
        side = np.where(good.mean(axis=1) > 0.5, 1, -1)
        return good.mean(axis=1), side * np.sort(side[:, None] * clearances, axis=1)[
            :, : _POINTS_A_BOX // 3
        ].mean(axis=1)

    def _quantile(self, latent: Array, share: float) -> float:
        ranks = ranked(self.surrogate.outputs(latent))
        return order_statistic(ranks, int(np.clip(quantile_place(share, len(ranks)), 1, len(ranks))))

    def _proposals(self, size: int) -> Array:
        surrogate, space, rng = self.surrogate, self.surrogate.space, self.surrogate.rng
        edges = surrogate.edges(self.level())
        tried = surrogate.means(surrogate.plans)
        leaders = surrogate.plans[
            np.lexsort((tried[:, 0], np.maximum(tried - edges, 0)[:, 1:].sum(axis=1)))[:5]
        ]
        pool = np.vstack([space.sample(rng, _CANDIDATES), around(space, rng, leaders, _CANDIDATES // 8)])
        if not surrogate.noisy and len(pool := surrogate.untried(pool)) == 0:
            return pool
        means, deviations = surrogate.predict(pool)
        doubt = log_ndtr(-np.abs(((means - edges) / deviations).max(axis=1)) / 1.5)
        # Gumbel noise turns the order into a sample in proportion to the doubt, which spreads the batch out.
        doubtful = np.argsort(-doubt - rng.gumbel(size=len(pool)))
        hoped = means - deviations
        promising = np.lexsort((hoped[:, 0], np.maximum(means - edges, 0)[:, 1:].sum(axis=1)))
        return pool[np.append(promising[: size // _GREEDY], doubtful[: size - size // _GREEDY])]

    def _inside(self, partition: Partition, boxes: Array) -> Array:
        return partition.sample(self.surrogate.rng, np.repeat(boxes, _POINTS_A_BOX))

    def _clearances(self, plans: Array, level: float) -> Array:
        surrogate = self.surrogate
        scales = np.array([max(response.noise, response.grain) for response in surrogate.responses])
        return ((surrogate.edges(level) - surrogate.means(plans)) / scales).min(axis=1)

    def _steepest(self, partition: Partition, boxes: Array, level: float) -> Array:
        """For each box, the decision along which the model changes most."""
        space, sides = self.surrogate.space, partition.sides(boxes)
        steps = 0.35 * np.eye(space.dimension)
        unit = 0.5 + np.vstack([steps, -steps, 0 * steps[:1]])
        plans = space.from_unit(unit, partition.lower[boxes, None], partition.upper[boxes, None])
        values = self._clearances(plans.reshape(-1, space.dimension), level).reshape(len(boxes), -1)
        change = np.abs(values[:, :-1] - values[:, -1:]).reshape(len(boxes), 2, -1).sum(axis=1)
        return (
            (change + 0.1 * change.max(axis=1, keepdims=True) * sides + 1e-9 * sides) * (sides > 0)
        ).argmax(axis=1)
