"""One specialty's least risk at each penalty, pinned between plans above and bounds below.

The clustering whose bound lies furthest under the plans so far has its hours solved. The dual of that
program raises the bound of every clustering at once, so most are ruled out without being solved.
"""

from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.specialists.clusterings import every_clustering, gatherings, neighbours, relieved
from models.specialists.hours import PRICES, allot, priced_shortfall
from models.specialists.network import Network, tail_weights
from models.specialists.steps import Freedom, steps_up

#: Enough for eight clinics that can all reach each other. Past it, clusterings are found move by move.
_MOST_CLUSTERINGS = 60_000
_MOST_IN_PLAY = 1_500
#: A clustering that joins late is bounded by this many of the latest duals.
_LATEST_DUALS = 6
#: Each penalty on the grid is this much above the last. Searches take every `stride`th.
_STEP = 0.002
STRIDES = (128, 32, 8, 2, 1)
_TOLERANCE = 0.002
#: In the units of `Allotment.work`, for each stride: about two seconds.
_WORK = 150_000


class Point(NamedTuple):
    penalty: float
    risk: float


class Curve:
    def __init__(self, network: Network, specialty: int, demand: Array, freedom: Freedom) -> None:
        self._network, self._specialty, self._demand, self._freedom = network, specialty, demand, freedom
        self._cost, self._mean = network.cost[specialty], network.mean[specialty]
        self._own = np.arange(len(network.clinics))
        #: The solved points of each clustering. Any blend of them is a plan too.
        self.solved: dict[tuple[int, ...], list[Point]] = {}
        everything = every_clustering(freedom.allowed, _MOST_CLUSTERINGS)
        self.complete = everything is not None
        #: Whether new clusterings are still being brought in. That is done on a coarse grid.
        self._exploring = not self.complete
        if everything is None:
            needs = freedom.least_cover * self._mean
            eased = relieved(freedom.start, freedom.allowed, needs, freedom.high, network.distance)
            everything = np.unique(
                np.vstack([freedom.start, eased, gatherings(eased, freedom.allowed)]), axis=0
            )
        self._seen = {row.tobytes() for row in everything.astype(np.int16)}
        # Where the cover asked for is out of reach, the nearest plans staff all they can.
        covers = self._best_covers(everything)
        self._least_cover = min(freedom.least_cover, covers.max())
        most_total = self._totals(everything[covers >= self._least_cover], freedom.high).max()
        self._least_total = min(freedom.least_total, most_total)
        self._play(self._roomy(everything.astype(np.int16)))
        self._values = np.zeros((len(self._in_play), len(PRICES)))

        cheapest = self._starts.min() if self.complete else self._cost * self._least_total
        dearest = self._overheads.max() + self._cost * freedom.high.sum()
        offset = 0.1 * self._cost * network.mean[specialty].sum()
        steps = int(np.log((dearest + offset) / (cheapest + offset)) / _STEP / STRIDES[0] + 1) * STRIDES[0]
        self._grid = cheapest + (cheapest + offset) * np.expm1(_STEP * np.arange(steps + 1))
        self._stride = STRIDES[0]
        self._duals: list[Array] = []
        self._try(self._in_play[self._starts.argmin()], 0)

    def refine(self, stride: int) -> None:
        """Close in on the curve at every `stride`th penalty of the grid."""
        if self._exploring and stride < STRIDES[2]:
            self._stop_exploring()
        self._stride, work = max(stride, STRIDES[1]) if self._exploring else stride, 0
        penalties, tried = self._grid[:: self._stride], set()
        while work < _WORK:
            upper, lower = self._upper(penalties), self._lower(penalties)
            # Near zero risk, a relative tolerance alone would chase single draws.
            scale = np.minimum(upper, self._demand.max() * len(self._own)) + 0.02 * penalties / self._cost
            with np.errstate(invalid="ignore"):
                room = np.where(lower < upper, (upper - lower) / (scale + 1e-9), 0)
            promise = room.max(axis=1)
            if not self._exploring:
                keep = np.count_nonzero(lower[:, 1:] < upper[:-1], axis=1) > 0
            else:
                keep = np.isin(np.arange(len(promise)), np.argsort(-promise)[:_MOST_IN_PLAY]) & (promise > 0)
            choice = None
            while room.size and room.max() > _TOLERANCE * np.sqrt(stride):
                row, place = np.unravel_index(room.argmax(), room.shape)
                room[row, place] = 0
                if (key := (self._in_play[row].tobytes(), place)) not in tried:
                    choice = self._in_play[row], penalties[place]
                    tried.add(key)
                    break
            self._keep(keep)
            if choice is None:
                return
            work += self._try(*choice)

    def staff(self, served_by: Array, penalty: float) -> Array:
        """Each clinic's hours in the best plan with this clustering and penalty."""
        return self._solve(served_by, penalty)[0]

    def floor(self) -> tuple[Array, Array]:
        """Penalties and risks such that every plan is at least as high, on both, as one of the pairs."""
        penalties = self._grid[:: self._stride if self.complete else 1]
        if self.complete:
            risks = np.vstack([self._lower(penalties), self._upper(penalties)]).min(axis=0)
        else:  # Nothing beats one pool of hours that every patient reaches for free.
            total = self._demand.sum(axis=0)
            hours = np.minimum(penalties / self._cost, self._freedom.high.sum())
            risks = np.maximum(total - hours[:, None], 0) @ tail_weights(total, self._network.worst_share)
        return penalties[:-1], np.maximum(risks[1:], 0)

    def _try(self, served_by: Array, penalty: float) -> int:
        before = self._upper(np.array([penalty]))[0]
        _, point, weights, work = self._solve(served_by, penalty)
        self.solved.setdefault(tuple(served_by.tolist()), []).append(point)
        widened = self._exploring and point.risk < before and self._widen(served_by)
        if not self._duals or not np.array_equal(weights, self._duals[-1]):
            self._duals.append(weights)
        elif not widened:
            return work
        return work + sum(self._bound(dual) for dual in self._duals[-_LATEST_DUALS if widened else -1 :])

    def _bound(self, weights: Array) -> int:
        """Raise every clustering's bound by one dual, and return the work done."""
        drawn = np.flatnonzero(weights)
        loads = self._members @ self._demand[:, drawn]
        low, high = self._least_hours(self._members @ self._mean, self._hubs), self._freedom.high[self._hubs]
        values = priced_shortfall(loads, weights[drawn], low, high) * self._members.any(axis=1)[:, None]
        self._values = np.maximum(self._values, sum(values[clusters] for clusters in self._clusters.T))
        return (len(loads) + len(self._in_play)) // 10

    def _solve(self, served_by: Array, penalty: float) -> tuple[Array, Point, Array, int]:
        hubs = np.flatnonzero(served_by == self._own)
        low, high = self._least_hours(self._asked(served_by[None])[0], self._own), self._freedom.high
        overhead = self._overhead(served_by[None])[0]
        total = max((penalty - overhead) / self._cost, self._least_total)
        loads = (served_by == hubs[:, None]) @ self._demand
        found = allot(loads, total, low[hubs], high[hubs], self._network.worst_share)
        hours = low.copy()
        hours[hubs] = found.hours
        return hours, Point(overhead + self._cost * found.hours.sum(), found.risk), found.weights, found.work

    def _upper(self, penalties: Array) -> Array:
        upper = np.full(len(penalties), np.inf)
        for points in self.solved.values():
            spent, risks = np.transpose(sorted(points))
            upper = np.minimum(upper, np.interp(penalties * (1 + 1e-9), spent, risks, left=np.inf))
        return upper

    def _lower(self, penalties: Array) -> Array:
        """[clustering, penalty]: a bound on the risk, infinite where the penalty does not stretch to it."""
        hours = (penalties - self._overheads[:, None]) / self._cost
        lower = np.zeros(hours.shape)
        for price, values in zip(PRICES, self._values.T, strict=True):
            np.maximum(lower, values[:, None] - price * hours, out=lower)
        return np.where(penalties * (1 + 1e-9) >= self._starts[:, None], lower, np.inf)

    def _overhead(self, clusterings: Array) -> Array:
        """The penalty besides the hubs' hours: travel, unfamiliarity, and hours fixed where nobody goes."""
        idle = (clusterings != self._own) @ self._freedom.low
        return sum(self._network.overheads(self._specialty, clusterings)) + self._cost * idle

    def _totals(self, clusterings: Array, hours: Array) -> Array:
        return ((clusterings == self._own) * hours).sum(axis=1)

    def _asked(self, clusterings: Array) -> Array:
        """[clustering, clinic]: the average demand that is served there."""
        return (clusterings[:, None, :] == self._own[:, None]) @ self._mean

    def _least_hours(self, asked: Array, hubs: Array) -> Array:
        covering = steps_up(self._least_cover * asked, self._network.step)
        return np.clip(covering, self._freedom.low[hubs], self._freedom.high[hubs])

    def _best_covers(self, clusterings: Array) -> Array:
        """The cover of each clustering's worst covered hub, with all the hours allowed."""
        asked = self._asked(clusterings)
        return np.divide(self._freedom.high, asked, np.full(asked.shape, np.inf), where=asked > 0).min(axis=1)

    def _roomy(self, clusterings: Array) -> Array:
        enough = self._totals(clusterings, self._freedom.high) >= self._least_total
        return clusterings[enough & (self._best_covers(clusterings) >= self._least_cover)]

    def _play(self, clusterings: Array) -> None:
        """Put these clusterings in play, and list the distinct clusters they are made of."""
        self._in_play, self._overheads = clusterings, self._overhead(clusterings)
        lows = self._least_hours(self._asked(clusterings), self._own)
        least = np.maximum(self._totals(clusterings, lows), self._least_total)
        self._starts = self._overheads + self._cost * least
        members = (clusterings[:, None, :] == self._own[:, None]).reshape(-1, len(self._own))
        hubs = np.tile(self._own, len(clusterings))
        keys = np.column_stack([np.packbits(members, axis=1), hubs.astype(np.uint8)])
        _, first, clusters = np.unique(keys.view(f"V{keys.shape[1]}"), return_index=True, return_inverse=True)
        self._members, self._hubs = members[first], hubs[first]
        self._clusters = clusters.reshape(clusterings.shape)

    def _keep(self, keep: Array) -> None:
        self._in_play, self._values = self._in_play[keep], self._values[keep]
        self._overheads, self._starts = self._overheads[keep], self._starts[keep]
        used, clusters = np.unique(self._clusters[keep], return_inverse=True)
        self._members, self._hubs = self._members[used], self._hubs[used]
        self._clusters = clusters.reshape(self._in_play.shape)

    def _stop_exploring(self) -> None:
        """Leave in play only the clusterings that were solved, to place their hours on a finer grid."""
        self._exploring = False
        self._play(np.array(list(self.solved), np.int16))
        self._values = np.zeros((len(self.solved), len(PRICES)))
        for dual in self._duals:
            self._bound(dual)

    def _widen(self, served_by: Array) -> bool:
        """Bring in the clustering's neighbours, and say whether any were new."""
        near = np.unique(self._roomy(neighbours(served_by, self._freedom.allowed)), axis=0)
        new = near[[row.tobytes() not in self._seen for row in near]]
        self._seen.update(row.tobytes() for row in new)
        self._play(np.vstack([self._in_play, new]))
        self._values = np.vstack([self._values, np.zeros((len(new), len(PRICES)))])
        return len(new) > 0
