"""Who is using this page. The server's guard has checked the request; this checks again, on every run."""

from html import escape
from typing import NoReturn

import streamlit as st
from starlette.datastructures import Headers

from carebound.access.guard import SIGN_OUT
from carebound.access.policy import Local, Oidc, cookies
from carebound.access.tokens import Tokens
from carebound.server import base_path, policy
from carebound.store import User


def admit() -> User:
    """For the shell to call first. A stranger gets the sign-in, and the run stops there."""
    return _user() or _ask_to_sign_in()


def current_user() -> User:
    """For pages, fragments and callbacks. Stops the run if the sign-in has ended."""
    return _user() or st.stop()


def show_account() -> None:
    """Who is signed in, and a way out, for the foot of every page. Draws nothing without a sign-in."""
    if isinstance(policy(), Local):
        return
    user = current_user()
    way_out = f'<br><a href="{escape(base_path() + SIGN_OUT)}">Sign out</a>' * isinstance(policy(), Tokens)
    role = " (administrator)" if user.admin else ""
    st.html(f"<small>Signed in as {escape(user.name)}{role}{way_out}</small>")
    if isinstance(policy(), Oidc):
        st.button("Sign out", on_click=st.logout, type="tertiary")


def _headers() -> Headers:
    given = st.context.headers
    pairs = [(name.lower(), value) for name in given for value in given.get_all(name)]
    return Headers(raw=[(name.encode("latin-1"), value.encode("latin-1")) for name, value in pairs])


def _user() -> User | None:
    visit = policy().visit(_headers())
    return visit.user if visit else None


def _ask_to_sign_in() -> NoReturn:
    chosen = policy()
    with st.container(horizontal_alignment="center"), st.container(border=True, width=450):
        st.title("Carebound", anchor=False)
        st.write(chosen.refusal)
        if isinstance(chosen, Oidc):
            if claims := chosen.read_claims(cookies(_headers())):
                st.warning(chosen.objection(claims))
            st.button("Sign in", on_click=st.login, type="primary", width="stretch")
        else:
            st.write("Reload the page to do so.")
    st.stop()
