"""Give me a shortlist."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from carebound.study.answer import Shortlisting
from carebound.study.assessment import Assessor, Entry
from carebound.study.framing import Framing
from carebound.study.questions.search import Search, distinct
from engine.errors import InputError
from engine.methods import search, titles_of
from engine.shortlist import Shortlist
from engine.space import Array

MOST_CANDIDATES = 5_000
#: A decision that can take any value is tried at this many evenly spaced ones.
REAL_LEVELS = 6


def candidate_rows(framing: Framing) -> Array:
    """The plans given in the question; else the scenario's standard list; else every combination."""
    setting, space = framing.setting, framing.space
    if len(framing.question.candidates) > MOST_CANDIDATES:
        raise InputError(f"A shortlist can choose among at most {MOST_CANDIDATES:,} plans.")
    if framing.question.candidates:
        today = setting.plan(setting.today)
        return distinct(np.array([setting.row(today | plan) for plan in framing.question.candidates]))
    if standard := framing.scenario.candidates():
        points = np.array([setting.encode(plan) for plan in standard])[:, framing.free]
        points = points[((points >= space.lower) & (points <= space.upper)).all(axis=1)]
        if len(points) == 0:
            raise InputError("None of the scenario's standard plans lies within these ranges. Widen them.")
    else:
        counts = [
            int(n) if whole else REAL_LEVELS for n, whole in zip(space.extent, space.discrete, strict=True)
        ]
        if math.prod(counts) > MOST_CANDIDATES:
            raise InputError(
                f"The free decisions combine into more than {MOST_CANDIDATES:,} plans. Fix some of them, "
                "or ask another question first and shortlist the plans that it finds."
            )
        points = np.array(list(itertools.product(*map(np.linspace, space.lower, space.upper, counts))))
    return distinct(framing.translation.expand(points))


class ShortlistOfPlans(Search):
    methods = titles_of("shortlist")
    whole_plans = True
    latest: Shortlist

    def start(self, options: dict[str, Any]) -> Iterator[Shortlist]:
        if not self.framing.scenario.noisy:
            raise InputError(
                "This model has no chance in it, so it needs no shortlist. Ask for the best plan."
            )
        self.candidates = candidate_rows(self.framing)
        return search("shortlist", self.evaluator, self.method, candidates=self.candidates, **options)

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

    def entries(self, assessor: Assessor) -> list[Entry]:
        return [Entry(f"Plan {place + 1}", "found", self.candidates[place]) for place in self.latest.chosen]
