"""Cells take what people type, each fact has one place, and a changed question is never silent."""

import re

import pytest

from carebound.catalogue import scenario_type
from carebound.draft.asked import PLAN
from carebound.draft.cases import NAME
from carebound.draft.draft import Draft
from carebound.draft.form import Form
from carebound.draft.hospital import new_id
from carebound.draft.today import assume_today, type_today
from carebound.study import default_study
from carebound.study.cases import resolve
from carebound.study.definition import read_study
from carebound.study.setting import Setting
from carebound.tables import read_table
from engine.errors import InputError
from engine.variables import Choice, Integer
from models.inputs import declared
from models.presets import presets
from models.question import Case
from models.registry import shipped_names
from tests.carebound.draft.typing_in import column, delete_row, limits, submitted, type_cells, type_limit


@pytest.mark.parametrize(
    ("scenario", "table", "name", "text", "value"),
    [
        ("emergency", "roster", "start", "07:30", 7.5),
        ("emergency", "roster", "start", "7.30 am", 7.5),
        ("emergency", "roster", "end", "5pm", 17),
        ("emergency", "roster", "start", "0730", 7.5),
        ("emergency", "roster", "start", "7.5", 7.5),
        ("emergency", "roster", "end", "12am", 0),
        ("emergency", "roster", "cost", "£1,250.50", 1250.5),
        ("emergency", "hours", "hour", "00:00", 0),
        ("beds", "wards", "beds", "1,000", 1000),
        ("beds", "wards", "beds", "1.200", 1200),
        ("beds", "wards", "beds", " 1 000 ", 1000),
        ("beds", "patients", "stay", "4,5", 4.5),
        ("beds", "patients", "stay", "1.250", 1.25),
        ("beds", "patients", "stay", "36 hours", 1.5),
        ("beds", "patients", "moving", "20%", 20),
        ("beds", "wards", "cost", "£1.5k", 1500),
        ("hcv", "cohorts", "people", "1.25 million", 1_250_000),
        ("hcv", "progression", "men", "2%", 0.02),
    ],
)
def test_a_cell_takes_what_people_type(scenario, table, name, text, value):
    draft = Draft.new(scenario)
    type_cells(draft, table, 0, **{name: text})
    assert column(submitted(draft), table, name)[0] == value
    assert next(iter(Draft.from_json(draft.to_json()).hospital.shown(table).values()))[name] == text.strip()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("many", "“many” is not a number"),
        ("12.5", "12.5 is not a whole number"),
        ("20%", "this is a percentage"),
        ("52+", "“52+” is not a number"),
        ("-3", "-3 is out of range"),
        ("1e999", "is not a number"),
    ],
)
def test_a_cell_that_cannot_be_read_is_named(text, reason):
    draft = Draft.new("beds")
    type_cells(draft, "wards", 1, beds=text)
    form = Form(draft)
    assert form.problem.startswith("Wards, row 2, Beds today: ") and reason in form.problem and not form.ready


def test_an_open_band_is_taken_typed_or_from_a_file_but_only_at_the_end():
    draft = Draft.new("waiting_list")
    type_cells(draft, "waiting", 6, weeks_from="52+", patients="1,040")
    band = {"weeks_from": 52, "weeks_to": None, "patients": 1040}
    assert submitted(draft).inputs["waiting"][-1] == band
    model = submitted(draft).model()
    assert sum(row.patients for row in model.pathway.present if row.waited_from == 52) == 1040
    about = declared(scenario_type("waiting_list").inputs_type)["waiting"]
    assert (
        read_table(b"Have waited from,Have waited to,Patients\n0,52,9\n52+,,1040\n", "a.csv", about).rows[-1]
        == band
    )
    type_cells(draft, "waiting", 0, weeks_to=None)
    assert "Only the last band can be open" in Form(draft).problem


