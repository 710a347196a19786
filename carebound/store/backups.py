"""Copies of the store: made while it is in use, and checked before anything is replaced."""

import itertools
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from carebound.store.database import FILE_NAME, Damaged, Database, unpack
from engine.errors import InputError


def back_up(home: Path, target: Path) -> int:
    """Copy the store to a new file, and say how many studies it holds."""
    if not (home / FILE_NAME).is_file():
        raise InputError(
            f"There are no stored studies in {home}. Is CAREBOUND_HOME set as for the dashboard?"
        )
    if target.exists():
        raise InputError(f"{target} exists already. Give a new name, so that no backup is overwritten.")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {target.parent}. Create it, or give another.")
    with checked_copy(home / FILE_NAME, target.parent) as copy:
        studies = count_studies(copy)
        copy.replace(target)
    return studies


@contextmanager
def checked_copy(source: Path, folder: Path) -> Iterator[Path]:
    """A consistent copy, every part of which has been read. It is removed unless the caller moves it."""
    original, stand_in = Database(source), Database(folder / FILE_NAME)
    with stand_in.plain_errors(), tempfile.TemporaryDirectory(prefix=".copying-", dir=folder) as scratch:
        copy = Database(Path(scratch) / FILE_NAME)
        try:
            with original.read() as reading, stand_in.plain_errors(), closing(copy.connect("rwc")) as writing:
                reading.backup(writing)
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
        copy.path.chmod(0o600)
        yield copy.path


def put_in_place(copy: Path, home: Path) -> Path | None:
    """Make this copy the store. The one that it replaces is kept, and its new path is returned."""
    store, kept = home / FILE_NAME, stamped(home, "replaced")
    with Database(store).plain_errors():
        # What an interrupted write left beside the old file goes with it, and never meets the new one.
        for suffix in ("", "-journal", "-wal", "-shm"):
            if (old := store.with_name(store.name + suffix)).exists():
                old.replace(kept.with_name(kept.name + suffix))
        copy.replace(store)
    return kept if kept.exists() else None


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
