"""The ways of recognising a person. docs/access.md describes each."""

import hmac
import ipaddress
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.requests import cookie_parser

from carebound.store import StoreError, User
from carebound.store.database import Database
from carebound.store.people import Account, owner_of

PROXY_SECRET_HEADER = "X-Carebound-Secret"
#: Marks an administrator who is given by their subject, which nobody else can come to have.
SUBJECT = "sub:"
#: Microsoft Entra sends no email address for an account without a mailbox.
_SECOND_NAME = "preferred_username"


@dataclass(frozen=True)
class Visit:
    user: User
    #: When the sign-in ends, in seconds since 1970.
    ends: float = float("inf")

    @property
    def over(self) -> bool:
        return time.time() >= self.ends


class Policy(ABC):
    #: Shown to someone who is not recognised.
    refusal: str

    @abstractmethod
    def recognise(self, headers: Headers) -> Visit | None: ...

    @abstractmethod
    def announcement(self) -> list[str]:
        """Lines for the administrator, printed at start."""

    def visit(self, headers: Headers) -> Visit | None:
        found = self.recognise(headers)
        return None if found is None or found.over else found


class Local(Policy):
    """No sign-in, for the one person at this computer."""

    refusal = (
        "This Carebound has no sign-in, so it answers only its own computer. "
        "To share it, the administrator sets CAREBOUND_ACCESS and starts it again."
    )

    def recognise(self, headers: Headers) -> Visit | None:
        # A proxy in front, or a web page that points its own name at 127.0.0.1, brings in strangers.
        hosts = [_hostname(host) for host in headers.getlist("host") + headers.getlist("x-forwarded-host")]
        callers = [*headers.getlist("x-forwarded-for"), *headers.getlist("x-real-ip")]
        if "forwarded" in headers or not all(map(is_loopback, hosts + callers)):
            return None
        return Visit(User("Local user", admin=True))

    def announcement(self) -> list[str]:
        return ["Only this computer can open it, so there is no sign-in."]


@dataclass(frozen=True)
class Proxy(Policy):
    """A proxy has signed the person in. Its secret shows that the request really came through it."""

    header: str
    secret: str
    admins: frozenset[str]
    refusal = "Open Carebound through your organisation's usual address, which signs you in."

    def recognise(self, headers: Headers) -> Visit | None:
        names = headers.getlist(self.header)
        # Two names mean that the proxy added its own to one that the browser sent.
        if (
            len(names) != 1
            or not names[0].strip()
            or not same(headers.get(PROXY_SECRET_HEADER, ""), self.secret)
        ):
            return None
        try:
            name = names[0].encode("latin-1").decode()
        except UnicodeError:
            name = names[0]
        return Visit(_user(name, self.admins))

    def announcement(self) -> list[str]:
        return [f"People are signed in by your proxy, which names them in the {self.header} header."]


@dataclass(frozen=True)
class Oidc(Policy):
    """An OpenID Connect provider has signed the person in, through `st.login`."""

    #: Streamlit's [auth] settings.
    auth: Mapping[str, str]
    claim: str
    admins: frozenset[str]
    #: The claims in Streamlit's signed cookie, or none.
    read_claims: Callable[[dict[str, str]], Mapping[str, Any]]
    database: Database
    #: For each issuer and subject: the name in their latest sign-in, when that ends, and their owner.
    _known: dict[tuple[str, str], tuple[str, float, str]] = field(default_factory=dict)
    refusal = "Sign in with your organisation's account."

    @property
    def address(self) -> str:
        """Where people open the dashboard."""
        return self.auth["redirect_uri"].removesuffix("oauth2callback")

    @property
    def claims_used(self) -> set[str]:
        """The only claims worth keeping in a cookie."""
        return {"iss", "sub", "aud", "exp", "email_verified", _SECOND_NAME, self.claim}

    def recognise(self, headers: Headers) -> Visit | None:
        claims = self.read_claims(cookies(headers))
        if not claims or self.objection(claims):
            return None
        vouched = _text(claims, self.claim)
        name = (vouched or _text(claims, _SECOND_NAME)).lower()
        account = Account(_text(claims, "iss"), _text(claims, "sub") or name, name, bool(vouched))
        owner = self._owner(account, claims["exp"])
        # Only the account that holds a name has the rights that go with it.
        by_name = owner == name and owner in self.admins and not owner.startswith(SUBJECT)
        # Streamlit keeps its cookie for 30 days, whatever the provider allowed.
        return Visit(User(owner, by_name or SUBJECT + account.subject in self.admins), claims["exp"])

    def _owner(self, account: Account, ends: float) -> str:
        """Every request asks, so the store is consulted only for a new account or a new name."""
        identity = account.issuer, account.subject
        name, latest, owner = self._known.get(identity, ("", 0.0, ""))
        if name != account.name and ends > latest:
            try:
                owner = owner_of(self.database, account)
            except StoreError:  # A full disk must not keep people from reading.
                return owner or account.tagged_name
            self._known[identity] = account.name, ends, owner
        return owner

    def objection(self, claims: Mapping[str, Any]) -> str:
        """Why these claims, though genuine, admit nobody. Empty if they are good."""
        audience = claims.get("aud")
        ours = self.auth["client_id"] in (audience if isinstance(audience, list) else [audience])
        if not ours or not isinstance(claims.get("exp"), int | float) or claims["exp"] <= time.time():
            return "Your sign-in has ended. Your studies are kept."
        if not _text(claims, self.claim) and not _text(claims, _SECOND_NAME):
            return f"Your account did not give its {self.claim}. Ask the administrator to check the sign-in."
        if self.claim == "email" and claims.get("email_verified") in (False, "false"):
            return (
                "Your account's email address has not been verified. Verify it, then sign in again. "
                "In Keycloak, the administrator can turn on Trust Email for your directory."
            )
        return ""

    def announcement(self) -> list[str]:
        return [f"People sign in with OpenID Connect. Its redirect address is {self.auth['redirect_uri']}"]


def cookies(headers: Headers) -> dict[str, str]:
    return cookie_parser("; ".join(headers.getlist("cookie")))


def same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host.strip()).is_loopback
    except ValueError:
        return False


def _hostname(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _text(claims: Mapping[str, Any], name: str) -> str:
    value = claims.get(name)
    return value.encode(errors="replace").decode().strip() if isinstance(value, str) else ""


def _user(name: str, admins: frozenset[str]) -> User:
    name = name.strip().lower()
    return User(name, admin=name in admins)
