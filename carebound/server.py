"""Launches Streamlit: its guard, its start and its stop. Other options are in .streamlit/config.toml."""

import json
import os
import runpy
import signal
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import uvicorn
from filelock import BaseFileLock
from starlette.formparsers import MultiPartParser
from starlette.middleware import Middleware
from streamlit import config
from streamlit.auth_util import get_cookie_with_chunks
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.web.bootstrap import load_config_options
from streamlit.web.server.server_util import AUTH_COOKIE_NAME, get_cookie_secret
from streamlit.web.server.starlette.starlette_app_utils import decode_signed_value
from websockets import http11

from carebound.access.choice import choose_policy
from carebound.access.guard import Guard
from carebound.access.policy import Oidc, Policy
from carebound.access.provider import handle_sign_ins
from carebound.compiling import compiling_in_background
from carebound.examples import making_in_background
from carebound.runner import ensure_runner, stop_runner
from carebound.settings import settings
from carebound.store import Store, StoreError
from carebound.store.home import hold, keep_private, why_unwritable
from engine.errors import InputError
from models.inputs import DATA

#: Beside data/, in a checkout and in a wheel.
APP_FILE = DATA.parent / "app.py"

_EVERY_ADDRESS = ("", "0.0.0.0", "::")
_PING_SECONDS = 30
_LAST_REQUESTS_SECONDS = 3
#: A proxy's sign-in, and other services on a hospital's domain, add cookies far beyond the usual 8 kB.
_LONGEST_HEADER = 65_536
_TLS_VARIABLES = {
    "server.sslCertFile": "STREAMLIT_SERVER_SSL_CERT_FILE",
    "server.sslKeyFile": "STREAMLIT_SERVER_SSL_KEY_FILE",
}


@cache
def policy() -> Policy:
    return choose_policy(_address(), base_path(), _signed_claims)


def base_path() -> str:
    return f"/{config.get_option('server.baseUrlPath').strip('/')}".rstrip("/")


def app_options() -> dict[str, Any]:
    """The arguments of `st.App`. Bad settings, or a store that cannot be used, stop the server here."""
    chosen, home = policy(), settings().home
    try:
        _held(home)
        Store(home)
    except StoreError as error:
        raise InputError(str(error)) from error
    keep_private(home)
    # An upload may hold patients' rows. Past this size it would go to a temporary file, and 0 means never.
    MultiPartParser.spool_max_size = 0
    http11.MAX_LINE_LENGTH = max(http11.MAX_LINE_LENGTH, _LONGEST_HEADER)
    if isinstance(chosen, Oidc):
        handle_sign_ins(chosen)
    colour = config.get_option("theme.primaryColor") or "#1c2b33"
    return {
        "lifespan": _lifespan,
        "middleware": [
            Middleware(Guard, chosen, base_path(), colour, whole_page, partial(why_unwritable, home))
        ],
        "secrets": {"auth": dict(chosen.auth)} if isinstance(chosen, Oidc) else None,
    }


def configure(host: str, port: int, base: str) -> None:
    config._main_script_path = str(APP_FILE)  # Streamlit reads .streamlit/config.toml from beside it.
    tls = {option: os.environ[name] for option, name in _TLS_VARIABLES.items() if os.environ.get(name)}
    load_config_options({"server.address": host, "server.port": port, "server.baseUrlPath": base, **tls})


def serve(listener: socket.socket, base: str, when_ready: Callable[[str], object]) -> None:
    """As `streamlit run app.py`, but without putting the app's folder on `sys.path`."""
    host, port = listener.getsockname()[:2]
    configure(host, port, base)
    certificate, key = _tls_files()
    app = runpy.run_path(str(APP_FILE))["app"]
    options = uvicorn.Config(
        app,
        lifespan="on",
        ssl_certfile=certificate,
        ssl_keyfile=key,
        log_level="warning",
        proxy_headers=False,
        server_header=False,
        ws="websockets-sansio",
        ws_ping_interval=_PING_SECONDS,
        ws_ping_timeout=_PING_SECONDS,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=_LAST_REQUESTS_SECONDS,
    )
    # uvicorn raises the signal again once it has shut down, which would make a clean stop look like a crash.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    when_ready(_url())
    server = uvicorn.Server(options)
    server.run([listener])
    if not server.started:
        raise SystemExit(1)


def whole_page(request: bytes) -> bytes:
    """For someone not signed in: any run starts at the shell's check, and nothing else is done."""
    message = BackMsg.FromString(request)
    if not message.HasField("rerun_script"):
        return BackMsg(app_heartbeat=True).SerializeToString()
    message.rerun_script.ClearField("fragment_id")
    return message.SerializeToString()


@asynccontextmanager
async def _lifespan(_app: object) -> AsyncIterator[None]:
    ensure_runner()
    try:
        with compiling_in_background(), making_in_background():
            lines = [f"Carebound is at {_url()}", *policy().announcement(), "Press Ctrl+C to stop it."]
            print("", *lines, sep="\n  ", end="\n\n", flush=True)
            yield
    finally:
        stop_runner()


@cache
def _held(home: Path) -> BaseFileLock:
    """Two dashboards would stop each other's runs. The cache keeps the lock for as long as this one lives."""
    return hold(home)


def _tls_files() -> tuple[str | None, str | None]:
    certificate, key = (config.get_option(option) or None for option in _TLS_VARIABLES)
    if key and not certificate:
        raise InputError("server.sslKeyFile is set without server.sslCertFile. Set both, or neither.")
    if certificate:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        except OSError as error:
            raise InputError(
                f"TLS cannot be served with server.sslCertFile {certificate} and server.sslKeyFile "
                f"{key or 'not set'}: {error.strerror}. Give PEM files, with no passphrase."
            ) from None
    return certificate, key


def _address() -> str:
    return config.get_option("server.address") or ""


def _url() -> str:
    host = socket.gethostname() if _address() in _EVERY_ADDRESS else _address()
    scheme = "https" if config.get_option("server.sslCertFile") else "http"
    return (
        f"{scheme}://{f'[{host}]' if ':' in host else host}:{config.get_option('server.port')}{base_path()}/"
    )


def _signed_claims(cookies: dict[str, str]) -> dict[str, Any]:
    """What `st.user` holds, for the routes that run no script."""

    def verified(name: str) -> bytes | None:
        value = cookies.get(name)
        return decode_signed_value(get_cookie_secret(), name, value.encode()) if value else None

    claims = get_cookie_with_chunks(verified, AUTH_COOKIE_NAME)
    return json.loads(claims) if claims else {}
