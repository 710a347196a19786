"""The appointments that bring a waiting list within its target by a date."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from engine.space import Array, Plan
from engine.wording import counted
from models.pathway import advice, rules
from models.pathway.base import OnPathway
from models.pathway.waiting_list_fitting import FITTING
from models.pathway.waiting_list_inputs import FIRST, FIRSTS, FOLLOW_UP, FOLLOW_UPS, URGENT, WaitingListInputs
from models.question import Case, Limit, Question

_LIST, _URGENT, _ON_TIME = (
    f"waiting_at_{FIRST}_at_end",
    f"within_target_of_{URGENT}",
    f"within_target_at_{FOLLOW_UP}",
)


class WaitingList(OnPathway[WaitingListInputs]):
    """The Waiting list card."""

    name = "waiting_list"
    title = "Waiting list"
    summary = "How many appointments a week bring today's list within 18 weeks by the date you choose?"
    inputs_type = WaitingListInputs
    fitting = FITTING
    logic = (
        "Each run starts from today's list and adds referrals at random. Each working day's appointments go "
        "to urgent patients first, and then to those who have waited longest. A no-show wastes an "
        "appointment and is given another. After each appointment some patients need a follow-up, which has "
        "its own slots. It leaves out holidays, patients who leave the list unseen, and the wait for any "
        "treatment that follows."
    )
    topic = "Beds and waiting"
    order = 6
    shown: ClassVar[dict[str, dict[str, Any]]] = {
        "cost": {"main": True},
        "list_within_target": {"main": True},
        _LIST: {"main": True, "matters": 5},
        f"wait_at_{FIRST}": {"label": "Average wait for a first appointment", "main": True},
        _URGENT: {"label": "Urgent patients seen in time"},
        _ON_TIME: {"label": "Follow-ups seen in time"},
        f"waiting_at_{FOLLOW_UP}_at_end": {"label": "Follow-ups overdue at the end"},
        "capacity": {"label": "Appointments", "unit": "a week"},
        "occupancy": {"label": "Appointments booked", "help": ""},
    }

    def todays_places(self) -> dict[str, str]:
        return {FIRSTS: "appointments", FOLLOW_UPS: "follow_up_appointments"}

    def labels(self) -> dict[str, str]:
        date = f"{self.inputs.by_date.day} {self.inputs.by_date:%b %Y}"
        return {
            "list_within_target": f"Share of the list within {counted(self.inputs.target, 'week')} on {date}",
            _LIST: "Patients then on the list",
        }

    def questions(self) -> list[Question]:
        inputs = self.inputs
        aim = Limit(output="list_within_target", at_least=inputs.share)
        promises = {_URGENT: inputs.urgent, _ON_TIME: inputs.follow_ups}
        limits = [Limit(output=name, at_least=inputs.share) for name, applies in promises.items() if applies]
        spend = "cost" if inputs.first_cost else "capacity"
        return [
            Question(kind="best", goals=[spend], limits=[aim, *limits]),
            Question(kind="trade_off", goals=[spend, aim.output], limits=limits, aims=[aim]),
            Question(kind="good_enough", goals=[aim.output], target=aim.at_least, limits=limits),
            Question(kind="shortlist", goals=[spend], limits=[aim, *limits]),
            Question(kind="what_if", cases=self._cases()),
        ]

    def _cases(self) -> list[Case]:
        return [
            Case(name="10% more appointments", plan=dict.fromkeys(self.space.names, "+10%")),
            Case(name="10% fewer referrals", inputs={"referrals": "-10%"}),
            Case(name="10% more referrals", inputs={"referrals": "+10%"}),
            Case(name="Half as many no-shows", inputs={"no_shows": "-50%"}),
        ]

    def baselines(self) -> dict[str, Plan]:
        level = rules.at_load(self.roster, self.row(self.todays_plan), 1)
        rules_of_thumb = {
            "Just keeping up with referrals": level,
            "Clearing it by arithmetic": self._by_arithmetic(),
        }
        return {label: self.space.decode(row) for label, row in rules_of_thumb.items()} | self.rule_of_85()

    def _by_arithmetic(self) -> Array:
        """Referrals, plus an even share of the excess over the longest list that could meet the target."""
        inputs, weeks = self.inputs, self.pathway.days / 7
        referrals = 7 * self.roster.flows.arrivals.sum()
        allowed = referrals * (1 - inputs.urgent / 100) * inputs.target / (inputs.share / 100)
        seen = referrals + max(sum(band.patients for band in inputs.waiting) - allowed, 0) / weeks
        wanted = np.array([seen, seen * inputs.follow_ups])[: len(self.roster.levers)]
        return np.ceil(wanted / (1 - inputs.no_shows / 100))

    def room_for(self, plan: Plan) -> dict[str, Any]:
        if all(lever.least <= plan[lever.name] <= lever.most for lever in self.roster.levers):
            return {}
        return {"widest": max(math.ceil(max(plan.values())), 1)}

    def describe(self, plan: Plan) -> str:
        return advice.joined([f"{count:,} {name.lower()}" for name, count in plan.items()]) + " a week"

    def changes(self, plan: Plan) -> list[str]:
        return [
            f"offer {count:,} {name.lower()} a week, not {self.todays_plan[name]:,}"
            for name, count in plan.items()
            if count != self.todays_plan[name]
        ]

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        inputs = self.inputs
        years = self.pathway.days / 365
        level = math.ceil(inputs.referrals * (1 + inputs.growth / 100) ** years / (1 - inputs.no_shows / 100))
        if plan[FIRSTS] < level:
            return [
                f"This does not keep up: referrals and no-shows take {level:,} first appointments a week, "
                "so the list goes on growing."
            ]
        if plan[FIRSTS] > 1.05 * level and means["list_within_target"] >= inputs.share:
            return [
                f"After that date, {level:,} first appointments a week keep up with referrals and no-shows."
            ]
        return []
