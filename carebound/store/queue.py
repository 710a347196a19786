"""The order in which waiting jobs start."""

import sqlite3
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields

from carebound.store.records import ACTIVE, State


@dataclass(frozen=True)
class Ticket:
    """An active job, as the queue and the supervisor see it. The jobs table explains the fields."""

    id: str
    owner: str
    state: State
    queued: float
    yields: int = 0
    warm_up: float | None = None
    turn: int = 0
    seconds: float = 0
    limit_from: float = 0
    process: str = ""


def tickets(connection: sqlite3.Connection) -> list[Ticket]:
    columns = ", ".join(field.name for field in fields(Ticket))
    rows = connection.execute(f"SELECT {columns} FROM jobs WHERE state IN {ACTIVE} ORDER BY number")
    return [Ticket(*row) for row in rows]


def waiting_order(active: Sequence[Ticket]) -> list[Ticket]:
    """Everyone's first job comes before anyone's second. Then new jobs come first, then the longest wait."""
    ahead = Counter(ticket.owner for ticket in active if ticket.state != "queued")
    waiting = sorted((t for t in active if t.state == "queued"), key=lambda t: (t.yields > 0, t.queued))
    rank = {}
    for ticket in waiting:
        rank[ticket.id] = ahead[ticket.owner]
        ahead[ticket.owner] += 1
    return sorted(waiting, key=lambda ticket: rank[ticket.id])
