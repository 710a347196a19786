"""deploy/nginx.conf in a real nginx: TLS, a sub-path, and the proxy's own sign-in."""

import os
import re
import shutil
import socket
import ssl
import subprocess
import threading
import time
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest
from oidc_provider_mock import User, run_server_in_thread
from playwright.sync_api import expect

from tests.browser.driving import ROOT, download, free_port, pick, self_signed, serving, start

SECRET = "shared-by-proxy-and-server"


@pytest.fixture
def programs():
    found = [
        shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin") for name in ("nginx", "openssl")
    ]
    if not all(found):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "install nginx and openssl for the proxy tests"
        )
    return found


@contextmanager
def proxying(programs, folder, upstream, *, signs_in, port=None):
    nginx, _ = programs
    port = port or free_port()
    self_signed(folder)
    (folder / "carebound.passwords").write_text("ann:{PLAIN}password\n")
    site = (ROOT / "deploy" / "nginx.conf").read_text()
    for ours, here in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/carebound": folder,
        "/etc/nginx": folder,
        "http://127.0.0.1:8501": upstream.removesuffix("/carebound"),
        "the value of CAREBOUND_PROXY_SECRET": SECRET,
    }.items():
        assert ours in site
        site = site.replace(ours, str(here))
    if signs_in:
        site = re.sub(r"#(?=\w)", "", site)
    spool = "".join(
        f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    alone = f"daemon off; master_process off; pid {folder}/pid; events {{}}"
    (folder / "nginx.conf").write_text(f"{alone} http {{ access_log off; {spool}\n{site} }}")
    with subprocess.Popen([nginx, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            while not listening(port):
                assert process.poll() is None
                time.sleep(0.1)
            yield f"https://127.0.0.1:{port}/carebound"
        finally:
            process.terminate()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_the_dashboard_works_under_a_sub_path_with_tls(browser, programs, tmp_path):
    variables = {"CAREBOUND_ACCESS": "token", "CAREBOUND_TOKEN": SECRET}
    with (
        serving(tmp_path, "--base-path", "/carebound", base="/carebound", **variables) as server,
        proxying(programs, tmp_path, server.url, signs_in=False) as url,
        browser.new_context(ignore_https_errors=True) as context,
    ):
        context.set_default_timeout(120_000)
        page, requested = context.new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(f"{url}/studies")
        page.get_by_label("Your name").fill("Ann")
        page.get_by_label("Access token").fill(SECRET)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Studies")).to_be_visible()
        ours = [cookie for cookie in context.cookies() if cookie["name"].startswith("carebound")]
        assert {(it["secure"], it["httpOnly"], it["path"]) for it in ours} == {(True, True, "/carebound")}

        start(page, url, "hcv")
        pick(page, "Cohorts (table)")
        template = download(page, "Download as CSV template").read_bytes()
        upload = {"name": "ours.csv", "mimeType": "text/csv", "buffer": template}
        page.locator("input[type=file]").first.set_input_files(upload)
        expect(page.get_by_text("This is how ours.csv was read")).to_be_visible()
        assert [address for address in requested if not address.startswith((url, "blob:", "data:"))] == []


def test_the_proxy_never_spools_an_upload(programs, tmp_path):
    class Counting(BaseHTTPRequestHandler):
        def do_PUT(self):
            received = self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(200 if len(received) == 5_000_000 else 400)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Counting) as upstream:
        threading.Thread(target=upstream.handle_request, daemon=True).start()
        with proxying(programs, tmp_path, f"http://127.0.0.1:{upstream.server_port}", signs_in=False) as url:
            # A temporary file is unlinked at once, but it changes its folder's time.
            changed = (tmp_path / "client_body").stat().st_mtime_ns
            trusted = ssl.create_default_context(cafile=tmp_path / "certificate.pem")
            reply = httpx.put(
                f"{url}/upload", content=b"x" * 5_000_000, verify=trusted, trust_env=False, timeout=60
            )
            assert reply.status_code == 200
            assert (tmp_path / "client_body").stat().st_mtime_ns == changed


def test_the_proxy_names_the_person_and_cannot_be_gone_around(browser, programs, tmp_path):
    variables = {"CAREBOUND_ACCESS": "proxy", "CAREBOUND_PROXY_SECRET": SECRET, "CAREBOUND_ADMINS": "it"}
    account, claim = {"username": "ann", "password": "password"}, {"X-Forwarded-User": "it"}
    with (
        serving(tmp_path, "--base-path", "/carebound", base="/carebound", **variables) as server,
        proxying(programs, tmp_path, server.url, signs_in=True) as url,
        browser.new_context(
            ignore_https_errors=True, http_credentials=account, extra_http_headers=claim
        ) as context,
    ):
        page = context.new_page()
        page.goto(url, timeout=120_000)
        expect(page.get_by_text("Signed in as")).to_have_text("Signed in as ann")
        assert httpx.get(f"{server.url}/", headers=claim, trust_env=False).status_code == 403


def test_an_entra_account_in_200_groups_signs_in_behind_tls(browser, programs, tmp_path):
    groups = [str(uuid.uuid5(uuid.NAMESPACE_OID, str(number))) for number in range(200)]
    account = User(sub="AAAAbbbb-1", claims={"preferred_username": "Ann@example.org", "groups": groups})
    port = free_port()
    with run_server_in_thread(user_claims=[account]) as provider:
        variables = {
            "CAREBOUND_ACCESS": "oidc",
            "CAREBOUND_URL": f"https://127.0.0.1:{port}/carebound",
            "CAREBOUND_OIDC_ISSUER": f"http://127.0.0.1:{provider.server_port}",
            "CAREBOUND_OIDC_CLIENT_ID": "carebound",
            "CAREBOUND_OIDC_CLIENT_SECRET": "anything",
            "CAREBOUND_ADMINS": "sub:AAAAbbbb-1",
            "NO_PROXY": "127.0.0.1",
        }
        with (
            serving(tmp_path, "--base-path", "/carebound", base="/carebound", **variables) as server,
            proxying(programs, tmp_path, server.url, signs_in=False, port=port) as url,
            browser.new_context(ignore_https_errors=True) as context,
        ):
            context.set_default_timeout(120_000)
            context.route("https://cdn.*/**", lambda route: route.abort())  # The mock's style.
            page = context.new_page()
            page.goto(f"{url}/studies")
            page.get_by_role("button", name="Sign in").click()
            page.get_by_role("button", name="Deny").click()
            expect(page.get_by_text("The provider answered access_denied")).to_be_visible()
            page.get_by_role("link", name="Try again").click()
            page.get_by_role("button", name="Sign in").click()
            page.locator("input[name=sub]").fill(account.sub)
            page.get_by_role("button", name="Authorize").click()
            signed_in = page.get_by_text(re.compile(r"Signed in as ann@example.org #\w+ \(administrator\)"))
            expect(signed_in).to_be_visible()
            cookies = context.cookies(f"{url}/")
            assert all(cookie["secure"] for cookie in cookies)
            assert sum(len(cookie["value"]) for cookie in cookies) < 2_000

            others = [
                {"name": f"other{number}", "value": "x" * 4_000, "url": f"{url}/"} for number in range(10)
            ]
            context.add_cookies(others)
            page.reload()
            expect(signed_in).to_be_visible()
