"""Fits the Emergency department card to attendances."""

from typing import Any

from engine.errors import InputError
from models.pathway.emergency_inputs import EmergencyInputs
from models.pathway.fitting import NO_RATES, patterns_of
from models.records import Filled, Fitting, Learnt, short


def _fill(learnt: Learnt, given: EmergencyInputs) -> Filled:
    inputs: dict[str, Any] = {}
    asks = [
        "Records do not say who was on duty. Type your roster and its costs.",
        "Recorded times include waiting, so they are not used as the clinician's time, which would count "
        "the queue twice. Check that time, and the waits for results and for a ward bed.",
    ]
    if learnt.arrivals.a_day is None:
        asks.insert(0, NO_RATES)
    else:
        inputs = patterns_of(learnt, by_group=False) | {"attendances": short(learnt.arrivals.a_day)}
        if learnt.arrivals.hours is None:
            del inputs["hours"]
            asks.append("The records show no pattern by hour, so the usual one is kept. Check it.")
    for name, share in (("admitted", learnt.admitted), ("majors", learnt.share_named("major|resus"))):
        if share is not None:
            inputs[name] = round(100 * share, 1)
    if not inputs:
        raise InputError(
            "These records give nothing that an emergency department needs. Give real arrival times."
        )
    return Filled(inputs, {"start_date": learnt.next_day} if learnt.next_day else {}, asks)


FITTING = Fitting(
    "One row for each attendance with its arrival time, or counts by hour. A stream and an outcome help.",
    _fill,
    example="records/made_up_attendances.csv.gz",
)
