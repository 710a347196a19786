"""What an administrator relies on: a private folder, one dashboard, backups and the health check."""

import io
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest

from carebound.access.choice import choose_policy
from carebound.cli import main
from carebound.store import Store, StoreError, User, backups
from carebound.store.database import FILE_NAME
from carebound.store.home import KEY_FILE, hold, keep_private, why_unwritable

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and signals")


@pytest.fixture
def study(home):
    return Store().submit("study", {}, User("Ann"), name="Winter")


def tokens():
    return choose_policy("0.0.0.0", "", dict)


@pytest.fixture
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def test_a_new_store_is_private_though_the_sign_in_key_is_made_first(home, usual_umask):
    tokens()
    Store()
    assert [path.stat().st_mode & 0o077 for path in (home, *home.iterdir())] == [0, 0, 0]


def test_an_older_store_is_closed_to_others_and_keeps_its_group(home, study):
    home.chmod(0o755)
    (home / FILE_NAME).chmod(0o644)
    keep_private(home)
    assert [path.stat().st_mode & 0o777 for path in (home, home / FILE_NAME)] == [0o750, 0o640]


def test_a_restore_on_a_new_machine_keeps_tokens_and_owners(study, tmp_path, monkeypatch, capsys):
    def signed_in():
        policy = tokens()
        session = policy.sign_in("Ann", policy.token(False), "the same browser")
        return policy.token(False), policy._signer(False).loads(session)[0]

    before = signed_in()
    assert main(["backup", str(copy := tmp_path / "copy")]) == 0
    monkeypatch.setenv("CAREBOUND_HOME", str(new := tmp_path / "new"))
    assert signed_in() != before
    replaced = (new / KEY_FILE).read_bytes()
    assert main(["restore", str(copy)]) == 0
    assert signed_in() == before
    assert [path.read_bytes() for path in new.glob("*replaced*.key")] == [replaced]
    assert (new / KEY_FILE).read_bytes() not in (new / FILE_NAME).read_bytes()
    assert (new / KEY_FILE).stat().st_mode & 0o077 == 0


def test_a_backup_through_a_pipe_works_every_time_and_leaves_nothing(home, study, monkeypatch, capsysbinary):
    for _ in range(2):
        assert main(["backup", "-"]) == 0
        piped = capsysbinary.readouterr().out
    assert [path.name for path in home.iterdir()] == [FILE_NAME]
    shutil.rmtree(home)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(piped)))
    assert main(["restore", "-"]) == 0
    assert Store().get(study).name == "Winter"


def assert_writable(home):
    with closing(sqlite3.connect(home / FILE_NAME, timeout=0)) as connection:
        connection.execute("BEGIN EXCLUSIVE")


def test_a_backup_to_a_stalled_disk_holds_no_lock(home, study, tmp_path, monkeypatch):
    move, moved = shutil.move, []

    def stalled_move(source, target):
        assert_writable(home)
        moved.append(source)
        move(source, target)

    monkeypatch.setattr(shutil, "move", stalled_move)
    assert main(["backup", str(tmp_path / "copy")]) == 0
    assert moved[0].is_relative_to(home)


def test_a_backup_that_is_suspended_while_copying_lets_go_of_the_store(home, study, tmp_path):
    program = f"""
import os, signal, subprocess
from carebound.cli import main
wait = subprocess.Popen.communicate
def suspended(process, *given, **options):
    print(process.pid, flush=True)
    os.killpg(0, signal.SIGSTOP)
    return wait(process, *given, **options)
subprocess.Popen.communicate = suspended
raise SystemExit(main(["backup", {str(tmp_path / "copy")!r}]))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, process_group=0) as backup:
        try:
            copier = psutil.Process(int(backup.stdout.readline()))
            os.waitpid(backup.pid, os.WUNTRACED)
            deadline = time.monotonic() + 60
            while copier.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)
            assert_writable(home)
        finally:
            os.killpg(backup.pid, signal.SIGCONT)
        backup.stdout.read()
    assert backup.returncode == 0


def test_a_copy_that_takes_too_long_is_given_up(home, study, tmp_path, monkeypatch):
    with closing(sqlite3.connect(home / FILE_NAME)) as connection, connection:
        connection.execute("INSERT INTO journal VALUES (?, 0, zeroblob(60000000))", (study,))
    monkeypatch.setattr(backups, "_COPY_SECONDS", 1e-4)
    monkeypatch.setattr(backups, "_BYTES_A_SECOND", 1e15)
    with pytest.raises(StoreError, match="given up"):
        backups.back_up(home, tmp_path / "copy")
    assert_writable(home)
    assert not (tmp_path / "copy").exists()


def test_a_home_in_use_refuses_a_restore_and_a_second_dashboard(home, study, tmp_path, capsys):
    assert main(["backup", str(copy := tmp_path / "copy")]) == 0
    with hold(home):
        assert main(["restore", str(copy)]) == main(["unlink", "--all"]) == 1
        command = [sys.executable, "-m", "carebound", "--port", "0", "--no-browser"]
        second = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert second.returncode == 2 and "is in use by a dashboard" in second.stderr
    assert "is in use by a dashboard" in capsys.readouterr().err
    assert not list(home.glob("*replaced*"))
    assert main(["restore", str(copy)]) == 0


def test_a_full_disk_is_noticed(home, study, monkeypatch):
    assert why_unwritable(home) == ""
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1 << 20))
    assert "is full" in why_unwritable(home)
