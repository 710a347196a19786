"""From the empty card to an answer for a four-step clinic, and the workbook of all its tables."""

import openpyxl
from playwright.sync_api import expect

from tests.browser.driving import (
    choose,
    download,
    pick,
    press,
    run_study,
    settle,
    start,
    type_into,
    wait_for_answer,
)

STEPS = [
    ("Check-in", "Clerks", 4),
    ("Vitals", "Nurses", 8),
    ("Consultation", "Doctors", 20),
    ("Bloods", "Nurses", 6),
]


def fill_in_the_clinic(book):
    sheets = {
        "Resources": [
            ("Clerks", 1, None, None, 150),
            ("Nurses", 1, None, None, 300),
            ("Doctors", 2, None, None, 900),
        ],
        "Steps": STEPS,
        "Groups of patients": [("Patients", 50, "Check-in")],
        "Routes": [("Check-in", "Vitals"), ("Vitals", "Consultation"), ("Consultation", "Bloods", 40)],
        "Arrivals by hour": [(9, 1), (17, 0)],
    }
    for title, rows in sheets.items():
        book[title].delete_rows(2, 9)
        for row in rows:
            book[title].append(row)


def test_a_four_step_clinic_is_described_drawn_and_answered(page, server, tmp_path):
    start(page, server, "pathway", by_its_card=True)
    expect(page.get_by_text("Beds: 84% load")).to_be_visible()
    choose(page, "Unit of time", "minutes")
    type_into(page, "Target wait", 30)
    type_into(page, "Days measured in one run", 7)

    pick(page, "All the tables as one workbook")
    book = openpyxl.load_workbook(download(page, "Download the workbook").open("rb"))
    fill_in_the_clinic(book)
    book.save(tmp_path / "clinic.xlsx")
    page.locator(".st-key-book input[type=file]").set_input_files(tmp_path / "clinic.xlsx")
    expect(page.get_by_text("Steps changes, and has 4 rows.")).to_be_visible()
    settle(page)
    press(page, "Use this workbook")
    expect(page.get_by_text("Doctors: 35% load")).to_be_visible()

    run_study(page)
    wait_for_answer(page)
    expect(page.get_by_text("Raise Doctors from 2 to").first).to_be_visible()
    pick(page, "See how this plan works")
    expect(page.get_by_text("Flows and the bottleneck")).to_be_visible()
    page.get_by_text("▶ Play").click()
    expect(page.locator(".slider-group > .slider-label")).not_to_contain_text("09:00")
