"""Beds across linked wards, through the winter."""

from dataclasses import replace
from typing import Any, ClassVar

from engine.space import Plan
from engine.wording import counted
from models.pathway import advice
from models.pathway.base import OnPathway
from models.pathway.beds_fitting import FITTING
from models.pathway.beds_inputs import BedsInputs
from models.question import Case, Limit, Question
from models.scenario import Decision


class Beds(OnPathway[BedsInputs]):
    """The Beds card."""

    name = "beds"
    title = "Beds"
    summary = "How few beds, across linked wards, keep waits and outliers within target through the winter?"
    inputs_type = BedsInputs
    fitting = FITTING
    logic = (
        "Each run follows every admission through the period, starting from the patients who are in bed on "
        "the first day. Emergencies come at random, more of them in winter and in busy spells, and planned "
        "patients come evenly on weekdays. A patient whose ward is full becomes an outlier or waits. One who "
        "must move ward, or whose discharge is delayed, keeps their bed meanwhile. It leaves out staffing, "
        "single-sex bays, cancelled operations, and the earlier discharges that a full hospital makes."
    )
    topic = "Beds and waiting"
    order = 2
    shown: ClassVar[dict[str, dict[str, Any]]] = {
        "capacity": {"label": "Beds", "main": True},
        "cost": {"main": True},
        "within_target": {"label": "Patients admitted within the target", "main": True},
        "outliers": {"help": "Patients who are admitted to the wrong ward.", "main": True},
        "occupancy": {"label": "Beds in use", "help": "", "main": True},
        "wait": {"label": "Average wait for beds"},
        "wait_90": {},
        "turned_away": {},
        "blocked": {"label": "Beds blocked by waits to move"},
        "waiting_at_end": {},
        "queue_growth": {},
        "load": {},
        "deadlocked": {},
    }
    details = ("wait_at_", "within_target_at_", "occupancy_of_")

    def decisions(self) -> list[Decision]:
        return [replace(decision, unit="beds") for decision in super().decisions()]

    def todays_places(self) -> dict[str, str]:
        return {ward.name: f"wards.{place}.beds" for place, ward in enumerate(self.inputs.wards)}

    def labels(self) -> dict[str, str]:
        return {
            f"within_target_at_{step}": f"Timely {'admissions' if step == ward else 'moves'} to {ward}"
            for _, step, ward, *_ in self.inputs.stays()
        }

    def questions(self) -> list[Question]:
        inputs, names = self.inputs, {output.name for output in self.outputs()}
        # Each ward must meet the target, or a small one would be given up for the sake of the average.
        steps = dict.fromkeys(stay.step for stay in inputs.stays() if stay.admissions)
        shares = [f"within_target_at_{step}" for step in steps] if len(steps) > 1 else ["within_target"]
        waits = [Limit(output=name, at_least=inputs.share) for name in shares]
        others = [
            Limit(output="outliers", at_most=inputs.most_outliers),
            Limit(output="deadlocked", at_most=5),
        ]
        limits = [*(limit for limit in others if limit.output in names), *self.settling()]
        return [
            Question(kind="best", goals=["capacity"], limits=[*waits, *limits]),
            Question(kind="trade_off", goals=["cost", "within_target"], aims=[*waits, *limits]),
            Question(
                kind="good_enough", goals=["within_target"], target=inputs.share, free=self.two_busiest()
            ),
            Question(kind="shortlist", goals=["capacity"], limits=[*waits, *limits]),
            Question(kind="what_if", cases=self._cases()),
        ]

    def _cases(self) -> list[Case]:
        ward = self.two_busiest()[0]
        shorter = {"patients.stay": "-10%", "patients.next_stay": "-10%"}
        return [
            Case(name=f"10% more beds in {ward}", plan={ward: "+10%"}),
            Case(name="10% more admissions", inputs={"patients.admissions": "+10%"}),
            Case(name="Stays 10% shorter", inputs=shorter),
            *(
                [Case(name="Half as many delayed discharges", inputs={"delayed": "-50%"})]
                * bool(self.inputs.delayed)
            ),
        ]

    def baselines(self) -> dict[str, Plan]:
        return self.rule_of_85()

    def room_for(self, plan: Plan) -> dict[str, Any]:
        return self.room_in("wards", [ward.name for ward in self.inputs.wards], plan)

    def describe(self, plan: Plan) -> str:
        wards = advice.joined([f"{beds:,} in {ward}" for ward, beds in plan.items()])
        return counted(sum(plan.values()), "bed") + f": {wards}" * (len(plan) > 1)

    def changes(self, plan: Plan) -> list[str]:
        return [
            f"{'open' if beds > usual else 'close'} {counted(abs(beds - usual), 'bed')} in {lever.name} "
            f"({beds:,}, not {usual:,})"
            for lever, beds, usual in advice.differing(self.roster, self.todays_plan, plan)
        ]
