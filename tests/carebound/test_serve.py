"""Refusals at the start, and compiling ahead. Running servers are tested in test_packaging.py."""

import socket
import ssl
import subprocess
import sys

import httpx
import psutil
import pytest

from carebound import compiling
from carebound.cli import main
from carebound.store.database import FILE_NAME
from models.registry import shipped_names
from tests.browser.driving import ROOT, self_signed, serving


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--port", "70000"], "out of range"), (["--base-path", "a b"], "like /carebound")],
)
def test_a_bad_option_is_named(arguments, words, capsys):
    assert main(arguments) == 2
    assert words in capsys.readouterr().err


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["--port", str(port)]) == 2
    assert f"Port {port} is in use" in capsys.readouterr().err


def test_a_damaged_store_stops_the_server_and_is_left_alone(home):
    home.mkdir()
    (store := home / FILE_NAME).write_bytes(damaged := b"not a database" * 100)
    command = [sys.executable, "-m", "carebound", "--port", "0"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and FILE_NAME in done.stderr and "Traceback" not in done.stderr
    assert store.read_bytes() == damaged


def test_a_certificate_is_served_and_the_health_check_sees_a_store_that_cannot_grow(home, tmp_path):
    certificate, key = map(str, self_signed(tmp_path))
    files = {"STREAMLIT_SERVER_SSL_CERT_FILE": certificate, "STREAMLIT_SERVER_SSL_KEY_FILE": key}
    trusting = ssl.create_default_context(cafile=certificate)
    with (
        serving(home, **files) as server,
        httpx.Client(verify=trusting, trust_env=False, timeout=60) as client,
    ):
        assert client.get(f"{server.url}/_stcore/health").text == "ok"
        assert "Carebound is at https://" in server.log.read_text()
        assert main(["restore", str(home / FILE_NAME)]) == 1
        if hasattr(psutil, "RLIMIT_FSIZE"):
            size = (home / FILE_NAME).stat().st_size
            psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_FSIZE, (size, size))
            assert client.get(f"{server.url}/_stcore/health").status_code == 503


def test_a_start_compiles_in_the_background_only_until_that_has_been_done(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compiling, "_receipt", lambda: tmp_path / "receipt")

    def children():
        before = set(psutil.Process().children())
        with compiling.compiling_in_background():
            started = set(psutil.Process().children()) - before
        assert not any(child.is_running() for child in started)
        return len(started)

    assert children() == 1
    assert main(["--compile"]) == 0
    assert capsys.readouterr().out.count("Compiled: ") == len(shipped_names())
    assert children() == 0
