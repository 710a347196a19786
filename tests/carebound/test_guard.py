"""The guard and its policies, in front of an app that would answer anybody."""

import json
import os
import re
import time

import pytest
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect
from streamlit.proto.BackMsg_pb2 import BackMsg

from carebound.access.choice import choose_policy
from carebound.access.guard import Guard
from carebound.access.policy import Local
from carebound.access.tokens import KEY_FILE, SESSION_COOKIE, SESSION_SECONDS, Tokens
from carebound.cli import main
from carebound.server import whole_page
from carebound.store import Store, StoreError, User
from carebound.store.database import Database
from engine.errors import InputError

SECRET = "a-secret-of-enough-length"
PROXY = {"ACCESS": "proxy", "PROXY_SECRET": SECRET, "ADMINS": "Boss@example.org, other"}
OIDC = {
    "ACCESS": "oidc",
    "URL": "http://localhost/plan",
    "OIDC_ISSUER": "http://localhost:9",
    "OIDC_CLIENT_ID": "us",
    "OIDC_CLIENT_SECRET": "x",
}
DATA_ROUTES = [
    "/media/1.csv",
    "/_stcore/upload_file/a/b",
    "/_stcore/metrics",
    "/_stcore/agent/interact",
    "/app/static/a",
    "/static/%2e%2e/media/1.csv",
    "/_stcore/health/more",
]
STREAM = "ws://localhost/plan/_stcore/stream"


@pytest.fixture
def choose(monkeypatch):
    def chosen(address="127.0.0.1", **variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"CAREBOUND_{name}", value)
        Store()
        return choose_policy(address, "/plan", lambda cookies: json.loads(cookies.get("claims", "{}")))

    return chosen


def client(policy, address="127.0.0.1", ailment=""):
    def page(request):
        visit = policy.visit(request.headers)
        return PlainTextResponse(f"{visit.user.name}|{visit.user.admin}" if visit else "nobody")

    async def echo(socket):
        await socket.accept()
        async for data in socket.iter_bytes():
            await socket.send_bytes(data)

    app = Starlette(
        routes=[WebSocketRoute("/{rest:path}", echo), Route("/{rest:path}", page, methods=["GET", "PUT"])]
    )
    return TestClient(
        Guard(app, policy, "/plan", "teal", whole_page, lambda: ailment),
        "http://localhost/plan",
        client=(address, 1),
    )


def sign_in(browser, name, token, **more):
    return browser.post("/sign-in", data={"name": name, "token": token, **more})


def socket_opens(browser, **headers):
    try:
        with browser.websocket_connect(STREAM, headers=headers):
            return True
    except WebSocketDisconnect:
        return False


def claims(**changes):
    good = {"iss": "ours", "sub": "1", "email": "Ann@example.org", "aud": ["us"], "exp": time.time() + 60}
    return {"cookie": "claims=" + json.dumps(good | changes)}


@pytest.mark.parametrize("address", ["", "0.0.0.0", "::", "192.0.2.1", "planning.example.org"])
def test_any_address_but_loopback_is_closed_by_default(choose, address):
    assert isinstance(choose(address), Tokens)


@pytest.mark.parametrize("address", ["127.0.0.1", "::1", "localhost"])
def test_loopback_has_one_administrator_and_no_sign_in(choose, address):
    assert client(choose(address)).get("/study").text == "Local user|True"


@pytest.mark.parametrize(
    "headers", [{"host": "example.org"}, {"x-forwarded-for": "192.0.2.1"}, {"forwarded": "for=192.0.2.1"}]
)
def test_a_server_without_sign_in_is_not_opened_by_putting_a_proxy_in_front(headers):
    answer = client(Local()).get("/", headers=headers)
    assert answer.status_code == 403 and "CAREBOUND_ACCESS" in answer.text
    assert not socket_opens(client(Local()), **headers)


def test_a_server_without_sign_in_answers_no_other_machine_or_site():
    assert client(Local(), "192.0.2.1").get("/").status_code == 403
    assert socket_opens(client(Local()), origin="http://localhost")
    assert not socket_opens(client(Local()), origin="http://example.org")


@pytest.mark.parametrize("variables", [{"ACCESS": "token"}, PROXY, OIDC], ids=["token", "proxy", "oidc"])
def test_a_stranger_reaches_only_the_health_check(choose, variables):
    stranger = client(choose(**variables))
    for route in DATA_ROUTES:
        assert {stranger.get(route).status_code, stranger.put(route).status_code} <= {401, 403}, route
    assert (
        stranger.get("/_stcore/health").text
        == stranger.get("http://localhost/_stcore/health").text
        == "nobody"
    )
    # Only st.login needs Streamlit's frame and socket first.
    assert socket_opens(stranger) == stranger.get("/study").is_success == (variables is OIDC)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"ACCESS": "none"}, "Use token, oidc or proxy"),
        ({"ACCESS": "proxy"}, "needs CAREBOUND_PROXY_SECRET"),
        ({"ACCESS": "token", "TOKEN": "hospital"}, "too easy to guess"),
        ({"ACCESS": "token", "TOKEN": SECRET, "ADMIN_TOKEN": SECRET}, "must differ"),
        (OIDC | {"OIDC_CLIENT_ID": ""}, "needs CAREBOUND_OIDC_CLIENT_ID"),
        (OIDC | {"URL": "planning"}, "not an address"),
        (OIDC | {"URL": "https://example.org"}, "same as --base-path"),
        ({"PROXY_SECRET": SECRET}, "CAREBOUND_ACCESS is not"),
    ],
)
def test_an_incomplete_setting_stops_the_server(choose, variables, words):
    with pytest.raises(InputError, match=words):
        choose(**variables)


