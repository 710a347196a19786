"""A preset, an upload or a fit: each replaces only the inputs that it must, and says which."""

from contextlib import suppress
from typing import Any

from carebound import words
from carebound.catalogue import scenario_type
from carebound.draft.asked import Asked
from carebound.draft.draft import Draft
from carebound.draft.editing import replace_inputs
from carebound.draft.hospital import Hospital
from carebound.draft.links import OWN_NAME, stands_alone
from carebound.draft.opening import adopt_today, keep_evidence
from carebound.draft.reading import Reading
from carebound.study.definition import Study, default_study, revised
from carebound.study.evidence import fingerprint
from engine.errors import InputError
from models.inputs import validate
from models.presets import presets

Rows = list[dict[str, Any]]


def for_download(hospital: Hospital, table: str) -> Rows:
    """A table that is not valid is written as it was typed."""
    with suppress(InputError):
        rows: Rows = hospital.settled(table)
        return rows
    shown = hospital.shown(table)
    return [shown[id] for id in hospital.filled(table)]


def consequences_of(draft: Draft, tables: dict[str, Rows]) -> tuple[str, str]:
    """What else uploading these tables would change, and the fault that it would leave, if any."""
    trial = draft.model_copy(update={"hospital": draft.hospital.snapshot(), "today": dict(draft.today)})
    trial.questions = {kind: asked.model_copy(deep=True) for kind, asked in draft.questions.items()}
    fallout, effects = replace_inputs(trial.hospital, tables), ""
    if phrases := trial.carry(fallout):
        names = words.listing([f"“{trial.hospital.names[key]}”" for key in fallout.deleted])
        effects = f"The file does not have {names}. Using it will also have {words.clauses(phrases)}."
    try:
        validate(scenario_type(draft.scenario).inputs_type, trial.hospital.inputs())
    except InputError as error:
        return effects, str(error)
    return effects, ""


def upload(draft: Draft, tables: dict[str, Rows], title: str) -> None:
    with draft.change(title) as said:
        said += _replace(draft, tables, title, typed=[])


def start_from(draft: Draft, preset: str) -> None:
    """What was typed stays, unless the preset states that input, and differs from the old one in it."""
    hospital, stated = draft.hospital, presets(draft.scenario)[preset]
    old, new = default_study(draft.scenario, draft.preset), default_study(draft.scenario, preset)
    assert old.question and new.question
    typed = [name for name, value in old.inputs.items() if not hospital.holds(name, value)]
    inputs = {
        name: value
        for name, value in new.inputs.items()
        if name not in typed or (name in stated.inputs and value != old.inputs[name])
    }
    with draft.change("the change of starting point") as said:
        if draft.kind == old.question.kind and draft.asked(draft.kind) == Asked():
            draft.kind = new.question.kind
        said += _replace(draft, inputs, f"starting from “{stated.title}”", typed)
        draft.preset = preset
        if draft.fitted and set(draft.fitted.evidence.fitted) <= set(inputs):
            draft.fitted = None


def base_for_a_fit(draft: Draft) -> Study:
    """The hospital as typed, or as it last was valid, since what is fitted can depend on it."""
    for hospital in filter(None, (draft.hospital, draft.sound)):
        with suppress(InputError):
            return revised(Reading(draft, hospital).study, today={}, records=None)
    return default_study(draft.scenario, draft.preset)


def use_fit(draft: Draft, fitted: Study) -> None:
    """Fills in what the records gave. A stand-in for what they cannot tell gives way to what was typed."""
    evidence, hospital = fitted.records, draft.hospital
    assert evidence is not None
    defaults, earlier = default_study(draft.scenario, draft.preset).inputs, draft.fitted
    marks = earlier.evidence.fitted | earlier.evidence.stand_ins if earlier else {}

    def is_typed(name: str) -> bool:
        with suppress(InputError):
            value = hospital.settled(name)
            return bool(value != defaults[name] and fingerprint(value) != marks.get(name))
        return True

    typed = [name for name in defaults if is_typed(name)]
    inputs = {name: fitted.inputs[name] for name in evidence.fitted}
    merged = []
    for name in evidence.stand_ins:
        if name not in typed:
            inputs[name] = fitted.inputs[name]
        elif stands_alone(hospital.about(name)):
            inputs[name], kept = _with_typed_cells(hospital, name, fitted.inputs[name], defaults[name])
            if kept:
                label = hospital.about(name).label
                merged.append(f"“{label}” keeps what you typed for {words.listing(kept)}.")
    with draft.change("the fit") as said:
        said += [*_replace(draft, inputs, "the fit", typed), *merged]
        keep_evidence(draft, evidence)
        said += adopt_today(draft, fitted.today)


def _with_typed_cells(hospital: Hospital, table: str, rows: Rows, defaults: Rows) -> tuple[Rows, list[str]]:
    """The records say which rows there are. One that the planner has too keeps the cells that were typed."""
    columns, names = hospital.columns(table), {row[OWN_NAME].casefold() for row in rows}
    usual = Hospital(scenario=hospital.scenario, tables={name: {} for name in hospital.tables})
    replace_inputs(usual, {table: defaults})
    shipped = {row[OWN_NAME]: row for row in usual.shown(table).values()}
    own = {(row[OWN_NAME] or "").casefold(): row for row in hospital.shown(table).values()}
    found, kept = [], []
    for row in rows:
        cells = own.get(row[OWN_NAME].casefold(), {})
        typed = {
            column: cell
            for column, cell in cells.items()
            if column != OWN_NAME and cell not in (None, shipped.get(cells[OWN_NAME], {}).get(column))
            # A cell that names another row is kept only if that row stays.
            and (not columns[column].names or (columns[column].names == table and cell.casefold() in names))
        }  # fmt: skip
        found.append(row | typed)
        kept += [row[OWN_NAME]] * bool(typed)
    return found, kept


def _replace(draft: Draft, inputs: dict[str, Any], cause: str, typed: list[str]) -> list[str]:
    hospital = draft.hospital

    def labels(names: list[str]) -> str:
        return words.listing([f"“{hospital.about(name).label}”" for name in names], len(names))

    changed = [name for name, value in inputs.items() if not hospital.holds(name, value)]
    before = hospital.snapshot()
    effects = draft.carry(replace_inputs(hospital, {name: inputs[name] for name in changed}))
    lost = [name for name in typed if name in changed]
    kept = [
        name for name in typed if name not in inputs and before.tables.get(name) == hospital.tables.get(name)
    ]
    others = [name for name in changed if name not in lost]
    done = [f"replaced what you had typed for {labels(lost)}"] if lost else []
    done += [f"set {labels(others)}"] if others else []
    said = [words.sentence(f"{cause} {words.clauses(done) or 'changed no input'}")]
    said += [f"That also {words.clauses(effects)}."] * bool(effects)
    return said + [f"What you typed for {labels(kept)} stays."] * bool(kept)
