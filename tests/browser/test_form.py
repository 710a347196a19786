"""What the planner typed is what runs, and nothing typed is lost. Tables are typed into, cell by cell."""

import re

import pytest
from playwright.sync_api import expect

from carebound.store import Store, User
from carebound.study import Study
from tests.browser.driving import (
    Grid,
    choose,
    download,
    free_port,
    open_tab,
    pick,
    press,
    run_study,
    serving,
    settle,
    sign_in,
    start,
    type_into,
    wait_for_answer,
)

TOKEN = "a-token-for-this-test"


@pytest.fixture
def run(page, server_home):
    """Presses Run, and returns the study that was submitted. It is stopped, as its answer is not needed."""

    def submitted():
        run_study(page)
        store, id = Store(server_home), page.url.partition("id=")[2]
        store.stop(id, User("", admin=True))
        return Study.model_validate(store.spec(id))

    return submitted


def limits(study):
    return {it.output: it.at_most if it.at_least is None else it.at_least for it in study.question.limits}


def column(study, table, name):
    return [row[name] for row in study.inputs[table]]


def field(page, label):
    return page.get_by_label(label, exact=True)


def beside_run(page):
    return page.get_by_test_id("stBottom")


def type_date(page, label, digits):
    page.get_by_test_id("stDateInput").filter(has_text=label).get_by_role("spinbutton").first.click()
    page.keyboard.type(digits, delay=50)
    page.keyboard.press("Escape")
    page.get_by_role("heading", level=1).click()
    settle(page)


def test_the_waiting_list_keeps_its_limit_when_its_date_changes_and_back_returns_to_it(page, server):
    start(page, server, "waiting_list", by_its_card=True)
    type_into(page, "Referrals (a week)", 95)
    type_into(page, "First appointments today (a week)", 88)
    bands = Grid(page, "table-waiting")
    for row, patients in enumerate([600, 560, 520, 620, 600, 300]):
        bands.type(row, "Patients", patients)
    type_date(page, "Meet the target by", "20280404")
    expect(field(page, "Share of the list within 18 weeks on 4 Apr 2028, at least (%)")).to_have_value("92")
    run_study(page)
    wait_for_answer(page)
    advice = re.search(r"ffer (\d+) first appointments a week, not 88", page.locator(".cb-lead").inner_text())
    # 131 is the least that meets the limit. A search may leave a few to spare.
    assert 130 <= int(advice[1]) <= 135
    page.go_back()
    expect(field(page, "Referrals (a week)")).to_have_value("95")
    bands.shows("Patients", ["600", "560", "520", "620", "600", "300"])


def test_the_waiting_list_keeps_a_typed_limit_when_its_target_wait_changes(page, server, run):
    start(page, server, "waiting_list")
    bands = Grid(page, "table-waiting")
    bands.add_row()
    bands.type(6, "Have waited from", "52+")
    bands.type(6, "Patients", "1,000")
    type_into(page, "Share of the list within 18 weeks on 3 Jan 2028, at least (%)", "85%")
    pick(page, "All other inputs")
    type_into(page, "Target wait (weeks)", 26)
    study = run()
    assert limits(study)["list_within_target"] == 85 and study.inputs["target"] == 26
    assert study.inputs["waiting"][-1] == {"weeks_from": 52, "weeks_to": None, "patients": 1_000}


def test_a_roster_outlasts_the_target_time_the_currency_and_a_fit(page, server, run):
    start(page, server, "emergency")
    roster = Grid(page, "table-roster")
    roster.type(0, "Starts", "07:30")
    roster.type(0, "Clinicians today", 7)
    roster.type(3, "Shift", "Overnight")
    page.get_by_role("link", name="Studies").click()
    expect(page.get_by_role("heading", name="Studies")).to_be_visible()
    page.go_back()
    roster.shows("Shift", ["Day", "Middle", "Evening", "Overnight"])
    settle(page)
    choose(page, "Currency", "GBP")
    roster.shows("Cost of one (£ an hour)", ["100", "105", "115", "140"])
    roster.shows("Starts", ["07:30", "12:00", "16:00", "00:00"])
    pick(page, "All other inputs")
    type_into(page, "Target time in the department (hours)", 6)
    press(page, "Start from your records")
    pick(page, "Try it with made-up records")
    press(page, "Use these figures")
    expect(beside_run(page)).to_contain_text(
        re.compile("The fit set “.*Attendances.*typed for “Roster”.* stays")
    )
    study = run()
    assert study.records and study.currency == "GBP" and study.inputs["hours_allowed"] == 6
    assert [(it["name"], it["start"], it["clinicians"]) for it in study.inputs["roster"]][::3] == [
        ("Day", 7.5, 7),
        ("Overnight", 0, None),
    ]
    assert study.question.goals == ["cost", "within_target"] and study.question.aims[0].at_least == 85


