"""Stands before every route of the server, and lets through only what the policy allows."""

import logging
import re
import secrets
from collections.abc import Callable
from urllib.parse import parse_qsl, quote, unquote

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from carebound.access.door import refusal_page, sign_in_page
from carebound.access.policy import Local, Oidc, Policy, Visit, is_loopback
from carebound.access.tokens import LONGEST_NAME, SESSION_COOKIE, SESSION_SECONDS, Tokens
from engine.errors import InputError

HEALTH = "/_stcore/health"
SIGN_IN = "/sign-in"
SIGN_OUT = "/sign-out"

#: `st.login` runs inside a page, so Streamlit's empty frame and its socket must load first.
#: There `admit` keeps out every page. Downloads, uploads and all other routes stay shut.
_BEFORE_OIDC = re.compile(
    r"/([\w-]*|favicon\.png|static(/\w[\w.~-]*)+|_stcore/(stream|host-config)|auth/log(in|out))"
)
_BROWSER_COOKIE, _NAME_COOKIE, _NEXT_COOKIE = "carebound_browser", "carebound_name", "carebound_next"
_A_YEAR, _TO_SIGN_IN = 365 * 24 * 3600, 15 * 60
_FORM_BYTES = 16_384
_POLICY_VIOLATION = 1008

_log = logging.getLogger(__name__)


