"""The scenario's decisions, and the ways to run and show a plan."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.space import Array, Plan
from engine.variables import Choice, Real
from models.inputs import shipped_rows
from models.panels import advice, questions
from models.panels.fitting import FITTING
from models.panels.inputs import KEPT_STEP, MOST_KEPT, PanelInputs
from models.panels.names import MOVES, SAME_DAY, clinic_of, share_of, virtual_hours_of
from models.panels.outputs import declare_outputs, summarise
from models.panels.settling import settle_clinics, settle_shares
from models.panels.system import Layout, System, build_system, todays_shares
from models.panels.views import lists_and_loads, replay
from models.panels.workload import Workload
from models.question import Kind, Question
from models.scenario import Decision, Output, Scenario
from models.views import View

#: Typed shares may miss 100 by this much, as 33.3 three times does.
_SHARE_TOLERANCE = 0.11
#: Up to half of the patients can be moved, in about this many steps at most.
_MOVE_STEPS = 100
_SEARCH_SECONDS = 8


class Panels(Scenario[PanelInputs]):
    name = "panels"
    title = "Primary-care panels"
    summary = "Even out physicians' lists and keep slots for the same day, so that patients are seen sooner."
    topic = "Staff and clinics"
    logic = (
        "Patients ask for care at random, in line with the size of each list. Those who book take their own "
        "physician's first free appointment, and those who need the same day wait for a free physician at "
        "the clinic, or are turned away. Each plan is tried on the same simulated weeks. The model leaves "
        "out holidays, busy days and seasons, and patients who would rather wait than change physician."
    )
    inputs_type = PanelInputs
    fitting = FITTING
    order = 40
    revision = 2

    def decisions(self) -> list[Decision]:
        panels, clinics = self.inputs.panels, [clinic.name for clinic in self.inputs.clinics]
        shares = [
            Decision(
                Real(share_of(group.name, panel.name), 0, self._largest_share),
                f"Share of {group.name} on {panel.name}", "%", f"Shares of {group.name}",
                "A group's shares add up to 100. Free only one, and the others give way in proportion. "
                "Free several, and they are scaled to fill what the fixed ones leave.",
                step=self._share_step,
            )
            for group in self.inputs.groups
            for panel in panels
        ]  # fmt: skip
        places = [
            Decision(
                Choice(clinic_of(panel.name), clinics), f"Clinic of {panel.name}", group="Clinics",
                today_in=f"panels.{place}.clinic",
            )
            for place, panel in enumerate(panels)
        ]  # fmt: skip
        hours = [
            Decision(
                Real(virtual_hours_of(panel.name), panel.virtual_least, panel.virtual_most),
                f"Virtual care on {panel.name}", "hours a day", "Virtual care",
                "Time kept for messages and calls. It comes out of the time for visits.", step=0.25,
                today_in=f"panels.{place}.virtual_today",
            )
            for place, panel in enumerate(panels)
            if panel.virtual_most > panel.virtual_least
        ]  # fmt: skip
        levers = [
            Decision(
                Real(MOVES, 0, self._in_steps(1 / 2)), "Patients to move", group="Lists and appointments",
                help="From the busiest lists to the least busy at the same clinic, until they are even.",
                step=self._move_step,
            ),
            Decision(
                Real(SAME_DAY, 0, MOST_KEPT), "Appointments kept for the same day", "%",
                "Lists and appointments", "Nobody can book these ahead.", step=KEPT_STEP,
                today_in="same_day_today",
            ),
        ]  # fmt: skip
        return shares + places + hours + levers

    def outputs(self) -> list[Output]:
        return declare_outputs(self.inputs)

    def today(self) -> Plan:
        panels, kept = self.inputs.panels, self.inputs.same_day_today
        kept = self.inputs.usually_kept if kept is None else kept
        plan = self._sharing(self._todays_shares) | {MOVES: 0.0, SAME_DAY: float(kept)}
        plan |= {clinic_of(panel.name): panel.clinic for panel in panels}
        plan |= {virtual_hours_of(panel.name): float(panel.virtual_today) for panel in panels}
        return {name: plan[name] for name in self.space.names}

    def baselines(self) -> dict[str, Plan]:
        """Lists evened out. Where patients go anywhere, as in Linz (2018), his plans instead."""
        if self.inputs.stay_local:
            even = self._settled(self.todays_plan | {MOVES: self._in_steps(1 / 2)}, [MOVES])
            return {"Lists evened out at each clinic": even} if even[MOVES] else {}
        even_split = np.full(self._todays_shares.shape, 100 / len(self.inputs.panels))
        return {"Even split": self.todays_plan | self._sharing(even_split), **self.published_plans()}

    def published_plans(self) -> dict[str, Plan]:
        """The plans that Linz (2018) optimised, while the tables still allow them."""
        plans: dict[str, Plan] = {}
        for row in shipped_rows("panels/published_plans.csv"):
            title, panel = row.pop("plan"), row.pop("panel")
            plan = plans.setdefault(title, {MOVES: 0.0, SAME_DAY: 0.0})
            plan[clinic_of(panel)] = row.pop("clinic")
            plan[virtual_hours_of(panel)] = float(row.pop("virtual_hours"))
            plan |= {share_of(group, panel): float(share) for group, share in row.items()}
        return {
            title: self._settled(plan, self.space.names)
            for title, plan in plans.items()
            if self._allows(plan)
        }

    def questions(self) -> list[Question]:
        return questions.ready_questions(self.inputs, self.todays_plan, self._in_steps(1 / 10))

    def original_question(self) -> Question:
        free = [name for name in self.space.names if name not in (MOVES, SAME_DAY)]
        return Question(kind="best", goals=["penalty"], free=free)

    def room_for(self, plan: Plan) -> dict[str, Any]:
        panels = [panel.model_dump() for panel in self.inputs.panels]
        for panel in panels:
            hours = plan.get(virtual_hours_of(panel["name"]), panel["virtual_today"])
            panel["virtual_least"] = min(panel["virtual_least"], max(hours, 0))
            panel["virtual_most"] = max(panel["virtual_most"], hours)
        return {"panels": panels, "largest_share": max(self.inputs.largest_share, len(panels))}

    def cautions(self, question: Question) -> list[str]:
        return questions.cautions(question)

    def unused_inputs(self) -> dict[str, str]:
        return questions.unused_inputs(self.inputs)

    def candidates(self) -> list[Plan]:
        """Today's lists evened out by degrees, with more or fewer appointments kept for the same day."""
        today = self.todays_plan
        kept = {today[SAME_DAY], *range(questions.least_kept(self.inputs, today), MOST_KEPT, KEPT_STEP)[:6]}
        plans = [
            self._settled(today | {MOVES: self._in_steps(part / 40), SAME_DAY: share}, [MOVES])
            for part in range(9)
            for share in sorted(kept)
        ]
        return list(
            {tuple(plan.values()): plan for plan in [today, *self.baselines().values(), *plans]}.values()
        )

    def settle(self, plans: Array, free: Array) -> Array:
        settled, free = np.array(plans, dtype=float), np.asarray(free, dtype=bool)
        *groups, clinics = self._blocks
        for block in groups:
            settled[:, block] = settle_shares(
                settled[:, block], free[block], self._largest_share, self._share_step
            )
        rooms = [len(self.inputs.panels) if row.rooms is None else row.rooms for row in self.inputs.clinics]
        settled[:, clinics] = settle_clinics(
            settled[:, clinics], free[clinics], np.array(rooms), self._system.travel
        )
        moves = self.space.names.index(MOVES)
        if free[moves] and settled[:, moves].any():
            from models.panels.layout import patients_moved

            needed = np.ceil(patients_moved(self._system, self._in_full(settled)) / self._move_step)
            settled[:, moves] = np.minimum(settled[:, moves], needed * self._move_step)
        return settled

    def check_plan(self, plan: Plan) -> None:
        for group in self.inputs.groups:
            total = sum(plan[share_of(group.name, panel.name)] for panel in self.inputs.panels)
            if abs(total - 100) > _SHARE_TOLERANCE:
                raise InputError(
                    f"The shares of {group.name} add up to {round(total, 2):g}%. "
                    "Every patient needs a panel, so make them add up to 100%."
                )
        housed = Counter(plan[clinic_of(panel.name)] for panel in self.inputs.panels)
        for clinic in self.inputs.clinics:
            if clinic.rooms is not None and housed[clinic.name] > clinic.rooms:
                raise InputError(
                    f"{clinic.name} has room for {clinic.rooms}, and this plan gives it "
                    f"{housed[clinic.name]} panels. Move some to another clinic."
                )

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        from models.panels.kernel import draw
        from models.panels.layout import list_figures
        from models.panels.simulation import Practice

        system, layout = self._system, self._layout(plan)
        practice = Practice(system, layout, draw(system, np.uint64(seed))).run()
        lists = np.array([list_figures(system.patients, layout.mix, self._layout(self.todays_plan).mix)])
        values = summarise(self.inputs, system, practice.tallies[None], practice.books[None], lists)[0]
        return {output.name: value for output, value in zip(self.outputs(), values.tolist(), strict=True)}

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.panels.kernel import replicate

        values, today = np.empty((len(plans), len(self.outputs()))), self._layout(self.todays_plan).mix
        order, seeds = np.argsort(seeds), np.asarray(seeds, np.uint64)
        # In parts, so that a large batch of large plans needs little memory beyond its own.
        for first in range(0, len(order), 2048):
            rows = order[first : first + 2048]
            tallies = replicate(self._system, self._in_full(plans[rows]), seeds[rows], today)
            values[rows] = summarise(self.inputs, self._system, *tallies)
        return values

    def describe(self, plan: Plan) -> str:
        return advice.describe(self.inputs, plan, self.workload(plan))

    def changes(self, plan: Plan) -> list[str]:
        today = self.todays_plan
        return advice.changes(self.inputs, plan, self.workload(plan), today, self.workload(today))

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        return advice.remarks(self.inputs, self._system, self.workload(plan), means)

    def views(self, plan: Plan, seed: int) -> list[View]:
        work, before = self.workload(plan), self.workload(self.todays_plan)
        return lists_and_loads(self.inputs, self._system, work, before) + replay(
            self._system, work.layout, seed
        )

    def workload(self, plan: Plan) -> Workload:
        """Each physician's list and hours under the plan."""
        return Workload.of(self._system, self._layout(plan))

    def seconds_per_replication(self) -> float:
        system, panels = self._system, self.inputs.panels
        team = max(Counter(panel.clinic for panel in panels).values()) if system.cover else 1
        requests = self.inputs.requests_a_day * (system.warm_up + system.days)
        return (8e-8 + 2e-8 * team + 3e-9 * len(panels)) * requests + 5e-6 * len(panels)

    def budget(self, kind: Kind) -> int:
        return min(
            super().budget(kind), max(int(round(_SEARCH_SECONDS / self.seconds_per_replication(), -2)), 2000)
        )

    @cached_property
    def _system(self) -> System:
        return build_system(self.inputs)

    @cached_property
    def _todays_shares(self) -> Array:
        return np.minimum(todays_shares(self.inputs, self._system), 100)

    @property
    def _share_step(self) -> float:
        return 1 if len(self.inputs.panels) <= 10 else 0.1

    @cached_property
    def _largest_share(self) -> float:
        allowed = 100 * self.inputs.largest_share / len(self.inputs.panels)
        return float(min(100, math.ceil(max(allowed, self._todays_shares.max()))))

    @cached_property
    def _move_step(self) -> int:
        batch = self._system.batch
        return batch * math.ceil(self._system.patients.sum() / 2 / _MOVE_STEPS / batch)

    def _in_steps(self, part: float) -> int:
        """That part of all patients, rounded up to the step in which they are moved."""
        return self._move_step * math.ceil(part * self._system.patients.sum() / self._move_step)

    def _sharing(self, shares: Array) -> Plan:
        names = [
            share_of(group.name, panel.name) for group in self.inputs.groups for panel in self.inputs.panels
        ]
        return dict(zip(names, shares.ravel().tolist(), strict=True))

    def _settled(self, plan: Plan, free: Sequence[str]) -> Plan:
        return self.space.decode(
            self.settle(self.space.encode(plan)[None], np.isin(self.space.names, free))[0]
        )

    @property
    def _blocks(self) -> list[slice]:
        """Where each group's shares lie in a plan's row, and then the clinics."""
        panels = len(self.inputs.panels)
        return [slice(block * panels, (block + 1) * panels) for block in range(len(self.inputs.groups) + 1)]

    def _in_full(self, plans: Array) -> Array:
        """Plans with every panel's virtual hours, also those that are no decision."""
        panels, first = self.inputs.panels, self._blocks[-1].stop
        virtual = np.tile([float(panel.virtual_least) for panel in panels], (len(plans), 1))
        virtual[:, [panel.virtual_most > panel.virtual_least for panel in panels]] = plans[:, first:-2]
        return np.ascontiguousarray(np.hstack([plans[:, :first], virtual, plans[:, -2:]]), dtype=float)

    def _layout(self, plan: Plan) -> Layout:
        from models.panels.layout import lay_out

        return lay_out(self._system, self._in_full(self.space.encode(plan)[None])[0])

    def _allows(self, plan: Plan) -> bool:
        try:
            self.space.encode(plan)
            self.check_plan(plan)
        except InputError:
            return False
        return len(plan) == self.space.dimension
