"""The ward as a scenario."""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.errors import InputError
from engine.space import Array, Plan
from engine.variables import Integer
from models.question import Kind, Question
from models.scenario import Decision, Output, Scenario
from models.views import View
from models.ward import advice
from models.ward.candidates import every_layout, near_today
from models.ward.demand import Demand, demand_of
from models.ward.fitting import FITTING
from models.ward.inputs import WardInputs
from models.ward.layout import Layout
from models.ward.questions import ready_made
from models.ward.views import demand_views, layout_view, year_view

if TYPE_CHECKING:
    from models.ward.model import WardModel

_BEDS, _SIZE, _BAYS = range(3)
#: A year's wait varies about as much as its mean, so a design needs this many runs to be judged at all.
_RUNS_A_DESIGN = 60
_FEWEST_DESIGNS, _MOST_DESIGNS = 24, 1_500
_SIMULATION_SECONDS = 10


class Ward(Scenario[WardInputs]):
    name = "ward"
    title = "Ward design"
    summary = "How many beds should a ward have, and how many in single rooms, when each bay holds one sex?"
    topic = "Beds and waiting"
    logic = (
        "The model plays out a year on the ward, many times over. Patients are referred by chance, and each "
        "waits for a single room or a bed in a bay of their own sex. It costs the beds, the single rooms and "
        "any building work. It leaves out staff rosters, isolation needs, weekend delays to discharge and "
        "patients sent to other wards."
    )
    inputs_type = WardInputs
    fitting = FITTING
    order = 50
    revision = 2

    def decisions(self) -> list[Decision]:
        given = self.inputs
        return [
            Decision(Integer("beds", *given.bed_range), "Beds"),
            Decision(Integer("bay_size", given.smallest_bay, given.largest_bay), "Beds in each bay"),
            Decision(
                Integer("bays", 0, given.bed_range[1] // given.smallest_bay),
                "Bays",
                help="Beds that are not in a bay are in single rooms.",
            ),
        ]

    def outputs(self) -> list[Output]:
        return [
            Output(
                "wait",
                "Wait for a bed",
                "hours",
                help="The average over everyone referred in the year.",
                range=(0, None),
                matters=0.5,
                main=True,
            ),
            Output("utilisation", "Beds in use", "%", better="higher", range=(0, 100), matters=1),
            Output(
                "transfers",
                "Transfers",
                "a year",
                help="Patients moved to keep each bay to one sex.",
                range=(0, None),
                matters=max(5, round(self.inputs.referrals / 2)),
                whole=True,
                main=True,
            ),
            Output("delayed", "Patients who have to wait", "%", range=(0, 100), matters=1, main=True),
            Output(
                "singles",
                "Single rooms",
                help="They suit either sex, but cost more to staff safely.",
                range=(0, None),
                exact=True,
                matters=0.5,
                whole=True,
            ),
            Output(
                "cost",
                "Cost",
                "$ a year",
                help="Beds, single rooms, and a year's share of any building work.",
                role="cost",
                range=(0, None),
                exact=True,
                matters=self.inputs.cost_that_matters or None,
                main=True,
            ),
            Output(
                "building",
                "Building work",
                "$",
                help="Paid once, for the rooms that today's ward does not have.",
                range=(0, None),
                exact=True,
                main=True,
            ),
        ]

    def today(self) -> Plan:
        """An assumed traditional ward: 85% full, with three quarters of its beds in bays of six."""
        given = self.inputs
        usual = max(round(given.beds_needed / 0.85), math.floor(given.beds_needed) + 1)
        beds = int(np.clip(usual, *given.bed_range))
        size = min(max(6, given.smallest_bay), given.largest_bay)
        return Layout.of({"beds": beds, "bay_size": size, "bays": round(0.75 * beds / size)})._asdict()

    def questions(self) -> list[Question]:
        return ready_made(self.inputs, self._today)

    def baselines(self) -> dict[str, Plan]:
        if self._today.bays == 0:
            return {}
        return {"Today's beds, all in single rooms": self.todays_plan | {"bays": 0}}

    def candidates(self) -> list[Plan]:
        # Bounds on the beds do not enter the cost of a run, so widening them leaves this number alone.
        most = int(np.clip(self.budget("shortlist") // _RUNS_A_DESIGN, _FEWEST_DESIGNS, _MOST_DESIGNS))
        if self.inputs.layouts == "every layout":
            found = every_layout(self.inputs, min(2 * most, _MOST_DESIGNS))
        else:
            found = near_today(self.inputs, self._today, most)
        return [layout._asdict() for layout in found]

    def settle(self, plans: Array, free: Array) -> Array:
        """Bays that do not fit are dropped. If their number is fixed, they shrink, or else the ward grows."""
        beds, size, bays = plans.T.copy()
        if not free[_BAYS] and free[_SIZE]:
            fitting = np.maximum(beds // np.maximum(bays, 1), self.inputs.smallest_bay)
            size = np.where(size * bays > beds, fitting, size)
        if not free[_BAYS] and free[_BEDS]:
            beds = np.maximum(beds, np.minimum(size * bays, self.inputs.bed_range[1]))
        return np.column_stack([beds, size, np.minimum(bays, beds // size)])

    def room_for(self, plan: Plan) -> dict[str, Any]:
        given, (fewest, most) = self.inputs, self.inputs.bed_range
        beds, size = int(plan["beds"]), int(plan["bay_size"])
        wider: dict[str, Any] = {}
        if not fewest <= beds <= most:
            wider |= {"fewest_beds": min(fewest, beds), "most_beds": max(most, beds)}
        if not given.smallest_bay <= size <= given.largest_bay:
            wider |= {
                "smallest_bay": min(given.smallest_bay, size),
                "largest_bay": max(given.largest_bay, size),
            }
        return wider

    def check_plan(self, plan: Plan) -> None:
        beds, size, bays = (int(plan[name]) for name in Layout._fields)
        if size * bays > beds:
            raise InputError(
                f"Bays: {bays} of {size} beds would take {size * bays} beds, and the ward has {beds}. "
                f"Use at most {beds // size}, or make them smaller."
            )

    def describe(self, plan: Plan) -> str:
        return advice.described(Layout.of(plan))

    def changes(self, plan: Plan) -> list[str]:
        return advice.orders(Layout.of(plan), self._today)

    def cautions(self, question: Question) -> list[str]:
        return advice.omissions(question)

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        return advice.bottlenecks(Layout.of(plan), self.inputs)

    def objection(self, plan: Plan, means: Mapping[str, float]) -> str:
        return advice.objection(Layout.of(plan), self._today, self.inputs, means["wait"])

    def unused_inputs(self) -> dict[str, str]:
        given = self.inputs
        searched = ("fewest_beds", "most_beds", "smallest_bay", "largest_bay", "layouts")
        unused = dict.fromkeys(searched, "It sets which wards are tried, not how any of them does.")
        if not given.spell_variation:
            unused["spell_days"] = "The size of busy and quiet spells is 0."
        if not given.conversion_cost:
            unused["conversion_years"] = "Building work costs nothing."
        if given.women in (0, 100):
            unused["most_moves"] = "Every patient is of one sex."
        return unused

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        model = self.model(plan, seed)
        figures = (*model.run(), *self._exact_figures(model.layout))
        return dict(zip((output.name for output in self.outputs()), figures, strict=True))

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        from models.ward.kernel import simulate

        layouts = np.rint(self.settle(plans, np.ones(3, dtype=bool))).astype(np.int64)
        seeds = np.array(seeds, dtype=np.uint64)
        rules = self.inputs.most_moves, self.inputs.retry_hours / 24
        outputs = simulate(layouts, seeds, np.argsort(seeds), *rules, self.demand)
        figures = cache(lambda row: self._exact_figures(Layout(*row)))
        exact = [figures(tuple(row)) for row in layouts.tolist()]
        return np.column_stack([outputs, np.reshape(exact, (-1, 3))])

    def views(self, plan: Plan, seed: int) -> list[View]:
        return [year_view(self.model(plan, seed)), layout_view(Layout.of(plan))]

    def preview(self, today: Plan) -> list[View]:
        return demand_views(self.inputs, Layout.of(today))

    def seconds_per_replication(self) -> float:
        patients = self.demand.end / self.demand.mean_gap
        return patients * (1.3e-7 + 5e-10 * self.inputs.beds_needed)

    def budget(self, kind: Kind) -> int:
        affordable = round(_SIMULATION_SECONDS / self.seconds_per_replication(), -2)
        return int(min(super().budget(kind), max(affordable, _FEWEST_DESIGNS * _RUNS_A_DESIGN)))

    @property
    def _today(self) -> Layout:
        return Layout.of(self.todays_plan)

    def _exact_figures(self, layout: Layout) -> tuple[float, float, float]:
        today, given = self._today, self.inputs
        return layout.singles, layout.yearly_cost(today, given), layout.building_cost(today, given)

    @cached_property
    def demand(self) -> Demand:
        return demand_of(self.inputs)

    def model(self, plan: Plan, seed: int) -> "WardModel":
        """The SimPy model of one replication, ready to run."""
        from models.ward.kernel import draw_patients
        from models.ward.model import WardModel

        patients = draw_patients(self.demand, np.uint64(seed))
        return WardModel(
            Layout.of(plan), self.inputs.most_moves, self.inputs.retry_hours / 24, self.demand, patients
        )
