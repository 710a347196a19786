"""Fits the Waiting list card to referrals, or to today's list."""

import datetime
from typing import Any

from models.pathway.fitting import patterns_of
from models.pathway.waiting_list_inputs import WaitingListInputs
from models.records import Filled, Fitting, Learnt, short

_URGENT = r"(?<!non.)(?<!not )(?<!non)urgent|2ww|two.week|cancer"


def _fill(learnt: Learnt, given: WaitingListInputs) -> Filled:
    inputs: dict[str, Any] = {}
    stand_ins: dict[str, Any] = {"follow_up_appointments": None, "widest": None}
    asks = ["Check the follow-ups, the costs and the date by which to meet the target."]
    if learnt.waiting:
        inputs["waiting"] = [band._asdict() for band in learnt.waiting]
    else:
        stand_ins["waiting"] = []
        asks.insert(0, "The records hold nobody who is still waiting. Type today's list.")
    if learnt.arrivals.a_day:
        referrals = inputs["referrals"] = short(7 * learnt.arrivals.a_day)
        inputs |= patterns_of(learnt, by_group=False) | {"hours": []}
    else:
        newest = learnt.waiting[0] if learnt.waiting else None
        referrals = (
            short(newest.patients / (newest.weeks_to - newest.weeks_from)) if newest else given.referrals
        )
        stand_ins["referrals"] = referrals
        asks.insert(
            0, "The records give no referrals, so they are guessed from the newest on the list. Type yours."
        )
    for name, share in (("no_shows", learnt.no_shows), ("urgent", learnt.share_named(_URGENT))):
        if share is not None:
            inputs[name] = round(100 * share, 1)
    attending = 1 - inputs.get("no_shows", given.no_shows) / 100
    stand_ins["appointments"] = round((learnt.seen_a_week or referrals) / attending)
    basis = "those who lately left the list" if learnt.seen_a_week else "the referrals"
    asks.insert(0, f"First appointments today are guessed from {basis}, with no-shows added. Type your own.")
    if learnt.next_day:
        stand_ins |= {"start_date": learnt.next_day, "by_date": learnt.next_day + datetime.timedelta(364)}
    return Filled(inputs, stand_ins, asks)


FITTING = Fitting(
    "One row for each referral, with its date and the date seen, blank if still waiting. Or today's list, "
    "by weeks waited.",
    _fill,
    rows="wait",
    example="records/made_up_referrals.csv.gz",
)