def test_a_file_may_write_its_times_of_day_in_several_ways():
    about = declared(scenario_type("emergency").inputs_type)["roster"]
    rows = read_table(b"Shift,Starts,Ends\nDay,07:30,16\nLate,14.5,10pm\n", "a.csv", about).rows
    assert [(row["start"], row["end"]) for row in rows] == [(7.5, 16), (14.5, 22)]


def edit_case(draft, name, cells):
    cases = Form(draft).asking.cases
    id = next((id for id, it in cases.names().items() if it == name), new_id())
    cases.edit(draft.asked("what_if"), {id: cells})


def what_if(scenario):
    draft = Draft.new(scenario)
    draft.kind = "what_if"
    return draft


def case_names(draft):
    return [case.name for case in submitted(draft).question.cases]


def test_a_case_s_name_follows_it_unless_it_was_typed():
    draft = what_if("beds")
    edit_case(draft, "10% more admissions", {"patients.admissions": "+15%"})
    edit_case(draft, "Stays 10% shorter", {NAME: "Early discharge"})
    edit_case(draft, "Early discharge", {"patients.stay": "-20%"})
    edit_case(draft, "Half as many delayed discharges", {"delayed": "20%"})
    type_cells(draft, "wards", 0, name="Acute")
    edit_case(draft, "10% more beds in Acute", {PLAN + Form(draft).reading.keys.of_decision["Acute"]: "+5%"})
    type_cells(draft, "wards", 0, name="AMU")
    assert case_names(draft) == [
        "5% more beds in AMU",
        "15% more admissions",
        "Early discharge",
        "Discharges that are delayed 20%",
    ]
    edit_case(draft, "15% more admissions", {"patients.admissions": "-15%"})
    assert case_names(draft)[1] == "Admissions -15%"


def test_a_ready_made_case_follows_the_inputs_though_another_was_edited():
    draft = what_if("campaign")
    edit_case(draft, "By appointment", {NAME: "Booked"})
    draft.hospital.values["staff"] = 2_000
    assert submitted(draft).question.cases[0] == Case(
        name="15% more staff to be seen", inputs={"staff": 2_300}
    )


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("attendances", "1,000", 1000),
        ("admitted", "20%", 20),
        ("attendances", "+1,000", 1200),
        ("admitted", "+20%", 30),
    ],
)
def test_a_case_takes_what_people_type_on_the_form_and_in_a_file(name, text, value):
    draft = what_if("emergency")
    edit_case(draft, "Mine", {NAME: "Mine", name: text})
    study = submitted(draft)
    for case in (study.question.cases[-1], Case(name="Mine", inputs={name: text})):
        assert resolve(study, Setting(study), [case])[0].inputs[name] == value


def test_a_percentage_with_no_sign_is_asked_about_once():
    draft = what_if("beds")
    edit_case(draft, "10% more admissions", {"patients.admissions": "15%"})
    assert (
        Form(draft).problem
        == "The case “Admissions 15%”: Admissions: “15%” could be a rise or a cut. Type +15% or -15%."
    )


@pytest.mark.parametrize(
    "line",
    [
        "seed = -1",
        "seed = 'x'",
        "name = 3",
        "today = 4",
        "method = 1",
        "method.effort = 'vast'",
        "method.budget = 0",
        "method.delta = nan",
        "inputs.share = 'x'",
        "inputs.days = 1.5",
        "inputs.wards = 3",
        "inputs.wards = [1]",
        "inputs.start_date = 'soon'",
        "inputs.when_full = 1",
        "question.kind = 'x'",
        "seed = ",
        "seed = 1\nseed = 2",
        "question = { kind = 'best', ranges = { a = [1, 2, 3] } }",
    ],
)
def test_no_refusal_is_in_a_library_s_words(line):
    with pytest.raises(InputError) as refusal:
        read_study(f'scenario = "beds"\n{line}'.encode(), "a.toml").model()
    for words in ("should", "valid dict", "parse", "Invalid", "Cannot", "instance", "validation"):
        assert words not in str(refusal.value)


