"""One spelling for each owner whose name is typed, so that "Bob" and "bob" are the same person."""

import unicodedata

from carebound.store.database import Database

# Made when first needed, so that a store without it opens unchanged.
_TABLE = "CREATE TABLE IF NOT EXISTS spellings (folded TEXT PRIMARY KEY, owner TEXT NOT NULL)"


def first_spelling(database: Database, owner: str) -> str:
    """The owner as they were first spelt. Studies that are stored under another spelling move to it."""
    folded = _folded(owner)
    with database.write() as connection:
        connection.execute(_TABLE)
        owners = connection.execute("SELECT owner FROM jobs GROUP BY owner ORDER BY min(number)")
        stored = [name for (name,) in owners if _folded(name) == folded]
        connection.execute("INSERT OR IGNORE INTO spellings VALUES (?, ?)", (folded, [*stored, owner][0]))
        (first,) = connection.execute("SELECT owner FROM spellings WHERE folded = ?", (folded,)).fetchone()
        moves = [(first, name) for name in stored if name != first]
        connection.executemany("UPDATE jobs SET owner = ? WHERE owner = ?", moves)
    return first


def _folded(name: str) -> str:
    # Keyboards differ on whether an accent is part of its letter.
    return unicodedata.normalize("NFD", name).casefold()
