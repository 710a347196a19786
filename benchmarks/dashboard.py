"""Each default study in a real browser: the wait for its first picture and its answer, and the memory."""

import tempfile
import time

from playwright.sync_api import Page, sync_playwright

from benchmarks.processes import MemoryWatch
from benchmarks.report import print_table
from carebound.compiling import compile_kernels
from models.registry import shipped_names
from tests.browser.driving import launch_options, serving, start


def _measure(page: Page, url: str, pid: int, scenario: str) -> list[str]:
    start(page, url, scenario)
    page.wait_for_timeout(3000)  # A planner takes at least this long to look at the form.
    with MemoryWatch(pid) as memory:
        began = time.perf_counter()
        page.get_by_role("button", name="Run the study").click()
        page.wait_for_url("**/study?id=*")
        page.locator(".st-key-live .main-svg, [class*=st-key-picture] .main-svg").first.wait_for()
        pictured = time.perf_counter() - began
        page.get_by_text("How sure is this?").wait_for()
        answered = time.perf_counter() - began
    return [scenario, f"{pictured:.1f}", f"{answered:.1f}", f"{max(memory.total_megabytes):,.0f}"]


def run(quick: bool) -> None:
    list(compile_kernels())
    with tempfile.TemporaryDirectory() as home, serving(home) as server, sync_playwright() as playwright:
        page = playwright.chromium.launch(**launch_options()).new_page()
        page.set_default_timeout(180_000)
        _measure(page, server.url, server.process.pid, "hcv")  # Warms the server and the browser.
        names = ["hcv"] if quick else shipped_names()
        rows = [_measure(page, server.url, server.process.pid, name) for name in names]
    header = ["Scenario", "First picture (s)", "Answer (s)", "Peak memory, all processes (MB)"]
    print_table("Default studies", header, rows)
