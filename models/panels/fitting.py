"""Fits the panels to a practice's appointments."""

import math
from typing import Any

import numpy as np

from engine.errors import InputError
from models.inputs import validate
from models.panels.inputs import PanelInputs
from models.presets import presets
from models.records import Filled, Fitting, Learnt, short

#: A day with less than this share of the average day's appointments is closed.
_CLOSED = 0.3
_CLINIC, _HOURS, _USUAL_LOAD = "The practice", 8, 0.75


def _fill(learnt: Learnt, given: PanelInputs) -> Filled:
    arrivals, stay = learnt.arrivals, learnt.stay
    if not arrivals.a_day:
        raise InputError("These records give no rate of appointments, which panels need. Give real dates.")
    open_days = int((np.array(arrivals.weekdays or [1] * 7) > _CLOSED).sum())
    inputs: dict[str, Any] = {"open_days": open_days}
    if stay and stay.hours:
        # A visit's length is drawn evenly, and its spread is half of the range.
        inputs |= {
            "visit_minutes": short(60 * stay.hours),
            "visit_spread": round(min(3**0.5 * stay.variation, 90), 1),
        }
    if learnt.no_shows is not None:
        usual = np.average(
            [it.no_show for it in given.groups], weights=[it.part * it.requests_a_year for it in given.groups]
        )
        inputs["groups"] = [
            it.model_dump()
            | {"no_show": round(min(100 * learnt.no_shows * (it.no_show / usual if usual else 1), 100), 1)}
            for it in given.groups
        ]
    # Those who miss an appointment book another, so they are one request.
    requests = 7 * arrivals.a_day * (1 - (learnt.no_shows or 0)) / open_days
    shares = {step.name: step.share for step in learnt.steps}
    asks = ["Records show who was seen, and not who gave up or had virtual care. Raise Demand if many did."]
    stand_ins: dict[str, Any] = {}
    if _has_own_panels(given) and (len(shares) < 2 or {it.name for it in given.panels}.issuperset(shares)):
        asks.insert(0, "Your own panels are kept, and Demand is set so that they make the requests recorded.")
    else:
        minutes = inputs.get("visit_minutes", given.visit_minutes)
        stand_ins, ask = _stand_ins(shares, round(requests, -1) * minutes / 60, given.usual_list)
        asks.insert(0, ask)
    listed = validate(PanelInputs, given.model_dump() | stand_ins | inputs | {"demand_level": 100})
    virtual = np.average(
        [it.virtual for it in listed.groups], weights=[it.part * it.requests_a_year for it in listed.groups]
    )
    inputs["demand_level"] = short(100 * requests / max(1 - virtual / 100, 0.1) / listed.requests_a_day)
    return Filled(inputs, stand_ins, asks, capacity=[])


def _has_own_panels(given: PanelInputs) -> bool:
    examples = (validate(PanelInputs, preset.values()).panels for preset in presets("panels").values())
    return all({it.name for it in given.panels} != {it.name for it in panels} for panels in examples)


def _stand_ins(shares: dict[str, float], hours_a_day: float, usual_list: int) -> tuple[dict[str, Any], str]:
    """One practice with a panel for each physician recorded, and what the planner should then type."""
    ask = "Lists are in proportion to each physician's appointments. Type the real lists and sessions."
    if len(shares) < 2:
        count = max(2, math.ceil(hours_a_day / _HOURS / _USUAL_LOAD))
        shares = {f"Panel {number}": 1 / count for number in range(1, count + 1)}
        ask = "The records name no physicians, so the panels are stand-ins. Type your own."
    panels = [
        {
            "name": name,
            "clinic": _CLINIC,
            "hours": _HOURS,
            "patients": round(usual_list * len(shares) * share),
        }
        for name, share in shares.items()
    ]
    return {"panels": panels, "clinics": [{"name": _CLINIC}], "trips": [], "demand": []}, ask


FITTING = Fitting(
    "One row for each appointment, with its time. The physician, its end and whether it was missed help.",
    _fill,
    rows="arrivals",
    most_steps=200,
    example="records/made_up_appointments.csv.gz",
)