def test_the_token_admits_and_a_wrong_one_does_not(choose):
    tokens = choose(ACCESS="token")
    browser = client(tokens)
    wrong = sign_in(browser, '"><b>Ann', "é" + tokens.token(False))
    assert "not the access token" in wrong.text and "<b>" not in wrong.text
    assert "Give your name" in sign_in(browser, " ", tokens.token(False)).text
    assert browser.post("/sign-in", content=b"x" * 20_000).status_code == 413
    assert not socket_opens(browser)
    assert re.fullmatch(r"Zoë #\w{6}\|False", sign_in(browser, "Zoë", f" {tokens.token(False)} ").text)
    assert socket_opens(browser)
    assert "no-store" in browser.get("/media/1.csv").headers["cache-control"]
    assert browser.get("/sign-out").status_code == browser.get("/media/1.csv").status_code == 401
    assert sign_in(browser, "Zoë", tokens.token(True)).text.endswith("|True")


def test_typing_anothers_name_does_not_make_their_studies_yours(choose):
    tokens = choose(ACCESS="token", TOKEN=SECRET)
    ann, other = client(tokens), client(tokens)
    owner = sign_in(ann, "Ann", SECRET).text
    assert owner not in {sign_in(other, name, SECRET).text for name in ("Ann", owner.split("|")[0])}
    ann.get("/sign-out")
    assert sign_in(ann, "Ann", SECRET).text == owner


def owner_after_signing_in(browser, name):
    return sign_in(browser, name, SECRET).text.split("|")[0]


def test_a_name_keeps_its_first_spelling_in_its_browser_even_with_no_study_and_after_a_restart(choose):
    browser = client(choose(ACCESS="token", TOKEN=SECRET))
    first = owner_after_signing_in(browser, "Zoë Strauß")
    assert first.startswith("Zoë Strauß #")
    assert owner_after_signing_in(browser, "Ann").startswith("Ann #")
    restarted = client(choose())
    restarted.cookies = browser.cookies
    for name in ("zoë strauß", "ZOË  STRAUSS", "Zoe\u0308 Strauß"):
        assert owner_after_signing_in(restarted, name) == first
    assert owner_after_signing_in(restarted, "Zoe Strauß") != first


def test_studies_stored_under_two_spellings_of_a_name_come_to_one_owner(choose):
    browser = client(choose(ACCESS="token", TOKEN=SECRET))
    tag = owner_after_signing_in(browser, "Ann").removeprefix("Ann")
    store = Store()
    for owner in (f"Bob{tag}", f"BOB{tag}", "Bob #others"):
        store.submit("study", {}, User(owner), name="Winter")
    bob = User(owner_after_signing_in(browser, "bob"))
    assert bob.name == f"Bob{tag}"
    assert [record.allows(bob) for record in store.records(kind="study")] == [False, True, True]
    assert store.count(kind="study", owner=bob.name) == 2


def test_a_store_that_cannot_be_written_keeps_nobody_out(choose, monkeypatch):
    def full(_):
        raise StoreError("The disk is full.")

    browser = client(choose(ACCESS="token", TOKEN=SECRET))
    monkeypatch.setattr(Database, "write", full)
    assert owner_after_signing_in(browser, "Ann").startswith("Ann #")


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [
        ("/plan/study?id=7", "/plan/study?id=7"),
        ("//example.org", "/plan/"),
        ("/plan/\\example.org", "/plan/"),
        ("https://example.org/plan/lab", "/plan/lab"),
    ],
)
def test_signing_in_returns_only_to_our_own_pages(choose, wanted, reached):
    browser = client(choose(ACCESS="token", TOKEN=SECRET))
    assert sign_in(browser, "Ann", SECRET, next=wanted).url == f"http://localhost{reached}"


def test_a_sign_in_outlives_a_restart_but_not_a_new_token_or_an_edit(choose, home):
    first = client(tokens := choose(ACCESS="token"))
    sign_in(first, "Ann", tokens.token(False))
    session = first.cookies[SESSION_COOKIE]

    def status(policy, cookie):
        return client(policy).get("/", headers={"cookie": f"{SESSION_COOKIE}={cookie}"}).status_code

    assert status(choose(), session) == 200
    assert status(choose(), session.replace(session[3:6], "AAA", 1)) == 401
    assert status(choose(TOKEN=SECRET), session) == 401
    assert os.name == "nt" or (home / KEY_FILE).stat().st_mode & 0o077 == 0


