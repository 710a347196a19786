"""A planner's path through the dashboard, as in docs/using.md."""

import csv
import io
import re
import sqlite3
from contextlib import closing, contextmanager, suppress

import openpyxl
import psutil
import pytest
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect

from benchmarks.faults import wait_for
from carebound.store import Store
from carebound.store.database import FILE_NAME, Database
from carebound.store.turns import active
from carebound.study.definition import read_study
from carebound.study.job import answer_study
from engine.parallel.processes import find
from tests.browser.driving import (
    choose,
    download,
    open_tab,
    pick,
    press,
    run_study,
    settle,
    start,
    type_into,
    wait_for_answer,
)
from tests.carebound.line_studies import AWKWARD_NAMES


def with_runs(page, runs):
    pick(page, "Advanced")
    type_into(page, "Simulation runs", runs)


def main_picture(page):
    picture = page.locator(".js-plotly-plot").first
    expect(picture.locator(".scatterlayer .point").first).to_be_attached()
    picture.scroll_into_view_if_needed()
    return picture


def point_at(page, target, across=0.5, down=0.5):
    box = target.bounding_box()
    page.mouse.move(box["x"] + across * box["width"] + 3, box["y"] + down * box["height"])
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
    expect(page.locator(".hovertext").first).to_be_attached()


def click_here(page, opens):
    """A click is lost if the chart is redrawn under it, as when it first appears, so it is repeated."""
    heading = page.get_by_role("heading", name=f"{opens} in detail")
    for _ in range(2):
        page.mouse.down()
        page.mouse.up()
        with suppress(BrowserTimeout):
            heading.wait_for(timeout=15_000)
            break
    expect(heading).to_be_visible()
    settle(page)


@contextmanager
def held_at_its_first_picture(home, scenario):
    """Freezes a run, which could otherwise end before the browser has reloaded."""
    store, database = Store(home), Database(home / FILE_NAME)

    def pictured():
        for ticket in active(database):
            if (record := store.get(ticket.id)).scenario == scenario and record.revision:
                return find(ticket.process)
        return None

    job = wait_for(pictured)
    # The write lock ensures that it is not frozen in the middle of a save.
    with closing(sqlite3.connect(home / FILE_NAME, timeout=60)) as connection:
        connection.execute("BEGIN EXCLUSIVE")
        job.suspend()
        wait_for(lambda: job.status() == psutil.STATUS_STOPPED)
    try:
        yield
    finally:
        job.resume()


def test_a_map_is_reloaded_stopped_and_continued(page, server, server_home):
    start(page, server, "campaign")
    choose(page, "Start from", "A children's hospital's campaign of 2011")
    with_runs(page, 12_000)
    page.get_by_role("button", name="Run the study").click()
    with held_at_its_first_picture(server_home, "campaign"):
        page.wait_for_url("**/study?id=*")
        expect(page.locator(".js-plotly-plot").first).to_be_attached()
        page.reload()
        page.get_by_role("button", name="Stop").click()
        expect(page.get_by_text("Stopping, and checking")).to_be_visible()
    expect(page.get_by_text(re.compile("The (best|leader) so far"))).to_be_visible()
    press(page, "Continue")
    expect(page.get_by_text("It is the cheapest plan found")).to_be_visible()
    pick(page, "How sure is this?")
    expect(page.get_by_text(re.compile("We are 95% sure that at most"))).to_be_visible()


def test_hcv_from_an_input_to_a_clicked_rectangle(page, server):
    start(page, server, "hcv")
    choose(page, "Start from", "United States, aged 40 to 49, $50 billion")
    type_into(page, "Cured by a course (%)", 150)
    expect(page.get_by_role("alert")).to_contain_text("Cured by a course: 150.0 is out of range")
    expect(page.get_by_role("button", name="Run the study")).to_have_count(0)
    type_into(page, "Cured by a course (%)", 85)
    run_study(page)
    wait_for_answer(page)

    point_at(page, main_picture(page).locator(".nsewdrag"), across=0.8, down=0.3)
    expect(page.locator(".hovertext")).to_contain_text("Ruled out")
    click_here(page, opens="The plan you picked")
    expect(page.locator(".st-key-open-plan")).to_contain_text(re.compile(r"years 1–2 \(with up to (80|85)%"))
    pick(page, "See how this plan works")
    expect(page.get_by_text("Where the budget goes")).to_be_visible()
    open_tab(page, "Inputs used")
    expect(page.get_by_role("row", name="Cured by a course")).to_contain_text(re.compile("85%.*Yours"))


def clinics_file():
    """25 clinics, as a German spreadsheet saves them."""
    names = [*AWKWARD_NAMES, *(f"Praxis Süd {number}" for number in range(22))]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";")
    writer.writerow(["Clinic", "Latitude", "Longitude", "Visits a day", "MRI centre"])
    for number, name in enumerate(names):
        figures = (47.1 + 0.03 * number, -122.6 + 0.09 * (number % 6), 3.5 + number % 9)
        centre = ["Central", "Bellevue", "Tacoma"][number % 3]
        writer.writerow([name, *(f"{figure:.2f}".replace(".", ",") for figure in figures), centre])
    return text.getvalue().encode("utf-8-sig")


