"""Turns what a replication counted into money and health, a year.

Who needs surgery, who is misdiagnosed and how many visits need no imaging change no queue.
Drawing them would add only noise, so they enter as expected values.
"""

from dataclasses import replace

import numpy as np

from engine.space import Array
from models.scenario import Output
from models.ultrasound.inputs import UltrasoundInputs
from models.ultrasound.network import Network, Tallies
from models.ultrasound.provision import Provision

_POSITIVE = (0, None)


def outputs_of(inputs: UltrasoundInputs) -> list[Output]:
    """The outputs. A difference that matters grows with the number of patients."""
    patients = max(inputs.patients_a_day * inputs.working_days, 10)
    money = 0.01 * patients * inputs.mri_cost or None
    people = max(0.5, 0.002 * patients)
    outputs = [
        Output(
            "cost",
            "Imaging cost",
            "$ a year",
            help="Machines, scans, slots, second visits, travel and wrong diagnoses: what a plan changes.",
            role="cost",
            range=_POSITIVE,
            matters=money,
            main=True,
        ),
        Output(
            "qalys_lost",
            "Health lost",
            "QALYs a year",
            help="Lost to waiting and to wrong diagnoses. One QALY is a year in full health.",
            role="qalys",
            range=_POSITIVE,
            matters=1e-4 * patients,
            main=True,
        ),
        Output(
            "wait",
            "Average wait for an MRI",
            "working days",
            help="Zero if nobody is sent for an MRI.",
            range=_POSITIVE,
            matters=0.5,
            main=True,
        ),
        Output(
            "wrong_diagnoses",
            "Wrong diagnoses",
            "a year",
            range=_POSITIVE,
            matters=people,
            whole=True,
            main=True,
        ),
        Output(
            "miles",
            "Patient travel",
            "miles a year",
            help="To the MRI centre and back.",
            range=_POSITIVE,
            matters=patients / 2,
        ),
        Output(
            "machines",
            "Ultrasound machines",
            range=(0, len(inputs.clinics)),
            exact=True,
            matters=0.5,
            whole=True,
        ),
        Output(
            "left_waiting",
            "Waiting list at the end",
            "patients",
            help="Their whole wait and the cost of their scans are counted.",
            range=_POSITIVE,
            matters=people,
            whole=True,
        ),
        Output(
            "total_cost",
            "Cost with all visits",
            "$ a year",
            help="Adds first visits, which no plan changes.",
            range=_POSITIVE,
            matters=money,
        ),
        Output(
            "elsewhere",
            "Scans bought elsewhere",
            "a year",
            help="No reserved slot came within the longest wait.",
            range=_POSITIVE,
            matters=people,
            whole=True,
        ),
    ]
    # With no patients, nothing is left to chance.
    return outputs if inputs.patients_a_day else [replace(output, exact=True) for output in outputs]


def costs(inputs: UltrasoundInputs, plans: Provision, tallies: Array) -> dict[str, Array]:
    """What a year costs, by kind, for one plan or many."""
    year = Tallies(*tallies.T / inputs.years)
    slot_cost = inputs.mri_cost * inputs.slot_share / 100
    return {
        "Machines and training": plans.machines.sum(axis=-1) * (inputs.machine_cost + inputs.training_cost),
        "Ultrasound scans": year.ultrasounds * inputs.ultrasound_cost,
        "Reserved slots": (plans.slots.sum(axis=-1) * inputs.working_days + year.extra_slots) * slot_cost,
        "MRI scans": (year.mris - year.elsewhere) * inputs.mri_cost,
        "Scans elsewhere": year.elsewhere
        * (inputs.mri_cost * (1 + inputs.elsewhere_premium / 100) + slot_cost),
        "Second visits": year.mris * inputs.visit_cost,
        "Travel": year.miles * inputs.mile_cost,
        "Wrong diagnoses": _wrong(inputs, year) * inputs.wrong_diagnosis_cost,
    }


def outcomes(inputs: UltrasoundInputs, plans: Provision, tallies: Array) -> Array:
    """The outputs [..., outputs] of one plan or many, from their tallies [..., tallies]."""
    year = Tallies(*tallies.T / inputs.years)
    cost = sum(costs(inputs, plans, tallies).values())
    first_visits = sum(clinic.visits for clinic in inputs.clinics) * inputs.working_days
    figures = [
        cost,
        _loss(inputs, year),
        year.waited / np.where(year.mris > 0, year.mris, 1),
        _wrong(inputs, year),
        year.miles,
        plans.machines.sum(axis=-1),
        Tallies(*tallies.T).left_waiting,
        cost + first_visits * inputs.visit_cost,
        year.elsewhere,
    ]
    return np.stack(figures, axis=-1)


def rough_loss(inputs: UltrasoundInputs, net: Network, plan: Provision) -> float:
    """A plan's health lost a year by the slotted-queue formula, with no learning and no simulation."""
    demand = plan.demand(net)
    waits = 1 / np.maximum(2 * (plan.slots - demand), 1 / net.longest_wait)
    scanned = net.rate[plan.machines[net.clinic]].sum()
    followed = scanned * net.unclear * plan.follow_up
    skill = 1 - (1 - net.first_skill) * (net.clear_errors if plan.follow_up else 1)
    daily = Tallies(scanned, (scanned - followed) * skill, followed, demand.sum(), demand @ waits)
    return float(_loss(inputs, daily)) * inputs.working_days


def _wrong(inputs: UltrasoundInputs, year: Tallies) -> Array:
    return year.patients - (year.ultrasound_skill + year.mris) * inputs.mri_accuracy / 100


def _loss(inputs: UltrasoundInputs, year: Tallies) -> Array:
    surgery = inputs.surgery_share / 100
    loss_if_wrong = surgery * inputs.missed_surgery_loss + (1 - surgery) * inputs.needless_surgery_loss
    loss_a_year = surgery * inputs.surgery_wait_loss + (1 - surgery) * inputs.other_wait_loss
    untreated = year.waited + year.mris * inputs.result_days + (year.patients + year.mris) * inputs.visit_days
    return _wrong(inputs, year) * loss_if_wrong + untreated / inputs.working_days * loss_a_year