def test_once_a_sign_in_ends_no_part_of_a_page_refreshes_without_the_check(choose, monkeypatch):
    browser = client(choose(ACCESS="token", TOKEN=SECRET))
    sign_in(browser, "Ann", SECRET)
    with browser.websocket_connect(STREAM) as socket:

        def part_refreshed():
            socket.send_bytes(BackMsg(rerun_script={"fragment_id": "progress"}).SerializeToString())
            return BackMsg.FromString(socket.receive_bytes()).rerun_script.fragment_id

        assert part_refreshed() == "progress"
        later = time.time() + SESSION_SECONDS
        monkeypatch.setattr(time, "time", lambda: later)
        assert part_refreshed() == ""
        socket.send_bytes(BackMsg(clear_cache=True).SerializeToString())
        assert not BackMsg.FromString(socket.receive_bytes()).clear_cache


def test_a_proxys_word_counts_only_with_its_secret(choose):
    browser = client(choose(**PROXY))
    secret, boss = ("X-Carebound-Secret", SECRET), ("X-Forwarded-User", "BOSS@example.org")
    assert browser.get("/", headers=[secret, boss]).text == "boss@example.org|True"
    assert browser.get("/", headers=[secret, ("X-Forwarded-User", "ann")]).text == "ann|False"
    for headers in ([boss], [secret], [("X-Carebound-Secret", "guess"), boss], [secret, boss, boss]):
        assert browser.get("/", headers=headers).status_code == 403


@pytest.mark.parametrize(
    "flaw", [{"exp": 1}, {"exp": None}, {"aud": "another app"}, {"email": ""}, {"email_verified": False}]
)
def test_a_providers_word_counts_only_while_it_is_good(choose, flaw):
    browser = client(choose(**OIDC))
    assert browser.get("/media/1.csv", headers=claims()).text == "ann@example.org|False"
    assert browser.get("/media/1.csv", headers=claims(**flaw)).status_code == 403


def who(browser, **changes):
    return browser.get("/media/1.csv", headers=claims(**changes)).text


def test_an_owner_is_an_issuer_and_subject_and_keeps_older_studies(choose):
    older = Store().submit("study", {}, User("ann@example.org"), name="Stored under her address")
    browser = client(choose(**OIDC, ADMINS="ann@example.org"))
    assert who(browser) == "ann@example.org|True"
    others = {who(browser, sub="2"), who(browser, iss="another tenant")}
    assert len(others) == 2 and all(re.fullmatch(r"ann@example.org #\w+\|False", it) for it in others)

    assert who(browser, email="ann.new@example.org") == "ann.new@example.org|False"
    assert Store().get(older).owner == "ann.new@example.org"
    assert who(client(choose()), email="ann.new@example.org") == "ann.new@example.org|False"


def test_a_changed_name_takes_nobody_elses_studies_or_rights(choose):
    Store().submit("study", {}, User("bob@example.org"), name="Bob has not signed in since the upgrade")
    browser = client(choose(**OIDC, ADMINS="bob@example.org,sub:7"))
    assert who(browser) == who(browser, email="bob@example.org") == "ann@example.org|False"
    assert who(browser, sub="2", email="sub:7") == "sub:7|False"
    assert who(browser, sub="3", email=None, preferred_username="bob@example.org").endswith("|False")
    assert who(browser, sub="7", email="it@example.org") == "it@example.org|True"
    assert who(browser, sub="4", email="bob@example.org") == "bob@example.org|True"


def test_after_a_change_of_provider_unlinking_gives_people_their_studies_back(choose):
    who(client(choose(**OIDC)))
    assert "#" in who(client(choose()), iss="new")
    assert main(["unlink", "Ann@example.org"]) == 0
    assert who(client(choose()), iss="new") == "ann@example.org|False"


@pytest.mark.parametrize(("scheme", "secure"), [("http", False), ("https", True), ("https, http", True)])
def test_cookies_are_for_tls_only_behind_tls(choose, scheme, secure):
    browser = client(choose(ACCESS="token", TOKEN=SECRET))
    browser.headers["x-forwarded-proto"], browser.follow_redirects = scheme, False
    cookies = sign_in(browser, "Ann", SECRET).headers.get_list("set-cookie")
    assert [cookie.endswith("; Secure") for cookie in cookies] == [secure] * 3


def test_the_health_check_fails_on_a_full_disk_and_the_page_still_connects():
    browser = client(Local(), ailment="The disk is full.")
    answer = browser.get("/_stcore/health")
    assert (answer.status_code, answer.text) == (503, "The disk is full.")
    assert browser.get("/_stcore/health", headers={"referer": "http://localhost/plan/"}).status_code == 200
