"""The store as the runner uses it. A turn is one spell of one job in one process.

Every write names its turn, so a process that has lost its job can no longer change it.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from carebound.store.database import Database, pack
from carebound.store.journal import StoredJournal
from carebound.store.queue import Ticket, tickets
from carebound.store.records import Record, State, record_of
from carebound.store.store import read_spec

_MOST_CRASHES = 5
#: A finished study keeps a journal of up to so many bytes, so that it can be searched further.
_MOST_KEPT = 500_000
_CRASHED = (
    f"The run's process ended without warning {_MOST_CRASHES} times in a row. The model may be crashing, or "
    "the machine may be short of memory. The work so far is kept."
)
_AFRESH = "This run started afresh, because the model, its data or the software changed after it began."


class TurnOver(BaseException):
    """The job has ended, been removed or gone to another process. No job may catch this."""


@dataclass(frozen=True)
class Reached:
    """How far a job has come. Steps count its updates, so they mean the same in every turn."""

    step: int
    progress: float
    message: str


class Turn:
    def __init__(self, database: Database, id: str, number: int, earlier_seconds: float = 0) -> None:
        self._database = database
        self.earlier_seconds = earlier_seconds
        self.id = id
        self.number = number
        self.journal = StoredJournal(database, id)
        self._began = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def record(self) -> Record:
        with self._database.read() as connection:
            return record_of(self._row(connection))

    def begin(self, code: str, afresh: bool = False) -> tuple[dict[str, Any], int]:
        """The job's spec, and the step of its stored result.

        Outputs of other code are dropped, since a mix of two models would be an answer to neither.
        The job's notes then say so.
        """
        with self._write() as (connection, row):
            if row["code"] == code and not afresh:
                return read_spec(connection, self.id), row["result_step"]
            if (afresh or row["step"] or row["progress"]) and _AFRESH not in row["notes"]:
                self._set(connection, notes=f"{row['notes']}\n{_AFRESH}".strip())
            self.journal = StoredJournal(self._database, self.id)
            connection.execute("DELETE FROM journal WHERE job = ?", (self.id,))
            self._set(connection, code=code, step=0, result_step=0, progress=0)
            return read_spec(connection, self.id), 0

    def save(
        self,
        reached: Reached,
        result: tuple[int, str] | None = None,
        ending: State | None = None,
        error: str = "",
    ) -> None:
        """One checkpoint: the journal, the progress, and perhaps a step's result and the ending."""
        packed = pack(result[1]) if result else None
        with self._write() as (connection, row):
            self.journal.flush(connection)
            if ending == "finished" and (
                row["kind"] != "study" or self.journal.size(connection) > _MOST_KEPT
            ):
                connection.execute("DELETE FROM journal WHERE job = ?", (self.id,))
            if self.journal.grew or reached.step > row["step"]:
                self._set(connection, crashes=0, warm_up=row["warm_up"] or self.seconds)
            if reached.step >= row["step"] or ending == "finished":
                self._set(
                    connection,
                    step=reached.step,
                    progress=max(reached.progress, row["progress"]),
                    message=reached.message,
                )
            if result:
                connection.execute("INSERT OR REPLACE INTO results VALUES (?, ?)", (self.id, packed))
                self._set(connection, result_step=result[0], revision=row["revision"] + 1)
            if ending:
                self._end(connection, row, ending, error)
        self.journal.flushed()

    def halt(self, reason: str) -> None:
        """Ask the job to stop at its next chance, and to show this reason."""
        with self._write() as (connection, _):
            self._set(connection, state="stopping", error=reason)

    def excuse(self, seconds: float) -> None:
        """Leave so much of this turn out of the job's time limit."""
        with self._write() as (connection, row):
            self._set(connection, limit_from=row["limit_from"] + seconds)

    def fail(self, error: str) -> None:
        with self._write() as (connection, row):
            self._end(connection, row, "failed", error)

    def requeue(self, *, crashed: bool = False, yielded: bool = False) -> None:
        """Settle a job whose process has gone: it waits for another turn, unless it was stopping."""
        with self._write() as (connection, row):
            if row["state"] == "stopping":
                self._end(connection, row, "stopped")
            elif row["crashes"] + crashed >= _MOST_CRASHES:
                self._end(connection, row, "failed", _CRASHED)
            else:
                self._set(
                    connection,
                    state="queued",
                    process="",
                    crashes=row["crashes"] + crashed,
                    yields=row["yields"] + yielded,
                    queued=time.time() if yielded else row["queued"],
                )

    def _end(self, connection: sqlite3.Connection, row: sqlite3.Row, state: State, error: str = "") -> None:
        if state == "finished":
            self._set(connection, state=state, process="", error="", progress=1)
        else:
            error = (error or row["error"]).encode(errors="replace").decode()
            self._set(connection, state="failed" if error else state, process="", error=error)

    def _set(self, connection: sqlite3.Connection, **values: object) -> None:
        columns = ", ".join(f"{column} = ?" for column in values)
        connection.execute(f"UPDATE jobs SET {columns} WHERE id = ?", (*values.values(), self.id))

    def _row(self, connection: sqlite3.Connection) -> sqlite3.Row:
        query = "SELECT * FROM jobs WHERE id = ? AND turn = ? AND state IN ('running', 'stopping')"
        if (row := connection.execute(query, (self.id, self.number)).fetchone()) is None:
            raise TurnOver
        return row

    @contextmanager
    def _write(self) -> Iterator[tuple[sqlite3.Connection, sqlite3.Row]]:
        with self._database.write() as connection:
            row = self._row(connection)
            self._set(connection, seconds=max(row["seconds"], self.earlier_seconds + self.seconds))
            yield connection, row


def active(database: Database) -> list[Ticket]:
    with database.read() as connection:
        return tickets(connection)


def claim(database: Database, id: str, process: str = "") -> Turn | None:
    """Start a waiting job's next turn, unless it has been stopped meanwhile."""
    with database.write() as connection:
        changed = connection.execute(
            "UPDATE jobs SET state = 'running', turn = turn + 1, warm_up = NULL, process = ? "
            "WHERE id = ? AND state = 'queued'",
            (process, id),
        )
        row = connection.execute("SELECT turn, seconds FROM jobs WHERE id = ?", (id,)).fetchone()
        return Turn(database, id, *row) if changed.rowcount else None