def upload(page, content):
    file = {"name": "clinics.csv", "mimeType": "text/csv", "buffer": content}
    page.locator(".st-key-table-clinics input[type=file]").set_input_files(file)


def test_ultrasound_from_an_own_table_to_a_report_that_opens_offline(page, server, tmp_path):
    page.on("dialog", lambda dialog: pytest.fail(f"a name ran as a script: {dialog.message}"))
    start(page, server, "ultrasound")
    pick(page, "Clinics (table)")
    upload(page, clinics_file().replace(b"3,50", b"many", 1))
    expect(page.get_by_role("alert")).to_contain_text(re.compile("clinics.csv.*line 2.*many"))
    assert len(download(page, "Download as CSV template").read_bytes().splitlines()) == 1 + 17
    upload(page, clinics_file())
    expect(page.get_by_test_id("stBottom")).to_contain_text("is not used until you press “Use these 25 rows”")
    press(page, "Use these 25 rows")
    with_runs(page, 30_000)
    type_into(page, "Name of the study", AWKWARD_NAMES[2])
    run_study(page)
    page.reload()
    wait_for_answer(page)
    expect(page.get_by_role("heading", level=1)).to_contain_text("**x** ![](http")

    point_at(page, main_picture(page).locator(".scatterlayer .trace").nth(1).locator(".point").nth(1))
    label = page.locator(".hovertext tspan").first.text_content()
    click_here(page, opens=label)
    pick(page, "See how this plan works")
    for name in AWKWARD_NAMES:
        expect(page.locator(".textpoint").get_by_text(name, exact=True)).to_be_attached()

    open_tab(page, "Compare plans")
    expect(
        page.get_by_text(re.compile(f"{re.escape(label)} is .*better than today on imaging"))
    ).to_be_visible()
    pick(page, "Type a plan of your own")
    expect(page.get_by_text(re.compile("Your own plan is .*better than today on imaging"))).to_be_visible()
    open_tab(page, "Test assumptions")
    expect(page.locator(".barlayer .point").first).to_be_attached()
    choose(page, "Uncertain inputs", "Cost of an MRI")
    page.keyboard.press("Escape")
    press(page, "Test the assumptions")
    expect(page.get_by_text(re.compile("beats today's plan on .* in 100% of 200 trials"))).to_be_visible()

    open_tab(page, "Take away")
    book = openpyxl.load_workbook(io.BytesIO(download(page, "Excel workbook").read_bytes()))
    assert book["Input, Clinics"].max_row == 1 + 25
    plans = list(csv.DictReader(io.StringIO(download(page, "Plans as CSV").read_text("utf-8-sig"))))
    repeated = answer_study(read_study(download(page, "Study file").read_bytes(), "study.toml"))
    assert [plan.description for plan in repeated.plans] == [row["What it is"] for row in plans]
    report = tmp_path / "report.html"
    report.write_bytes(download(page, "Report").read_bytes())
    page.context.set_offline(True)
    page.goto(report.as_uri())
    expect(page.locator(".js-plotly-plot .scatterlayer .point").first).to_be_attached()
    expect(page.get_by_role("heading", name="If the inputs are wrong")).to_be_visible()
    for name in AWKWARD_NAMES:
        expect(page.get_by_role("cell", name=name, exact=True).first).to_be_visible()


def test_an_own_model_s_study_is_named_copied_deleted_and_brought_back(page, server):
    start(page, server, "walk-in", by_its_card=True)
    with_runs(page, 300)
    run_study(page)
    wait_for_answer(page)
    page.get_by_role("button", name="Name and notes").click()
    page.get_by_role("textbox", name="Name").fill("Budget meeting")
    page.get_by_role("textbox", name="Notes").fill("For <b>Tuesday</b>")
    press(page, "Save")
    page.keyboard.press("Escape")
    expect(page.get_by_test_id("stText")).to_have_text("For <b>Tuesday</b>")
    press(page, "Delete")
    page.get_by_role("link", name="Studies").click()
    expect(page.get_by_role("heading", name="Studies")).to_be_visible()
    settle(page)
    expect(page.get_by_role("link", name="Budget meeting")).to_have_count(0)
    pick(page, "Deleted")
    page.get_by_role("link", name="Budget meeting").click()
    press(page, "Bring it back")
    press(page, "Copy and change")
    expect(page.get_by_label("Name of the study")).to_have_value("Budget meeting (copy)")


def test_a_link_to_nothing_says_so(page, server):
    for path, evidence in (
        ("setup?scenario=../x", "There is no scenario called"),
        ("study?id=nothing", "There is no study at this link"),
    ):
        page.goto(f"{server}/{path}")
        expect(page.get_by_role("main").get_by_text(evidence)).to_be_visible()
        settle(page)
