"""The flu and TB campaign as a scenario (Huang 2016, chapter 3)."""

import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from engine.space import Array, Plan
from engine.variables import Choice, Integer, Real
from engine.wording import counted
from models.campaign.costs import plates_within, staff_costs
from models.campaign.inputs import CampaignInputs
from models.campaign.outlook import Outlook
from models.campaign.setup import FOLLOW_UP_DAYS, Setup, Tally, set_up
from models.question import Limit, Question
from models.scenario import Decision, Output, Scenario
from models.views import Bars, Series, View

WALK_IN, BY_APPOINTMENT = "Walk in", "By appointment"
#: The weekday and Saturday hours of the five laboratory plans in Table 3.2.
LAB_PLANS = [(8, 0), (12, 0), (13, 0), (14, 0), (12, 8)]
_LONGEST_LAB_DAY = 16
_LONG_VISIT_MINUTES = 60


class Campaign(Scenario[CampaignInputs]):
    name = "campaign"
    title = "Flu shots and TB screening"
    summary = "How should the clinic and the laboratory be staffed, so that TB results come back in time?"
    inputs_type = CampaignInputs
    order = 30

    def decisions(self) -> list[Decision]:
        outlook = self.outlook
        most_plates = max(int(plates_within(self.inputs, _LONGEST_LAB_DAY)), 4)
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
                Integer("nurses", 1, self.inputs.stations), "Nurses",
                help="At least one, since only nurses give shots. Phlebotomists staff the other stations.",
            ),
            Decision(Integer("early_week_hours", 4, 14), "Clinic day, Monday to Wednesday", "hours"),
            Decision(Integer("late_week_hours", 4, 14), "Clinic day, Thursday and Friday", "hours"),
            Decision(Integer("lab_hours", 4, _LONGEST_LAB_DAY), "Laboratory day, Monday to Friday", "hours"),
            Decision(Integer("saturday_hours", 0, 12), "Laboratory day on Saturday", "hours"),
            Decision(
                Real("plates", 1, most_plates), "Plates a day",
                help=f"The average that the laboratory makes time for. Each tests up to "
                f"{self.inputs.plate_size} specimens. Fewer are run if its day is too short.",
            ),
        ]  # fmt: skip

    def outputs(self) -> list[Output]:
        rest = " From the last count onwards, with its backlog." if self.inputs.counts else ""
        clock = f"Counted from when the specimen reaches the laboratory, on the day of the draw.{rest}"
        visit = "The average visit, with waiting. Hours when the clinic is closed do not count."
        return [
            Output(
                "on_time", f"TB results within {self.inputs.target_days} days", "%", "higher",
                help=f"{clock} Anyone left without a result counts as late.",
            ),
            Output(
                "cost", "Staff cost still to come" if self.inputs.counts else "Staff cost", "$", role="cost",
                help="Clinic and laboratory wages, until the work is done. Vaccines and kits are left out.",
            ),
            Output("days_to_result", "Average wait for a TB result", "days", help=clock),
            Output("staff_minutes", "Time in clinic for staff", "minutes", help=visit),
            Output("patient_minutes", "Time in clinic for patients", "minutes", help=visit),
            Output("peak_backlog", "Largest backlog", "specimens", help="At the end of a day."),
            Output(
                "weeks_until_seen", "Average time until staff are seen", "weeks",
                help="From the first day. Earlier shots protect for more of the flu season.",
            ),
            Output(
                "unfinished", "TB results left unfinished",
                help=f"Not reported {FOLLOW_UP_DAYS} days after the campaign ends.",
            ),
        ]  # fmt: skip

    def today(self) -> Plan:
        """The plan of 2011, with the plates that the laboratory really ran."""
        return {
            "weeks": max(self.outlook.planned_weeks, self.outlook.fewest_weeks),
            "pattern": WALK_IN,
            "nurses": max(round(0.8 * self.inputs.stations), 1),
            "early_week_hours": 12,
            "late_week_hours": 12,
            "lab_hours": 8,
            "saturday_hours": 0,
            "plates": 3.26,
        }

    def baselines(self) -> dict[str, Plan]:
        return {"A full 8-hour laboratory day": self.today() | self.lab_plan(8, 0)}

    def lab_plan(self, hours: int, saturday_hours: int) -> Plan:
        """These hours, with as many plates as they hold."""
        plates = max(float(plates_within(self.inputs, hours)), 1.0)
        return {"lab_hours": hours, "saturday_hours": saturday_hours, "plates": plates}

    def candidates(self) -> list[Plan]:
        """The 240 published configurations, less any that these inputs rule out."""
        lengths = sorted({max(weeks, self.outlook.fewest_weeks) for weeks in (4, 8, 13)})
        nurse_counts = range(1, min(4, self.inputs.stations) + 1)
        labs = [self.lab_plan(*hours) for hours in LAB_PLANS]
        return [
            self.today()
            | {"weeks": weeks, "pattern": pattern, "nurses": nurses, "late_week_hours": late}
            | lab
            for weeks, pattern, nurses, late, lab in itertools.product(
                lengths, (WALK_IN, BY_APPOINTMENT), nurse_counts, (8, 12), labs
            )
        ]

    def questions(self) -> list[Question]:
        lab = ["lab_hours", "plates"]
        service = [Limit(output="on_time", at_least=95), Limit(output="staff_minutes", at_most=30)]
        return [
            Question(kind="good_enough", goals=["on_time"], target=95, free=lab),
            Question(kind="trade_off", goals=["cost", "days_to_result"], free=[*lab, "saturday_hours"]),
            Question(kind="best", goals=["cost"], limits=service),
            Question(kind="shortlist", goals=["cost"], limits=service),
        ]

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        from models.campaign.replication import Replication

        return self._report(plan, Replication(self.setup, self.space.encode(plan), seed).tally())

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.campaign.kernel import LAB_HOURS, replicate

        plans, seeds = np.asarray(plans, dtype=float), np.asarray(seeds, dtype=np.uint64)
        order = np.lexsort((*plans.T[:LAB_HOURS], seeds))
        tallies = np.empty((len(plans), len(Tally._fields)))
        no_totals = np.empty((0, 0, 0), np.int64)
        tallies[order] = replicate(self.setup, np.ascontiguousarray(plans[order]), seeds[order], no_totals)
        report = self._report(dict(zip(self.space.names, plans.T, strict=True)), Tally(*tallies.T))
        return np.column_stack(list(report.values()))

    def _report(self, plan: Mapping[str, Any], tally: Tally) -> dict[str, Any]:
        measured = tally._asdict() | {"cost": sum(staff_costs(self.outlook, plan, tally).values())}
        return {output.name: measured[output.name] for output in self.outputs()}

    def seconds_per_replication(self) -> float:
        return 2e-5 + 5e-8 * (self.inputs.staff + self.inputs.patients) * self.outlook.share_to_come()

    def describe(self, plan: Plan) -> str:
        early, late = plan["early_week_hours"], plan["late_week_hours"]
        clinic = f"{early} h" if early == late else f"{early} h ({late} h Thu and Fri)"
        plates = min(plan["plates"], self._plates_that_fit(plan))
        saturday = f" ({plan['saturday_hours']} h Sat)" if plan["saturday_hours"] else ""
        return (
            f"{counted(plan['weeks'], 'week')}, {plan['pattern'].lower()}; "
            f"clinic {clinic}, {counted(plan['nurses'], 'nurse')}; "
            f"lab {plan['lab_hours']} h{saturday}, {counted(round(plates, 1), 'plate')} a day"
        )

    def _plates_that_fit(self, plan: Plan) -> int:
        return int(plates_within(self.inputs, max(plan["lab_hours"], plan["saturday_hours"])))

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        remarks = []
        if means["unfinished"] > 0:
            remarks.append(
                f"Not finished by day {7 * plan['weeks'] + FOLLOW_UP_DAYS}: about "
                f"{counted(max(round(means['unfinished']), 1), 'TB result')} still not reported. They count "
                "as late, and the true wait and cost are higher than shown."
            )
        if max(means["staff_minutes"], means["patient_minutes"]) > _LONG_VISIT_MINUTES:
            remarks.append(
                "The clinic cannot keep up: the average visit takes over an hour, and queues may run on to "
                "the next day. The wait for a TB result does not include this."
            )
        if plan["plates"] > (fit := self._plates_that_fit(plan)) + 0.5:
            remarks.append(
                f"The plan allows more plates than the {fit} that fit in the laboratory's day. "
                "In effect, routine work must give way so that the analyser runs all day."
            )
        if count := self.outlook.last_count:
            remarks.append(
                f"These figures cover only what is left after {count.date.day} {count.date:%B %Y}: "
                f"{counted(count.arrived - count.processed, 'specimen')} waiting then, and about "
                f"{self.inputs.expected_specimens * self.outlook.share_to_come():,.0f} still to come."
            )
        return remarks

    def views(self, plan: Plan, seed: int) -> list[View]:
        from models.campaign.replication import Replication
        from models.campaign.views import replay

        run = Replication(self.setup, self.space.encode(plan), seed)
        tally = run.tally()
        costs = staff_costs(self.outlook, plan, tally)
        wages = [Series("Staff cost", np.round(list(costs.values()), -2))]
        return [
            *self._forecast(plan),
            *replay(run, self.inputs.start, int(tally.last_day)),
            Bars("Where the money goes", "$", list(costs), wages),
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
