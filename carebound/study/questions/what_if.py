"""What if? There is no search: the cases are set side by side."""

from collections.abc import Iterator
from typing import Any, ClassVar

from carebound.study.assessment import Entry
from carebound.study.cases import Resolved, resolve
from carebound.study.preference import Preference
from carebound.study.questions.search import Search
from engine.errors import InputError
from engine.space import Array


class Cases(Search):
    methods: ClassVar[dict[str, str]] = {"cases": "Each case on the same patients"}

    def start(self, options: dict[str, Any]) -> Iterator[list[Resolved]]:
        framing = self.framing
        self.cases = resolve(framing.study, framing.setting, framing.question.cases)
        if (least := 3 * len(self.cases) + 10) > framing.budget:
            raise InputError(f"Simulation runs: {framing.budget} is too few for these cases. Give {least}.")
        return iter([self.cases])

    def picture(self) -> dict[str, Any]:
        return {}

    def notes(self) -> list[str]:
        return []

    def listed(self) -> list[Entry]:
        return [Entry(case.name, "found", case.row, case=case) for case in self.cases]

    def contenders(self, preference: Preference) -> Array:
        return self.framing.base[None][:0]
