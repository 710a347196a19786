"""What the pathway and its three cards share: they differ only in their inputs, words and questions."""

import threading
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any, ClassVar, TypeVar

import numpy as np

from engine.space import Array, Plan
from models.pathway import advice, doubts, rules, views
from models.pathway.flows import Flows
from models.pathway.history import History
from models.pathway.inputs import PathwayInputs, Patterns
from models.pathway.measures import Measures
from models.pathway.network import Network
from models.pathway.records import Scratch
from models.pathway.roster import Roster
from models.pathway.trouble import Trouble
from models.question import Kind, Limit, Question
from models.scenario import Decision, Output, Scenario
from models.views import View

#: A study takes the usual time, or up to the most if that is needed for the runs that a search wants.
_USUAL_SECONDS, _MOST_SECONDS = 8, 45
_WANTED_RUNS, _LEAST_RUNS, _MOST_RUNS_A_PLAN = 600, 100, 150
#: In a steady state, a plan must leave some room below a load of 100%.
_MOST_LOAD = 99.5
#: Each thread keeps its own working arrays.
_THREAD = threading.local()

Given = TypeVar("Given", bound=Patterns)


class OnPathway(Scenario[Given]):
    """A scenario whose inputs give the tables of a pathway."""

    #: The outputs that a card shows, in order, each with what the card says differently. Empty shows all.
    shown: ClassVar[dict[str, dict[str, Any]]] = {}
    #: Beginnings of the names of the detailed outputs that a card also shows.
    details: ClassVar[tuple[str, ...]] = ()

    @cached_property
    def pathway(self) -> PathwayInputs:
        """The tables that the inputs describe."""
        return self.inputs.as_pathway()

    @cached_property
    def roster(self) -> Roster:
        """The decisions, and the capacity that they give."""
        return Roster(Flows(self.pathway))

    @cached_property
    def network(self) -> Network:
        """The tables as the simulations read them."""
        return Network(self.roster)

    @cached_property
    def measures(self) -> Measures:
        """Every output of the pathway."""
        return Measures(self.network, Trouble(self.roster))

    def decisions(self) -> list[Decision]:
        places = self.todays_places()
        return [replace(it, today_in=places[it.name]) for it in self.roster.decisions()]

    @abstractmethod
    def todays_places(self) -> dict[str, str]:
        """Where the inputs hold today's value of each decision, as `Decision.today_in` takes it."""

    def outputs(self) -> list[Output]:
        offered = {output.name: output for output in self.measures.outputs}
        if not self.shown:
            return list(offered.values())
        own = [
            replace(replace(offered[name], main=False), **it)
            for name, it in self.shown.items()
            if name in offered
        ]
        details = [output for name, output in offered.items() if name.startswith(self.details)]
        labels = self.labels()
        return [replace(output, label=labels.get(output.name, output.label)) for output in (*own, *details)]

    def labels(self) -> dict[str, str]:
        """A card's labels that depend on its inputs, by output name."""
        return {}

    def today(self) -> Plan:
        return self.space.decode(self.roster.today)

    def row(self, plan: Plan) -> Array:
        """A plan's decisions in order, whether or not they are within range."""
        return np.array([plan[name] for name in self.space.names], dtype=float)

    def history(self, plan: Plan, seed: int) -> History:
        """One run of a plan through time: its arrivals, census, queues and occupancy."""
        return History(self.network, self.row(plan), seed)

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        row = self.simulate_many(self.row(plan)[None], np.array([seed], np.uint64))[0]
        return dict(zip(self._names, row.tolist(), strict=True))

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        network, measures = self.network, self.measures
        scratch = vars(_THREAD).setdefault("scratch", Scratch())
        draw = lru_cache(maxsize=1)(partial(network.draw, scratch=scratch))
        outputs = np.empty((len(plans), len(self._names)))
        # Equal seeds go together, to share their draws.
        for place in np.argsort(seeds, kind="stable"):
            row, cohort = np.asarray(plans[place], dtype=float), draw(int(seeds[place]))
            exact, supplied = self._of_plan(row.tobytes())
            figures = exact | measures.of_run(row, supplied, cohort, network.run(row, cohort, scratch))
            outputs[place] = [figures[name] for name in self._names]
        return outputs

    @cached_property
    def _names(self) -> list[str]:
        return [output.name for output in self.outputs()]

    @cached_property
    def _of_plan(self) -> Any:
        measures = self.measures
        return lru_cache(maxsize=4_096)(lambda row: measures.of_plan(np.frombuffer(row)))

    def settling(self) -> list[Limit]:
        """The limit that keeps a steady state steady."""
        can_grow = (
            self.pathway.start == "steady state" and self.measures.trouble.loads(self.roster.today).any()
        )
        return [Limit(output="load", at_most=_MOST_LOAD)] if can_grow else []

    def rule_of_85(self) -> dict[str, Plan]:
        """The baseline in which the average work fills 85% of each resource."""
        return {
            "The 85% rule": self.space.decode(rules.at_load(self.roster, self.row(self.todays_plan), 0.85))
        }

    def square_root_rule(self) -> dict[str, Plan]:
        """The baseline that staffs each hour for its load and that load's square root."""
        row = rules.square_root_staffing(self.roster, self.row(self.todays_plan))
        return {"The square-root staffing rule": self.space.decode(row)}

    def two_busiest(self) -> list[str]:
        """The names of the two levers with the most work, for a map."""
        levers = sorted(self.roster.levers, key=lambda lever: (lever.least == lever.most, -lever.today))
        return [lever.name for lever in levers[:2]]

    def candidates(self) -> list[Plan]:
        """Where there are too many plans to list, those near the rules of thumb."""
        if self.space.size <= 2_000:
            return []
        rows = rules.near_the_rules(self.roster, self.row(self.todays_plan))
        return [self.space.decode(row) for row in np.clip(rows, self.space.lower, self.space.upper)]

    def room_in(self, table: str, names: list[str], plan: Plan) -> dict[str, Any]:
        """The table whose rows give these levers, with its numbers to try widened to take in a plan."""
        levers = {lever.name: lever for lever in self.roster.levers}
        rows = [row.model_dump(mode="json") for row in getattr(self.inputs, table)]
        for row, name in zip(rows, names, strict=True):
            lever = levers.get(name)
            if lever and plan[name] >= 0 and not lever.least <= plan[name] <= lever.most:
                row |= {"least": min(lever.least, int(plan[name])), "most": max(lever.most, int(plan[name]))}
        return {table: rows}

    def describe(self, plan: Plan) -> str:
        return advice.describe(self.roster, plan)

    def changes(self, plan: Plan) -> list[str]:
        return advice.changes(self.roster, self.todays_plan, plan)

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        return advice.remarks(self.measures, self.row(plan), means, self.pathway.share)

    def cautions(self, question: Question) -> list[str]:
        today = self.row(self.todays_plan)
        return [
            *doubts.overfull(self.roster, today),
            *doubts.nobody_on_duty(self.roster, today, self.first_needs()),
            *advice.cautions(self.pathway, question),
        ]

    def first_needs(self) -> list[str | None]:
        """The resource that each group needs on arriving."""
        return [self.pathway.steps[step].resource for step in self.roster.flows.first_steps]

    def notes(self) -> list[str]:
        return [advice.the_run(self.roster.flows)]

    def unused_inputs(self) -> dict[str, str]:
        return self.inputs.unused() | {
            "share": "It only sets a limit, and a limit typed in the question overrules it."
        }

    def views(self, plan: Plan, seed: int) -> list[View]:
        return views.of_plan(self.measures, self.row(plan), seed)

    def preview(self, today: Plan) -> list[View]:
        return views.of_tables(self.roster, self.row(today))

    def seconds_per_replication(self) -> float:
        return 6e-4 + 2.8e-7 * self.roster.flows.size[1]

    def budget(self, kind: Kind) -> int:
        seconds = self.seconds_per_replication()
        affordable = max(_USUAL_SECONDS / seconds, min(_WANTED_RUNS, _MOST_SECONDS / seconds), _LEAST_RUNS)
        useful = min(_MOST_RUNS_A_PLAN * max(self.space.size, 10), super().budget(kind))
        return int(round(min(affordable, useful), -1))
