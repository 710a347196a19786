"""Pictures of one replication of the campaign."""

import datetime

import numpy as np

from engine.space import Array
from models.campaign.clinic import NURSE, PHLEBOTOMIST
from models.campaign.replication import Replication
from models.views import Lines, Series, View

_ONE_RUN = "One simulated campaign. Another would differ by chance."
_STEP_MINUTES = 5


def replay(run: Replication, start: datetime.date, last_day: int) -> list[View]:
    days = np.arange(run.setup.first_day, last_day)
    dates = [start + datetime.timedelta(int(day)) for day in days]
    received, spun, reported = (run.by_day(step)[days] for step in ("received", "spun", "reported"))
    waits = np.array([wait for visit in run.visits for wait in visit.waits]).reshape(-1, 2)
    openings = np.array(run.closings) - run.clinic_open
    clocks = [openings[day] + np.arange(0, run.clinic_open[day], _STEP_MINUTES) for day in days]
    queues = np.split(_in_progress(waits, np.concatenate(clocks)), np.cumsum([len(c) for c in clocks]))[:-1]
    busiest = int(np.argmax([queue.sum() + bool(len(queue)) for queue in queues]))
    hours = (run.setup.clinic_opens + clocks[busiest] - clocks[busiest][0]) / 60
    busy = []
    for who in (NURSE, PHLEBOTOMIST):
        spells = [spell[1:] for visit in run.visits for spell in visit.served if spell[0] == who]
        if spells:
            busy.append(Series(who, _in_progress(np.array(spells), clocks[busiest])))
    that_day = f"{dates[busiest]:%A} {dates[busiest].day} {dates[busiest]:%B}"
    return [
        Lines(
            "The laboratory's backlog", "Date", "Specimens at the end of the day", dates,
            [Series("Waiting for the analyser", spun - reported), Series("Being prepared", received - spun)],
            stacked=True, replay=True, caption=_ONE_RUN,
        ),
        Lines(
            "The clinic's longest queue each day", "Date", "People waiting", dates,
            [Series("Longest queue", [int(queue.max(initial=0)) for queue in queues])],
            replay=True, caption=_ONE_RUN,
        ),
        Lines(
            "The queue on the clinic's worst day", "Hour of the day", "People waiting", hours.round(2),
            [Series("People waiting", queues[busiest])],
            replay=True, caption=f"{that_day}. Anyone still waiting at closing keeps their place.",
        ),
        Lines(
            "Who is busy on that day", "Hour of the day", "Stations in use", hours.round(2),
            busy or [Series(NURSE, np.zeros(len(hours)))],
            stacked=True, replay=True, caption=f"{that_day}.",
        ),
    ]  # fmt: skip


def _in_progress(spells: Array, times: Array) -> Array:
    begun, ended = (np.searchsorted(np.sort(edge), times, side="right") for edge in spells.T)
    return begun - ended
