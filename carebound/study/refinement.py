"""Narrows a search's contenders to a few finalists, looking at their neighbours on the way.

A search leaves arbitrary values in the decisions that hardly matter. Trying each as it is today, and a
step either way, on the same replications, finds the smaller change and the safer plan beside its best.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from carebound.study.assessment import Assessor
from carebound.study.framing import Framing
from carebound.study.preference import Preference
from engine.space import Array

_LEAST_REPLICATIONS, _MOST_REPLICATIONS = 6, 400
#: The replications are chosen so that about this many rounds of neighbours can be afforded.
_ROUNDS = 5
_MOST_NEIGHBOURS = 60
_MOST_SWAPPED = 3
#: A step along a decision that can take any value, as a share of its range.
_STRIDE = 0.02
#: A finalist is the preferred plan when this many of its margins are counted against its limits.
_DOUBTS = (0, 0.5, 1, 2, -1)


class Refinement:
    def __init__(
        self,
        framing: Framing,
        assessor: Assessor,
        preference: Preference,
        rows: Array,
        runs: int,
        moves: bool,
    ) -> None:
        self._framing, self._assessor, self._preference = framing, assessor, preference
        self._runs, self._moves = runs, moves
        self._waiting = self.rows = rows
        self.means = self._margins = np.empty((0, len(framing.setting.outputs)))
        around = _ROUNDS * min(2 * framing.space.dimension + 2, _MOST_NEIGHBOURS) * moves
        wanted = np.clip(runs // max(len(rows) + around, 1), _LEAST_REPLICATIONS, _MOST_REPLICATIONS)
        self._replications = int(wanted) if framing.scenario.noisy else 1

    def rounds(self) -> Iterator[None]:
        known: set[bytes] = set()
        tried = self.rows[:0]
        while len(new := self._affordable(known)) > (not known):
            known.update(row.tobytes() for row in new)
            means, margins = self._assessor.summary(new, self._replications, "choose")
            self.rows = tried = np.vstack([tried, new])
            self.means, self._margins = np.vstack([self.means, means]), np.vstack([self._margins, margins])
            yield
            if not self._moves:
                return
            leaders = dict.fromkeys([*self._challenger(), *(self._order(doubt)[0] for doubt in (0, 1))])
            self._waiting = np.vstack([self._around(place) for place in leaders])

    def finalists(self, most: int) -> Array:
        """The preferred plans, with safer ones, and the best that narrowly misses."""
        # With room for one, a few runs here must not displace the search's own choice.
        if len(self.means) == 0 or most == 1:
            return self.rows[:most]
        order = self._order(0)
        leaders = [self._order(doubt)[0] for doubt in _DOUBTS]
        scores = self._preference.scores(self.means)
        cheaper = [place for place in order if scores[place] < scores[order[0]]]
        # The search's own choice rests on more runs than these, so it always gets to the final.
        places = [
            order[0],
            0,
            *self._challenger(),
            *leaders,
            *cheaper[:1],
            *self._safer(order)[:2],
            *order[1:2],
        ]
        return self.rows[list(dict.fromkeys(places))[:most]]

    def telling(self, row: Array) -> list[int]:
        """Places of the free decisions, first those whose change around this plan moves the most."""
        framing = self._framing
        effects = np.zeros(framing.space.dimension)
        if len(self.means):
            points, scores = framing.points_of(self.rows), framing.translation.scores(self.means)
            centre = int(np.abs(points - framing.points_of(row)).sum(axis=1).argmin())
            scores[:, 0] /= abs(scores[centre, 0]) or 1
            moved = points != points[centre]
            for place in np.flatnonzero(moved.sum(axis=1) == 1):
                # A plan that fails badly says no more than one that plainly fails.
                effect = np.minimum(np.abs(scores[place] - scores[centre]), 0.25).sum()
                effects = np.maximum(effects, effect * moved[place])
        changed = framing.points_of(row) != framing.start
        return np.lexsort(
            (~changed, -effects, framing.space.unordered, framing.space.extent == framing.space.discrete)
        ).tolist()

    def _order(self, doubt: float) -> list[int]:
        return self._preference.order(self.rows, self.means, doubt * self._margins if doubt else 0.0)

    def _challenger(self) -> list[int]:
        """Where the search's favourite just misses, its best neighbour: the leader may be far dearer."""
        order, scores = self._order(0), self._preference.scores(self.means)
        halfway = (scores[0] + scores[order[0]]) / 2
        return [place for place in order if scores[place] < halfway][:1] if scores[0] < halfway else []

    def _safer(self, order: list[int]) -> list[int]:
        """Where a rare event has not been met, a plan that is no worse on the limits may well be safer."""
        bounds = [bound for bound in self._preference.required if not bound.output.exact]
        if not bounds or not self._framing.scenario.noisy:
            return []
        risks = self._preference.excesses(self.means, bounds).max(axis=1)
        return [place for place in order[1:] if risks[place] <= risks[order[0]]]

    def _affordable(self, known: set[bytes]) -> Array:
        new = list({row.tobytes(): row for row in self._waiting + 0.0 if row.tobytes() not in known}.values())
        new = new[: self._runs // self._replications]
        self._runs -= len(new) * self._replications
        return np.array(new)

    def _around(self, place: int) -> Array:
        framing, space = self._framing, self._framing.space
        point = framing.points_of(self.rows[place])
        stride = np.where(space.discrete, 1, _STRIDE * space.extent)
        # Single steps would take too many rounds to undo a long move that is mostly needless.
        away = np.where(space.unordered, 0, np.trunc((point - framing.start) / stride / 2))
        halfway = point - stride * away * (np.abs(away) > 1)
        # Decisions that differ from today's come first, where there are too many to try them all.
        axes = np.argsort(point == framing.start, kind="stable")
        moves = [
            np.where(np.arange(space.dimension) == axis, value, point)
            for axis in axes
            for value in dict.fromkeys(
                [framing.start[axis], halfway[axis], point[axis] - stride[axis], point[axis] + stride[axis]]
            )
            if value != point[axis] and space.lower[axis] <= value <= space.upper[axis]
        ][:_MOST_NEIGHBOURS]
        # Along a limit, the next plan is often more of one thing and less of another.
        steps = np.diag(stride) if space.dimension <= _MOST_SWAPPED else ()
        moves += [np.clip(point + up - down, space.lower, space.upper) for up, down in permutations(steps, 2)]
        # Between two limits, the nearest safe plan may need a little more of everything.
        moves += [
            np.clip(point + more * stride, space.lower, space.upper) for more in (1, 2) if len(steps) > 1
        ]
        return framing.translation.expand(np.array([self._combined(point), *moves]))

    def _combined(self, point: Array) -> Array:
        """The leader, with every other single move that improved on the plan that it came from."""
        points = self._framing.points_of(self.rows)
        order = self._order(0)
        parents = [at for at in order if (points[at] != point).sum() == 1]
        if not parents:
            return point
        parent = min(parents)
        combined = point.copy()
        for at in order[: order.index(parent)][::-1]:
            if (moved := points[at] != points[parent]).sum() == 1:
                combined[moved] = points[at, moved]
        return combined