class Guard:
    """ASGI middleware. `base_path` is empty, or like "/carebound".

    `whole_page` turns a browser's request to refresh part of a page into one for all of it.
    `ailment` says why the server cannot do its work, if it cannot.
    """

    def __init__(
        self,
        app: ASGIApp,
        policy: Policy,
        base_path: str,
        colour: str,
        whole_page: Callable[[bytes], bytes],
        ailment: Callable[[], str] = str,
    ) -> None:
        self._app, self._policy, self._base, self._colour = app, policy, base_path, colour
        self._whole_page, self._ailment = whole_page, ailment

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        connection = HTTPConnection(scope)
        if scope["path"] in (HEALTH, self._base + HEALTH):  # A health check need not know the base path.
            health = await self._ill_health(connection) or self._app
            return await health(
                {**scope, "path": self._base + HEALTH}, receive, self._amending(connection, send)
            )
        visit = self._visit(connection)
        if scope["type"] == "websocket":
            allowed = _same_origin(connection) and (visit or self._open_to_all(scope))
            answer = self._app if allowed else WebSocketClose(_POLICY_VIOLATION)
            return await answer(scope, self._watched(visit, receive), send)
        request = Request(scope, receive)
        answer = await self._intercept(request, visit) or self._app
        return await answer(scope, receive, self._amending(request, send))

    def _amending(self, request: HTTPConnection, send: Send) -> Send:
        async def send_amended(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._amend(request, MutableHeaders(scope=message))
            await send(message)

        return send_amended

    async def _ill_health(self, request: HTTPConnection) -> Response | None:
        # Our own page asks too before it connects, and stored studies can be read on a full disk.
        if "referer" in request.headers or request.headers.get("sec-fetch-site") == "same-origin":
            return None
        ailment = await run_in_threadpool(self._ailment)
        return PlainTextResponse(ailment, 503, {"Cache-Control": "no-store"}) if ailment else None

    def _visit(self, connection: HTTPConnection) -> Visit | None:
        if isinstance(self._policy, Local) and not (
            connection.client and is_loopback(connection.client.host)
        ):
            return None
        return self._policy.visit(connection.headers)

    def _watched(self, visit: Visit | None, receive: Receive) -> Receive:
        """Parts of a page refresh without passing `admit`, and must not go on once the sign-in has ended."""

        async def watched() -> Message:
            message = await receive()
            if message.get("bytes") and (visit is None or visit.over):
                return {**message, "bytes": self._whole_page(message["bytes"])}
            return message

        return watched

    def _route(self, scope: Scope) -> str:
        """The path below the base path. Empty if it is not below it."""
        return scope["path"].removeprefix(self._base) if scope["path"].startswith(f"{self._base}/") else ""

    def _open_to_all(self, scope: Scope) -> bool:
        return isinstance(self._policy, Oidc) and bool(_BEFORE_OIDC.fullmatch(self._route(scope)))

    async def _intercept(self, request: Request, visit: Visit | None) -> Response | None:
        route = self._route(request.scope)
        if self._base and request.scope["path"] in ("/", self._base):
            return RedirectResponse(f"{self._base}/?{request.url.query}".rstrip("?"), 303)
        if request.method not in ("GET", "HEAD") and not _same_origin(request):
            return refusal_page("The request came from another site, or a proxy changed its Host header.")
        if isinstance(self._policy, Tokens):
            if route == SIGN_IN and request.method == "POST":
                return await self._sign_in(request, self._policy)
            if route in (SIGN_IN, SIGN_OUT):
                response = RedirectResponse(f"{self._base}/", 303)
                if route == SIGN_OUT:
                    self._set_cookie(response.headers, SESSION_COOKIE, "", 0)
                return response
            if not visit:
                name = unquote(request.cookies.get(_NAME_COOKIE, ""))
                return self._sign_in_page(self._own_page(str(request.url)), name)
        return None if visit or self._open_to_all(request.scope) else refusal_page(self._policy.refusal)

    async def _sign_in(self, request: Request, tokens: Tokens) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _FORM_BYTES:
                return refusal_page("That is too much to be a name and a token.", 413)
        form = dict(parse_qsl(body.decode("latin-1")))
        name, target = form.get("name", ""), self._own_page(form.get("next", ""))
        browser = request.cookies.get(_BROWSER_COOKIE, "")
        if not re.fullmatch("[0-9a-f]{32}", browser):
            browser = secrets.token_hex(16)
        try:
            session = tokens.sign_in(name, form.get("token", ""), browser)
        except InputError as error:
            _log.warning(
                "A sign-in from %s was refused.", request.client.host if request.client else "nowhere"
            )
            return self._sign_in_page(target, name, str(error))
        response = RedirectResponse(target, 303)
        self._set_cookie(response.headers, SESSION_COOKIE, session, SESSION_SECONDS)
        self._set_cookie(response.headers, _BROWSER_COOKIE, browser, _A_YEAR)
        self._set_cookie(response.headers, _NAME_COOKIE, quote(name[:LONGEST_NAME], safe=""), _A_YEAR)
        return response

    def _sign_in_page(self, target: str, name: str, problem: str = "") -> Response:
        action, message = self._base + SIGN_IN, self._policy.refusal
        return sign_in_page(
            message, action=action, next=target, name=name, problem=problem, colour=self._colour
        )

    def _own_page(self, address: str) -> str:
        """The path and query of one of our pages, so that a link can never send a person elsewhere."""
        path, _, query = re.sub(r"^https?://[^/]*", "", address).partition("?")
        if not re.fullmatch(rf"{re.escape(self._base)}/[\w-]*", path, re.ASCII):
            return f"{self._base}/"
        return f"{path}?{quote(query, safe='=&%+')}" if query else path

    def _amend(self, request: HTTPConnection, headers: MutableHeaders) -> None:
        route = self._route(request.scope)
        headers["X-Frame-Options"] = "SAMEORIGIN"
        # A cache could hand a download to the next person who asks. And after a sign-out, Back would
        # show a kept page, which stays blank since it cannot connect.
        if route.startswith("/media/") or headers.get("content-type", "").startswith("text/html"):
            headers["Cache-Control"] = "private, no-store"
        # Streamlit returns from the provider to the home page. Return to the link that was opened instead.
        if route == "/auth/login":
            target = self._own_page(request.headers.get("referer", ""))
            self._set_cookie(headers, _NEXT_COOKIE, quote(target, safe=""), _TO_SIGN_IN)
        if route == "/oauth2callback" and "location" in headers:
            headers["location"] = self._own_page(unquote(request.cookies.get(_NEXT_COOKIE, "")))
            self._set_cookie(headers, _NEXT_COOKIE, "", 0)
        if self._is_over_tls(request):
            headers.raw[:] = [
                (name, value + b"; Secure" * (name == b"set-cookie" and b"; secure" not in value.lower()))
                for name, value in headers.raw
            ]

    def _is_over_tls(self, request: HTTPConnection) -> bool:
        first_hop = request.headers.get("x-forwarded-proto", "").split(",")[0].strip().lower()
        declared = isinstance(self._policy, Oidc) and self._policy.address.startswith("https:")
        return declared or "https" in (request.url.scheme, first_hop)

    def _set_cookie(self, headers: MutableHeaders, name: str, value: str, seconds: int) -> None:
        rules = f"Max-Age={seconds}; Path={self._base or '/'}; HttpOnly; SameSite=Lax"
        headers.append("set-cookie", f"{name}={value}; {rules}")


def _same_origin(connection: HTTPConnection) -> bool:
    """Streamlit would ask an outside service for our address before refusing another origin."""
    origin, host = connection.headers.get("origin"), connection.headers.get("host")
    if origin is None or origin.partition("://")[2] == host:
        return True
    _log.warning("Refused a request from %r to %r. A proxy must pass on the Host header.", origin, host)
    return False
