"""A draft's hospital as a model, with today's plan."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from carebound import words
from carebound.draft.draft import Draft
from carebound.draft.hospital import Hospital
from carebound.draft.keys import Keys
from carebound.study.definition import Study, blaming_the_model, built, revised
from carebound.study.evidence import Evidence, fingerprint
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.space import Plan
from models.scenario import Decision


@dataclass(frozen=True)
class Home:
    """The input, or the cell of a table, that holds a decision's value today."""

    input: str
    scale: float
    row: str = ""
    column: str = ""

    def value(self, hospital: Hospital) -> Any:
        cells = hospital.tables[self.input].get(self.row, {}) if self.row else hospital.values
        return cells.get(self.column or self.input)

    def write(self, hospital: Hospital, value: Any) -> None:
        if self.scale != 1 and isinstance(value, int | float):
            value = words.rounded(value * self.scale, 12)
        if not self.row:
            hospital.values[self.input] = value
        elif self.row in hospital.tables[self.input]:
            hospital.set_cells(self.input, self.row, {self.column: value})


class Reading:
    """Raises `InputError` if the hospital is not valid. A fault in today's plan is left in `problem`."""

    def __init__(self, draft: Draft, hospital: Hospital | None = None) -> None:
        self.draft, self.hospital = draft, (hospital or draft.hospital).snapshot()
        self.problem = ""
        self.study = built(
            Study,
            {"scenario": draft.scenario, "preset": draft.preset, "currency": draft.currency}
            | {"inputs": self.hospital.inputs()},
        )
        self.setting = Setting(self.study)
        self.keys = Keys(self.hospital, self.setting)
        self.homes = {key: self._home(it) for key, it in self.keys.decisions.items() if it.today_in}
        typed = self.keys.plan({key: it for key, it in draft.today.items() if key not in self.homes})
        #: As the form shows it, which may be out of range.
        self.today: Plan = self.setting.plan(self.setting.today) | typed
        inputs = self.setting.scenario.inputs.model_dump(mode="json")
        self.study = revised(self.study, inputs=inputs, records=self._evidence(inputs))
        if typed:
            try:
                self.setting = Setting(study := revised(self.study, today=typed))
                self.study = study
            except InputError as error:
                self.problem = f"{error} {self.room_for(typed)}".strip()

    def _home(self, decision: Decision) -> Home:
        name, *cell = decision.today_in.split(".")
        if not cell:
            return Home(name, decision.today_scale)
        return Home(name, decision.today_scale, self.hospital.filled(name)[int(cell[0])], cell[1])

    def room_for(self, values: Plan) -> str:
        """Which inputs would bring these values within range, where inputs set the ranges."""
        changes = {}
        with suppress(InputError), blaming_the_model("make room for a plan"):
            changes = self.setting.scenario.room_for(self.setting.plan(self.setting.today) | values)
        mends = [
            f"widen the range in “{about.label}”"
            if about.row
            else f"set “{about.label}” to {words.setting(value)}"
            for name, value in changes.items()
            if value != self.study.inputs[name] and (about := self.hospital.about(name))
        ]
        return f"To allow it, {words.listing(mends)}." * bool(mends)

    def is_typed(self, key: str) -> bool:
        """Whether today's value was given, or else is worked out from the inputs and follows them."""
        if key in self.homes:
            return self.homes[key].value(self.draft.hospital) not in (None, "")
        return key in self.draft.today

    def _evidence(self, inputs: dict[str, Any]) -> Evidence | None:
        """A back-test still holds for inputs that have only been renamed."""
        if (fitted := self.draft.fitted) is None:
            return None
        unchanged = [
            name for name, mark in fitted.marks.items() if name in inputs and self.hospital.mark(name) == mark
        ]

        def renewed(marks: dict[str, str]) -> dict[str, str]:
            return marks | {name: fingerprint(inputs[name]) for name in unchanged if name in marks}

        evidence = fitted.evidence
        return evidence.model_copy(
            update={"fitted": renewed(evidence.fitted), "stand_ins": renewed(evidence.stand_ins)}
        )