def test_a_ward_s_limit_follows_its_name_and_there_is_one_today(page, server, run):
    start(page, server, "beds")
    type_into(page, "Timely admissions to Surgical, at least (%)", 97)
    wards = Grid(page, "table-wards")
    wards.type(1, "Ward", "Theatres")
    wards.shows("Outliers go to", ["Theatres", "", ""])
    type_into(page, "Timely moves to Rehabilitation, at least (%)", 90)  # As it was, but now typed.
    type_into(page, "Share to be within the target (%)", 80)
    expect(beside_run(page)).to_contain_text("is 80%, but does not apply to timely admissions to Theatres")

    type_into(page, "Medical (beds)", 130)
    wards.shows("Beds today", ["130", "56", "22"])
    wards.type(0, "Beds today", 110)
    expect(field(page, "Medical (beds)")).to_have_value("110")
    expect(beside_run(page)).to_contain_text("Medical has 116 in use on the first day, but only 110 today")

    wards.delete_row(2)
    expect(beside_run(page)).to_contain_text("Deleting “Rehabilitation” also emptied “Some move to”")
    press(page, "Undo the deletion")
    # The click on Run is all that closes this cell.
    wards.start_typing(2, "Cost of a bed", "1,250")
    study = run()
    assert [
        limits(study)[f"within_target_at_{it}"] for it in ("Medical", "Theatres", "Move to Rehabilitation")
    ] == [80, 97, 90]
    assert study.today == {"Medical": 110, "Theatres": 56, "Rehabilitation": 22}
    assert column(study, "wards", "beds") == [110, 56, 22] and column(study, "wards", "cost")[2] == 1_250


def test_nothing_is_lost_when_typing_along_rows_outruns_the_page(page, server, run):
    start(page, server, "beds")
    rows = [
        ["Medicine", "188", "178", "1,008"],
        ["Theatres", "64", "51", "515"],
        ["Stroke", "31", "29", "333"],
    ]
    for place, cells in enumerate(rows):
        wards = Grid(page, "table-wards")
        wards.select(place, "Ward")
        page.keyboard.type(cells[0])
        for cell in cells[1:]:
            page.keyboard.press("Tab")
            page.keyboard.type(cell)
            page.wait_for_timeout(400 * place)  # Redraws then land before, during and after a cell is open.
        page.keyboard.press("Enter")
        wards.shows("Cost of a bed", [it[3] for it in rows[: place + 1]] + ["400", "480", "320"][place + 1 :])
        wards.shows("Outliers go to", ["Theatres" if place else "Surgical", "", ""])
    typed = [[name, *(int(cell.replace(",", "")) for cell in cells)] for name, *cells in rows]
    assert [list(row.values())[:4] for row in run().inputs["wards"]] == typed


def test_todays_machine_follows_its_clinic_and_confirmed_slots_stay(page, server, run):
    start(page, server, "ultrasound")
    pick(page, "Today's plan")
    choose(page, "Ultrasound machines", "Machine at Burien")
    page.keyboard.press("Escape")
    slots = page.get_by_label(re.compile("^MRI slots at"))
    typed = [float(it.input_value()) for it in slots.all()]
    type_into(page, slots.first.get_attribute("aria-label"), f"{typed[0]:g}")
    expect(page.locator(".st-key-today").get_by_text("Also in “MRI centres”")).to_have_count(len(typed))
    pick(page, "Clinics (table)")
    clinics = Grid(page, "table-clinics")
    clinics.type(0, "Clinic", "Harbour")
    clinics.type(1, "Visits a day", "1,000")
    pick(page, "MRI centres (table)")
    old = Grid(page, "table-centres").column("Centre")[0]
    Grid(page, "table-centres").type(0, "Centre", "Infirmary")
    type_into(page, "Visits that need imaging (%)", 0.9)
    study = run()
    assert [name for name, value in study.today.items() if value == "yes"] == ["machine at Harbour"]
    assert [value for name, value in study.today.items() if name.startswith("slots")] == typed
    assert "Infirmary" in column(study, "clinics", "centre") and old not in column(study, "clinics", "centre")


