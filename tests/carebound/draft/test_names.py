"""A new name, or a deletion, reaches everything that refers to it."""

import pytest

from carebound.draft.draft import Draft
from carebound.draft.form import Form
from carebound.draft.opening import open_study
from carebound.draft.today import type_today
from carebound.study import default_study
from carebound.study.definition import revised
from models.question import Case, Question
from tests.carebound.draft.typing_in import column, delete_row, limits, submitted, type_cells, type_limit


def paste(draft, table, heading, names):
    draft.edit_table(
        table, {id: {heading: name} for id, name in zip(draft.hospital.tables[table], names, strict=True)}
    )


def set_today(draft, plan):
    reading = Form(draft).reading
    type_today(draft, reading, reading.keys.keyed(plan))


def test_a_ward_takes_its_limit_outliers_patients_and_observed_stays_with_it():
    draft = Draft.new("beds")
    type_cells(draft, "quantiles", 0, step="Surgical", group="Planned surgical", percentile="50", time="3")
    type_limit(draft, "within_target_at_Surgical", at_least="97%")
    type_cells(draft, "wards", 1, name="St Mary's")
    type_cells(draft, "patients", 2, name="Lists")
    study = submitted(draft)
    assert column(study, "wards", "outliers_to") == ["St Mary's", None, None]
    assert column(study, "patients", "ward") == ["Medical", "St Mary's", "St Mary's"]
    assert study.inputs["quantiles"] == [{"step": "St Mary's", "group": "Lists", "percentile": 50, "time": 3}]
    assert limits(study)["within_target_at_St Mary's"] == 97


@pytest.mark.parametrize("cleared_first", [False, True])
def test_rows_pasted_in_another_order_are_not_renamed(cleared_first):
    draft = Draft.new("beds")
    before = submitted(draft)
    if cleared_first:
        paste(draft, "wards", "name", [None] * 3)
    paste(draft, "wards", "name", ["Medical", "Rehabilitation", "Surgical"])
    assert submitted(draft).inputs["patients"] == before.inputs["patients"]


def test_cleared_names_that_are_typed_back_one_by_one_in_another_order_keep_their_patients():
    draft = Draft.new("beds")
    before = submitted(draft)
    paste(draft, "wards", "name", [None] * 3)
    for row, name in enumerate(["Medical", "Rehabilitation", "Surgical"]):
        type_cells(draft, "wards", row, name=name)
    assert submitted(draft).inputs["patients"] == before.inputs["patients"]


def test_a_name_that_is_cleared_blocks_the_run_and_loses_nothing():
    draft = Draft.new("panels", "network")
    before = submitted(draft)
    type_cells(draft, "clinics", 0, name=None, rooms=None)
    assert "a value is needed" in Form(draft).problem
    type_cells(draft, "clinics", 0, name="Harbour")
    assert len(submitted(draft).inputs["demand"]) == len(before.inputs["demand"])
    assert "Harbour" in column(submitted(draft), "panels", "clinic")


def test_a_name_may_be_referred_to_before_it_is_given():
    draft = Draft.new("ultrasound")
    type_cells(draft, "clinics", 0, centre="harbour")
    assert "no MRI centre called 'harbour'" in Form(draft).problem
    type_cells(draft, "centres", 99, name="Harbour")
    type_cells(draft, "centres", len(draft.hospital.tables["centres"]) - 1, name="Quay")
    assert column(submitted(draft), "clinics", "centre")[0] == "Quay"


def test_a_clinic_that_is_renamed_row_by_row_keeps_its_trips_and_todays_plan():
    draft = Draft.new("specialists")
    before = submitted(draft)
    old = before.inputs["services"][0]["clinic"]
    for row, cells in enumerate(before.inputs["services"]):
        if cells["clinic"] == old:
            type_cells(draft, "services", row, clinic="O'Neill House")
    study = submitted(draft)
    assert str(study.inputs["trips"]) == str(before.inputs["trips"]).replace(repr(old), '"O\'Neill House"')
    assert list(study.today.values()) == [
        "O'Neill House" if it == old else it for it in before.today.values()
    ]


