"""The clinic in SimPy. Its clock runs only while it is open: whoever waits at closing keeps their place."""

import heapq
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import simpy

from models.campaign.draws import OFF_SITE

Process = Generator[simpy.Event, Any, None]
NURSE, PHLEBOTOMIST = "Nurses", "Phlebotomists"


@dataclass
class Visit:
    group: int
    arrives: float
    draw_minutes: float
    shot_minutes: float
    #: When the blood draw began.
    drawn: float = 0.0
    leaves: float = 0.0
    #: Each spell as (who, from, until), and each wait as (from, until).
    served: list[tuple[str, float, float]] = field(default_factory=list)
    waits: list[tuple[float, float]] = field(default_factory=list)


class Clinic:
    """Whoever falls free takes the earliest arrival that they can help."""

    def __init__(self, nurses: int, phlebotomists: int, starts: float) -> None:
        self.env, self.starts = simpy.Environment(), starts
        self.idle = {NURSE: 0, PHLEBOTOMIST: 0}
        self.env.process(self._start_work({NURSE: nurses, PHLEBOTOMIST: phlebotomists}))
        self.for_draw: list[tuple[int, simpy.Event]] = []
        self.for_shot: list[tuple[int, simpy.Event]] = []

    def run(self, visits: list[Visit]) -> float:
        """See these people, in order of arrival, and return when the team has finished."""
        self.env.process(self._arrive(visits))
        self.env.run()
        return max([self.starts, *(visit.leaves for visit in visits)])

    def _start_work(self, team: dict[str, int]) -> Process:
        yield self.env.timeout(self.starts)
        self.idle = team
        self._call_next()

    def _arrive(self, visits: list[Visit]) -> Process:
        for ticket, visit in enumerate(visits):
            if visit.group == OFF_SITE:
                visit.drawn = visit.leaves = visit.arrives
            else:
                yield self.env.timeout(max(visit.arrives - self.env.now, 0))
                self.env.process(self._visit(ticket, visit))

    def _visit(self, ticket: int, visit: Visit) -> Process:
        needs_shot = visit.shot_minutes > 0
        if visit.draw_minutes:
            who = yield from self._queue(self.for_draw, ticket, visit)
            visit.drawn, minutes = self.env.now, visit.draw_minutes
            if who == NURSE:
                minutes, needs_shot = minutes + visit.shot_minutes, False
            yield from self._be_served(who, minutes, visit)
        if needs_shot:
            who = yield from self._queue(self.for_shot, ticket, visit)
            yield from self._be_served(who, visit.shot_minutes, visit)
        visit.leaves = self.env.now

    def _queue(self, line: list[Any], ticket: int, visit: Visit) -> Generator[simpy.Event, str, str]:
        joined, called = self.env.now, self.env.event()
        heapq.heappush(line, (ticket, called))
        self._call_next()
        who = yield called
        visit.waits.append((joined, self.env.now))
        return who

    def _be_served(self, who: str, minutes: float, visit: Visit) -> Process:
        visit.served.append((who, self.env.now, self.env.now + minutes))
        yield self.env.timeout(minutes)
        self.idle[who] += 1
        self._call_next()

    def _call_next(self) -> None:
        for who, lines in ((PHLEBOTOMIST, [self.for_draw]), (NURSE, [self.for_draw, self.for_shot])):
            while self.idle[who] and any(lines):
                self.idle[who] -= 1
                _, called = heapq.heappop(min(filter(None, lines), key=lambda line: line[0][0]))
                called.succeed(who)
