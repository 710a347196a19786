"""Copies of the store: made while it is in use, and checked before anything is replaced."""

import itertools
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from carebound.store.database import FILE_NAME, RESERVE_BYTES, Damaged, Database, StoreError, unpack
from carebound.store.home import KEY_FILE
from engine.errors import InputError

#: A copy may hold up the store for this long, and a second more for each so many bytes.
_COPY_SECONDS, _BYTES_A_SECOND = 10, 20_000_000


def back_up(home: Path, target: Path) -> int:
    """Copy the store to a new file, and say how many studies it holds."""
    _require_store(home)
    if target.exists():
        raise InputError(
            f"{target} exists already. Give a new name, or a folder for a dated one, "
            "so that no backup is overwritten."
        )
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {target.parent}. Create it, or give another.")
    with _backup(home, target.parent) as copy, _scratch(target.parent) as arriving:
        studies = count_studies(copy)
        shutil.move(copy, arriving)
        _flush(arriving)
        arriving.replace(target)
    return studies


def back_up_to_stream(home: Path, stream: BinaryIO) -> int:
    """As `back_up`, to a pipe."""
    _require_store(home)
    with _backup(home, Path(tempfile.gettempdir())) as copy, copy.open("rb") as file:
        try:
            shutil.copyfileobj(file, stream)
            stream.flush()
        except OSError as error:
            raise StoreError(f"The backup could not be written out: {error.strerror}.") from error
        return count_studies(copy)


@contextmanager
def received(stream: BinaryIO, home: Path) -> Iterator[Path]:
    """A backup that comes through a pipe, as a file."""
    with _scratch(home) as path:
        with (backup := path.with_name("standard input")).open("wb") as file:
            shutil.copyfileobj(stream, file)
        yield backup


@contextmanager
def checked_copy(source: Path, folder: Path) -> Iterator[Path]:
    """A consistent copy, every part of which has been read. It is removed unless the caller moves it."""
    with _scratch(folder) as path:
        copy = Database(path)
        try:
            _snapshot(Database(source), copy)
            copy.verify()
            with copy.read() as connection:
                for (blob,) in connection.execute(
                    "SELECT json FROM specs UNION ALL SELECT json FROM results"
                ):
                    unpack(blob)
            with copy.write() as connection:
                # The processes of running jobs belong to the original, not to whoever restores the copy.
                connection.execute("UPDATE jobs SET process = '' WHERE process != ''")
        except Damaged as error:
            raise Damaged(source) from error
        path.chmod(0o600)
        yield path


def take_key(copy: Path) -> bytes | None:
    """Removes the sign-in key from a copy of a backup, and returns it if there was one."""
    with Database(copy).write() as connection:
        if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'sign_in'").fetchone():
            return None
        (key,) = connection.execute("SELECT key FROM sign_in").fetchone()
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute("DROP TABLE sign_in")
    return key


def put_in_place(copy: Path, home: Path, key: bytes | None) -> list[Path]:
    """Make this copy the store, with its sign-in key. Returns where what they replace is kept."""
    store, key_file, kept = home / FILE_NAME, home / KEY_FILE, stamped(home, "replaced")
    new_key, kept_key = copy.with_name(KEY_FILE), kept.with_suffix(".key")
    with Database(store).plain_errors():
        if key and not (key_file.exists() and key_file.read_bytes() == key):
            new_key.touch(0o600)
            new_key.write_bytes(key)
            _flush(new_key)
        _flush(copy)
        # What an interrupted write left beside the old file goes with it, and never meets the new one.
        for suffix in ("", "-journal", "-wal", "-shm"):
            if (old := store.with_name(store.name + suffix)).exists():
                old.replace(kept.with_name(kept.name + suffix))
        copy.replace(store)
        if new_key.exists():
            if key_file.exists():
                key_file.replace(kept_key)
            new_key.replace(key_file)
    return [path for path in (kept, kept_key) if path.exists()]


def count_studies(path: Path) -> int:
    with Database(path).read() as connection:
        return connection.execute(
            "SELECT count(*) FROM jobs WHERE kind = 'study' AND NOT deleted"
        ).fetchone()[0]


def stamped(folder: Path, word: str) -> Path:
    """A name with the time in it, which no file in the folder has."""
    stem = f"carebound-{word}-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}.sqlite" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())


def _require_store(home: Path) -> None:
    if not (home / FILE_NAME).is_file():
        raise InputError(
            f"There are no stored studies in {home}. Is CAREBOUND_HOME set as for the dashboard?"
        )


@contextmanager
def _backup(home: Path, elsewhere: Path) -> Iterator[Path]:
    """A checked copy with the sign-in key. It is made on the store's own disk, if it fits."""
    store = home / FILE_NAME
    fits = shutil.disk_usage(home).free > 2 * store.stat().st_size + 2 * RESERVE_BYTES
    with checked_copy(store, home if fits and os.access(home, os.W_OK) else elsewhere) as copy:
        if (home / KEY_FILE).exists():
            with Database(copy).write() as connection:
                connection.execute("DROP TABLE IF EXISTS sign_in")
                connection.execute("CREATE TABLE sign_in (key BLOB NOT NULL)")
                connection.execute("INSERT INTO sign_in VALUES (?)", ((home / KEY_FILE).read_bytes(),))
        yield copy


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """A name for a store in a private folder, which is removed afterwards."""
    with (
        Database(folder / FILE_NAME).plain_errors(),
        tempfile.TemporaryDirectory(prefix=".copying-", dir=folder) as scratch,
    ):
        yield Path(scratch) / FILE_NAME


def _snapshot(original: Database, copy: Database) -> None:
    with original.read():  # Refuses what is no store, or too new a one.
        seconds = _COPY_SECONDS + original.path.stat().st_size / _BYTES_A_SECOND
    program = Path(__file__).with_name("snapshot.py")
    command = [sys.executable, "-I", str(program), original.uri("rw"), copy.uri("rwc"), str(seconds)]
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True, check=False)
    if done.returncode and not done.stdout:
        raise StoreError(
            f"Copying {original.path} did not end within {seconds:.0f} seconds, and was given up so that "
            f"the dashboard can go on. Check the disk that holds {copy.path.parent.parent}."
        )
    if done.returncode:
        code, _, message = done.stdout.strip().partition(" ")
        error = sqlite3.DatabaseError(message)
        error.sqlite_errorcode = int(code)
        with Database(copy.path.parent.parent / FILE_NAME).plain_errors():
            raise error


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())
