"""Copies a store under its read lock: python snapshot.py SOURCE TARGET SECONDS

Writers wait for that lock, and readers for them. So it is held by a process of its own, which goes on if the
backup is suspended, and ends after SECONDS whatever it is doing. It imports nothing of ours.
"""

import faulthandler
import sqlite3
import sys
from contextlib import closing


def _copy(source: str, target: str, seconds: float) -> None:
    with (
        closing(sqlite3.connect(source, 60, isolation_level=None, uri=True)) as reading,
        closing(sqlite3.connect(target, uri=True)) as writing,
    ):
        writing.execute("PRAGMA synchronous = OFF")  # The copy is flushed later, without the lock.
        reading.execute("BEGIN")
        reading.execute("PRAGMA user_version").fetchone()
        faulthandler.dump_traceback_later(seconds, exit=True)
        reading.backup(writing)


if __name__ == "__main__":
    try:
        _copy(sys.argv[1], sys.argv[2], float(sys.argv[3]))
    except sqlite3.DatabaseError as error:
        print(error.sqlite_errorcode, error)
        sys.exit(1)
