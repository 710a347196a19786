"""The supervisor: starts waiting jobs, shares the slots, holds runs to their limits, and clears up."""

import logging
import math
import os
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass, field

import psutil
from filelock import Timeout

from carebound.runner.launch import PROCESS_NAME, launch, runner_lock, trim_log
from carebound.runner.sharing import next_to_yield
from carebound.settings import Settings
from carebound.store import StoreError
from carebound.store.database import FILE_NAME, Database
from carebound.store.queue import Ticket, waiting_order
from carebound.store.turns import Turn, TurnOver, active, claim
from engine.parallel.processes import WorkClock, end, family, find, identity, lower_priority

SLOTS = 2

_TICK_SECONDS = 0.1
_WEIGH_SECONDS = 1
_IDLE_SECONDS = 60
#: Before it is killed, a job has this long to round off after a stop, and to leave once it has ended.
_STOP_SECONDS, _LEAVE_SECONDS = 60, 3

_log = logging.getLogger(__name__)


def serve(given: Settings) -> None:
    database = Database(given.home / FILE_NAME)
    with suppress(Timeout):
        while True:
            # A short wait, since `ensure_runner` holds the lock for an instant when it looks.
            with runner_lock(given.home).acquire(timeout=0.5):
                (given.home / PROCESS_NAME).write_text(identity(os.getpid()))
                Supervisor(database, given).run()
            # Whoever queued a job just now saw the lock held, and started nobody.
            if not active(database):
                return


def recover(database: Database) -> None:
    """Put back the jobs of a supervisor that has gone. The caller holds the runner's lock."""
    for ticket in active(database):
        if ticket.state != "queued":
            if process := find(ticket.process):
                end(family(process))
            with suppress(TurnOver):
                Turn(database, ticket.id, ticket.turn).requeue()


@dataclass
class _Child:
    """A job's process. It waits to be told its turn."""

    popen: subprocess.Popen[bytes]
    #: Itself and its workers when last seen, for they cannot be found once it has died.
    members: list[psutil.Process] = field(default_factory=list)

    def look(self) -> None:
        if self.popen.poll() is None:
            self.members = family(psutil.Process(self.popen.pid))

    def megabytes(self) -> float:
        self.look()
        total = 0
        for member in self.members:
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total / 2**20

    def end(self) -> None:
        self.look()
        end(self.members)
        self.popen.wait()


@dataclass
class _Slot:
    child: _Child
    turn: Turn
    #: Leaves out the time for which the machine's other work kept the run from a processor.
    clock: WorkClock
    #: The clock's reading when the run's time is up.
    time_up: float
    #: The turn's age when it was last weighed, and when it should have left.
    weighed: float = 0
    leave_by: float = math.inf


class Supervisor:
    def __init__(self, database: Database, given: Settings) -> None:
        self._database = database
        self._given = given
        self._slots: dict[str, _Slot] = {}
        self._spare: _Child | None = None

    def run(self) -> None:
        """Work until nothing has been queued for a while. If the store fails, leave it to a successor."""
        try:
            recover(self._database)
            busy = time.monotonic()
            while time.monotonic() - busy < _IDLE_SECONDS:
                if self.tick():
                    busy = time.monotonic()
                time.sleep(_TICK_SECONDS)
        except StoreError as error:
            raise SystemExit(str(error)) from error
        finally:
            self.close()

    def close(self) -> None:
        for child in [slot.child for slot in self._slots.values()] + [self._spare]:
            if child:
                child.end()

    def tick(self) -> bool:
        """Look at every job once, and say whether there was any."""
        tickets = {ticket.id: ticket for ticket in active(self._database)}
        for id, slot in list(self._slots.items()):
            with suppress(TurnOver):
                self._tend(slot, tickets.get(id))
        waiting = [ticket for ticket in waiting_order(list(tickets.values())) if ticket.id not in self._slots]
        if waiting and len(self._slots) < SLOTS:
            self._start(waiting[0], sharers=min(SLOTS, len(tickets)))
        elif waiting:
            self._make_way(list(tickets.values()))
        elif not self._slots and self._spare is None:
            # Only when idle, so that it takes neither time nor memory from a run.
            self._spare = self._new_child("spare")
        return bool(tickets or self._slots)

    def _new_child(self, *role: str) -> _Child:
        popen = launch("job", self._given, str(os.getpid()), *role, stdin=subprocess.PIPE, bufsize=0)
        lower_priority(popen.pid, self._given.run_nice)
        return _Child(popen)

    def _start(self, ticket: Ticket, sharers: int) -> None:
        trim_log(self._given.home)
        if self._spare is None or self._spare.popen.poll() is not None:
            self._spare = self._new_child()
        if (turn := claim(self._database, ticket.id, identity(self._spare.popen.pid))) is None:
            return
        self._database.keep_reserve()
        child, self._spare = self._spare, None
        time_up = 60 * self._given.run_minutes - (ticket.seconds - ticket.limit_from)
        self._slots[ticket.id] = _Slot(child, turn, WorkClock(child.popen.pid), time_up)
        workers = max(1, self._given.workers // sharers)
        assert child.popen.stdin
        with suppress(OSError), child.popen.stdin as pipe:  # If it has just died, the next tick will see.
            pipe.write(f"{turn.id} {turn.number} {turn.earlier_seconds} {workers}\n".encode())

    def _tend(self, slot: _Slot, ticket: Ticket | None) -> None:
        age = slot.turn.seconds
        if (code := slot.child.popen.poll()) is not None:
            self._vacate(slot).requeue(crashed=True)  # Unless it recorded its own ending.
            _log.warning("The process of job %s ended with code %s.", slot.turn.id, code)
        elif ticket is None or ticket.state != "running":
            stopping = ticket is not None and ticket.state == "stopping"
            slot.leave_by = min(slot.leave_by, age + (_STOP_SECONDS if stopping else _LEAVE_SECONDS))
            if age > slot.leave_by:
                self._vacate(slot).requeue()
        elif age > slot.weighed + _WEIGH_SECONDS:
            slot.weighed = age
            if slot.clock.seconds() > slot.time_up:
                slot.turn.halt(
                    f"The run reached this server's time limit of {self._given.run_minutes:g} minutes. "
                    "The work so far is kept, and continuing gives it as long again."
                )
            elif slot.child.megabytes() > self._given.run_megabytes:
                self._vacate(slot).fail(
                    f"The run passed this server's memory limit of {self._given.run_megabytes:,} MB. "
                    "The work so far is kept. Try less effort, or ask the administrator to raise the limit."
                )

    def _make_way(self, tickets: list[Ticket]) -> None:
        if any(slot.leave_by < slot.turn.seconds + _LEAVE_SECONDS for slot in self._slots.values()):
            return  # A slot is about to be free.
        if ticket := next_to_yield(tickets, {id: slot.turn.seconds for id, slot in self._slots.items()}):
            with suppress(TurnOver):
                self._vacate(self._slots[ticket.id]).requeue(yielded=True)

    def _vacate(self, slot: _Slot) -> Turn:
        slot.child.end()
        with suppress(TurnOver):
            slot.turn.excuse(slot.clock.starved)
        return self._slots.pop(slot.turn.id).turn
