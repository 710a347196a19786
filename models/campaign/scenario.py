"""The flu and TB campaign as a scenario (Huang 2016, chapter 3)."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from engine.space import Array, Plan
from engine.variables import Choice, Integer, Real
from models.campaign import plans as rules
from models.campaign import questions, wording
from models.campaign.costs import plates_within, staff_costs
from models.campaign.inputs import CampaignInputs
from models.campaign.outlook import Outlook
from models.campaign.plans import BY_APPOINTMENT, LONGEST_CLINIC_DAY, LONGEST_LAB_DAY, SHORTEST_DAY, WALK_IN
from models.campaign.setup import CLINIC_DECISIONS, FOLLOW_UP_DAYS, Setup, Tally, set_up
from models.question import Kind, Question
from models.scenario import Decision, Output, Scenario
from models.views import Bars, Series, View

_OWN_LABORATORY = [
    "log_in_minutes", "incubation_hours", "spin_minutes", "centrifuge_hours", "warming_minutes",
    "sampling_minutes", "testing_minutes", "plate_size", "plates_at_once", "analysers", "plate_spread",
    "pace_doubt", "technologist_wage", "cover_hours",
]  # fmt: skip
_UNDER_WAY = ["counts_held_back", "still_to_come", "turnout_doubt", "pace_doubt"]
#: Plans that differ in the clinic share no work, and the usual budget finds no cheaper plan than this one.
_SHARE_OF_USUAL_BUDGET = 0.45


class Campaign(Scenario[CampaignInputs]):
    name = "campaign"
    title = "Flu shots and TB screening"
    summary = "How should the clinic and the laboratory be staffed, so that TB results come back in time?"
    inputs_type = CampaignInputs
    topic = "Staff and clinics"
    logic = (
        "Each member of staff and each patient is followed through the clinic's queue, and each blood "
        "specimen through the courier, incubation and the analyser. People come at random, along a weekly "
        "curve, and routine work varies the plates that the laboratory can run. Everyone is assumed to come, "
        "however short the campaign or long the queue. The cost is wages: vaccines, kits and the time that "
        "staff spend away from their work are left out."
    )
    order = 30
    revision = 2

    def decisions(self) -> list[Decision]:
        outlook, stations = self.outlook, self.inputs.stations
        most_plates = max(int(plates_within(self.inputs, LONGEST_LAB_DAY)), 5)
        clinic_day = SHORTEST_DAY, LONGEST_CLINIC_DAY
        return [
            Decision(
                Integer("weeks", outlook.fewest_weeks, outlook.most_weeks), "Campaign length", "weeks",
                help="Counted from the first day, with any weeks already gone.",
            ),
            Decision(
                Choice("pattern", [WALK_IN, BY_APPOINTMENT]), "How people come",
                help="Walk-in visits follow the weekly curve. Appointments fill the opening hours evenly.",
            ),
            Decision(
                Integer("nurses", 1, stations), "Nurses",
                help="At least one, since only nurses give shots. The rest on duty are phlebotomists.",
            ),
            Decision(Integer("early_week_hours", *clinic_day), "Clinic day, Monday to Wednesday", "hours"),
            Decision(Integer("late_week_hours", *clinic_day), "Clinic day, Thursday and Friday", "hours"),
            Decision(
                Integer("lab_hours", SHORTEST_DAY, LONGEST_LAB_DAY), "Laboratory day, Monday to Friday",
                "hours",
            ),
            Decision(Integer("saturday_hours", 0, 12), "Laboratory day on Saturday", "hours", step=4),
            Decision(
                Real("plates", 1, most_plates), "Plates a day", step=1,
                help=f"The average that the laboratory makes time for. Each tests up to "
                f"{self.inputs.plate_size} specimens. A search plans no more than its day holds.",
            ),
            Decision(Integer("on_duty", 1, stations), "Staff on duty", help="Nurses and phlebotomists."),
            Decision(
                Integer("quiet_weeks", 0, outlook.most_weeks - 1), "Quiet weeks at the end", "weeks",
                help="The campaign's last weeks, in which a lighter team runs the clinic.",
            ),
            Decision(
                Integer("quiet_staff", 1, stations), "Staff in the quiet weeks",
                help="With the same share of nurses as before, rounded up.",
            ),
            Decision(Integer("weekend_hours", 0, 12), "Clinic day at weekends", "hours", step=4),
        ]  # fmt: skip

    def outputs(self) -> list[Output]:
        given = self.inputs
        rest = " From the last count onwards, with its backlog." if given.counts else ""
        clock = f"Counted from when the person comes to the clinic.{rest}"
        visit = "The average visit, with waiting. Hours when the clinic is closed do not count."
        amount: dict[str, Any] = {"range": (0, None)}
        return [
            Output(
                "on_time", f"TB results within {given.target_days} days", "%", "higher", range=(0, 100),
                matters=1, main=given.tests_for_tb,
                help=f"{clock} Anyone left without a result counts as late.",
            ),
            Output(
                "cost", "Staff cost still to come" if given.counts else "Staff cost", "$", role="cost",
                **amount, matters=max(round(0.05 * (given.staff + given.patients)), 50), main=True,
                help="Clinic and laboratory wages, or an outside laboratory's fees, until the work is done. "
                "Vaccines and kits are left out.",
            ),
            Output(
                "days_to_result", "Average wait for a TB result", "days", **amount, matters=0.5,
                main=given.tests_for_tb, help=clock,
            ),
            Output(
                "staff_minutes", "Time in clinic for staff", "minutes", **amount, matters=1, main=True,
                help=visit,
            ),
            Output(
                "patient_minutes", "Time in clinic for patients", "minutes", **amount, matters=1,
                main=given.patients > 0, help=visit,
            ),
            Output(
                "peak_backlog", "Largest backlog", "specimens", **amount, whole=True,
                help="At the end of a day.",
            ),
            Output(
                "weeks_until_seen", "Average time until staff are seen", "weeks", **amount, matters=0.25,
                help="From the first day. Earlier shots protect for more of the flu season.",
            ),
            Output(
                "unfinished", "TB results left unfinished", **amount, matters=1, whole=True,
                help=f"Not reported {FOLLOW_UP_DAYS} days after the campaign ends.",
            ),
            Output(
                "long_visits", "Visits of over an hour", "%", range=(0, 100), matters=1,
                help="Of staff and patients together.",
            ),
            Output(
                "days_in_lab", "Average time in the laboratory", "days", **amount, matters=0.5,
                help=f"From a specimen's delivery to its result.{rest}",
            ),
        ]  # fmt: skip

    def today(self) -> Plan:
        return rules.usual_plan(self.outlook)

    def baselines(self) -> dict[str, Plan]:
        today = self.todays_plan
        full = today | rules.full_laboratory(self.inputs, today["lab_hours"], today["saturday_hours"])
        return (
            {"Today's hours, full of plates": full} if self.inputs.runs_laboratory and full != today else {}
        )

    def candidates(self) -> list[Plan]:
        if self.inputs.usual_plan == "Scaled to this hospital":
            return rules.nearby_plans(self.inputs, self.todays_plan)
        return rules.published_plans(self.outlook, self.todays_plan)

    def questions(self) -> list[Question]:
        return questions.ready_made(self.outlook, self.todays_plan)

    def cautions(self, question: Question) -> list[str]:
        return questions.cautions(self.inputs, question)

    def settle(self, plans: Array, free: Array) -> Array:
        return rules.settled(self.inputs, plans, free)

    def check_plan(self, plan: Plan) -> None:
        rules.check(plan)

    def room_for(self, plan: Plan) -> dict[str, Any]:
        return {"stations": plan["on_duty"]} if plan.get("on_duty", 0) > self.inputs.stations else {}

    def unused_inputs(self) -> dict[str, str]:
        given, unused = self.inputs, {"arrivals.week": "It only numbers the rows."}
        if not given.counts:
            unused |= dict.fromkeys(_UNDER_WAY, "There are no counts from a campaign under way.")
        if not given.runs_laboratory:
            unused |= dict.fromkeys(_OWN_LABORATORY, "The hospital's own laboratory runs no tests.")
        if given.runs_laboratory or not given.tests_for_tb:
            unused |= dict.fromkeys(
                ["outside_days", "outside_price"], "No tests go to an outside laboratory."
            )
        return unused

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        from models.campaign.replication import Replication

        return self._report(plan, Replication(self.setup, self.space.encode(plan), seed).tally())

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.campaign.kernel import replicate

        plans, seeds = np.asarray(plans, dtype=float), np.asarray(seeds, dtype=np.uint64)
        order = np.lexsort((*plans.T[list(CLINIC_DECISIONS)], seeds))
        tallies = np.empty((len(plans), len(Tally._fields)))
        no_totals = np.empty((0, 0, 0), np.int64)
        tallies[order] = replicate(self.setup, np.ascontiguousarray(plans[order]), seeds[order], no_totals)
        report = self._report(dict(zip(self.space.names, plans.T, strict=True)), Tally(*tallies.T))
        return np.column_stack(list(report.values()))

    def _report(self, plan: Mapping[str, Any], tally: Tally) -> dict[str, Any]:
        measured = tally._asdict() | {"cost": sum(staff_costs(self.outlook, plan, tally).values())}
        return {output.name: measured[output.name] for output in self.outputs()}

    def seconds_per_replication(self) -> float:
        return 3e-5 + 6e-8 * (self.inputs.staff + self.inputs.patients) * self.outlook.share_to_come()

    def budget(self, kind: Kind) -> int:
        return int(round(_SHARE_OF_USUAL_BUDGET * super().budget(kind), -2))

    def describe(self, plan: Plan) -> str:
        return wording.describe(self.inputs, plan)

    def changes(self, plan: Plan) -> list[str]:
        return wording.changes(self.inputs, plan, self.todays_plan)

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        return wording.remarks(self.outlook, plan, self.todays_plan, means)

    def objection(self, plan: Plan, means: Mapping[str, float]) -> str:
        return wording.objection(means)

    def views(self, plan: Plan, seed: int) -> list[View]:
        from models.campaign.replication import Replication
        from models.campaign.views import replay

        run = Replication(self.setup, self.space.encode(plan), seed)
        tally = run.tally()
        costs = staff_costs(self.outlook, plan, tally)
        wages = [Series("Staff cost", np.round(list(costs.values()), -2))]
        backlog, *clinic = replay(run, self.inputs.start, int(tally.last_day))
        return [
            *self._forecast(plan),
            *([backlog] if self.inputs.runs_laboratory else []),
            *clinic,
            Bars("Where the money goes", self.currency, list(costs), wages),
        ]

    def preview(self, today: Plan) -> list[View]:
        return self._forecast(today)

    def _forecast(self, plan: Plan) -> list[View]:
        if not self.inputs.counts:
            return []
        from models.campaign.forecast import against_counts, forecast

        return against_counts(self.inputs, forecast(self.inputs, self.setup, self.space.encode(plan)))

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.inputs)

    @cached_property
    def setup(self) -> Setup:
        return set_up(self.outlook)
