"""The round trip to a mock identity provider, through Streamlit's sign-in routes and the guard."""

import html
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest
from oidc_provider_mock import run_server_in_thread
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.sessions import SessionMiddleware
from starlette.testclient import TestClient
from streamlit.auth_util import encode_provider_token
from streamlit.runtime.secrets import secrets_singleton
from streamlit.web.server.starlette import starlette_auth_routes as routes

from carebound.access.choice import choose_policy
from carebound.access.guard import Guard
from carebound.access.provider import handle_sign_ins
from carebound.server import whole_page
from tests.browser.driving import free_port, self_signed


@pytest.fixture
def dashboard(monkeypatch):
    def trusting(issuer):
        variables = {"ACCESS": "oidc", "URL": "https://localhost", "OIDC_ISSUER": issuer}
        for name, value in (variables | {"OIDC_CLIENT_ID": "us", "OIDC_CLIENT_SECRET": "x"}).items():
            monkeypatch.setenv(f"CAREBOUND_{name}", value)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1,localhost")
        policy = choose_policy("127.0.0.1", "", lambda _: {})
        monkeypatch.setattr(secrets_singleton, "_secrets", {"auth": dict(policy.auth)})
        for handler in ("_auth_login", "_auth_callback"):
            monkeypatch.setattr(routes, handler, getattr(routes, handler))
        handle_sign_ins(policy)
        app = Starlette(
            routes=routes.create_auth_routes(""), middleware=[Middleware(SessionMiddleware, "key")]
        )
        return TestClient(
            Guard(app, policy, "", "teal", whole_page), "https://localhost", follow_redirects=False
        )

    return trusting


def leave(browser):
    return browser.get("/auth/login", params={"provider": encode_provider_token("default")})


def test_each_failure_says_why(dashboard):
    with run_server_in_thread() as provider:
        browser = dashboard(f"http://127.0.0.1:{provider.server_port}")

        def way_back(**form):
            return httpx.post(leave(browser).headers["location"], data=form, trust_env=False).headers[
                "location"
            ]

        assert "access_denied" in browser.get(way_back(action="deny")).text
        assert "Ring us" not in browser.get("/oauth2callback?error=Ring+us&error_description=Ring+us").text
        state = httpx.URL(way_back(sub="ann")).params["state"]
        assert "invalid_grant" in browser.get(f"/oauth2callback?state={state}&code=stale").text
        address = way_back(sub="ann")
        browser.cookies.clear()
        assert "refuses cookies" in browser.get(address).text
        assert browser.get("/oauth2callback").status_code == 302
        assert "status 404" in leave(dashboard(f"http://127.0.0.1:{provider.server_port}/wrong")).text
    assert "cannot reach the provider" in leave(dashboard(f"http://127.0.0.1:{free_port()}")).text


@contextmanager
def provider_with_own_authority(folder):
    class Metadata(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b'{"authorization_endpoint": "https://127.0.0.1/authorize"}')

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*self_signed(folder))
    with HTTPServer(("127.0.0.1", 0), Metadata) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"https://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_hospitals_own_authority_is_trusted_through_ssl_cert_file(dashboard, tmp_path, monkeypatch):
    with provider_with_own_authority(tmp_path) as issuer:
        assert "does not trust the provider's certificate" in html.unescape(leave(dashboard(issuer)).text)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate.pem"))
        assert leave(dashboard(issuer)).status_code == 302
