"""Any service, described by tables."""

from typing import Any

from engine.space import Plan
from models.pathway.advice import joined
from models.pathway.base import OnPathway
from models.pathway.fitting import FITTING
from models.pathway.inputs import PathwayInputs
from models.pathway.roster import mean_name, shift_name
from models.question import Case, Limit, Question


class Pathway(OnPathway[PathwayInputs]):
    """The pathway with all its tables open."""

    name = "pathway"
    title = "Your own pathway"
    summary = "Describe any service as steps that share beds, staff or slots, and find the capacity it needs."
    inputs_type = PathwayInputs
    fitting = FITTING
    logic = (
        "Each run follows every patient through the steps in the tables, with arrivals, times and routes "
        "drawn at random. A patient who finds what a step needs in use waits in order of priority, or goes "
        "elsewhere as the tables say. Every plan meets the same patients, and those still waiting at the end "
        "count. Nobody is interrupted, staff do not hurry when it is busy, and demand does not respond to "
        "waits."
    )
    order = 90

    def todays_places(self) -> dict[str, str]:
        given = self.inputs
        shifts = [(place, shift) for place, shift in enumerate(given.shifts) if shift.count is not None]
        return (
            {it.name: f"resources.{place}.count" for place, it in enumerate(given.resources)}
            | {shift_name(shift): f"shifts.{place}.count" for place, shift in shifts}
            | {mean_name(step): f"steps.{place}.mean" for place, step in enumerate(given.steps)}
        )

    def questions(self) -> list[Question]:
        levers = self.roster.levers
        spend = "cost" if any(lever.cost for lever in levers) else "capacity"
        aim = Limit(output="within_target", at_least=self.inputs.share)
        limits = self.settling()
        if self.measures.trouble.circular:
            limits.append(Limit(output="deadlocked", at_most=5))
        # A shorter time costs nothing here, so it is searched only when a planner frees it.
        free = [lever.name for lever in levers] if self.roster.timed else None
        mapped = [*self.space.names[len(levers) :][:1], *self.two_busiest()][:2]
        return [
            Question(kind="best", goals=[spend], limits=[aim, *limits], free=free),
            Question(kind="trade_off", goals=[spend, aim.output], limits=limits, aims=[aim], free=free),
            Question(kind="good_enough", goals=[aim.output], target=aim.at_least, limits=limits, free=mapped),
            Question(kind="shortlist", goals=[spend], limits=[aim, *limits], free=free),
            Question(kind="what_if", cases=self._cases()),
        ]

    def _cases(self) -> list[Case]:
        name = self.two_busiest()[0]
        shorter = {"steps.mean": "-10%", "durations.mean": "-10%"}
        return [
            Case(name=f"{name}: one more", plan={name: "+1"}),
            Case(name="10% more patients", inputs={"groups.arrivals": "+10%"}),
            Case(name="10% fewer patients", inputs={"groups.arrivals": "-10%"}),
            *([] if self.roster.timed else [Case(name="Every step 10% shorter", inputs=shorter)]),
        ]

    def cautions(self, question: Question) -> list[str]:
        reached = zip(self.inputs.steps, self.roster.flows.visited, strict=True)
        unreached = joined([step.name for step, comes in reached if not comes])
        said = [f"Nobody comes to {unreached}. Add a row to Routes that leads there."] if unreached else []
        return [*said, *super().cautions(question)]

    def baselines(self) -> dict[str, Plan]:
        rostered = any(lever.shift and lever.resource.kind == "places" for lever in self.roster.levers)
        return self.rule_of_85() | (self.square_root_rule() if rostered else {})

    def room_for(self, plan: Plan) -> dict[str, Any]:
        resources = self.room_in("resources", [resource.name for resource in self.inputs.resources], plan)
        return resources | self.room_in("shifts", list(map(shift_name, self.inputs.shifts)), plan)
