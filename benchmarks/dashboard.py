"""Each default study in a real browser: the wait for its first picture and its answer, and the memory."""

import tempfile
import time

from playwright.sync_api import Locator, Page, sync_playwright

from benchmarks.processes import MemoryWatch
from benchmarks.report import print_table
from carebound.compiling import compile_kernels
from models.registry import shipped_names
from tests.browser.driving import launch_options, serving, settle, start

PICTURE = ".st-key-live .main-svg, [class*=st-key-picture] .main-svg"


def _measure(page: Page, url: str, pid: int, scenario: str) -> list[str]:
    start(page, url, scenario)
    page.wait_for_timeout(3000)  # A planner takes at least this long to look at the form.
    with MemoryWatch(pid) as memory:
        began = _click(page.get_by_role("button", name="Run the study"))
        pictured = _seen(page, PICTURE) - began
        answered = _seen(page, ".cb-lead") - began
        settle(page)
    page.get_by_role("link", name="Studies").click()
    settle(page)
    page.wait_for_timeout(3000)
    began = _click(page.locator("a[href*='study?id=']").first)
    stored = _seen(page, PICTURE) - began
    settle(page)
    times = (f"{seconds:.1f}" for seconds in (pictured, answered, stored))
    return [scenario, *times, f"{max(memory.total_megabytes):,.0f}"]


def _click(target: Locator) -> float:
    target.hover()
    began = time.perf_counter()
    target.dispatch_event("click")
    return began


def _seen(page: Page, selector: str) -> float:
    """Playwright's own waits look only every half second, once they have waited a little."""
    page.wait_for_function("selector => document.querySelector(selector)", arg=selector, polling=25)
    return time.perf_counter()


def run(quick: bool) -> None:
    list(compile_kernels())
    with tempfile.TemporaryDirectory() as home, serving(home) as server, sync_playwright() as playwright:
        page = playwright.chromium.launch(**launch_options()).new_page()
        page.set_default_timeout(180_000)
        _measure(page, server.url, server.process.pid, "hcv")  # Warms the server and the browser.
        names = ["hcv"] if quick else shipped_names()
        rows = [_measure(page, server.url, server.process.pid, name) for name in names]
    header = ["Scenario", "First picture (s)", "Answer (s)", "Reopened (s)", "Peak memory (MB)"]
    print_table("Default studies", header, rows)
