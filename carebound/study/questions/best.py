"""What is the best plan?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from carebound.study.preference import Preference
from carebound.study.questions.search import Search
from engine.best.course import UNCHECKED, Winner
from engine.methods import search, titles_of
from engine.results import Best
from engine.space import Array


class BestPlan(Search):
    methods = titles_of("best")
    latest: Best

    def start(self, options: dict[str, Any]) -> Iterator[Best]:
        self.descent: list[tuple[float, float]] = []
        return self._up_to_the_check(search("best", self.evaluator, self.method, **options))

    def _up_to_the_check(self, results: Iterator[Best]) -> Iterator[Best]:
        """Among whole steps, the study's own test finds a safer neighbour as well, and gets those runs."""
        for result in results:
            if isinstance(result, Winner) and self.evaluator.space.discrete.all():
                yield replace(result, notes=())
                return
            yield result

    def standing(self) -> object:
        return self.latest.plan

    def take(self, result: Best) -> None:
        super().take(result)
        if result.feasible:
            self.descent.append((result.evaluations, result.value * self.framing.translation.factors[0]))

    def notes(self) -> list[str]:
        """The study tests its suggestion itself, so what the search's own check found is left out."""
        return [note for note in super().notes() if note == UNCHECKED]

    def picture(self) -> dict[str, Any]:
        return {"descent": list(self.descent)}

    def contenders(self, preference: Preference) -> Array:
        return self.framing.translation.expand(self.evaluator.space.encode(self.latest.plan)[None])
