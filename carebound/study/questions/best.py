"""What is the best plan?"""

from collections.abc import Iterator
from typing import Any

from carebound.study.preference import Preference
from carebound.study.questions.search import Search
from engine.best.course import UNCHECKED
from engine.methods import search, titles_of
from engine.results import Best
from engine.space import Array


class BestPlan(Search):
    methods = titles_of("best")
    latest: Best

    def start(self, options: dict[str, Any]) -> Iterator[Best]:
        self.descent: list[tuple[float, float]] = []
        return search("best", self.evaluator, self.method, **options)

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
