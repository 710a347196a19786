"""Sign-in by a shared token, which needs no accounts."""

import base64
import hmac
import os
import secrets
import time
from dataclasses import dataclass, field
from pathlib import Path

from itsdangerous import BadData, URLSafeSerializer
from starlette.datastructures import Headers

from carebound.access.policy import Policy, Visit, cookies, same
from carebound.store import StoreError, User
from carebound.store.database import Database
from carebound.store.home import KEY_FILE
from carebound.store.spellings import first_spelling
from engine.errors import InputError

SESSION_COOKIE = "carebound_session"
SESSION_SECONDS = 7 * 24 * 3600
LONGEST_NAME = 40

_KEY_BYTES = 32
_TAG_LENGTH = 6


@dataclass(frozen=True)
class Tokens(Policy):
    """Everyone shares a token, so a typed name proves nothing. An owner is a name in one browser."""

    key: bytes
    database: Database
    #: The administrator's own choices, or empty for tokens made from the key.
    chosen: str = ""
    chosen_for_admin: str = ""
    #: The owner for each spelling that has been seen.
    _owners: dict[str, str] = field(default_factory=dict)
    refusal = "Sign in with the access token from your administrator."

    def token(self, admin: bool) -> str:
        if chosen := self.chosen_for_admin if admin else self.chosen:
            return chosen
        letters = derive(self.key, "administrator token" if admin else "access token")
        return "-".join(letters[start : start + 5] for start in range(0, 20, 5))

    def sign_in(self, name: str, token: str, browser: str) -> str:
        """The value of the session cookie."""
        name = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())
        if not 0 < len(name) <= LONGEST_NAME:
            raise InputError(f"Give your name, in at most {LONGEST_NAME} letters.")
        for admin in (False, True):
            if same(token.strip(), self.token(admin)):
                owner = f"{name} #{derive(self.key, f'browser {browser}')[:_TAG_LENGTH]}"
                return self._signer(admin).dumps([owner, time.time() + SESSION_SECONDS])
        raise InputError("That is not the access token. Check it, or ask your administrator for it.")

    def recognise(self, headers: Headers) -> Visit | None:
        for admin in (False, True):
            try:
                typed, ends = self._signer(admin).loads(cookies(headers).get(SESSION_COOKIE, ""))
            except BadData:
                continue
            return Visit(User(self._owner(typed), admin), ends)
        return None

    def _owner(self, typed: str) -> str:
        """Every request asks, so the store is consulted only for a new spelling."""
        if typed not in self._owners:
            try:
                self._owners[typed] = first_spelling(self.database, typed)
            except StoreError:  # A full disk must not keep people from reading.
                return typed
        return self._owners[typed]

    def announcement(self) -> list[str]:
        return [
            f"Access token:        {'set by CAREBOUND_TOKEN' if self.chosen else self.token(False)}",
            "Administrator token: "
            + ("set by CAREBOUND_ADMIN_TOKEN" if self.chosen_for_admin else self.token(True)),
        ]

    def _signer(self, admin: bool) -> URLSafeSerializer:
        # With the token in the key, changing it signs out everyone who used it.
        return URLSafeSerializer(derive(self.key, f"session {admin} {self.token(admin)}"))


def derive(key: bytes, purpose: str) -> str:
    digest = hmac.digest(key, purpose.encode(errors="replace"), "sha256")
    return base64.b32encode(digest).decode().lower().rstrip("=")


def server_key(home: Path) -> bytes:
    """Made at the first start and kept, so that a restart changes no token and signs nobody out."""
    path = home / KEY_FILE
    try:
        if not path.exists() or not path.stat().st_size:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            with open(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(secrets.token_hex(_KEY_BYTES))
        key = path.read_bytes().strip()
    except OSError as error:
        raise InputError(
            f"The sign-in key {path} cannot be kept: {error.strerror}. Check CAREBOUND_HOME."
        ) from error
    if len(key) < 2 * _KEY_BYTES:
        raise InputError(f"{path} is damaged. Delete it, and new tokens are made at the next start.")
    return key
