"""Whatever replaces typed work changes only what it must, says so, and can be undone."""

from pathlib import Path

import pytest

from carebound.catalogue import scenario_type
from carebound.draft.draft import Draft
from carebound.draft.form import Form
from carebound.draft.opening import open_study, reset
from carebound.draft.replacing import base_for_a_fit, start_from, upload, use_fit
from carebound.fitting.columns import choose_columns
from carebound.fitting.fit import fit
from carebound.reports.sentences import QUESTIONS
from carebound.study import default_study
from carebound.study.definition import read_study, revised
from carebound.study.follow_ups import usual_question
from carebound.study.framing import Framing
from carebound.tables.extracts import read_extract
from engine.errors import InputError
from models.inputs import DATA
from models.presets import presets
from models.registry import shipped_names
from tests.carebound.draft.typing_in import column, limits, submitted, type_cells, type_limit

TESTS = Path(__file__).resolve().parents[2]
STUDY_FILES = sorted([*TESTS.glob("hospitals/*.toml"), *TESTS.glob("fixtures/**/*.toml")])


def opened(study):
    draft = Draft.new(study.scenario)
    open_study(draft, study, "the opening", "a study")
    return Draft.from_json(draft.to_json())


def meaning(study):
    """A fixed decision's range means nothing, and nor does the way in which the free ones are listed."""
    framing = Framing(study)
    question = framing.question.model_dump(exclude={"free", "fixed", "ranges"})
    if question["kind"] != "what_if":
        ranges = [framing.question.ranges.get(name) for name in framing.setting.space.names]
        question["decisions"] = [
            (ends,) if free else value
            for free, ends, value in zip(framing.free, ranges, framing.base, strict=True)
        ]
    return question | {"today": framing.pinned().today, "seed": study.seed}


@pytest.mark.parametrize("scenario", shipped_names())
def test_an_untouched_form_submits_each_preset_and_each_ready_made_question(scenario):
    draft = Draft.new(scenario)
    for preset in presets(scenario):
        start_from(draft, preset)
        usual = default_study(scenario, preset)
        assert (submitted(draft).inputs, submitted(draft).question) == (usual.inputs, usual.question)
    draft = Draft.new(scenario)
    model = default_study(scenario).model()
    for draft.kind in (kind for kind in QUESTIONS if kind != "shortlist" or model.noisy):
        assert submitted(draft).question == usual_question(model, draft.kind)
        assert [note for note in Form(draft).notes if "does not apply" in note or "left out" in note] == []


