import pytest

from carebound import InputError
from carebound.settings import settings


def test_the_environment_is_read_on_each_call(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    given = {"HOME": "here", "MODELS": ".", "WORKERS": " 3 ", "CLUSTER": "tls://a-b:1", "RUN_MINUTES": "0.5"}
    for name, value in given.items():
        monkeypatch.setenv(f"CAREBOUND_{name}", value)
    found = settings()
    assert (found.home, found.models) == (tmp_path.resolve() / "here", tmp_path.resolve())
    assert (found.workers, found.cluster, found.run_minutes) == (3, "tls://a-b:1", 0.5)
    monkeypatch.setenv("CAREBOUND_CLUSTER", "")
    assert settings().cluster is None


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("WORKERS", "0"),
        ("WORKERS", "1.5"),
        ("QUEUED_RUNS", "many"),
        ("RUN_MINUTES", "inf"),
        ("RUN_MINUTES", "nan"),
        ("RUN_MEGABYTES", "4 GB"),
        ("CLUSTER", "scheduler"),
        ("MODELS", "no such folder"),
        ("HOME", __file__),
    ],
)
def test_a_bad_value_names_its_variable(monkeypatch, name, value):
    monkeypatch.setenv(f"CAREBOUND_{name}", value)
    with pytest.raises(InputError, match=f"^CAREBOUND_{name}: "):
        settings()
