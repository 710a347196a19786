"""When a running job makes way for a waiting one."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from carebound.store.queue import Ticket, waiting_order

#: A turn lasts at least this long when a new job waits, and when only jobs that have had a turn do.
_BEFORE_NEW, _BEFORE_OLD = 5.0, 30.0
#: It also lasts this many times its start and replay, which thus stay a bounded share of a growing run.
_WARM_UPS_BEFORE_NEW, _WARM_UPS_BEFORE_OLD = 3, 10


def next_to_yield(active: Sequence[Ticket], seconds: Mapping[str, float]) -> Ticket | None:
    """The job that should give up its slot now, given how long each running job's turn has lasted."""
    running = [ticket for ticket in active if ticket.state == "running" and ticket.id in seconds]
    held = Counter(ticket.owner for ticket in running)
    for ticket in sorted(running, key=lambda t: (held[t.owner], t.seconds), reverse=True):
        requeued = replace(ticket, state="queued", queued=math.inf, yields=ticket.yields + 1)
        successor = waiting_order([requeued if other is ticket else other for other in active])[0]
        if successor is not requeued and seconds[ticket.id] >= _slice(ticket, successor):
            return ticket
    return None


def _slice(ticket: Ticket, successor: Ticket) -> float:
    if ticket.warm_up is None:
        # It has saved nothing new yet. Doubling lets even the slowest replication end some day.
        return 2 * _BEFORE_OLD * 2 ** min(ticket.yields, 20)
    if successor.yields == 0:
        return max(_BEFORE_NEW, _WARM_UPS_BEFORE_NEW * ticket.warm_up)
    return max(_BEFORE_OLD, _WARM_UPS_BEFORE_OLD * ticket.warm_up)
