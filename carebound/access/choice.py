"""Chooses the policy from the environment. A setting that is wrong or incomplete stops the server."""

import importlib.util
import os
import re
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlsplit

from carebound.access.policy import SUBJECT, Local, Oidc, Policy, Proxy, is_loopback
from carebound.access.tokens import Tokens, derive, server_key
from carebound.settings import settings
from carebound.store.database import FILE_NAME, Database
from engine.errors import InputError

_SHORTEST_SECRET = 16
_NEED_A_MODE = ("CAREBOUND_PROXY_SECRET", "CAREBOUND_OIDC_ISSUER")


def choose_policy(
    address: str, base_path: str, read_claims: Callable[[dict[str, str]], Mapping[str, Any]]
) -> Policy:
    """The policy of a server that listens on this address."""
    mode = _text("CAREBOUND_ACCESS").lower()
    listed = map(str.strip, _text("CAREBOUND_ADMINS").split(","))
    admins = frozenset(name if name.startswith(SUBJECT) else name.lower() for name in listed)
    if not mode and (stray := next(filter(_text, _NEED_A_MODE), None)):
        raise InputError(f"{stray} is set, but CAREBOUND_ACCESS is not. Set it to token, oidc or proxy.")
    if not mode and is_loopback(address):
        return Local()
    database = Database(settings().home / FILE_NAME)
    if mode in ("", "token"):
        return _tokens(database)
    if mode == "proxy":
        header = _text("CAREBOUND_PROXY_HEADER") or "X-Forwarded-User"
        if not re.fullmatch(r"[A-Za-z0-9_-]+", header):
            raise InputError(f"CAREBOUND_PROXY_HEADER: {header!r} is not a header's name.")
        _required("CAREBOUND_PROXY_SECRET")
        return Proxy(header, _secret("CAREBOUND_PROXY_SECRET"), admins)
    if mode == "oidc":
        claim = _text("CAREBOUND_OIDC_CLAIM") or "email"
        return Oidc(_auth_settings(base_path), claim, admins, read_claims, database)
    raise InputError(f"CAREBOUND_ACCESS: there is no mode {mode!r}. Use token, oidc or proxy.")


def _tokens(database: Database) -> Tokens:
    key = server_key(settings().home)
    tokens = Tokens(key, database, _secret("CAREBOUND_TOKEN"), _secret("CAREBOUND_ADMIN_TOKEN"))
    if tokens.token(admin=True) == tokens.token(admin=False):
        raise InputError("CAREBOUND_ADMIN_TOKEN must differ from the access token that everyone has.")
    return tokens


def _auth_settings(base_path: str) -> dict[str, str]:
    if not all(map(importlib.util.find_spec, ("authlib", "httpx"))):
        raise InputError('OpenID Connect needs the oidc extra. In a clone, run: pip install ".[oidc]"')
    url, issuer = _address("CAREBOUND_URL"), _address("CAREBOUND_OIDC_ISSUER")
    if urlsplit(url).path != base_path:
        raise InputError(
            f"CAREBOUND_URL: the path of {url} must be the same as --base-path ({base_path or '/'})."
        )
    return {
        "redirect_uri": f"{url}/oauth2callback",
        "server_metadata_url": f"{issuer}/.well-known/openid-configuration",
        "client_id": _required("CAREBOUND_OIDC_CLIENT_ID"),
        "client_secret": _required("CAREBOUND_OIDC_CLIENT_SECRET"),
        "cookie_secret": derive(server_key(settings().home), f"sign-in at {issuer}"),
    }


def _text(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def _required(variable: str) -> str:
    if not _text(variable):
        raise InputError(f"CAREBOUND_ACCESS={_text('CAREBOUND_ACCESS')} needs {variable} to be set too.")
    return _text(variable)


def _address(variable: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", _required(variable)):
        raise InputError(f"{variable}: {_text(variable)!r} is not an address that starts with https://.")
    return _text(variable).rstrip("/")


def _secret(variable: str) -> str:
    if 0 < len(_text(variable)) < _SHORTEST_SECRET:
        raise InputError(
            f"{variable} is too easy to guess. Give at least {_SHORTEST_SECRET} random characters."
        )
    return _text(variable)
