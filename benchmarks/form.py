"""How soon each form responds to an edit in a real browser, with its defaults and with a large hospital."""

import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.report import print_table
from carebound import words
from carebound.catalogue import scenario_type
from carebound.compiling import compile_kernels
from carebound.study.definition import Study, default_study, read_study
from models.inputs import Declared, declared
from models.registry import shipped_names
from tests.browser.driving import Grid, launch_options, pick, serving, settle, start

HOSPITALS = Path(__file__).parents[1] / "tests" / "hospitals"
#: Resolves to the seconds from the next press of Enter until the frame after the page's run has ended.
_STOPWATCH = """() => {
    const app = document.querySelector('[data-testid="stApp"]');
    let began;
    document.addEventListener("keydown", () => (began = performance.now()), { capture: true, once: true });
    window.response = new Promise((done) => {
        const watch = new MutationObserver(() => {
            if (began && app.dataset.testScriptState === "notRunning") {
                watch.disconnect();
                requestAnimationFrame(() => setTimeout(() => done((performance.now() - began) / 1000)));
            }
        });
        watch.observe(app, { attributeFilter: ["data-test-script-state"] });
    });
}"""


def _enter(page: Page) -> float:
    page.evaluate(_STOPWATCH)
    page.keyboard.press("Enter")
    seconds = float(page.evaluate("window.response"))
    settle(page)
    expect(page.get_by_role("button", name="Run the study")).to_be_visible()
    return seconds


def _values(value: float, about: Declared, count: int) -> list[str]:
    """Each is new, so that no picture of the inputs comes from a cache."""
    step = 1 if about.kind is int else value / 1_000
    return [f"{value + step * (edit + 1):.10g}" for edit in range(count)]


def _measure(page: Page, study: Study, edits: int) -> list[float]:
    inputs, values = declared(scenario_type(study.scenario).inputs_type), study.model().inputs.model_dump()
    if not page.locator(".st-key-today details[open]").count():
        pick(page, "Today's plan")
    field = next(it for it in inputs.values() if it.main and _can_rise(it, values[it.name]))
    cells = [
        (table, column)
        for table in inputs.values()
        for column in list(table.columns.values())[:5]
        if table.main and values[table.name] and _can_rise(column, values[table.name][0][column.name])
    ]
    times = []
    for text in _values(values[field.name], field, edits // 2 if cells else edits):
        page.get_by_label(
            words.heading(field.label, field.unit).replace("$", study.model().currency), exact=True
        ).fill(text)
        times.append(_enter(page))
    for table, column in cells[:1]:
        if not table.opened:
            pick(page, f"{table.label} (table)")
        for text in _values(values[table.name][0][column.name], column, edits // 2):
            Grid(page, f"table-{table.name}").start_typing(0, column.label, text)
            times.append(_enter(page))
    return times


def _can_rise(about: Declared, value: object) -> bool:
    if about.written or about.kind not in (int, float) or not isinstance(value, int | float) or not value:
        return False
    return about.high is None or (value + 20 if about.kind is int else 1.02 * value) <= about.high


def _row(page: Page, url: str, name: str, edits: int) -> list[str]:
    start(page, url, name)
    usual = _measure(page, default_study(name), edits)
    path = HOSPITALS / f"{name}_large.toml"
    page.get_by_role("button", name="Open a study file").click()
    page.get_by_test_id("stPopoverBody").locator("input[type=file]").set_input_files(path)
    expect(page.get_by_text("The form now holds")).to_be_visible()
    start(page, url, name)
    large = _measure(page, read_study(path.read_bytes(), path.name), edits)
    return [f"`{name}`", *(f"{np.percentile(it, at):.2f}" for it in (usual, large) for at in (50, 95))]


def run(quick: bool) -> None:
    list(compile_kernels())
    names, edits = (["beds"], 10) if quick else (shipped_names(), 20)
    header = ["Scenario", "Defaults: median (s)", "95th percentile", "Large: median (s)", "95th percentile"]
    with tempfile.TemporaryDirectory() as home, serving(home) as server, sync_playwright() as playwright:
        page = playwright.chromium.launch(**launch_options("chromium-headless-shell")).new_page()
        expect.set_options(timeout=30_000)
        print_table("Typing into a form", header, (_row(page, server.url, name, edits) for name in names))
