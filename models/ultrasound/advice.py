"""The scenario's plans and questions in a manager's words."""

from collections.abc import Sequence

import numpy as np

from engine.space import Array
from engine.wording import counted
from models.question import Question
from models.ultrasound.inputs import Centre, Clinic, UltrasoundInputs
from models.ultrasound.network import Network
from models.ultrasound.provision import Provision

_MOST_NAMED = 3


def described(inputs: UltrasoundInputs, plan: Provision) -> str:
    """The whole plan in a phrase."""
    where = f"Ultrasound at {_clinics(inputs, plan.machines)}" if plan.machines.any() else "No ultrasound"
    if plan.follow_up and plan.machines.any():
        where += " with an MRI if unclear"
    return f"{where}, {_slots(inputs, plan.slots.sum())}"


def orders(inputs: UltrasoundInputs, plan: Provision, today: Provision) -> list[str]:
    """What to do from today: the machines, the rule for unclear scans, and then the slots."""
    found = []
    if (added := plan.machines & ~today.machines).any():
        found.append(f"put an ultrasound machine at {_clinics(inputs, added)}")
    if (removed := today.machines & ~plan.machines).any():
        found.append(f"stop using ultrasound at {_clinics(inputs, removed)}")
    if plan.all_by_ultrasound and not today.all_by_ultrasound:
        found.append(f"send nobody for an MRI{', even if a scan is unclear' if inputs.unclear_share else ''}")
    elif plan.follow_up != today.follow_up:
        found.append(f"{'send' if plan.follow_up else 'stop sending'} unclear scans on for an MRI")
    changed = np.flatnonzero(~np.isclose(plan.slots, today.slots))
    if len(changed) and not plan.slots.any():
        found.append(f"release the {_slots(inputs, today.slots.sum())} now reserved")
    elif len(changed) > _MOST_NAMED:
        found.append(
            f"change the slots at {len(changed)} centres, to {_slots(inputs, plan.slots.sum())} in all "
            f"(today {_number(inputs, today.slots.sum())})"
        )
    else:
        found += [
            f"reserve {_slots(inputs, plan.slots[at])} at {inputs.centres[at].name} "
            f"instead of {_number(inputs, today.slots[at]) or 'none'}"
            for at in changed
        ]
    return found


def remarks(inputs: UltrasoundInputs, net: Network, plan: Provision) -> list[str]:
    """Patients who get no second look, or the centres whose slots cannot keep up."""
    demand = plan.demand(net)
    if inputs.unclear_share and plan.all_by_ultrasound:
        return [
            f"The {inputs.unclear_share:g}% of patients whose scan is unclear are treated on that scan "
            "alone. Ask the surgeons first, and compare a plan that sends those patients for an MRI."
        ]
    if not (short := (demand > 0) & (demand >= plan.slots)).any():
        return []
    return [
        f"Referrals outrun the reserved MRI slots at {_named(inputs.centres, short)}. Waits there rise "
        f"towards {counted(inputs.longest_wait, 'working day')}, when patients are scanned elsewhere."
    ]


def omissions(inputs: UltrasoundInputs, question: Question) -> list[str]:
    """What a question leaves out, each with its mend."""
    if question.kind == "what_if":
        return []
    weighed = {*question.goals, *question.worth, *(it.output for it in (*question.limits, *question.aims))}
    machines_free = question.free is None or any(name.startswith("machine at ") for name in question.free)
    found = []
    if not weighed & {"cost", "total_cost"}:
        found.append("This question treats machines and slots as free. Add cost as a goal or a limit.")
    if machines_free and not weighed & {"qalys_lost", "wrong_diagnoses"}:
        found.append("Nothing in this question counts wrong diagnoses. Add health lost as a goal or a limit.")
    waits = [limit.at_most for limit in question.limits if limit.output == "wait" and limit.at_most]
    if not weighed & {"qalys_lost", "elsewhere"} and "wait" not in question.goals:
        if not waits:
            found.append("Nothing in this question keeps waits for an MRI short. Add a limit on the wait.")
        elif min(waits) >= inputs.longest_wait:
            found.append(
                "Every plan meets this limit on the wait, since patients are scanned elsewhere by then. "
                "Lower it, or add a limit on scans bought elsewhere."
            )
    if (
        question.kind == "trade_off"
        and "qalys_lost" in question.goals
        and not (question.worth or question.aims)
    ):
        found.append("This question gives no worth for a QALY, so it cannot say what health is worth buying.")
    return found


def _clinics(inputs: UltrasoundInputs, chosen: Array) -> str:
    if chosen.sum() <= _MOST_NAMED:
        return _named(inputs.clinics, chosen)
    if chosen.all():
        return "every clinic"
    if (~chosen).sum() <= _MOST_NAMED:
        return f"every clinic but {_named(inputs.clinics, ~chosen)}"
    return f"{chosen.sum()} of {len(chosen)} clinics"


def _named(sites: Sequence[Clinic | Centre], chosen: Array) -> str:
    *others, last = (site.name for site, wanted in zip(sites, chosen, strict=True) if wanted)
    return f"{', '.join(others)} and {last}" if others else last


def _number(inputs: UltrasoundInputs, daily: float) -> str:
    """Empty for none."""
    return f"{round(daily * inputs.slot_days, 3):,g}" if daily else ""


def _slots(inputs: UltrasoundInputs, daily: float) -> str:
    if not (number := _number(inputs, daily)):
        return "no MRI slots"
    return f"{number} MRI slot{'' if number == '1' else 's'} a {inputs.slots_per}"
