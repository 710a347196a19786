"""MOPBnB as published: Huang and Zabinsky (2014), section 2. Step numbers are the paper's."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from engine.boxes import Boxes
from engine.estimates import Moments
from engine.evaluator import Evaluator
from engine.pareto.answer import LEAST_FRESH, UNCONFIRMED, Reporter, kept_back
from engine.pareto.dominance import front_rows, spread_rows
from engine.results import Front
from engine.space import Array

#: A box whose diagonal is below this share of the space's is not branched, as in the paper's section 4.
_LEAST_DIAGONAL = 0.01
_RESULTS = 50

CAPPED = (
    "The published rule asked for more replications of each plan than its cap allows, "
    "so its promise about the order of plans does not hold."
)
CUT_SHORT = "The budget ran out before the published rule had finished dividing the plans."


@dataclass(frozen=True)
class Settings:
    delta: float
    alpha: float
    #: Replications of a plan at first, and at most.
    replications: int
    max_replications: int
    #: Means closer than this count as equal in the replication rule.
    indifference: float


def published(evaluator: Evaluator, settings: Settings) -> Iterator[Front]:
    search = _Search(evaluator, settings)
    finished = False
    while not finished and search.left >= search.replications:
        if not (yield from search.sample()):
            break
        search.replicate()
        finished = not search.prune_and_branch()
        yield search.so_far()
    yield search.final(finished)


class _Search:
    def __init__(self, evaluator: Evaluator, settings: Settings) -> None:
        self._evaluator, self._space, self._settings = evaluator, evaluator.space, settings
        self._noisy, self._objectives = evaluator.problem.noisy, len(evaluator.problem.objectives)
        self._reserve = kept_back(evaluator)
        self._reporter = Reporter(evaluator)
        self.replications = min(settings.replications, self.left) if self._noisy else 1
        self._alpha = settings.alpha / 2
        self._capped = False
        self._lower, self._upper = self._space.lower[None], self._space.upper[None]
        self._since = np.zeros(1, dtype=int)
        self._plans = np.empty((0, self._space.dimension))
        self._homes = np.empty(0, dtype=int)
        self._known = Moments.empty(0, evaluator.width)
        self._branch()  # Step 0

    @property
    def left(self) -> int:
        return self._evaluator.remaining - self._reserve

    def sample(self) -> Generator[Front, None, bool]:
        """Step 1, in parts so that results keep coming. False if the budget cut it short."""
        wanted = math.ceil(math.log(self._alpha) / math.log1p(-self._settings.delta))  # (5)
        affordable = self.left // self.replications
        plans, homes, whole = self._top_up(wanted, affordable)
        step = max(1, self._evaluator.budget // (_RESULTS * self.replications))
        for first in range(0, len(plans), step):
            part = slice(first, first + step)
            # The rule assumes independent noise, so plans share no replications.
            moments = Moments.of(self._evaluator.replicate(plans[part], self.replications))
            self._reporter.record(plans[part], moments.means)
            self._plans, self._homes = (
                np.vstack([self._plans, plans[part]]),
                np.append(self._homes, homes[part]),
            )
            self._known += moments
            if part.stop < len(plans):
                yield self.so_far()
        return whole

    def _top_up(self, wanted: int, affordable: int) -> tuple[Array, Array, bool]:
        """New plans in random order, and their boxes. Small discrete boxes are enumerated."""
        space, rng = self._space, self._evaluator.rng
        needs = np.maximum(wanted - np.bincount(self._homes, minlength=len(self._lower)), 0)
        log_sizes = np.log(self._upper - self._lower + 1).sum(axis=1)
        small = space.discrete.all() & (log_sizes < math.log(min(wanted, 2 * affordable) + 0.5))
        needs[small] = 0
        whole = needs.sum() <= affordable
        if not whole:
            needs = np.ceil(needs * (affordable / needs.sum())).astype(int)
        homes = np.repeat(np.arange(len(needs)), needs)
        plans = space.sample(rng, len(homes), self._lower[homes], self._upper[homes])
        if small.any():
            known = {plan.tobytes() for plan in self._plans}
            rest = [
                (plan, box)
                for box in np.flatnonzero(small)
                for plan in space.enumerate(self._lower[box], self._upper[box])
                if plan.tobytes() not in known
            ]
            plans = np.vstack([plans, *(plan for plan, _ in rest)])
            homes = np.append(homes, np.array([box for _, box in rest], dtype=int))
        order = rng.permutation(len(plans))
        if len(self._plans) == 0 and (start := self._evaluator.problem.start) is not None:
            today = space.encode(start)
            home = ((self._lower <= today) & (today <= self._upper)).all(axis=1).argmax()
            plans, homes, order = (
                np.vstack([plans, today]),
                np.append(homes, home),
                np.append(len(order), order),
            )
        return plans[order[:affordable]], homes[order[:affordable]], bool(whole and len(order) <= affordable)

    def replicate(self) -> None:
        """Step 2: enough replications to order every pair of plans, up to the cap and the budget."""
        had = self.replications
        variance = self._known.variances[:, : self._objectives].max()
        if variance == 0 or len(self._plans) < 2:
            return
        gaps = np.diff(np.sort(self._known.means[:, : self._objectives], axis=0), axis=0)
        gap = max(gaps.min(), self._settings.indifference, 1e-100)
        asked = variance * (2 * ndtri(self._alpha / 2) / gap) ** 2
        allowed = min(self._settings.max_replications, had + self.left // len(self._plans))
        self._capped |= bool(asked > allowed)
        self.replications = max(had, math.ceil(min(asked, allowed)))
        if (more := self.replications - had) > 0:
            self._known.add(np.arange(len(self._plans)), more, self._evaluator.replicate(self._plans, more))

    def prune_and_branch(self) -> bool:
        """Steps 3 to 5. False when no retained box can be branched."""
        boxes = np.unique(self._homes[front_rows(self._known.means, self._objectives)])
        rows = np.isin(self._homes, boxes)
        self._plans, self._known = self._plans[rows], self._known[rows]
        self._homes = np.searchsorted(boxes, self._homes[rows])
        self._lower, self._upper, self._since = self._lower[boxes], self._upper[boxes], self._since[boxes]
        self._alpha = max(self._alpha / 2, 1e-300)
        return self._branch()

    def _branch(self) -> bool:
        """Halve each branchable box along its longest side."""
        sides = self._space.sides(self._lower, self._upper) * (self._upper > self._lower)
        boxes = np.flatnonzero(np.sqrt((sides**2).mean(axis=1)) >= _LEAST_DIAGONAL)
        axes = sides.argmax(axis=1)
        first_upper, second_lower = self._space.halve(self._lower[boxes], self._upper[boxes], axes[boxes])
        second = np.zeros(len(sides), dtype=int)
        second[boxes] = len(sides) + np.arange(len(boxes))
        self._lower = np.vstack([self._lower, second_lower])
        self._upper = np.vstack([self._upper, self._upper[boxes]])
        self._upper[boxes] = first_upper
        self._since = np.pad(self._since, (0, len(boxes)))
        self._since[[*boxes, *second[boxes]]] = self._reporter.iteration + 1
        twin, axis = second[self._homes], axes[self._homes]
        moves = (twin > 0) & (self._plans[np.arange(len(twin)), axis] >= self._lower[twin, axis])
        self._homes = np.where(moves, twin, self._homes)
        return len(boxes) > 0

    def _retained(self) -> Boxes:
        shares = self._space.shares(self._lower, self._upper)
        return Boxes(self._lower.copy(), self._upper.copy(), shares, self._since.copy())

    def so_far(self, notes: tuple[str, ...] = ()) -> Front:
        margins = np.zeros_like(self._known.means)
        if self._noisy:
            margins = self._known.margins()
            notes = (*notes, *[CAPPED] * self._capped, UNCONFIRMED)
        return self._reporter.front(self._plans, self._known.means, margins, self._retained(), notes)

    def final(self, finished: bool) -> Front:
        notes = () if finished else (CUT_SHORT,)
        remaining = self._evaluator.remaining
        if not self._noisy or remaining == 0:
            return self.so_far(notes)
        rows = front_rows(self._known.means, self._objectives)
        rows = rows[
            spread_rows(self._known.means[rows, : self._objectives], max(1, remaining // LEAST_FRESH))
        ]
        each = max(1, min(remaining, self._reserve) // len(rows))
        return self._reporter.confirmed(
            self._plans[rows], each, self._retained(), (*notes, *[CAPPED] * self._capped)
        )
