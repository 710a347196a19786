"""The inputs as the numbers that the SimPy model and its kernel both read."""

from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.campaign.outlook import Outlook

DAY = 24 * 60
#: Work is followed for this many days after the campaign, and then reported as unfinished.
FOLLOW_UP_DAYS = 120
LONG_VISIT_MINUTES = 60
#: A plan is a row of the scenario's decisions, in this order.
WEEKS, PATTERN, NURSES, EARLY_HOURS, LATE_HOURS, LAB_HOURS, SATURDAY_HOURS, PLATES = range(8)
ON_DUTY, QUIET_WEEKS, QUIET_STAFF, WEEKEND_HOURS = range(8, 12)
CLINIC_DECISIONS = (*range(LAB_HOURS), ON_DUTY, QUIET_WEEKS, QUIET_STAFF, WEEKEND_HOURS)
_QUANTILES = 1024


class Tally(NamedTuple):
    """What one replication measures. The kernel gives the same, in this order."""

    staff_minutes: float
    patient_minutes: float
    weeks_until_seen: float
    long_visits: float
    #: Paid minutes, with those at weekends scaled up by their extra pay.
    nurse_minutes: float
    phlebotomist_minutes: float
    specimens: float
    days_to_result: float
    days_in_lab: float
    on_time: float
    peak_backlog: float
    #: The number of the last day worked, from 1.
    last_day: float
    unfinished: float


class Setup(NamedTuple):
    """The laboratory's times are whole minutes from midnight before the campaign's first day."""

    first_day: int
    #: Each day's kind, as `Outlook.kinds` gives it.
    kinds: Array
    follow_up_days: int
    clinic_opens: int
    lab_opens: int
    #: Shares of the walk-in visits [whether weekends open, campaign length in weeks, day].
    walk_ins: Array
    #: Specimens already pending, by the day they arrived.
    backlog: Array
    staff: float
    patients: float
    turnout_doubt: float
    off_site: float
    #: The share who want each service, among staff, patients and off-site staff.
    takes_test: Array
    takes_shot: Array
    #: The laws of a service time and of a gap between arrivals, as `gamma_steps` gives them.
    service_steps: Array
    gap_steps: Array
    check_in_minutes: float
    draw_minutes: float
    shot_minutes: float
    weekend_premium: float
    couriers: int
    log_in_minutes: float
    incubation: int
    spin: int
    centrifuge_window: int
    warming: int
    sampling: int
    testing: int
    plate_size: int
    plates_at_once: int
    analysers: int
    plate_spread: float
    pace_doubt: float
    #: The minutes that an outside laboratory takes, or 0 for the hospital's own.
    outside: int
    target: int


def set_up(outlook: Outlook) -> Setup:
    given, to_come = outlook.given, outlook.share_to_come()
    walk_ins = np.zeros((2, outlook.most_weeks + 1, 7 * outlook.most_weeks))
    for weeks in range(outlook.fewest_weeks, outlook.most_weeks + 1):
        walk_ins[:, weeks] = outlook.walk_ins(weeks, weekends=False), outlook.walk_ins(weeks, weekends=True)
    return Setup(
        first_day=outlook.first_day,
        kinds=outlook.kinds(np.arange(7 * outlook.most_weeks + FOLLOW_UP_DAYS)),
        follow_up_days=FOLLOW_UP_DAYS,
        clinic_opens=7 * 60,
        lab_opens=8 * 60,
        walk_ins=walk_ins,
        backlog=outlook.backlog(),
        staff=given.staff * to_come,
        patients=given.patients * to_come,
        turnout_doubt=given.turnout_doubt / 100 if given.counts else 0.0,
        off_site=given.off_site / 100,
        takes_test=1 - np.array([given.decline_test, 100, given.decline_test]) / 100,
        takes_shot=1 - np.array([given.decline_shot, 0, given.decline_shot]) / 100,
        service_steps=gamma_steps(given.time_spread / 100),
        gap_steps=gamma_steps(1.0),
        check_in_minutes=given.check_in_minutes,
        draw_minutes=given.draw_minutes,
        shot_minutes=given.shot_minutes,
        weekend_premium=given.saturday_premium / 100,
        couriers=given.couriers,
        log_in_minutes=given.log_in_minutes,
        incubation=round(given.incubation_hours * 60),
        spin=round(given.spin_minutes),
        centrifuge_window=round(given.centrifuge_hours * 60),
        warming=round(given.warming_minutes),
        sampling=round(given.sampling_minutes),
        testing=round(given.testing_minutes),
        plate_size=given.plate_size,
        plates_at_once=given.plates_at_once,
        analysers=given.analyser_count,
        plate_spread=given.plate_spread / 100,
        pace_doubt=given.pace_doubt / 100 if given.counts else 0.0,
        outside=0 if given.laboratory == "Our own" else given.outside_days * DAY,
        target=given.target_days * DAY,
    )


def gamma_steps(spread: float) -> Array:
    """A gamma law with mean 1, as straight lines [intercept, slope] between equally likely quantiles.

    Looking a time up here is several times as fast as drawing it exactly.
    """
    from scipy.special import gammaincinv

    # Ending the table here gives its last step the mean of an exponential tail.
    tail = np.exp(-2) / _QUANTILES
    quantiles = gammaincinv(spread**-2, np.linspace(0, 1, _QUANTILES + 1).clip(tail, 1 - tail))
    quantiles /= np.mean((quantiles[1:] + quantiles[:-1]) / 2)
    slopes = np.diff(quantiles)
    return np.vstack([np.column_stack([quantiles[:-1] - slopes * np.arange(_QUANTILES), slopes]), [0, 0]])
