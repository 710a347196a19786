"""Turns what a replication counted into money and health, a year.

Who needs surgery, who is misdiagnosed and how many visits need no imaging change no queue.
Drawing them would add only noise, so they enter as expected values.
"""

import numpy as np

from engine.space import Array
from models.scenario import Output
from models.ultrasound.inputs import UltrasoundInputs

OUTPUTS = [
    Output(
        "cost",
        "Imaging cost a year",
        "$",
        help="Machines, scans, reserved slots, second visits and travel: all that a plan can change.",
        role="cost",
    ),
    Output(
        "qalys_lost",
        "Health lost a year",
        "QALYs",
        help="Lost to waiting and to wrong diagnoses. One QALY is a year in full health.",
        role="qalys",
    ),
    Output("wait", "Average wait for an MRI", "working days", help="Zero if nobody is sent for an MRI."),
    Output("wrong_diagnoses", "Wrong diagnoses a year", "patients"),
    Output("miles", "Patient travel a year", "miles", help="To the MRI centre and back."),
    Output("machines", "Ultrasound machines"),
    Output(
        "left_waiting",
        "Still waiting at the end",
        "patients",
        help="Their whole wait and the cost of their scans are counted.",
    ),
    Output(
        "total_cost", "Cost a year with all visits", "$", help="Adds first visits, which no plan changes."
    ),
]


def costs(inputs: UltrasoundInputs, plans: Array, tallies: Array) -> dict[str, Array]:
    ultrasounds, _, mris, _, miles, extra_slots, _ = tallies.T / inputs.years
    machines, slots = np.split(plans, [len(inputs.clinics)], axis=1)
    slot_cost = inputs.mri_cost * inputs.slot_share / 100
    return {
        "Machines": machines.sum(axis=1) * inputs.machine_cost,
        "Ultrasound scans": ultrasounds * inputs.ultrasound_cost,
        "Reserved slots": (slots.sum(axis=1) * inputs.working_days + extra_slots) * slot_cost,
        "MRI scans": mris * inputs.mri_cost,
        "Second visits": mris * inputs.visit_cost,
        "Travel": miles * inputs.mile_cost,
    }


def outcomes(inputs: UltrasoundInputs, plans: Array, tallies: Array) -> Array:
    """`OUTPUTS` [n, outputs] from plans [n, decisions] and their tallies [n, tallies]."""
    ultrasounds, skill, mris, waited, miles, _, _ = tallies.T / inputs.years
    surgery = inputs.surgery_share / 100
    wrong = ultrasounds + mris - (skill + mris) * inputs.mri_accuracy / 100
    loss_if_wrong = surgery * inputs.missed_surgery_loss + (1 - surgery) * inputs.needless_surgery_loss
    days_untreated = waited + mris * inputs.result_days + (ultrasounds + 2 * mris) * inputs.visit_days
    loss_a_year = surgery * inputs.surgery_wait_loss + (1 - surgery) * inputs.other_wait_loss
    cost = sum(costs(inputs, plans, tallies).values())
    first_visits = sum(clinic.visits for clinic in inputs.clinics) * inputs.working_days
    return np.column_stack(
        [
            cost,
            wrong * loss_if_wrong + days_untreated / inputs.working_days * loss_a_year,
            waited / np.where(mris > 0, mris, 1),
            wrong,
            miles,
            plans[:, : len(inputs.clinics)].sum(axis=1),
            tallies[:, -1],
            cost + first_visits * inputs.visit_cost,
        ]
    )
