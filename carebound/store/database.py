"""The SQLite file: its format, its transactions, and its faults in plain words."""

import shutil
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path

FILE_NAME = "carebound.sqlite"
#: It rises when older stores must be converted to be read: see docs/operations.md.
FORMAT = 1

_APPLICATION = int.from_bytes(b"CBnd")
_BUSY_SECONDS = 60
RESERVE_BYTES = 1 << 20
_SCHEMA = (
    """CREATE TABLE jobs (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        scenario TEXT NOT NULL,
        name TEXT NOT NULL,
        notes TEXT NOT NULL DEFAULT '',
        owner TEXT NOT NULL,
        parent TEXT REFERENCES jobs (id) ON DELETE CASCADE,
        state TEXT NOT NULL DEFAULT 'queued',
        progress REAL NOT NULL DEFAULT 0,
        message TEXT NOT NULL DEFAULT '',
        error TEXT NOT NULL DEFAULT '',
        created REAL NOT NULL,
        seconds REAL NOT NULL DEFAULT 0,
        deleted INTEGER NOT NULL DEFAULT 0,
        revision INTEGER NOT NULL DEFAULT 0,
        queued REAL NOT NULL,                   -- when it last joined the queue
        limit_from REAL NOT NULL DEFAULT 0,     -- its seconds when it was last continued
        turn INTEGER NOT NULL DEFAULT 0,        -- how often it has been started
        yields INTEGER NOT NULL DEFAULT 0,      -- how often it has made way for another
        crashes INTEGER NOT NULL DEFAULT 0,     -- deaths of its process since it last saved new work
        process TEXT NOT NULL DEFAULT '',       -- the process of this turn
        warm_up REAL,                           -- seconds that this turn took to save new work
        code TEXT NOT NULL DEFAULT '',          -- the code that wrote its journal
        step INTEGER NOT NULL DEFAULT 0,        -- the furthest update that it has reached
        result_step INTEGER NOT NULL DEFAULT 0  -- the update that gave its result
    )""",
    "CREATE INDEX jobs_by_kind ON jobs (kind, deleted)",
    "CREATE INDEX jobs_by_state ON jobs (state)",
    "CREATE INDEX jobs_by_parent ON jobs (parent)",
    "CREATE TABLE specs (job TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE, json BLOB NOT NULL)",
    "CREATE TABLE results (job TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE, json BLOB NOT NULL)",
    """CREATE TABLE journal (
        job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
        page INTEGER NOT NULL,
        entries BLOB NOT NULL,
        PRIMARY KEY (job, page)
    )""",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)


class StoreError(RuntimeError):
    """The store cannot be read or written. The message says why, and the file is as it was."""


class Damaged(StoreError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is damaged, or is not a Carebound store. It has been left untouched. "
            "An administrator can bring back a backup with: carebound restore FILE"
        )


class Database:
    """Each transaction has its own connection, so any thread or process may use one at any time.

    The rollback journal is used, as write-ahead logging needs a local disk.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._reserve = path.with_name("reserve")

    def read(self) -> AbstractContextManager[sqlite3.Connection]:
        return self._transaction("BEGIN")

    def write(self) -> AbstractContextManager[sqlite3.Connection]:
        return self._transaction("BEGIN IMMEDIATE")

    def make_folder(self) -> None:
        with self.plain_errors():
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)

    def create_if_missing(self) -> None:
        self.make_folder()
        with self.plain_errors(), suppress(FileExistsError):
            self.path.touch(0o600, exist_ok=False)  # SQLite would let everyone read it.
        with self.plain_errors(), closing(self.connect("rwc")) as connection, connection:
            if _is_blank(connection):
                connection.execute("PRAGMA auto_vacuum = FULL")  # Purging gives the space back.
                connection.execute("BEGIN IMMEDIATE")
                if _is_blank(connection):  # Another process may have got there first.
                    for statement in _SCHEMA:
                        connection.execute(statement)

    def verify(self) -> None:
        """Read every page of the file, and refuse it if its structure is broken."""
        with self.read() as connection:
            if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise Damaged(self.path)

    def keep_reserve(self) -> None:
        """Set aside a little of the disk. It is freed when the disk fills, so that this can be recorded."""
        with suppress(OSError):
            if not self._reserve.exists() and shutil.disk_usage(self.path.parent).free > 2 * RESERVE_BYTES:
                self._reserve.write_bytes(bytes(RESERVE_BYTES))

    def uri(self, mode: str) -> str:
        """The file's address for SQLite, which refuses Path.as_uri's form for a Windows network share."""
        name = str(self.path).replace("%", "%25").replace("?", "%3F").replace("#", "%23")
        return f"file:{name}?mode={mode}"

    def connect(self, mode: str = "rw") -> sqlite3.Connection:
        connection = sqlite3.connect(self.uri(mode), _BUSY_SECONDS, isolation_level=None, uri=True)
        connection.row_factory = sqlite3.Row
        return connection

    @contextmanager
    def plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.ProgrammingError, sqlite3.IntegrityError):
            raise
        except (sqlite3.DatabaseError, zlib.error, UnicodeDecodeError) as error:
            raise self._explain(error) from error
        except OSError as error:
            raise self._unusable(error.strerror) from error

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        with self.plain_errors(), closing(self.connect()) as connection, connection:
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA secure_delete = ON")  # Or a study removed for good leaves fragments.
            connection.execute(begin)
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION or version < 1:
                raise Damaged(self.path)
            if version > FORMAT:
                raise StoreError(
                    f"{self.path} was written by a newer version of Carebound (format {version}, where this "
                    f"one reads up to {FORMAT}). It has been left untouched. Upgrade Carebound to open it."
                )
            yield connection

    def _explain(self, error: Exception) -> StoreError:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_FSYNC):
            with suppress(OSError):
                self._reserve.unlink()
            return StoreError(
                f"The disk that holds {self.path.parent} is full, or refuses to be written. "
                "Everything saved before is safe. Free some space, then try again."
            )
        if code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            return Damaged(self.path)
        if code & 0xFF == sqlite3.SQLITE_BUSY:
            return StoreError(f"{self.path} is being held by another program. Try again in a moment.")
        return self._unusable(error)

    def _unusable(self, cause: object) -> StoreError:
        return StoreError(
            f"{self.path} cannot be used ({cause}). Check that its folder can be written and has free space."
        )


def _is_blank(connection: sqlite3.Connection) -> bool:
    questions = ("SELECT count(*) FROM sqlite_master", "PRAGMA application_id", "PRAGMA user_version")
    return not any(connection.execute(question).fetchone()[0] for question in questions)


def pack(text: str) -> bytes:
    return zlib.compress(text.encode(errors="replace"), 3)


def unpack(blob: bytes) -> str:
    return zlib.decompress(blob).decode()
