"""Studies and other jobs, with their queue, results and checkpoints, in one SQLite file."""

from carebound.store.database import StoreError
from carebound.store.records import NotAllowed, Record, User
from carebound.store.store import Store

__all__ = ["NotAllowed", "Record", "Store", "StoreError", "User"]
