"""One replication of the SimPy model: the clinic, the couriers and then the laboratory."""

from bisect import bisect_right
from collections import defaultdict
from statistics import fmean

import numpy as np

from engine.space import Array
from models.campaign.clinic import Clinic, Visit
from models.campaign.draws import (
    OFF_SITE,
    PATIENT,
    STAFF,
    arrival_times,
    changeover,
    draw,
    teams,
    timetable,
    wage_minutes,
    weekly_minutes,
)
from models.campaign.lab import Lab
from models.campaign.setup import DAY, LONG_VISIT_MINUTES, PLATES, WEEKS, Setup, Tally


class Replication:
    def __init__(self, setup: Setup, plan: Array, seed: int) -> None:
        self.setup, self.plan = setup, plan
        draws = draw(setup, np.uint64(seed))
        self.clinic_open, lab_open = timetable(setup, plan)
        #: The clinic's clock at the end of each day.
        self.closings = self.clinic_open.cumsum().tolist()
        arrivals = arrival_times(setup, plan, draws.places, self.clinic_open)
        columns = (draws.groups, arrivals, draws.draw_minutes, draws.shot_minutes)
        self.visits = [Visit(*person) for person in zip(*(it.tolist() for it in columns), strict=True)]
        self.wage_minutes = self._run_clinic()
        deliveries = defaultdict(list)
        for visit in self.visits:
            if visit.draw_minutes:
                deliveries[self._delivery(visit)].append(self._came(visit))
        self.never_drawn = deliveries.pop(-1, [])
        plates_allowed = (plan[PLATES] * draws.plate_factors + draws.plate_rounding).astype(int)
        self.specimens = Lab(setup, lab_open, plates_allowed).run(deliveries)

    def _run_clinic(self) -> Array:
        """The full team sees everyone who comes before the quiet weeks, and then hands over."""
        planned = float(self.closings[7 * int(self.plan[WEEKS]) - 1])
        quiet_from, (full, quiet) = changeover(self.plan, self.clinic_open), teams(self.plan)
        finished = Clinic(full[0], full[1], 0.0).run([it for it in self.visits if it.arrives < quiet_from])
        handover = max(finished, min(quiet_from, planned))
        finished = Clinic(quiet[0], quiet[1], handover).run(
            [it for it in self.visits if it.arrives >= quiet_from]
        )
        return wage_minutes(self.setup, self.plan, self.clinic_open, handover, max(finished, planned))

    def _came(self, visit: Visit) -> float:
        """The minute of the calendar at which someone came to the clinic."""
        day = bisect_right(self.closings, visit.arrives)
        opened = self.closings[day] - int(self.clinic_open[day])
        return visit.arrives + (day * DAY + self.setup.clinic_opens - opened)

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
        staff, patients = (
            [setup.check_in_minutes + it.leaves - it.arrives for it in self.visits if it.group == group]
            for group in (STAFF, PATIENT)
        )
        came = _mean([self._came(visit) for visit in self.visits if visit.group == STAFF])
        # Whoever has no result on the last day counts as late, with the wait so far.
        waits = [min(specimen.reported, days * DAY) - specimen.came for specimen in self.specimens]
        waits += [days * DAY - minute for minute in self.never_drawn]
        on_time = sum(specimen.reported - specimen.came <= setup.target for specimen in self.specimens)
        reported = self.by_day("reported")
        return Tally(
            staff_minutes=_mean(staff),
            patient_minutes=_mean(patients),
            weeks_until_seen=came / (7 * DAY) + _mean(staff) / weekly_minutes(self.plan),
            long_visits=100 * _mean([minutes > LONG_VISIT_MINUTES for minutes in staff + patients]),
            nurse_minutes=self.wage_minutes[0],
            phlebotomist_minutes=self.wage_minutes[1],
            specimens=sum(visit.draw_minutes > 0 for visit in self.visits),
            days_to_result=_mean(waits) / DAY,
            days_in_lab=_mean([min(it.reported, days * DAY) - it.received for it in self.specimens]) / DAY,
            on_time=100 * on_time / len(waits) if waits else 100.0,
            peak_backlog=(self.by_day("received") - reported)[setup.first_day :].max(),
            last_day=min(max(campaign_days, int(np.searchsorted(reported, len(waits))) + 1), days),
            unfinished=len(waits) - reported[-1],
        )


def _mean(values: list[float]) -> float:
    return fmean(values) if values else 0.0
