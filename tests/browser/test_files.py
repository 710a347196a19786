import csv
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driving import choose, download, pick, press, settle, type_into

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "shortlist"
FILES = Path(__file__).resolve().parents[1] / "fixtures" / "files"
HOSTILE = ["=1+1", "<script>alert(1)</script>", "**x** ![](http://127.0.0.1:1/x.png)"]


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def upload(page, files, uploader=0):
    payloads = [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in files.items()]
    page.locator("input[type=file]").nth(uploader).set_input_files(payloads)
    settle(page)


def test_the_example_goes_through_both_stages(page, server):
    page.goto(f"{server}/files")
    press(page, "Try it with example data")
    expect(page.get_by_text("should be run further")).to_be_visible()
    assert {row["Beds"] for row in rows_of(download(page, "Download the designs to run"))} == {"48"}

    press(page, "Run them in the example")
    expect(page.get_by_text("Stage 2: within 5% of the best")).to_be_visible()
    type_into(page, "Transfers at most", 10)
    expect(page.get_by_text("The shortlist has 1 design, out of 80.")).to_be_visible()
    assert [row["Bays"] for row in rows_of(download(page, "Download the shortlist"))] == ["0"]

    type_into(page, "Beds in use at least", 99)
    expect(page.get_by_text("No design qualifies. Loosen a limit")).to_be_visible()
    assert all(row["Outcome"].startswith("Misses") for row in rows_of(download(page, "Download this table")))


def test_own_files_keep_their_limits_when_the_second_stage_is_added(page, server):
    full = {name: (EXAMPLES / name).read_bytes() for name in ("wait_hours.csv", "beds_in_use.csv")}
    page.goto(f"{server}/files")
    upload(page, {name: b"".join(data.splitlines(keepends=True)[:11]) for name, data in full.items()})
    expect(page.get_by_text("Choose the output that matters most")).to_be_visible()
    expect(page.get_by_text("beds_in_use.csv, line 1 was read as the names")).to_be_visible()
    upload(page, {"designs.csv": (EXAMPLES / "designs.csv").read_bytes()}, uploader=1)
    choose(page, "Goal", "Wait hours")
    type_into(page, "Beds in use at least", 80)
    expect(
        page.get_by_role("listitem").filter(has_text="Misses the limit: Beds in use at least 80")
    ).to_be_visible()

    upload(page, {"wait_hours.csv": full["wait_hours.csv"]})
    expect(page.get_by_text("so that all have the same shape")).to_be_visible()
    upload(page, {"beds_in_use.csv": full["beds_in_use.csv"]})
    expect(page.get_by_text("The shortlist has")).to_be_visible()
    assert {row["Beds"] for row in rows_of(download(page, "Download the shortlist"))} == {"48"}


def test_an_ambiguous_long_table_is_asked_about_and_its_names_stay_text(page, server):
    lines = [f"{name};{run};{cost + 1},{run}00" for cost, name in enumerate(HOSTILE) for run in range(1, 7)]
    page.goto(f"{server}/files")
    pick(page, "One long table")
    upload(page, {"long.csv": "\n".join(["Design;Replication;**Cost**", *lines]).encode()})
    page.get_by_text("Decimal comma: “1,100” means 1.1").click()
    for name in HOSTILE:
        expect(page.get_by_role("columnheader", name=name, exact=True).first).to_be_visible()
    assert rows_of(download(page, "Download the designs to run"))[0]["Design"] == "'=1+1"


def test_files_and_choices_outlast_a_visit_to_another_page_until_they_are_removed(page, server, server_home):
    lines = [
        f"{name};{run};{cost},{run}00;{cost}"
        for cost, name in [(1, "Zq-ash"), (2, "Elm")]
        for run in range(1, 7)
    ]
    page.goto(f"{server}/files")
    pick(page, "One long table")
    upload(page, {"*long*.csv": "\n".join(["Design;Replication;Cost;Beds", *lines]).encode()})
    pick(page, "Decimal comma: “1,100” means 1.1")
    upload(page, {"about.csv": b"Design,Bays\nZq-ash,3\nElm,4"}, uploader=1)
    choose(page, "Goal", "Cost")
    type_into(page, "Beds at least", 1.5)
    before = rows_of(download(page, "Download the designs to run"))
    assert [(row["Design"], row["Bays"]) for row in before] == [("Elm", "4")]

    page.get_by_role("link", name="Studies").click()
    expect(page.get_by_role("heading", name="Studies")).to_be_visible()
    settle(page)
    page.get_by_role("link", name="Shortlist from files").click()
    assert rows_of(download(page, "Download the designs to run")) == before
    expect(page.get_by_text("Remove *long*.csv")).to_be_visible()
    assert not [path for path in server_home.rglob("*") if path.is_file() and b"Zq-ash" in path.read_bytes()]

    press(page, "Remove about.csv")
    assert "Bays" not in rows_of(download(page, "Download the designs to run"))[0]
    page.get_by_text("Remove *long*.csv").click()
    expect(page.get_by_role("button", name="Try it with example data")).to_be_visible()


def test_labels_are_spoken_as_they_are_shown_and_stay_text(page, server):
    spoken = ["Cost of an MRI scan ($)", "$5 or $6 a day", "Waits <18 weeks", "in_use at 07:30", "+10% | #2"]
    marked_up = ["$x$ and $y$", "$$x$$", "$a$1 b$", "*a* b", "[a](b)", ":red c", "> d"]
    page.goto(f"{server}/files")
    pick(page, "One long table")
    # With more outputs than five, only those that are picked get fields.
    for names in (spoken, marked_up[:4], marked_up[4:]):
        lines = [
            f"{design},{run}" + f",{run * run}" * (len(names) + 1) for design in "AB" for run in range(1, 7)
        ]
        upload(
            page, {"long.csv": "\n".join([",".join(["Design,Replication,Wait", *names]), *lines]).encode()}
        )
        if names is spoken:
            choose(page, "Goal", "Wait")
        for name in names:
            shown = (
                page.get_by_test_id("stWidgetLabel")
                .filter(has_text=re.compile("at most$"))
                .nth(names.index(name))
            )
            expect(shown).to_have_text(re.compile(re.escape(f"{name} at most").replace(r"\$", "\\$\ufeff?")))
            if name in spoken:
                assert page.locator(f'input[aria-label="{name} at most"]').count() == 1


def test_a_workbook_or_a_file_for_each_design_is_read_and_doubts_are_asked_about(page, server):
    def files(pattern):
        return {path.name: path.read_bytes() for path in sorted(FILES.glob(pattern))}

    page.goto(f"{server}/files")
    upload(page, files("matrix_sheet_per_output.xlsx"))
    choose(page, "Goal", "Wait")
    type_into(page, "Transfers at most", 50)
    assert [row["Design"] for row in rows_of(download(page, "Download the designs to run"))] == ["Birch"]

    pick(page, "A file for each design")
    upload(page, files("per_design_*"))
    expect(page.get_by_text("per_design_Cedar.csv, line 1 was read as")).to_be_visible()
    assert [row["Design"] for row in rows_of(download(page, "Download the designs to run"))] == ["Birch"]

    page.goto(f"{server}/files")
    doubtful = (FILES / "matrix_ci_rows.csv").read_bytes().replace(b"Cedar", b"Maximum")
    upload(page, {"wait.csv": doubtful})
    page.get_by_text("It is a design").click()
    expect(page.get_by_text("3 designs, with 10 replications each")).to_be_visible()
    expect(page.get_by_text("line 13 (“Std Dev”)")).to_be_visible()
