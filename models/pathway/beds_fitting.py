"""Fits the Beds card to stays."""

from typing import Any

from models.pathway.beds_inputs import BedsInputs
from models.pathway.fitting import (
    NO_RATES,
    NO_STAYS,
    curve_of,
    patterns_of,
    places_for,
    rate_of,
    replay,
    run_of,
)
from models.records import Filled, Fitting, Learnt, Stay, short


def _fill(learnt: Learnt, given: BedsInputs) -> Filled:
    usual = learnt.stay or Stay(24 * given.patients[0].stay, given.patients[0].variation, {})
    total, steps = sum(row.admissions for row in given.patients), {step.name: step for step in learnt.steps}
    patients: list[dict[str, Any]] = []
    quantiles, loads = [], dict.fromkeys(steps, 0.0)
    for group in learnt.groups:
        ward = next(iter(group.first_steps))
        stay, rate = group.stays.get(ward) or steps[ward].stay or usual, rate_of(group, total)
        patients.append(
            {"name": group.name, "ward": ward, "admissions": rate, "planned": group.arrivals.booked}
            | {"stay": short(max(stay.hours / 24, 0.01)), "variation": round(min(stay.variation, 1_000), 1)}
        )
        quantiles += curve_of(stay, ward, group.name, hours=24)
        loads[ward] += rate * stay.hours / 24
    wards = [
        {
            "name": name,
            "beds": places_for(step, loads[name]),
            "occupied": step.present,
            "cost": given.wards[0].cost,
        }
        for name, step in steps.items()
        if loads[name] or any(row["ward"] == name for row in patients)
    ]
    # The records' seasons and stays already hold any winter rise and delayed discharges.
    inputs = patterns_of(learnt, by_group=True) | {"quantiles": quantiles, "winter_rise": 0.0, "delayed": 0.0}
    stand_ins = run_of(learnt) | {
        "wards": wards,
        "target": min(given.target, float(f"{usual.hours / 8:.1g}")),
    }
    asks = [
        "Records do not say how many beds there are, so each ward has the most that were ever in use. Type "
        "your real beds, their cost and the target wait.",
        "Stays are taken as time in a bed, delayed discharges included.",
        *["A move counts as an admission to the next ward. To follow routes, use Your own pathway."]
        * (len(wards) > 1),
    ]
    unknown = [NO_RATES] * (learnt.arrivals.a_day is None) + [NO_STAYS] * (learnt.stay is None)
    (stand_ins if unknown else inputs)["patients"] = patients
    return Filled(inputs, stand_ins, [*unknown, *asks])


FITTING = Fitting(
    "One row for each stay, with its admission and its discharge. A ward and a type of patient help.",
    _fill,
    replay,
    rows="arrivals",
    example="records/made_up_stays.csv.gz",
)