@pytest.mark.parametrize("path", STUDY_FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_study_file_opens_as_the_study_that_it_is(path):
    study = read_study(path.read_bytes(), path.name)
    draft = opened(study)
    assert meaning(submitted(draft)) == meaning(study)
    if "one today" not in " ".join(draft.news):
        assert submitted(draft).inputs == Framing(study).pinned().inputs
        assert submitted(draft).method.budget == Framing(study).budget
        assert submitted(draft).records == study.records


def test_a_study_with_two_todays_opens_with_one():
    draft = opened(revised(default_study("beds"), today={"Medical": 130}))
    assert column(submitted(draft), "wards", "beds") == [130, 56, 22]
    assert "written into “Wards”" in draft.news[1]


def test_a_copy_s_ready_made_limits_still_follow_its_inputs():
    draft = opened(Framing(default_study("waiting_list")).pinned())
    draft.hospital.values["share"] = 80
    assert set(limits(submitted(draft)).values()) == {80}


def test_a_study_that_cannot_run_changes_nothing():
    draft = Draft.new("beds")
    type_cells(draft, "wards", 0, beds="99")
    before = draft.to_json()
    with pytest.raises(InputError, match="no decision called 'Nowhere'"):
        open_study(draft, revised(default_study("beds"), today={"Nowhere": 1}), "the opening", "a study")
    assert Draft.from_json(draft.to_json()).hospital == Draft.from_json(before).hospital and not draft.done


def typed_hospital():
    draft = Draft.new("beds")
    draft.currency, draft.name = "GBP", "Mine"
    draft.hospital.values |= {"target": 12.0, "share": 80.0}
    type_cells(draft, "wards", 0, name="Acute medicine", beds="150")
    type_limit(draft, "within_target_at_Acute medicine", at_least=99)
    return draft


def test_a_preset_keeps_what_it_does_not_state():
    draft = typed_hospital()
    before = submitted(draft)
    start_from(draft, "stroke")
    study = submitted(draft)
    assert study.inputs == default_study("beds", "stroke").inputs | {"target": 12}
    assert (study.currency, study.name) == ("GBP", "Mine")
    said = " ".join(draft.news)
    assert "replaced what you had typed for “Wards”, “Patients” and “Share to be within the target”" in said
    assert "What you typed for “Target wait for a bed” stays" in said
    draft.undo()
    assert submitted(draft) == before


def test_several_changes_are_undone_in_turn():
    draft = typed_hospital()
    before = submitted(draft)
    start_from(draft, "stroke")
    reset(draft)
    assert submitted(draft) == submitted(Draft.new("beds"))
    draft = Draft.from_json(draft.to_json())
    draft.undo()
    draft.undo()
    assert submitted(draft) == before


def test_an_upload_keeps_what_was_typed_of_the_rows_that_stay():
    draft = typed_hospital()
    before = submitted(draft)
    upload(draft, {"wards": [row | {"beds": 200} for row in reversed(before.inputs["wards"])]}, "the upload")
    assert (
        limits(submitted(draft)) == limits(before) and column(submitted(draft), "wards", "beds") == [200] * 3
    )
    assert draft.news == ["The upload set “Wards”."]
    draft.undo()
    assert submitted(draft) == before


def fitted(draft):
    path = DATA / scenario_type(draft.scenario).fitting.example
    extract = read_extract(path.read_bytes(), path.name)
    found = fit(base_for_a_fit(draft), extract, choose_columns(extract, {}))
    use_fit(draft, found.study)
    return found


def test_a_fit_keeps_the_roster_and_the_question():
    draft = Draft.new("emergency")
    type_cells(draft, "roster", 0, start="07:30", clinicians="9")
    draft.hospital.values |= {"bed_wait": 120.0, "attendances": 999.0}
    type_limit(draft, "gave_up", at_most=2)
    before = submitted(draft)
    found = fitted(draft)
    study = submitted(draft)
    changed = {name for name, value in study.inputs.items() if value != before.inputs[name]}
    assert "attendances" in changed and changed <= {*found.evidence.fitted, *found.evidence.stand_ins}
    assert study.inputs["attendances"] == found.study.inputs["attendances"] and limits(study) == {
        "gave_up": 2
    }
    assert "replaced what you had typed for “Attendances”" in draft.news[0]
    draft.undo()
    assert submitted(draft) == before


def test_a_fit_is_taken_while_a_row_is_half_typed():
    draft = Draft.new("emergency")
    Form(draft)
    type_cells(draft, "roster", 4, name="Twilight")
    found = fitted(draft)
    type_cells(draft, "roster", 4, start="18:00", end="02:00")
    assert submitted(draft).records == found.evidence and submitted(draft).inputs["roster"][4]["end"] == 2


def test_a_stand_in_gives_way_to_what_was_typed():
    draft = Draft.new("waiting_list")
    draft.hospital.values["appointments"] = 88
    assert fitted(draft).study.inputs["appointments"] != 88 == submitted(draft).inputs["appointments"]


def test_fitted_wards_keep_their_typed_beds_and_their_back_test_under_new_names():
    draft = Draft.new("beds")
    name = column(fitted(draft).study, "wards", "name")[0]
    type_cells(draft, "wards", 0, beds="321")
    fitted(draft)
    type_cells(draft, "wards", 0, name="Renamed ward")
    type_cells(draft, "patients", 0, name="Renamed patients")
    study = submitted(draft)
    assert column(study, "wards", "beds")[0] == 321
    assert "Renamed ward" in column(study, "quantiles", "step") and name not in column(
        study, "quantiles", "step"
    )
    assert study.records.edited(study.inputs) == [] and study.records.refits(study.inputs)
    type_cells(draft, "patients", 0, admissions="1")
    assert submitted(draft).records.edited(submitted(draft).inputs) == ["patients"]


def test_a_fit_keeps_a_practice_s_own_panels_and_still_gives_the_recorded_demand():
    example = fitted(Draft.new("panels")).study
    draft = Draft.new("panels")
    names = column(example, "panels", "name")
    clinic = column(submitted(draft), "clinics", "name")[0]
    for row, name in enumerate(names):
        type_cells(draft, "panels", row, name=name, clinic=clinic, hours="7", patients=str(1_000 + row))
    before = submitted(draft)
    fitted(draft)
    study = submitted(draft)
    assert study.inputs["panels"] == before.inputs["panels"]
    assert study.model().inputs.requests_a_day == pytest.approx(
        example.model().inputs.requests_a_day, rel=0.01
    )
