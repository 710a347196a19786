"""Give me a shortlist."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from carebound.study.answer import Shortlisting
from carebound.study.assessment import Entry
from carebound.study.framing import Framing
from carebound.study.preference import Preference
from carebound.study.questions.search import Search, distinct
from engine.errors import BudgetError, InputError
from engine.methods import search, titles_of
from engine.pareto.dominance import front_rows
from engine.shortlist import Shortlist
from engine.space import Array

MOST_CANDIDATES = 5_000
#: A decision that can take any value is tried at this many evenly spaced ones.
REAL_LEVELS = 6
_MOST_STANDING, _NEAR_MISSES = 60, 4
#: Plans on the frontier that are checked on each side of the leader.
_REACH = 3


def candidate_rows(framing: Framing) -> tuple[Array, float]:
    """The plans given in the question; else the scenario's standard list; else the combinations.

    Also how many there are in all, since too many combinations are sampled.
    """
    setting, space = framing.setting, framing.space
    if len(framing.question.candidates) > MOST_CANDIDATES:
        raise InputError(f"A shortlist can choose among at most {MOST_CANDIDATES:,} plans.")
    if framing.question.candidates:
        today = setting.plan(setting.today)
        rows = distinct(np.array([setting.row(today | plan) for plan in framing.question.candidates]))
        return rows, len(rows)
    if standard := framing.scenario.candidates():
        rows = np.tile(framing.base, (len(standard), 1))
        rows[:, framing.free] = np.array([setting.encode(plan) for plan in standard])[:, framing.free]
        rows = rows[[framing.allows(row) for row in rows]]
        if len(rows) == 0:
            raise InputError("None of the scenario's standard plans lies within these ranges. Widen them.")
        rows = distinct(framing.scenario.settle(rows, framing.free))
        return rows, len(rows)
    counts = [int(n) if whole else REAL_LEVELS for n, whole in zip(space.extent, space.discrete, strict=True)]
    if (combinations := math.prod(map(float, counts))) > MOST_CANDIDATES:
        points = space.sample(np.random.default_rng(framing.study.seed), MOST_CANDIDATES)
        return distinct(framing.translation.expand(points)), combinations
    points = np.array(list(itertools.product(*map(np.linspace, space.lower, space.upper, counts))))
    rows = distinct(framing.translation.expand(points))
    return rows, len(rows)


class ShortlistOfPlans(Search):
    methods = titles_of("shortlist")
    whole_plans = True
    latest: Shortlist

    @property
    def moves(self) -> bool:  # type: ignore[override]
        """Plans that were left out to fit the budget get their chance as neighbours."""
        return len(self.candidates) < self.offered and not self.framing.question.candidates

    def start(self, options: dict[str, Any]) -> Iterator[Shortlist]:
        if not self.framing.scenario.noisy:
            raise InputError(
                "This model has no chance in it, so it needs no shortlist. Ask for the best plan."
            )
        rows, self.offered = candidate_rows(self.framing)
        count = min(len(rows), MOST_CANDIDATES)
        while True:
            self.candidates = rows[np.sort(np.random.default_rng(0).permutation(len(rows))[:count])]
            try:
                return search("shortlist", self.evaluator, self.method, candidates=self.candidates, **options)
            except BudgetError as error:
                # Plans that a planner has listed are never left out.
                count = min(count - 1, count * error.given // error.least)
                if self.framing.question.candidates or count < 2:
                    raise

    def notes(self) -> list[str]:
        if len(self.candidates) == self.offered:
            return super().notes()
        every = f"{self.offered:,.0f}" if self.offered < 1e9 else "billions of"
        thinned = (
            f"There were too few runs for all {every} plans, so {len(self.candidates):,} were drawn at "
            "random, and the leaders' neighbours tried too. More effort would leave out fewer."
        )
        return [thinned, *super().notes()]

    def progress(self) -> float:
        return self.latest.progress

    def picture(self) -> dict[str, Any]:
        result = self.latest
        means = self.framing.translation.outputs(result.values)
        part = Shortlisting(
            steps=list(result.steps),
            candidates=self.candidates,
            means={output.name: means[:, place] for place, output in enumerate(self.framing.scored)},
            replications=result.replications,
            reasons=list(result.reasons),
            statement=result.statement,
            feasible=result.feasible,
        )
        return {"shortlist": part}

    def listed(self) -> list[Entry]:
        """The shortlist, and its neighbours on the frontier of the goal against the first limit."""
        chosen, values = self.latest.chosen.tolist(), self.latest.values
        beside: list[int] = []
        if self.framing.bounds and chosen:
            tried = np.flatnonzero(np.isfinite(values).all(axis=1))
            front = tried[front_rows(values[tried], 2)]
            front = front[np.argsort(values[front, 0])]
            middle = int(np.searchsorted(values[front, 0], values[chosen[0], 0]))
            beside = front[max(0, middle - _REACH) : middle + _REACH + 1].tolist()
        return [
            Entry(f"Plan {place + 1}", "found" if place in chosen else "alternative", self.candidates[place])
            for place in dict.fromkeys([*chosen, *beside])
        ]

    def contenders(self, preference: Preference) -> Array:
        """All that still stand, since the cheapest of many ties need not be among the few chosen."""
        result = self.latest
        tried = np.flatnonzero(np.isfinite(result.values).all(axis=1))
        standing = np.array([place for place in tried if not result.reasons[place]], dtype=int)
        groups = [(standing, _MOST_STANDING), (tried, _NEAR_MISSES)]
        others = [
            self.preferred(preference, self.candidates[at], result.values[at], most)
            for at, most in groups
            if len(at)
        ]
        return distinct(np.vstack([self.candidates[result.chosen], *others]))