def test_a_negative_seed_is_named():
    draft = Draft.new("ward")
    draft.seed = -1
    assert (
        Form(draft).problem
        == "Seed: -1 is out of range. Give a whole number from 0 up, of at most 18 digits."
    )


def set_today(draft, plan):
    reading = Form(draft).reading
    type_today(draft, reading, reading.keys.keyed(plan))


@pytest.mark.parametrize("scenario", shipped_names())
def test_a_value_of_today_that_has_a_place_among_the_inputs_is_written_there(scenario):
    for preset in list(presets(scenario))[:2]:
        setting = Setting(default_study(scenario, preset))
        for decision in {it.group: it for it in setting.decisions if it.today_in}.values():
            variable, draft = decision.variable, Draft.new(scenario, preset)
            now = setting.plan(setting.today)[decision.name]
            if isinstance(variable, Choice):
                value = variable.options[-1]
            else:
                value = now + 1 if isinstance(variable, Integer) else round((now + variable.high) / 2, 1)
            set_today(draft, {decision.name: value})
            assert Form(draft).reading.study.model().today()[decision.name] == pytest.approx(value)


def test_a_confirmed_value_of_today_stays_until_it_is_assumed_again():
    draft = Draft.new("ultrasound")
    slots = {name: value for name, value in submitted(draft).today.items() if name.startswith("slots")}
    typed = slots | {next(iter(slots)): 3.0}
    set_today(draft, {next(iter(slots)): 3.0})
    draft.hospital.values["imaging_share"] = 1.5
    assert {name: submitted(draft).today[name] for name in slots} == typed
    set_today(draft, dict.fromkeys(slots))
    untouched = Draft.new("ultrasound")
    untouched.hospital.values["imaging_share"] = 1.5
    assert submitted(draft) == submitted(untouched)
    assert sum(submitted(draft).today[name] != value for name, value in typed.items()) > 1


def test_a_value_that_follows_the_one_typed_goes_on_following_it():
    by_plan, by_input = Draft.new("waiting_list"), Draft.new("waiting_list")
    set_today(by_plan, {"First appointments": 88})
    by_input.hospital.values["appointments"] = 88
    assert submitted(by_plan) == submitted(by_input)


def test_a_share_applies_to_every_limit_but_those_typed_and_says_so():
    draft = Draft.new("beds")
    type_limit(draft, "within_target_at_Surgical", at_least=95)
    draft.hospital.values["share"] = 80.0
    assert [limits(submitted(draft))[f"within_target_at_{it}"] for it in ("Medical", "Surgical")] == [80, 95]
    assert Form(draft).notes == [
        "“Share to be within the target” is 80%, but does not apply to timely admissions to Surgical "
        "(you typed 95%)."
    ]


def test_a_limit_that_the_inputs_no_longer_give_is_named_and_comes_back():
    draft = Draft.new("beds")
    type_limit(draft, "outliers", at_most=1)
    Form(draft)
    type_cells(draft, "wards", 0, outliers_to=None)
    assert "outliers" not in limits(submitted(draft))
    assert "What you set for “Outliers” is left out" in Form(draft).notes[0]
    type_cells(draft, "wards", 0, outliers_to="Surgical")
    assert limits(submitted(draft))["outliers"] == 1


def test_a_night_with_nobody_on_duty_is_pointed_out():
    draft = Draft.new("emergency")
    assert Form(draft).notes == []
    type_cells(draft, "roster", 3, clinicians="0")
    assert "nobody is on duty today from 00:00 to 08:00, and" in Form(draft).notes[0]
    type_cells(draft, "roster", 3, clinicians="3", days="Mon-Fri")
    assert "from 00:00 to 08:00 on Saturday and Sunday" in Form(draft).notes[0]
    delete_row(draft, "roster", 3)
    type_cells(draft, "roster", 2, end="22:00")
    assert "from 22:00 to 08:00, and" in Form(draft).notes[0]


