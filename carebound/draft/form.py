"""A draft as the form shows it, and the study that Run submits. Both come from this one reading."""

from contextlib import suppress
from typing import Any

from carebound.draft.asking import Asking
from carebound.draft.draft import Draft, TypedMethod
from carebound.draft.notes import notes_on
from carebound.draft.reading import Reading
from carebound.settings import settings
from carebound.study.definition import blaming_the_model, revised
from carebound.study.framing import Framing
from carebound.study.questions import methods_for, search_for
from carebound.study.timing import waits_offered
from carebound.tables.cells import amount_of, typed_number
from engine.errors import InputError
from engine.methods import methods_of
from models.scenario import Decision, Output

_MOST_SEED = 2**63 - 1


class Form:
    """Each part is None where a fault before it leaves nothing to show."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        #: Of the hospital as typed or, while that is not valid, as it last was.
        self.reading: Reading | None = None
        self.asking: Asking | None = None
        #: With the default method, and with the ready-made question while the typed one is not valid.
        self.framing: Framing | None = None
        #: The study that Run submits. None if there is a problem.
        self.ready: Framing | None = None
        self.problem = ""
        #: What the planner should know before running it.
        self.notes: list[str] = []
        for step in (self._read_hospital, self._read_question, self._read_method):
            try:
                step()
            except InputError as error:
                self.problem = self.problem or str(error)

    @property
    def hospital_is_valid(self) -> bool:
        return self.reading is not None and self.reading.hospital == self.draft.hospital

    def _read_hospital(self) -> None:
        draft = self.draft
        try:
            self.reading = Reading(draft)
        except InputError:
            with suppress(InputError):
                self.reading = Reading(draft, draft.sound) if draft.sound else None
            raise
        draft.sound, self.problem = self.reading.hospital, self.reading.problem

    def _read_question(self) -> None:
        if (reading := self.reading) is None:
            return
        draft = self.draft
        self.asking = asking = Asking(reading, draft.kind, draft.asked(draft.kind))
        self._remember_labels(reading)
        try:
            self.framing = Framing(revised(reading.study, question=asking.question()))
        except InputError:
            with suppress(InputError):
                self.framing = Framing(revised(reading.study, question=asking.ready_made))
            raise
        if not self.problem:
            with blaming_the_model("say what the question leaves out"):
                cautions = reading.setting.scenario.cautions(self.framing.question)
            self.notes = [*notes_on(asking, self.framing.question), *cautions]

    def _remember_labels(self, reading: Reading) -> None:
        draft, keys = self.draft, reading.keys
        labels = {key: reading.setting.labels[it.name] for key, it in keys.decisions.items()}
        labels |= {key: it.label for key, it in keys.outputs.items()}
        typed = [*draft.today, *(key for asked in draft.questions.values() for key in asked.typed_keys())]
        draft.labels |= {key: reading.hospital.keyed(labels[key], [key]) for key in typed if key in labels}
        parts: dict[str, Decision | Output] = {**keys.decisions, **keys.outputs}
        sign = reading.setting.scenario.currency
        units = {key: parts[key].unit.replace(sign, "$") for key in typed if key in parts}
        draft.news += [
            f"“{labels[key]}” is now measured as “{unit}”, not “{draft.units[key]}”. "
            "Check what you typed for it."
            for key, unit in units.items()
            if draft.units.get(key, unit) != unit
        ]
        draft.units |= units

    def _read_method(self) -> None:
        if self.problem or self.framing is None:
            return
        draft = self.draft
        seed = _number(draft.seed, "Seed", whole=True)
        if seed is None or not 0 <= seed <= _MOST_SEED:
            fault = "a value is needed" if seed is None else f"{seed} is out of range"
            raise InputError(f"Seed: {fault}. Give a whole number from 0 up, of at most 18 digits.")
        name = draft.name.strip() or draft.usual_name
        study = revised(self.framing.study, method=self._method(self.framing), seed=seed, name=name)
        ready = Framing(study)
        search_for(ready)
        self.ready = ready

    def _method(self, framing: Framing) -> dict[str, Any]:
        typed = self.draft.method(self.draft.kind)
        name, offered = method_name(typed, framing), methods_for(framing)
        if typed.name and typed.name != name:
            self.notes.append(f"The method that you chose cannot answer this, so it is “{offered[name]}”.")
        chosen = methods_of(self.draft.kind).get(name)
        labels = {it.name: it.label for it in chosen.options if it.label} if chosen else {}
        options = {
            option: _number(value, labels.get(option, option)) if option in labels else value
            for option, value in typed.options.get(name, {}).items()
            if value is not None
        }
        budget = _number(typed.budget, "Simulation runs", whole=True)
        if budget is None and (waits := waits_offered(framing, settings().workers)):
            budget = waits[wait_among(waits, typed)]
        seconds = _number(typed.run_seconds, "Time limit of one run", unit="seconds")
        for label, value in (("Simulation runs", budget), ("Time limit of one run", seconds)):
            if value is not None and value <= 0:
                raise InputError(f"{label}: {value:g} is too few. Give more than 0, or leave it empty.")
        return {
            "name": name,
            "effort": typed.effort,
            "budget": budget,
            "delta": _number(typed.delta, "δ"),
            "alpha": _number(typed.alpha, "α"),
            "epsilon": _number(typed.epsilon, "ε"),
            "options": options,
            "on_failure": "rule_out" if typed.rule_out else "raise",
            "run_seconds": seconds,
        }


def method_name(typed: TypedMethod, framing: Framing) -> str:
    offered = methods_for(framing)
    return typed.name if typed.name in offered else next(iter(offered))


def wait_among(waits: dict[int, int], typed: TypedMethod) -> int:
    return typed.wait if typed.wait in waits else list(waits)[min(1, len(waits) - 1)]


def _number(typed: Any, label: str, unit: str = "", whole: bool = False) -> Any:
    return typed_number(typed, amount_of(label, unit, whole), label)
