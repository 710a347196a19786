"""Starting the dashboard, and the moves a user makes in it. The benchmarks use these too."""

import os
import re
import shutil
import socket
import ssl
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect

ROOT = Path(__file__).resolve().parents[2]
_ROW_HEIGHT = 35


@dataclass
class Running:
    url: str
    process: subprocess.Popen
    log: Path


def launch_options(*preferred):
    names = [os.environ.get("CAREBOUND_TEST_BROWSER", ""), *preferred]
    names += ["chromium", "chromium-browser", "google-chrome", "chromium-headless-shell"]
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-gpu",
    ]
    return {"executable_path": next(filter(None, map(shutil.which, names)), None), "args": quiet}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def self_signed(folder):
    """A certificate for 127.0.0.1, and its key."""
    making = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
    files = "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
    subprocess.run(["openssl", *making.split(), *files.split()], cwd=folder, check=True, capture_output=True)
    return folder / "certificate.pem", folder / "key.pem"


@contextmanager
def serving(home, *arguments, port=None, base="", **environment):
    port = port or free_port()
    certificate = environment.get("STREAMLIT_SERVER_SSL_CERT_FILE")
    url, log = f"{'https' if certificate else 'http'}://127.0.0.1:{port}{base}", Path(home) / "server.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "carebound", "--port", str(port), "--no-browser", *arguments],
            cwd=ROOT,
            env=os.environ | {"CAREBOUND_HOME": str(home), "CAREBOUND_EXAMPLES": "0"} | environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        deadline = time.monotonic() + 120
        while not _answers(f"{url}/_stcore/health", certificate):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield Running(url, process, log)
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


def _answers(url, certificate=None):
    tls = (
        [urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=certificate))]
        if certificate
        else []
    )
    with (
        suppress(OSError),
        urllib.request.build_opener(urllib.request.ProxyHandler({}), *tls).open(url, timeout=5),
    ):
        return True
    return False


def settle(page):
    """Wait until the page has been redrawn after the last move."""
    page.wait_for_timeout(250)
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    expect(page.get_by_test_id("stSkeleton")).to_have_count(0)
    expect(page.get_by_test_id("stException")).to_have_count(0, timeout=1)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    settle(page)


def type_into(page, label, value):
    field = page.get_by_label(label, exact=True)
    field.fill(str(value))
    field.press("Enter")
    settle(page)


def choose(page, label, option):
    def attempt(timeout=None):
        field = page.get_by_role("combobox", name=label)
        field.click()
        field.fill(option)
        page.get_by_role("option", name=option).first.click(timeout=timeout)

    try:
        attempt(timeout=10_000)
    except BrowserTimeout:  # A late redraw, as after an upload, closes the list. A user would open it again.
        attempt()
    settle(page)


def pick(page, text):
    """A radio button, a switch or a folded part, by its words."""
    page.get_by_text(text, exact=True).first.click()
    settle(page)


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    settle(page)


def start(page, server, scenario, by_its_card=False):
    if by_its_card:
        page.goto(server)
        page.locator(f".st-key-start-{scenario} button").click()
    else:
        page.goto(f"{server}/setup?scenario={scenario}")
    expect(page.get_by_role("button", name="Run the study")).to_be_visible()
    settle(page)


def sign_in(page, name, token):
    page.get_by_label("Your name").fill(name)
    page.get_by_label("Access token").fill(token)
    page.get_by_role("button", name="Sign in").click()


def run_study(page):
    page.get_by_role("button", name="Run the study").click()
    page.wait_for_url("**/study?id=*")


def wait_for_answer(page):
    expect(page.get_by_text("How sure is this?")).to_be_visible()
    settle(page)


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    return Path(started.value.path())


class Grid:
    """An editable table, worked by mouse and keyboard. Rows count from 0, and columns go by heading."""

    def __init__(self, page, name):
        self.page = page
        self.frame = page.locator(f".st-key-{name}").get_by_test_id("stDataFrame").first

    def column(self, heading):
        return self._cells(heading).all_text_contents()

    def shows(self, heading, cells):
        expect(self._cells(heading)).to_have_text(cells)

    def _cells(self, heading):
        return self.frame.locator(f'td[data-testid^="glide-cell-{self._place_of(heading)}-"]')

    def _place_of(self, heading):
        """Only the columns that are in view can be found."""
        header = self.frame.locator("th").filter(has_text=re.compile(f"^{re.escape(heading)}")).first
        return int(header.get_attribute("aria-colindex"))

    def _canvas(self):
        canvas = self.frame.get_by_test_id("data-grid-canvas")
        canvas.evaluate("canvas => canvas.scrollIntoView({block: 'center'})")
        self.page.wait_for_timeout(100)
        return canvas

    def _click(self, x, row):
        box = self._canvas().bounding_box()
        self.page.mouse.click(box["x"] + x, box["y"] + _ROW_HEIGHT * (row + 1.5))

    def select(self, row, heading):
        """By keyboard, since a click would open a cell that is already chosen."""
        place = self._place_of(heading)
        settle(self.page)
        chosen = self.frame.locator(f'[data-testid="glide-cell-{place}-{row}"][aria-selected="true"]')
        for attempt in range(3):
            if attempt:  # The focus alone does not always choose a cell.
                self.page.keyboard.press("Escape")
                self._click(60, 0)
            else:
                self._canvas().focus()
            self.page.wait_for_timeout(100)
            for key in ["Control+Home", *["ArrowDown"] * row, *["ArrowRight"] * (place - 1)]:
                self.page.keyboard.press(key)
            with suppress(BrowserTimeout):
                chosen.wait_for(state="attached", timeout=4_000)
                return
        expect(chosen).to_be_attached()

    def start_typing(self, row, heading, text):
        """Leaves the cell open."""
        self.select(row, heading)
        self.page.keyboard.press("Enter")
        field = self.page.locator("#portal textarea, #portal input").first
        expect(field).to_be_focused()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.press("Delete")
        self.page.keyboard.type(str(text))

    def type(self, row, heading, text):
        self.start_typing(row, heading, text)
        self.page.keyboard.press("Enter")
        self._settle()

    def add_row(self):
        rows = self.frame.locator('td[data-testid^="glide-cell-1-"]')
        expect(rows).not_to_have_count(0)
        count = rows.count()
        self._click(60, count)
        expect(rows).to_have_count(count + 1)
        self._settle()
        self.page.keyboard.press("Escape")

    def delete_row(self, row):
        self._click(15, row)
        self.page.wait_for_timeout(100)
        self.page.keyboard.press("Delete")
        self._settle()

    def _settle(self):
        self.page.wait_for_timeout(200)  # A table waits a little before it reports an edit.
        settle(self.page)