def test_more_beds_in_use_than_there_are_is_pointed_out():
    draft = Draft.new("beds")
    type_cells(draft, "wards", 0, beds="116")
    assert Form(draft).notes == []
    type_cells(draft, "wards", 0, beds="110")
    assert Form(draft).notes[0].startswith("Medical has 116 in use on the first day, but only 110 today.")


def test_the_rest_of_the_form_is_still_shown_while_a_table_is_not_valid():
    draft = Draft.new("beds")
    type_limit(draft, "outliers", at_most=1)
    type_cells(draft, "wards", 3, name="Half typed")
    form = Form(Draft.from_json(draft.to_json()))
    assert not form.ready and {"at_least": None, "at_most": 1} in form.asking.limits.values()


def test_a_unit_that_changes_under_a_typed_number_is_pointed_out_but_a_currency_is_not():
    draft = Draft.new("pathway")
    type_limit(draft, "wait", at_most=2)
    type_limit(draft, "cost", at_most=9e6)
    Form(draft)
    draft.currency, draft.hospital.values["time_unit"] = "GBP", "minutes"
    Form(draft)
    assert draft.news == [
        "“Average wait” is now measured as “minutes”, not “hours”. Check what you typed for it."
    ]


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("budget", "12,5", 12.5),
        ("budget", "12 million", 12),
        ("budget", "1.2bn", 1_200),
        ("drug_cost", "18.5k", 18_500),
    ],
)
def test_a_field_takes_what_people_type(name, text, value):
    draft = Draft.new("hcv")
    draft.hospital.values[name] = text
    assert submitted(draft).inputs[name] == value


def test_a_typed_date_is_never_guessed():
    draft = Draft.new("campaign")
    type_cells(draft, "closed_days", 0, date="11/10/2011")
    assert (
        "row 1, Date: “11/10/2011” is ambiguous: it could be 11 October 2011 or 10 November"
        in Form(draft).problem
    )
    type_cells(draft, "closed_days", 1, date="25/10/2011")
    delete_row(draft, "closed_days", 1)
    assert column(submitted(draft), "closed_days", "date") == ["2011-10-11"]


def test_todays_plan_is_assumed_again_without_touching_the_inputs():
    draft = Draft.new("panels")
    draft.hospital.values["same_day_today"] = 30
    before = submitted(draft)
    set_today(draft, {next(iter(before.today)): 1.0})
    assert Form(draft).problem.startswith("Today's plan")
    assume_today(draft)
    assert submitted(draft) == before


def test_a_range_that_the_inputs_no_longer_allow_is_named():
    draft = Draft.new("ward")
    draft.asked(draft.kind).type_range("beds", "to", 54)
    draft.hospital.values["most_beds"] = 50
    assert re.match(r"Ranges: the search cannot try beds from \d+ to 54\.", Form(draft).problem)
    assert "“Most beds to consider” to 54" in Form(draft).problem


def test_a_ward_that_is_smaller_than_those_considered_is_told_what_to_set():
    draft = Draft.new("ward")
    set_today(draft, {"beds": 24, "bays": 3})
    assert "set “Fewest beds to consider” to 24" in Form(draft).problem
    draft.hospital.values["fewest_beds"] = 24
    assert submitted(draft).today["beds"] == 24


def test_a_time_with_a_point_for_its_colon_is_asked_about():
    draft = Draft.new("emergency")
    type_cells(draft, "roster", 0, start="7.30")
    assert "“7.30” could be 7:30 or 07:18. Type it with a colon." in Form(draft).problem


def test_the_specialists_cases_move_demand_by_a_tenth():
    draft = what_if("specialists")
    draft.hospital.values["demand_level"] = 120
    assert [case.inputs["demand_level"] for case in submitted(draft).question.cases[:2]] == [108, 132]


def test_a_fixed_value_that_is_no_number_is_named_as_fixed():
    draft = Draft.new("ward")
    draft.asked(draft.kind).free["bays"] = False
    draft.asked(draft.kind).fix({"bays": "few"})
    assert Form(draft).problem.startswith("Fixed decisions: Bays: 'few' is not a number")
