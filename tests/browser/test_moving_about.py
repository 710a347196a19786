"""Going from page to page: where a page opens, and what Back and Forward do."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import pick, press, run_study, serving, settle, start

FORM, RECORDS = "/setup?scenario=waiting_list", "/records?scenario=waiting_list"


def scrolled(page):
    return page.get_by_test_id("stMain").evaluate("box => box.scrollTop")


def scroll_down(page, pixels=2000):
    page.get_by_test_id("stMain").evaluate("(box, pixels) => box.scrollTo(0, pixels)", pixels)
    assert scrolled(page) > 0


def keep_every_page_long(page):
    """A page that is short while it loads puts itself at the top by chance."""
    page.add_style_tag(content='[data-testid="stMainBlockContainer"] { min-height: 4000px; }')


def press_where_it_is(page, target):
    """Playwright's own click would first scroll to it."""
    target.dispatch_event("click")
    settle(page)


def test_a_new_page_opens_at_its_top_and_a_rerun_stays_where_it_is(page, server):
    page.goto(server)
    example = page.locator(".st-key-example-walk-in button")
    expect(example).to_be_visible()
    keep_every_page_long(page)
    scroll_down(page)
    press_where_it_is(page, example)
    page.wait_for_url("**/study?id=*")
    expect(page.get_by_role("button", name="Copy and change")).to_be_visible()
    assert scrolled(page) == 0

    first = page.url
    press(page, "Search further")
    scroll_down(page, 20)
    press_where_it_is(page, page.get_by_role("button", name="Start", exact=True))
    page.wait_for_url(lambda url: url != first)
    settle(page)
    assert "/study?id=" in page.url and scrolled(page) == 0

    scroll_down(page)
    page.get_by_role("link", name="Studies").click()
    search = page.get_by_label("Search names, notes and owners")
    search.fill("matches no study")
    assert scrolled(page) == 0
    scroll_down(page, 20)
    search.press("Enter")
    expect(page.get_by_text("No study matches.")).to_be_visible()
    settle(page)
    assert scrolled(page) == 20


@pytest.fixture(scope="module")
def under_a_base_path(browser, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("based"), "--base-path", "/plan", base="/plan") as running:
        yield running.url


@pytest.mark.parametrize(("address", "by_its_card"), [("server", False), ("under_a_base_path", True)])
def test_back_and_forward_move_one_page_at_a_time(page, request, address, by_its_card):
    server = request.getfixturevalue(address)
    trail = [(f"{server}/", "What do you need to decide?")] * by_its_card

    def shown(url, title):
        expect(page.get_by_role("heading", level=1)).to_have_text(title)
        settle(page)
        assert page.url == url
        return url, title

    start(page, server, "waiting_list", by_its_card)
    trail.append(form := shown(server + FORM, "Waiting list"))
    press(page, "Start from your records")
    trail.append(shown(server + RECORDS, "Waiting list: start from your records"))
    pick(page, "Try it with made-up records")
    press(page, "Use these figures")
    trail.append(shown(*form))
    run_study(page)
    trail.append(shown(page.url, "Waiting list: best plan"))
    press(page, "Copy and change")
    trail.append(shown(*form))

    for step in trail[-2::-1]:
        page.go_back()
        shown(*step)
    for step in trail[1:]:
        page.go_forward()
        shown(*step)
