"""The scenario's decisions, outputs and questions."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from engine.errors import InputError
from engine.space import Array, Plan
from engine.variables import Choice, Real
from models.inputs import shipped_rows
from models.panels.inputs import PanelInputs
from models.panels.settling import settle_clinics, settle_shares
from models.panels.system import HOUR, Layout, System, build_system, lay_out, summarise
from models.panels.views import hours_asked, mix_and_load, replay
from models.question import Question
from models.scenario import Decision, Output, Scenario
from models.views import View

#: Typed shares may miss 100 by this much, as 33.3 three times does.
_SHARE_TOLERANCE = 0.11
_NAMED_AT_MOST = 3


def share_of(group: str, panel: str) -> str:
    return f"share of {group!r} on {panel!r}"


def clinic_of(panel: str) -> str:
    return f"clinic of {panel!r}"


def virtual_hours_of(panel: str) -> str:
    return f"virtual hours of {panel!r}"


class Panels(Scenario[PanelInputs]):
    name = "panels"
    title = "Primary-care panels"
    summary = "Share patients among physicians, and choose each physician's clinic and hours of virtual care."
    inputs_type = PanelInputs
    order = 40

    def decisions(self) -> list[Decision]:
        panels, clinics = self.inputs.panels, [clinic.name for clinic in self.inputs.clinics]
        shares = [
            Decision(
                Real(share_of(group.name, panel.name), 0, self._largest_share),
                f"Share of {group.name} on {panel.name}", "%", f"Shares of {group.name}",
                "A group's shares add up to 100. Free only one, and the others give way in proportion. "
                "Free several, and they are scaled to fill what the fixed ones leave.",
            )
            for group in self.inputs.groups
            for panel in panels
        ]  # fmt: skip
        places = [
            Decision(Choice(clinic_of(panel.name), clinics), f"Clinic of {panel.name}", group="Clinics")
            for panel in panels
        ]
        hours = [
            Decision(
                Real(virtual_hours_of(panel.name), panel.virtual_least, panel.virtual_most),
                f"Virtual care on {panel.name}", "hours a day", "Virtual care",
                "Time kept for messages and calls. It comes out of the time for visits.",
            )
            for panel in panels
            if panel.virtual_most > panel.virtual_least
        ]  # fmt: skip
        return shares + places + hours

    def outputs(self) -> list[Output]:
        return [
            Output(
                "penalty", "Overall penalty", "points a request",
                help="Unserved patients, waits, missed appointments, travel and uneven workloads, "
                "weighted by their points. Use it to compare plans.",
            ),
            Output(
                "unserved", "Patients unserved", "%",
                help="Gave up in the waiting room, or got no virtual care in time, out of all requests.",
            ),
            Output(
                "clinic_wait", "Wait in the clinic", "minutes",
                help="The average over everyone who came, those who gave up included.",
            ),
            Output(
                "virtual_wait", "Wait for virtual care", "hours",
                help="The average, nights included. Unserved requests count as the longest delay.",
            ),
            Output("no_shows", "Missed appointments", "%", help="Out of all requests."),
            Output(
                "travel", "Travel", "long trips per 100 visits",
                help="Travel beyond the nearest clinic. Shorter trips count in part.",
            ),
            Output(
                "workload_gap", "Gap from preferred workload", "minutes a day",
                help="How far the average physician's time with patients is above or below what they prefer.",
            ),
        ]  # fmt: skip

    def today(self) -> Plan:
        panels = self.inputs.panels
        plan: Plan = {share_of(g.name, p.name): 100 / len(panels) for g in self.inputs.groups for p in panels}
        plan |= {clinic_of(panel.name): panel.clinic for panel in panels}
        plan |= {virtual_hours_of(panel.name): float(panel.virtual_today) for panel in panels}
        return {name: plan[name] for name in self.space.names}

    def baselines(self) -> dict[str, Plan]:
        """The plans that Linz (2018) optimised, while the tables still allow them."""
        plans: dict[str, Plan] = {}
        for row in shipped_rows("panels/published_plans.csv"):
            title, panel = row.pop("plan"), row.pop("panel")
            plan = plans.setdefault(title, {})
            plan[clinic_of(panel)] = row.pop("clinic")
            plan[virtual_hours_of(panel)] = float(row.pop("virtual_hours"))
            plan |= {share_of(group, panel): float(share) for group, share in row.items()}
        everything = np.ones(self.space.dimension, bool)
        return {
            title: self.space.decode(self.settle(self.space.encode(plan)[None], everything)[0])
            for title, plan in plans.items()
            if self._allows(plan)
        }

    def questions(self) -> list[Question]:
        busiest = max(self.inputs.panels, key=lambda panel: panel.hours).name
        # One share from each of two groups: both axes are then true shares, and trade one kind of patient
        # for another at the same load.
        mapped = [share_of(group.name, busiest) for group in self.inputs.groups]
        mapped += [
            name for name in (virtual_hours_of(busiest), clinic_of(busiest)) if name in self.space.names
        ]
        return [
            Question(kind="best", goals=["penalty"]),
            Question(kind="good_enough", goals=["penalty"], free=mapped[:2]),
            Question(kind="trade_off", goals=["unserved", "virtual_wait"]),
            Question(kind="shortlist", goals=["penalty"]),
        ]

    def candidates(self) -> list[Plan]:
        """Today's plan with shares that follow working hours, each alone or with one panel moved."""
        panels, hours = self.inputs.panels, self._system.workday[None].astype(float)
        shares = settle_shares(hours, np.ones(len(panels), bool), self._largest_share)[0].tolist()
        by_hours = self.today() | {
            share_of(group.name, panel.name): share
            for group in self.inputs.groups
            for panel, share in zip(panels, shares, strict=True)
        }
        moves = [{clinic_of(p.name): c.name} for p in panels[:10] for c in self.inputs.clinics[:10]]
        plans = [self.today(), *self.baselines().values(), by_hours, *(by_hours | move for move in moves)]
        distinct = {tuple(plan.values()): plan for plan in plans}
        return [plan for plan in distinct.values() if self._allows(plan)]

    def settle(self, plans: Array, free: Array) -> Array:
        settled, free = np.array(plans, dtype=float), np.asarray(free, dtype=bool)
        *groups, clinics = self._blocks
        for block in groups:
            settled[:, block] = settle_shares(settled[:, block], free[block], self._largest_share)
        rooms = [len(self.inputs.panels) if row.rooms is None else row.rooms for row in self.inputs.clinics]
        settled[:, clinics] = settle_clinics(
            settled[:, clinics], free[clinics], np.array(rooms), self._system.travel
        )
        return settled

    def check_plan(self, plan: Plan) -> None:
        for group in self.inputs.groups:
            total = sum(plan[share_of(group.name, panel.name)] for panel in self.inputs.panels)
            if abs(total - 100) > _SHARE_TOLERANCE:
                raise InputError(
                    f"The shares of {group.name} add up to {round(total, 2):g}%. "
                    "Every patient needs a panel, so make them add up to 100%."
                )
        housed = self._housed(plan)
        for clinic in self.inputs.clinics:
            if clinic.rooms is not None and housed[clinic.name] > clinic.rooms:
                raise InputError(
                    f"{clinic.name} has room for {clinic.rooms}, and this plan gives it "
                    f"{housed[clinic.name]} panels. Move some to another clinic."
                )

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        from models.panels.kernel import draw
        from models.panels.simulation import Practice

        practice = Practice(self._system, self._layout(plan), draw(self._system, np.uint64(seed))).run()
        worked = np.array([physician.worked for physician in practice.physicians])
        values = summarise(self.inputs, practice.tallies[None], worked[None])[0]
        return {output.name: value for output, value in zip(self.outputs(), values.tolist(), strict=True)}

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.panels.kernel import replicate

        values = np.empty((len(plans), len(self.outputs())))
        order = np.argsort(seeds)
        # In parts, so that a large batch of large plans needs little memory beyond its own.
        for first in range(0, len(order), 2048):
            rows = order[first : first + 2048]
            tallies = replicate(self._system, self._layouts(plans[rows]), np.asarray(seeds, np.uint64)[rows])
            values[rows] = summarise(self.inputs, *tallies)
        return values

    def describe(self, plan: Plan) -> str:
        housed = self._housed(plan).most_common()
        places = [f"{count} at {clinic}" for clinic, count in housed[:_NAMED_AT_MOST]]
        if elsewhere := sum(count for _, count in housed[_NAMED_AT_MOST:]):
            places.append(f"{elsewhere} elsewhere")
        loads = self._loads(plan)
        return (
            f"Panels: {', '.join(places)}; loads from {loads.min():.0%} to {loads.max():.0%}; "
            f"{self._layout(plan).virtual.sum() / HOUR:.1f} hours of virtual care a day"
        )

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        loads, remarks = self._loads(plan), []
        if (overall := np.average(loads, weights=self._system.workday)) > 1:
            remarks.append(
                f"Patients ask for {overall:.0%} of the physicians' hours, so no plan can serve them all."
            )
        elif over := [panel.name for panel, load in zip(self.inputs.panels, loads, strict=True) if load > 1]:
            more = f" and {len(over) - _NAMED_AT_MOST} more" if len(over) > _NAMED_AT_MOST else ""
            remarks.append(f"More is asked than the day holds of {', '.join(over[:_NAMED_AT_MOST])}{more}.")
        if means.get("unserved", 0) >= 5:
            remarks.append(f"{means['unserved']:.0f}% of patients go unserved. They count in every figure.")
        if len(housed := self._housed(plan)) < len({panel.clinic for panel in self.inputs.panels}):
            remarks.append(
                f"This plan uses only {len(housed)} of the {len(self.inputs.clinics)} clinics. The model "
                "gives patients a panel wherever they live, which favours central clinics. To keep panels "
                "spread out, fix their clinics or say how many each clinic has room for."
            )
        return remarks

    def views(self, plan: Plan, seed: int) -> list[View]:
        from models.panels.kernel import draw

        system, layout = self._system, self._layout(plan)
        return mix_and_load(self.inputs, system, layout) + replay(
            system, layout, draw(system, np.uint64(seed))
        )

    def seconds_per_replication(self) -> float:
        return 1e-7 * self.inputs.requests_a_day * self.inputs.days + 2e-6 * len(self.inputs.panels)

    @cached_property
    def _system(self) -> System:
        return build_system(self.inputs)

    @property
    def _largest_share(self) -> float:
        return min(100.0, 100 * self.inputs.largest_share / len(self.inputs.panels))

    @property
    def _blocks(self) -> list[slice]:
        """Where each group's shares lie in a plan's row, and then the clinics."""
        panels = len(self.inputs.panels)
        return [slice(block * panels, (block + 1) * panels) for block in range(len(self.inputs.groups) + 1)]

    def _layouts(self, plans: Array) -> Layout:
        panels, clinics = self.inputs.panels, self._blocks[-1]
        virtual = np.tile([float(panel.virtual_least) for panel in panels], (len(plans), 1))
        virtual[:, [panel.virtual_most > panel.virtual_least for panel in panels]] = plans[:, clinics.stop :]
        shares = plans[:, : clinics.start].reshape(len(plans), -1, len(panels))
        return lay_out(self._system, shares, plans[:, clinics], virtual)

    def _layout(self, plan: Plan) -> Layout:
        return self._layouts(self.space.encode(plan)[None]).pick(0)

    def _loads(self, plan: Plan) -> Array:
        """The hours asked of each panel, as a share of its day."""
        visits, virtual = hours_asked(self._system, self._layout(plan))
        return (visits + virtual) * HOUR / self._system.workday

    def _housed(self, plan: Plan) -> Counter[str]:
        return Counter(plan[clinic_of(panel.name)] for panel in self.inputs.panels)

    def _allows(self, plan: Plan) -> bool:
        try:
            self.space.encode(plan)
            self.check_plan(plan)
        except InputError:
            return False
        return len(plan) == self.space.dimension