def test_a_choice_among_names_follows_them():
    draft = Draft.new("panels", "network")
    inputs = submitted(draft).inputs
    panel, clinic = inputs["panels"][0]["name"], inputs["clinics"][1]["name"]
    keys = Form(draft).reading.keys
    draft.asked(draft.kind).free[keys.of_decision[f"clinic of {panel!r}"]] = False
    draft.asked(draft.kind).fixed |= keys.keyed({f"clinic of {panel!r}": clinic})
    type_cells(draft, "panels", 0, name="Dr O'Hara")
    type_cells(draft, "clinics", 1, name="Harbour")
    assert submitted(draft).question.fixed == {'clinic of "Dr O\'Hara"': "Harbour"}


def test_a_shift_with_no_name_keeps_its_range_when_its_hours_change():
    draft = Draft.new("pathway")
    type_cells(draft, "shifts", 0, resource="Beds", start="00:00", end="12:00", count="30")
    type_cells(draft, "shifts", 1, resource="Beds", start="12:00", end="24:00", count="30")
    key = Form(draft).reading.keys.of_decision["Beds: 12:00 to 24:00"]
    draft.asked("best").type_range(key, "from", 25)
    type_cells(draft, "shifts", 1, start="11am")
    assert submitted(draft).question.ranges["Beds: 11:00 to 24:00"][0] == 25


def test_a_table_inside_a_case_follows_a_new_name():
    study = default_study("beds")
    wards = [row | {"cost": 900} for row in study.inputs["wards"]]
    question = Question(kind="what_if", cases=[Case(name="Dear", inputs={"wards": wards})])
    draft = Draft.new("beds")
    open_study(draft, revised(study, question=question), "the copy", "a copy")
    type_cells(draft, "wards", 1, name="Theatres")
    [case] = submitted(draft).question.cases
    assert [(it["name"], it["outliers_to"], it["cost"]) for it in case.inputs["wards"]] == [
        ("Medical", "Theatres", 900),
        ("Theatres", None, 900),
        ("Rehabilitation", None, 900),
    ]


def test_a_deletion_says_what_went_with_it_and_is_undone_without_losing_later_work():
    draft = Draft.new("beds")
    type_cells(draft, "quantiles", 0, step="Rehabilitation", percentile="50", time="3")
    type_limit(draft, "within_target_at_Move to Rehabilitation", at_least=70)
    before = submitted(draft)
    delete_row(draft, "wards", 2)
    study = submitted(draft)
    assert study.inputs["quantiles"] == [] and column(study, "patients", "moving") == [0, 0, 0]
    assert "Rehabilitation" not in study.model_dump_json()
    for words in ("Some move to", "1 row of “Observed stays”", "Timely moves to Rehabilitation"):
        assert words in draft.news[0]

    type_cells(draft, "wards", 0, beds="140")
    type_limit(draft, "outliers", at_most=2)
    draft = Draft.from_json(draft.to_json())
    draft.undo()
    study = submitted(draft)
    assert column(study, "wards", "beds") == [140, 56, 22]
    assert limits(study) == limits(before) | {"outliers": 2}
    assert (study.inputs["patients"], study.inputs["quantiles"]) == (
        before.inputs["patients"],
        before.inputs["quantiles"],
    )
    draft.redo()
    assert column(submitted(draft), "wards", "beds") == [140, 56]


def test_patients_do_not_vanish_with_their_ward():
    draft = Draft.new("beds")
    delete_row(draft, "wards", 1)
    assert Form(draft).problem.startswith("Patients, row 2, Ward: a value is needed. Patients, row 3")


def test_a_deleted_clinic_leaves_todays_plan():
    draft = Draft.new("ultrasound")
    first, second = column(submitted(draft), "clinics", "name")[:2]
    set_today(draft, {f"machine at {first}": "yes", f"machine at {second}": "yes"})
    assert submitted(draft).today[f"machine at {first}"] == "yes"
    delete_row(draft, "clinics", 0)
    assert [name for name, value in submitted(draft).today.items() if value == "yes"] == [
        f"machine at {second}"
    ]
    assert f"Machine at {first}" in draft.news[0]
