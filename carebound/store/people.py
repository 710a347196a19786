"""Which owner each account of an identity provider is.

An account is its issuer and subject. An email address is only its name: it can change, or pass to another.
"""

import hashlib
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass

from carebound.store.database import Database
from carebound.store.drafts import hand_over_drafts

# Made when first needed, so that a store without it opens unchanged.
_TABLE = """CREATE TABLE IF NOT EXISTS people (
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    owner TEXT NOT NULL UNIQUE,
    PRIMARY KEY (issuer, subject)
)"""
_TAG_LENGTH = 8


@dataclass(frozen=True)
class Account:
    """A person, as their provider describes them."""

    issuer: str
    subject: str
    name: str
    #: Whether the name is from the claim that the administrator trusts to name people.
    is_vouched_for: bool = True

    @property
    def tagged_name(self) -> str:
        """A name that belongs to this account alone."""
        tag = hashlib.sha256(f"{self.issuer}\n{self.subject}".encode(errors="replace")).hexdigest()
        return f"{self.name} #{tag[:_TAG_LENGTH]}"


def owner_of(database: Database, account: Account) -> str:
    """The account's name as an owner.

    The first account to bring a name takes it, with any studies that are stored under it.
    When an account's name changes to one that is free, its studies and drafts follow.
    """
    identity = (account.issuer, account.subject)
    with database.write() as connection:
        connection.execute(_TABLE)
        found = connection.execute("SELECT owner FROM people WHERE issuer = ? AND subject = ?", identity)
        owner = next((row[0] for row in found), None)
        is_free = account.is_vouched_for and not _has(connection, "people", account.name)
        if owner is None:
            owner = account.name if is_free else account.tagged_name
            while _has(connection, "people", owner):
                owner += "+"
            connection.execute("INSERT INTO people VALUES (?, ?, ?)", (*identity, owner))
        elif is_free and not _has(connection, "jobs", account.name):
            for table in ("people", "jobs"):
                connection.execute(f"UPDATE {table} SET owner = ? WHERE owner = ?", (account.name, owner))
            hand_over_drafts(connection, owner, account.name)
            owner = account.name
    return owner


def unlink(database: Database, owners: Sequence[str] | None) -> int:
    """Frees these names, or all, for the next account that brings them. Returns how many were linked."""
    with database.write() as connection:
        connection.execute(_TABLE)
        if owners is None:
            return connection.execute("DELETE FROM people").rowcount
        names = [(owner.strip().lower(),) for owner in owners]
        return connection.executemany("DELETE FROM people WHERE owner = ?", names).rowcount


def _has(connection: sqlite3.Connection, table: str, owner: str) -> bool:
    return bool(connection.execute(f"SELECT 1 FROM {table} WHERE owner = ? LIMIT 1", (owner,)).fetchone())