def test_a_case_s_name_follows_its_cell_unless_it_was_typed(page, server, run):
    start(page, server, "emergency")
    pick(page, "What if?")
    cases = Grid(page, "cases")
    cases.type(2, "Name of the case", "Discharge lounge")
    cases.type(1, "Attendances", "15%")
    expect(beside_run(page)).to_contain_text("“15%” could be a rise or a cut. Type +15% or -15%.")
    cases.type(1, "Attendances", "+15%")
    cases.type(2, "Wait for a ward bed", "1,000")
    assert [(it.name, it.inputs) for it in run().question.cases[1:3]] == [
        ("15% more attendances", {"attendances": "+15%"}),
        ("Discharge lounge", {"bed_wait": 1_000}),
    ]


def test_a_draft_that_is_not_valid_outlasts_a_reload_a_restart_and_a_sign_in_for_its_owner_only(
    page, tmp_path
):
    port, token = free_port(), {"CAREBOUND_ACCESS": "token", "CAREBOUND_TOKEN": TOKEN}
    wards = Grid(page, "table-wards")

    def is_as_typed():
        wards.shows("Beds today", ["lots", "56", "22"])
        expect(field(page, "Outliers, at most (%)")).to_have_value("2")
        expect(beside_run(page)).to_contain_text("Wards, row 1, Beds today: “lots” is not a number")

    with serving(tmp_path, port=port, **token) as running:
        form = f"{running.url}/setup?scenario=beds"
        page.goto(form)
        sign_in(page, "Ward manager", TOKEN)
        wards.type(0, "Beds today", "lots")
        type_into(page, "Outliers, at most (%)", 2)
        page.reload()
        is_as_typed()
    with serving(tmp_path, port=port, **token):
        page.reload()
        is_as_typed()
        for name in ("Another manager", "ward manager"):
            page.get_by_role("link", name="Sign out").click()
            page.goto(form)
            sign_in(page, name, TOKEN)
            if name == "Another manager":
                wards.shows("Beds today", ["124", "56", "22"])
        is_as_typed()


def test_a_study_file_opens_on_its_form_and_that_is_undone(page, server, run, tmp_path):
    start(page, server, "hcv")
    pick(page, "Cohorts (table)")
    Grid(page, "table-cohorts").type(0, "People", "120,000")
    type_into(page, "Cured by a course (%)", 85)
    type_into(page, "Budget for ten years ($ million)", "12,5")
    expect(field(page, "Budget for ten years ($ million)")).to_have_value("12.5")
    run_study(page)
    wait_for_answer(page)
    open_tab(page, "Take away")
    file = tmp_path / "mine.toml"
    file.write_bytes(download(page, "Study file").read_bytes())
    start(page, server, "hcv")
    press(page, "Reset to the defaults")
    type_into(page, "Cured by a course (%)", 70)

    page.get_by_role("link", name="New study").click()
    expect(page.get_by_role("heading", name="What do you need to decide?")).to_be_visible()
    settle(page)
    page.get_by_role("button", name="Open a study file").click()
    page.locator("input[type=file]").set_input_files(
        {"name": "notes.toml", "mimeType": "text/plain", "buffer": b"Dear all"}
    )
    expect(page.get_by_role("alert")).to_contain_text("notes.toml is not valid TOML. Look at line 1")
    page.locator("input[type=file]").set_input_files(file)
    expect(field(page, "Cured by a course (%)")).to_have_value("85")
    press(page, "Undo the opening of the file")
    expect(field(page, "Cured by a course (%)")).to_have_value("70")
    press(page, "Redo the opening of the file")
    assert column(run(), "cohorts", "people")[0] == 120_000
