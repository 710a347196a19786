"""The scenario's decisions, outputs and questions."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from engine.errors import InputError
from engine.space import Array, Plan
from engine.variables import Choice, Real
from models.question import Limit, Question
from models.scenario import Decision, Output, Scenario, Solved
from models.specialists.clusterings import settle_clustering
from models.specialists.inputs import SpecialistInputs
from models.specialists.network import Network, Staffing, build_network, pooled
from models.specialists.views import plan_views
from models.views import View

if TYPE_CHECKING:
    from models.specialists.curve import Freedom

_NAMED_AT_MOST = 3


def server_of(specialty: str, clinic: str) -> str:
    return f"{specialty!r} of {clinic!r} served at"


def hours_of(specialty: str, clinic: str) -> str:
    return f"{specialty!r} hours at {clinic!r}"


class Specialists(Scenario[SpecialistInputs]):
    name = "specialists"
    title = "Specialist staffing"
    summary = "Choose which clinics host each specialty, and for how many hours, against surges in demand."
    inputs_type = SpecialistInputs
    order = 60

    def decisions(self) -> list[Decision]:
        network = self.network
        servers, hours = [], []
        for (specialty, clinic), options in zip(self._named(network.needed), self._options, strict=True):
            variable = Choice(server_of(specialty, clinic), [network.clinics[hub] for hub in options])
            about = "A clinic that takes others' patients must also keep its own."
            label = f"Serving clinic for {specialty} from {clinic}"
            servers.append(Decision(variable, label, group=f"{specialty}: serving clinics", help=about))
        staffable = network.most_hours > 0
        for (specialty, clinic), most in zip(
            self._named(staffable), network.most_hours[staffable], strict=True
        ):
            amount = Real(hours_of(specialty, clinic), 0, float(most))
            hours.append(
                Decision(amount, f"Staffing of {specialty} at {clinic}", "hours", f"{specialty}: hours")
            )
        return servers + hours

    def outputs(self) -> list[Output]:
        return [
            Output(
                "risk", "Risk of shortfall", "hours",
                help=f"Unstaffed hours in the worst {self.inputs.worst_share:g}% of periods, on average, "
                "added over the specialties by their weights.",
            ),
            Output("penalty", "Total penalty", "points", help="Staffing, travel and unfamiliarity together."),
            Output("staffing", "Staffing penalty", "points"),
            Output("travel", "Travel penalty", "points"),
            Output(
                "unfamiliarity", "Unfamiliarity penalty", "points",
                help="For clinics so large that patients seldom see a specialist they know.",
            ),
            Output(
                "cover", "Cover of average demand", "%", better="higher",
                help="Hours at serving clinics against average demand, in the least covered specialty.",
            ),
            Output("shortfall", "Unstaffed in an average period", "hours"),
        ]  # fmt: skip

    def today(self) -> Plan:
        """Every clinic that can serves itself, with a third more hours than its stated average demand."""
        return self._staffed(self._nearest(self.network.distance))

    def baselines(self) -> dict[str, Plan]:
        network = self.network
        largest = network.most_hours.argmax(axis=1)[:, None, None] == np.arange(len(network.clinics))
        central = self._staffed(self._nearest(np.where(largest, -1, network.distance)))
        settled = self.settle(self.space.encode(central)[None], np.ones(self.space.dimension, bool))[0]
        central = self._staffed(self._staffings(settled[None]).served_by[0])
        return {} if central == self.today() else {"Gather at the largest clinic": central}

    def questions(self) -> list[Question]:
        network, today = self.network, self.staffing(self.today())
        penalty = network.penalties(today)["penalty"]
        cover = Limit(output="cover", at_least=100)
        busiest = np.argsort(-today.hours[network.most_hours > 0], kind="stable")[:2] + len(self._options)
        mapped = [self.space.variables[place] for place in busiest]
        ranges = {v.name: (0.0, min(v.high, _rounded(2 * self.today()[v.name]) or v.high)) for v in mapped}

        def within(multiple: float) -> Limit:
            return Limit(output="penalty", at_most=_rounded(multiple * penalty))

        return [
            Question(kind="trade_off", goals=["penalty", "risk"], limits=[cover]),
            Question(kind="best", goals=["risk"], limits=[within(1.5), cover]),
            Question(kind="good_enough", goals=["risk"], limits=[within(1.1)], free=[*ranges], ranges=ranges),
        ]

    def settle(self, plans: Array, free: Array) -> Array:
        """Clinics that serve others keep their own patients. One that the search closes has no hours."""
        network, count = self.network, len(self._options)
        choosing = np.zeros(network.needed.shape, bool)
        choosing[network.needed] = free[:count]
        served_by, hours = self._staffings(plans)
        for specialty, routes in enumerate(network.routes):
            served_by[:, specialty] = settle_clustering(
                served_by[:, specialty], choosing[specialty], routes, network.distance
            )
        staffable = network.most_hours > 0
        closed = (choosing & (served_by != np.arange(len(network.clinics))))[:, staffable] & free[count:]
        hours = np.where(closed, 0, np.minimum(hours, network.most_hours)[:, staffable])
        places = network.routes[network.needed].cumsum(axis=1) - 1
        return np.hstack([places[np.arange(count), served_by[:, network.needed]], hours])

    def check_plan(self, plan: Plan) -> None:
        network = self.network
        staffable = network.most_hours > 0
        for (specialty, clinic), most in zip(
            self._named(staffable), network.capacity[staffable], strict=True
        ):
            if (hours := plan[hours_of(specialty, clinic)]) > most:
                raise InputError(
                    f"{clinic} can staff at most {most:,.0f} hours of {specialty}, and this plan gives it "
                    f"{hours:,.0f}. Lower them, or raise its capacity."
                )
        for specialty, clinic in self._named(network.needed):
            hub = plan[server_of(specialty, clinic)]
            if (onward := plan.get(server_of(specialty, hub), hub)) != hub:
                raise InputError(
                    f"{clinic} sends its {specialty} patients to {hub}, which sends its own to {onward}. "
                    f"Let {hub} serve itself, or send {clinic}'s patients elsewhere."
                )

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        return self.network.score(self.staffing(plan), self._demand(seed))

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        """As `simulate`, drawing each seed's demand only once."""
        names = [output.name for output in self.outputs()]
        values = np.empty((len(plans), len(names)))
        served_by, hours = self._staffings(plans)
        for seed in np.unique(seeds):
            demand = self._demand(int(seed))
            for row in np.flatnonzero(seeds == seed):
                scores = self.network.score(Staffing(served_by[row], hours[row]), demand)
                values[row] = [scores[name] for name in names]
        return values

    def solver(self, question: Question, fixed: Plan) -> Callable[[int, int], Iterator[Solved]] | None:
        ceilings = {"risk": np.inf, "penalty": np.inf}
        if question.kind not in ("trade_off", "best") or not set(question.goals) <= set(ceilings):
            return None
        cover = 0.0
        for limit in question.limits:
            if limit.output in ceilings and limit.at_most is not None and limit.at_least is None:
                ceilings[limit.output] = min(ceilings[limit.output], limit.at_most)
            elif limit.output == "cover" and limit.at_least is not None and limit.at_most is None:
                cover = max(cover, limit.at_least / 100)
            else:
                return None

        from models.specialists.frontier import MARGIN, Request, sweep

        freedoms = self._freedoms(question, fixed, cover * (1 + MARGIN))
        request = Request(frozenset(question.goals), ceilings["risk"], ceilings["penalty"], freedoms)
        return partial(sweep, self.network, request, self._as_plan)

    def clusters(self, plan: Plan) -> list[int]:
        """How many clinics serve patients, in each specialty."""
        served_by = self.staffing(plan).served_by
        return [len(set(row[needed])) for row, needed in zip(served_by, self.network.needed, strict=True)]

    def describe(self, plan: Plan) -> str:
        parts = [
            f"{specialty} at {count} {'clinic' if count == 1 else 'clinics'}"
            for specialty, count in zip(self.network.specialties, self.clusters(plan), strict=True)
            if count
        ]
        return f"{_listed(parts)}; {_rounded(self.staffing(plan).hours.sum(), 3):,.0f} hours staffed"

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        staffing = self.staffing(plan)
        asked = pooled(staffing, self.network.mean[..., None])[..., 0]
        cases = {
            "Less than half of the average demand is staffed for": staffing.hours < asked / 2,
            "No patients are sent to the hours staffed for": (asked == 0) & (staffing.hours >= 1),
        }
        return [
            f"{words} {_listed([f'{specialty} at {clinic}' for specialty, clinic in self._named(where)])}."
            for words, where in cases.items()
            if where.any()
        ]

    def views(self, plan: Plan, seed: int) -> list[View]:
        return plan_views(self.network, self.staffing(plan), self._demand(seed))

    def seconds_per_replication(self) -> float:
        return 3e-4 + 4e-8 * self.network.mean.size * self.inputs.draws

    @cached_property
    def network(self) -> Network:
        return build_network(self.inputs)

    def staffing(self, plan: Plan) -> Staffing:
        served_by, hours = self._staffings(self.space.encode(plan)[None])
        return Staffing(served_by[0], hours[0])

    @cached_property
    def _options(self) -> list[Array]:
        """The clinics that each choice of a serving clinic is among."""
        return [np.flatnonzero(routes) for routes in self.network.routes[self.network.needed]]

    def _named(self, where: Array) -> list[tuple[str, str]]:
        return [(self.network.specialties[i], self.network.clinics[c]) for i, c in np.argwhere(where)]

    def _demand(self, seed: int) -> Array:
        return self.network.draw(np.random.default_rng(seed))

    def _staffings(self, plans: Array) -> Staffing:
        """A batch of plans, along a first axis."""
        network, count = self.network, len(self._options)
        shape = (len(plans), *network.needed.shape)
        served_by, hours = np.broadcast_to(np.arange(shape[-1]), shape).copy(), np.zeros(shape)
        chosen = np.rint(plans[:, :count]).astype(int).T
        served_by[:, network.needed] = np.transpose(
            [o[c] for o, c in zip(self._options, chosen, strict=True)]
        )
        hours[:, network.most_hours > 0] = plans[:, count:]
        return Staffing(served_by, hours)

    def _as_plan(self, staffing: Staffing) -> Plan:
        network = self.network
        servers = [network.clinics[hub] for hub in staffing.served_by[network.needed]]
        return dict(
            zip(self.space.names, servers + staffing.hours[network.most_hours > 0].tolist(), strict=True)
        )

    def _nearest(self, distance: Array) -> Array:
        network, own = self.network, np.arange(len(self.network.clinics))
        # A clinic's own door wins a tie.
        nearest = np.where(network.routes, distance - 1e-9 * np.eye(len(own)), np.inf).argmin(axis=2)
        return np.where(network.needed, nearest, own)

    def _staffed(self, served_by: Array) -> Plan:
        network = self.network
        asked = pooled(Staffing(served_by, network.most_hours), network.stated[..., None])[..., 0]
        return self._as_plan(Staffing(served_by, np.minimum(np.ceil(4 / 3 * asked), network.most_hours)))

    def _freedoms(self, question: Question, fixed: Plan, cover: float) -> dict[int, "Freedom"]:
        from models.specialists.curve import Freedom

        network, names = self.network, self.space.names
        free = np.array([name not in fixed for name in names])
        start = self.settle(self.space.encode(self.today() | fixed)[None], free)[0]
        self.check_plan(self.space.decode(start))
        ends = np.column_stack([self.space.lower, self.space.upper])
        ends = np.array([question.ranges.get(name, end) for name, end in zip(names, ends, strict=True)])
        low, high = (self._staffings(np.where(free, end, start)[None]).hours[0] for end in ends.T)
        served_by = self._staffings(start[None]).served_by[0]
        choosing = np.zeros(network.needed.shape, bool)
        choosing[network.needed] = free[: len(self._options)]
        as_started = served_by[..., None] == np.arange(len(network.clinics))
        allowed = np.where(choosing[..., None], network.routes, as_started)
        return {
            i: Freedom(allowed[i], low[i], high[i], cover * network.mean[i].sum(), served_by[i])
            for i in np.flatnonzero(network.needed.any(axis=1)).tolist()
        }


def _rounded(number: float, figures: int = 2) -> float:
    return float(f"{number:.{figures}g}")


def _listed(parts: list[str]) -> str:
    more = f" and {len(parts) - _NAMED_AT_MOST} more" if len(parts) > _NAMED_AT_MOST else ""
    return ", ".join(parts[:_NAMED_AT_MOST]) + more
