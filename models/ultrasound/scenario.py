"""The decisions and questions of the ultrasound scenario."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from engine.space import Array, Plan
from engine.variables import Choice, Real
from models.question import Kind, Limit, Question
from models.scenario import Decision, Output, Scenario
from models.ultrasound.accounts import OUTPUTS, outcomes
from models.ultrasound.inputs import UltrasoundInputs
from models.ultrasound.network import LEAST_SLOTS, Network, network
from models.ultrasound.published import published_plans
from models.ultrasound.views import clinic_map, plan_views
from models.views import View

_CLINICS_NAMED = 3
#: Candidates for a shortlist reserve these multiples of each centre's referrals.
_HEADROOM = (1.1, 1.25, 1.5, 2.0, 3.0, 5.0)
_MACHINE_COUNTS = 18
_TRADE_OFF_BUDGET, _TRADE_OFF_SECONDS = 800_000, 12


class Ultrasound(Scenario[UltrasoundInputs]):
    name = "ultrasound"
    title = "Portable ultrasound or MRI"
    summary = "Which clinics should get a portable ultrasound machine, and how many MRI slots should be kept?"
    inputs_type = UltrasoundInputs
    order = 20

    @cached_property
    def network(self) -> Network:
        return network(self.inputs)

    def decisions(self) -> list[Decision]:
        machines = [
            Decision(
                Choice(f"machine at {clinic.name}", ["no", "yes"]),
                f"Machine at {clinic.name}",
                group="Ultrasound machines",
                help="With a machine, patients are scanned at their first visit and none is sent for MRI.",
            )
            for clinic in self.inputs.clinics
        ]
        slots = [
            Decision(
                Real(f"slots at {centre.name}", 0, centre.most_slots),
                f"MRI slots at {centre.name}",
                "a day",
                group="Reserved MRI slots",
                help="Slots are evenly spaced, so 0.2 a day is one every five working days.",
            )
            for centre in self.inputs.centres
        ]
        return machines + slots

    def outputs(self) -> list[Output]:
        return list(OUTPUTS)

    def today(self) -> Plan:
        return self.space.decode(np.where(self.space.discrete, 0, self.space.upper))

    def baselines(self) -> dict[str, Plan]:
        return {"Ultrasound everywhere": self.space.decode(np.where(self.space.discrete, 1.0, 0.0))}

    def candidates(self) -> list[Plan]:
        """Machines at the busiest clinics first, with slots to suit the rest; and the published plans."""
        net = self.network
        busiest_first = np.argsort(
            np.argsort([-clinic.visits for clinic in self.inputs.clinics], stable=True)
        )
        rows = [plan.row for plan in published_plans(self.inputs)]
        for count in np.linspace(0, net.clinics, _MACHINE_COUNTS).round():
            machines = busiest_first < count
            rows += [np.append(machines, (net.demand(machines) * more).round(2)) for more in _HEADROOM]
        return [self.space.decode(row) for row in np.unique(np.minimum(rows, self.space.upper), axis=0)]

    def questions(self) -> list[Question]:
        net = self.network
        busiest = np.argsort(-net.demand(np.zeros(net.clinics)), stable=True)[:2]
        free = [self.space.names[net.clinics + centre] for centre in sorted(busiest)]
        short_wait = Limit(output="wait", at_most=5)
        health = Limit(output="qalys_lost", at_most=self._loss_near_today())
        return [
            Question(kind="trade_off", goals=["cost", "qalys_lost"]),
            Question(kind="best", goals=["cost"], limits=[health]),
            Question(kind="good_enough", goals=["cost"], limits=[short_wait], free=free),
            Question(kind="shortlist", goals=["cost"], limits=[health]),
        ]

    def _loss_near_today(self) -> float:
        """A quarter more than MRI for all would lose with no wait for a slot, to two figures."""
        patients = self.inputs.patients_a_day * self.inputs.days
        tallies = np.array([[0, 0, patients, 0, 0, 0, 0]])
        loss = outcomes(self.inputs, self.space.lower[None], tallies)[0, 1]
        return float(f"{1.25 * loss:.2g}")

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        from models.ultrasound.model import Replication

        row = self.space.encode(plan)
        values = outcomes(self.inputs, row[None], Replication(self.network, row, seed).tallies)[0]
        return {output.name: value for output, value in zip(OUTPUTS, values.tolist(), strict=True)}

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.ultrasound.kernel import tally_many

        plans, seeds = np.array(plans, dtype=float, order="C"), np.array(seeds, dtype=np.uint64)
        tallies = tally_many(self.network, plans, seeds, np.argsort(seeds), LEAST_SLOTS)
        return outcomes(self.inputs, plans, tallies)

    def describe(self, plan: Plan) -> str:
        machines, slots = np.split(self.space.encode(plan), [self.network.clinics])
        names = [clinic.name for clinic, has in zip(self.inputs.clinics, machines, strict=True) if has]
        if not names:
            where = "No ultrasound"
        elif machines.all():
            where = "Ultrasound at every clinic"
        elif len(names) <= _CLINICS_NAMED:
            where = f"Ultrasound at {' and '.join(filter(None, [', '.join(names[:-1]), names[-1]]))}"
        else:
            where = f"Ultrasound at {len(names)} of {len(machines)} clinics"
        total = f"{slots.sum():.2f}".rstrip("0").rstrip(".")
        return f"{where}, {'no' if total == '0' else total} MRI slot{'' if total == '1' else 's'} a day"

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        machines, slots = np.split(self.space.encode(plan), [self.network.clinics])
        demand = self.network.demand(machines)
        short = [
            self.inputs.centres[centre].name for centre in np.flatnonzero((demand > 0) & (demand >= slots))
        ]
        if not short:
            return []
        return [
            f"Referrals outrun the reserved MRI slots at {', '.join(short)}, so the waiting list keeps "
            "growing. Everyone's wait and scan are counted, but later years would be worse."
        ]

    def views(self, plan: Plan, seed: int) -> list[View]:
        return plan_views(self.inputs, self.network, self.space.encode(plan), seed)

    def preview(self, today: Plan) -> list[View]:
        return [clinic_map(self.inputs, self.network, self.space.encode(today))]

    def budget(self, kind: Kind) -> int:
        """A long front over many yes-or-no choices repays more than the usual budget, if time allows."""
        usual = super().budget(kind)
        if kind != "trade_off":
            return usual
        affordable = _TRADE_OFF_SECONDS / self.seconds_per_replication()
        return max(usual, int(round(min(affordable, _TRADE_OFF_BUDGET), -2)))

    def seconds_per_replication(self) -> float:
        clinics = len(self.inputs.clinics)
        return (
            1e-6 + 1e-8 * clinics + self.inputs.patients_a_day * self.inputs.days * (5e-8 + 2e-10 * clinics)
        )
