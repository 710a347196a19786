"""A real server on loopback, and a real browser."""

import os
from pathlib import Path

import pytest

from carebound.store.database import FILE_NAME, Database
from tests.browser.driving import launch_options, serving

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "models"


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import expect, sync_playwright

    options = launch_options("chromium-headless-shell")  # It needs a fifth less processor time.
    if options["executable_path"] is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "no Chromium found: install it for browser tests"
        )
    # Generous, because a first run compiles kernels while other tests share the processor.
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(**options)


@pytest.fixture(scope="session")
def server_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def shared_server(server_home, browser):
    with serving(server_home, CAREBOUND_MODELS=str(EXAMPLES)) as running:
        yield running.url


@pytest.fixture
def server(shared_server, server_home):
    """The address of a dashboard that the tests share, with the example model installed and no drafts."""
    with Database(server_home / FILE_NAME).write() as connection:
        connection.execute("DROP TABLE IF EXISTS drafts")
    return shared_server


@pytest.fixture
def page(browser):
    """A laptop's window. Every test that uses it also checks that no request leaves the machine."""
    context = browser.new_context(viewport={"width": 1280, "height": 720}, reduced_motion="reduce")
    context.set_default_timeout(120_000)
    outside = []

    def is_outside(url):
        return not url.startswith(("http://127.0.0.1:", "http://localhost:", "data:", "blob:", "file:"))

    context.route(is_outside, lambda route: (outside.append(route.request.url), route.abort()))
    yield context.new_page()
    context.close()
    assert outside == []
