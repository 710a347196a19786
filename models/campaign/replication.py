"""One replication of the SimPy model: the clinic, the couriers and then the laboratory."""

from bisect import bisect_right
from collections import Counter
from statistics import fmean

import numpy as np

from engine.space import Array
from models.campaign.clinic import Clinic, Visit
from models.campaign.kernel import (
    EARLY_HOURS,
    LATE_HOURS,
    NURSES,
    OFF_SITE,
    PATIENT,
    PLATES,
    STAFF,
    WEEKS,
    arrival_times,
    draw,
    timetable,
)
from models.campaign.lab import Lab
from models.campaign.setup import DAY, Setup, Tally


class Replication:
    def __init__(self, setup: Setup, plan: Array, seed: int) -> None:
        self.setup, self.plan = setup, plan
        draws = draw(setup, np.uint64(seed))
        self.clinic_open, lab_open = timetable(setup, plan)
        #: The clinic's clock at the end of each day.
        self.closings = self.clinic_open.cumsum().tolist()
        arrivals = arrival_times(setup, plan, draws.places, self.clinic_open)
        self.visits = Clinic(int(plan[NURSES]), setup.stations - int(plan[NURSES])).run(draws, arrivals)
        deliveries = Counter(self._delivery(visit) for visit in self.visits if visit.draw_minutes)
        self.never_drawn = deliveries.pop(-1, 0)
        plates_allowed = (plan[PLATES] * draws.plate_factors + draws.plate_rounding).astype(int)
        self.specimens = Lab(setup, lab_open, plates_allowed).run(deliveries)

    def _delivery(self, visit: Visit) -> int:
        """The minute at which a specimen reaches the laboratory, or -1 if that is after the last day."""
        day = bisect_right(self.closings, visit.drawn)
        if day == len(self.closings):
            return -1
        minutes, couriers = int(self.clinic_open[day]), self.setup.couriers
        into_day = visit.drawn - (self.closings[day] - minutes)
        trips = [couriers] if visit.group == OFF_SITE else range(1, couriers + 1)
        leaves = next(minutes * trip // couriers for trip in trips if minutes * trip // couriers > into_day)
        return day * DAY + self.setup.clinic_opens + leaves

    def by_day(self, step: str) -> Array:
        """How many specimens had been received, spun or reported by the end of each day."""
        times = np.sort([getattr(specimen, step) for specimen in self.specimens])
        return np.searchsorted(times, DAY * np.arange(1, len(self.closings) + 1), side="right")

    def tally(self) -> Tally:
        setup, days, campaign_days = self.setup, len(self.closings), 7 * int(self.plan[WEEKS])
        staff, patients = ([v for v in self.visits if v.group == group] for group in (STAFF, PATIENT))
        weekly_minutes = 60 * (3 * self.plan[EARLY_HOURS] + 2 * self.plan[LATE_HOURS])
        # Whoever has no result on the last day counts as late, with the wait so far.
        waits = [min(specimen.reported, days * DAY) - specimen.received for specimen in self.specimens]
        waits += [setup.follow_up_days * DAY] * self.never_drawn
        on_time = sum(specimen.reported - specimen.received <= setup.target for specimen in self.specimens)
        reported = self.by_day("reported")
        return Tally(
            staff_minutes=_mean([setup.check_in_minutes + v.leaves - v.arrives for v in staff]),
            patient_minutes=_mean([setup.check_in_minutes + v.leaves - v.arrives for v in patients]),
            weeks_until_seen=setup.first_day / 7 + _mean([v.leaves for v in staff]) / weekly_minutes,
            clinic_paid_minutes=max([self.closings[campaign_days - 1], *(v.leaves for v in self.visits)]),
            days_to_result=_mean(waits) / DAY,
            on_time=100 * on_time / len(waits) if waits else 100.0,
            peak_backlog=(self.by_day("received") - reported)[setup.first_day :].max(),
            last_day=min(max(campaign_days, int(np.searchsorted(reported, len(waits))) + 1), days),
            unfinished=len(waits) - reported[-1],
        )


def _mean(values: list[float]) -> float:
    return fmean(values) if values else 0.0
