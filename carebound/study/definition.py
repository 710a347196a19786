"""What a study is, and its TOML file."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeVar

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from carebound import money
from carebound.catalogue import scenario_type
from carebound.study.evidence import Evidence
from engine.errors import InputError
from models.inputs import validate
from models.presets import Preset, default_preset, presets
from models.question import Question
from models.refusals import reason_for
from models.scenario import AnyScenario

FORMAT = 2
Effort = Literal["quick", "standard", "thorough"]
Model = TypeVar("Model", bound=BaseModel)


@contextmanager
def blaming_the_model(task: str) -> Iterator[None]:
    """An analyst's model may have a bug anywhere, and users must get a sentence, not a traceback."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The model failed to {task} ({type(error).__name__}: {error}).") from error


class Method(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    #: The variant or method. Empty takes the question's default.
    name: str = ""
    effort: Effort = "standard"
    #: The most replications in all, the check of the plans included. None takes them from the effort.
    budget: int | None = Field(default=None, ge=1)
    #: The budgets of the finished studies that this one searches further from, oldest first.
    earlier: list[int] = []
    delta: float = 0.1
    alpha: float = 0.05
    #: None takes 0.025, or more where the budget is too small to show that.
    epsilon: float | None = None
    options: dict[str, Any] = {}
    #: After a run fails: end the study, or rule its plan out and go on.
    on_failure: Literal["raise", "rule_out"] = "raise"
    #: The time limit of one run of an own model. None takes it from the runs so far.
    run_seconds: float | None = Field(default=None, gt=0)

    def afresh(self, **changes: Any) -> "Method":
        """The default method, treating failed runs as this one does."""
        return Method(on_failure=self.on_failure, run_seconds=self.run_seconds, **changes)


class Study(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    format: int = FORMAT
    name: str = ""
    scenario: str
    #: Supplies the inputs and the question that are left out. Empty takes the default of the format.
    preset: str = ""
    #: How money is written. Nothing is converted.
    currency: str = "USD"
    seed: int = Field(default=1, ge=0, lt=2**63)
    question: Question | None = None
    method: Method = Method()
    #: Today's plan, where it differs from the scenario's.
    today: dict[str, Any] = {}
    inputs: dict[str, Any] = {}
    #: The fit to a hospital's records that the inputs came from.
    records: Evidence | None = None

    @field_validator("currency")
    @classmethod
    def _known_currency(cls, code: str) -> str:
        return money.checked(code)

    @property
    def preset_name(self) -> str:
        return self.preset or default_preset(self.scenario, self.format)

    def base(self) -> Preset:
        offered = presets(self.scenario)
        if self.preset and self.preset not in offered:
            raise InputError(
                f"preset: there is none called {self.preset!r}. Choose from {', '.join(offered)}."
            )
        return offered[self.preset_name]

    def format_notes(self) -> list[str]:
        """For a file that gets an old preset without having named it."""
        if self.preset or self.preset_name == default_preset(self.scenario, FORMAT):
            return []
        return [
            f"This file keeps the preset “{self.preset_name}”, as files of format 1 do. "
            f"Put `format = {FORMAT}` on its first line for the current default."
        ]

    def model(self) -> AnyScenario:
        scenario = scenario_type(self.scenario)
        with blaming_the_model("take its inputs"):
            model = scenario(validate(scenario.inputs_type, self.base().values() | self.inputs))
        model.currency = money.symbol(self.currency)
        return model

    def toml(self) -> str:
        return tomli_w.dumps(_without_none(self.model_dump(mode="json")))


def _without_none(value: Any) -> Any:
    """TOML has no null."""
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list) else value


def default_study(scenario: str, preset: str = "") -> Study:
    """A preset's study, with its inputs and question written out."""
    study = Study(scenario=scenario, preset=preset or default_preset(scenario, FORMAT))
    model = study.model()
    with blaming_the_model("give its questions"):
        question = study.base().asks(model)
    return study.model_copy(update={"inputs": model.inputs.model_dump(mode="json"), "question": question})


def built(model: type[Model], values: dict[str, Any]) -> Model:
    """A study or one of its parts, with pydantic's complaints as an error that names each field."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(" ".join(map(_complaint, error.errors()[:5]))) from None


def _complaint(problem: Any) -> str:
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    reason = "there is no such setting" if problem["type"] == "extra_forbidden" else reason_for(problem)
    return f"{'.'.join(map(str, problem['loc']))}: {reason}."


def revised(study: Study, **changes: Any) -> Study:
    return built(Study, dict(study) | changes)


def read_study(data: bytes, name: str) -> Study:
    try:
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        content = tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"{name} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML. {_toml_fault(str(error))}") from None
    if isinstance(written := content.get("format"), int) and written > FORMAT:
        raise InputError(f"{name} comes from a newer Carebound (format {written}). Upgrade to run it.")
    try:
        return built(Study, {"format": 1} | content)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _toml_fault(complaint: str) -> str:
    found = re.search(r"line \d+, column \d+", complaint)
    place = f"Look at {found[0] if found else 'its end'}"
    if re.match("Cannot|Duplicate", complaint):
        return f"{place}: a setting or a heading is given twice."
    return f'{place}. A study file has lines such as seed = 1 or name = "Winter", and headings in [brackets].'
