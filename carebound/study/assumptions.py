"""Where each of a study's inputs comes from."""

from typing import Any

from carebound import words
from carebound.study.answer import Assumption
from carebound.study.definition import Study, blaming_the_model, default_study
from carebound.study.evidence import FROM_RECORDS
from models.inputs import Declared, declared
from models.presets import Preset
from models.scenario import AnyScenario

BASES = {
    "published": "given in the study that the model comes from",
    "sourced": "read in another cited source, and standing in for a figure the study does not give",
    "derived": "calculated from public data",
    "assumed": "our own assumption",
    FROM_RECORDS: "fitted to this hospital's records",
    "yours": "entered for this study",
}


def provenance(about: Declared, preset: Preset, changed: bool) -> tuple[str, str]:
    """An input's basis and source. A value that a user has changed no longer has the default's."""
    if changed:
        return "yours", ""
    origin = preset.inputs.get(about.name, about)
    return origin.basis, origin.source


def column_sources(about: Declared) -> list[str]:
    columns = declared(about.row).values() if about.row else []
    return [f"{column.label}: {column.basis}, {column.source}" for column in columns if column.source]


def assumptions(study: Study, scenario: AnyScenario) -> list[Assumption]:
    defaults = default_study(study.scenario, study.preset_name).inputs
    values, unused = scenario.inputs.model_dump(mode="json"), unused_notes(scenario)
    found = []
    for name, about in declared(scenario.inputs_type, scenario.currency).items():
        fitted = study.records and study.records.basis(name, values[name])
        origin = fitted or provenance(about, study.base(), values[name] != defaults[name])
        it = _assumption(about, values[name], *origin)
        if name in unused:
            it.source = " ".join(words.sentence(part) for part in (it.source, unused[name]) if part)
        found.append(it)
    return found


def backtest_verdict(study: Study, scenario: AnyScenario) -> str:
    """What the back-test says of these very inputs. Empty if the study was not fitted to records."""
    labels = {name: about.label for name, about in declared(scenario.inputs_type).items()}
    return study.records.verdict(scenario.inputs.model_dump(mode="json"), labels) if study.records else ""


def unused_notes(scenario: AnyScenario, changed_from: dict[str, Any] | None = None) -> dict[str, str]:
    """For each input that changes no figure as things stand, or has such a column: why.

    Given the defaults, only those that the planner has changed.
    """
    values = scenario.inputs.model_dump(mode="json")

    inputs, notes = declared(scenario.inputs_type), dict[str, list[str]]()
    with blaming_the_model("say which inputs are unused"):
        for key, reason in scenario.unused_inputs().items():
            name, _, column = key.partition(".")
            if changed_from and _cells(values[name], column) <= _cells(changed_from[name], column):
                continue
            what = f"{inputs[name].columns[column].label} changes" if column else "It changes"
            notes.setdefault(name, []).append(f"{what} no figure here. {words.sentence(reason)}")
    return {name: " ".join(lines) for name, lines in notes.items()}


def _cells(value: Any, column: str) -> set[str]:
    return {repr(row[column]) for row in value} if column else {repr(value)}


def _assumption(about: Declared, value: Any, basis: str, source: str) -> Assumption:
    if about.row is None:
        return Assumption(
            label=about.label, value=words.setting(value, about.unit, 8), basis=basis, source=source
        )
    columns = about.columns
    table = [[column.heading for column in columns.values()], *([row[n] for n in columns] for row in value)]
    if basis not in ("yours", FROM_RECORDS):
        source = " ".join(part.rstrip(".") + "." for part in [source, *column_sources(about)] if part)
    rows = words.counted(len(value), "row")
    return Assumption(label=about.label, value=rows, basis=basis, source=source, table=table if value else [])
