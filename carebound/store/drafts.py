"""Each person's unfinished form for each scenario. Nobody else can read it, an administrator included."""

import secrets
import sqlite3
from pathlib import Path
from typing import NamedTuple

from carebound.settings import settings
from carebound.store.database import FILE_NAME, Database, pack, unpack
from carebound.store.records import User
from carebound.store.store import Store

# Made when first needed, so that a store without it opens unchanged.
_TABLE = """CREATE TABLE IF NOT EXISTS drafts (
    owner TEXT NOT NULL,
    scenario TEXT NOT NULL,
    stamp TEXT NOT NULL,
    json BLOB NOT NULL,
    PRIMARY KEY (owner, scenario)
)"""


class Saved(NamedTuple):
    #: New with every save.
    stamp: str
    json: str


class Drafts:
    """Any method, the constructor included, may raise `StoreError`."""

    def __init__(self, user: User, home: Path | None = None) -> None:
        Store(home)  # It makes the file, or checks it.
        self._database, self._owner = Database((home or settings().home) / FILE_NAME), user.name

    def newer(self, scenario: str, than: str = "") -> Saved | None:
        """The saved draft, unless there is none or it has this stamp."""
        with self._database.read() as connection:
            if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'drafts'").fetchone():
                return None
            row = connection.execute(
                "SELECT stamp, json FROM drafts WHERE owner = ? AND scenario = ? AND stamp != ?",
                (self._owner, scenario, than),
            ).fetchone()
            return Saved(row["stamp"], unpack(row["json"])) if row else None

    def save(self, scenario: str, json: str) -> str:
        """Returns the new stamp."""
        stamp = secrets.token_hex(8)
        with self._database.write() as connection:
            connection.execute(_TABLE)
            connection.execute(
                "INSERT OR REPLACE INTO drafts VALUES (?, ?, ?, ?)",
                (self._owner, scenario, stamp, pack(json)),
            )
        return stamp


def hand_over_drafts(connection: sqlite3.Connection, owner: str, new_name: str) -> None:
    """For an owner whose name changes. Drafts left under the new name were another person's."""
    connection.execute(_TABLE)
    connection.execute("DELETE FROM drafts WHERE owner = ?", (new_name,))
    connection.execute("UPDATE drafts SET owner = ? WHERE owner = ?", (new_name, owner))
