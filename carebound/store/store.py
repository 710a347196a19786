"""The store as pages and commands use it."""

import json
import secrets
import sqlite3
import time
from pathlib import Path
from typing import Any

from carebound.jobs import KINDS
from carebound.settings import settings
from carebound.store.database import FILE_NAME, Database, pack, unpack
from carebound.store.queue import tickets, waiting_order
from carebound.store.records import ACTIVE, NotAllowed, Record, User, record_of
from engine.errors import InputError

MOST_NAME = 200
MOST_NOTES = 20_000

#: No vowels and no look-alikes, so that a link spells nothing and can be read aloud.
_ID_LETTERS = "23456789bcdfghjkmnpqrstvwxz"
_FILTER = """kind = :kind AND deleted = :deleted
    AND (:parent IS NULL OR parent = :parent) AND (:owner IS NULL OR owner = :owner)
    AND (:search = '' OR matches(:search, name, notes, scenario, owner))"""
_STOP = f"""UPDATE jobs SET state = CASE state WHEN 'queued' THEN 'stopped' ELSE 'stopping' END
    WHERE state IN {ACTIVE}"""

_verified: set[Path] = set()


class Store:
    """Any method, the constructor included, may raise `StoreError`."""

    def __init__(self, home: Path | None = None) -> None:
        self._database = Database((home or settings().home) / FILE_NAME)
        # Reading the whole file is slow, so each process does it once, before its first write.
        if self._database.path not in _verified or not self._database.path.exists():
            self._database.create_if_missing()
            self._database.verify()
            _verified.add(self._database.path)

    def submit(
        self,
        kind: str,
        spec: dict[str, Any],
        user: User,
        *,
        name: str,
        scenario: str = "",
        parent: str | None = None,
        after: str | None = None,
    ) -> str:
        """Queue a job and return its id. A name that is too long is cut short.

        It starts with a copy of the journal of the job that it comes `after`.
        """
        if kind not in KINDS:
            raise InputError(f"kind: {kind!r} is not one of {', '.join(KINDS)}.")
        with self._database.write() as connection:
            if parent is not None:
                _check_not_deleted(_existing(connection, parent))
            _check_room(connection, user.name)
            id = _insert(connection, kind, spec, user, name, scenario, parent)
            if after is not None:
                _existing(connection, after)
                connection.execute(
                    "INSERT INTO journal SELECT ?, page, entries FROM journal WHERE job = ?", (id, after)
                )
                connection.execute(
                    "UPDATE jobs SET code = (SELECT code FROM jobs WHERE id = ?) WHERE id = ?", (after, id)
                )
        return id

    def keep(
        self, kind: str, spec: dict[str, Any], result: str, user: User, *, name: str, scenario: str
    ) -> str:
        """Add a job that was finished elsewhere, and return its id."""
        with self._database.write() as connection:
            id = _insert(connection, kind, spec, user, name, scenario, None)
            connection.execute("INSERT INTO results VALUES (?, ?)", (id, pack(result)))
            connection.execute(
                "UPDATE jobs SET state = 'finished', progress = 1, revision = 1 WHERE id = ?", (id,)
            )
        return id

    def get(self, id: str) -> Record | None:
        with self._database.read() as connection:
            return _find(connection, id)

    def spec(self, id: str) -> dict[str, Any]:
        with self._database.read() as connection:
            _existing(connection, id)
            return read_spec(connection, id)

    def result(self, id: str) -> str | None:
        with self._database.read() as connection:
            row = connection.execute("SELECT json FROM results WHERE job = ?", (_storable(id),)).fetchone()
        with self._database.plain_errors():
            return unpack(row[0]) if row else None

    def records(
        self,
        *,
        kind: str,
        parent: str | None = None,
        deleted: bool = False,
        search: str = "",
        owner: str | None = None,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[Record]:
        """Newest first. Every word of `search` must be in the name, notes, scenario or owner."""
        page = f"ORDER BY number DESC LIMIT {-1 if limit is None else int(limit)} OFFSET {int(offset)}"
        return [record_of(row) for row in self._select("*", page, kind, parent, deleted, search, owner)]

    def count(
        self,
        *,
        kind: str,
        parent: str | None = None,
        deleted: bool = False,
        search: str = "",
        owner: str | None = None,
    ) -> int:
        return self._select("count(*)", "", kind, parent, deleted, search, owner)[0][0]

    def position(self, id: str) -> int | None:
        """A waiting job's place in the queue: 1 is next to start."""
        with self._database.read() as connection:
            order = [ticket.id for ticket in waiting_order(tickets(connection))]
        return order.index(id) + 1 if id in order else None

    def stop(self, id: str, user: User) -> None:
        with self._database.write() as connection:
            _owned(connection, id, user, "stop")
            connection.execute(f"{_STOP} AND id = ?", (id,))

    def resume(self, id: str, user: User) -> None:
        """Queue a stopped or failed job again. In any other state nothing happens, as on a second click."""
        with self._database.write() as connection:
            record = _owned(connection, id, user, "continue")
            _check_not_deleted(record)
            if record.state in ("stopped", "failed"):
                _check_room(connection, record.owner)
                connection.execute(
                    "UPDATE jobs SET state = 'queued', error = '', crashes = 0, limit_from = seconds, "
                    "queued = ? WHERE id = ?",
                    (time.time(), id),
                )

    def edit(self, id: str, user: User, *, name: str | None = None, notes: str | None = None) -> None:
        with self._database.write() as connection:
            record = _owned(connection, id, user, "change")
            name = record.name if name is None else _storable(name).strip()
            notes = record.notes if notes is None else _storable(notes)
            if not 0 < len(name) <= MOST_NAME:
                raise InputError(f"Name: give a name of 1 to {MOST_NAME} characters.")
            if len(notes) > MOST_NOTES:
                raise InputError(
                    f"Notes: there are {len(notes):,} characters. Shorten them to {MOST_NOTES:,}."
                )
            connection.execute("UPDATE jobs SET name = ?, notes = ? WHERE id = ?", (name, notes, id))

    def delete(self, id: str, user: User) -> None:
        """Hide a job, and stop it and its children. `undelete` is the way back."""
        with self._database.write() as connection:
            _owned(connection, id, user, "delete")
            connection.execute(f"{_STOP} AND ? IN (id, parent)", (id,))
            connection.execute("UPDATE jobs SET deleted = 1 WHERE id = ?", (id,))

    def undelete(self, id: str, user: User) -> None:
        with self._database.write() as connection:
            _owned(connection, id, user, "bring back")
            connection.execute("UPDATE jobs SET deleted = 0 WHERE id = ?", (id,))

    def purge(self, id: str, user: User) -> None:
        """Remove a deleted job and its children for good."""
        with self._database.write() as connection:
            if not _owned(connection, id, user, "remove").deleted:
                raise InputError("Only a deleted study can be removed for good. Delete it first.")
            connection.execute("DELETE FROM jobs WHERE id = ?", (id,))

    def _select(
        self,
        what: str,
        page: str,
        kind: str,
        parent: str | None,
        deleted: bool,
        search: str,
        owner: str | None,
    ) -> list[sqlite3.Row]:
        values = {
            "kind": kind,
            "parent": parent,
            "deleted": deleted,
            "search": _storable(search),
            "owner": owner,
        }
        with self._database.read() as connection:
            connection.create_function("matches", -1, _matches, deterministic=True)
            return connection.execute(f"SELECT {what} FROM jobs WHERE {_FILTER} {page}", values).fetchall()


def _insert(
    connection: sqlite3.Connection,
    kind: str,
    spec: dict[str, Any],
    user: User,
    name: str,
    scenario: str,
    parent: str | None,
) -> str:
    id, now = "".join(secrets.choice(_ID_LETTERS) for _ in range(10)), time.time()
    connection.execute(
        "INSERT INTO jobs (id, kind, scenario, name, owner, parent, created, queued) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (id, kind, scenario, _storable(name).strip()[:MOST_NAME], user.name, parent, now, now),
    )
    connection.execute("INSERT INTO specs VALUES (?, ?)", (id, pack(json.dumps(spec))))
    return id


def read_spec(connection: sqlite3.Connection, id: str) -> dict[str, Any]:
    return json.loads(unpack(connection.execute("SELECT json FROM specs WHERE job = ?", (id,)).fetchone()[0]))


def _matches(search: str, *texts: str) -> bool:
    # SQLite's LIKE ignores case only in ASCII, and gives % and _ a meaning.
    text = " ".join(texts).casefold()
    return all(word in text for word in search.casefold().split())


def _storable(text: str) -> str:
    """A browser can send half of an emoji, which UTF-8 cannot hold."""
    return text.encode(errors="replace").decode()


def _find(connection: sqlite3.Connection, id: str) -> Record | None:
    row = connection.execute("SELECT * FROM jobs WHERE id = ?", (_storable(id),)).fetchone()
    return record_of(row) if row else None


def _existing(connection: sqlite3.Connection, id: str) -> Record:
    if (record := _find(connection, id)) is None:
        raise InputError("There is no such study. It may have been removed for good.")
    return record


def _owned(connection: sqlite3.Connection, id: str, user: User, verb: str) -> Record:
    if not (record := _existing(connection, id)).allows(user):
        raise NotAllowed(f"Only its owner or an administrator can {verb} this.")
    return record


def _check_not_deleted(record: Record) -> None:
    if record.deleted:
        raise InputError("This study has been deleted. Bring it back first.")


def _check_room(connection: sqlite3.Connection, owner: str) -> None:
    most = settings().queued_runs
    if sum(ticket.owner == owner for ticket in tickets(connection)) >= most:
        raise InputError(
            f"The limit on runs waiting or running is {most} for each person, and it has been reached. "
            "Wait for one to end, or stop one."
        )
