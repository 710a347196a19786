"""The round trip to an OpenID Connect provider, in place of two of Streamlit's own handlers.

Streamlit's hide why a sign-in failed, and put every claim and token in cookies. With a few dozen groups those
outgrow what proxies accept. pyproject.toml holds Streamlit to the release whose parts are used here.
"""

import logging
import re
import ssl
from functools import partial

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from streamlit.auth_util import get_origin_from_redirect_uri
from streamlit.web.server.starlette import starlette_auth_routes as routes

from carebound.access.door import refusal_page
from carebound.access.policy import Oidc

#: The ID token only spares a question on signing out, so it is kept if it fits one cookie.
_LONGEST_TOKEN = 2_500
_LONGEST_REASON = 400

_log = logging.getLogger(__name__)


def handle_sign_ins(policy: Oidc) -> None:
    """Puts our handlers behind Streamlit's routes."""
    vars(routes).update(_auth_login=_leave, _auth_callback=partial(_return, policy))


async def _leave(request: Request, base: str) -> Response:
    provider = routes._parse_provider_token(request.query_params.get("provider"))
    if provider is None:
        return _failure(base, "The link to sign in is out of date.")
    client, address = routes._create_oauth_client(provider)
    try:
        return await client.authorize_redirect(request, address)
    except Exception as error:  # Authlib, httpx and the JSON parser each have their own kinds.
        return _failure(base, _reason(error), 502)


async def _return(policy: Oidc, request: Request, base: str) -> Response:
    query, home = request.query_params, RedirectResponse(_home(base), 302)
    provider = routes._get_provider_by_state(request, query.get("state"))
    if "error" in query:
        # Anyone can make such a link, so its words are shown only if this browser's sign-in is behind it.
        code = query["error"] if re.fullmatch(r"\w{1,60}", query["error"]) else "with an error"
        words = query.get("error_description", "") if provider else ""
        return _failure(base, f"The provider answered {code}: {words}")
    if provider is None:
        # Signing out also ends here, and so does the Back button of someone who is signed in.
        if "code" not in query or policy.visit(request.headers):
            return home
        return _failure(
            base, f"It was begun too long ago, or not at {policy.address}, or this browser refuses cookies."
        )
    try:
        token = await routes._create_oauth_client(provider)[0].authorize_access_token(request)
    except Exception as error:
        return _failure(base, _reason(error), 502)
    if not token.get("userinfo"):
        return _failure(base, "The provider sent no ID token. It must allow the scope openid.", 502)
    claims = {name: value for name, value in token["userinfo"].items() if name in policy.claims_used}
    claims |= {"origin": get_origin_from_redirect_uri(), "is_logged_in": True, "provider": provider}
    hint = {"id_token": token["id_token"]} if len(token["id_token"]) <= _LONGEST_TOKEN else {}
    await routes._set_auth_cookie(home, claims, hint)
    return home


def _reason(error: Exception) -> str:
    import httpx

    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return (
            f"This server does not trust the provider's certificate ({cause.verify_message}). "
            "If your organisation has its own certificate authority, set SSL_CERT_FILE."
        )
    if isinstance(error, httpx.HTTPStatusError):
        return f"The provider answered with status {error.response.status_code}. Check CAREBOUND_OIDC_ISSUER."
    if isinstance(error, httpx.TransportError):
        return f"This server cannot reach the provider ({error or type(error).__name__})."
    if getattr(error, "error", "") in ("invalid_client", "unauthorized_client"):
        return "The provider refused this server's client ID or secret, which may have expired."
    return f"The provider's answer could not be used ({error})."


def _home(base: str) -> str:
    return f"/{base.strip('/')}/".replace("//", "/")


def _failure(base: str, reason: str, status: int = 403) -> Response:
    reason = " ".join(reason.split())[:_LONGEST_REASON].rstrip(":.")
    _log.warning("A sign-in failed. %s.", reason)
    message = f"Signing in failed. {reason}. If it happens again, show this to your administrator."
    return refusal_page(message, status, again=_home(base))
