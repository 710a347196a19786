"""Signing in to a real server. The mode is set by CAREBOUND_ACCESS, so that nothing but loopback is bound."""

import re
from contextlib import contextmanager
from datetime import timedelta

import httpx
from oidc_provider_mock import run_server_in_thread
from playwright.sync_api import expect

from tests.browser.driving import free_port, pick, run_study, serving, settle, sign_in, start


def template_address(page, server):
    """Opens a scenario, and downloads one of its templates."""
    start(page, server, "hcv")
    pick(page, "Cohorts (table)")
    with page.expect_download() as started:
        page.get_by_role("button", name="Download as CSV template").first.click()
    assert b"Cohort" in started.value.path().read_bytes()
    return started.value.url


def strangers_status(address, method="GET"):
    return httpx.request(method, address, trust_env=False).status_code


def test_a_token_opens_a_fresh_server_and_studies_keep_their_owner(page, tmp_path):
    with serving(tmp_path, CAREBOUND_ACCESS="token") as server:
        token, admin_token = re.findall(r"token: +(\S+)", server.log.read_text())
        assert page.goto(f"{server.url}/studies").status == 401
        sign_in(page, "Ann", "a guess")
        expect(page.get_by_role("alert")).to_contain_text("not the access token")
        sign_in(page, "**Ann** <b>", token)
        expect(page.get_by_role("heading", name="Studies")).to_be_visible()

        download = template_address(page, server.url)
        assert (
            strangers_status(download)
            == strangers_status(f"{server.url}/_stcore/upload_file/a/b", "PUT")
            == 401
        )
        run_study(page)
        link, delete = page.url, page.get_by_role("button", name="Delete").first
        page.reload()
        expect(delete).to_be_enabled()
        expect(page.get_by_text("Signed in as **Ann** <b> #")).to_be_visible()

        page.get_by_role("link", name="Sign out").click()
        expect(page.get_by_label("Access token")).to_be_visible()
        page.context.clear_cookies()  # Now another browser, under the same name.
        page.goto(link)
        sign_in(page, "**Ann** <b>", token)
        expect(delete).to_be_disabled()

        page.context.clear_cookies()
        page.goto(link)
        sign_in(page, "IT", admin_token)
        delete.click()
        expect(page.get_by_text("This study is deleted")).to_be_visible()


def test_back_after_signing_out_asks_for_the_token_and_a_name_in_any_case_owns_its_studies(browser, tmp_path):
    # The usual page watches its requests, which turns off the cache that Back would read.
    with serving(tmp_path, CAREBOUND_ACCESS="token") as server, browser.new_context() as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        token = re.findall(r"token: +(\S+)", server.log.read_text())[0]
        page.goto(f"{server.url}/setup?scenario=hcv")
        sign_in(page, "Bob", token)
        run_study(page)
        link, delete = page.url, page.get_by_role("button", name="Delete").first
        page.reload()
        page.get_by_role("link", name="Sign out").click()
        expect(page.get_by_label("Access token")).to_be_visible()

        page.go_back()
        assert page.url == link
        expect(page.get_by_label("Access token")).to_be_visible()
        sign_in(page, "bob", token)
        expect(delete).to_be_enabled()
        expect(page.get_by_text("Signed in as Bob #")).to_be_visible()
        page.get_by_role("link", name="Studies").click()
        pick(page, "Mine")
        expect(page.get_by_text("1 in all")).to_be_visible()


@contextmanager
def with_provider(page, home, sign_in_seconds):
    """A server under a sub-path, and the provider that it trusts."""
    port = free_port()
    # The mock's pages would load their style from the internet.
    page.route("https://cdn.*/**", lambda route: route.abort())
    lasting = timedelta(seconds=sign_in_seconds)
    with run_server_in_thread(require_nonce=True, access_token_max_age=lasting) as provider:
        variables = {
            "CAREBOUND_ACCESS": "oidc",
            "CAREBOUND_URL": f"http://127.0.0.1:{port}/plan",
            "CAREBOUND_OIDC_ISSUER": f"http://127.0.0.1:{provider.server_port}",
            "CAREBOUND_OIDC_CLIENT_ID": "carebound",
            "CAREBOUND_OIDC_CLIENT_SECRET": "anything",
            "CAREBOUND_ADMINS": "it@example.org",
            "NO_PROXY": "127.0.0.1",
        }
        with serving(home, "--base-path", "/plan", port=port, base="/plan", **variables) as server:
            yield server.url


def sign_in_at_provider(page, account):
    page.get_by_role("button", name="Sign in").click()
    page.locator("input[name=sub]").fill(account)
    page.get_by_role("button", name="Authorize").click()


def test_openid_connect_signs_in_and_returns_to_the_link(page, tmp_path):
    with with_provider(page, tmp_path, 3600) as url:
        page.goto(f"{url}/study?id=none")
        expect(page.get_by_role("button", name="Sign in")).to_be_visible()
        settle(page)
        shown = " ".join(page.locator("body").inner_text().split())
        assert shown.endswith("Carebound Sign in with your organisation's account. Sign in")
        sign_in_at_provider(page, "IT@example.org")
        expect(page.get_by_text("There is no study at this link")).to_be_visible()
        assert page.url == f"{url}/study?id=none"

        download = template_address(page, url)
        assert strangers_status(download) == 403
        expect(page.get_by_text("Signed in as it@example.org (administrator)")).to_be_visible()
        page.get_by_role("button", name="Sign out").click()
        page.wait_for_url("**/end_session*")
        assert page.request.get(download).status == 403


def test_an_expired_sign_in_admits_nobody_though_streamlit_keeps_its_cookie(page, tmp_path):
    with with_provider(page, tmp_path, -5) as url:
        page.goto(f"{url}/studies")
        sign_in_at_provider(page, "ann@example.org")
        expect(page.get_by_text("Your sign-in has ended")).to_be_visible()
        assert "_streamlit_user" in [cookie["name"] for cookie in page.context.cookies()]
        assert page.request.get(f"{url}/media/any.csv").status == 403
