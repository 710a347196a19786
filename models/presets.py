"""Named starting points for a scenario, read from data/<scenario>/presets.toml."""

import tomllib
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from models.inputs import DATA, Basis, shipped_rows
from models.question import Question
from models.registry import folder_of, shipped_names
from models.scenario import AnyScenario


class Setting(BaseModel):
    """An input that a preset changes: to a value, or to a table in a CSV under data/."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    value: Any = None
    file: str | None = None
    basis: Basis
    source: str


class Preset(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    title: str
    description: str = ""
    inputs: dict[str, Setting] = {}
    #: Replaces the scenario's default question.
    question: Question | Literal["original"] | None = None
    #: Study files of format 1 that name no preset get this one. Without such a mark, they get the first.
    format_1_default: bool = False
    #: Replaces the scenario's standard budget for that question.
    budget: int | None = None

    def asks(self, scenario: AnyScenario) -> Question:
        if self.question == "original":
            return scenario.original_question()
        return self.question or scenario.questions()[0]

    def values(self) -> dict[str, Any]:
        return {name: shipped_rows(it.file) if it.file else it.value for name, it in self.inputs.items()}


def default_preset(scenario: str, format: int) -> str:
    """The preset of a study that names none."""
    offered = presets(scenario)
    kept = (name for name, preset in offered.items() if preset.format_1_default and format < 2)
    return next(kept, next(iter(offered)))


@cache
def presets(scenario: str) -> dict[str, Preset]:
    """The scenario's presets. The first is its default."""
    path = DATA / scenario / "presets.toml"
    if not path.is_file() and scenario in shipped_names():
        path = DATA / folder_of(scenario) / "presets.toml"
    if not path.is_file():
        return {"default": Preset(title="Default inputs")}
    return {key: Preset(**entry) for key, entry in tomllib.loads(path.read_text(encoding="utf-8")).items()}
