"""What a replication reports, and its calculation from the tallies."""

import numpy as np

from engine.space import Array
from models.panels.inputs import PanelInputs
from models.panels.system import (
    BOOKING_DAYS,
    BOOKINGS,
    CLINIC_WAIT,
    DAY,
    HOUR,
    MINUTE,
    NO_SHOWS,
    REPLY_WAIT,
    REQUESTS,
    SEEN_BY_OWN,
    TRAVEL,
    UNSERVED,
    VIRTUAL_REQUESTS,
    WALK_INS,
    WALK_INS_SEEN,
    WORKED,
    System,
)
from models.scenario import Output

_PERCENT, _POSITIVE = (0, 100), (0, None)


def declare_outputs(inputs: PanelInputs) -> list[Output]:
    """The outputs, in the order of `summarise`."""
    delay, days = inputs.longest_delay_days, "days" if inputs.open_days == 7 else "working days"
    return [
        Output(
            "penalty", "Overall penalty", "points a request", range=_POSITIVE, matters=0.01,
            help="Patients turned away, waits, missed appointments, travel and overwork, weighted by their "
            "points, after Linz (2018). Use it only to compare plans.",
        ),
        Output(
            "unserved", "Requests turned away", "%", range=_PERCENT, matters=0.5,
            help="Gave up in the waiting room, found no physician in, or got no virtual care in time.",
        ),
        Output(
            "clinic_wait", "Wait in the clinic", "minutes", range=(0, inputs.patience_minutes), matters=2,
            help="The average over everyone who came, those who gave up included.",
        ),
        Output(
            "virtual_wait", "Wait for virtual care", "hours", range=(0, 24 * delay), matters=1,
            help="The average, nights included. Unserved requests count as the longest delay.",
        ),
        Output(
            "no_shows", "Missed appointments", "%", range=_PERCENT, matters=0.5,
            help="Out of all requests. Those who miss one book another.",
        ),
        Output(
            "travel", "Travel", "long trips per 100 visits", range=_POSITIVE, matters=1,
            help="Travel beyond the nearest clinic. Shorter trips count in part.",
        ),
        Output(
            "workload_gap", "Gap from preferred workload", "minutes a day", range=_POSITIVE, matters=5,
            help="How far the average physician's time with patients is above or below what they prefer.",
        ),
        Output(
            "days_to_appointment", "Average wait for an appointment", days, range=(0, delay), matters=0.2,
            main=True, help="With their own physician. Those who get none count as the longest delay.",
        ),
        Output(
            "longest_days", "Wait on the slowest list", days, range=(0, delay), matters=0.5, main=True,
            help="The average wait for an appointment with the physician whose book is fullest.",
        ),
        Output(
            "seen_on_the_day", "Same-day patients seen", "%", "higher", range=_PERCENT, matters=1, main=True,
            help="Of those who need to be seen on the day that they ask.",
        ),
        Output(
            "own_physician", "Visits with own physician", "%", "higher", range=_PERCENT, matters=1,
            help="Out of everyone who came, those who gave up included.",
        ),
        Output(
            "turned_away", "Patients turned away", "a week", range=_POSITIVE, whole=True, main=True,
            matters=max(1, round(0.005 * inputs.requests_a_day * inputs.open_days)),
        ),
        Output(
            "moved", "Patients moved", range=_POSITIVE, exact=True, whole=True, matters=1,
            help="Those who must change physician, from today's lists.",
        ),
        Output("largest_list", "Largest list", "patients", range=_POSITIVE, exact=True, whole=True,
               matters=25),
    ]  # fmt: skip


def summarise(inputs: PanelInputs, system: System, tallies: Array, books: Array, lists: Array) -> Array:
    """Outputs [n, output] from tallies [n, group, tally] and [n, panel, tally], and the lists' figures."""
    points = np.array(
        [
            [g.unserved_points, g.no_show_points, g.travel_points, g.wait_points / HOUR, g.reply_points / DAY]
            for g in inputs.groups
        ]
    )
    measured = (system.warm_up + np.arange(inputs.days)) % inputs.open_days
    preferred = system.closes[:, measured].sum(axis=1) * [
        panel.preferred_load / 100 for panel in inputs.panels
    ]
    hours_over = (books[..., WORKED] - preferred) / HOUR
    bookings, waited = books[..., BOOKINGS], books[..., BOOKING_DAYS]
    penalty = (
        (tallies[:, :, :REQUESTS] * points).sum(axis=(1, 2))
        + np.maximum(inputs.workload_points * hours_over, -inputs.idle_points * hours_over).sum(axis=1)
        + inputs.delay_points * waited.sum(axis=1)
    )
    total = tallies.sum(axis=1).T
    requests, came = np.maximum(total[REQUESTS], 1), np.maximum(total[REQUESTS] - total[VIRTUAL_REQUESTS], 1)
    return np.column_stack(
        [
            penalty / requests,
            100 * total[UNSERVED] / requests,
            np.minimum(total[CLINIC_WAIT] / came / MINUTE, inputs.patience_minutes),
            total[REPLY_WAIT] / np.maximum(total[VIRTUAL_REQUESTS], 1) / HOUR,
            100 * total[NO_SHOWS] / requests,
            100 * total[TRAVEL] / came,
            np.abs(hours_over).mean(axis=1) / inputs.days * MINUTE,
            waited.sum(axis=1) / np.maximum(bookings.sum(axis=1), 1),
            (waited / np.maximum(bookings, 1)).max(axis=1),
            100 - 100 * (total[WALK_INS] - total[WALK_INS_SEEN]) / np.maximum(total[WALK_INS], 1),
            100 * total[SEEN_BY_OWN] / came,
            total[UNSERVED] / inputs.days * inputs.open_days,
            lists,
        ]
    )
