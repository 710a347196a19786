"""The cases of a "what if?": each one's inputs and plan, worked out from today's."""

import re
from dataclasses import dataclass, replace
from typing import Any

from carebound import words
from carebound.study.definition import Study, blaming_the_model, revised
from carebound.study.setting import Setting
from carebound.tables.cells import amount_of, typed_number
from engine.errors import InputError
from engine.space import Array, Plan
from engine.variables import Choice, Integer
from models.inputs import Declared, declared
from models.question import Case
from models.scenario import Decision

MOST_CASES = 30
_RELATIVE = re.compile(r"\s*([-+−])\s*(\d+\.?\d*|\.\d+)\s*(%?)\s*")


@dataclass(frozen=True)
class Resolved:
    name: str
    setting: Setting
    row: Array
    #: The inputs that differ from the study's, and the differences in words.
    inputs: dict[str, Any]
    changes: list[str]


def moved(value: Any, change: Any, whole: bool) -> Any:
    """A new value, or text such as "+10" or "-15%" applied to the old one."""
    relative = _RELATIVE.fullmatch(change) if isinstance(change, str) else None
    if relative is None or isinstance(value, str | bool):
        return change
    if not isinstance(value, int | float):
        return value
    side, size, percent = relative.groups()
    new = value + float(size) * (1 if side == "+" else -1) * (value / 100 if percent else 1)
    return round(new) if whole and (percent or new.is_integer()) else words.rounded(new, 10)


def understood(change: Any, about: Declared) -> Any:
    """Text such as "1,000" as a number, or a change such as "+1,000" as `moved` takes it."""
    if not isinstance(change, str) or about.kind not in (int, float) or about.options:
        return change
    text = change.strip()
    sign, size = (text[0], text[1:].strip()) if text.startswith(("+", "-", "−")) else ("", text)
    if not size or size.startswith(("+", "-", "−")):
        raise InputError(f"{about.label}: “{text}” is not a number. Type a value, or a change such as +10.")
    if not size.endswith("%") or (not sign and "%" in about.unit):
        number = typed_number(size, replace(about, kind=float) if sign else about, about.label)
        return f"{sign}{number:.15g}" if sign else int(number) if number % 1 == 0 else number
    percent = typed_number(size, amount_of(about.label, "%"), about.label)
    if not sign:
        raise InputError(f"{about.label}: “{text}” could be a rise or a cut. Type +{text} or -{text}.")
    return f"{sign}{percent:.15g}%"


def as_input(decision: Decision, label: str) -> Declared:
    """A decision, described as an input is."""
    variable = decision.variable
    about = amount_of(label, decision.unit, isinstance(variable, Integer))
    return replace(about, options=tuple(variable.options)) if isinstance(variable, Choice) else about


def changed_study(study: Study, inputs: dict[str, Any], today: Plan) -> Study:
    """The study's hospital with other inputs. Today's plan stays, though the scenario would scale it."""
    if not inputs:
        return study
    other = revised(study, inputs=study.inputs | inputs, today={})
    space = Setting(other).space
    usual = other.model().today()
    kept = {name: value for name, value in today.items() if name in space.names and value != usual[name]}
    return revised(other, today=kept)


def resolve(study: Study, setting: Setting, cases: list[Case]) -> list[Resolved]:
    if not 0 < len(cases) <= MOST_CASES:
        raise InputError(f"Cases: give from 1 to {MOST_CASES}, each with a name and what it changes.")
    names = [case.name.strip() for case in cases]
    for number, name in enumerate(names, start=1):
        if not name or name in names[: number - 1]:
            raise InputError(f"Cases, row {number}: give it a name that no other case has.")
    resolved = []
    for case in cases:
        try:
            resolved.append(_resolve(study, setting, case))
        except InputError as error:
            raise InputError(f"The case “{case.name}”: {error}") from None
    return resolved


def _resolve(study: Study, setting: Setting, case: Case) -> Resolved:
    today, given = setting.plan(setting.today), setting.scenario.inputs.model_dump(mode="json")
    inputs, changes = _changed_inputs(setting, given, case.inputs)
    setting.check_names(case.plan)
    about = {it.name: as_input(it, setting.labels[it.name]) for it in setting.decisions}
    plan = {
        name: moved(today[name], understood(change, about[name]), about[name].kind is int)
        for name, change in case.plan.items()
    }
    model = revised(study, inputs=given | inputs).model()
    if all(isinstance(value, str) == isinstance(today[name], str) for name, value in plan.items()):
        with blaming_the_model("make room for a plan"):
            inputs |= model.room_for(today | plan)
    inputs = {name: value for name, value in inputs.items() if value != given[name]}
    other = Setting(changed_study(study, inputs, today)) if inputs else setting
    if [output.name for output in other.outputs] != [output.name for output in setting.outputs]:
        raise InputError("its inputs give other outputs than today's. Run it as a study of its own.")
    return Resolved(case.name, other, other.row(other.plan(other.today) | plan), inputs, changes)


def _changed_inputs(
    setting: Setting, given: dict[str, Any], changes: dict[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    offered = declared(setting.scenario.inputs_type, setting.scenario.currency)
    inputs: dict[str, Any] = {}
    phrases = []
    for key, change in flattened(changes).items():
        name, _, column = key.partition(".")
        about = offered.get(name)
        if about is None or (column and column not in about.columns):
            known = words.listing(list(about.columns if about else offered), 12)
            raise InputError(f"there is no input called {key!r}. Choose from {known}.")
        if column:
            cells = about.columns[column]
            rows, change = inputs.get(name, given[name]), understood(change, cells)
            inputs[name] = [row | {column: moved(row[column], change, cells.kind is int)} for row in rows]
            phrases.append(f"{words.in_sentence(about.label)}: {words.in_sentence(cells.label)} {change}")
        else:
            inputs[name] = moved(given[name], understood(change, about), about.kind is int)
            phrases.append(_phrase(about, inputs[name], given[name]))
    return inputs, phrases


def flattened(changes: dict[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted groups.arrivals as a table within a table."""
    flat: dict[str, Any] = {}
    for name, change in changes.items():
        flat |= (
            {f"{name}.{part}": it for part, it in change.items()}
            if isinstance(change, dict)
            else {name: change}
        )
    return flat


def _phrase(about: Declared, value: Any, usual: Any) -> str:
    label = words.in_sentence(about.label)
    if about.row:
        return f"another table of {label}"
    return f"{label} {words.setting(value, about.unit)}, not {words.setting(usual, about.unit)}"
