"""The decisions and questions of the ultrasound scenario."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from engine.space import Array, Plan
from engine.variables import Choice, Real
from models.question import Case, Kind, Limit, Question
from models.scenario import Decision, Output, Scenario
from models.ultrasound import advice
from models.ultrasound.accounts import outcomes, outputs_of, rough_loss
from models.ultrasound.inputs import UltrasoundInputs
from models.ultrasound.network import LEAST_SLOTS, Network, network
from models.ultrasound.provision import Provision, most_slots, with_slots_to_suit
from models.ultrasound.published import published_plans
from models.ultrasound.views import clinic_map, plan_views
from models.views import View

#: Assumed standards for the ready-made questions: money for a QALY, working days for an MRI, and the
#: share of imaged patients whose scan may be bought elsewhere.
_QALY_WORTH, _WAIT_DAYS, _ELSEWHERE_SHARE = 100_000, 10, 0.01
#: Candidates for a shortlist keep this many standard deviations of a week's referrals spare.
_SPARE = (0.25, 0.75, 1.5, 3.0)
_MACHINE_COUNTS = 18
_TRADE_OFF_BUDGET, _TRADE_OFF_SECONDS = 800_000, 8


class Ultrasound(Scenario[UltrasoundInputs]):
    name = "ultrasound"
    title = "Portable ultrasound or MRI"
    summary = "Which clinics should get a portable ultrasound machine, and how many MRI slots should be kept?"
    topic = "Money and equipment"
    logic = (
        "The model plays out a year of shoulder patients, many times over. A clinic with a machine scans "
        "them at once, but is wrong more often. The others wait for a reserved MRI slot. It adds up the "
        "money, and the health lost to waiting and to wrong diagnoses. It assumes that a released slot is "
        "put to other use, and leaves out differences between surgeons and patients' own preferences."
    )
    inputs_type = UltrasoundInputs
    order = 20
    revision = 2

    @cached_property
    def network(self) -> Network:
        return network(self.inputs)

    def decisions(self) -> list[Decision]:
        given = self.inputs
        machines = [
            Decision(
                Choice(f"machine at {clinic.name}", ["no", "yes"]),
                f"Machine at {clinic.name}",
                group="Ultrasound machines",
                help="With a machine, patients are scanned at their first visit.",
            )
            for clinic in given.clinics
        ]
        slots = [
            Decision(
                Real(f"slots at {centre.name}", 0, round(float(most) * given.slot_days, 9)),
                f"MRI slots at {centre.name}",
                f"a {given.slots_per}",
                group="Reserved MRI slots",
                help="Slots are evenly spaced. A search tries whole slots a week.",
                step=given.slot_days / given.week,
                today_in=f"centres.{place}.slots_today",
                today_scale=given.week / given.slot_days,
            )
            for place, (centre, most) in enumerate(
                zip(given.centres, most_slots(given, self.network), strict=True)
            )
        ]
        follow_up = Decision(
            Choice("MRI if unclear", ["no", "yes"]),
            "MRI after an unclear ultrasound",
            help="Otherwise the surgeon decides on the ultrasound alone.",
        )
        return [*machines, *slots, *([follow_up] if given.unclear_share else [])]

    def outputs(self) -> list[Output]:
        return outputs_of(self.inputs)

    def today(self) -> Plan:
        """MRI only, with the slots typed for each centre, or else enough for its referrals."""
        usual = self._suited(np.zeros(self.network.clinics, dtype=bool))
        slots = [
            assumed if centre.slots_today is None else centre.slots_today / self.inputs.week
            for centre, assumed in zip(self.inputs.centres, usual.slots, strict=True)
        ]
        return self._plan(usual._replace(slots=np.array(slots)))

    def baselines(self) -> dict[str, Plan]:
        everywhere = np.ones(self.network.clinics, dtype=bool)
        plans = {"Ultrasound everywhere": self._suited(everywhere)}
        if self.inputs.unclear_share:
            plans["Ultrasound first, MRI if unclear"] = self._suited(everywhere, follow_up=True)
        if self._provision(self.todays_plan).machines.any():
            plans["MRI only"] = self._suited(~everywhere)
        return {name: self._plan(plan) for name, plan in plans.items()}

    def candidates(self) -> list[Plan]:
        """Machines at the busiest clinics first, with slots to suit the rest; and the published plans."""
        given, net = self.inputs, self.network
        busiest_first = np.argsort(np.argsort([-clinic.visits for clinic in given.clinics], stable=True))
        rows = [plan.row for plan in published_plans(given)]
        rows += [
            with_slots_to_suit(given, net, busiest_first < count, follow_up, spare).row(given)
            for count in np.linspace(0, net.clinics, _MACHINE_COUNTS).round()
            for follow_up in {False, bool(count and given.unclear_share)}
            for spare in _SPARE
        ]
        return [self.space.decode(row) for row in np.unique(rows, axis=0)]

    def questions(self) -> list[Question]:
        net, today = self.network, self._provision(self.todays_plan)
        busiest = np.argsort(-today.demand(net), stable=True)[:2]
        free = [self.space.names[net.clinics + centre] for centre in sorted(busiest)]
        patients = self.inputs.patients_a_day * self.inputs.working_days
        # An average wait alone would let a small centre go with no slots at all.
        access = [
            Limit(output="wait", at_most=_WAIT_DAYS),
            Limit(output="elsewhere", at_most=math.ceil(_ELSEWHERE_SHARE * patients) or 1),
        ]
        health = Limit(
            output="qalys_lost", at_most=float(f"{1.05 * rough_loss(self.inputs, net, today):.3g}")
        )
        worth = {"qalys_lost": float(_QALY_WORTH)}
        return [
            Question(kind="trade_off", goals=["cost", "qalys_lost"], limits=access, worth=worth),
            Question(kind="best", goals=["cost"], limits=[health, *access]),
            Question(kind="good_enough", goals=["cost"], limits=access, free=free),
            Question(kind="shortlist", goals=["cost"], limits=[health, *access]),
            Question(kind="what_if", cases=self._cases()),
        ]

    def _cases(self) -> list[Case]:
        slots = [decision for decision in self.decisions() if decision.step]
        return [
            *(Case(name=name, plan=plan) for name, plan in self.baselines().items()),
            Case(name="One more slot a week at each centre", plan={it.name: f"+{it.step:g}" for it in slots}),
            Case(name="Visits up 15%", inputs={"clinics.visits": "+15%"}),
        ]

    def room_for(self, plan: Plan) -> dict[str, Any]:
        given, limits = self.inputs, most_slots(self.inputs, self.network)
        wanted = np.array([plan[f"slots at {centre.name}"] for centre in given.centres]) / given.slot_days
        if (wanted <= limits).all():
            return {}
        roomier = zip(given.centres, np.maximum(np.ceil(wanted), limits).tolist(), strict=True)
        return {"centres": [centre.model_dump() | {"most_slots": most} for centre, most in roomier]}

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        from models.ultrasound.model import Replication

        provision = self._provision(plan)
        values = outcomes(self.inputs, provision, Replication(self.network, provision, seed).tallies)
        return {output.name: value for output, value in zip(self.outputs(), values.tolist(), strict=True)}

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.ultrasound.kernel import tally_many

        provisions = Provision.of(self.inputs, np.array(plans, dtype=float, order="C"))
        seeds = np.array(seeds, dtype=np.uint64)
        tallies = tally_many(self.network, provisions, seeds, np.argsort(seeds), LEAST_SLOTS)
        return outcomes(self.inputs, provisions, tallies)

    def describe(self, plan: Plan) -> str:
        return advice.described(self.inputs, self._provision(plan))

    def changes(self, plan: Plan) -> list[str]:
        return advice.orders(self.inputs, self._provision(plan), self._provision(self.todays_plan))

    def cautions(self, question: Question) -> list[str]:
        return advice.omissions(self.inputs, question)

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        return advice.remarks(self.inputs, self.network, self._provision(plan))

    def unused_inputs(self) -> dict[str, str]:
        given, unused = self.inputs, dict[str, str]()
        if not given.learning:
            unused |= dict.fromkeys(("practised_quality", "halving_scans"), "The learning curve is off.")
        if not given.unclear_share:
            unused["unclear_errors"] = "No ultrasound is unclear."
        if all(site.position for site in (*given.clinics, *given.centres)):
            unused["usual_miles"] = "Every clinic and centre has a position."
        return unused

    def views(self, plan: Plan, seed: int) -> list[View]:
        return plan_views(self.inputs, self.network, self._provision(plan), seed, self.currency)

    def preview(self, today: Plan) -> list[View]:
        return [clinic_map(self.inputs, self.network, self._provision(today))]

    def budget(self, kind: Kind) -> int:
        """A long front over many yes-or-no choices repays more than the usual budget, if time allows."""
        usual = super().budget(kind)
        if kind != "trade_off":
            return usual
        affordable = _TRADE_OFF_SECONDS / self.seconds_per_replication()
        return max(usual, int(round(min(affordable, _TRADE_OFF_BUDGET), -2)))

    def seconds_per_replication(self) -> float:
        net = self.network
        patients = self.inputs.patients_a_day * (net.warm_up + net.days)
        return 1e-6 + 1e-8 * net.clinics + patients * (5e-8 + 2e-10 * net.clinics)

    def _provision(self, plan: Plan) -> Provision:
        return Provision.of(self.inputs, self.space.encode(plan))

    def _plan(self, provision: Provision) -> Plan:
        return self.space.decode(provision.row(self.inputs))

    def _suited(self, machines: Array, follow_up: bool = False) -> Provision:
        return with_slots_to_suit(self.inputs, self.network, machines, follow_up)
