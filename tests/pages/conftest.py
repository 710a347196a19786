import sys

import pytest

from carebound.store import User


@pytest.fixture(autouse=True)
def signed_in(monkeypatch):
    """The pages run without a server: nothing is queued for a runner, and `signed_in[0]` is the user."""
    user = [User("Planner", False)]
    monkeypatch.setattr("pages.widgets.gate._user", lambda: user[0])
    for module in ("run_bar", "runs"):
        monkeypatch.setattr(f"pages.widgets.{module}.ensure_runner", lambda **_: None)
    monkeypatch.setattr("carebound.runner.ensure_runner", lambda **_: None)
    # Streamlit leaves a page in its place, which later tests' worker processes would then import.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    return user
