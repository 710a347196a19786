"""The ward as a scenario."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from engine.errors import InputError
from engine.space import Array, Plan
from engine.variables import Integer
from engine.wording import counted
from models.question import Limit, Question
from models.scenario import Decision, Output, Scenario
from models.views import View
from models.ward.inputs import Demand, WardInputs, demand_of
from models.ward.layout import Layout, designs
from models.ward.views import layout_view, year_view

if TYPE_CHECKING:
    from models.ward.model import WardModel

_BEDS, _SIZE, _BAYS = range(3)


class Ward(Scenario[WardInputs]):
    name = "ward"
    title = "Ward design"
    summary = "How many beds should a ward have, and how many in single rooms, when each bay holds one sex?"
    inputs_type = WardInputs
    order = 50

    def decisions(self) -> list[Decision]:
        given = self.inputs
        return [
            Decision(Integer("beds", given.fewest_beds, given.most_beds), "Beds"),
            Decision(Integer("bay_size", given.smallest_bay, given.largest_bay), "Beds in each bay"),
            Decision(
                Integer("bays", 0, given.most_beds // given.smallest_bay),
                "Bays",
                help="Beds that are not in a bay are in single rooms.",
            ),
        ]

    def outputs(self) -> list[Output]:
        return [
            Output("wait", "Wait for a bed", "hours", help="The average over everyone referred in the year."),
            Output("utilisation", "Beds in use", "%", better="higher"),
            Output("transfers", "Transfers", "a year", help="Patients moved to keep each bay to one sex."),
            Output("delayed", "Patients who have to wait", "%"),
            Output("singles", "Single rooms", help="They suit either sex, but cost more to staff safely."),
        ]

    def today(self) -> Plan:
        """An assumed traditional ward: 85% full, with three quarters of its beds in bays of six."""
        given = self.inputs
        beds = min(max(round(given.beds_needed / 0.85), given.fewest_beds), given.most_beds)
        size = min(max(6, given.smallest_bay), given.largest_bay)
        return Layout.of({"beds": beds, "bay_size": size, "bays": round(0.75 * beds / size)})._asdict()

    def questions(self) -> list[Question]:
        limits = [Limit(output="utilisation", at_least=80), Limit(output="transfers", at_most=50)]
        most_bays = max(1, self.inputs.fewest_beds // self.today()["bay_size"])
        ranges = {"bays": (0.0, min(most_bays, self.space.upper[_BAYS]))}
        return [
            Question(kind="shortlist", goals=["wait"], limits=limits),
            Question(kind="trade_off", goals=["wait", "singles"], limits=limits),
            Question(kind="best", goals=["wait"], limits=limits),
            Question(kind="good_enough", goals=["wait"], target=12, free=["beds", "bays"], ranges=ranges),
        ]

    def baselines(self) -> dict[str, Plan]:
        return {"Today's beds, all in single rooms": self.today() | {"bays": 0}}

    def candidates(self) -> list[Plan]:
        return [layout._asdict() for layout in designs(self.inputs)]

    def settle(self, plans: Array, free: Array) -> Array:
        """Bays that do not fit are dropped. If their number is fixed, they shrink, or else the ward grows."""
        beds, size, bays = plans.T.copy()
        if not free[_BAYS] and free[_SIZE]:
            fitting = np.maximum(beds // np.maximum(bays, 1), self.inputs.smallest_bay)
            size = np.where(size * bays > beds, fitting, size)
        if not free[_BAYS] and free[_BEDS]:
            beds = np.maximum(beds, np.minimum(size * bays, self.inputs.most_beds))
        return np.column_stack([beds, size, np.minimum(bays, beds // size)])

    def check_plan(self, plan: Plan) -> None:
        beds, size, bays = (int(plan[name]) for name in Layout._fields)
        if size * bays > beds:
            raise InputError(
                f"Bays: {bays} of {size} beds would take {size * bays} beds, and the ward has {beds}. "
                f"Use at most {beds // size}, or make them smaller."
            )

    def describe(self, plan: Plan) -> str:
        layout = Layout.of(plan)
        beds = counted(layout.beds, "bed")
        if layout.bays == 0:
            return f"{beds}, all in single rooms"
        singles = counted(layout.singles, "single room") if layout.singles else "no single rooms"
        return f"{beds}: {counted(layout.bays, 'bay')} of {layout.bay_size} and {singles}"

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        if plan["beds"] > self.inputs.beds_needed:
            return []
        return [
            f"The referrals need {self.inputs.beds_needed:,.1f} beds on average, so this ward cannot keep "
            "up. Its queue grows without end, and waits would be longer in every later year."
        ]

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        model = self.model(plan, seed)
        return dict(zip((o.name for o in self.outputs()), (*model.run(), model.layout.singles), strict=True))

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.ward.kernel import simulate

        layouts = np.rint(self.settle(plans, np.ones(3, dtype=bool))).astype(np.int64)
        seeds = np.array(seeds, dtype=np.uint64)
        outputs = simulate(layouts, seeds, np.argsort(seeds), self.inputs.most_moves, self.demand)
        return np.column_stack([outputs, layouts[:, _BEDS] - layouts[:, _SIZE] * layouts[:, _BAYS]])

    def views(self, plan: Plan, seed: int) -> list[View]:
        return [year_view(self.model(plan, seed)), layout_view(Layout.of(plan))]

    def seconds_per_replication(self) -> float:
        patients = self.demand.end / self.demand.mean_gap
        return patients * (1e-7 + 5e-10 * self.inputs.most_beds)

    @cached_property
    def demand(self) -> Demand:
        return demand_of(self.inputs)

    def model(self, plan: Plan, seed: int) -> "WardModel":
        """The SimPy model of one replication, ready to run."""
        from models.ward.kernel import draw_patients
        from models.ward.model import WardModel

        patients = draw_patients(self.demand, np.uint64(seed))
        return WardModel(Layout.of(plan), self.inputs.most_moves, self.demand, patients)
