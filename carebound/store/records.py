"""What the store tells its readers about a job, and who may change one."""

import sqlite3
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Literal

from engine.errors import InputError

State = Literal["queued", "running", "stopping", "stopped", "finished", "failed"]
ACTIVE = ("queued", "running", "stopping")


class NotAllowed(InputError):
    """Only a job's owner or an administrator may change it."""


@dataclass(frozen=True)
class User:
    name: str
    admin: bool = False


@dataclass(frozen=True)
class Record:
    id: str
    kind: str
    scenario: str
    name: str
    notes: str
    owner: str
    parent: str | None
    state: State
    progress: float
    message: str
    #: Why it failed, in plain words. Otherwise empty.
    error: str
    #: In UTC.
    created: datetime
    #: Time spent running, not waiting.
    seconds: float
    deleted: bool
    #: Rises whenever the result changes. Zero while there is none.
    revision: int
    #: Names the code that wrote its journal. Empty until it has run.
    code: str = ""

    @property
    def active(self) -> bool:
        return self.state in ACTIVE

    def allows(self, user: User) -> bool:
        """Whether this user may stop, continue, rename or delete it."""
        return user.admin or user.name == self.owner


def record_of(row: sqlite3.Row) -> Record:
    values = {field.name: row[field.name] for field in fields(Record)}
    values.update(created=datetime.fromtimestamp(row["created"], UTC), deleted=bool(row["deleted"]))
    return Record(**values)
