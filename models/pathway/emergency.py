"""An emergency department's roster."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from engine.space import Plan
from engine.wording import counted
from models.pathway import advice
from models.pathway.base import OnPathway
from models.pathway.emergency_fitting import FITTING
from models.pathway.emergency_inputs import CLINICIANS, CUBICLES, EmergencyInputs
from models.pathway.offered import unhindered_share
from models.pathway.roster import Lever
from models.question import Case, Limit, Question

_AMPLE, _CEILING_RUNS = 1_000, 8
#: The last points below what unlimited clinicians would give cost without end.
_OUT_OF_REACH, _WITHIN_REACH = 1.5, 3


class Emergency(OnPathway[EmergencyInputs]):
    """The Emergency department card."""

    name = "emergency"
    title = "Emergency department"
    summary = (
        "What is the cheapest roster that meets the four-hour target, and what does each further point cost?"
    )
    inputs_type = EmergencyInputs
    fitting = FITTING
    logic = (
        "Each run follows every patient through triage, a clinician's assessment, any tests and review, and "
        "any wait for a ward bed. Arrivals are random, and vary by hour and weekday. Majors are seen first, "
        "and some minors leave if they wait. Clinicians are treated as alike, and finish with their patient "
        "when a shift ends. It leaves out nurses, ambulance handover, and any hurrying as the four hours run "
        "out."
    )
    topic = "Beds and waiting"
    order = 4
    shown: ClassVar[dict[str, dict[str, Any]]] = {
        "cost": {"main": True},
        "within_target": {"help": "Those who leave unseen miss it.", "main": True},
        "wait": {"label": "Average wait for a clinician", "main": True},
        "gave_up": {"label": "Patients leaving unseen", "main": True},
        "wait_90": {},
        "time_in_system": {"label": "Average time in the department"},
        "waiting_at_end": {},
        "queue_growth": {},
    }
    details = ("wait_at_", "within_target_of_", "occupancy_of_")

    def todays_places(self) -> dict[str, str]:
        shifts = {lever.name: f"roster.{place}.clinicians" for place, lever in enumerate(self._shifts)}
        return shifts | {CUBICLES: "cubicles"}

    def first_needs(self) -> list[str | None]:
        return [CLINICIANS] * len(self.pathway.groups)

    def labels(self) -> dict[str, str]:
        hours = "four hours" if self.inputs.hours_allowed == 4 else counted(self.inputs.hours_allowed, "hour")
        return {"within_target": f"Departures within {hours}"}

    @cached_property
    def _shifts(self) -> list[Lever]:
        return [lever for lever in self.roster.levers if lever.shift]

    def questions(self) -> list[Question]:
        aim = Limit(output="within_target", at_least=self._aim)
        limits = [Limit(output="gave_up", at_most=self.inputs.most_leaving)]
        free = [lever.name for lever in self._shifts] if self.inputs.cubicles else None
        return [
            Question(kind="trade_off", goals=["cost", aim.output], limits=limits, aims=[aim], free=free),
            Question(kind="best", goals=["cost"], limits=[aim, *limits], free=free),
            Question(kind="good_enough", goals=[aim.output], target=aim.at_least, free=self.two_busiest()),
            Question(kind="shortlist", goals=["cost"], limits=[aim, *limits], free=free),
            Question(kind="what_if", cases=self._cases()),
        ]

    @cached_property
    def _unhindered(self) -> float:
        return unhindered_share(self.roster.flows)

    @cached_property
    def _aim(self) -> float:
        """The share asked for or, if no roster can reach it, one that a roster can."""
        if self.inputs.share <= self._unhindered - _OUT_OF_REACH or self._unhindered >= 100 - _OUT_OF_REACH:
            return self.inputs.share
        return max(math.floor(self._unhindered - _WITHIN_REACH), 0)

    def cautions(self, question: Question) -> list[str]:
        if self._aim == self.inputs.share:
            return super().cautions(question)
        asked = any(limit.at_least == self._aim for limit in (*question.aims, *question.limits))
        return [
            f"{self.inputs.share:g}% is out of a roster's reach: with a clinician always free, about "
            f"{self._unhindered:.0f}% would leave in time. {f'So this aims at {self._aim:g}%. ' * asked}"
            "To do better, shorten the wait for a ward bed or for results.",
            *super().cautions(question),
        ]

    def _cases(self) -> list[Case]:
        return [
            Case(name="One more on every shift", plan={lever.name: "+1" for lever in self._shifts}),
            Case(name="10% more attendances", inputs={"attendances": "+10%"}),
            Case(name="Half the wait for a ward bed", inputs={"bed_wait": "-50%"}),
            Case(name="Results a quarter sooner", inputs={"test_minutes": "-25%"}),
        ]

    def baselines(self) -> dict[str, Plan]:
        shifts = [lever.name for lever in self._shifts]
        return {
            label: self.todays_plan | {name: plan[name] for name in shifts}
            for label, plan in self.square_root_rule().items()
        }

    def room_for(self, plan: Plan) -> dict[str, Any]:
        return self.room_in("roster", [lever.name for lever in self._shifts], plan)

    def describe(self, plan: Plan) -> str:
        shifts = zip(self.inputs.roster, self._shifts, strict=True)
        return f"{CLINICIANS}: " + advice.joined([f"{plan[it.name]} on {shift.name}" for shift, it in shifts])

    def changes(self, plan: Plan) -> list[str]:
        return [
            f"roster {counted(count, 'clinician')} on the {lever.shift.name} shift, not {usual}"
            if count
            else f"drop the {lever.shift.name} shift"
            for lever, count, usual in advice.differing(self.roster, self.todays_plan, plan)
            if lever.shift
        ]

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        if self.inputs.cubicles and means["within_target"] < self._aim and self._ceiling < self._aim:
            return [
                f"The cubicles are the bottleneck: even with a clinician always free, only about "
                f"{self._ceiling:.0f}% would leave in time. Add cubicles, or shorten the wait for a ward bed."
            ]
        return advice.remarks(self.measures, self.row(plan), means, self._aim)

    @cached_property
    def _ceiling(self) -> float:
        """The share within the target if nobody ever waited for a clinician."""
        ample = self.todays_plan | {lever.name: _AMPLE for lever in self._shifts}
        return float(np.mean([self.simulate(ample, seed)["within_target"] for seed in range(_CEILING_RUNS)]))
