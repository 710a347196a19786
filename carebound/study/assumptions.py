"""Where each of a study's inputs comes from."""

from typing import Any

from carebound import money, words
from carebound.study.answer import Assumption
from carebound.study.definition import Study, default_study
from models.inputs import Declared, Inputs, declared
from models.presets import Preset

BASES = {
    "published": "given in the study that the model comes from",
    "sourced": "read in another cited source, and standing in for a figure the study does not give",
    "derived": "calculated from public data",
    "assumed": "our own assumption",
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


def assumptions(study: Study, inputs: Inputs) -> list[Assumption]:
    defaults = default_study(study.scenario, study.preset_name).inputs
    values = inputs.model_dump(mode="json")
    return [
        _assumption(about, values[name], *provenance(about, study.base(), values[name] != defaults[name]))
        for name, about in declared(type(inputs), money.symbol(study.currency)).items()
    ]


def _assumption(about: Declared, value: Any, basis: str, source: str) -> Assumption:
    if about.row is None:
        return Assumption(
            label=about.label, value=words.setting(value, about.unit, 8), basis=basis, source=source
        )
    columns = about.columns
    table = [[column.heading for column in columns.values()], *([row[n] for n in columns] for row in value)]
    if basis != "yours":
        source = " ".join(part.rstrip(".") + "." for part in [source, *column_sources(about)] if part)
    rows = words.counted(len(value), "row")
    return Assumption(label=about.label, value=rows, basis=basis, source=source, table=table if value else [])
