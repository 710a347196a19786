from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no clock: the first call of a kernel compiles it.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test touches the user's own studies."""
    monkeypatch.setenv("CAREBOUND_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def ward_study():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data" / "ward-study"
    if not folder.is_dir():
        pytest.skip("the ward study's replications are not in ../shared/data/ward-study")
    return folder
