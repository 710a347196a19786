"""Pictures on a phone."""

import itertools

from playwright.sync_api import expect

from carebound.store import Store, User
from carebound.study import Study
from tests.browser.driving import open_tab, pick, press, run_study, settle, start, wait_for_answer

PHONE, LAPTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 720}
WORDS = """chart => [...chart.querySelectorAll("svg text, .updatemenu-item-rect")]
    .filter(it => !it.matches(".slider-labels *, .updatemenu-item-text"))
    .filter(it => it.textContent || it.matches("rect"))
    .map(it => [it.textContent || "a button", it.getBoundingClientRect().toJSON()])"""
#: A text's box is larger than its ink, above all in height.
SLACK, LEADING = 3, 6


def misprints(chart):
    """Words that lie over one another, or beyond the picture's sides."""
    frame, words = chart.bounding_box(), chart.evaluate(WORDS)
    assert words
    cut = [
        text
        for text, box in words
        if box["left"] < frame["x"] - SLACK or box["right"] > frame["x"] + frame["width"] + SLACK
    ]
    return cut + [
        (one, other)
        for (one, a), (other, b) in itertools.combinations(words, 2)
        if min(a["right"], b["right"]) - max(a["left"], b["left"]) > SLACK
        and min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) > LEADING
    ]


def all_misprints(page, charts):
    drawn = page.locator(".js-plotly-plot")
    expect(drawn.nth(charts - 1).locator("svg text").first).to_be_attached()
    settle(page)
    return [fault for chart in drawn.all() for fault in misprints(chart)]


def wait_until_fitted_to_a_phone(page):
    """The first drawing is for a laptop. On a phone's, a drag scrolls the page."""
    page.wait_for_function("document.querySelector('.js-plotly-plot')?.layout?.dragmode === false")


def test_no_picture_of_the_emergency_department_overprints_on_a_phone(page, server):
    page.set_viewport_size(PHONE)
    start(page, server, "emergency")
    wait_until_fitted_to_a_phone(page)
    assert all_misprints(page, 1) == []
    pick(page, "Quick")
    run_study(page)
    wait_for_answer(page)
    pick(page, "See how this plan works")
    assert all_misprints(page, 5) == []
    open_tab(page, "Compare plans")
    expect(page.get_by_text("Every plan is simulated with this study's inputs")).to_be_visible()
    assert all_misprints(page, 1) == []

    chart = page.get_by_test_id("stPlotlyChart")
    stacked = chart.bounding_box()["height"]
    page.set_viewport_size(LAPTOP)
    page.wait_for_function(
        "most => document.querySelector('.js-plotly-plot')?.offsetHeight < most", arg=stacked / 2
    )
    assert all_misprints(page, 1) == []


def test_a_diagram_with_too_many_wards_for_a_phone_scrolls_sideways(page, server, server_home):
    names = [f"Ward {number}" for number in range(6)]
    inputs = {
        "wards": [{"name": name, "beds": 30, "occupied": 20} for name in names],
        "patients": [{"name": name, "ward": name, "admissions": 4, "stay": 5} for name in names],
    }
    inputs["patients"][0] |= {"next_ward": names[1], "moving": 10, "next_stay": 3}
    study, store, owner = Study(scenario="beds", inputs=inputs), Store(server_home), User("Ann")
    id = store.submit("study", study.model_dump(mode="json"), owner, name="Wide", scenario="beds")
    store.stop(id, owner)
    page.set_viewport_size(PHONE)
    page.goto(f"{server}/study?id={id}")
    press(page, "Copy and change")
    wait_until_fitted_to_a_phone(page)
    assert all_misprints(page, 1) == []
    chart = page.get_by_test_id("stPlotlyChart")
    assert chart.bounding_box()["width"] > PHONE["width"]
    assert page.get_by_test_id("stMain").evaluate("box => box.scrollWidth") == PHONE["width"]
