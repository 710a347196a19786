"""A job's checkpoint: the outputs that it has been told, kept in the store a page at a time.

A page is zlib over entries. An entry is the length of its fingerprint and the count of its outputs
(little-endian, 32 bits each), then the fingerprint, then the outputs as little-endian doubles.
"""

import sqlite3
import struct
import zlib

import numpy as np

from carebound.store.database import Database
from engine.space import Array

_HEADER = struct.Struct("<II")


class StoredJournal:
    def __init__(self, database: Database, job: str) -> None:
        self._database = database
        self._job = job
        self._replaying = True
        #: The page being replayed, or once replay is over, the next page to write.
        self._page = -1
        self._entries = b""
        self._offset = 0
        self._unsaved = bytearray()
        #: Whether this turn has done any new work.
        self.grew = False

    def replay(self, fingerprint: bytes) -> Array | None:
        if not self._replaying:
            return None
        if self._offset == len(self._entries):
            self._page += 1
            self._entries, self._offset = self._load(), 0
        if self._entries:
            length, count = _HEADER.unpack_from(self._entries, self._offset)
            start = self._offset + _HEADER.size + length
            if self._entries[start - length : start] == fingerprint:
                self._offset = start + 8 * count
                return np.frombuffer(self._entries, "<f8", count, start)
        # The next flush rewrites this page from its part that was right, and drops all later pages.
        self._unsaved += self._entries[: self._offset]
        self._replaying, self._entries = False, b""
        return None

    def record(self, fingerprint: bytes, outputs: Array) -> None:
        self._unsaved += _HEADER.pack(len(fingerprint), outputs.size) + fingerprint
        self._unsaved += outputs.astype("<f8", copy=False).tobytes()
        self.grew = True

    def flush(self, connection: sqlite3.Connection) -> None:
        """Write the new entries within the caller's transaction. Call `flushed` once that is committed."""
        if self.grew and self._unsaved:
            place = (self._job, self._page)
            connection.execute("DELETE FROM journal WHERE job = ? AND page >= ?", place)
            # Doubles hardly compress, so zlib is here only for its checksum.
            connection.execute(
                "INSERT INTO journal VALUES (?, ?, ?)", (*place, zlib.compress(self._unsaved, 0))
            )

    def flushed(self) -> None:
        if self.grew and self._unsaved:
            self._page += 1
            self._unsaved.clear()

    def size(self, connection: sqlite3.Connection) -> int:
        """The bytes stored."""
        query = "SELECT total(length(entries)) FROM journal WHERE job = ?"
        return int(connection.execute(query, (self._job,)).fetchone()[0])

    def _load(self) -> bytes:
        with self._database.read() as connection:
            query = "SELECT entries FROM journal WHERE job = ? AND page = ?"
            row = connection.execute(query, (self._job, self._page)).fetchone()
        try:
            return zlib.decompress(row[0]) if row else b""
        except zlib.error:
            return b""  # The work of a damaged page is simply done again.
