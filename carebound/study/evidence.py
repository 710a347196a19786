"""What a study keeps of the records that it was fitted to: aggregates, and never a patient's row."""

import datetime
import hashlib
import json
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from carebound import words

FROM_RECORDS = "from your records"


class _Kept(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Measure(_Kept):
    """One figure of the period held back, and the range in which the model put it."""

    name: str
    observed: float
    simulated: float
    low: float
    high: float

    @property
    def within(self) -> bool:
        """Whether what happened lies in the model's range."""
        return self.low <= self.observed <= self.high

    @property
    def change(self) -> float:
        """How far what happened is above the model's figure, as a share of that."""
        return self.observed / self.simulated - 1 if self.simulated else 0.0


class Course(_Kept):
    """What happened through the period held back, and the model's 90% band."""

    label: str
    first_day: datetime.date
    days_apart: int
    observed: list[float]
    simulated: list[float]
    low: list[float]
    high: list[float]


class BackTest(_Kept):
    """`passed` is None where the records allow no test."""

    passed: bool | None = None
    verdict: str
    measures: list[Measure] = []
    #: The % of days whose arrivals lay inside the model's 90% band.
    days_in_band: float | None = None
    #: The average miss in the census by hour of the week, as a % of the average census.
    weekly_error: float | None = None
    course: Course | None = None


class Evidence(_Kept):
    """A fit, and its back-test."""

    #: Such as "59,877 rows from 1 January 2024 to 30 September 2024".
    source: str
    #: A fingerprint of each input that the records gave, and of each stand-in for what they cannot tell.
    fitted: dict[str, str]
    stand_ins: dict[str, str] = {}
    backtest: BackTest
    asks: list[str] = []
    #: Places in the inputs, such as "patients.0.stay", and their values in each refit to resampled weeks.
    varied: list[str] = []
    sets: list[list[float]] = []
    #: The decisions to raise for a safer plan. None means all of them.
    capacity: list[str] | None = None

    @model_validator(mode="after")
    def _sets_are_whole(self) -> "Evidence":
        if any(len(values) != len(self.varied) for values in self.sets):
            raise ValueError("records.sets: each needs one value for every place in records.varied.")
        return self

    def basis(self, name: str, value: Any) -> tuple[str, str] | None:
        """An input's basis and source, if it is as the fit left it."""
        if self.fitted.get(name) == fingerprint(value):
            return FROM_RECORDS, self.source
        if self.stand_ins.get(name) == fingerprint(value):
            return "assumed", "A stand-in for what the records cannot tell"
        return None

    def edited(self, inputs: Mapping[str, Any]) -> list[str]:
        """The fitted inputs that have been changed since."""
        return [name for name, mark in self.fitted.items() if fingerprint(inputs.get(name)) != mark]

    def verdict(self, inputs: Mapping[str, Any], labels: Mapping[str, str]) -> str:
        """The back-test's verdict, which holds only for the inputs that were tested."""
        if not (edited := self.edited(inputs)):
            return self.backtest.verdict
        names = words.listing([f"“{labels.get(name, name)}”" for name in edited], 4)
        failed = " It had failed." * (self.backtest.passed is False)
        return f"The back-test does not cover this model, because {names} changed after the fit.{failed}"

    def refits(self, inputs: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The inputs that differ in each refit. Empty once any fitted input has been changed."""
        if self.edited(inputs):
            return []
        paths = [[int(part) if part.isdigit() else part for part in it.split(".")] for it in self.varied]
        refits = []
        for values in self.sets:
            changed: Any = {path[0]: deepcopy(inputs[str(path[0])]) for path in paths}
            for (*way, last), value in zip(paths, values, strict=True):
                holder = changed
                for part in way:
                    holder = holder[part]
                holder[last] = value
            refits.append(changed)
        return refits


def fingerprint(value: Any) -> str:
    """The same for a value however a form or a file has written it."""
    return hashlib.sha256(json.dumps(_plain(value), sort_keys=True, default=str).encode()).hexdigest()[:12]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(it) for name, it in value.items() if it not in (None, "")}
    if isinstance(value, list):
        return [_plain(it) for it in value]
    return float(value) if isinstance(value, int) else value
