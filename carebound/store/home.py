"""The data folder as a whole: who may read it, who is using it, and whether it can still be written."""

import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from carebound.store.database import FILE_NAME, RESERVE_BYTES, Database, StoreError

#: Signs sign-ins, and in token mode tells one owner from another.
KEY_FILE = "access.key"


def hold(home: Path) -> BaseFileLock:
    """Takes the folder for one dashboard, or one restore. The system frees it however the process ends."""
    database = Database(home / FILE_NAME)
    database.make_folder()
    lock = FileLock(home / "dashboard.lock", thread_local=False)
    with database.plain_errors():
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise StoreError(
                f"{home} is in use by a dashboard, or by a restore. Stop that first, "
                "or set CAREBOUND_HOME to another folder."
            ) from None
    return lock


def keep_private(home: Path) -> None:
    """Closes the folder to other users. What an administrator has granted to its group stays."""
    with suppress(OSError):
        for path in (home, *home.glob("carebound*.sqlite*"), *home.glob("runner.log")):
            # A shared folder, such as /tmp, is not ours to close.
            if (mode := path.stat().st_mode) & stat.S_IRWXO and not mode & stat.S_ISVTX:
                with suppress(OSError):
                    path.chmod(stat.S_IMODE(mode) & ~stat.S_IRWXO)


def why_unwritable(home: Path) -> str:
    """Why the store could not grow. Empty if it could."""
    try:
        # A full disk frees the reserve, so that much room proves nothing.
        if shutil.disk_usage(home).free < 2 * RESERVE_BYTES:
            return "The disk that holds the studies is full."
        size = (home / FILE_NAME).stat().st_size
        with tempfile.TemporaryFile(dir=home, buffering=0) as probe:
            if os.name == "posix":  # A hole costs nothing there, and meets any limit on a file's size.
                probe.seek(size)
            probe.write(b"\0")
    except OSError as error:
        return f"Studies cannot be saved: {error.strerror}."
    return ""
